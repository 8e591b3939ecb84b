"""Each class's loss less a level, on rows that are sorted by class."""

from collections.abc import Iterable

import numpy as np

from slpmm.base.arrays import Indices, Matrix, Vector
from slpmm.kernels.compiler import kernel
from slpmm.problems.functions import EVALUATE, Data
from slpmm.problems.rows.logistic import loss_and_slope
from slpmm.problems.rows.single_rows import add_row, score_row

# Positions in `data.numbers`. The table takes up the rest, with (class, first row, end of rows) for each function.
_LEVEL, _WIDTH, _CLASSES, _TABLE = range(4)


def numbers(level: float, width: int, n_classes: int, functions: Iterable[tuple[int, range]]) -> list[float]:
    """The `numbers` that the kernel reads beside the stored rows. Each function is a class and its rows."""
    packed = [level, width, n_classes]
    for label, span in functions:
        packed += label, span.start, span.stop
    return packed


@kernel(*EVALUATE)
def class_losses(
    data: Data, batch: Indices, prepared: Matrix, index: Indices, x: Vector, differentiate: bool
) -> tuple[Vector, Matrix]:
    """Each function is a mean over those rows of the batch that are of its class. There are m classes of n weights."""
    level, n, m = data.numbers[_LEVEL], int(data.numbers[_WIDTH]), int(data.numbers[_CLASSES])
    table = data.numbers[_TABLE:]
    if x.size != m * n:
        raise ValueError("x must have one entry for each variable.")
    weights, scores, slopes = x.reshape(m, n), np.empty(m), np.empty(m)
    values, jacobian = np.empty(index.size), np.zeros((index.size, x.size if differentiate else 0))
    for k in range(index.size):
        entry = 3 * index[k]
        label, start, stop = int(table[entry]), table[entry + 1], table[entry + 2]
        rows = batch[(batch >= start) & (batch < stop)]
        share, total = 1.0 / (rows.size * (m - 1)), 0.0
        for i in rows:
            score_row(data, i, weights, scores)
            slopes[label] = 0.0
            for other in range(m):
                if other != label:
                    loss, slope = loss_and_slope(scores[other] - scores[label])
                    total += loss
                    slopes[other] = share * slope
                    slopes[label] -= share * slope
            if differentiate:
                add_row(data, i, slopes, jacobian[k].reshape(m, n))
        values[k] = share * total - level
    return values, jacobian
