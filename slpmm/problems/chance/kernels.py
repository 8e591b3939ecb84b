"""The chance problem's functions on a batch. `data.numbers` holds the width of the smoothing.

A batch holds its normal draws themselves, as the bits of whole numbers, which is the type of every family's batches.
"""

import numpy as np

from slpmm.base.arrays import Indices, Matrix, Vector
from slpmm.kernels.compiler import kernel
from slpmm.kernels.sums import row_dot
from slpmm.problems.functions import EVALUATE, PREPARE, Data
from slpmm.problems.rows.scores import sigmoid_and_slope

SIDE = 10
"""The number of variables, and of the sums that must all stay within the limit."""
LIMIT = 100.0
LEVEL = 0.1


@kernel(*EVALUATE)
def objective(
    data: Data, batch: Indices, prepared: Matrix, index: Indices, x: Vector, differentiate: bool
) -> tuple[Vector, Matrix]:
    if x.size != SIDE:
        raise ValueError("x must have one entry for each variable.")
    return np.full(1, -x.sum() / (2 * SIDE)), np.full((1, SIDE), -1 / (2 * SIDE))


@kernel(*PREPARE)
def squares(data: Data, batch: Indices, index: Indices) -> Matrix:
    """ξᵢⱼ² / `LIMIT`, with one sample's matrix below another's."""
    return (batch.view(np.float64) ** 2 / LIMIT).reshape(-1, SIDE)


@kernel(*EVALUATE)
def constraint(
    data: Data, batch: Indices, prepared: Matrix, index: Indices, x: Vector, differentiate: bool
) -> tuple[Vector, Matrix]:
    if x.size != SIDE:
        raise ValueError("x must have one entry for each variable.")
    width, size, squared = data.numbers[0], len(prepared) // SIDE, x * x
    total, gradient = 0.0, np.zeros((1, SIDE))
    for first in range(0, len(prepared), SIDE):
        worst, largest = first, row_dot(prepared, first, squared)
        for i in range(first + 1, first + SIDE):
            row_sum = row_dot(prepared, i, squared)
            if row_sum > largest:
                worst, largest = i, row_sum
        value, slope = sigmoid_and_slope((largest - 1) / width)
        total += value
        for j in range(SIDE):
            gradient[0, j] += slope * 2 * prepared[worst, j] * x[j] / (width * size)
    return np.full(1, total / size - LEVEL), gradient
