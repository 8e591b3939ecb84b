"""The equalities Ax = b, and then ‖x‖² = R² if there is a sphere.

`data.matrix` is [A b]. A batch is a perturbation of its entries, or is empty if they are exact. The engine passes
batches as whole numbers, so this one holds the bits of its floats.
"""

from collections.abc import Iterator
from itertools import count

import numpy as np

from slpmm.base.arrays import Indices, Matrix, Vector
from slpmm.kernels.compiler import kernel
from slpmm.kernels.sums import dot, row_dot
from slpmm.problems.functions import EVALUATE, Data


def perturbations(rng: np.random.Generator, entries: int, deviation: float) -> Iterator[Indices]:
    """Matrices with a batch in each row."""
    return (rng.normal(0, deviation, (max(1, 4096 // entries), entries)).view(np.int64) for _ in count())


@kernel(*EVALUATE)
def constraints(
    data: Data, batch: Indices, prepared: Matrix, index: Indices, x: Vector, differentiate: bool
) -> tuple[Vector, Matrix]:
    system, noise, n = data.matrix, batch.view(np.float64), x.size
    if n + 1 != system.shape[1]:
        raise ValueError("x must have one entry for each variable.")
    values, jacobian = np.empty(index.size), np.empty((index.size, n))
    for row, i in enumerate(index):
        if i == len(system):
            for j in range(n):
                jacobian[row, j] = 2 * x[j]
            values[row] = dot(x, x) - data.numbers[0] ** 2
        else:
            first = i * (n + 1)
            for j in range(n):
                jacobian[row, j] = system[i, j] + (noise[first + j] if noise.size else 0.0)
            values[row] = row_dot(jacobian, row, x) - system[i, n] - (noise[first + n] if noise.size else 0.0)
    return values, jacobian
