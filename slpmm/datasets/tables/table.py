"""Named columns that remember where in the file each cell came from."""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from difflib import get_close_matches
from functools import cached_property
from pathlib import Path
from typing import SupportsInt

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from slpmm.base.arrays import Indices, Vector
from slpmm.base.errors import InputError
from slpmm.datasets.tables.cells import MISSING, Kind, kind_of
from slpmm.datasets.types import Mask
from slpmm.datasets.wording import folded, listed, quoted


@dataclass(frozen=True, eq=False)
class Column:
    """One column of a file. Its `cells` are trimmed strings, or float64."""

    title: str  # empty if the file gives none
    position: int
    cells: pa.Array
    headings: tuple[str, ...] = ()  # its cell in each row of the header
    nominal: bool = False  # the file declares the cells to be categories, even if they are spelled as numbers
    rows: Indices | None = None  # if it was gathered from all over the file: each cell's row, or 0 for no row
    nested: bool = False  # the file has lists or records here, and `cells` only name their type

    @property
    def name(self) -> str:
        return self.title or f"x{self.position}"

    def text(self, index: SupportsInt) -> str:
        value = self.cells[int(index)].as_py()
        return repr(value).removesuffix(".0") if isinstance(value, float) else value or ""

    def spelled(self, spellings: Sequence[str]) -> Mask:
        """Which cells of text are one of these, in any letter case."""
        return np.asarray(pc.is_in(pc.utf8_lower(self.cells), pa.array(spellings, self.cells.type)))

    @cached_property
    def distinct(self) -> int:
        return pc.count_distinct(self.cells, mode="all").as_py()

    @cached_property
    def codes(self) -> Indices:
        """Equal cells have equal codes, which count from 0 in the order of first appearance."""
        return pc.dictionary_encode(self.cells, null_encoding="encode").indices.to_numpy().astype(np.int64)

    def equals(self, other: "Column") -> bool:
        if self.plain is None or other.plain is None:
            return bool(self.cells.equals(other.cells))
        return np.array_equal(self.plain, other.plain, equal_nan=True)

    def take(self, order: Indices) -> "Column":
        return replace(self, cells=self.cells.take(order), rows=None if self.rows is None else self.rows[order])

    def gathered(self, places: Indices, rows: Indices) -> "Column":
        """The cells at `places`, and a gap for each -1. `rows` are the numbers in the file of this column's rows."""
        cells = self.cells.take(pa.array(places, mask=places < 0))
        cells = cells if pa.types.is_floating(cells.type) else cells.fill_null("")
        return replace(self, cells=cells, rows=np.where(places < 0, 0, rows[places]))

    @cached_property
    def plain(self) -> Vector | None:
        """The values, if every cell is a number as programs write them. Arrow rounds correctly, and is fast."""
        if len(self.cells) and self.text(0).lower() in ("true", "false"):
            return None  # Arrow would take long to fail on each cell
        try:
            return self.cells.cast(pa.float64()).to_numpy(zero_copy_only=False)
        except pa.ArrowInvalid:
            return None

    @cached_property
    def truths(self) -> Vector | None:
        """The values as 1 and 0, if every cell is true or false. Frames often have many such columns."""
        if self.text(0).lower() not in ("true", "false") or not self.spelled(["true", "false"]).all():
            return None
        return self.spelled(["true"]).astype(np.float64)

    @cached_property
    def kind(self) -> Kind:
        """What most of a sample of the cells are, gaps aside."""
        if self.plain is not None:
            return Kind.NUMBER
        filled = np.flatnonzero(~self.spelled(MISSING))
        sample = filled[np.unique(np.linspace(0, len(filled) - 1, 25).astype(int))] if len(filled) else filled
        kinds = Counter(kind_of(self.text(index)) for index in sample)
        del kinds[Kind.MISSING]
        return max(Kind, key=kinds.__getitem__)


