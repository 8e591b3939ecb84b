"""A problem made of a user's table, and two functions of a point and some of its rows."""

from collections.abc import Callable, Iterator
from functools import partial
from itertools import chain
from typing import Any

import numpy as np
from scipy import sparse

from slpmm import validation
from slpmm.arrays import Indices, Matrix, Vector
from slpmm.datasets.held_out import leak_warnings, stratified
from slpmm.datasets.types import unmasked
from slpmm.errors import InputError
from slpmm.kernels.compiler import kernel
from slpmm.kernels.intrinsics import prefetch
from slpmm.problems.custom import CustomProblem, Pair
from slpmm.problems.functions import PREPARE, Data, Functions, pack
from slpmm.problems.rows.given_arrays import column_names
from slpmm.problems.sampling import SCHEMES, Size, index_blocks, resolve_size
from slpmm.problems.sets.shapes import FeasibleSet

RowFunction = Callable[[Vector, Matrix], Pair]

N_FUNCTIONS, N_VARIABLES = range(2)  # positions in the `numbers` of the kernels' data
# How many rows are asked for in advance, and how much of each; the processor follows a longer row by itself.
_AHEAD, _FIRST_ENTRIES = 4, 256


class CustomOnRows(CustomProblem):
    """What `CustomProblem.from_rows` returns. `options` are those of `CustomProblem`."""

    def __init__(
        self,
        rows: Matrix,
        test_rows: Matrix | None,
        objective: RowFunction,
        constraints: RowFunction,
        domain: FeasibleSet,
        *,
        batch: Size,
        sampling: str = "permutation",
        **options: Any,
    ) -> None:
        for name, function in (("objective", objective), ("constraints", constraints)):
            if not callable(function):
                raise InputError(f"{name} must be a function of x and a matrix of rows, not {function!r}.")
        self.rows = rows
        super().__init__(
            partial(_first_rows, rows),
            objective,
            constraints,
            domain,
            batch=resolve_size("batch", batch, len(rows)),
            exact_objective=partial(_on_all_rows, objective, rows),
            exact_constraints=partial(_on_all_rows, constraints, rows),
            epoch_size=len(rows),
            **options,
        )
        self.sampling = validation.one_of("sampling", sampling, SCHEMES)
        self.description = f"A table of {len(rows):,} rows."
        if test_rows is not None:
            # It has no `metrics`: they see no rows, and would only be repeated as if they were test results.
            self.held_out = CustomOnRows(test_rows, None, objective, constraints, domain, batch=batch, start=self.start)
            self.description = f"A table of {len(rows):,} rows, and {len(test_rows):,} more to test on."
            self.warnings = leak_warnings(rows, test_rows)

    def _blocks(self, rng: np.random.Generator) -> Iterator[Indices]:
        return index_blocks(rng, self.epoch_size, self.batch_sizes[0], self.sampling)

    def objective_batches(self, rng: np.random.Generator) -> Iterator[tuple[Matrix]]:
        return ((_read_only(self.rows[batch]),) for batch in chain.from_iterable(self._blocks(rng)))

    constraint_batches = objective_batches

    def kernels(self) -> tuple[Functions, Functions]:
        """Each `evaluate` is the user's own function, of which the compiled engine makes a kernel."""
        n = self.start.size
        return (
            Functions(self._objective, pack(self.rows, numbers=(1, n)), self._blocks, _gather),
            Functions(self._constraints, pack(self.rows, numbers=(self.n_constraints, n)), self._blocks, _gather),
        )


@kernel(*PREPARE)
def _gather(data: Data, batch: Indices, index: Indices) -> Matrix:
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


def _read_only(rows: Matrix) -> Matrix:
    """A view that a function cannot change, since the same rows are evaluated again."""
    view = rows.view()
    view.flags.writeable = False
    return view


def _first_rows(rows: Matrix, rng: np.random.Generator, size: int) -> Matrix:
    """The batch on which `CustomProblem` tries the functions. Runs take theirs from `objective_batches`."""
    return _read_only(rows[:size])


def _on_all_rows(function: RowFunction, rows: Matrix, x: Vector) -> Pair:
    return function(x, _read_only(rows))


def split_table(table: Any, test: Any) -> tuple[Matrix, Matrix | None]:
    """The training rows and the test rows, as new matrices. `test` is a share, another table, or None."""
    rows = _checked("rows", table)
    if test is None:
        return rows, None
    if np.isscalar(test):
        if not validation.fraction("test", test):
            return rows, None
        if len(rows) < 2:
            raise InputError("rows has one row only, so none can be held out.")
        held = stratified(np.zeros(len(rows), np.int64), None, validation.fraction("test", test))
        return rows[~held], rows[held]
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
