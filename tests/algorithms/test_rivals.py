"""GDA, ConEx, FW-CSOA and SFLS: hand arithmetic, what their papers claim, and what they refuse."""

from itertools import cycle
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import slpmm
from slpmm import FWCSOA, GDA, SFLS, ConEx

METHODS = {"gda": GDA(), "conex": ConEx(), "fw_csoa": FWCSOA(), "sfls": SFLS()}


def line(domain, start=0.0):
    """Minimise x²/2 + ξx subject to 1 − x ≤ 0, where ξ is 0 unless a test scripts it."""
    return slpmm.CustomProblem(
        lambda rng, size: 0.0, lambda x, xi: (x @ x / 2 + xi * x, x + xi), lambda x, _: (1 - x, [[-1.0]]), domain,
        start=[start],
    )  # fmt: skip


def path(method, problem, horizon, seed=0):
    steps = method.steps(slpmm.Oracle(problem, seed), problem.start.copy(), horizon)
    return np.array([step.x.copy() for step in steps])


def solve(problem, method, **options):
    return slpmm.solve(problem, method, record=1, engine="python", **options)


class Interval(slpmm.FeasibleSet):
    dimension = 1

    def project(self, x, weights=None):
        return np.clip(x, -2, 2)


class RecordingInterval(Interval):
    def __init__(self):
        self.directions = []

    def minimise_linear(self, direction):
        self.directions.append(direction[0])
        return -2 * np.sign(direction)


def test_gda_by_hand():
    # a = 1/2 and b = 1. G goes 1, 1, 1/4; e goes 1/2, 3/4, 1/2; λ goes 3/2, 11/4, 11/4.
    method = GDA(dual_scale=2, proportional=1, smoothing=0.5)
    assert path(method, line(slpmm.Reals(1)), 4)[:, 0] == pytest.approx([0, 3 / 4, 7 / 4, 9 / 4])


def test_conex_by_hand():
    # Minimise −x subject to x² ≤ 1, from 2, with a = b = 1/4. ℓ goes 3, 1, 7/8, and λ goes 3/4, 1/2, 11/16.
    problem = slpmm.CustomProblem(
        lambda rng, size: None, lambda x, _: (-x, [-1.0]), lambda x, _: (x * x - 1, 2 * x), slpmm.Reals(1), start=[2]
    )
    assert path(ConEx(scale=0.5), problem, 4)[:3, 0] == pytest.approx([3 / 2, 11 / 8, 295 / 256])


def test_conex_takes_its_multiplier_from_one_batch_and_its_subgradient_from_another():
    # G = ξ(1 + x). With a = 1 and b = 3, the first step goes from 0 to −3ξ̄ξ.
    problem = slpmm.CustomProblem(
        lambda rng, size: rng.uniform(1, 2), lambda x, _: (0.0, [0.0]), lambda x, xi: (xi * (1 + x), [xi]),
        slpmm.Reals(1),
    )  # fmt: skip
    sample = slpmm.Oracle(problem, 0).draw()
    first, second = (drawn.constraint_values(np.zeros(1))[0] for drawn in (sample, sample.second()))
    assert first != second
    assert path(ConEx(dual_scale=3), problem, 1)[0, 0] == pytest.approx(-3 * first * second)


def test_fw_csoa_by_hand():
    # η = ρ = υ = 1/2 and δ = 1. ξ goes 1, −1, 2, and λ goes 0, 3/4, 29/16.
    domain = RecordingInterval()
    problem = line(domain)
    problem.objective_batches = lambda rng: cycle([(1.0,), (-1.0,), (2.0,)])
    points = path(FWCSOA(scale=4, tracking=2, delta=0.25, margin=1), problem, 16)
    assert domain.directions[:3] == pytest.approx([1, -7 / 4, -5 / 16])
    assert points[:3, 0] == pytest.approx([-1, 1 / 2, 5 / 4])


def test_sfls_by_hand():
    # On [0, 2], 2D² = 4. A round has two steps: γ is 1/8, and then has the share w of the weight.
    w = np.sqrt(2) - 1

    def one_round(x, y, r):
        after = x - (y[0] * x - y[1]) / 2
        h, h_after = (np.array([u * u / 2 - r, 1 - u]) for u in (x, after))
        y_after = y * 4 ** (h / 8)
        y_next = (1 - w) * y + w * y_after / y_after.sum() + 1 / 4
        return (1 - w) * x + w * after, y_next / y_next.sum(), r + max((1 - w) * h + w * h_after) / 3

    # The search for a feasible point visits 0 and 1/2.
    states = [(w / 2, np.array([0.5, 0.5]), w / 8 + (1 - w / 2))]
    for _ in range(3):
        states.append(one_round(*states[-1]))
    answers = np.repeat([0, *(x for x, _, _ in states)], 2)[1:-1]
    found = path(SFLS(scale=1 / 8, theta=1.5, round_length=2), line(slpmm.Box([0], [2])), 8)
    assert found[:, 0] == pytest.approx(answers)


