"""Weighted means of a function of each row's score, where the score is linear or a network's.

A linear score is aᵀx. With hidden units it is cᵀtanh(Wᵀa) + b, and x holds each unit's weights in turn, then c, then b.
Function 2p is the mean of weightₚ · link(sign · score), and function 2p + 1 is its negative. To each is added
ridge · ‖x‖²/2 − level.
"""

import math
from collections.abc import Callable, Iterator

import numpy as np
from numpy.typing import ArrayLike

from slpmm.base.arrays import Indices, Matrix, Vector
from slpmm.kernels.compiler import FLOAT, INDICES, INT, MATRIX, OUT_MATRIX, OUT_VECTOR, VECTOR, kernel
from slpmm.kernels.sums import dot
from slpmm.problems.functions import DATA, EVALUATE, Data, Functions
from slpmm.problems.rows.logistic import loss_and_slope
from slpmm.problems.rows.single_rows import add_row, score_row
from slpmm.problems.rows.storage import Rows
from slpmm.problems.sampling import batch_or_all

IDENTITY, SIGMOID, LOGISTIC = range(3)
"""The links: t, σ(t) = 1/(1 + exp(−t)), and log(1 + exp(t))."""

FIRST = np.zeros(1, np.int64)
"""The index that asks for the first function alone."""

# Positions in `data.numbers`. From `_STARTS` on, each row has the position of its kind's record. The records follow.
_LINK, _LEVEL, _RIDGE, _WIDTH, _HIDDEN, _STARTS = range(6)
_LABEL, _SIGN, _WEIGHTS = range(3)  # positions in a record
_UNPREPARED = np.empty((0, 0))


class ScoreMeans:
    """These functions on stored rows.

    Row i is of the kind `kinds[i]`. Each kind has an entry in `labels` and in `signs`, and a row of `weights`. Its rows
    are stored times its label, which is ±1. By default all rows are of one kind.
    """

    def __init__(
        self,
        rows: Rows,
        link: int,
        signs: ArrayLike,
        *,
        weights: ArrayLike = 1.0,
        labels: ArrayLike = 1.0,
        kinds: Indices | None = None,
        hidden: int = 0,
        level: float = 0.0,
        ridge: float = 0.0,
    ) -> None:
        records = np.column_stack([np.asarray(column, float) for column in (labels, signs, weights)])
        starts = _STARTS + rows.count + records.shape[1] * (np.zeros(rows.count) if kinds is None else kinds)
        self._rows = rows
        self._numbers = np.concatenate(((link, level, ridge, rows.width, hidden), starts, records.ravel()))

    def __call__(self, x: Vector, batch: Indices | None, index: Indices, differentiate: bool) -> tuple[Vector, Matrix]:
        rows = batch_or_all(batch, self._rows.count)
        return score_means(self._packed(), rows, _UNPREPARED, index, x, differentiate)

    def scores(self, x: Vector) -> Vector:
        """Every row's score."""
        scores: Vector = _forward(self._packed(), np.arange(self._rows.count), np.ascontiguousarray(x, float))[0]
        return scores

    def values(self, x: Vector, scores: Vector, index: Indices = FIRST) -> Vector:
        """The functions on all rows, from their `scores` at x, which an objective and its constraints can share."""
        point = np.ascontiguousarray(x, float)
        values: Vector = _means(self._packed(), np.arange(self._rows.count), scores, index, point)[0]
        return values

    def compiled(self, blocks: Callable[[np.random.Generator], Iterator[Indices]]) -> Functions:
        return Functions(score_means, self._packed(), blocks)

    def _packed(self) -> Data:
        return self._rows.packed(self._numbers)


@kernel(FLOAT)
def sigmoid_and_slope(t: float) -> tuple[float, float]:
    decay = math.exp(-abs(t))  # never overflows
    return (1.0 if t >= 0 else decay) / (1.0 + decay), decay / (1.0 + decay) ** 2


@kernel(DATA, INDICES, MATRIX, VECTOR, OUT_MATRIX, OUT_VECTOR, allocates=False)
def _score_rows(data: Data, batch: Indices, layer: Matrix, output: Vector, units: Matrix, scores: Vector) -> None:
    """Write the rows' scores, and their units' values. `output` holds c and b, and is empty for a linear score."""
    for b in range(batch.size):
        label = data.numbers[int(data.numbers[_STARTS + batch[b]]) + _LABEL]
        score_row(data, batch[b], layer, units[b])
        score = output[-1] if output.size else label * units[b, 0]
        for u in range(output.size - 1):
            units[b, u] = 1.0 - 2.0 / (1.0 + math.exp(2.0 * label * units[b, u]))  # tanh, which itself is slower
            score += output[u] * units[b, u]
        scores[b] = score


