"""How a family hands its kernels to the compiled engine.

All families use the same types, so that a method that was compiled once runs on each of them.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numba import types
from numpy.typing import ArrayLike, NDArray

from slpmm.base.arrays import Indices, Matrix, Vector
from slpmm.kernels.compiler import COLUMNS, FLAG, INDICES, MATRIX, VECTOR, kernel


class Data(NamedTuple):
    """The arrays that a family's kernels read. Make one with `pack`.

    The fields are named for their types, because each family keeps other things in them. The family's kernel file
    says what it keeps where, and names the positions in `numbers`.
    """

    matrix: Matrix
    vector: Vector
    indices: Indices
    columns: NDArray[np.uint32]
    numbers: Vector


def pack(
    matrix: ArrayLike = ((),),
    vector: ArrayLike = (),
    indices: ArrayLike = (),
    columns: ArrayLike = (),
    numbers: ArrayLike = (),
) -> Data:
    """A `Data` of read-only views. An array that already has the right type is not copied."""
    given = (matrix, float), (vector, float), (indices, np.int64), (columns, np.uint32), (numbers, float)
    views: list[Any] = [np.ascontiguousarray(values, kind).view() for values, kind in given]
    for view in views:
        view.flags.writeable = False
    return Data(*views)


DATA = types.NamedTuple((MATRIX, VECTOR, INDICES, COLUMNS, VECTOR), Data)
PREPARE = (DATA, INDICES, INDICES)
"""The arguments `(data, batch, index)` of a kernel that does a batch's work that does not depend on x, once for each
batch. It returns a new matrix, which `evaluate` gets as `prepared`.
"""
EVALUATE = (DATA, INDICES, MATRIX, INDICES, VECTOR, FLAG)
"""The arguments `(data, batch, prepared, index, x, differentiate)` of a kernel that gives two new arrays: the batch's
mean of each function in `index`, and a row of subgradient for each, which may be empty unless `differentiate`.
The objective is asked for with the index [0]. The kernel must refuse an x of the wrong size.
"""


@kernel(*PREPARE)
def nothing_to_prepare(data: Data, batch: Indices, index: Indices) -> Matrix:
    return np.empty((0, 0))


@dataclass(frozen=True)
class Functions:
    """A problem's objective, or its constraints, in compiled form."""

    evaluate: Any
    data: Data
    blocks: Callable[[np.random.Generator], Iterator[Indices]]
    """The problem's own stream of batches, as matrices of equal width with a batch in each row."""
    prepare: Any = nothing_to_prepare
