"""Vectorised sums, for the other kernels to call."""

from slpmm.base.arrays import Matrix, Vector
from slpmm.kernels.compiler import INT, MATRIX, VECTOR, kernel


@kernel(VECTOR, VECTOR, reorder=True, allocates=False)
def dot(a: Vector, b: Vector) -> float:
    """The inner product of `a` with the first `a.size` entries of `b`."""
    total = 0.0
    for j in range(a.size):
        total += a[j] * b[j]
    return total


@kernel(VECTOR, VECTOR, VECTOR, reorder=True, allocates=False)
def weighted_dot(weights: Vector, a: Vector, b: Vector) -> float:
    total = 0.0
    for j in range(a.size):
        total += weights[j] * a[j] * b[j]
    return total


@kernel(MATRIX, INT, VECTOR, reorder=True, allocates=False)
def row_dot(matrix: Matrix, i: int, x: Vector) -> float:
    total = 0.0
    for j in range(x.size):
        total += matrix[i, j] * x[j]
    return total
