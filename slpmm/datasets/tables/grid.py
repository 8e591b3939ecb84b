"""The cells of a text file or a sheet, and the choice of one table where several lie below each other."""

from array import array
from collections.abc import Iterable
from copy import copy
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from slpmm.base.arrays import Indices
from slpmm.base.errors import InputError
from slpmm.datasets.options import Options
from slpmm.datasets.tables.cells import Kind, kind_of, trimmed
from slpmm.datasets.wording import abridged, counted, quoted

_HEADING_ROWS = 12


class CellGrid:
    """The rows that are not empty, end to end in one Arrow array: Python strings would take ten times the memory.

    `numbers` are the rows' places in the file, `lengths` count their cells, and `extents` leave out blanks at the end.
    """

    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    other_sheets: tuple[str, ...] = ()
    ends_abruptly = False

    def __init__(self, path: Path, records: Iterable[tuple[int, list[str]]], delimiter: str | None) -> None:
        self.path, self.delimiter = path, delimiter
        sizes, blocks, pending = array("q"), [], []
        for number, cells in records:
            length = len(cells)
            while cells and not cells[-1].strip():
                cells.pop()
            if cells:
                sizes.extend((number, length, len(cells)))
                pending += cells
            if len(pending) > 500_000:
                blocks.append(_unquoted(pending))
                pending = []
        if not sizes:
            raise InputError(f"{path} is empty.")
        self._cells = pa.concat_arrays([*blocks, _unquoted(pending)])
        self.numbers, self.lengths, self.extents = np.array(sizes).reshape(-1, 3).T.copy()
        self._starts = np.cumsum(self.extents) - self.extents

    def __len__(self) -> int:
        return len(self.numbers)

    def part(self, start: int, stop: int) -> "CellGrid":
        part = copy(self)
        for name in ("numbers", "lengths", "extents", "_starts"):
            setattr(part, name, getattr(self, name)[start:stop])
        part.ends_abruptly = self.ends_abruptly and stop == len(self)
        return part

    def row(self, index: int) -> list[str]:
        return self._cells.slice(self._starts[index], self.extents[index]).to_pylist()

    def column(self, position: int, rows: Indices) -> pa.Array:
        places = pa.array(self._starts[rows] + position, mask=self.extents[rows] <= position)
        return self._cells.take(places).fill_null("")


def _unquoted(cells: list[str]) -> pa.Array:
    """Trimmed, and without the single quotes in which Weka and Python write text."""
    texts = trimmed(pa.array(cells, pa.large_string()))
    if not pc.ends_with(texts, "'").true_count:
        return texts
    return pc.replace_substring_regex(texts, "^b?'([^']*)'$", r"\1")


def chosen_table(grid: CellGrid, options: Options) -> CellGrid:
    """The rows of the table that --table names, or of the first, with a warning that names the others."""
    starts = _table_starts(grid)
    if len(starts) == 1 and (options.table in (None, 1) or options.borrowed):
        return grid
    number = options.table or 1
    titles = [f"{place}, {_title(grid, start)}" for place, start in enumerate(starts, 1)]
    if number > len(starts):
        raise InputError(f"{grid.path} holds {counted(len(starts), 'table')}, so there is none for --table {number}.")
    part = grid.part(starts[number - 1], [*starts, len(grid)][number])
    part.notes += (f"table {number} of {len(starts)}",)
    if options.table is None:
        others = abridged(titles[1:], 11, "; ")
        part.warnings += (
            f"{grid.path} holds {len(starts)} tables, and the first is read. --table N reads another: {others}.",
        )
    return part


def _table_starts(grid: CellGrid) -> list[int]:
    """A table starts where data is followed by an empty row or a title, then by names, and then by data again."""
    steps = np.diff(grid.numbers)
    # Some files have an empty row after every row.
    parted = steps > (np.median(steps) if len(steps) else 1)
    titled = (grid.extents[1:] == 1) & (grid.extents[:-1] > 1)
    starts = [0]
    for index in (1 + np.flatnonzero(parted | titled)).tolist():
        ahead = range(index, min(len(grid), index + _HEADING_ROWS))
        data = next((row for row in ahead if _is_data(grid, row)), index)
        if not any(_is_names(grid, row, data) for row in range(index, data)):
            continue
        behind = [row for row in range(max(starts[-1], index - _HEADING_ROWS), index) if _is_data(grid, row)]
        # A few lines of settings above a wider table are its preamble.
        if behind and (len(starts) > 1 or (len(behind) > 1 and 2 * grid.extents[behind[-1]] > grid.extents[data] + 1)):
            starts.append(index)
    return starts


def _kinds(grid: CellGrid, index: int) -> list[Kind]:
    return [kind_of(cell) for cell in grid.row(index)[:40] if cell]


def _is_data(grid: CellGrid, index: int) -> bool:
    """Whether a row holds mostly values, or holds some numbers and is as long as a row next to it."""
    kinds = _kinds(grid, index)
    if Kind.NUMBER not in kinds or len(kinds) < 2:
        return False
    alike = int(np.count_nonzero(grid.extents[max(0, index - 1) : index + 2] == grid.extents[index])) > 1
    return kinds.count(Kind.TEXT) < len(kinds) / 2 or (len(kinds) > 2 and alike)


def _is_names(grid: CellGrid, index: int, data: int) -> bool:
    kinds = _kinds(grid, index)
    wide = grid.extents[index] >= max(2, grid.extents[data] - 1)
    return bool(wide) and kinds.count(Kind.TEXT) > len(kinds) / 2 and Kind.DATE not in kinds


def _title(grid: CellGrid, start: int) -> str:
    return f"{quoted(' '.join(cell for cell in grid.row(start) if cell))} in row {grid.numbers[start]}"
