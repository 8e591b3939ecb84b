"""Expected shortfalls E[y − r]₊ of a portfolio's returns r, for the SSD constraints."""

import numpy as np

from slpmm.base.arrays import Indices, Matrix, Vector
from slpmm.kernels.compiler import FLAG, INDICES, MATRIX, VECTOR, kernel
from slpmm.kernels.intrinsics import ROWS_AHEAD, prefetch
from slpmm.kernels.sums import row_dot
from slpmm.problems.functions import EVALUATE, Data


@kernel(VECTOR, VECTOR)
def _places(levels: Vector, values: Vector) -> Indices:
    """For each value, how many of the sorted `levels` do not exceed it: a binary search without branches."""
    places = np.zeros(values.size, np.int64)
    span = levels.size
    while span > 0:
        half = (span + 1) // 2
        for b in range(values.size):
            places[b] += half * (levels[np.uint64(min(places[b] + half, levels.size) - 1)] <= values[b])
        span -= half
    return places


@kernel(VECTOR)
def _ascending(values: Vector) -> Indices:
    """A stable argsort. Counting ranks has no branches, which makes it the quicker way for a step's few values."""
    if values.size > 200:
        return np.argsort(values, kind="mergesort")
    order = np.empty(values.size, np.int64)
    taken = np.zeros(values.size, np.int64)
    for i in range(values.size):
        rank = 0
        for j in range(values.size):
            rank += values[j] < values[i]
        order[rank + taken[rank]] = i
        taken[rank] += 1
    return order


@kernel(MATRIX, VECTOR, INDICES, INDICES, VECTOR, FLAG)
def sampled_constraints(
    returns: Matrix, benchmark: Vector, batch: Indices, index: Indices, x: Vector, differentiate: bool
) -> tuple[Vector, Matrix]:
    """The batch's mean of [yᵢ − Rx]₊ − [yᵢ − Y]₊ for each i in `index`, and its subgradients.

    Each scenario is filed under the lowest level that exceeds it; running sums over the levels then give every
    constraint, so the cost is the sum of the two batch sizes and not their product.
    """
    n, m = returns.shape[1], index.size
    if x.size != n:
        raise ValueError("x must have one entry for each variable.")
    for i in batch[:ROWS_AHEAD]:
        prefetch(returns, i * n, n)
        prefetch(benchmark, i, 1)
    order = _ascending(benchmark[index])
    levels = np.empty(m)
    for k in range(m):
        levels[k] = benchmark[index[order[k]]]
    portfolio, reference = np.empty(batch.size), np.empty(batch.size)
    for b in range(batch.size):
        portfolio[b], reference[b] = row_dot(returns, batch[b], x), benchmark[batch[b]]
    portfolio_places, reference_places = _places(levels, portfolio), _places(levels, reference)

    counts, sums = np.zeros(m + 1), np.zeros(m + 1)
    jacobian = np.zeros((m, n if differentiate else 0))
    share = 1.0 / batch.size
    for b in range(batch.size):
        counts[portfolio_places[b]] += 1.0
        sums[portfolio_places[b]] += portfolio[b]
        counts[reference_places[b]] -= 1.0
        sums[reference_places[b]] -= reference[b]
        if differentiate and portfolio_places[b] < m:
            row, target = returns[batch[b]], jacobian[order[portfolio_places[b]]]
            for j in range(n):
                target[j] -= share * row[j]

    values = np.empty(m)
    count = total = 0.0
    for k in range(m):
        count += counts[k]
        total += sums[k]
        values[order[k]] = share * (count * levels[k] - total)
        if differentiate and k > 0:
            below, target = jacobian[order[k - 1]], jacobian[order[k]]
            for j in range(n):
                target[j] += below[j]
    return values, jacobian


@kernel(*EVALUATE)
def compiled_constraints(
    data: Data, batch: Indices, prepared: Matrix, index: Indices, x: Vector, differentiate: bool
) -> tuple[Vector, Matrix]:
    returns, benchmark = data.matrix, data.vector
    return sampled_constraints(returns, benchmark, batch, index, x, differentiate)
