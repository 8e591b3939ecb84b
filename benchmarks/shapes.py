"""Cost at the shapes of the two data sets that we lack, and at ten times their rows. All data here is generated."""

import tracemalloc

import numpy as np
from measuring import cpu_seconds, show, show_machine
from scipy import sparse

from slpmm import SLPMM, NeymanPearson, load_problem
from slpmm.recording.machine import one_thread
from slpmm.results.options import Options
from slpmm.runners.running.driver import run_once
from slpmm.runners.spec import RunSpec

STEPS, POINTS = 3000, 128


def random_rows(rows, columns, density):
    rng = np.random.default_rng(0)
    blocks = (rng.random((1000, columns)) for _ in range(rows // 1000))
    return sparse.vstack([sparse.csr_array(block * (block < density) / density) for block in blocks], format="csr")


def classification(rows):
    return NeymanPearson(random_rows(rows, 5000, 0.13), np.arange(rows) % 2 == 0)


def portfolio(rows):
    return load_problem("market", scenarios=rows, assets=76, cap=1.0)


def costs(make, rows):
    """Microseconds a step, milliseconds a point, and the peak MB that the data and one run hold."""
    tracemalloc.start()
    problem = make(rows)
    tracemalloc.reset_peak()
    run_once(RunSpec(problem, SLPMM(), Options(iterations=64, record=64)), 0)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    runs = [run_once(RunSpec(problem, SLPMM(), Options(iterations=STEPS, record=1)), seed) for seed in range(5)]
    with one_thread():
        evaluation = min(cpu_seconds(problem.evaluate, np.tile(runs[0].x, (POINTS, 1))) for _ in range(2))
    return np.array([1e6 * min(run.final("cputime") for run in runs) / STEPS, 1e3 * evaluation / POINTS, peak / 2**20])


def main():
    show_machine()
    rows = []
    for label, make, size in (("5,000 features, 13% dense", classification, 6000), ("76 assets", portfolio, 30_000)):
        run_once(RunSpec(make(1000), SLPMM(), Options(iterations=1, record=1)), 0)  # so that no import counts as memory
        small, large = costs(make, size), costs(make, 10 * size)
        rows.append([label, f"{size:,}", *(f"{value:.3g}" for value in small)])
        rows.append(
            [
                "",
                f"{10 * size:,}",
                *(f"{value:.3g} ({value / base:.1f}x)" for value, base in zip(large, small, strict=True)),
            ]
        )
    show("SLPMM on generated data", ["shape", "rows", "µs a step", "ms to evaluate a point", "MB"], rows)


if __name__ == "__main__":
    main()
