from dataclasses import dataclass

import numpy as np
import pytest
from threadpoolctl import threadpool_info

from slpmm import QCQP, Step
from slpmm.recording import recorder
from slpmm.results.options import Options
from slpmm.runners.running.driver import run_once
from slpmm.runners.spec import RunSpec

PROBLEM = QCQP(dimension=2)


def drive(problem, method, seed, iterations, record):
    return run_once(RunSpec(problem, method, Options(iterations=iterations, record=record, engine="python")), seed)


@dataclass(frozen=True)
class Scripted:
    """Yields the given values in one array that it overwrites, as a user's method may."""

    values: tuple

    def steps(self, oracle, x, horizon):
        for value in self.values:
            x[:] = value() if callable(value) else value
            yield Step(x)


def test_checkpoints_are_even_and_end_at_the_last_step():
    def checkpoints(horizon, record):
        return drive(PROBLEM, Scripted((1,) * horizon), 0, horizon, record).trace[1:, 0].tolist()

    assert checkpoints(3000, 300) == list(range(10, 3001, 10))
    assert checkpoints(10, 3) == [4, 7, 10]
    assert checkpoints(3, 300) == [1, 2, 3]


def test_the_average_leaves_out_the_start_and_survives_updates_in_place():
    run = drive(PROBLEM, Scripted((1, 2, 6, 99)), 0, 3, 300)
    constant = PROBLEM.constants[0]
    assert (run.x.tolist(), run.x_avg.tolist()) == ([6, 6], [3, 3])
    assert run.trace[:, 0].tolist() == [0, 1, 2, 3]
    assert run.trace[:, 3] - constant == pytest.approx([1, 1, 4, 36])
    assert run.trace[:, 5] - constant == pytest.approx([1, 1, 2.25, 9])
    assert PROBLEM.start.tolist() == [1, 1]


def test_a_method_that_stops_early_ends_with_a_checkpoint():
    assert drive(PROBLEM, Scripted((1,) * 7), 0, 20, 4).trace[:, 0].tolist() == [0, 5, 7]


@pytest.mark.parametrize("bad", [np.nan, np.inf, 1e20])
def test_divergence_between_checkpoints_is_seen_and_the_trace_before_it_is_kept(bad):
    run = drive(PROBLEM, Scripted((1, 1, bad, 1)), 0, 4, 2)
    assert (run.status, run.trace[:, 0].tolist(), run.x.size) == ("diverged", [0, 2], 0)
    assert "step 3" in run.reason


def test_an_exception_is_recorded_with_its_traceback():
    run = drive(PROBLEM, Scripted((1, lambda: 1 / 0)), 0, 4, 4)
    assert (run.status, run.reason, len(run.trace)) == ("failed", "ZeroDivisionError: division by zero", 2)
    assert "1 / 0" in run.traceback


def test_an_interrupt_that_a_kernel_wrapped_is_still_an_interrupt():
    def wrapped():
        raise SystemError("returned a result with an exception set") from KeyboardInterrupt()

    with pytest.raises(KeyboardInterrupt):
        drive(PROBLEM, Scripted((wrapped,)), 0, 1, 1)


def test_the_clock_runs_for_the_method_and_stops_for_evaluation(monkeypatch):
    now = [0.0]

    def spend(seconds):
        now[0] += seconds
        return 1.0

    problem = QCQP(dimension=2)
    problem.evaluate = lambda points: (spend(1000), PROBLEM.evaluate(points))[1]
    monkeypatch.setattr(recorder, "cpu_seconds", lambda: now[0])
    monkeypatch.setattr(recorder, "_PENDING_ENTRIES", 1)
    assert drive(problem, Scripted((lambda: spend(1),) * 4), 0, 4, 2).trace[:, 2].tolist() == [0, 2, 4]


def test_a_run_has_one_blas_thread_and_gives_the_others_back():
    def threads():
        return max(library["num_threads"] for library in threadpool_info())

    before = threads()
    assert drive(PROBLEM, Scripted((threads,)), 0, 1, 1).x[0] == 1
    assert threads() == before
