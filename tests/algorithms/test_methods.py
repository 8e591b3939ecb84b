from dataclasses import asdict

import numpy as np
import pytest
from scipy.optimize import brentq

import slpmm
from slpmm import conf
from slpmm.runners.planning.configs import Configs
from slpmm.runners.planning.targets import build

NAMES = list(conf.options("algorithm"))


def line(start, domain=None):
    """Minimise x²/2 subject to 1 − x ≤ 0, with no noise."""
    objective, constraints = (lambda x, _=None: (x @ x / 2, x)), (lambda x, _=None: (1 - x, [[-1.0]]))
    return slpmm.CustomProblem(
        lambda rng, size: None, objective, constraints, domain or slpmm.Reals(1), start=[start],
        exact_objective=objective, exact_constraints=constraints,
    )  # fmt: skip


@pytest.mark.parametrize(
    "problem",
    [
        {"name": "digits"},
        {"name": "qcqp_active", "dimension": 8},
        {"name": "qcqp_active", "dimension": 8, "constraint_batch": 1},
        {"name": "market", "scenarios": 80, "constraint_batch": "all", "batch": "all"},
        {"name": "market", "scenarios": 80, "constraint_batch": 1, "sampling": "independent"},
    ],
    ids=str,
)
@pytest.mark.parametrize("name", NAMES)
def test_every_method_runs_on_every_family_or_says_why_not(name, problem):
    built = slpmm.load_problem(**problem)
    sampled = built.constraint_batch < built.n_constraints
    unbounded = not built.domain.bounded
    refuses = {"sfls": unbounded or sampled, "fw_csoa": unbounded, "pooled_sqp": sampled or built.n_constraints > 50}
    if refuses.get(name) or name == "sqp":
        with pytest.raises(slpmm.InputError, match=f"{name} cannot run on {built.name}: it (needs|keeps|takes)"):
            slpmm.solve(built, name)
        return
    solution = slpmm.solve(built, name, iterations=60, record=3, engine="python")
    assert solution.status == "ok"
    assert built.domain.contains(solution.x)
    assert built.domain.contains(solution.x_avg)
    assert not np.array_equal(solution.x, built.start)


@pytest.mark.parametrize("name", NAMES)
def test_a_config_holds_the_defaults_of_its_class(name):
    config = Configs().option("algorithm", name)
    built, _ = build("algorithm", name, config)
    assert built == type(built)()
    assert asdict(built).keys() == config.keys() - {"_target_"}


def test_csoa_by_hand():
    # η = 1/2 and υ = 1/2. The multiplier goes 0, 3/4, 3/4 · 3/4 + 3/4, ...; x goes 0, 0, 3/8, 27/32.
    steps = slpmm.CSOA(scale=1, delta=1, margin=1).steps(slpmm.Oracle(line(0.0), 0), np.zeros(1), 4)
    assert [step.x[0] for step in steps][:3] == pytest.approx([0, 3 / 8, 27 / 32])


@pytest.mark.slow
def test_pmmsopt_solves_the_subproblem_that_is_not_linearised():
    problem = slpmm.NeymanPearson([[2.0], [1.0]], [True, False], level=0.1)
    found = slpmm.solve(problem, slpmm.PMMSopt(alpha=0.5, sigma=3, tolerance=1e-9, inner_iterations=200), iterations=1)

    def slope(x):
        return -2 / (1 + np.exp(2 * x)) + 3 * (np.log1p(np.exp(x)) - 0.1) / (1 + np.exp(-x)) + 0.5 * x

    assert found.x[0] == pytest.approx(brentq(slope, -5, 5), abs=1e-6)


def test_csa_averages_the_points_that_passed_its_test():
    # From 3: the start passes but is left out; 1.5 passes; 1.5(1 − γ₂) = 0.97 passes; 0.69 fails, as 0.31 > 0.25.
    gamma = 0.5 / np.sqrt([2, 3])
    solution = slpmm.solve(line(3.0), slpmm.CSA(0.5), iterations=4)
    assert solution.x_avg[0] == pytest.approx(np.average([1.5, 1.5 * (1 - gamma[0])], weights=gamma))
    assert solution.trace.epoch.iloc[-1] * 1000 == pytest.approx(70)


def test_only_the_weighted_projection_takes_aprid_to_the_optimum_on_a_ball():
    cost = np.array([3.0, 4.0])
    problem = slpmm.CustomProblem(
        lambda rng, size: None, lambda x, _: (cost @ x, cost), lambda x, _: (-1.0, [0, 0]), slpmm.Ball(2)
    )
    weighted, euclidean = (
        slpmm.solve(problem, slpmm.APriD(projection=kind), record=1).x for kind in ("weighted", "euclidean")
    )
    assert weighted == pytest.approx([-0.6, -0.8], abs=1e-6)
    assert euclidean == pytest.approx([-(0.5**0.5)] * 2, abs=1e-6)


def test_a_multiplier_changes_only_when_its_constraint_is_drawn():
    # Only constraint 0 pushes x, by its multiplier. With α = σ = 1 and G₀ = 1, that goes 1/2, 3/4, 7/8, ...
    problem = slpmm.CustomProblem(
        lambda rng, size: None, lambda x, _: (0.0, [0.0]), lambda x, _: ([1.0, -1, -1], [[-1.0], [0], [0]]),
        slpmm.Reals(1), constraint_batch=1,
    )  # fmt: skip
    points = [step.x[0] for step in slpmm.SLPMM(alpha=1, sigma=1).steps(slpmm.Oracle(problem, 0), np.zeros(1), 40)]
    moves = np.diff([0, *points])
    assert moves[moves != 0][:3] == pytest.approx([1 / 2, 3 / 4, 7 / 8])
    assert (moves == 0).any()


@pytest.mark.parametrize("name", ["qcqp_active", "market"])
def test_palem_comes_close_to_the_exact_optimum(name):
    problem = slpmm.load_problem(name)
    solution = slpmm.solve(problem, "palem")
    assert solution.trace.iteration.iloc[-1] == 30
    assert solution.objective == pytest.approx(problem.solve_exactly().value, rel=0.02)
    assert solution.constraint < 1e-5
