"""Columns that hold no measurements: row numbers, identifiers and dates."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pyarrow as pa

from slpmm.base.arrays import Vector
from slpmm.datasets.tables.cells import Kind
from slpmm.datasets.tables.table import Column, Table
from slpmm.datasets.tables.values import readable_numbers
from slpmm.datasets.wording import folded, listed, quoted

LABEL_NAMES = ("label", "labels", "class", "target", "y")
DATE_NAMES = ("date", "dates", "datetime", "timestamp", "datum", "fecha", "dato", "日付", "日期", "дата")
# These also name features, so they count only in a table of prices; some only if it has no other dates.
_ALSO_TICKERS = ("day", "t", "data")
_PERIOD_NAMES = ("time", "week", "month", "quarter", "year", "period", *_ALSO_TICKERS)
_TIME_WORD = re.compile(rf"^(day|time)$|(^|[ _.])({'|'.join(DATE_NAMES)})($|[ _.])")
_UNNAMED = re.compile(r"|unnamed: \d+(\.\d+)?")
_IDENTIFIER = re.compile(r"(.*[ _.])?id|#|row[ _.]?(no|number|num|names?)?|obs|idx|permno|gvkey|cusip|isin|sedol")
_ID_IN_NAME = re.compile(r"(?i:(^|[ _.-])id($|[ _.-]))|[a-z](Id|ID)$|^(id|Id|ID)[A-Z][a-z]")
_SERIAL = re.compile(r"(.*[ _.])?(code|key|no|nr|number|serial)\.?")
_COUNTER = re.compile(r"index|level_0|n|no\.?|nr\.?|num|number|x|\.\.\.1")


def date_columns(table: Table, *, among_features: bool = False) -> list[Column]:
    """Columns of dates, spelled out or as numbers.

    A table may be sorted by a feature, such as an income. Among features, numbers that merely run one way in the
    range of dates therefore count only if they read as a calendar or their name speaks of time.
    """
    found = []
    for place, column in enumerate(table.columns):
        name = folded(column.title)
        is_coded = place == 0 and _is_coded_date(column)
        if is_coded and among_features:
            is_coded = _TIME_WORD.search(name) is not None or is_calendar(column)
        if column.kind is Kind.DATE or name in DATE_NAMES or is_coded:
            found.append(column)
    return found


def time_columns(table: Table, dated: bool, decimal: str | None) -> list[Column]:
    """The other columns of a table of prices that tell the time: years, months, counts of periods, 1991.5."""
    found = []
    for place, column in enumerate(table.columns):
        name = folded(column.title)
        named = name in _PERIOD_NAMES and not (dated and name in _ALSO_TICKERS)
        first = place == 0 and not dated
        if column.kind is not Kind.NUMBER or not (named or column.plain is not None or (first and not name)):
            continue
        values = readable_numbers(table, column, decimal)
        values = values[np.isfinite(values)]
        if len(values) < 2:
            continue
        numbers, steps = replace(column, cells=pa.array(values)), np.abs(np.diff(values))
        years = values.min() > 1600 and values.max() < 2200 and _runs_one_way(values)
        even = len(steps) >= 4 and _runs_one_way(values) and np.ptp(steps) < 0.02 * steps.mean()
        # Even steps through the years could be a savings account, so they count only if nothing else is the time.
        yearly_steps = first and years and even and steps.mean() <= 1 and not (name and is_whole(numbers))
        if (
            (named and (is_whole(numbers) or years or even))
            or yearly_steps
            or (len(values) >= 6 and is_calendar(numbers))
        ):
            found.append(column)
    return found


def is_identifier(column: Column) -> bool:
    return _IDENTIFIER.fullmatch(folded(column.title)) is not None


def without_row_numbers(
    table: Table, keep: str | None = None, to_keep: str = "To use it, rename it and move it to the last place."
) -> Table:
    """The table without row numbers and identifiers, but for a column named `keep`. `to_keep` ends the warning."""
    numbering: list[Column] = []
    for place, column in enumerate(table.columns):
        name = folded(column.title)
        if keep is not None and folded(keep) == name and not _counts_rows(column):
            continue
        # Without a header no column has a name, so the lack of one says nothing.
        unnamed = bool(column.headings and _UNNAMED.fullmatch(name)) and place == len(numbering)
        if _IDENTIFIER.fullmatch(name) or unnamed or (name == "index" and place == len(numbering)):
            distinct = column.distinct == len(table.rows)
            if (is_whole(column) and (distinct or unnamed)) or (column.kind is Kind.TEXT and distinct):
                numbering.append(column)
        elif (place == 0 or _COUNTER.fullmatch(name)) and _counts_rows(column):
            numbering.append(column)
    # A frame's index, which has position 0, is known to hold no data.
    guessed = [column for column in numbering if column.position]
    return table.without(numbering).without_guessed(guessed, "row numbers or identifiers", to_keep)


def warn_of_identifiers(table: Table, columns: Sequence[Column], texts: Sequence[str]) -> Table:
    """Warn of those among the columns that may be identifiers or times. Nothing proves it, so they are kept."""
    suspects = [column.name for column in columns if _may_identify(column, column.name in texts)]
    if not suspects:
        return table
    return table.warning(
        f"{listed(suspects)} may hold identifiers or times, but is used as a feature. "
        f"If it does, leave it out with --drop {quoted(suspects[0])}."
    )


def _may_identify(column: Column, is_text: bool) -> bool:
    rows, name = len(column.cells), folded(column.title)
    if rows < 8:
        return False
    if is_text:
        return column.distinct > max(20, rows / 2)
    values = column.plain
    if values is None:
        return False
    if name in _PERIOD_NAMES and _runs_one_way(values):
        return True
    if not is_whole(column):
        return False
    if _IDENTIFIER.fullmatch(name) or _ID_IN_NAME.search(column.title):
        return column.distinct > 2
    if column.position == 1 and _is_coded_date(column):
        steps = np.diff(values)
        if np.mean(steps == np.median(steps)) > 0.5:  # as regular as days, weeks or months
            return True
    # Measurements repeat or vary in length. Serial numbers do neither, and tend to come first.
    first = column.position == 1 and (not name or _SERIAL.fullmatch(name) is not None) and values.min() >= 1000
    return bool(first or 1e5 <= values.min() <= values.max() < 10 * values.min()) and column.distinct >= 0.9 * rows


def _runs_one_way(values: Vector) -> bool:
    steps = np.diff(values)
    return bool(np.all(steps > 0) or np.all(steps < 0))


def is_whole(column: Column) -> bool:
    values = column.plain
    return values is not None and bool(np.all(np.isfinite(values) & (values == np.round(values))))


def _counts_rows(column: Column) -> bool:
    values = column.plain
    if values is None or len(values) < 3 or values.min() not in (0, 1):
        return False
    return bool(np.array_equal(np.sort(values), values.min() + np.arange(len(values))))


def is_calendar(column: Column) -> bool:
    """Whether all values are days such as 20240131, or months such as 202401."""
    values = column.plain
    if values is None or not is_whole(column):
        return False
    months = values // 100 if values.min() > 1e7 else values
    days = values % 100 if values.min() > 1e7 else 1
    valid_months = (months > 18e4) & (months < 21e4) & (months % 100 >= 1) & (months % 100 <= 12)
    return bool(np.all(valid_months & (days >= 1) & (days <= 31)))


def _is_coded_date(column: Column) -> bool:
    """20240131, 202401, a spreadsheet's 45322 or a Unix time: whole numbers that run one way, as no price does."""
    values = column.plain
    if values is None or len(values) < (10 if column.title else 3) or not is_whole(column):
        return False
    if not _runs_one_way(values):
        return bool(values.min() > 1e7) and is_calendar(column)
    # Spreadsheets count days from 1900, and MATLAB from the year 0.
    serials = any(low < values.min() and values.max() < low + 4e4 for low in (2e4, 7.1e5))
    return bool(is_calendar(column) or (serials and np.median(np.abs(np.diff(values))) <= 31) or values.min() > 3e8)
