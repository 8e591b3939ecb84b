"""What is kept of a run as it goes: the clock, the checkpoints, and the decision to stop."""

import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from copy import deepcopy
from typing import Any

import numpy as np

from slpmm.algorithms.algorithm import Algorithm
from slpmm.base.arrays import Matrix, Vector
from slpmm.base.errors import BudgetSpent
from slpmm.kernels.clock import cpu_seconds, process_seconds
from slpmm.problems.equalities import joined_pairs
from slpmm.problems.kkt import kkt_residual
from slpmm.problems.oracle import Oracle, Terms
from slpmm.problems.problem import Problem
from slpmm.recording.tally import (
    DIVERGED,
    DIVERGED_BEYOND,
    DRAWN,
    DUE_DRAWN,
    DUE_EVALUATED,
    DUE_STEPS,
    EVALUATED,
    SNAPSHOT_ROWS,
    STEPS,
    STOP,
    Tally,
)
from slpmm.recording.variance_reduction import Snapshots
from slpmm.results.options import OPTIONS
from slpmm.results.run import KKT, MULTIPLIER, TEST_VALUES, TRACE_COLUMNS

_PENDING_ENTRIES = 2**22  # coordinates of checkpoints held for evaluation in one block: 32 MB
_TAKEN_NAMES = {*TRACE_COLUMNS, MULTIPLIER, *TEST_VALUES, *OPTIONS, "problem", "algorithm", "seed", "error"}


Extras = tuple[Any, Sequence[float]]
"""A step's `multipliers`, which may be None, and its `log`."""


