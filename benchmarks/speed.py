"""One run's cputime in both engines, beside a plain NumPy loop and a fused numba loop, at the paper's settings.
It also times a problem that a user states with `CustomProblem.from_rows`, beside the same problem built in.

Exits with 1 if they do not reach the same point.
"""

import re
import sys
from functools import partial

import baseline
import fused
import numpy as np
import own_functions
from documents import DOCS
from measuring import cpu_seconds, paper_settings, problems_at_hand, show, show_machine

from slpmm import SLPMM, YNW, AdaptiveSLPMM
from slpmm.recording.machine import one_thread
from slpmm.results.options import Options
from slpmm.runners.running.driver import run_once
from slpmm.runners.spec import RunSpec

REPEATS = 9
SAME_POINT = 1e-6
TABLES = ((2000, 20, 10), (16_000, 132, 10), (16_000, 132, 100))  # rows, features, and rows in a batch


def run(problem, method, horizon, engine):
    return run_once(RunSpec(problem, method, Options(iterations=horizon, engine=engine)), 0, catch=False)


def cputime(*arguments):
    return run(*arguments).final("cputime")


def least(timers, repeats):
    """They take turns, so that a slow spell of the machine falls on all of them."""
    return np.min([[timer() for timer in timers] for _ in range(repeats)], axis=0)


def measure(problem):
    family, run_fused = baseline.family_of(problem), fused.runner(problem)
    for name in fused.METHODS:
        method, horizon = paper_settings(problem.name, name)
        loops = [partial(loop, name, method, horizon) for loop in (run_fused, partial(baseline.run, family))]
        family.replay = True
        ours = run(problem, method, horizon, "compiled").x
        distance = max(np.abs(loop() - ours).max() for loop in loops)
        family.replay = False
        suite = [partial(cputime, problem, method, horizon, engine) for engine in ("compiled", "python")]
        compiled, limit = least([suite[0], partial(cpu_seconds, loops[0])], REPEATS)
        python, plain = least([suite[1], partial(cpu_seconds, loops[1])], 1 if problem.name == "qcqp" else 3)
        ratios = (f"{each:.2f}" for each in (compiled / limit, python / compiled, plain / compiled))
        yield [problem.name, method.label, f"{1000 * compiled:.1f}", *ratios, f"{distance:.0e}"], distance


def measure_from_rows(count, width, batch):
    problems = own_functions.problems(count, width, batch)
    for method in (SLPMM(), YNW()):
        specs = [
            RunSpec(problem, method, Options(iterations=3000, record=1, engine="compiled")) for problem in problems
        ]
        expected, found = (run_once(spec, 0, catch=False).x for spec in specs)
        distance = np.abs(found - expected).max()
        timers = [lambda spec=spec: run_once(spec, 0, catch=False).final("cputime") for spec in specs]
        built_in, from_rows = least(timers, REPEATS)
        figures = f"{1000 * built_in:.1f}", f"{from_rows / built_in:.2f}", f"{distance:.0e}"
        yield [f"{count:,} by {width}", batch, method.label, *figures], distance


def manual_s_penalty():
    (source,) = re.findall(r"```python\n(# mine/penalty.py.*?)```", (DOCS / "extending.md").read_text("utf-8"), re.S)
    namespace = {"__name__": "__main__"}
    exec(source, namespace)
    return namespace["Penalty"]()


def main():
    show_machine()
    problems = list(problems_at_hand(*(sys.argv[1:] or ("cina", "mnist", "qcqp", "dax"))))
    with one_thread():
        rows, distances = zip(*(each for problem in problems for each in measure(problem)), strict=True)
        header = ["problem", "method", "compiled (ms)", "compiled / fused", "python / compiled", "NumPy / compiled"]
        show("CPU time of one run, the least of several", [*header, "largest difference in x"], rows)
        pairs = {
            "the manual's `Penalty` / YNW": (manual_s_penalty(), YNW()),
            "adaptive / SLPMM": (AdaptiveSLPMM(), SLPMM()),
        }
        rows = []
        for label, methods in pairs.items():
            first, second = least([partial(cputime, problems[0], each, 3000, "compiled") for each in methods], REPEATS)
            rows.append([problems[0].name, label, f"{first / second:.2f}"])
        show("Other methods, compiled", ["problem", "methods", "ratio of cputime"], rows)
        rows, more_distances = zip(*(row for shape in TABLES for row in measure_from_rows(*shape)), strict=True)
        header = ["table", "batch", "method", "built-in (ms)", "from_rows / built-in", "largest difference in x"]
        show("`fairness` stated with `CustomProblem.from_rows`, compiled", header, rows)
    return 0 if max(distances + more_distances) <= SAME_POINT else f"The loops differ by more than {SAME_POINT:g}."


if __name__ == "__main__":
    sys.exit(main())
