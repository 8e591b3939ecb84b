"""The mean of log(1 + exp(sign · aᵀx)) over chosen rows a, and its gradient."""

import math

import numpy as np

from slpmm.base.arrays import Indices, Matrix, Vector
from slpmm.kernels.compiler import COLUMNS, FLOAT, INDICES, INT, MATRIX, OUT_VECTOR, VECTOR, kernel
from slpmm.kernels.intrinsics import prefetch
from slpmm.kernels.sums import row_dot
from slpmm.problems.functions import EVALUATE, Data

# How many rows are asked for in advance, and how much of each; the processor follows a longer row by itself.
_AHEAD, _FIRST_ENTRIES = 16, 256
_SIGN, _LEVEL, _WIDTH = range(3)  # positions in `data.numbers`, as `Rows.compiled_loss` packs them


@kernel(FLOAT)
def loss_and_slope(margin: float) -> tuple[float, float]:
    decay = math.exp(-abs(margin))  # never overflows
    return max(margin, 0.0) + math.log1p(decay), (1.0 if margin >= 0 else decay) / (1.0 + decay)


@kernel(MATRIX, FLOAT, INDICES, VECTOR, OUT_VECTOR, allocates=False)
def dense_loss(rows: Matrix, sign: float, batch: Indices, x: Vector, gradient: Vector) -> float:
    """The mean loss of the rows in `batch`. Its gradient is added to `gradient`, unless that is empty."""
    n, size = rows.shape[1], batch.size
    if x.size != n:
        raise ValueError("x must have one entry for each variable.")
    # Asking for every row at once would stall: each gets its start now, and the rest four rows before its turn.
    for b in range(min(size, _AHEAD)):
        prefetch(rows, batch[b] * n, min(n, _FIRST_ENTRIES) if b < 4 else 1)
    total = 0.0
    # Two rows a pass halve the loads and stores of the gradient.
    for b in range(0, size, 2):
        i, k = batch[b], batch[min(b + 1, size - 1)]
        for later in range(b + 4, min(b + 6, size)):
            prefetch(rows, batch[later] * n, min(n, _FIRST_ENTRIES))
        loss, first = loss_and_slope(sign * row_dot(rows, i, x))
        other, second = loss_and_slope(sign * row_dot(rows, k, x)) if b + 1 < size else (0.0, 0.0)
        total += loss + other
        first, second = sign * first / size, sign * second / size
        for j in range(gradient.size):
            gradient[j] += first * rows[i, j] + second * rows[k, j]
    return total / size


@kernel(VECTOR, COLUMNS, INDICES, INT, FLOAT, INDICES, VECTOR, OUT_VECTOR, allocates=False)
def sparse_loss(
    data: Vector, columns: Indices, starts: Indices, n: int, sign: float, batch: Indices, x: Vector, gradient: Vector
) -> float:
    """As `dense_loss`, for the three arrays of a CSR matrix with n columns."""
    if x.size != n:
        raise ValueError("x must have one entry for each variable.")
    for b in range(min(batch.size, _AHEAD)):
        count = min(starts[batch[b] + 1] - starts[batch[b]], _FIRST_ENTRIES)
        prefetch(data, starts[batch[b]], count)
        prefetch(columns, starts[batch[b]], count)
    total = 0.0
    for i in batch:
        # Unsigned positions spare numba's test for negative indices. Two separate sums can run side by side.
        start, stop, step = np.uint64(starts[i]), np.uint64(starts[i + 1]), np.uint64(1)
        even = odd = 0.0
        k = start
        while k + step < stop:
            even += data[k] * x[columns[k]]
            odd += data[k + step] * x[columns[k + step]]
            k += step + step
        if k < stop:
            even += data[k] * x[columns[k]]
        loss, slope = loss_and_slope(sign * (even + odd))
        total += loss
        if gradient.size:
            weight = sign * slope / batch.size
            for entry in range(start, stop):
                gradient[columns[entry]] += weight * data[entry]
    return total / batch.size


@kernel(*EVALUATE)
def mean_loss(
    data: Data, batch: Indices, prepared: Matrix, index: Indices, x: Vector, differentiate: bool
) -> tuple[Vector, Matrix]:
    """The mean loss less a level, for the compiled engine."""
    sign, level, n = data.numbers[_SIGN], data.numbers[_LEVEL], int(data.numbers[_WIDTH])
    gradient = np.zeros((1, n if differentiate else 0))
    if data.matrix.size:
        loss = dense_loss(data.matrix, sign, batch, x, gradient[0])
    else:
        loss = sparse_loss(data.vector, data.columns, data.indices, n, sign, batch, x, gradient[0])
    return np.full(1, loss - level), gradient


@kernel(MATRIX, MATRIX, OUT_VECTOR)
def add_losses(margins: Matrix, decays: Matrix, totals: Vector) -> None:
    """Add each column's sum of log(1 + exp(margin)) to `totals`, given `decays` = exp(−|margin|).

    One logarithm serves many rows, as the logarithm of their product. The product is kept less 1, so that tiny
    losses keep their digits; 512 factors of at most 2 cannot overflow.
    """
    for first in range(0, len(margins), 512):
        product, linear = np.zeros(totals.size), np.zeros(totals.size)
        for i in range(first, min(first + 512, len(margins))):
            for j in range(totals.size):
                product[j] += decays[i, j] * (1.0 + product[j])
                linear[j] += 0.0 if margins[i, j] < 0 else margins[i, j]
        for j in range(totals.size):
            totals[j] += linear[j] + math.log1p(product[j])
