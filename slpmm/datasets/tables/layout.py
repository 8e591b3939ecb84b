"""From a grid to a table: which rows are titles, column names, data and footnotes."""

import re
from collections import Counter
from dataclasses import replace

import numpy as np
import pyarrow.compute as pc

from slpmm.base.arrays import Indices
from slpmm.base.errors import InputError
from slpmm.datasets import limits
from slpmm.datasets.options import Options
from slpmm.datasets.tables.cells import Kind, kind_of
from slpmm.datasets.tables.grid import CellGrid, chosen_table
from slpmm.datasets.tables.roles import DATE_NAMES, LABEL_NAMES, is_calendar, is_whole
from slpmm.datasets.tables.table import Column, Table
from slpmm.datasets.wording import abridged, counted, folded, listed, quoted

_TOTAL = re.compile(r"(grand )?(totals?|sum|summe|gesamt|mean|average)\b.{0,12}", re.IGNORECASE)
_TOP_ROWS = 200
_SAMPLED_COLUMNS = 300
_UNIT = re.compile(r"\(.*\)|\[.*\]")


def arrange(grid: CellGrid, options: Options) -> Table:
    """The table in a grid. Every row that is left out is named in the table's notes."""
    grid = chosen_table(grid, options)
    allow_all_text = options.one_hot or bool(options.category) or options.borrowed
    header, start = _find_header(grid, options.header, allow_all_text)
    end = _end_of_data(grid, start)
    if start >= end:
        raise InputError(f"{grid.path} has no rows of data.")
    rows, warnings = np.arange(start, end), grid.warnings
    titles = [] if header is None else grid.row(header)
    levels = [] if header is None else [grid.row(index) for index in range(_top_of_header(grid, header), start)]
    if header is not None and titles:
        # A name that spans several columns stands above the first, so the rows below it may be longer.
        titles += [""] * (int(grid.extents[header:start].max()) - len(titles))
        # NumPy's savetxt writes its header as a comment.
        titles[0] = titles[0].removeprefix("# ")
        # Under two levels of column names, pandas gives the name of its index a row of its own.
        for position, cell in enumerate(grid.row(start - 1)[: len(titles)]):
            if folded(cell) in DATE_NAMES:
                titles[position] = cell
        if _has_row_names(grid, rows, titles):
            titles, levels = ["", *titles], [["", *level] for level in levels]
        elif (unnamed := _unnamed_text_column(grid, rows, titles)) is not None:
            for names in (titles, *levels):
                names.insert(unnamed, "")
            warnings += (
                f"{grid.path}: the header has one name too few. The column of text, 'x{unnamed + 1}', is taken as the "
                "one without a name.",
            )
    width = _width(grid, rows, titles, None if header is None else int(grid.lengths[header]))

    columns = []
    for position in range(width):
        title, cells = _cell(titles, position), grid.column(position, rows)
        if title or pc.max(pc.binary_length(cells)).as_py():
            columns.append(Column(title, position + 1, cells, tuple(_cell(level, position) for level in levels)))

    notes = list(grid.notes)
    if header is None:
        notes.append("no header, so the columns are x1, x2, …")
    elif start > 1:
        notes.append(f"names from row {grid.numbers[header]}")
    if skipped := [index for index in (*range(start), *range(end, len(grid))) if index != header]:
        numbers = abridged([str(grid.numbers[index]) for index in skipped], 8, ", ")
        notes.append(f"skipped {'rows' if len(skipped) > 1 else 'row'} {numbers} (not data)")
    table = Table(grid.path, tuple(columns), grid.numbers[rows], grid.delimiter, tuple(notes), warnings)
    table = replace(table, other_sheets=grid.other_sheets)
    return _check_last_cell(table) if grid.ends_abruptly and end == len(grid) else table


