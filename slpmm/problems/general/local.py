"""The reference of a nonconvex problem: the best feasible point that a local solver reaches from several starts."""

from contextlib import suppress
from typing import NamedTuple

import numpy as np
from scipy.optimize import minimize

from slpmm.base.arrays import Matrix, Vector
from slpmm.problems.general.bounds import ROUNDING, ExactFunctions, Stop, Tangents
from slpmm.problems.general.lagrangian import AugmentedLagrangian
from slpmm.problems.general.solver import TWO_DEFINITIONS, agrees_with_evaluate
from slpmm.problems.kkt import kkt_fit
from slpmm.problems.optimum import Optimum, active_multipliers
from slpmm.problems.problem import Problem
from slpmm.problems.sets.for_slsqp import as_constraints, as_slsqp_constraints
from slpmm.problems.sets.shapes import CompiledSet

_STARTS = np.random.SeedSequence(0, spawn_key=(2**31 + 1,))  # no run's stream has this key
_WORK = 2e10  # rows × variables, summed over all evaluations
_LARGEST_FOR_SLSQP = 500**3  # an iteration takes about n²(n + p) operations
# In the problem's scales: the violation that rounding may leave, and the difference at which two values agree.
_FEASIBLE, _AGREEING = 1e-9, 1e-6


class _Result(NamedTuple):
    point: Tangents
    multipliers: Vector | None = None
    converged: bool = False

    @property
    def value(self) -> float:
        return float(self.point.values[0])


class _Remembering(ExactFunctions):
    """The functions, with the lowest feasible point at which they were evaluated. A solver may end at a worse one."""

    lowest: Tangents | None = None

    def at(self, x: Vector) -> Tangents:
        point = super().at(x)
        is_lower = self.lowest is None or point.values[0] < self.lowest.values[0]
        meets_constraints = point.excesses.max() <= ROUNDING * self._problem.constraint_scale
        if is_lower and meets_constraints and self.domain.contains(x.copy(), ROUNDING):
            self.lowest = point
        return point


