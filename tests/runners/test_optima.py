"""An optimum belongs to the very problem that it is reported for, whether it is solved or cached."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import minimize

import slpmm
from slpmm.runners.hashing.content import ContentHasher
from slpmm.runners.planning.optima import find_optimum

RNG = np.random.default_rng(0)
FEATURES = RNG.normal(size=(60, 3))
POSITIVE, GROUP = FEATURES.sum(axis=1) + RNG.normal(size=60) > 0, FEATURES[:, 0] > 0
RETURNS = RNG.normal(0.01, 0.05, size=(40, 3))
FAMILIES = {
    slpmm.NeymanPearson: ((FEATURES, POSITIVE), {"level": 0.5}),
    slpmm.SSDPortfolio: ((RETURNS, RETURNS[:, 0]), {}),
    slpmm.CVaRPortfolio: ((RETURNS, RETURNS[:, 0]), {}),
    slpmm.QCQP: ((), {"dimension": 3, "multipliers": [1.0]}),
}


@pytest.fixture(autouse=True)
def cache(monkeypatch, tmp_path):
    monkeypatch.setenv("SLPMM_CACHE", str(tmp_path))
    return tmp_path / "optima"


def made(family, **members):
    arguments, options = FAMILIES[family]
    return (type("Mine", (family,), members) if members else family)(*arguments, **options)


def found(problem, **options):
    """The optimum's value, and whether it had to be solved for."""
    starts = []
    return find_optimum(problem, ContentHasher(), lambda: starts.append(1), **options).value, bool(starts)


class Ridge(slpmm.FairClassifier):
    def __init__(self, mu):
        super().__init__(FEATURES, POSITIVE, GROUP)
        self.mu = mu

    def objective(self, x, batch):
        value, gradient = super().objective(x, batch)
        return value + self.mu * x @ x / 2, gradient + self.mu * x

    def evaluate(self, points):
        objective, constraint = super().evaluate(points)
        return objective + self.mu * (points**2).sum(axis=1) / 2, constraint


class ListedRidge(Ridge):
    def optimum_inputs(self):
        return *super().optimum_inputs(), "a list that forgets mu"


def ridge_optimum(mu):
    signed, covariances = FEATURES * np.where(POSITIVE, 1, -1)[:, None], (GROUP - GROUP.mean()) @ FEATURES / 60
    fair = {"type": "ineq", "fun": lambda x: 0.1 - np.array([1, -1]) * (covariances @ x)}
    return minimize(
        lambda x: np.logaddexp(0, -signed @ x).mean() + mu * x @ x / 2, np.zeros(3), constraints=fair, tol=1e-12
    ).fun


@pytest.mark.parametrize(("kind", "is_cached"), [(Ridge, False), (ListedRidge, True)])
def test_a_subclasss_own_setting_gives_its_own_optimum(kind, is_cached):
    for mu, solved in ((0.001, True), (1.0, True), (0.001, not is_cached)):
        assert found(kind(mu)) == (pytest.approx(ridge_optimum(mu), rel=1e-6), solved)


def test_a_subclass_is_not_taken_to_be_convex():
    assert "if the functions are convex" in Ridge(1.0).solve_exactly().message


@pytest.mark.parametrize("changed", ["objective", "evaluate"])
def test_nothing_is_certified_if_other_functions_are_reported_than_solved(changed):
    unchanged = {name: getattr(slpmm.FairClassifier, name) for name in {"objective", "evaluate"} - {changed}}
    optimum = type("Half", (Ridge,), unchanged)(1.0).solve_exactly()
    assert (optimum.status, optimum.value, optimum.lower_bound) == ("unavailable", None, None)


def test_an_attribute_that_is_set_later_counts():
    problem = made(slpmm.CVaRPortfolio)
    first, _ = found(problem)
    assert found(problem) == (first, False)
    problem.limit = 1.0
    assert found(problem) == (pytest.approx(-RETURNS.mean(axis=0).max()), True)


@pytest.mark.parametrize("family", FAMILIES)
@pytest.mark.parametrize("part", ["objective", "constraints", "constraint_values", "evaluate", "domain"])
def test_a_familys_own_solver_does_not_answer_for_another_problem(family, part):
    assigned = made(family)
    assert found(assigned)[0] is not None
    if part == "domain":
        assigned.domain, problems = slpmm.Ball(assigned.start.size, 0.01), [assigned]
    else:
        setattr(assigned, part, getattr(made(family), part))
        problems = [assigned, made(family, **{part: lambda *arguments: getattr(family, part)(*arguments)})]
    for problem in problems:
        optimum = find_optimum(problem, ContentHasher())
        assert (optimum.status, optimum.value, optimum.lower_bound) == ("unavailable", None, None)
        assert f"its own {part}," in optimum.message


@pytest.mark.parametrize("family", FAMILIES)
def test_a_subclass_keeps_the_solver_if_it_changes_no_function_or_calls_it_itself(family):
    def evaluate(self, points):
        objective, constraint = family.evaluate(self, points)
        return objective + 1, constraint

    def solve_exactly(self):
        optimum = family.solve_exactly(self)
        return replace(optimum, value=optimum.value + 1)

    value = made(family).solve_exactly().value
    assert made(family, assess=lambda *_: {}).solve_exactly().value == value
    assert made(family, evaluate=evaluate, solve_exactly=solve_exactly).solve_exactly().value == value + 1


def test_a_qcqp_with_other_coefficients_has_no_known_optimum():
    problem = made(slpmm.QCQP)
    problem.linear[0] += 0.1
    assert problem.solve_exactly().status == "unavailable"


def test_force_solves_again_and_replaces_what_is_cached(monkeypatch):
    problem = made(slpmm.NeymanPearson)
    right = problem.solve_exactly()
    with monkeypatch.context() as patch:
        patch.setattr("slpmm.problems.neyman_pearson.exact.solver.solve", lambda *_: replace(right, value=7.0))
        found(problem)
    assert found(problem) == (7.0, False)
    assert found(problem, force=True) == (pytest.approx(right.value), True)
    assert found(problem) == (pytest.approx(right.value), False)


def test_a_damaged_optimum_is_solved_again(cache):
    problem = made(slpmm.NeymanPearson)
    value, _ = found(problem)
    (path,) = cache.iterdir()
    path.write_bytes(path.read_bytes().replace(b'"value": 0', b'"value": 1'))
    assert [found(problem), found(problem)] == [(value, True), (value, False)]
