"""The local solver, on nonconvex problems whose minima are known by hand."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import rosen, rosen_der

import slpmm
from slpmm.problems.general.local import solve_locally


def exact(objective, constraints, domain, **options):
    return slpmm.CustomProblem(
        lambda rng, size: None,
        lambda x, batch: objective(x),
        lambda x, batch: constraints(x),
        domain,
        exact_objective=objective,
        exact_constraints=constraints,
        **options,
    )


def two_wells(**options):
    """(x² − 1)² + x/2 with x ≥ −0.9. The right well is the higher. At −0.9 the value is −0.4139 and the slope 1.184."""
    return exact(
        lambda x: ((x[0] ** 2 - 1) ** 2 + x[0] / 2, 4 * x * (x**2 - 1) + 0.5),
        lambda x: (-0.9 - x[0], [-1.0]),
        slpmm.Box([-2], [2]),
        start=[1.0],
        **options,
    )


@pytest.mark.parametrize("scales", [{}, {"objective_scale": 7.0, "constraint_scale": 0.2}])
def test_random_starts_find_the_well_that_the_given_start_misses(scales):
    assert solve_locally(two_wells(**scales), starts=1).value > 0.4
    optimum = solve_locally(two_wells(**scales))
    assert (optimum.status, optimum.lower_bound, optimum.stated) == ("local", None, False)
    assert optimum.value == pytest.approx(-0.4139, abs=1e-10)
    assert optimum.multipliers == {0: pytest.approx(1.184, rel=1e-5)}
    assert 1 <= optimum.starts_agreeing < optimum.starts == 10
    assert "certif" not in optimum.message
    assert optimum == solve_locally(two_wells(**scales))


def test_a_family_can_choose_the_random_starts():
    problem = two_wells()
    problem.random_start = lambda rng: rng.uniform(0.9, 1.0, 1)
    optimum = solve_locally(problem)
    assert optimum.value > 0.4
    assert optimum.starts_agreeing == 10


def test_a_product_of_a_simplex_and_a_ball():
    # With x₁ ≤ 0.7 the simplex gives −(2 · 0.49 + 0.09) and the multiplier 2.8 − 0.6. The ball gives −3 · 2².
    weights = np.array([2.0, 1, 1, 3])
    domain = slpmm.Product(slpmm.CappedSimplex(2), slpmm.Ball(2, 2))
    optimum = solve_locally(
        exact(lambda x: (-weights @ x**2, -2 * weights * x), lambda x: (x[0] - 0.7, np.eye(4)[0]), domain)
    )
    assert optimum.value == pytest.approx(-13.07, abs=1e-9)
    assert optimum.multipliers == {0: pytest.approx(2.2, rel=1e-4)}


class Orthant(slpmm.FeasibleSet):
    dimension = 3

    def project(self, x, weights=None):
        return np.maximum(x, 0)


@pytest.mark.parametrize("domain", [Orthant(), slpmm.Reals(3000)], ids=["own set", "large"])
def test_where_slsqp_does_not_fit(domain):
    # The point nearest to c outside the unit ball is c/‖c‖, with the multiplier 1 − ‖c‖.
    centre = np.full(domain.dimension, 0.25 / np.sqrt(domain.dimension))
    problem = exact(lambda x: ((x - centre) @ (x - centre), 2 * (x - centre)), lambda x: (1 - x @ x, -2 * x), domain)
    optimum = solve_locally(problem, starts=3)
    assert "augmented Lagrangian" in optimum.message
    assert optimum.value == pytest.approx(0.75**2, rel=1e-8)
    assert optimum.multipliers == {0: pytest.approx(0.75, rel=1e-3)}


def test_without_a_feasible_point_there_is_no_value_and_no_claim_of_infeasibility():
    optimum = solve_locally(exact(lambda x: (x[0], [1.0]), lambda x: (2 + np.sin(x), np.cos(x)), slpmm.Box([-5], [5])))
    assert (optimum.status, optimum.value) == ("not_converged", None)
    assert "No feasible point is found" in optimum.message


def test_a_start_at_which_a_function_is_not_finite_is_passed_over():
    problem = exact(
        lambda x: (x[0] - np.log(x[0]), 1 - 1 / x), lambda x: (x - 4, [1.0]), slpmm.Box([0], [5]), start=[1]
    )
    problem.start = np.zeros(1)
    assert solve_locally(problem).value == pytest.approx(1, abs=1e-10)


def test_the_work_is_limited_and_an_early_stop_is_told():
    calls = []

    def objective(x):
        calls.append(x)
        return rosen(x), rosen_der(x)

    optimum = solve_locally(exact(objective, lambda x: (-1.0, np.zeros(20)), slpmm.Reals(20)), evaluations=60)
    assert len(calls) < 100
    assert "before it had converged" in optimum.message


@settings(max_examples=20)
@given(st.integers(3, 40), st.integers(9, 200), st.booleans())
def test_the_value_is_the_lowest_at_any_feasible_point_that_was_met(n, evaluations, own_set):
    met = []

    def objective(x):
        if x.sum() <= n / 2 and domain.contains(x, 0):
            met.append(rosen(x))
        return rosen(x), rosen_der(x)

    domain = Orthant() if own_set else slpmm.Reals(n)
    domain.dimension = n
    problem = exact(objective, lambda x: (x.sum() - n / 2, np.ones(n)), domain)
    optimum = solve_locally(problem, evaluations=evaluations)
    assert rosen(optimum.x) == optimum.value <= min(met)
    assert optimum.violation <= 1e-9
    assert domain.contains(optimum.x, 1e-12)


def test_a_start_that_is_cut_short_has_the_multipliers_that_fit_its_point():
    # After its first step the solver is at the limit x = 1, where the slope of −3x is balanced by the multiplier 3.
    problem = exact(lambda x: (-3 * x[0], [-3.0]), lambda x: (x - 1, [1.0]), slpmm.Reals(1), objective_scale=2)
    optimum = solve_locally(problem, starts=1, evaluations=6)
    assert "before it had converged" in optimum.message
    assert (optimum.value, optimum.multipliers) == (pytest.approx(-3), {0: pytest.approx(3)})
