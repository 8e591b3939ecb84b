"""The check that a user's method gives the same run compiled as in Python.

numba does not copy NumPy in every detail, and a list of the differences would never be complete. So both engines do
one whole run side by side, and their points are compared after every step.
"""

import copy
import sys
from collections.abc import Callable
from contextlib import suppress
from itertools import islice
from types import FrameType
from typing import Any

import numpy as np

from slpmm.algorithms.algorithm import Algorithm, Step, fresh_copy
from slpmm.base.arrays import Vector
from slpmm.base.errors import BudgetSpent, DivergenceError
from slpmm.problems.problem import Problem
from slpmm.recording.recorder import Loop, Recorder
from slpmm.recording.tally import DIVERGED, DRAWN, EVALUATED, SNAPSHOT_ROWS, STOP, WEIGHT, Tally, add_step

# A gap is the largest difference between the entries of two points, divided by the largest entry so far.
_RESET_FROM = 1e-12  # above this gap, Python is given the other run's point
_JUMP_FROM, _JUMP_FACTOR = 1e-9, 1000  # a gap above the first, and this many times any earlier one, is a disagreement
_APART = 1e-6  # above this gap, the runs are no longer compared


class DisagreementError(Exception):
    """The two engines reach different points. `lines` are the method's lines that first ran in that step."""

    def __init__(self, step: int) -> None:
        super().__init__(f"at step {step:,} it reaches another point than in Python")
        self.step, self.lines = step, list[tuple[str, int]]()


class PythonError(Exception):
    """The method raised an error in Python, which is given as `__cause__`."""


def beside_python(compiled: Loop, python: Loop, files: set[str]) -> Loop:
    """A loop that runs `compiled`, and raises one of the two errors above unless `python` does the same.

    `files` are those that hold the method's code.
    """

    def run(problem: Problem, method: Algorithm, seed: int, recorder: Recorder) -> None:
        control = recorder.blank_copy()
        follower = _Follower(problem, fresh_copy(method), seed, recorder)
        try:
            follower.follow(compiled, problem, method)
            if follower.apart_at and not _is_chaotic(python, problem, method, seed, control):
                raise DisagreementError(follower.apart_at)
        except DisagreementError as error:
            error.lines = _lines_first_run(error.step, files, problem, fresh_copy(method), seed, recorder)
            raise

    return run


