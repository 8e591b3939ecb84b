"""A user's problem is certified only once its subgradients and its convexity have been tried."""

import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import slpmm
from slpmm import Ball, Box, CappedSimplex
from slpmm.problems.general.solver import solve

SEEDS, DECADES = st.integers(0, 2**32), st.integers(-6, 9)


def custom(objective, constraints, domain, **options):
    exact = {"exact_objective": objective, "exact_constraints": constraints}
    return slpmm.CustomProblem(
        lambda rng, size: None, lambda x, _: objective(x), lambda x, _: constraints(x), domain, **exact | options
    )


def slack(x):
    return x.sum() - 1e4, np.ones(x.size)


def squares(seed, unit=1.0, mask=1.0, kind=float):
    rng = np.random.default_rng(seed)
    features = rng.normal(size=(50, 3)).astype(kind)
    targets = features @ np.array([1, 2, -1], kind)

    def objective(x):
        residuals = features @ x.astype(kind) - targets
        return unit * (residuals**2).mean(), unit * mask * 2 * (residuals @ features) / 50

    return objective


def assert_refused(optimum, cause):
    assert (optimum.status, optimum.value, optimum.lower_bound) == ("not_converged", None, None)
    assert cause in optimum.message
    assert cause in optimum.caveat


@settings(max_examples=20)
@given(SEEDS, DECADES, st.integers(0, 2), st.sampled_from([0, 0.5, 1.01]))
def test_one_wrong_entry_of_a_gradient_is_found_in_any_units(seed, decades, entry, factor):
    mask = np.where(np.arange(3) == entry, factor, 1)
    optimum = custom(squares(seed, 10.0**decades, mask), slack, Ball(3, 5)).solve_exactly()
    assert_refused(optimum, "the subgradient of the objective is wrong")


def test_the_wrong_constraint_is_named():
    def constraints(x):
        return [x[0] - 9, x @ x - 1], [[1, 0, 0], 2 * x * [1, 1, 0]]

    assert_refused(custom(squares(0), constraints, Ball(3, 5)).solve_exactly(), "subgradient of constraint 1 is wrong")


@pytest.mark.parametrize("n", [1, 3, 300])
def test_a_start_at_a_maximum_or_a_saddle_is_not_certified(n):
    curvatures = np.append(-0.01, np.ones(n - 1))
    problem = custom(lambda x: (curvatures @ x**2, 2 * curvatures * x), slack, Ball(n))
    assert_refused(problem.solve_exactly(), "the objective falls below its tangent")


def test_a_constraint_that_is_stationary_at_the_start_proves_no_infeasibility():
    problem = custom(lambda x: (x @ x, 2 * x), lambda x: (0.5 - x @ x, -2 * x), Ball(3))
    assert_refused(problem.solve_exactly(), "constraint 0 falls below its tangent")


def test_the_higher_of_two_valleys_is_not_certified():
    problem = custom(
        lambda x: ((x[0] ** 2 - 1) ** 2 + x[0] / 2, 4 * x * (x**2 - 1) + 0.5), slack, Box([-1.2], [1.2]), start=[0.8]
    )
    assert_refused(problem.solve_exactly(), "not convex")


def test_the_verdict_names_the_function():
    problem = custom(squares(0, mask=np.array([1, 1, 0])), slack, Ball(3, 5))
    result = slpmm.compare(problem, "ynw", seeds=1, iterations=5, engine="python", quiet=True)
    assert "Nothing is certified: the subgradient of the objective is wrong" in " ".join(repr(result).split())
    assert result.verdict.reference_kind[0] == "best_found"


def sound_problems(seed, unit):
    rng = np.random.default_rng(seed)
    slopes, heights, shares = rng.normal(size=(30, 3)), rng.normal(size=30), rng.dirichlet(np.full(3, 5))
    cube, smooth = Box(-np.ones(3), 1), squares(seed, unit)

    def highest_plane(x):
        top = (slopes @ x + heights).argmax()
        return unit * (slopes[top] @ x + heights[top]), unit * slopes[top]

    def entropy(x):
        return x @ np.log(x / shares), np.log(x / shares) + 1

    def root(x):  # it raises an error where its constraint is far from met
        return x @ x - math.sqrt(2.5 + x.sum()), 2 * x - 0.5 / math.sqrt(2.5 + x.sum())

    return {
        "smooth": custom(smooth, lambda x: ((x.sum() - 1) / unit, np.ones(3) / unit), Ball(3, 100)),
        "offset": custom(lambda x: (smooth(x)[0] + 1e9 * unit, smooth(x)[1]), slack, cube),
        "single precision": custom(squares(seed, kind=np.float32), slack, Ball(3, 0.3)),
        "kinks": custom(highest_plane, lambda x: (np.abs(x).sum() - 1, np.sign(x)), Ball(3, 0.05)),
        "kink at the optimum": custom(lambda x: (unit * np.abs(x).sum(), unit * np.sign(x)), slack, cube),
        "overflow": custom(lambda x: (np.exp(slopes @ x).sum(), np.exp(slopes @ x) @ slopes), slack, Ball(3, 1000)),
        "simplex": custom(entropy, slack, CappedSimplex(3)),
        "undefined": custom(root, lambda x: (-x.sum(), -np.ones(3)), cube),
        "one point": custom(smooth, slack, Box(np.ones(3), 1)),
        "infeasible": custom(smooth, lambda x: (unit * (x @ x + 1), unit * 2 * x), cube),
    }


@pytest.mark.slow
@pytest.mark.parametrize("name", sound_problems(0, 1.0))
@settings(max_examples=5)
@given(SEEDS, DECADES)
def test_the_trials_take_nothing_from_a_sound_problem(name, seed, decades):
    problem = sound_problems(seed, 10.0**decades)[name]
    tried, trusted = problem.solve_exactly(), solve(problem, evaluations=2000, convex=True)
    assert (tried.status, tried.value, tried.lower_bound) == (trusted.status, trusted.value, trusted.lower_bound)
    assert (tried.caveat, tried.assumes_convexity, tried.untried) == ("", True, False)
