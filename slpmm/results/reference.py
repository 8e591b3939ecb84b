"""The objective value that errors are measured from, and what becomes of it when a run ends below it."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Literal, NamedTuple

import numpy as np

from slpmm.base.arrays import Matrix
from slpmm.problems.optimum import Optimum
from slpmm.results.run import Run
from slpmm.results.store import Runs
from slpmm.results.sweep import Configuration, Instance

Kind = Literal["certified", "stated", "infimum", "local", "best_found", "withdrawn", "none"]

_ROUNDING = 1e-6
_STATED_ROUNDING = 5e-3
"""A stated optimum may have been copied with three digits."""
_FEASIBLE = 1e-9
"""The relative violation that rounding may leave at a point that lowers a local value, as at the local solver's own."""


@dataclass(frozen=True)
class Reference:
    """The optimum of an instance or what stands in for it, with the scales that make errors relative."""

    value: float | None
    kind: Kind
    objective_scale: float
    constraint_scale: float

    @property
    def is_optimum(self) -> bool:
        """Whether the value is a true optimum. Only then can a run be said to have solved the problem."""
        return self.kind in ("certified", "stated", "infimum")

    def gap(self, objective: Matrix) -> Matrix:
        """The distance from the reference. Below an optimum it counts too, so that infeasible points gain nothing.

        The best point found, by a run or a local solver, may be far from optimal, so a value below that is no error.
        """
        if self.value is None:
            return np.full_like(objective, np.nan)
        return np.abs(objective - self.value) if self.is_optimum else np.maximum(objective - self.value, 0)

    def error(self, objective: Matrix, constraint: Matrix) -> Matrix:
        return np.fmax(self.gap(objective) / self.objective_scale, np.maximum(constraint, 0) / self.constraint_scale)


def find_reference(instance: Instance, runs: Iterable[Run], tolerance: float, withdrawn: bool) -> Reference:
    """`withdrawn` tells that the instance has no optimum because a run disproved it."""
    optimum, scales = instance.optimum, (instance.objective_scale, instance.constraint_scale)
    if optimum.status == "local":
        return Reference(optimum.value, "local", *scales)
    if optimum.value is not None:
        return Reference(optimum.value, "stated" if optimum.stated else "certified", *scales)
    if optimum.status == "separable":
        return Reference(optimum.lower_bound, "infimum", *scales)
    feasible = [
        run.in_the_set(f"objective{suffix}")
        for run in runs
        for suffix in ("", "_avg")
        if run.in_the_set(f"constraint{suffix}") <= tolerance * instance.constraint_scale
    ]
    if optimum.upper_bound is not None:
        feasible.append(optimum.upper_bound)
    if not feasible or optimum.status == "infeasible":
        return Reference(None, "none", *scales)
    return Reference(min(feasible), "withdrawn" if withdrawn else "best_found", *scales)


class _FinalPoint(NamedTuple):
    objective: float
    violation: float
    algorithm: str
    seed: int


def withdrawn_optimum(
    instance: Instance, configurations: Sequence[Configuration], runs: Runs, tolerance: float
) -> Optimum | None:
    """What is left of the optimum if a run ends below it, as it can on a nonconvex problem. None if no run does."""
    if instance.estimated:
        return None
    optimum = instance.optimum
    points = _final_points(optimum, configurations, runs)
    disproving = [point for point in points if _disproves(point, instance, tolerance)]
    if not disproving:
        return None
    lowest = min(disproving)
    evidence = f"{lowest.algorithm} (seed {lowest.seed}) ended feasible with an objective of {lowest.objective:.7g}"
    cause = "A function is probably not convex, or its gradient is wrong."
    if optimum.stated:
        message = f"The stated optimum is withdrawn: {evidence}, below the stated {optimum.value:.7g}."
    elif optimum.status == "infeasible":
        message = f"The certificate is withdrawn: {evidence}, on a problem that was certified infeasible. {cause}"
    else:
        message = f"The certificate is withdrawn: {evidence}, below the bound of {optimum.lower_bound:.7g}. {cause}"
    feasible = [point.objective for point in disproving if point.violation == 0]
    return Optimum("not_converged", message, upper_bound=min(feasible, default=None), cputime=optimum.cputime)


def lowered_optimum(
    instance: Instance, configurations: Sequence[Configuration], runs: Runs, tolerance: float
) -> Optimum:
    """A `local` optimum after these runs. A feasible run that ends lower takes its place, and the caveat names it.

    An infeasible point never does. The caveat tells of one that lies lower than its slight violation explains.
    """
    optimum = instance.optimum
    if instance.estimated or optimum.value is None:
        return optimum
    points = list(_final_points(optimum, configurations, runs))
    ceiling = optimum.value - _ROUNDING * max(abs(optimum.value), instance.objective_scale)
    feasible = [point for point in points if point.violation <= _FEASIBLE * instance.constraint_scale]
    notes = [optimum.caveat]
    if lowest := min((point for point in feasible if point.objective < ceiling), default=None):
        notes.append(
            f"{lowest.algorithm} (seed {lowest.seed}) ended feasible with an objective of {lowest.objective:.7g}, "
            f"below the local solver's {optimum.value:.7g}, so that run is the reference."
        )
        # The solver's multipliers stay only for the test below, as a guess of what a violation can gain.
        optimum = replace(optimum, value=lowest.objective, violation=lowest.violation, metrics={}, starts_agreeing=0)
    judged = replace(instance, optimum=optimum)
    if doubtful := min((point for point in points if _disproves(point, judged, tolerance)), default=None):
        notes.append(
            f"A lower value probably exists: {doubtful.algorithm} (seed {doubtful.seed}) ended with an objective of "
            f"{doubtful.objective:.7g} and a violation of only {doubtful.violation:.2g}."
        )
    return replace(optimum, caveat=" ".join(notes).strip(), multipliers={} if lowest else optimum.multipliers)


def _final_points(optimum: Optimum, configurations: Sequence[Configuration], runs: Runs) -> Iterator[_FinalPoint]:
    """The final points that lie in the feasible set. A method that forgets to project can end below any optimum."""
    # An older store does not say where a point lies. There, only a bound that rests on an assumption is doubted.
    is_assumed = "if the functions are convex" in optimum.message or "not checked" in optimum.message
    for configuration in configurations:
        for seed in configuration.seeds:
            run = runs.get((configuration.key, seed))
            if run and run.status == "ok" and (is_assumed if run.in_set is None else run.in_set):
                for suffix in ("", "_avg"):
                    violation = max(run.final(f"constraint{suffix}"), 0.0)
                    yield _FinalPoint(run.final(f"objective{suffix}"), violation, configuration.algorithm, seed)


def _disproves(point: _FinalPoint, instance: Instance, tolerance: float) -> bool:
    """By weak duality, a convex problem has f(x) ≥ bound − Σλ · violation(x) at every x of its set."""
    optimum = instance.optimum
    has_multipliers = optimum.status in ("optimal", "local") and optimum.violation is not None
    # Without multipliers, nothing limits what even the slightest violation can gain.
    if point.violation > (tolerance * instance.constraint_scale if has_multipliers else 0):
        return False
    if optimum.status == "infeasible":
        return True
    bound, rounding = (optimum.value, _STATED_ROUNDING) if optimum.stated else (optimum.lower_bound, _ROUNDING)
    if optimum.status == "local":
        bound = optimum.value
    if bound is None:
        return False
    gain = 2 * sum(map(abs, optimum.multipliers.values())) * point.violation  # twice, as the multipliers are not exact
    return point.objective < bound - gain - rounding * max(abs(bound), instance.objective_scale)
