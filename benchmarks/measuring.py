"""What the benchmark scripts share."""

import os
import shutil
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path
from types import SimpleNamespace

import psutil

from slpmm import load_problem
from slpmm.base.errors import MissingDataError
from slpmm.recording.machine import environment
from slpmm.runners.planning.overrides import read_grid
from slpmm.runners.planning.targets import build

ROOT = Path(__file__).parents[1]
RELEASE = "f954a90"


def released_source(scratch):
    """A folder with the package as it was in the third release, from this clone's history."""
    subprocess.run(["git", "archive", "--output", scratch / "release.zip", RELEASE, "slpmm"], cwd=ROOT, check=True)
    shutil.unpack_archive(scratch / "release.zip", scratch / "release")
    return scratch / "release"


def markdown(header, rows):
    lines = [header, ["---"] * len(header), *rows]
    return "\n".join(f"| {' | '.join(map(str, line))} |" for line in lines)


def show(title, header, rows):
    print(f"\n{title}\n\n{markdown(header, rows)}", flush=True)


def show_machine():
    print(", ".join(f"{name} {value}" for name, value in environment().items()), f"({os.cpu_count()} cores)")


def cpu_seconds(function, *arguments):
    started = time.thread_time()
    function(*arguments)
    return time.thread_time() - started


def problems_at_hand(*names):
    for name in names:
        try:
            yield load_problem(name)
        except MissingDataError:
            print(f"{name} is left out: its data is not present.", file=sys.stderr)


def paper_settings(problem, algorithm):
    """The method as the paper sets it up for this problem, and its number of steps."""
    (asked_for,) = read_grid([f"problem={problem}", f"algorithm={algorithm}"]).combinations()
    return build("algorithm", algorithm, asked_for.algorithm_config)[0], asked_for.options.iterations


def command(*words, watch=False):
    """Run `slpmm`: its wall-clock seconds and, with `watch`, its peak MB alone and with its workers.

    Memory that processes share counts once, in proportional shares.
    """
    started, alone, together = time.perf_counter(), 0, 0
    silent = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    process = psutil.Popen([sys.executable, "-m", "slpmm", *map(str, words)], **silent)
    while watch and process.poll() is None:
        with suppress(psutil.Error):
            family = [each.memory_full_info() for each in (process, *process.children(recursive=True))]
            alone = max(alone, family[0].rss)
            together = max(together, sum(getattr(each, "pss", each.rss) for each in family))
        time.sleep(0.25)
    code = process.wait()
    if code != 0:
        raise RuntimeError(f"slpmm {' '.join(map(str, words))} exited with {code}")
    return SimpleNamespace(seconds=time.perf_counter() - started, alone=alone / 2**20, together=together / 2**20)