@pytest.mark.parametrize("name", ["gda", "conex", "fw_csoa"])
def test_a_multiplier_belongs_to_its_constraint(name):
    # A sample holds one of x ≥ 1 and x ≤ 5. A multiplier that they shared would never stay positive.
    problem = slpmm.CustomProblem(
        lambda rng, size: None, lambda x, _: (x @ x / 2, x), lambda x, _: ([1 - x[0], x[0] - 5], [[-1.0], [1.0]]),
        slpmm.Box([-2], [2]), constraint_batch=1,
    )  # fmt: skip
    assert path(type(METHODS[name])(scale=2), problem, 3000)[-500:].mean() == pytest.approx(1, abs=0.1)


@settings(max_examples=25)
@given(st.sampled_from(list(METHODS)), st.integers(1, 70), st.floats(0.01, 100), st.none() | st.integers(1, 100))
def test_any_horizon_gives_that_many_points_in_the_set(name, horizon, scale, round_length):
    problem = line(slpmm.Box([-1], [3]), start=7)
    method = type(METHODS[name])(scale, **({"round_length": round_length} if name == "sfls" else {}))
    points = path(method, problem, horizon)
    assert points.shape == (horizon, 1)
    assert all(problem.domain.contains(x) for x in points)


@pytest.mark.slow
@pytest.mark.parametrize("dimension", [1, 2, 3, 7, 20])
@pytest.mark.parametrize("name", METHODS)
def test_the_defaults_converge_at_any_small_dimension(name, dimension):
    problem = slpmm.load_problem("qcqp_active", dimension=dimension, instance_seed=dimension)
    solution = solve(problem, name, iterations=3000)
    # The solution has length 1, and without its constraints a method ends at least 1 from it.
    assert np.linalg.norm(solution.x_avg - problem.solve_exactly().x) < 0.2


@pytest.mark.slow
@pytest.mark.parametrize(("name", "rate"), [("gda", 1 / 2), ("conex", 1 / 2), ("fw_csoa", 1 / 4), ("sfls", 1 / 2)])
def test_the_claimed_rate(name, rate):
    problem = slpmm.load_problem("qcqp_active", dimension=5)
    optimum, horizons = problem.solve_exactly().value, np.array([250, 4000])

    def error(horizon, seed):
        solution = solve(problem, name, iterations=int(horizon), seed=seed)
        return max(abs(solution.objective_avg - optimum), solution.constraint_avg)

    errors = np.array([np.mean([error(horizon, seed) for seed in range(4)]) for horizon in horizons])
    if name == "sfls":  # its bound has a logarithm, for the number of rounds
        errors /= np.sqrt(np.log(horizons))
    assert np.log(errors[0] / errors[1]) / np.log(16) > 0.8 * rate


def test_a_large_enough_margin_leaves_fw_csoa_no_average_violation():
    # From the start 0, the mean of g is about (λ*/s + s·δ·λ* − margin) / K^¼, and λ* is 1.
    problem = line(slpmm.Box([-2], [2]))
    bold, careful = (1 - path(FWCSOA(scale=2, margin=margin), problem, 4096).mean() for margin in (0, 1))
    assert (bold, careful) == pytest.approx((0.7 / 8, -0.3 / 8), abs=0.02)


def test_every_answer_of_sfls_is_feasible_once_its_first_round_is_over():
    problem = slpmm.load_problem("qcqp_active", dimension=5)
    for seed in range(3):
        objectives, constraints = problem.evaluate(path(SFLS(round_length=150), problem, 3000, seed)[149:])
        assert constraints.max() < 0
        assert objectives[-1] < objectives[0]


@pytest.mark.parametrize(
    ("words", "reason"),
    [
        ("problem=digits algorithm=gda,sfls", "bounded feasible set"),
        ("problem=digits algorithm=gda,fw_csoa", "bounded feasible set"),
        ("problem=market algorithm=gda,sfls", "problem.constraint_batch=all"),
        ("problem=qcqp algorithm=sfls algorithm.round_length=0", "round_length must be"),
        ("problem=qcqp algorithm=gda algorithm.smoothing=1", "smoothing must be"),
    ],
)
def test_a_refusal_comes_before_any_run(cli, words, reason):
    result = cli(f"run {words} --out out")
    assert result.code == 2
    assert reason in result.err
    assert not list(Path().rglob("*.npz"))


@pytest.mark.parametrize("name", ["fw_csoa", "sfls"])
def test_a_users_set_needs_a_linear_minimiser(name):
    with pytest.raises(slpmm.InputError, match="If Interval is, give it minimise_linear"):
        solve(line(Interval()), name)
    assert solve(line(RecordingInterval()), name, iterations=3000).x == pytest.approx([1], abs=0.1)


@pytest.mark.parametrize(("name", "steps"), [("gda", 300), ("conex", 200), ("fw_csoa", 300), ("sfls", 300)])
def test_a_budget_of_epochs_pays_for_every_batch_and_sets_the_horizon(name, steps):
    # An epoch is 100 batches. ConEx draws three a step, and the others two, also while SFLS looks for its level.
    problem = slpmm.load_problem("qcqp_active", dimension=3)
    solution = solve(problem, name, epochs=6)
    assert solution.trace[["iteration", "epoch"]].iloc[-1].tolist() == [steps, 6]
    assert solution.x == pytest.approx(path(METHODS[name], problem, steps)[-1])