def _top_of_header(grid: CellGrid, header: int) -> int:
    """The row above the names may group them, and so may the row above each further one that is as long."""
    top = max(0, header - 1)
    while top and grid.extents[top] == grid.extents[header]:
        top -= 1
    return top


def _cell(row: list[str], position: int) -> str:
    return row[position] if position < len(row) else ""


def _end_of_data(grid: CellGrid, start: int) -> int:
    """Leave out footnotes and a row of totals. A row that is cut short must not pass for either."""
    end = len(grid)
    while end > max(start, len(grid) - 20):
        row = grid.row(end - 1)
        remark = len(row) == 1 and kind_of(row[0]) is Kind.TEXT and re.match(r"```|#|\D+[ :].*[^\W\d]{3}", row[0])
        if not remark and not _TOTAL.fullmatch(row[0]):
            break
        # A class or a name that the rows above begin with is data.
        if pc.any(pc.starts_with(grid.column(0, np.arange(start, end - 1)), row[0])).as_py():
            break
        end -= 1
    return end


def _has_row_names(grid: CellGrid, rows: Indices, titles: list[str]) -> bool:
    """R's write.table gives the column of row names no cell in the header."""
    if not titles[0] or np.any(grid.extents[rows] != len(titles) + 1):
        return False
    first = Column("", 1, grid.column(0, rows))
    if first.distinct < len(rows) or first.plain is None:
        return first.distinct == len(rows) and first.kind in (Kind.TEXT, Kind.DATE)
    # Between commas, a decimal comma in every row gives an extra cell too, and leaves a whole number first.
    counts = np.array_equal(first.plain, np.arange(1, len(rows) + 1))
    return counts or is_calendar(first) or (is_whole(first) and grid.delimiter != ",")


def _unnamed_text_column(grid: CellGrid, rows: Indices, titles: list[str]) -> int | None:
    """Where the header lacks a name for the labels: the first or the last column, if no other holds text."""
    if grid.delimiter is None or not titles[0] or np.any(grid.extents[rows] != len(titles) + 1):
        return None
    cells = grid.row(rows[0])
    # Between commas, only a decimal point shows that the extra cell does not come from a decimal comma.
    if grid.delimiter == "," and not any("." in cell and kind_of(cell) is Kind.NUMBER for cell in cells):
        return None
    texts = [place for place in range(len(cells)) if Column("", 0, grid.column(place, rows)).kind is Kind.TEXT]
    return texts[0] if texts in ([0], [len(titles)]) else None


def _width(grid: CellGrid, rows: Indices, titles: list[str], header_length: int | None) -> int:
    extents, lengths = grid.extents[rows], grid.lengths[rows]
    if grid.delimiter is None:
        width = max(len(titles), int(extents.max()))
    else:
        usual = int(np.bincount(extents).argmax())
        width = max(len(titles), usual if header_length is None else min(usual, header_length))
        if (uneven := np.flatnonzero((extents > width) | (lengths < width))).size:
            raise _uneven_rows(grid, rows[uneven], titles, width, every_row=len(uneven) == len(rows))
    limits.check_table(grid.path, len(rows), width)
    return width


def _uneven_rows(grid: CellGrid, uneven: Indices, titles: list[str], width: int, every_row: bool) -> InputError:
    """The refusal of rows that do not have `width` cells, with its likeliest cause."""
    first, length = uneven[0], int(grid.lengths[uneven[0]])
    only_numbers = not titles and all(kind_of(cell) is Kind.NUMBER for cell in grid.row(first))
    if grid.delimiter == " " and only_numbers and (len(uneven) > 1 or first == 0):
        return InputError(
            f"{grid.path} is one stream of numbers, and no table: row {grid.numbers[first]} has {length:,} of them "
            f"and most rows have {width:,}. Write it as a table, with a row for each sample or period."
        )
    if length > width:
        cause = f"A cell may hold a stray {grid.delimiter!r}"
        if every_row:
            cause = f"Every row has more cells than the header has names. Name each column, unless {cause.lower()}"
    else:
        cause = "The file may be truncated" if first == len(grid) - 1 else "A cell may be missing"
    name = quoted(_cell(titles, length) or f"x{length + 1}") if length < width else width + 1
    return InputError(
        f"{grid.path}, row {grid.numbers[first]}, column {name}: the row has {counted(length, 'cell')} where {width} "
        f"are expected. {cause}. If the cells are separated in another way, give --delimiter."
    )


