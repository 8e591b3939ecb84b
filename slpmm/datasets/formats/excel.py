"""Excel workbooks: .xlsx through openpyxl and .xls through xlrd."""

import io
from collections.abc import Iterable, Iterator, Sequence
from contextlib import closing
from datetime import datetime, time
from itertools import islice
from pathlib import Path
from typing import Any

from slpmm.base.errors import InputError
from slpmm.datasets import limits
from slpmm.datasets.options import Options
from slpmm.datasets.tables.cells import Kind, kind_of
from slpmm.datasets.tables.grid import CellGrid
from slpmm.datasets.wording import listed, quoted


def read_xlsx(path: Path, options: Options) -> CellGrid:
    from openpyxl import load_workbook

    with path.open("rb") as file, closing(load_workbook(file, read_only=True, data_only=True)) as book:
        sheets = {sheet.title: sheet for sheet in book.worksheets}
        for sheet in sheets.values():
            # Some writers declare a wrong range, and openpyxl would cut the table to it.
            sheet.reset_dimensions()
        candidates = [
            name
            for name, sheet in sheets.items()
            if options.sheet is None and sheet.sheet_state == "visible" and _has_numbers(path, sheet.values)
        ]
        name = _chosen_sheet(path, list(sheets), candidates, options.sheet)
        return _grid(path, name, list(sheets), sheets[name].values, options)


def read_xls(path: Path, options: Options) -> CellGrid:
    import xlrd

    def value(cell: Any) -> object:
        if cell.ctype == xlrd.XL_CELL_DATE:
            return xlrd.xldate_as_datetime(cell.value, book.datemode)
        if cell.ctype == xlrd.XL_CELL_ERROR:
            # xlrd gives an error as its code, which would pass for a number.
            return xlrd.error_text_from_code[cell.value]
        return bool(cell.value) if cell.ctype == xlrd.XL_CELL_BOOLEAN else cell.value

    with xlrd.open_workbook(path, logfile=io.StringIO(), ragged_rows=True, use_mmap=False) as book:
        candidates = [
            sheet.name
            for sheet in book.sheets()
            if not sheet.visibility and _has_numbers(path, map(sheet.row_values, range(sheet.nrows)))
        ]
        name = _chosen_sheet(path, book.sheet_names(), candidates, options.sheet)
        rows = ([value(cell) for cell in row] for row in book.sheet_by_name(name).get_rows())
        return _grid(path, name, book.sheet_names(), rows, options)


def _chosen_sheet(path: Path, names: list[str], candidates: list[str], wanted: str | int | None) -> str:
    if wanted is None:
        if not candidates:
            raise InputError(f"{path} has no sheet with rows of numbers.")
        if len(candidates) > 1:
            raise InputError(f"{path} has several sheets with numbers: {listed(candidates)}. Choose one with --sheet.")
        return candidates[0]
    choices = {str(number): name for number, name in enumerate(names, 1)}
    choices |= {name.strip().casefold(): name for name in names}
    if (name := choices.get(str(wanted).strip().casefold())) is None:
        raise InputError(f"{path} has no sheet {quoted(str(wanted))} for --sheet. Its sheets are {listed(names)}.")
    return name


def _within_limit(path: Path, rows: Iterable[Sequence[object]]) -> Iterator[Sequence[object]]:
    cells = 0
    for row in rows:
        cells += len(row) or 1
        if cells > limits.MAX_SHEET_CELLS:
            raise InputError(f"{path} is too large: a sheet's limit is {limits.MAX_SHEET_CELLS:,} cells. Use CSV.")
        yield row


def _has_numbers(path: Path, rows: Iterable[Sequence[object]]) -> bool:
    """Whether two rows hold numbers, which a sheet of notes seldom does and a table always."""
    cells = ((str(value).strip() for value in row if value is not None) for row in _within_limit(path, rows))
    numeric = (row for row in cells if Kind.NUMBER in map(kind_of, row))
    return len(list(islice(numeric, 2))) == 2


def _grid(path: Path, sheet: str, sheets: list[str], rows: Iterable[Sequence[object]], options: Options) -> CellGrid:
    def spelled(value: object) -> str:
        if isinstance(value, float):
            # repr loses no digit. --decimal is meant for numbers kept as text, so true ones are spelled to match.
            return repr(value).removesuffix(".0").replace(".", options.decimal or ".")
        if isinstance(value, datetime) and value.time() == time():
            return value.date().isoformat()
        return "" if value is None else str(value)

    records = ((number, [spelled(value) for value in row]) for number, row in enumerate(_within_limit(path, rows), 1))
    grid = CellGrid(path, records, delimiter=None)
    grid.notes = (f"sheet {quoted(sheet)}",)
    grid.other_sheets = tuple(name for name in sheets if name != sheet)
    return grid