@kernel(DATA, INDICES, VECTOR)
def _forward(data: Data, batch: Indices, x: Vector) -> tuple[Vector, Matrix]:
    """The score of each row of the batch, and the values of its hidden units."""
    width, hidden = int(data.numbers[_WIDTH]), int(data.numbers[_HIDDEN])
    if x.size != (hidden * (width + 1) + 1 if hidden else width):
        raise ValueError("x must have one entry for each variable.")
    height = max(hidden, 1)
    scores, units = np.empty(batch.size), np.empty((batch.size, height))
    _score_rows(data, batch, x[: height * width].reshape(height, width), x[height * width :], units, scores)
    return scores, units


@kernel(DATA, INDICES, VECTOR, INDICES, VECTOR)
def _means(data: Data, batch: Indices, scores: Vector, index: Indices, x: Vector) -> tuple[Vector, Vector]:
    """The functions in `index`, and the derivative of each row's link by its score, over the size of the batch."""
    numbers, link = data.numbers, int(data.numbers[_LINK])
    values, slopes = np.zeros(index.size), np.empty(batch.size)
    for b in range(batch.size):
        record = int(numbers[_STARTS + batch[b]])
        sign = numbers[record + _SIGN]
        value, slope = sign * scores[b], 1.0
        if link == SIGMOID:
            value, slope = sigmoid_and_slope(value)
        elif link == LOGISTIC:
            value, slope = loss_and_slope(value)
        slopes[b] = sign * slope / batch.size
        for k in range(index.size):
            values[k] += numbers[record + _WEIGHTS + index[k] // 2] * value
    constant = numbers[_RIDGE] * dot(x, x) / 2 - numbers[_LEVEL]
    for k in range(index.size):
        values[k] = (-values[k] if index[k] % 2 else values[k]) / batch.size + constant
    return values, slopes


@kernel(DATA, INDICES, INT, VECTOR, MATRIX, VECTOR, OUT_VECTOR, OUT_MATRIX, OUT_VECTOR, allocates=False)
def _add_gradient(
    data: Data,
    batch: Indices,
    function: int,
    slopes: Vector,
    units: Matrix,
    output: Vector,
    factors: Vector,
    by_layer: Matrix,
    by_output: Vector,
) -> None:
    """Add one function's gradient, without the ridge, to `by_layer` and `by_output`. `factors` is scratch space."""
    for b in range(batch.size):
        record = int(data.numbers[_STARTS + batch[b]])
        label, slope = data.numbers[record + _LABEL], slopes[b] * data.numbers[record + _WEIGHTS + function // 2]
        if function % 2:
            slope = -slope
        factors[0] = label * slope
        for u in range(output.size - 1):
            factors[u] = label * slope * output[u] * (1.0 - units[b, u] ** 2)
            by_output[u] += slope * units[b, u]
        if output.size:
            by_output[-1] += slope
        add_row(data, batch[b], factors, by_layer)


@kernel(*EVALUATE)
def score_means(
    data: Data, batch: Indices, prepared: Matrix, index: Indices, x: Vector, differentiate: bool
) -> tuple[Vector, Matrix]:
    scores, units = _forward(data, batch, x)
    values, slopes = _means(data, batch, scores, index, x)
    if not differentiate:
        return values, np.empty((index.size, 0))
    height, width = units.shape[1], int(data.numbers[_WIDTH])
    jacobian, factors, end = np.zeros((index.size, x.size)), np.empty(height), height * width
    for k in range(index.size):
        gradient = jacobian[k]
        if k > 0 and index[k] % 2 and index[k - 1] == index[k] - 1:  # the second of a pair needs no pass over the rows
            for j in range(x.size):
                gradient[j] = -jacobian[k - 1, j]
        else:
            by_layer = gradient[:end].reshape(height, width)
            _add_gradient(data, batch, index[k], slopes, units, x[end:], factors, by_layer, gradient[end:])
    for k in range(index.size):
        for j in range(x.size):
            jacobian[k, j] += data.numbers[_RIDGE] * x[j]
    return values, jacobian
