from math import sqrt

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import LinearConstraint, NonlinearConstraint, minimize

import slpmm
from slpmm import Ball, Box, CappedSimplex, CustomProblem, InputError, NeymanPearson, Oracle, PooledSQP, Reals
from slpmm.algorithms.subproblem.full_metric import solve_in_full_metric
from slpmm.contest.limit import Limit


def custom(objective, constraints, domain, **rest):
    def draw(rng, size):
        return rng.normal(size=(size, domain.dimension)).mean(axis=0)

    return CustomProblem(draw, objective, constraints, domain, validation_size=10, **rest)


def steps(problem, horizon, seed=0):
    """Unlike the driver, this leaves NumPy's warnings on."""
    return list(PooledSQP().steps(Oracle(problem, seed), problem.start.copy(), horizon))


def test_two_stages_match_hand_arithmetic():
    # f = (x − 2)²/2 and g = x − 1/2 from x = 0, without noise. Both stages have two steps, of weights 4, 12, 18, 16.
    problem = custom(lambda x, _: ((x[0] - 2) ** 2 / 2, x - 2), lambda x, _: (x[0] - 0.5, [1.0]), Reals(1))
    # Stage 1: S = (4/10, 1/10) and s = √1.1 · (2, 1), so r = 0.5/√1.1. No curvature is known. The move is cut to r,
    # and the model of the constraint has it bind at d = 1/2, where a₀ + δd + λa₁ = 0 in units of s.
    first = 0.5 / sqrt(1.1)
    ridge = (sqrt(2 / 11) + 1e-6) / (2 * first)
    multiplier = 2 * (1 - ridge * 0.5 * sqrt(1.1))
    # Stage 2: the constraint's model is exact, and the pull of the objective is stronger than any curvature.
    found = steps(problem, 4)
    assert [step.x[0] for step in found] == pytest.approx([0, first, first, 0.5], abs=1e-12)
    assert found[1].multipliers == pytest.approx([multiplier], rel=1e-9)
    # The objective's slope was carried with no curvature, so the pooled one is a mean of −2 and first − 2.
    slope = (16 * -2 + 34 * (first - 2)) / 50
    scatter = 0.25 * 0.4 + 0.75 * ((first - 2 - slope) ** 2 + (first - 2) ** 2 / 10)
    s = sqrt(slope**2 + scatter)
    ridge = (sqrt(scatter / s**2 + 1 / 11) + 1e-6) / (4 * first)
    curvature = 1.0  # in one variable, c · S is the secant's slope
    assert found[3].multipliers == pytest.approx([-slope - (ridge * s + curvature) * (0.5 - first)], rel=1e-9)


class Orthant(slpmm.FeasibleSet):
    dimension = 3

    def project(self, x, weights=None):
        return np.maximum(x, 0)


C, T = np.array([3.0, 4.0]), np.array([-1.0, 2.0, 3.0])
KNOWN = {
    "no noise": (lambda x, _: ((x - C) @ (x - C) / 2, x - C), lambda x, _: (x @ x - 1, 2 * x), Reals(2), C / 5, 1e-4),
    "no slope at the start": (lambda x, _: (x @ x / 2, x), lambda x, _: (5 - C @ x, -C), Reals(2), C / 5, 1e-4),
    "linear": (lambda x, e: ((e - C) @ x, e - C), lambda x, _: (x.sum() - 1.5, [1, 1]), Box(0, [1, 1]), [0.5, 1], 1e-6),
    "noise in the constraint alone": (
        lambda x, _: ((x - 1) @ (x - 1) / 2, x - 1),
        lambda x, e: ((1 + e) @ x - 5, 1 + e),
        Reals(10),
        np.full(10, 0.5),
        0.04,
    ),
    "a set of one's own": (
        lambda x, e: ((x - T - e) @ (x - T - e) / 2, x - T - e),
        lambda x, _: (x.sum() - 3, np.ones(3)),
        Orthant(),
        [0, 1, 2],
        0.03,
    ),
    "infeasible": (lambda x, _: (-C @ x, -C), lambda x, e: (x @ x + 1 + e[0], 2 * x), Reals(2), [0, 0], 1e-3),
}


@pytest.mark.parametrize("name", KNOWN)
def test_it_finds_a_known_solution(name):
    *parts, solution, tolerance = KNOWN[name]
    assert steps(custom(*parts), 1000)[-1].x == pytest.approx(solution, abs=tolerance)


