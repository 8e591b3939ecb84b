"""The value at risk and the CVaR of equally likely losses, and the kernel of the constraint on the CVaR."""

import math

import numpy as np

from slpmm.base.arrays import Indices, Matrix, Vector
from slpmm.kernels.compiler import FLAG, FLOAT, INDICES, MATRIX, VECTOR, kernel
from slpmm.kernels.intrinsics import ROWS_AHEAD, prefetch
from slpmm.kernels.sums import row_dot
from slpmm.problems.functions import EVALUATE, Data

_TAIL, _LIMIT = range(2)  # positions in `data.numbers`, as `CVaRPortfolio.kernels` packs them


def value_at_risk(losses: Vector, tail: float) -> float:
    """A t that minimises t + E[loss − t]₊ / tail: the ⌈tail · N⌉-th largest loss."""
    place = len(losses) - min(math.ceil(tail * len(losses)), len(losses))
    return float(np.partition(losses, place)[place])


def conditional_value_at_risk(losses: Vector, tail: float) -> float:
    """The minimum over t of t + E[loss − t]₊ / tail, which is the mean of the largest `tail` of the losses."""
    threshold = value_at_risk(losses, tail)
    return threshold + float(np.maximum(losses - threshold, 0).mean()) / tail


@kernel(MATRIX, FLOAT, FLOAT, INDICES, VECTOR, FLAG)
def tail_loss(
    returns: Matrix, tail: float, limit: float, batch: Indices, x: Vector, differentiate: bool
) -> tuple[Vector, Matrix]:
    """The batch's t + E[−Rx − t]₊ / tail − limit, and a subgradient. x is the weights, and then t."""
    n = returns.shape[1]
    if x.size != n + 1:
        raise ValueError("x must have one entry for each variable.")
    for i in batch[:ROWS_AHEAD]:
        prefetch(returns, i * n, n)
    weights, threshold, share = x[:n], x[n], 1.0 / (batch.size * tail)
    gradient, total, count = np.zeros((1, n + 1)), 0.0, 0
    for i in batch:
        excess = -row_dot(returns, i, weights) - threshold
        if not excess <= 0:  # NaN must pass, or a divergence would look feasible
            total += excess
            count += 1
            for j in range(n if differentiate else 0):
                gradient[0, j] -= share * returns[i, j]
    gradient[0, n] = 1.0 - share * count
    return np.full(1, threshold + share * total - limit), gradient


@kernel(*EVALUATE)
def constraint(
    data: Data, batch: Indices, prepared: Matrix, index: Indices, x: Vector, differentiate: bool
) -> tuple[Vector, Matrix]:
    return tail_loss(data.matrix, data.numbers[_TAIL], data.numbers[_LIMIT], batch, x, differentiate)
