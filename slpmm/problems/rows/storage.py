"""Rows of features, stored dense or sparse, whichever is quicker."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from slpmm.base.arrays import Indices, Matrix, Vector, as_floats
from slpmm.kernels.compiler import COLUMNS, INDICES, MATRIX, OUT_MATRIX, VECTOR, kernel
from slpmm.kernels.intrinsics import LANES, row_product
from slpmm.problems.functions import Data, Functions, pack
from slpmm.problems.rows import logistic

SPARSE_BELOW = 0.25
"""The density below which sparse storage is the quicker; `benchmarks/storage.py` measures it."""

_BLOCK = 2**15  # margins at a time: few enough to stay in the processor's cache


class Rows(ABC):
    """Rows a with the loss log(1 + exp(sign · aᵀx))."""

    count: int
    width: int
    sign: float

    @property
    @abstractmethod
    def matrix(self) -> Any: ...

    @abstractmethod
    def packed(self, numbers: ArrayLike) -> Data:
        """For a kernel: dense rows as `matrix`, or sparse ones as `vector`, `columns` and `indices` (row starts)."""

    @abstractmethod
    def loss(self, x: Vector, batch: Indices, gradient: Vector) -> float:
        """The mean loss of the rows in `batch`. Its gradient is added to `gradient`, unless that is empty."""

    @abstractmethod
    def _margins(self, points: Matrix, span: range) -> Iterator[tuple[slice, Matrix]]:
        """Blocks of aᵀx, a row for each a and a column for each point, with the points that the block covers."""

    def compiled_loss(self, level: float, blocks: Callable[[np.random.Generator], Iterator[Indices]]) -> Functions:
        """The mean loss less `level`, for the compiled engine."""
        return Functions(logistic.mean_loss, self.packed(numbers=(self.sign, level, self.width)), blocks)

    def passes(self, budget: float) -> int:
        """How many passes over the rows read about `budget` entries. A row's overhead counts as 20 entries."""
        return int(np.clip(budget / (self.matrix.size + 20 * self.count), 200, 10_000))

    def scores(self, x: Vector) -> Vector:
        """aᵀx for every row."""
        return np.asarray(self.matrix @ x)

    def mean_losses(self, points: Matrix, span: range | None = None) -> Vector:
        """The mean loss at each point, of all rows or of those in `span`."""
        totals, span = np.zeros(len(points)), span or range(self.count)
        for covered, margins in self._margins(self.sign * points, span):
            decays = np.copysign(margins, -1.0)
            logistic.add_losses(margins, np.exp(decays, out=decays), totals[covered])
        return totals / len(span)


class DenseRows(Rows):
    def __init__(self, matrix: Any, sign: float) -> None:
        self._rows = as_floats(matrix.toarray() if sparse.issparse(matrix) else matrix)
        self.count, self.width = self._rows.shape
        self.sign = sign

    @property
    def matrix(self) -> Matrix:
        return self._rows

    def packed(self, numbers: ArrayLike) -> Data:
        return pack(matrix=self._rows, numbers=numbers)

    def loss(self, x: Vector, batch: Indices, gradient: Vector) -> float:
        return logistic.dense_loss(self._rows, self.sign, batch, x, gradient)

    def _margins(self, points: Matrix, span: range) -> Iterator[tuple[slice, Matrix]]:
        height = max(256, _BLOCK // len(points))
        for first in span[::height]:
            yield slice(None), self._rows[first : min(first + height, span.stop)] @ points.T


class SparseRows(Rows):
    def __init__(self, matrix: Any, sign: float) -> None:
        rows = sparse.csr_array(matrix, dtype=np.float64, copy=True)
        rows.sum_duplicates()
        rows.eliminate_zeros()
        self.count, self.width = (int(size) for size in rows.shape)
        self.sign = sign
        self._data = rows.data
        self._columns, self._starts = rows.indices.astype(np.uint32), rows.indptr.astype(np.int64)

    @property
    def matrix(self) -> sparse.csr_array:
        columns, starts = self._columns, self._starts
        if max(self.width, starts[-1]) < 2**31:  # as SciPy wants them, so that it copies nothing large
            columns, starts = columns.view(np.int32), starts.astype(np.int32)
        return sparse.csr_array((self._data, columns, starts), shape=(self.count, self.width))

    def packed(self, numbers: ArrayLike) -> Data:
        return pack(vector=self._data, indices=self._starts, columns=self._columns, numbers=numbers)

    def loss(self, x: Vector, batch: Indices, gradient: Vector) -> float:
        return logistic.sparse_loss(self._data, self._columns, self._starts, self.width, self.sign, batch, x, gradient)

    def _margins(self, points: Matrix, span: range) -> Iterator[tuple[slice, Matrix]]:
        if points.shape[1] != self.width:
            raise ValueError("A point must have one entry for each variable.")
        if len(points) < LANES // 4:  # the padding would outweigh them, which matters on very wide rows
            yield slice(None), as_floats((self.matrix @ points.T)[span.start : span.stop])
            return
        height = _BLOCK // LANES
        for first_point in range(0, len(points), LANES):
            covered = slice(first_point, first_point + LANES)
            columns = _in_lanes(points[covered])
            for first in span[::height]:
                starts = self._starts[first : min(first + height, span.stop) + 1]
                margins = np.empty((len(starts) - 1, LANES))
                _sparse_product(self._data, self._columns, starts, columns, margins)
                yield covered, as_floats(margins[:, : len(points[covered])])


def _in_lanes(points: Matrix) -> Matrix:
    """Up to `LANES` points as columns, padded with zeros. Each row starts a cache line, so no load spans two."""
    size = points.shape[1] * LANES
    memory = np.zeros(size + 8)
    first = -memory.ctypes.data % 64 // 8
    columns = memory[first : first + size].reshape(-1, LANES)
    columns[:, : len(points)] = points.T
    return columns


@kernel(VECTOR, COLUMNS, INDICES, MATRIX, OUT_MATRIX)
def _sparse_product(data: Vector, columns: Indices, starts: Indices, points: Matrix, out: Matrix) -> None:
    """CSR rows times `points`, as `_in_lanes` gives them. This is most of the cost of recording a sparse run."""
    if points.shape[1] != LANES or out.shape != (starts.size - 1, LANES):
        raise ValueError("The points and the products must fill the lanes.")
    for i in range(starts.size - 1):
        row_product(data, columns, starts[i], starts[i + 1], points, out[i])


def storage_for(features: Any) -> type[DenseRows | SparseRows]:
    """The class that stores these features. Only their density decides, so a file's format changes no number."""
    entries = features.count_nonzero() if sparse.issparse(features) else np.count_nonzero(features)
    return SparseRows if entries < SPARSE_BELOW * features.shape[0] * features.shape[1] else DenseRows


def split_classes(features: Any, positive: Any) -> tuple[Rows, Rows]:
    """The positive and the negative rows."""
    storage = storage_for(features)
    return storage(features[positive], -1.0), storage(features[~positive], 1.0)
