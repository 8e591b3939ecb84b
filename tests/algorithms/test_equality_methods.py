"""The methods that came with equalities, and how the others take them."""

import json
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import minimize
from scipy.special import expit

import slpmm
from slpmm.algorithms.subproblem.routes import Subproblem
from slpmm.problems.oracle import Constraints

REFERENCE = json.loads((Path(__file__).parent / "iterates/equalities.json").read_text())
ONCE = {"record": 1, "engine": "python"}


def reference_problem(with_inequality):
    w = np.array(REFERENCE["problem"]["w"])
    count = 3 if with_inequality else 2

    def loss(x, rows):
        return np.logaddexp(0, -rows @ x).mean(), -expit(-rows @ x) @ rows / len(rows)

    def constraints(x, rows):
        return [x @ x - 1, w @ x - 0.2, x[0] + x[1] - 0.1][:count], [2 * x, w, [1, 1, 0, 0]][:count]

    options = {"start": REFERENCE["problem"]["start"], "equalities": 2, "sampled_constraints": False, "convex": False}
    return slpmm.CustomProblem.from_rows(REFERENCE["problem"]["A"], loss, constraints, slpmm.Reals(4), "all", **options)


@pytest.mark.parametrize("name", REFERENCE["runs"])
def test_the_iterates_of_another_implementation(name):
    run = REFERENCE["runs"][name]
    method = (slpmm.StochasticSQP if name.startswith("sqp") else slpmm.MLALM)(*run["settings"].values())
    found = slpmm.solve(reference_problem("inequality" in name), method, iterations=REFERENCE["steps"], **ONCE)
    assert found.x == pytest.approx(run["x"], rel=0, abs=1e-10)


def nearest_to(target, constraints, domain=None, **options):
    """A problem without noise."""

    def distance(x, _=None):
        return (x - target) @ (x - target) / 2, x - target

    options |= {"exact_objective": distance, "sampled_constraints": False}
    return slpmm.CustomProblem(lambda *_: None, distance, constraints, domain or slpmm.Reals(len(target)), **options)


def mixed():
    """From (1, 1, 1): x₁ + x₂ = 3 has the multiplier −0.5, and x₃ ≤ 0.25 has 0.75."""
    rows = np.array([[1.0, 1, 0], [0, 0, 1]])
    return nearest_to(np.ones(3), lambda x, _: (rows @ x - [3, 0.25], rows), slpmm.Ball(3, 5), equalities=1)


NATIVE = [
    slpmm.SLPMM(scale=3), slpmm.SLPMM(scale=3, subproblem="apg"), slpmm.AdaptiveSLPMM(), slpmm.PMMSopt(scale=3),
    slpmm.GDA(scale=3), slpmm.YNW(scale=3), slpmm.APriD(scale=2, beta1=0), slpmm.ConEx(scale=3), slpmm.PALEM(),
    slpmm.CSOA(scale=3, delta=0, margin=0), slpmm.SSLALM(scale=3), slpmm.SSLALM(scale=3, second_batch=True),
    slpmm.MLALM(penalty=2), slpmm.PooledSQP(),
]  # fmt: skip


@pytest.mark.parametrize("method", NATIVE, ids=lambda method: type(method).__name__)
def test_a_method_that_takes_equalities_finds_a_negative_multiplier(method):
    assert method.takes_equalities
    found = slpmm.solve(mixed(), method, iterations=1000, **ONCE)
    assert found.x == pytest.approx([1.5, 1.5, 0.25], abs=0.01)
    assert found.multipliers == pytest.approx([-0.5, 0.75], abs=0.03)


def test_slsqp_and_the_method_without_projections_take_equalities():
    assert slpmm.solve(mixed(), "slsqp", iterations=20, **ONCE).x == pytest.approx([1.5, 1.5, 0.25])
    found = slpmm.solve(mixed(), slpmm.FWCSOA(delta=0, margin=0, dual_scale=3), iterations=4000, **ONCE)
    assert found.x == pytest.approx([1.5, 1.5, 0.25], abs=0.1)


def test_a_margin_leaves_an_equality_alone():
    found = slpmm.solve(mixed(), slpmm.CSOA(scale=3, delta=0, margin=2), iterations=400, **ONCE)
    assert found.x == pytest.approx([1.5, 1.5, 0.15], abs=1e-3)


@dataclass(frozen=True)
class OldSubclass(slpmm.GDA):
    """Written before equalities, so it cuts its multipliers off at 0."""

    def steps(self, oracle, x, horizon):
        multipliers = np.zeros(oracle.n_constraints)
        for _ in range(horizon):
            sample = oracle.draw()
            g = sample.constraints(x)
            x = oracle.domain.project(x - 0.1 * (sample.gradient(x) + multipliers[g.index] @ g.jacobian))
            multipliers[g.index] = np.maximum(multipliers[g.index] + 0.1 * g.values, 0)
            yield slpmm.Step(x, multipliers=multipliers)


def test_a_subclass_with_steps_of_its_own_sees_pairs_and_reports_one_multiplier_for_each():
    found = slpmm.solve(mixed(), OldSubclass(), iterations=500, **ONCE)
    assert [*found.x, *found.multipliers] == pytest.approx([1.5, 1.5, 0.25, -0.5, 0.75], abs=1e-6)


