"""For kernels that take one row at a time from `Rows.packed`, whichever way the rows are stored."""

import numpy as np

from slpmm.base.arrays import Matrix, Vector
from slpmm.kernels.compiler import INT, MATRIX, OUT_MATRIX, OUT_VECTOR, VECTOR, kernel
from slpmm.kernels.sums import row_dot
from slpmm.problems.functions import DATA, Data


@kernel(DATA, INT, MATRIX, OUT_VECTOR, allocates=False)
def score_row(data: Data, i: int, weights: Matrix, scores: Vector) -> None:
    """Write the product of row i with each row of `weights`."""
    if data.matrix.size:
        row = data.matrix[i]
        for k in range(scores.size):
            scores[k] = row_dot(weights, k, row)
        return
    # Unsigned positions spare numba's test for negative indices. Two separate sums can run side by side.
    entries, columns, starts, last = data.vector, data.columns, data.indices, scores.size - 1
    for k in range(0, scores.size, 2):
        first, second, first_score, second_score = weights[k], weights[min(k + 1, last)], 0.0, 0.0
        for entry in range(np.uint64(starts[i]), np.uint64(starts[i + 1])):
            first_score += entries[entry] * first[columns[entry]]
            second_score += entries[entry] * second[columns[entry]]
        scores[k], scores[min(k + 1, last)] = first_score, second_score


@kernel(DATA, INT, VECTOR, OUT_MATRIX, allocates=False)
def add_row(data: Data, i: int, factors: Vector, out: Matrix) -> None:
    """Add row i, times each of `factors`, to the rows of `out`."""
    entries, columns, starts = data.vector, data.columns, data.indices
    for k in range(factors.size):
        target, factor = out[k], factors[k]
        if data.matrix.size:
            for j in range(target.size):
                target[j] += factor * data.matrix[i, j]
        else:
            for entry in range(np.uint64(starts[i]), np.uint64(starts[i + 1])):
                target[columns[entry]] += factor * entries[entry]
