"""The optimum of a convex problem with exact functions, between a feasible point and a Lagrangian bound."""

from dataclasses import dataclass, field, replace
from itertools import chain

import numpy as np

from slpmm.base.arrays import Vector
from slpmm.problems.general.bounds import ExactFunctions, Stop, Tangents
from slpmm.problems.general.lagrangian import AugmentedLagrangian
from slpmm.problems.general.premises import below_tangents, faults
from slpmm.problems.optimum import Optimum, Status, active_multipliers
from slpmm.problems.problem import Problem

# Gaps, relative to the objective's size: where the solver stops, and the most that it calls optimal.
SOUGHT, ACCEPTED = 1e-9, 1e-6

TWO_DEFINITIONS = Optimum(
    "unavailable", "The problem's evaluate gives other values than its objective and constraints. Make them agree."
)


@dataclass
class _Evidence:
    """The best that the rounds so far have proved."""

    start: Tangents
    floor: float
    anchor: Tangents
    """The point whose tangents gave `lower`, or the proof of infeasibility."""
    feasible: Tangents | None = None
    lower: float = -np.inf
    multipliers: Vector = field(default_factory=lambda: np.empty(0))
    least_violation: float = 0.0
    """If it is positive, the problem is infeasible, and `multipliers` are the weights that prove it."""

    @property
    def upper(self) -> float:
        return np.inf if self.feasible is None else float(self.feasible.values[0])

    def closes(self, tolerance: float) -> bool:
        size = max(abs(self.upper), min(abs(self.upper - self.start.values[0]), self.floor), 1e-6 * self.floor)
        return self.feasible is not None and abs(self.upper - self.lower) <= tolerance * size


@np.errstate(all="ignore")
def solve(problem: Problem, *, evaluations: int, convex: bool = False) -> Optimum:
    """Solve the problem within about that many exact `evaluations`.

    Unless the problem is known to be `convex`, further evaluations try its subgradients and its convexity before a
    bound is given, and the message says that the bound assumes convexity.
    """
    functions, domain = ExactFunctions(problem, evaluations), problem.domain
    try:
        start = functions.nearest(problem.start)
    except Stop:
        return Optimum("not_converged", "A function is not finite at the start.")
    if not (convex or agrees_with_evaluate(problem, start)):
        return TWO_DEFINITIONS
    evidence, method = _Evidence(start, problem.objective_scale, start), AugmentedLagrangian(functions, start)
    sought = SOUGHT if evaluations >= 2000 else ACCEPTED  # few evaluations are allowed where each costs much
    reason, latest, fault = "the bounds do not meet; a kink at the optimum can cause that", start, ""
    try:
        for point, multipliers in method.rounds():
            if not convex and (fault := next(chain(below_tangents(point, start), below_tangents(point, latest)), "")):
                break
            latest = point
            if evidence.feasible is None and multipliers.any():
                weights = multipliers / np.abs(multipliers).sum()
                if (least := point.lowest(np.append(0, weights), domain)) > 0:
                    evidence.anchor, evidence.least_violation, evidence.multipliers = point, least, weights
                    break
            if (lower := point.lowest(np.append(1, multipliers), domain)) > evidence.lower:
                evidence.anchor, evidence.lower, evidence.multipliers = point, lower, multipliers
            feasible = functions.feasible_near(point.x, method.units[1:])
            if feasible is not None and feasible.values[0] < evidence.upper:
                evidence.feasible = feasible
            if evidence.closes(sought):
                break
        if not domain.bounded:
            reason = "a lower bound needs a bounded set with a linear minimiser"
        elif functions.used >= evaluations:
            reason = f"the limit of {evaluations:,} exact evaluations is reached"
    except Stop as stop:
        reason = str(stop)
    if not (convex or agrees_with_evaluate(problem, evidence.feasible or latest)):
        return TWO_DEFINITIONS
    if domain.bounded and not convex:
        fault = next(faults(problem, evidence.anchor, evaluations // 4), fault)
    otherwise: Status = "not_converged" if domain.bounded else "unavailable"
    if not fault:
        return _conclude(evidence, otherwise, reason, assumes=not convex)
    unproved = replace(evidence, lower=-np.inf, least_violation=0.0)
    # The methods run on the same functions, so this must reach the verdict.
    return replace(_conclude(unproved, otherwise, fault, assumes=True), caveat=f"Nothing is certified: {fault}.")


def agrees_with_evaluate(problem: Problem, point: Tangents) -> bool:
    """Whether `evaluate`, which judges runs, gives the values that are solved for. A subclass may change only one."""
    reported = np.ravel(problem.evaluate(point.x[None].copy()))
    solved = np.array([point.values[0], point.excesses.max()])
    sizes = np.abs(solved) + np.array([problem.objective_scale, problem.constraint_scale])
    return bool(np.all(np.abs(reported - solved) <= ACCEPTED * sizes))


def _conclude(evidence: _Evidence, otherwise: Status, reason: str, assumes: bool) -> Optimum:
    lower, upper, point = evidence.lower, evidence.upper, evidence.feasible
    proviso = " This holds if the functions are convex." if assumes else ""
    if (least := evidence.least_violation) > 0:
        return Optimum(
            "infeasible",
            f"At every point of the set, some constraint is violated by {least:.3g} or more.{proviso}",
            multipliers=active_multipliers(evidence.multipliers, evidence.start.equalities),
            assumes_convexity=assumes,
        )
    if point is not None and evidence.closes(ACCEPTED):
        return Optimum(
            "optimal",
            f"A feasible point and the Lagrangian's tangent leave a gap of {max(upper - lower, 0):.1e}.{proviso}",
            value=upper,
            lower_bound=min(lower, upper),
            gap=max(upper - lower, 0.0),
            violation=max(float(point.excesses.max()), 0.0),
            multipliers=active_multipliers(evidence.multipliers, evidence.start.equalities),
            x=point.x,
            assumes_convexity=assumes,
        )
    if lower > upper:
        lower, reason = -np.inf, "the bounds cross, so a function is not convex or its subgradient is wrong"
    known = [f"Not certified: {reason}."]
    known.append("No feasible point is found." if point is None else f"A feasible point has the objective {upper:.8g}.")
    if lower > -np.inf:
        known.append(f"The optimum is at least {lower:.8g}.{proviso}")
    return Optimum(
        otherwise,
        " ".join(known),
        lower_bound=lower if lower > -np.inf else None,
        upper_bound=None if point is None else upper,
        gap=upper - lower if upper - lower < np.inf else None,
        x=None if point is None else point.x,
        assumes_convexity=assumes and lower > -np.inf,
    )
