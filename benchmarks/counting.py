"""What plain reference counts save: the cputime of a compiled run with numba's atomic counts, over that with ours."""

from unittest.mock import patch

import numpy as np
from measuring import paper_settings, problems_at_hand, show, show_machine

from slpmm.engine import counting
from slpmm.engine import method as compiled
from slpmm.kernels import machine_code
from slpmm.recording.machine import one_thread
from slpmm.recording.recorder import Recorder

METHODS = ("slpmm", "csa", "psg", "ynw", "aprid")
REPEATS = 15


def with_atomic_counts(method):
    compiled.compile_method(method)  # first, so that the kernels keep their usual places
    # Another toolchain gives the machine code another place in the cache.
    toolchain = machine_code._toolchain(), "atomic"
    with (
        patch.object(counting.CountPlainly, "run_pass", return_value=False),
        patch.object(machine_code, "_toolchain", return_value=toolchain),
    ):
        return compiled.compile_method(method)


def ratio(problem, name):
    method, horizon = paper_settings(problem.name, name)

    def cputime(version):
        recorder = Recorder(problem, horizon, 300)
        version.run(problem, method, 0, recorder)
        return recorder.seconds

    versions = compiled.compile_method(method), with_atomic_counts(method)
    plain, atomic = np.min([[cputime(version) for version in versions] for _ in range(REPEATS)], axis=0)
    return f"{atomic / plain:.2f}"


if __name__ == "__main__":
    show_machine()
    with one_thread():
        problems = problems_at_hand("digits", "cina", "mnist", "dax")
        rows = [[problem.name, *(ratio(problem, name) for name in METHODS)] for problem in problems]
    show("Atomic counts / plain counts", ["problem", *METHODS], rows)