def _check_last_cell(table: Table) -> Table:
    """Warn of a file that may be cut inside its last cell. Only that cell's length can show it."""
    column = table.columns[-1]
    lengths = pc.utf8_length(column.cells).to_numpy()
    if len(lengths) < 3 or lengths[-1] >= lengths[:-1].min():
        return table
    return table.warning(
        f"it ends without a line break, and its last cell (row {table.rows[-1]}, column {quoted(column.name)}) is "
        f"the shortest of its column: {quoted(column.text(len(lengths) - 1))}. Check that it is not truncated."
    )


def _find_header(grid: CellGrid, wanted: bool | None, allow_all_text: bool) -> tuple[int | None, int]:
    """The indices in the grid of the row of names, if there is one, and of the first row of data.

    A damaged first row of data must reach the checks on data, so no rule here passes over a row that may be one.
    """
    rows = _RowClassifier(grid)
    if not rows.numeric:
        if not allow_all_text or rows.width < 2:
            hint = " If its cells are separated in another way, give --delimiter." if grid.delimiter else ""
            if rows.width > 1 and len(grid) > 1:
                hint += " If its features are all text, give --one-hot."
            raise InputError(f"{grid.path} has no rows of numbers; its first row is {listed(grid.row(0))}.{hint}")
        start = int(np.argmax(grid.extents >= rows.width))
        return (start, start + 1) if wanted or (wanted is None and not rows.repeats_words(start)) else (None, start)
    searched = range(min(len(grid), _TOP_ROWS))
    first = next((index for index in searched if rows.is_numeric(index)), searched[-1])
    wordy = [index for index in range(first) if rows.is_wordy(index)]
    if wordy and wanted is not False:
        names = max(wordy, key=rows.header_score)
        return names, next((index for index in range(names + 1, first) if not rows.is_subheading(index)), first)
    start = next((index for index in range(first) if not rows.is_title(index)), first)
    if wanted or (wanted is None and rows.is_numeric_header(start)):
        return start, start + 1
    return None, start