@settings(max_examples=10)
@given(st.lists(st.floats(-6, 6), min_size=4, max_size=4), st.booleans())
def test_units_change_nothing(powers, in_ball):
    def problem(x_unit, f_unit, *g_units):
        def objective(y, e):
            x = y / x_unit
            return f_unit * (x - T - e) @ (x - T - e) / 2, f_unit / x_unit * (x - T - e)

        def constraints(y, e):
            x, units = y / x_unit, np.array(g_units)
            rows = np.array([1 + e, 2 * x * [0, 0, 1]])
            return units * [(1 + e) @ x - 2, x[2] ** 2 - 1 + e[0]], units[:, None] * rows / x_unit

        return custom(objective, constraints, Ball(3, 1.5 * x_unit) if in_ball else Reals(3))

    units = 10 ** np.array(powers)
    plain, scaled = steps(problem(1, 1, 1, 1), 100)[-1], steps(problem(*units), 100)[-1]
    assert scaled.x / units[0] == pytest.approx(plain.x, abs=1e-6)
    assert scaled.multipliers * units[2:] / units[1] == pytest.approx(plain.multipliers, abs=1e-5)


@pytest.mark.parametrize("domain", [Reals(6), Ball(6, 0.5), CappedSimplex(6, 0.4)], ids=repr)
@settings(max_examples=8)
@given(seed=st.integers(0, 1000))
def test_the_subproblem_agrees_with_scipy(domain, seed):
    rng = np.random.default_rng(seed)
    root, rows, x = rng.normal(size=(12, 6)), rng.normal(size=(3, 6)), domain.project(rng.normal(size=6))
    metric, values = root.T @ root / 12, -0.05 * rng.random(2)
    move = solve_in_full_metric(domain, x, metric, rows, values, np.full(2, 1e6), np.zeros(2), np.zeros(6))

    constraints = [LinearConstraint(rows[1:], ub=-values)]
    if isinstance(domain, Ball):
        constraints.append(NonlinearConstraint(lambda d: (x + d) @ (x + d), -np.inf, 0.25))
    if isinstance(domain, CappedSimplex):
        constraints += [LinearConstraint(np.ones(6), 0, 0)]
    parts = domain.describe()
    bounds = list(zip(parts.lower - x, parts.upper - x, strict=True))
    theirs = minimize(
        lambda d: rows[0] @ d + d @ metric @ d / 2, np.zeros(6), constraints=constraints, bounds=bounds, tol=1e-12
    ).x
    assert domain.contains(x + move)
    assert move == pytest.approx(theirs, abs=0.02 * np.linalg.norm(theirs) + 1e-6)


def mean_error(problem, method, optimum, seeds, **options):
    runs = [slpmm.solve(problem, method, seed=seed, record=1, **options) for seed in seeds]
    errors = [max(abs(run.objective - optimum) / np.log(2), run.constraint / problem.level) for run in runs]
    return np.mean(errors), max(errors)


@pytest.mark.slow
def test_it_is_near_the_exact_optimum_of_its_rows():
    problem = slpmm.load_problem("iris", sampling="independent")
    optimum = problem.solve_exactly().value
    ours, _ = mean_error(problem, PooledSQP(), optimum, range(20), iterations=500)
    limit, _ = mean_error(problem, Limit(), optimum, range(20), iterations=500, engine="python")
    assert ours < 1.5 * limit


@pytest.mark.slow
def test_rare_large_features_ruin_no_seed():
    """A generated table. Without the ridge, noise gives the rare features weights that their next rows punish."""
    rng = np.random.default_rng(0)
    positive = rng.random(8000) < 0.3
    rare = rng.random((8000, 20)) < np.geomspace(0.02, 0.0005, 20)
    features = np.c_[rng.normal(size=(8000, 4)) + 0.7 * positive[:, None], rare]
    features = np.c_[(features - features.mean(axis=0)) / features.std(axis=0), np.ones(8000)]
    problem = NeymanPearson(features, positive, level=0.3, sampling="independent")
    _, worst = mean_error(problem, PooledSQP(), problem.solve_exactly().value, range(30), iterations=2000)
    assert worst < 0.08


@pytest.mark.parametrize(
    ("problem", "cause"),
    [
        (lambda: slpmm.load_problem("market"), "2,001 matrices of 20 x 20"),
        (lambda: slpmm.QCQP(dimension=1000), "6 matrices of 1,000 x 1,000"),
        (lambda: slpmm.QCQP(dimension=3, constraint_batch=2), "constraint_batch=all"),
    ],
)
def test_what_it_cannot_do_is_refused_before_any_run(problem, cause):
    with pytest.raises(InputError, match=cause):
        slpmm.solve(problem(), "pooled_sqp", iterations=10**9)
