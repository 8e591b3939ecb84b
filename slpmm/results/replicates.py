"""The runs of one configuration, a seed each, with their errors and costs."""

from collections import Counter
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from slpmm.base.arrays import Matrix, Vector
from slpmm.results.naming import labelled
from slpmm.results.reference import Reference
from slpmm.results.run import STATUSES, Run
from slpmm.results.statistics import FEWEST_SEEDS, compare_errors, mean_interval
from slpmm.results.sweep import Configuration

POINTS = {"last": "", "averaged": "_avg"}
"""The two outputs of a run, each with the suffix of its columns."""
EVALUATED = "epochs evaluated"
"""An axis of the curves, besides the columns `epoch` and `cputime`."""
_OVERSPENT = 1.1
_NEGLIGIBLE_DISTANCE = 1e-6  # an inner solver leaves its point this far outside the set


@dataclass(frozen=True, eq=False)
class Replicates:
    """A configuration with those of its runs that exist."""

    configuration: Configuration
    runs: dict[int, Run]
    settings: dict[str, Any]
    """The value of each swept key that applies."""
    variant: dict[str, Any]
    """What sets it apart from the same method's other configurations on this instance."""
    reference: Reference
    tolerance: float

    def at(self, point: str) -> "Replicates":
        """The same runs, all judged at this point."""
        return replace(self, configuration=replace(self.configuration, point=point))

    @property
    def name(self) -> str:
        return str(self.configuration.look.get("label", self.configuration.algorithm))

    @property
    def label(self) -> str:
        return labelled(self.name, self.variant)

    @cached_property
    def counts(self) -> dict[str, int]:
        by_status = Counter(run.status for run in self.runs.values())
        missing = len(self.configuration.seeds) - len(self.runs)
        return {status: by_status[status] for status in STATUSES} | {"missing": missing}

    @cached_property
    def ok(self) -> list[Run]:
        return [run for run in self.runs.values() if run.status == "ok"]

    @property
    def complete(self) -> bool:
        return len(self.ok) == len(self.configuration.seeds)

    def values(self, name: str) -> Vector:
        """A final value, or an entry of `Run.metrics`, for each run that is ok."""
        return np.array([run.final(name) for run in self.ok], float)

    def curves(self, column: str) -> Matrix:
        """A row for each run that is ok, and a column a checkpoint. A run that stopped early keeps its last value."""
        result = np.empty((len(self.ok), max((len(run.trace) for run in self.ok), default=1)))
        for row, run in zip(result, self.ok, strict=True):
            curve = self._evaluated(run) if column == EVALUATED else run.curve(column)
            row[:] = curve[-1]
            row[: len(curve)] = curve
        return result

    def _evaluated(self, run: Run) -> Vector:
        """For a run that did not record them, the evaluations at its checkpoints are estimated from their total."""
        if run.evaluated.size:
            return run.evaluated
        if len(run.trace) == self.configuration.config["record"] + 1:  # so they are evenly spread over the budget
            return np.linspace(0, run.evaluations, len(run.trace))
        return run.curve("epoch") * run.evaluations / (run.final("epoch") or 1.0)

    def aligned(self, axis: str, values: Matrix) -> tuple[Vector, Matrix]:
        """`values`, laid out as `curves` are, read at the same epochs or cputimes for every run.

        Between checkpoints values are interpolated. Epochs reach to the end of the longest run. Times end with the
        quickest run: they differ by chance, and holding a finished run's last value would draw a false step.
        """
        positions = self.curves(axis)
        if (positions == positions[0]).all():
            return positions[0], values
        ends = positions[:, -1]
        common = positions[ends.argmin() if axis == "cputime" else ends.argmax()]
        return common, np.array([np.interp(common, xs, ys) for xs, ys in zip(positions, values, strict=True)])

    def mean_curve(self, axis: str, values: Matrix) -> tuple[Vector, Vector, Vector]:
        """The positions of `aligned`, the mean over seeds at each, and the half-width of its interval."""
        positions, rows = self.aligned(axis, values)
        return positions, *mean_interval(rows)

    def history(self, point: str) -> Matrix:
        """The error of each run that is ok, at each checkpoint."""
        errors = self.reference.error(*(self.curves(name + POINTS[point]) for name in ("objective", "constraint")))
        for row, run, final in zip(errors, self.ok, self._final_errors[point], strict=True):
            row[len(run.trace) - 1 :] = final
        return errors

    @cached_property
    def _final_errors(self) -> dict[str, Vector]:
        """At each point, the final error of each run that is ok.

        A point outside the feasible set gains nothing by that: its error is at least that of the nearest point of the
        set, and at least its distance from there.
        """
        errors = {}
        for point, suffix in POINTS.items():
            names = f"objective{suffix}", f"constraint{suffix}"
            own = self.reference.error(*map(self.values, names))
            nearest = self.reference.error(*(np.array([run.in_the_set(name) for run in self.ok]) for name in names))
            distances = [run.outside.get(f"distance{suffix}", 0.0) for run in self.ok]
            errors[point] = np.fmax(np.fmax(own, nearest), distances)
        return errors

    @property
    def runs_outside(self) -> int:
        """How many runs have a final point outside the feasible set. Before store format 4, however slightly."""
        distances = ([run.outside.get(f"distance{suffix}", 0.0) for suffix in POINTS.values()] for run in self.ok)
        return sum(
            run.in_set is False and not (run.outside and max(both) <= _NEGLIGIBLE_DISTANCE)
            for run, both in zip(self.ok, distances, strict=True)
        )

    @cached_property
    def point(self) -> str:
        """Where all its runs are judged: at the point that tuning fixed, or else at the better over all seeds."""
        return self.configuration.point or min(POINTS, key=lambda point: self._final_errors[point].sum())

    @cached_property
    def _other_point_errors(self) -> Vector | None:
        """The errors at the other point, if the reported seeds chose the point and did not choose it clearly."""
        if self.configuration.point or len(self.ok) < 2 or not np.isfinite(self.error):
            return None
        (other,) = (errors for point, errors in self._final_errors.items() if point != self.point)
        if len(other) < FEWEST_SEEDS:  # too few for the test, so the paired interval decides
            lag, half = mean_interval(other - self.errors)
            return other if lag < half else None
        return None if np.array_equal(other, self.errors) or compare_errors(other, self.errors).clear else other

    @property
    def contending_errors(self) -> Matrix:
        """`errors`, and as a second row those at the other point if their mean lies within the error's interval."""
        other = self._other_point_errors
        is_close = other is not None and other.mean() <= self.error_interval[1]
        return np.array([self.errors, other] if is_close else [self.errors])

    def judged(self, name: str, after: str = "") -> Vector:
        """`values` at the point where the runs are judged. `after` is `_test` for the held-out rows."""
        return self.values(name + POINTS[self.point] + after)

    def _by_seed(self, values: Vector) -> Vector:
        result = np.full(len(self.runs), np.inf)
        result[[run.status == "ok" for run in self.runs.values()]] = values
        return result

    @cached_property
    def errors(self) -> Vector:
        """An entry a seed, infinite for a run that is not ok."""
        return self._by_seed(self._final_errors[self.point])

    @property
    def error(self) -> float:
        return float(self.errors.mean()) if self.runs else np.inf

    @property
    def error_interval(self) -> tuple[float, float]:
        """The ends of the mean error's 95% interval; NaN with one seed, or with a run that is not ok."""
        choices = 1 if self._other_point_errors is None else 2
        half = float(mean_interval(self.errors, choices)[1]) if np.isfinite(self.error) else np.nan
        return float(np.maximum(self.error - half, 0)), self.error + half

    @property
    def gap(self) -> float:
        return mean(self.reference.gap(self.judged("objective")))

    @property
    def violation(self) -> float:
        return mean(np.maximum(self.judged("constraint"), 0))

    @cached_property
    def arrivals(self) -> dict[str, Vector]:
        """The `epoch` and the `cputime` from which each seed stays within tolerance; infinite if it does not."""
        history = self.history(self.point)
        stays = np.logical_and.accumulate(history[:, ::-1] <= self.tolerance, axis=1)[:, ::-1]
        stays[:, 0] = False  # the start may lie outside C
        stays &= self.reference.is_optimum
        return {
            axis: self._by_seed(np.where(stays, self.curves(axis), np.inf).min(axis=1)) for axis in ("epoch", "cputime")
        }

    @property
    def solved(self) -> int:
        return int(np.isfinite(self.arrivals["epoch"]).sum())

    def to_target(self, axis: str) -> float:
        """The median arrival. Runs that never arrive count, so this is infinite unless more than half do."""
        return float(np.median(self.arrivals[axis])) if self.runs else np.inf

    @property
    def epochs(self) -> float:
        return mean(self.values("epoch"))

    @property
    def offered(self) -> float:
        """The epochs that it could have drawn, had it declined no batch."""
        return float(np.fmax(self.epochs, mean([run.offered for run in self.ok])))

    @property
    def evaluations(self) -> float:
        return mean([run.evaluations for run in self.ok])

    @property
    def cputime(self) -> float:
        return mean(self.values("cputime"))

    @property
    def budget_spent(self) -> float:
        """What it spent, as a multiple of its budget.

        Times vary with the machine's load, so they count only if no fewer steps could have been taken.
        """
        budget = self.configuration.budget
        if budget.counts_rows:
            return (self.evaluations if budget.counts_evaluations else self.epochs) / budget.amount
        return self.cputime / budget.amount if self.configuration.horizon == 1 else 1.0

    @property
    def overspent(self) -> bool:
        return self.budget_spent > _OVERSPENT + 1e-9

    @property
    def engines(self) -> set[str]:
        return {run.engine for run in self.ok}

    @property
    def uses_exact(self) -> bool:
        return self.configuration.uses_exact or any(run.used_exact for run in self.runs.values())


def mean(values: Vector | list[float]) -> float:
    return float(np.mean(values)) if len(values) else np.nan
