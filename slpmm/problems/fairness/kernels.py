"""The pairs of constraints on the covariance of the scores with each group."""

import numpy as np

from slpmm.base.arrays import Indices, Matrix, Vector
from slpmm.kernels.compiler import kernel
from slpmm.kernels.sums import row_dot
from slpmm.problems.functions import EVALUATE, PREPARE, Data
from slpmm.problems.rows.single_rows import add_row

_LEVEL, _WIDTH, _PAIRS, _STARTS = range(4)  # positions in `data.numbers`; a start for each row, and then the factors


def numbers(level: float, width: int, factors: Matrix, kinds: Indices) -> Vector:
    """The `numbers` that these kernels read beside the stored rows. Row i has the factors `factors[kinds[i]]`."""
    pairs = factors.shape[1]
    starts = _STARTS + kinds.size + kinds * pairs
    return np.concatenate(((level, width, pairs), starts, factors.ravel()))


@kernel(*PREPARE)
def covariances(data: Data, batch: Indices, index: Indices) -> Matrix:
    """The batch's covariance of each feature with a group, in a row for each pair of constraints."""
    pairs = int(data.numbers[_PAIRS])
    total = np.zeros((pairs, int(data.numbers[_WIDTH])))
    for i in batch:
        start = int(data.numbers[_STARTS + i])
        add_row(data, i, data.numbers[start : start + pairs], total)
    total /= batch.size
    return total


@kernel(*EVALUATE)
def constraints(
    data: Data, batch: Indices, prepared: Matrix, index: Indices, x: Vector, differentiate: bool
) -> tuple[Vector, Matrix]:
    """Constraint 2p bounds the covariance of pair p from above, and constraint 2p + 1 from below."""
    if x.size != prepared.shape[1]:
        raise ValueError("x must have one entry for each variable.")
    values, jacobian = np.empty(index.size), np.empty((index.size, x.size if differentiate else 0))
    for k in range(index.size):
        pair, sign = index[k] // 2, 1.0 if index[k] % 2 == 0 else -1.0
        values[k] = sign * row_dot(prepared, pair, x) - data.numbers[_LEVEL]
        for j in range(jacobian.shape[1]):
            jacobian[k, j] = sign * prepared[pair, j]
    return values, jacobian
