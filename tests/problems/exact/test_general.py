"""The general solver, against closed forms, SciPy's other solvers and optima from outside the project."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import optimize

from slpmm import Ball, Box, CappedSimplex, CustomProblem, FeasibleSet, InputError, Reals, compare, load_problem, solve
from slpmm.problems.general import solver


def custom(objective, constraints, domain, **options):
    exact = {"exact_objective": objective, "exact_constraints": constraints}
    sampled = (lambda x, _: objective(x)), (lambda x, _: constraints(x))
    return CustomProblem(lambda rng, size: None, *sampled, domain, **exact | options)


def distance_to(centre, factor=1.0):
    return lambda x: (factor * ((x - centre) ** 2).sum(), 2 * factor * (x - centre))


def linear(matrix, limits):
    matrix = np.array(matrix, float)
    return lambda x: (matrix @ x - limits, matrix)


@pytest.mark.parametrize(("f_unit", "g_unit"), [(1, 1), (1e-5, 1e4), (1e6, 1e-6)])
def test_a_ball_and_a_half_plane_by_hand_in_any_units(f_unit, g_unit):
    # Both bind at (0.6, 0.8), where 2(x − c) + λ(1, 0) + 2μx = 0 gives μ = 1.5 and λ = 3.
    problem = custom(distance_to([3, 2], f_unit), linear([[g_unit, 0]], 0.6 * g_unit), Ball(2))
    optimum = problem.solve_exactly()
    assert (optimum.status, optimum.stated) == ("optimal", False)
    assert optimum.lower_bound <= 7.2 * f_unit * (1 + 1e-13)
    assert optimum.value == pytest.approx(7.2 * f_unit, rel=1e-8)
    assert optimum.multipliers == pytest.approx({0: 3 * f_unit / g_unit}, rel=1e-3)
    assert "convex" in optimum.message


@pytest.mark.slow
@settings(max_examples=25)
@given(st.integers(0, 2**32), st.booleans())
def test_linear_programs_get_highs_verdict(seed, on_simplex):
    rng = np.random.default_rng(seed)
    costs, matrix, limits = rng.normal(size=6), rng.normal(size=(4, 6)), rng.normal(size=4) / 2
    budget = (np.ones((1, 6)), [1]) if on_simplex else (None, None)
    reference = optimize.linprog(costs, matrix, limits, *budget, bounds=(0, 0.5))
    domain = CappedSimplex(6, 0.5) if on_simplex else Box(np.zeros(6), 0.5)
    optimum = custom(lambda x: (costs @ x, costs), linear(matrix, limits), domain).solve_exactly()
    assert optimum.status == ("optimal" if reference.success else "infeasible")
    if reference.success:
        assert optimum.lower_bound - 1e-12 <= reference.fun == pytest.approx(optimum.value, abs=1e-7)
    else:
        weights = np.array([optimum.multipliers.get(i, 0) for i in range(4)])
        assert optimize.linprog(weights @ matrix, None, None, *budget, bounds=(0, 0.5)).fun > weights @ limits


def test_an_equality_written_as_two_constraints():
    problem = custom(distance_to([1, 1]), linear([[1, 1], [-1, -1]], [0.3, -0.3]), Ball(2, 5))
    assert problem.solve_exactly().value == pytest.approx(2 * 0.85**2)


class Cube(FeasibleSet):
    dimension = 2

    def project(self, x, weights=None):
        return x.clip(-1, 1)


class CubeWithCorners(Cube):
    def minimise_linear(self, direction):
        return -np.sign(direction)


def test_a_users_own_set_is_certified_if_it_has_a_linear_minimiser():
    assert custom(distance_to([3, 3]), linear([[1, 0]], 0), CubeWithCorners()).solve_exactly().value == pytest.approx(
        13
    )


@pytest.mark.parametrize(("domain", "best"), [(Reals(2), 9), (Cube(), 13)])
def test_without_a_bounded_set_only_a_feasible_value_is_known(domain, best):
    optimum = custom(distance_to([3, 3]), linear([[1, 0]], 0), domain).solve_exactly()
    assert (optimum.status, optimum.value, optimum.lower_bound) == ("unavailable", None, None)
    assert optimum.upper_bound == pytest.approx(best)
    assert "bounded set" in optimum.message


@pytest.mark.slow
def test_a_kink_leaves_true_bounds_and_the_work_is_limited():
    centre, calls = np.linspace(-0.5, 0.5, 30), []

    def objective(x):
        calls.append(None)
        return 1 + np.abs(x - centre).sum(), np.where(x >= centre, 1.0, -1.0)

    problem = custom(objective, linear([np.ones(30)], 1), Box(-np.ones(30), 1))
    solver.solve(problem, evaluations=2000, convex=True)
    assert len(calls) < 2100
    calls.clear()
    optimum = problem.solve_exactly()
    assert (optimum.status, optimum.value) == ("not_converged", None)
    assert optimum.lower_bound <= 1 <= optimum.upper_bound < 1.05
    assert len(calls) < 2100 + 700  # with the trials of the subgradients and of convexity


def test_a_function_that_is_infinite_at_the_edge_of_the_set():
    weights = np.array([0.9, 0.09, 0.01])
    problem = custom(lambda x: (-weights @ np.log(x), -weights / x), linear([[1, 0, 0]], 0.5), CappedSimplex(3))
    assert problem.solve_exactly().value == pytest.approx(-weights @ np.log([0.5, 0.45, 0.05]), rel=1e-8)


def test_a_concave_objective_gets_no_certificate():
    problem = custom(distance_to([0.1], -1.0), linear([[1]], 5), Box([-1], [3]))
    optimum = problem.solve_exactly()
    assert (optimum.status, optimum.lower_bound) == ("not_converged", None)
    assert "not convex" in optimum.message


def test_an_objective_without_a_floor_claims_nothing():
    optimum = custom(lambda x: (x[0], np.ones(1)), linear([[1]], 0), Reals(1)).solve_exactly()
    assert (optimum.status, optimum.value, optimum.lower_bound) == ("unavailable", None, None)


def test_a_stated_optimum_is_kept_and_marked():
    optimum = custom(distance_to([3]), linear([[1]], 0), Ball(1), optimum=8.5).solve_exactly()
    assert (optimum.value, optimum.stated) == (8.5, True)


def test_metrics_reach_the_solution_and_the_tables():
    def metrics(x):
        return {"twice": 2 * x[0], "negative": x[0] < 0}

    problem = custom(distance_to([-3]), linear([[1]], 0), Ball(1), metrics=metrics)
    assert solve(problem, iterations=200, engine="python").metrics == pytest.approx(
        {"twice": -2, "negative": True} | {"twice_avg": -2, "negative_avg": True}, abs=0.05
    )
    assert compare(problem, "ynw", seeds=[0], iterations=200, engine="python").runs.twice[0] == pytest.approx(-2)
    with pytest.raises(InputError, match="metrics must be"):
        custom(distance_to([3]), linear([[1]], 0), Ball(1), metrics=lambda x: {"x": x})


def test_a_metric_cannot_take_the_place_of_a_result():
    def problem(metrics):
        return custom(distance_to([3]), linear([[1]], 0), Ball(1), metrics=lambda x: metrics)

    result = compare(problem({"cost": 1}), "ynw", seeds=2, iterations=5, engine="python")
    # A metric could be called kkt before the tables had that column, so it still can, and takes the column.
    for name in {*result.runs, *result.summary, "objective_test", "constraint_avg_test"} - {"cost", "kkt", "kkt_avg"}:
        with pytest.raises(InputError, match=f"metrics gives '{name}'"):
            problem({"cost": 1, name: 7})


@pytest.mark.slow
def test_digits10_meets_slsqp_with_nine_active_constraints():
    optimum = load_problem("digits10").solve_exactly()
    assert optimum.value == pytest.approx(0.08123708102, rel=1e-7)
    assert len(optimum.multipliers) == 9
    assert load_problem("digits10", level=0.05).solve_exactly().status == "infeasible"


@pytest.mark.slow
def test_adult_meets_clarabel_and_its_optimum_fails_on_the_test_rows(paper_data):
    paper_data("adult")
    assert load_problem("adult", level=0.01).solve_exactly().value == pytest.approx(0.3810345384, rel=1e-8)
    problem = load_problem("adult")
    optimum = problem.solve_exactly()
    assert optimum.value == pytest.approx(0.3561890212, rel=1e-8)
    assert (problem.start.size, problem.epoch_size, problem.held_out.epoch_size) == (40, 30162, 15060)
    assert np.ravel(problem.held_out.evaluate(optimum.x[None])) == pytest.approx([0.358606, 0.002430], abs=5e-7)
    assert problem.held_out.assess(optimum.x)["accuracy"] == pytest.approx(0.8399, abs=5e-5)
