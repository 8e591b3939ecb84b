"""Weka's ARFF and KEEL's dialect of it: a declaration for each column, then rows as in a CSV file.

SciPy's reader is not used: it refuses KEEL, text attributes and sparse rows, and names no line in its errors.
"""

import csv
import io
import re
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from slpmm.base.errors import InputError
from slpmm.datasets import limits
from slpmm.datasets.formats.text import Text
from slpmm.datasets.tables.grid import CellGrid
from slpmm.datasets.tables.table import Column, Table
from slpmm.datasets.wording import counted, quoted

_START = re.compile(rb"^\s*@(?:relation|attribute)\s", re.IGNORECASE)
_DATA = re.compile(rb"^[ \t]*@data[ \t]*(%.*)?$", re.IGNORECASE | re.MULTILINE)
_ATTRIBUTE = re.compile(r"""^\s*@attribute\s+(?:'([^']*)'|"([^"]*)"|([^\s{]+))\s*(.*)""", re.IGNORECASE | re.MULTILINE)
_OUTPUT = re.compile(r"^\s*@outputs?\s+(.*\S)", re.IGNORECASE | re.MULTILINE)
_CELL = r"""(?:'(?:\\.|[^'\\])*'|"(?:\\.|[^"\\])*"|[^,]*)"""


def is_arff(text: Text) -> bool:
    lines = (line for line in io.BytesIO(text.utf8) if line.strip() and not line.lstrip().startswith((b"%", b"```")))
    return bool(_START.match(next(lines, b"")))


def read_arff(path: Path, text: Text) -> Table:
    marker = _DATA.search(text.utf8)
    header = text.utf8[: marker.end()].decode() if marker else ""
    declared = [(single or double or bare, kind) for single, double, bare, kind in _ATTRIBUTE.findall(header)]
    if not marker or not declared:
        raise InputError(
            f"{path} starts as an ARFF file, but lacks its @attribute or @data lines. It may be truncated."
        )
    body = text.utf8[marker.end() :]
    limits.check_table(path, body.count(b"\n"), len(declared))
    # What a sparse row leaves out is 0, which for a list of levels is the first.
    zeros = [_cells(kind[1:].split("}")[0])[0] if kind.startswith("{") else "0" for _, kind in declared]
    grid = CellGrid(path, _records(path, body, header.count("\n") + 1, zeros), ",")

    rows = np.arange(len(grid))
    columns = tuple(
        Column(name, place + 1, grid.column(place, rows), (name,), nominal=kind.startswith("{"))
        for place, (name, kind) in enumerate(declared)
    )
    target = None
    if output := _OUTPUT.search(header):
        target = output[1].strip("'\"")
    elif columns[-1].nominal and not any(column.title.casefold() == "class" for column in columns):
        target = columns[-1].name
    return Table(path, columns, grid.numbers, ",", warnings=text.warnings, target=target)


def _records(path: Path, body: bytes, first: int, zeros: list[str]) -> Iterator[tuple[int, list[str]]]:
    for number, raw in enumerate(io.BytesIO(body), first):
        line = raw.decode().strip()
        if not line or line.startswith(("%", "```")):
            continue
        cells = _sparse(line, zeros) if line.startswith("{") else _cells(line)
        if cells is None:
            raise InputError(f"{path}, row {number}: {quoted(line)} is not a list of column indices and values.")
        if len(cells) != len(zeros):
            raise InputError(
                f"{path}, row {number}: the row has {counted(len(cells), 'cell')}, and {len(zeros)} attributes are "
                "declared. The file may be truncated."
            )
        yield number, ["?" if cell.strip() == "<null>" else cell for cell in cells]


def _cells(line: str) -> list[str]:
    quote = "'" if re.search(r"(^|[,\t])\s*'", line) else '"'
    delimiter = "," if "," in line else "\t" if "\t" in line else " "
    rows = csv.reader([line.strip()], delimiter=delimiter, quotechar=quote, escapechar="\\", skipinitialspace=True)
    return next(rows, None) or [""]


def _sparse(line: str, zeros: list[str]) -> list[str] | None:
    entry, cells = rf"\s*(\d+)\s+({_CELL})\s*(?:,|$)", zeros.copy()
    entries, leftover = re.findall(entry, line[1:-1]), re.sub(entry, "", line[1:-1]).strip()
    if not line.endswith("}") or leftover or any(int(index) >= len(cells) for index, _ in entries):
        return None
    for index, cell in entries:
        cells[int(index)] = _cells(cell)[0] if cell.startswith(("'", '"')) else cell
    return cells