class _Follower:
    """Runs the method in Python, one step after each step of another run (the leader), and compares the two."""

    def __init__(self, problem: Problem, method: Algorithm, seed: int, leader: Recorder) -> None:
        self.apart_at = 0
        """The step at which small differences had added up to too much to compare the runs, or 0."""
        self._leader, self._seed = leader, seed
        self._oracle = leader.oracle(problem, seed)
        self._steps = method.steps(self._oracle, leader.start.copy(), leader.horizon)
        self._tally = Tally.starting_at(leader.start)
        self._largest_entry = float(np.abs(leader.start).max())
        self._extras = np.empty(0), np.empty(0)
        # A logged number may be nothing but rounding, so that its own size is no measure for it.
        self._largest_multiplier, self._largest_logged = 1e-3, np.full(len(leader.logs), 1e-3)
        self._largest_gap = 0.0
        self._diverged = False

    def follow(self, loop: Loop, problem: Problem, method: Algorithm) -> None:
        leader = self._leader
        leader.call_after_every_step(self._compare)
        try:
            loop(problem, fresh_copy(method), self._seed, leader)
        except DivergenceError as error:
            leader.diverged = str(error)
        except (DisagreementError, PythonError):
            raise
        except Exception:
            self._next_step()  # if Python raises here too, its error is the one to report
            raise
        if leader.tally.counts[STOP] or self.apart_at:
            return
        # A method that ended or diverged between two steps must do the same in Python.
        if self._next_step() is not None or self._diverged != bool(leader.diverged):
            raise DisagreementError(leader.steps + 1)

    def _next_step(self) -> Step | None:
        try:
            step = next(self._steps)
            add_step(self._tally, step, self._oracle)
            self._extras = self._leader.checked((step.multipliers, step.log))
        except (StopIteration, BudgetSpent):
            return None
        except DivergenceError:
            self._diverged = True
            return None
        except (Exception, SystemExit) as error:
            raise PythonError from error
        return step

    def _compare(self) -> None:
        step = self._next_step()
        if self.apart_at:  # Python goes on all the same, since it may yet raise
            return
        gap = np.inf if step is None else self._gap()
        if not gap <= max(_JUMP_FROM, _JUMP_FACTOR * self._largest_gap):
            raise DisagreementError(self._leader.steps)
        self._largest_gap = max(self._largest_gap, gap)
        if gap > _APART:
            self.apart_at = self._leader.steps
        elif gap > _RESET_FROM and step is not None:
            # Most methods go on from the very array that they yield. Giving it the leader's entries keeps rounding
            # from growing, so that even a chaotic run can be compared to its end.
            with suppress(TypeError, ValueError):
                step.x[:] = self._leader.tally.x

    def _gap(self) -> float:
        python, leader = self._tally, self._leader.tally
        rows = leader.counts[[DRAWN, EVALUATED]] - leader.counts[SNAPSHOT_ROWS]
        if (rows != python.counts[[DRAWN, EVALUATED]]).any() or python.counts[DIVERGED] != leader.counts[DIVERGED]:
            return np.inf
        if python.counts[DIVERGED]:
            return 0.0
        size = self._largest_entry = max(self._largest_entry, np.abs(python.x).max(), 1e-300)
        weight = max(abs(python.counts[WEIGHT]), 1e-300)
        gaps = (
            np.abs(python.x - leader.x).max() / size,
            np.abs(python.total - leader.total).max() / weight / size,
            abs(python.counts[WEIGHT] - leader.counts[WEIGHT]) / weight,
            self._gap_in_extras(),
        )
        return float(np.max(gaps))

    def _gap_in_extras(self) -> float:
        (multipliers, log), (other_multipliers, other_log) = self._extras, self._leader.extras()
        if multipliers.size != other_multipliers.size or log.size != other_log.size:
            return np.inf
        self._largest_multiplier = _finite_sizes(multipliers).max(initial=self._largest_multiplier)
        gap = _differences(multipliers, other_multipliers).max(initial=0) / self._largest_multiplier
        if log.size:
            self._largest_logged = np.maximum(self._largest_logged, _finite_sizes(log))
            gap = max(gap, (_differences(log, other_log) / self._largest_logged).max())
        return float(gap)


def _finite_sizes(values: Vector) -> Vector:
    return np.where(np.isfinite(values), np.abs(values), 0)


def _differences(first: Vector, second: Vector) -> Vector:
    """Two NaNs, or two equal infinities, do not differ. A NaN differs infinitely from anything else."""
    same = (first == second) | (np.isnan(first) & np.isnan(second))
    return np.where(same, 0, np.where(np.isfinite(first) & np.isfinite(second), np.abs(first - second), np.inf))


def _is_chaotic(python: Loop, problem: Problem, method: Algorithm, seed: int, recorder: Recorder) -> bool:
    """Whether two runs in Python drift apart too, when the problem's outputs differ only by rounding."""

    def rounded(function: Callable[..., tuple[Any, Vector]]) -> Callable[..., tuple[Any, Vector]]:
        return lambda *arguments: tuple(part * (1 + 1e-14) for part in function(*arguments))

    changed = copy.copy(problem)
    vars(changed).update(objective=rounded(problem.objective), constraints=rounded(problem.constraints))
    follower = _Follower(problem, fresh_copy(method), seed, recorder)
    try:
        follower.follow(python, changed, method)
    except DisagreementError:
        return True
    return follower.apart_at > 0


def _lines_first_run(
    step: int, files: set[str], problem: Problem, method: Algorithm, seed: int, recorder: Recorder
) -> list[tuple[str, int]]:
    """The lines of these files that Python runs in this step and in no earlier one."""
    seen: dict[tuple[str, int], None] = {}

    def note(frame: FrameType, event: str, _: object) -> Any:
        if frame.f_code.co_filename not in files:
            return None
        if event == "line":
            seen[frame.f_code.co_filename, frame.f_lineno] = None
        return note

    steps = method.steps(recorder.blank_copy().oracle(problem, seed), recorder.start.copy(), recorder.horizon)
    debugger, earlier = sys.gettrace(), None
    sys.settrace(note)
    try:
        with suppress(Exception, BudgetSpent):
            for _ in islice(steps, step - 1):
                pass
            earlier = len(seen)
            next(steps)
    finally:
        sys.settrace(debugger)
    return [] if earlier is None else list(seen)[earlier:]
