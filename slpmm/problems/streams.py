"""A problem's objective or constraints as the oracle holds them: a stream of batches, and a way to evaluate one."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from slpmm.base.arrays import Indices, Matrix, Vector
from slpmm.kernels.compiler import INDICES, MATRIX, VECTOR, kernel
from slpmm.kernels.sums import row_dot
from slpmm.problems.problem import Problem

Evaluate = Callable[[Any, Indices, Vector, bool], tuple[Vector, Matrix]]
"""`(batch, index, x, differentiate)` to a value and a row of subgradient for each function in `index`."""


class Snapshot(NamedTuple):
    """Exact values and subgradients at one point, for variance reduction. The arrays are overwritten in place."""

    point: Vector
    values: Vector
    jacobian: Matrix
    taken: Vector
    """One entry, which is 0 until the first snapshot."""

    @classmethod
    def blank(cls, functions: int, n: int) -> "Snapshot":
        return cls(np.zeros(n), np.zeros(functions), np.zeros((functions, n)), np.zeros(1))


class Batch(NamedTuple):
    """A drawn batch. Variance reduction adds `offset + slope @ x` to its functions; otherwise both are empty."""

    drawn: Any
    functions: Indices
    rows: int
    offset: Vector
    slope: Matrix


@dataclass(slots=True)
class Stream:
    """The batches of the objective or of the constraints, and how to evaluate one."""

    batches: Iterator[Any]
    evaluate_one: Evaluate
    rows: int
    """How many rows a batch holds."""
    snapshot: Snapshot

    def take(self, index: Indices, count: int) -> Any:
        return next(self.batches) if count == 1 else _Several(next(self.batches) for _ in range(count))

    def evaluate(self, drawn: Any, index: Indices, x: Vector, differentiate: bool) -> tuple[Vector, Matrix]:
        if type(drawn) is not _Several:
            return self.evaluate_one(drawn, index, x, differentiate)
        values: Any = 0.0
        jacobian: Any = 0.0
        for batch in drawn:
            more_values, more_jacobian = self.evaluate_one(batch, index, x, differentiate)
            values, jacobian = values + more_values, jacobian + more_jacobian
        return values / len(drawn), jacobian / len(drawn)


class _Several(list[Any]):
    """The batches of a sample that is their mean."""


def objective_of(problem: Problem) -> Evaluate:
    def evaluate(batch: Any, index: Indices, x: Vector, differentiate: bool) -> tuple[Vector, Matrix]:
        value, gradient = problem.objective(x, batch)
        return np.array([value], np.float64), np.asarray(gradient)[None]

    return evaluate


def constraints_of(problem: Problem) -> Evaluate:
    def evaluate(batch: Any, index: Indices, x: Vector, differentiate: bool) -> tuple[Vector, Matrix]:
        if differentiate:
            return problem.constraints(x, batch, index)
        return problem.constraint_values(x, batch, index), np.empty((0, 0))

    return evaluate


@kernel(VECTOR, MATRIX, VECTOR, MATRIX, INDICES, VECTOR)
def correction(
    values: Vector, jacobian: Matrix, exact_values: Vector, exact_jacobian: Matrix, index: Indices, point: Vector
) -> tuple[Vector, Matrix]:
    """The exact tangents at a snapshot's point less the batch's. Adding this to a batch's functions leaves them
    unbiased and convex, with subgradients that belong to their values.
    """
    if values.size != index.size or jacobian.shape != (index.size, point.size):
        raise ValueError("There must be one value and one subgradient for each function.")
    offset, slope = np.empty(index.size), np.empty(jacobian.shape)
    for row, i in enumerate(index):
        for j in range(point.size):
            slope[row, j] = exact_jacobian[i, j] - jacobian[row, j]
        offset[row] = exact_values[i] - values[row] - row_dot(slope, row, point)
    return offset, slope


@kernel(VECTOR, MATRIX, VECTOR, MATRIX, VECTOR)
def corrected(values: Vector, jacobian: Matrix, offset: Vector, slope: Matrix, x: Vector) -> tuple[Vector, Matrix]:
    """A batch's values and subgradients at x, with its `correction` added. An empty `jacobian` stays empty."""
    if values.size != offset.size or x.size != slope.shape[1] or (jacobian.size and jacobian.shape != slope.shape):
        raise ValueError("There must be one value and one subgradient for each function.")
    new_values, new_jacobian = np.empty(values.size), np.empty(jacobian.shape)
    for row in range(values.size):
        new_values[row] = values[row] + offset[row] + row_dot(slope, row, x)
        for j in range(x.size if jacobian.size else 0):
            new_jacobian[row, j] = jacobian[row, j] + slope[row, j]
    return new_values, new_jacobian