class _RowClassifier:
    """Classifies a row by what it holds in the columns where the lower half of the grid holds numbers."""

    def __init__(self, grid: CellGrid) -> None:
        self.grid = grid
        lower = np.unique(np.linspace(len(grid) // 2, len(grid) - 1, 30).astype(int))
        self.width = int(np.median(grid.extents[lower]))
        tally = Counter((position, kind) for index in lower for position, kind in enumerate(self._kinds(index)))
        self.numeric = {
            position
            for position in range(_SAMPLED_COLUMNS)
            if tally[position, Kind.NUMBER] >= max(1, tally[position, Kind.TEXT], tally[position, Kind.DATE])
        }
        self.dated = {position for position, kind in tally if kind is Kind.DATE}

    def is_numeric(self, index: int) -> bool:
        return self._count(index, Kind.NUMBER) > len(self.numeric) / 2

    def is_title(self, index: int) -> bool:
        kinds = self._kinds(index)
        if self.grid.delimiter == " ":
            return not self._count(index, Kind.NUMBER) and len(kinds) != self.width
        return kinds[0] is Kind.TEXT and Kind.NUMBER not in kinds and len(kinds) <= max(1, self.width // 2)

    def is_wordy(self, index: int) -> bool:
        words = self._count(index, Kind.TEXT) + self._count(index, Kind.DATE)
        wide = self.grid.extents[index] > self.width // 2
        mostly_words = wide and words > self._count(index, Kind.NUMBER)
        return mostly_words and not self._is_dated(index) and not self.repeats_words(index)

    def repeats_words(self, index: int) -> bool:
        """Whether most of the row's words, and at least two, come again and again below it, as levels do."""
        row, words = self.grid.row(index), self._positions(index, Kind.TEXT)
        if len(words) < 2 or words <= self.numeric:
            return False
        return sum(self._below(index, position).count(row[position]) > 1 for position in words) > len(words) / 2

    def header_score(self, index: int) -> tuple[bool, int, bool, int]:
        """The header has the most distinct names, since units and groups repeat. On a tie the lowest row wins."""
        row = self.grid.row(index)
        cells = zip(row[: self.width], self._kinds(index), strict=False)
        names = {cell for cell, kind in cells if kind is Kind.TEXT and not _UNIT.fullmatch(cell)}
        # Between spaces, each word of a title is a cell.
        fits = len(row) <= self.width or self.grid.delimiter != " "
        return fits, len(names), not self._has_class(index), index

    def is_subheading(self, index: int) -> bool:
        """Whether a row between the names and the numbers holds units, tickers or the name of an index."""
        row, kinds = self.grid.row(index), self._kinds(index)
        if Kind.NUMBER in kinds or Kind.DATE in kinds:
            return False
        if any(folded(cell) in DATE_NAMES for cell in row) or set(row) <= {"", "-"}:
            return True
        return self._count(index, Kind.TEXT) > 0 and not self._has_class(index)

    def is_numeric_header(self, index: int) -> bool:
        """Whether a row of mostly numbers is names: pandas' 0, 1, 2, wavelengths, or the tickers of Tokyo."""
        row, kinds = self.grid.row(index), self._kinds(index)
        known = [position for position, cell in enumerate(row) if folded(cell) in (*DATE_NAMES, *LABEL_NAMES)]
        # A class can be called "y" or "target" too, but then it recurs.
        if any(not self._recurs(index, position) for position in known):
            return True
        numbers = [cell for cell, kind in zip(row, kinds, strict=False) if kind is Kind.NUMBER]
        counting = any(numbers == [str(base + step) for step in range(len(numbers))] for base in (0, 1))
        if counting and len(numbers) >= 2 and not row[0]:
            return True
        suspect = (counting and len(numbers) >= 2) or self._has_word_above_classes(index)
        if suspect and not self._has_class(index) and not self._is_dated(index):
            raise InputError(
                f"{self.grid.path}, row {self.grid.numbers[index]}: {listed(row, 4)} could be names or data. "
                "Give --header or --no-header."
            )
        return False

    def _kinds(self, index: int) -> list[Kind]:
        return [kind_of(cell) for cell in self.grid.row(index)[:_SAMPLED_COLUMNS]]

    def _positions(self, index: int, wanted: Kind) -> set[int]:
        return {position for position, kind in enumerate(self._kinds(index)) if kind is wanted}

    def _count(self, index: int, kind: Kind) -> int:
        return len(self._positions(index, kind) & self.numeric)

    def _is_dated(self, index: int) -> bool:
        return bool(self._positions(index, Kind.DATE) & self.dated)

    def _has_class(self, index: int) -> bool:
        """Whether the row has a word that its column repeats, as a row of data has its label."""
        return any(self._recurs(index, position) for position in self._positions(index, Kind.TEXT) - self.numeric)

    def _has_word_above_classes(self, index: int) -> bool:
        columns = (self._below(index, position) for position in self._positions(index, Kind.TEXT) - self.numeric)
        return any(len(set(cells)) < len(cells) for cells in columns)

    def _below(self, index: int, position: int) -> list[str]:
        return self.grid.column(position, np.arange(index + 1, min(len(self.grid), index + 10_000))).to_pylist()

    def _recurs(self, index: int, position: int) -> bool:
        return self.grid.row(index)[position] in self._below(index, position)
