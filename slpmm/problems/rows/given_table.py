"""A user's table for `CustomProblem.from_rows`: checking it, splitting it, and gathering a batch of its rows."""

from typing import Any

import numpy as np
from scipy import sparse

from slpmm.base import validation
from slpmm.base.arrays import Indices, Matrix
from slpmm.base.errors import InputError
from slpmm.datasets.held_out import stratified
from slpmm.datasets.types import Mask, unmasked
from slpmm.kernels.compiler import kernel
from slpmm.kernels.intrinsics import prefetch
from slpmm.problems.functions import PREPARE, Data
from slpmm.problems.rows.given_arrays import column_names

N_FUNCTIONS, N_VARIABLES = range(2)  # positions in the `numbers` of the kernels' data
# How many rows are asked for in advance, and how much of each; the processor follows a longer row by itself.
_AHEAD, _FIRST_ENTRIES = 4, 256


@kernel(*PREPARE)
def gather(data: Data, batch: Indices, index: Indices) -> Matrix:
    """The batch's rows, as a new matrix."""
    table, width = data.matrix, data.matrix.shape[1]
    rows = np.empty((batch.size, width))
    for i in batch[:_AHEAD]:
        prefetch(table, i * width, min(width, _FIRST_ENTRIES))
    for k in range(batch.size):
        if k + _AHEAD < batch.size:
            prefetch(table, batch[k + _AHEAD] * width, min(width, _FIRST_ENTRIES))
        i = batch[k]
        for j in range(width):
            rows[k, j] = table[i, j]
    return rows


def held_share(count: int, test: Any) -> Mask | None:
    """Which of so many rows the share `test` holds out. None if there is no share, or it is 0."""
    if test is None or not (share := validation.fraction("test", test)):
        return None
    if count < 2:
        raise InputError("rows has one row only, so none can be held out.")
    return stratified(np.zeros(count, np.int64), None, share)


def split_table(table: Any, test: Any) -> tuple[Matrix, Matrix | None]:
    """The training rows and the test rows, as new matrices. `test` is a share, another table, or None."""
    rows = _checked("rows", table)
    if test is None or np.isscalar(test):
        held = held_share(len(rows), test)
        return (rows, None) if held is None else (rows[~held], rows[held])
    names, test_names = column_names(table), column_names(test)
    if names and test_names and names != test_names:
        if missing := [name for name in names if name not in test_names]:
            raise InputError(f"test has no column {missing[0]!r}.")
        test = test.select(names) if hasattr(test, "column_names") else test[names]
    test_rows = _checked("test", test)
    if test_rows.shape[1] != rows.shape[1]:
        raise InputError(f"test has {test_rows.shape[1]} columns, and rows has {rows.shape[1]}.")
    return rows, test_rows


def _checked(name: str, table: Any) -> Matrix:
    """The table as a new matrix of finite floats. An error names the column at fault."""
    if sparse.issparse(table):
        raise InputError(f"{name} is sparse, and the functions get dense rows. Give {name}.toarray().")
    try:
        cells = np.asarray(unmasked(table))
    except ValueError as error:
        raise InputError(f"{name} must be a table whose rows all have the same length.") from error
    if cells.ndim != 2 or cells.size == 0:
        raise InputError(
            f"{name} must be a matrix or a DataFrame with at least one row and one column, "
            f"not {type(table).__name__} of shape {cells.shape}."
        )
    labels = column_names(table) or list(range(cells.shape[1]))
    if cells.dtype.kind == "O":  # a frame with columns of several types
        for label, column in zip(labels, cells.T, strict=True):
            try:
                column.astype(np.float64)
            except (TypeError, ValueError) as error:
                raise InputError(f"Column {label!r} of {name} must hold a number in every row: {error}") from error
    elif cells.dtype.kind not in "biuf":
        raise InputError(f"{name} must hold real numbers, not {cells.dtype}.")
    rows = np.array(cells, np.float64, order="C")
    if not np.isfinite(rows).all():
        row, column = np.argwhere(~np.isfinite(rows))[0]
        raise InputError(f"Column {labels[column]!r} of {name} has a missing or infinite value, in row {row}.")
    return rows
