"""Wall-clock times of whole commands: the demo beside the third release's, start-up, and each figure beside a baseline
that evaluates every iterate. `commands.py demo` times the demo alone.
"""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import baseline
from measuring import ROOT, command, cpu_seconds, paper_settings, problems_at_hand, released_source, show, show_machine

from slpmm.recording.machine import one_thread

SEEDS = 10
DEMO_TURNS = 2
FIGURES = {
    "figure2": (["cina"], ["slpmm", "csa", "psg", "ynw", "aprid"]),
    "figure3": (["mnist"], ["slpmm", "csa", "psg", "ynw", "aprid"]),
    "figure4": (["qcqp"], ["slpmm", "psg", "ynw", "aprid"]),
    "figure5": (["dax", "dowjones", "sp100"], ["slpmm", "psg", "ynw", "aprid"]),
}


def baseline_seconds(problem, algorithms):
    """One seed of each method and 100 evaluations are timed, and scaled up: the whole would take an hour on MNIST.

    The baseline is charged nothing for loading, drawing or PALEM.
    """
    family, total = baseline.family_of(problem), 0.0
    for name in algorithms:
        method, horizon = paper_settings(problem.name, name)
        total += cpu_seconds(baseline.run, family, name, method, horizon)
        x = baseline.run(family, name, method, 100)
        total += horizon * sum(cpu_seconds(family.evaluate, x) for _ in range(100)) / 100
    return SEEDS * total


def make_seconds(target, scratch):
    for state in ("cold", "warm"):
        out, started = scratch / target / state, time.perf_counter()
        environment = os.environ | {"SLPMM_CACHE": str(scratch / target / "cache")}
        # It fails for lack of some data, after it has drawn the rest.
        subprocess.run(["make", target, "JOBS=2", f"OUT={out}"], env=environment, capture_output=True, check=False)
        if not list(out.glob("*/report.html")):
            raise RuntimeError(f"make {target} drew nothing")
        yield f"{time.perf_counter() - started:.0f}"


def demo_beside_the_release(scratch):
    """The two take turns, so that a slow spell of the machine falls on both."""
    sources = {"now": ROOT, "release": released_source(scratch)}
    seconds = {(state, name): [] for state in ("empty", "warm") for name in sources}
    for turn in range(DEMO_TURNS):
        for state, name in seconds:
            environment = {"PYTHONPATH": str(sources[name]), "SLPMM_CACHE": str(scratch / f"cache-{name}-{turn}")}
            out = scratch / f"demo-{name}-{turn}-{state}"
            words = [sys.executable, "-m", "slpmm", "run", "experiment=demo", "--jobs", "2", "--out", out]
            started = time.perf_counter()
            subprocess.run(words, cwd=scratch, env=os.environ | environment, capture_output=True, check=True)
            seconds[state, name].append(time.perf_counter() - started)
    rows = []
    for state in ("empty", "warm"):
        now, release = (min(seconds[state, name]) for name in sources)
        rows.append([state, f"{now:.1f}", f"{release:.1f}", f"{now / release:.2f}"])
    show(
        f"The demo with two jobs, the least of {DEMO_TURNS}", ["cache", "now (s)", "release (s)", "now / release"], rows
    )


def main(scratch):
    show_machine()
    demo_beside_the_release(scratch)
    if sys.argv[1:] == ["demo"]:
        return
    one_run = ["run", "problem=digits", "algorithm=slpmm", "--force"]
    rows = [
        [f"`slpmm {' '.join(words[:3])}`", f"{min(command(*words, *out).seconds for _ in range(4)):.2f}"]
        for words, out in ((["--help"], []), (["list"], []), (one_run, ["--out", scratch / "one"]))
    ]
    show("Warm commands, the least of four", ["command", "seconds"], rows)

    rows = []
    for figure, (names, algorithms) in FIGURES.items():
        if problems := list(problems_at_hand(*names)):
            words = ["run", f"experiment={figure}", f"problem={','.join(each.name for each in problems)}"]
            command(*words, "seed=0", "iterations=1", "--out", scratch / "warm")  # fills the cache
            ours = command(*words, "--jobs", 1, "--out", scratch / figure).seconds
            with one_thread():
                plain = sum(baseline_seconds(problem, algorithms) for problem in problems)
            rows.append([figure, f"{ours:.1f}", f"{plain:.0f}", f"{plain / ours:.1f}"])
    show("Whole figures with one job", ["figure", "suite (s)", "baseline (s)", "baseline / suite"], rows)

    rows = [["`make figures`", *make_seconds("figures", scratch)]]
    show("With two jobs, and no stored runs", ["command", "empty cache (s)", "warm cache (s)"], rows)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        main(Path(folder))