def test_the_check_finds_a_method_that_declares_equalities_and_cuts_their_multipliers_off():
    class Boastful(OldSubclass):
        takes_equalities = True

    slpmm.check_algorithm(OldSubclass(), iterations=300)
    with pytest.raises(slpmm.ConformanceError, match=r"0\.71 from the solution \[1\.5, 1\.5\].*g\.floor"):
        slpmm.check_algorithm(Boastful(), iterations=300)


@settings(max_examples=25)
@given(st.integers(0, 10**6), st.sampled_from(["auto", "qp"]), st.integers(1, 3), st.integers(0, 2))
def test_the_subproblem_with_equalities_agrees_with_scipy(seed, route, m, others):
    rng, p = np.random.default_rng(seed), m + others
    floor = np.array([-np.inf] * m + [0.0] * others)
    g = Constraints(np.arange(p), rng.normal(size=p), rng.normal(size=(p, 4)), floor)
    gradient, held, metric = rng.normal(size=4), np.maximum(rng.normal(size=p), floor), rng.uniform(1, 3, 4)

    def model(d):
        w = np.maximum(held + 2 * (g.values + g.jacobian @ d), floor)
        return gradient @ d + w @ w / 4 + metric @ d**2 / 2, gradient + w @ g.jacobian + metric * d

    expected = minimize(model, np.zeros(4), jac=True, bounds=[(-0.6, 0.6)] * 4, options={"ftol": 0, "gtol": 1e-11}).x
    subproblem = Subproblem(slpmm.Box([-0.6] * 4, [0.6] * 4), route, 1e-11)
    x, multipliers = subproblem.solve(np.zeros(4), gradient, g, held, metric, 2.0)
    assert x == pytest.approx(expected, abs=1e-6)
    assert multipliers == pytest.approx(np.maximum(held + 2 * (g.values + g.jacobian @ expected), floor), abs=1e-5)


def test_sqp_estimates_the_constants_of_a_quadratic_and_keeps_its_pace_at_feasible_points():
    circle = nearest_to(np.array([3.0, 4]), lambda x, _: (x @ x - 1, 2 * x), start=[1, 0], equalities=1, convex=False)
    estimated, given = (
        slpmm.solve(circle, slpmm.StochasticSQP(0.5, *constants), iterations=8, **ONCE).x for constants in ((), (1, 2))
    )
    assert estimated == pytest.approx(given, abs=1e-8)
    plane = nearest_to(np.array([0.3, 0.7, 0.1]), lambda x, _: (x.sum(), np.ones(3)), equalities=1)
    found = slpmm.solve(plane, slpmm.StochasticSQP(0.2), iterations=400, **ONCE)
    assert found.x == pytest.approx(np.array([0.3, 0.7, 0.1]) - 1.1 / 3, abs=1e-9)


def test_sqp_goes_on_where_the_jacobian_loses_rank():
    circle = nearest_to(np.array([3.0, 4]), lambda x, _: (x @ x - 1, 2 * x), equalities=1, convex=False)
    assert slpmm.solve(circle, slpmm.StochasticSQP(0.3), iterations=500, **ONCE).x == pytest.approx([0.6, 0.8])


def test_sqp_says_before_any_run_what_it_cannot_take():
    with pytest.raises(slpmm.InputError, match="sqp cannot run on digits: it takes equalities only"):
        slpmm.compare("digits", "sqp")
    boxed = nearest_to(np.ones(2), lambda x, _: (x.sum(), np.ones(2)), slpmm.Ball(2, 1), equalities=1)
    with pytest.raises(slpmm.InputError, match="needs the feasible set Reals"):
        slpmm.solve(boxed, "sqp")


def test_switching_by_hand():
    problem = nearest_to(np.array([4.0]), lambda x, _: (2 * x - 1, [2.0]))

    def path(**given):
        steps = slpmm.Switching(threshold=0.1, **given).steps(slpmm.Oracle(problem, 0), np.zeros(1), 4)
        return [step.x.item() for step in steps]

    assert path(repair_scale=0.75) == [2, 1.25, 0.5, 2.25]  # a = 1/2 and b = 3/8
    assert path(polyak=True) == [2, 0.5, 2.25, 0.5]


@pytest.mark.parametrize(("method", "extra"), [(slpmm.SSLALM(), 0), (slpmm.SSLALM(second_batch=True), 0.5)])
def test_a_second_batch_makes_the_penalty_s_gradient_unbiased(method, extra):
    """With c = ξx − 1 and ξ of mean 1 and variance 1, one batch gives E[ξc] = 2x − 1, and two give x − 1."""
    problem = slpmm.CustomProblem(
        lambda rng, size: rng.choice([0.0, 2.0]),
        lambda x, xi: (0, [0]),
        lambda x, xi: (xi * x - 1, [xi]),
        slpmm.Reals(1),
        equalities=1,
    )
    method = slpmm.SSLALM(dual_scale=1e-9, proximal=0, second_batch=method.second_batch)
    assert slpmm.solve(problem, method, iterations=3000, **ONCE).x_avg == pytest.approx([0.5 + extra], abs=0.06)
