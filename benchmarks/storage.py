"""Dense against sparse rows by density, on generated data: the measurement behind `rows.SPARSE_BELOW`."""

import numpy as np
from measuring import cpu_seconds, show, show_machine
from shapes import random_rows

from slpmm.problems.rows.storage import DenseRows, SparseRows
from slpmm.recording.machine import one_thread


def seconds(rows):
    """For 6,000 batches of 10, and for the 600 points that a run evaluates."""
    rng = np.random.default_rng(0)
    batches, points = rng.integers(rows.count, size=(6000, 10)), rng.normal(size=(600, rows.width)) / rows.width

    def steps():
        for batch in batches:
            rows.loss(points[0], batch, np.zeros(rows.width))

    return np.min([(cpu_seconds(steps), cpu_seconds(rows.mean_losses, points)) for _ in range(2)], axis=0)


def main():
    show_machine()
    table = []
    with one_thread():
        for shape in ((16_000, 132), (20_000, 784), (6000, 5000)):
            table.append([f"{shape[0]:,} x {shape[1]:,}"])
            for density in (0.05, 0.13, 0.2, 0.3, 0.5):
                matrix = random_rows(*shape, density)
                table[-1].append(
                    "{:.2f}, {:.2f}".format(*seconds(SparseRows(matrix, 1.0)) / seconds(DenseRows(matrix, 1.0)))
                )
    show("Sparse time / dense time, for steps and for evaluation", ["shape", "5%", "13%", "20%", "30%", "50%"], table)


if __name__ == "__main__":
    main()