@np.errstate(all="ignore")
def solve_locally(problem: Problem, *, starts: int = 10, evaluations: int | None = None) -> Optimum:
    """Solve from the problem's own start and then from seeded random ones, and return the best feasible point met.

    It stops after that many `starts`, or about that many exact `evaluations`, of which one start may use a third. By
    default a larger problem gets fewer. SLSQP needs a built-in set and dense matrices, so the augmented Lagrangian
    method takes its place on a user's own set and on a large problem.
    """
    n, rng = problem.start.size, np.random.default_rng(_STARTS)
    if evaluations is None:
        evaluations = int(np.clip(_WORK / (problem.epoch_size * n), 300, 6000))
    suits_slsqp = isinstance(problem.domain, CompiledSet) and n**2 * (n + problem.n_constraints) <= _LARGEST_FOR_SLSQP
    solver, descend = ("SLSQP", _slsqp) if suits_slsqp else ("the augmented Lagrangian method", _lagrangian)
    results, tried, used = [], 0, 0
    while tried < starts and used < evaluations:
        start = problem.random_start(rng) if tried else problem.start
        functions, end = _Remembering(problem, evaluations // 3), None
        with suppress(Stop):  # a function is not finite there, and another start may do better
            end = descend(problem, functions, functions.nearest(start))
            if end is None and problem.n_equalities and suits_slsqp:  # it stops where their gradients are dependent
                end = _lagrangian(problem, functions, functions.nearest(start))
        if result := _better(problem, end, functions.lowest):
            results.append(result)
        tried, used = tried + 1, used + functions.used
    if not results:
        message = f"No feasible point is found from {tried} starts of {solver}. The problem may still have one."
        return Optimum("not_converged", message, starts=tried)
    best = min(results, key=lambda result: result.value)
    if not agrees_with_evaluate(problem, best.point):
        return TWO_DEFINITIONS
    agreeing = [result for result in results if _agrees(problem, result, best)]
    message = f"Of {tried} starts of {solver}, {len(agreeing)} reached its lowest value, {best.value:.7g}."
    if tried == 1:
        message = f"From the problem's start, {solver} reached {best.value:.7g}."
    if not any(result.converged for result in agreeing):
        message += " The solver stopped before it had converged."
    return Optimum(
        "local",
        f"{message} The problem is not convex, so a lower value may exist.",
        value=best.value,
        violation=max(float(best.point.excesses.max()), 0.0),
        multipliers=_multipliers(problem, best),
        x=best.point.x,
        starts=tried,
        starts_agreeing=len(agreeing),
    )


def _agrees(problem: Problem, result: _Result, best: _Result) -> bool:
    return result.value <= best.value + _AGREEING * max(abs(best.value), problem.objective_scale)


def _better(problem: Problem, end: _Result | None, lowest: Tangents | None) -> _Result | None:
    """Where a start ended, or the lowest point that it met. If their values agree, it has still converged."""
    if lowest is None or (end is not None and end.value <= lowest.values[0]):
        return end
    met = _Result(lowest)
    return end._replace(point=lowest) if end is not None and _agrees(problem, end, met) else met


def _multipliers(problem: Problem, result: _Result) -> dict[int, float]:
    """The solver's own, or at a point where it has none, those that fit the gradients best."""
    if result.multipliers is not None:
        return active_multipliers(result.multipliers, problem.n_equalities)
    fit = kkt_fit(problem, result.point.x)
    return {} if fit is None else active_multipliers(fit[1], problem.n_equalities)


def _feasible_near(problem: Problem, functions: ExactFunctions, x: Vector) -> Tangents | None:
    point = functions.nearest(x)
    repaired = functions.feasible_near(point.x, np.full(problem.n_constraints, problem.constraint_scale))
    return repaired or (point if point.excesses.max() <= _FEASIBLE * problem.constraint_scale else None)


def _slsqp(problem: Problem, functions: ExactFunctions, start: Tangents) -> _Result | None:
    assert isinstance(problem.domain, CompiledSet)
    scales = np.append(problem.objective_scale, np.full(problem.n_constraints, problem.constraint_scale))

    def values(x: Vector) -> Vector:
        try:
            return functions.at(x).values / scales
        except Stop:  # as at the logarithm of 0: a high value makes the search step back
            return np.abs(start.values) / scales + 1e6

    def gradients(x: Vector) -> Matrix:
        return functions.at(x).gradients / scales[:, None]

    accepted = start.x

    def objective_gradient(x: Vector) -> Vector:
        # SLSQP asks for it only at a point that it has accepted. Its callback also gets steps that it will reject.
        nonlocal accepted
        gradient, accepted = gradients(x)[0], x.copy()
        if functions.used >= functions.limit:
            raise Stop("the limit of evaluations is reached")
        return gradient

    parts = problem.domain.describe()
    bounds, faces = as_constraints(parts)
    m = problem.n_equalities
    own = as_slsqp_constraints(lambda x: values(x)[1:], lambda x: gradients(x)[1:], m, problem.n_constraints)
    try:
        found = minimize(
            lambda x: values(x)[0],
            start.x,
            jac=objective_gradient,
            method="SLSQP",
            bounds=bounds,
            constraints=[*own, *faces],
            options={"maxiter": functions.limit, "ftol": 1e-12},
        )
    except Stop:
        point = _feasible_near(problem, functions, accepted)
        return None if point is None else _Result(point)
    if (point := _feasible_near(problem, functions, found.x)) is None:
        return None
    # SciPy lists all equalities first, and so those of the simplices between the problem's two kinds.
    multipliers = np.delete(found.multipliers, slice(m, m + len(parts.simplices)))[: problem.n_constraints]
    # Status 8 is a line search that finds no descent, which is how SLSQP ends when only rounding is left.
    return _Result(point, multipliers * scales[0] / scales[1:], found.status in (0, 8))


def _lagrangian(problem: Problem, functions: ExactFunctions, start: Tangents) -> _Result | None:
    best, previous = None, np.inf
    for point, multipliers in AugmentedLagrangian(functions, start).rounds():
        feasible = _feasible_near(problem, functions, point.x)
        if feasible is None:
            continue
        value = feasible.values[0]
        if best is None or value < best.value:
            best = _Result(feasible, multipliers)
        # It has converged when neither another round nor the step to a feasible point changes the value.
        change = max(abs(value - previous), abs(value - point.values[0]))
        if change <= 1e-11 * max(abs(value), problem.objective_scale):
            return best._replace(converged=True)
        previous = value
    return best
