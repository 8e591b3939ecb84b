"""What the portfolio families share: scenarios of returns, a benchmark, and the mean return as the objective."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from slpmm.base.arrays import Indices, Matrix, Vector, as_floats
from slpmm.datasets.returns import ReturnsSplit
from slpmm.kernels.compiler import INDICES, INT, MATRIX, VECTOR, kernel
from slpmm.kernels.intrinsics import ROWS_AHEAD, prefetch
from slpmm.kernels.sums import dot
from slpmm.problems.functions import EVALUATE, Data, Functions, pack
from slpmm.problems.rows.prediction import ProblemOnRows, Rule
from slpmm.problems.sampling import Size, resolve_size
from slpmm.problems.sets.shapes import CappedSimplex
from slpmm.problems.sets.weight_bounds import Bound

_BLOCK = 2**21  # portfolio returns held at a time


class Portfolio(ProblemOnRows):
    """Minimise −E Rx. The weights are the first variables. A family calls `_set_up`, and then `Problem.__init__`."""

    is_smooth = False

    def _set_up(self, data: ReturnsSplit, cap: Bound, floor: Bound, batch: Size, extra: int = 0) -> CappedSimplex:
        """Keep the training periods, and return the weights' set. `extra` is the number of variables after them."""
        self.returns, self.benchmark = as_floats(data.train.returns), as_floats(data.train.benchmark)
        self.description, self.warnings = data.description, data.warnings
        self.rule = Rule("weights", data.encoding)
        simplex = CappedSimplex(self.returns.shape[1], cap, floor, names=data.encoding.names)
        self.cap, self.floor = simplex.cap, simplex.floor
        self.epoch_size = len(self.returns)
        self.batch_sizes = (resolve_size("batch", batch, self.epoch_size),) * 2
        means = self.returns.mean(axis=0)
        self.objective_scale = float(means.max() - means.mean()) or 1.0  # what the best asset earns above the average
        self._means = np.append(means, np.zeros(extra))
        return simplex

    def objective(self, x: Vector, batch: Indices | None) -> tuple[float, Vector]:
        if batch is None:
            return -float(self._means @ x), -self._means
        return negative_return(self.returns, self._means.size, batch, x)

    def _with_objective(self, constraints: Any, data: Data) -> tuple[Functions, Functions]:
        """What `kernels` returns, given the family's kernel for the constraints and the data that it reads."""
        objective = Functions(
            _compiled_objective, pack(self.returns, indices=[self._means.size]), self._objective_blocks
        )
        return objective, Functions(constraints, data, self._constraint_blocks)

    def _outcomes(self, points: Matrix) -> Iterator[tuple[slice, Matrix]]:
        """Slices of the points, each with a matrix of those portfolios' returns: a row a point, a column a scenario."""
        height = max(32, _BLOCK // self.epoch_size)
        for first in range(0, len(points), height):
            covered = slice(first, first + height)
            yield covered, points[covered, : self.returns.shape[1]] @ self.returns.T


@kernel(MATRIX, INT, INDICES, VECTOR)
def negative_return(returns: Matrix, variables: int, batch: Indices, x: Vector) -> tuple[float, Vector]:
    """The batch's mean return, negated, and its gradient. x has `variables` entries, and begins with the weights."""
    n = returns.shape[1]
    if x.size != variables:
        raise ValueError("x must have one entry for each variable.")
    for i in batch[:ROWS_AHEAD]:
        prefetch(returns, i * n, n)
    gradient = np.zeros(variables)
    for i in batch:
        row = returns[i]
        for j in range(n):
            gradient[j] -= row[j]
    for j in range(n):
        gradient[j] /= batch.size
    return dot(gradient, x), gradient


@kernel(*EVALUATE)
def _compiled_objective(
    data: Data, batch: Indices, prepared: Matrix, index: Indices, x: Vector, differentiate: bool
) -> tuple[Vector, Matrix]:
    returns, variables = data.matrix, data.indices[0]
    value, gradient = negative_return(returns, variables, batch, x)
    return np.full(1, value), gradient.reshape(1, gradient.size)