class Recorder:
    """Records one attempt at a run. It stops the method after `horizon` steps, or once `row_limit` rows are spent.

    The `record` checkpoints are evenly spread over the rows if they have a limit, and over the steps if not.
    """

    def __init__(
        self,
        problem: Problem,
        horizon: int,
        record: int,
        row_limit: float = math.inf,
        snapshots: Snapshots | None = None,
        *,
        start: Vector | None = None,
        counts_evaluations: bool = False,
        logs: Sequence[str] = (),
        terms: Terms | None = None,
        paces_itself: bool = False,
        traces_kkt: bool = False,
    ) -> None:
        terms = terms or Terms.unlimited()
        self._settings: dict[str, Any] = {"start": start, "counts_evaluations": counts_evaluations, "logs": logs}
        self._settings |= {"terms": terms, "paces_itself": paces_itself}
        self.terms = deepcopy(terms)
        # A method that paces itself may take more steps than its horizon, but not endless ones that draw no row.
        self._last_step = horizon + int(row_limit) if paces_itself and row_limit < math.inf else horizon
        self.cut_off = False
        """Whether the oracle ended the run between two steps, because its budget was spent."""
        self.horizon, self.row_limit, self.snapshots, self.logs = horizon, row_limit, snapshots, logs
        self.start = self.x = self.x_avg = problem.start if start is None else start
        self.tally = Tally.starting_at(self.start)
        self.latest_extras: Callable[[], Extras] = lambda: (None, ())
        """The engine's loop sets this. It is called only at checkpoints, so that a step pays almost nothing."""
        self.multipliers = np.empty(0)
        self.diverged = ""
        """How the run diverged, or empty if it did not."""
        self.used_exact = False
        self.seconds = self.process_seconds = 0.0
        """The CPU time that the method took in the calling thread, and in all threads."""
        self._problem, self._record, self._counts_evaluations = problem, record, counts_evaluations
        self._after_step: Callable[[], None] | None = None
        self._progress: list[tuple[int, float, float, float]] = []
        self.evaluated: list[float] = []
        """The epochs of rows that had been evaluated at each checkpoint."""
        self._points: list[Vector] = []
        self._logged: list[Sequence[float]] = []
        self._columns = [*TRACE_COLUMNS, MULTIPLIER, *(TEST_VALUES if problem.held_out is not None else ())]
        self._columns += [KKT] * traces_kkt
        self._evaluated = np.empty((0, len(self._columns)))
        self._checkpoint()
        self._schedule_next_call()

    @property
    def steps(self) -> int:
        return int(self.tally.counts[STEPS])

    @property
    def rows(self) -> float:
        """The rows that count towards the budget."""
        return float(self.tally.counts[EVALUATED if self._counts_evaluations else DRAWN])

    def blank_copy(self) -> "Recorder":
        """A new recorder with the same settings."""
        snapshots = self.snapshots and Snapshots(self._problem, self.snapshots.epochs, self.snapshots.rows)
        return Recorder(self._problem, self.horizon, self._record, self.row_limit, snapshots, **self._settings)

    def oracle(self, problem: Problem, seed: int) -> Oracle:
        """An oracle for the Python engine, with this run's snapshots and terms."""
        return Oracle(problem, seed, self.snapshots.pair if self.snapshots else None, self.terms)

    def call_after_every_step(self, function: Callable[[], None]) -> None:
        self._after_step = function
        self._schedule_next_call()

    def resume(self) -> None:
        """Start the clock."""
        self._process_resumed = process_seconds()
        self._resumed = cpu_seconds()

    def checkpoint_or_stop(self) -> None:
        """After a step, take a checkpoint or a snapshot if one is due. Set the tally's `STOP` if the run is over."""
        self.pause()
        counts = self.tally.counts
        if self._after_step:
            self._after_step()
        if counts[DIVERGED]:
            self.diverged = f"at step {self.steps} the point is not finite, or has an entry beyond {DIVERGED_BEYOND:g}"
        elif self.steps >= self._checkpoint_steps or self.rows >= self._checkpoint_rows:
            self._checkpoint()
        counts[STOP] = bool(self.diverged) or self.steps >= self._last_step or self.rows >= self.row_limit
        if self.snapshots and self.rows >= self.snapshots.due and not counts[STOP]:
            self.resume()
            self.snapshots.take(self.tally, self.rows)
            for rows in (self.terms.allowance, self.terms.budget):
                rows -= self.snapshots.rows
            self.pause()
        self._schedule_next_call()
        self.resume()

    @contextmanager
    def running(self) -> Iterator[None]:
        """Time the method's steps. If they end before they are stopped, take a last checkpoint at the latest point."""
        counts = self.tally.counts
        self.resume()
        try:
            yield
        except BudgetSpent as spent:
            self.cut_off = True
            counts[[DRAWN, EVALUATED]] = np.array(spent.args) + counts[SNAPSHOT_ROWS]
        if self.steps == 0 and not self.cut_off:
            raise ValueError("steps() yielded no step.")
        if self.cut_off or (not counts[STOP] and self.steps > self._recorded_steps):
            self.pause()
            self._checkpoint()

    def extras(self) -> tuple[Vector, Vector]:
        """Copies of the latest step's multipliers and log. Each is empty if the step gave none."""
        return self.checked(self.latest_extras())

    def checked(self, extras: Extras) -> tuple[Vector, Vector]:
        """A step's multipliers, one for each of the problem's constraints, and its log, as new vectors."""
        mirrors, taken = self.terms.mirrors(self._problem), _TAKEN_NAMES.union(self._columns)
        multipliers, log = _checked_extras(extras, self._problem.n_constraints + mirrors, self.logs, taken)
        return joined_pairs(multipliers, mirrors) if mirrors and multipliers.size else multipliers, log

    def trace(self) -> tuple[Matrix, list[str]]:
        """A row for each checkpoint that has been evaluated, and the names of the columns."""
        if not any(self._logged):
            return self._evaluated, self._columns
        blank = [math.nan] * len(self.logs)
        logged = np.reshape([log or blank for log in self._logged], (-1, len(blank)))[: len(self._evaluated)]
        return np.hstack([self._evaluated, logged]), [*self._columns, *self.logs]

    def evaluate(self) -> None:
        """Turn the checkpoints that are waiting into rows of the trace, many at a time."""
        progress, points = np.array(self._progress), np.array(self._points)
        self._progress, self._points = [], []
        if not len(points):
            return

        def by_point(objective: Vector, constraint: Vector) -> list[Vector]:
            return [objective[::2], constraint[::2], objective[1::2], constraint[1::2]]

        values = by_point(*self._problem.evaluate(points.copy()))
        finite = np.logical_and.accumulate(np.isfinite(values).all(axis=0))
        residuals = []
        if KKT in self._columns:
            lasts = zip(points[::2], finite, strict=True)
            residuals = [
                np.array([kkt_residual(self._problem, x) if is_finite else None for x, is_finite in lasts], float)
            ]
        in_test = by_point(*self._problem.evaluate_held_out(points)) if self._problem.held_out is not None else []
        rows = np.column_stack((progress[:, :3], *values, progress[:, 3], *in_test, *residuals))
        self._evaluated = np.concatenate((self._evaluated, rows[finite]))
        if not finite.all():
            self.diverged = f"the objective or a constraint is not finite at step {rows[~finite][0, 0]:.0f}"

    def pause(self) -> None:
        self.seconds += cpu_seconds() - self._resumed
        self.process_seconds += process_seconds() - self._process_resumed

    def _checkpoint(self) -> None:
        self._recorded_steps = self.steps
        self.x, self.x_avg = self.tally.x.copy(), self.tally.average()
        multipliers, log = self.extras()
        self.multipliers, norm = multipliers, math.sqrt(multipliers @ multipliers) if multipliers.size else math.nan
        self._progress.append((self.steps, self.tally.counts[DRAWN] / self._problem.epoch_size, self.seconds, norm))
        self.evaluated.append(self.tally.counts[EVALUATED] / self._problem.epoch_size)
        self._logged.append(log.tolist())
        self._points += [self.x, self.x_avg]
        if len(self._points) * self.x.size >= _PENDING_ENTRIES:
            self.evaluate()
        if self.row_limit < math.inf:
            passed = math.floor(self.rows * self._record / self.row_limit + 1e-9)
            self._checkpoint_steps = self._last_step
            self._checkpoint_rows = min(self.row_limit * (passed + 1) / self._record, self.row_limit)
        else:
            count = min(self._record, self.horizon)
            passed = self.steps * count // self.horizon
            self._checkpoint_steps = (self.horizon * (passed + 1) + count - 1) // count  # rounded up
            self._checkpoint_rows = math.inf

    def _schedule_next_call(self) -> None:
        self.tally.counts[DUE_STEPS] = 0 if self._after_step else min(self._checkpoint_steps, self._last_step)
        rows = min(self._checkpoint_rows, self.snapshots.due if self.snapshots else math.inf)
        due = (math.inf, rows) if self._counts_evaluations else (rows, math.inf)
        self.tally.counts[DUE_DRAWN], self.tally.counts[DUE_EVALUATED] = due


def _checked_extras(extras: Extras, n_constraints: int, logs: Sequence[str], taken: set[str]) -> tuple[Vector, Vector]:
    multipliers, log = (np.array(() if given is None else given, float, ndmin=1) for given in extras)
    if extras[0] is not None and multipliers.shape != (n_constraints,):
        raise ValueError(
            f"A step's multipliers must have one entry for each of the {n_constraints} constraints, also for those "
            f"that the step did not see. They have the shape {multipliers.shape}."
        )
    if log.size and log.shape != (len(logs),):
        raise ValueError(
            f"A step's log must hold one number for each name in the method's `logs`, which has {len(logs)}. It has "
            f'the shape {log.shape}. Name the numbers in the class, as in logs = ("step_size", "penalty").'
        )
    for name in logs if log.size else ():
        if name in taken or logs.count(name) > 1:
            raise ValueError(f"The method's `logs` has the name {name!r}, which is already in use. Rename it.")
    return multipliers, log


Loop = Callable[[Problem, Algorithm, int, Recorder], None]
"""An engine's loop. It runs a method on a problem with a seed, and reports the steps to the recorder."""
