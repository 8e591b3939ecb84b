"""What is reported of Windows and macOS, simulated."""

import os
import sys
import time
from itertools import count
from pathlib import Path

import pytest

from slpmm.base import startup
from slpmm.base.files import replacing
from slpmm.kernels.clock import finest_clock


@pytest.mark.parametrize(("tick", "chosen"), [(0.0156, "perf_counter"), (1e-6, "thread_time")])
def test_a_thread_clock_that_ticks_slowly_is_not_used(monkeypatch, tick, chosen):
    calls = count()
    monkeypatch.setattr(time, "thread_time", lambda: next(calls) // 50 * tick)
    assert finest_clock() is getattr(time, chosen)


@pytest.mark.parametrize(("system", "threads"), [("darwin", "1"), ("linux", None)])
def test_accelerate_is_held_to_one_thread(monkeypatch, system, threads):
    monkeypatch.setattr(os, "environ", {})
    monkeypatch.setattr(sys, "platform", system)
    startup.begin()
    assert os.environ.get("VECLIB_MAXIMUM_THREADS") == threads


@pytest.mark.parametrize("refusals", [2, 99])
def test_a_file_that_another_program_holds_is_waited_for_and_then_named(tmp_path, monkeypatch, refusals):
    path, attempts, replace = tmp_path / "runs.csv", count(), Path.replace
    path.write_text("old")

    def held(scratch, target):
        if next(attempts) < refusals:
            raise PermissionError(13, "Access is denied")
        return replace(scratch, target)

    def write():
        with replacing(path) as scratch:
            scratch.write_text("new")

    monkeypatch.setattr(Path, "replace", held)
    monkeypatch.setattr(time, "sleep", lambda _: None)
    if refusals == 2:
        write()
    else:
        with pytest.raises(PermissionError, match=r"such as Excel, close it: .*runs\.csv"):
            write()
    assert (list(tmp_path.iterdir()), path.read_text()) == ([path], "new" if refusals == 2 else "old")
