"""Equality constraints. They come first among a problem's constraints, and every sample holds them all.

A method that does not take equalities sees c = 0 as the pair c ≤ 0 and −c ≤ 0. The first of the pair keeps the
equality's number, and its mirror image comes after all the problem's constraints.
"""

from collections.abc import Iterator

import numpy as np

from slpmm.base.arrays import Indices, Matrix, Vector
from slpmm.base.errors import InputError
from slpmm.kernels.compiler import INDICES, INT, MATRIX, VECTOR, kernel
from slpmm.problems.problem import Problem
from slpmm.problems.sampling import index_blocks

_ROUNDING = 1e-10


def floors(count: int, equalities: int) -> Vector:
    """The least value of each multiplier: −∞ for an equality, and 0 for an inequality."""
    return np.where(np.arange(count) < equalities, -np.inf, 0.0)


def excesses(values: Vector, equalities: int) -> Vector:
    """By how much each constraint fails. It is at most 0 where the constraint is met."""
    return np.concatenate((np.abs(values[:equalities]), values[equalities:]))


def constraint_subsets(problem: Problem, rng: np.random.Generator) -> Iterator[Indices]:
    """Matrices with the numbers of one step's constraints in each row."""
    m, others = problem.n_equalities, problem.n_constraints - problem.n_equalities
    if problem.constraint_batch == problem.n_constraints or not m:
        return index_blocks(rng, problem.n_constraints, problem.constraint_batch, problem.sampling, distinct=True)
    blocks = index_blocks(rng, others, problem.constraint_batch - m, problem.sampling, distinct=True)
    return (np.hstack([np.tile(np.arange(m), (len(block), 1)), m + block]) for block in blocks)


@kernel(INDICES, VECTOR, MATRIX, INT, INT, large=True)
def with_mirrors(index: Indices, values: Vector, jacobian: Matrix, m: int, p: int) -> tuple[Indices, Vector, Matrix]:
    """A sample's constraints, followed by the negatives of the first m. The problem has p. `jacobian` may be empty."""
    q, n = index.size, jacobian.shape[1]
    if values.size != q or (n > 0 and jacobian.shape[0] != q):
        raise ValueError("There must be one value and one subgradient for each constraint.")
    all_index, all_values, all_rows = np.empty(q + m, np.int64), np.empty(q + m), np.empty((q + m, n))
    for row in range(q + m):
        source, sign, shift = (row, 1.0, 0) if row < q else (row - q, -1.0, p)
        all_index[row], all_values[row] = index[source] + shift, sign * values[source]
        for j in range(n):
            all_rows[row, j] = sign * jacobian[source, j]
    return all_index, all_values, all_rows


def joined_pairs(multipliers: Vector, m: int) -> Vector:
    """One multiplier for each of the problem's constraints, from those of a method that saw m equalities as pairs."""
    joined = multipliers[: multipliers.size - m].copy()
    joined[:m] -= multipliers[multipliers.size - m :]
    return joined


def require_independent(matrix: Matrix, target: Vector, numbers: Indices) -> None:
    """Raise `InputError` if one of these rows of `matrix @ x = target` follows from the others, or contradicts them."""
    lengths = np.linalg.norm(matrix[numbers], axis=1)
    lengths[lengths == 0] = 1
    matrix, target = matrix[numbers] / lengths[:, None], target[numbers] / lengths
    if not len(matrix) or np.linalg.matrix_rank(matrix, _ROUNDING) == len(matrix):
        return
    last = next(i for i in range(len(matrix)) if np.linalg.matrix_rank(matrix[: i + 1], _ROUNDING) <= i)
    implied = np.linalg.lstsq(matrix[:last].T, matrix[last])[0] @ target[:last] if last else 0.0
    name = f"number {numbers[last]}, counted from 0,"
    if abs(implied - target[last]) > 1e-8 * max(1.0, np.abs(target).max()):
        raise InputError(f"The equalities are inconsistent: {name} contradicts those before it, so no point meets all.")
    raise InputError(f"The equalities are dependent: {name} follows from those before it. Leave it out.")
