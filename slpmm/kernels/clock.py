"""The clock that times runs and solvers. It stands still while a kernel is compiled or loaded."""

import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager


def finest_clock() -> Callable[[], float]:
    """The thread's CPU time, or elapsed time where that ticks too slowly to time a run.

    On Windows it ticks every 15.6 ms, whatever `time.get_clock_info` claims, so the tick is measured.
    """
    for _ in range(3):
        before = time.thread_time()
        while (now := time.thread_time()) == before:
            pass
        if now - before < 5e-4:
            return time.thread_time
    return time.perf_counter


_read = finest_clock()
IS_ELAPSED_TIME = _read is time.perf_counter


class _Skipped(threading.local):
    seconds = 0.0


_skipped = _Skipped()


def cpu_seconds() -> float:
    """The time of the calling thread."""
    return _read() - _skipped.seconds


def process_seconds() -> float:
    """The time of all threads."""
    return time.process_time() - _skipped.seconds


@contextmanager
def stopped() -> Iterator[None]:
    before = cpu_seconds()
    try:
        yield
    finally:
        _skipped.seconds = _read() - before