@dataclass(frozen=True, eq=False)
class Table:
    """Columns, with notes and warnings on how they were read. Its methods return changed copies."""

    path: Path
    columns: tuple[Column, ...]
    rows: Indices  # the rows' numbers in the file
    delimiter: str | None  # None if the format stores numbers as numbers, not as text
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    target: str | None = None  # the column of labels, in a format that declares one
    other_sheets: tuple[str, ...] = ()  # of the same workbook
    dates: Column | None = None  # of the rows of prices or returns, once those are sorted

    def where(self, column: Column, index: int) -> str:
        if column.rows is None:
            return f"{self.path}, row {self.rows[index]}, column {quoted(column.name)}"
        if not column.rows[index]:
            return f"{self.path}, asset {quoted(column.name)} on the date of row {self.rows[index]}"
        return f"{self.path}, row {column.rows[index]}, asset {quoted(column.name)}"

    def has(self, name: str) -> bool:
        return bool(self._called(name))

    def find(self, name: str, flag: str) -> Column:
        matches = self._matches(name, flag)
        if len(matches) > 1:
            places = " and ".join(str(column.position) for column in matches[:2])
            raise InputError(f"{self.path}: {quoted(name)}, for {flag}, fits columns {places}. Rename one.")
        return matches[0]

    def drop(self, names: Sequence[str]) -> "Table":
        return self.without([column for name in names for column in self._matches(name, "--drop")], "--drop")

    def with_columns(self, columns: Iterable[Column]) -> "Table":
        return replace(self, columns=tuple(columns))

    def renamed(self, titles: Iterable[str]) -> "Table":
        return self.with_columns(replace(old, title=title) for old, title in zip(self.columns, titles, strict=True))

    def without(self, columns: Sequence[Column], reason: str | None = None) -> "Table":
        gone = set(columns)
        table = self.with_columns(column for column in self.columns if column not in gone)
        if not (gone and reason):
            return table
        return table.noting(f"dropped {listed(list(dict.fromkeys(column.name for column in columns)))} ({reason})")

    def without_guessed(self, columns: Sequence[Column], holding: str, to_keep: str) -> "Table":
        """Without columns that only seem to hold no data. Since that is a guess, it is a warning."""
        if not columns:
            return self
        return self.without(columns).warning(
            f"{listed_names(columns)} seems to hold {holding}, and is left out. "
            f"To confirm that, give --drop {quoted(columns[0].name)}. {to_keep}"
        )

    def copies(self) -> list[Column]:
        """The columns that repeat an earlier one, with the same name and the same cells."""
        first: dict[str, Column] = {}
        repeated = [column for column in self.columns if first.setdefault(column.name, column) is not column]
        return [column for column in repeated if column.equals(first[column.name])]

    def layout(self) -> tuple[str, ...]:
        """The name at each position in the file; an empty column keeps its place."""
        names = {column.position: column.name for column in self.columns}
        return tuple(names.get(position, "") for position in range(1, max(names, default=0) + 1))

    def take(self, order: Indices) -> "Table":
        columns = tuple(column.take(order) for column in self.columns)
        return replace(self, columns=columns, rows=self.rows[order], dates=self.dates and self.dates.take(order))

    def noting(self, *notes: str) -> "Table":
        return replace(self, notes=self.notes + notes)

    def warning(self, message: str) -> "Table":
        return replace(self, warnings=(*self.warnings, f"{self.path}: {message}"))

    def names(self) -> tuple[str, ...]:
        """The columns' names, which must differ because weights are reported under them."""
        seen: dict[str, Column] = {}
        for column in self.columns:
            if (first := seen.setdefault(column.name, column)) is not column:
                hint = " If that row is data, give --no-header." if self.delimiter else ""
                raise InputError(
                    f"{self.path}: columns {first.position} and {column.position} are both named "
                    f"{quoted(column.name)}. Rename or remove one.{hint}"
                )
        return tuple(seen)

    def _called(self, name: str) -> list[Column]:
        wanted = folded(name)
        return (
            [column for column in self.columns if column.name == name]
            or [column for column in self.columns if folded(column.name) == wanted]
            or [column for column in self.columns if wanted in map(folded, column.headings)]
            or [column for column in self.columns if not column.title and str(column.position) == wanted]
        )

    def _matches(self, name: str, flag: str) -> list[Column]:
        if not (matches := self._called(name)):
            names = {folded(column.name): column.name for column in self.columns}
            nearest = get_close_matches(folded(name), names, n=1)
            hint = f"Did you mean {quoted(names[nearest[0]])}? " if nearest else ""
            message = f"{self.path} has no column {quoted(name)} for {flag}. {hint}"
            message += f"Its columns are {listed(list(names.values()), 12)}."
            if not any(column.title for column in self.columns):
                message += " If its first row holds names, give --header."
            raise InputError(message)
        return matches


def listed_names(columns: Iterable[Column], most: int = 6) -> str:
    return listed([column.name for column in columns], most)
