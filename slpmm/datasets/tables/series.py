"""From any table of prices or returns to one shape: a row for each period, oldest first, a column for each asset."""

import os
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import UTC, datetime, time
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from slpmm.datasets import limits
from slpmm.datasets.formats.frames import is_frame, table_of_frame
from slpmm.datasets.formats.recognition import read_file
from slpmm.datasets.options import DATE_ORDERS, Options, expanded
from slpmm.datasets.tables import tickers
from slpmm.datasets.tables.cells import Kind, kind_of, parse_date
from slpmm.datasets.tables.matrices import VariablePool, as_features
from slpmm.datasets.tables.roles import DATE_NAMES, date_columns, is_calendar, time_columns, without_row_numbers
from slpmm.datasets.tables.table import Column, Table, listed_names
from slpmm.datasets.tables.values import blank, complete_rows, to_matrix
from slpmm.datasets.types import dense, unmasked
from slpmm.datasets.wording import counted, folded, quoted
from slpmm.errors import InputError

_DATE_PARTS = (("year", "month", "day"), ("year", "month"), ("year", "quarter"), ("year", "week"))
_TIME_NAMES = (*DATE_NAMES, "time", "period", "year", "quarter", "month", "week")


@dataclass(frozen=True)
class Series:
    """A table of prices or returns, oldest first."""

    table: Table
    kind: str | None  # "prices" or "returns", if an option or the columns' names say which
    dates: Column | None = None
    moments: NDArray[Any] | None = None  # the dates as rising numbers
    benchmark: Column | None = None  # if it came from outside the table


def read_series(source: Any, options: Options, called: str | Path, names: Sequence[str] | None = None) -> Series:
    """The series in a file, a frame or an array. Messages name the last two as `called`.

    For rows other than the training rows, `names` are the assets that are wanted.
    """
    if not isinstance(source, str | os.PathLike):
        options.allow(Path(called), "a frame", "decimal", "date_order", "drop")
        return series_of(_from_memory(unmasked(source), called, names), options)
    path = expanded(source)
    content = read_file(path, options)
    if isinstance(content, dict):
        return series_of(*_from_variables(VariablePool(path, content), options))
    if not isinstance(content, Table):
        raise InputError(f"{path} is a LIBSVM file, not a table of prices or returns.")
    return series_of(content, options)


def _from_memory(rows: Any, called: str | Path, names: Sequence[str] | None) -> Table:
    import pandas as pd

    if isinstance(rows, Mapping):
        rows = pd.Series(rows, dtype=object)
    is_pandas = isinstance(rows, pd.Series | pd.DataFrame)
    if is_pandas and isinstance(rows.index, pd.PeriodIndex):
        rows = rows.to_timestamp()  # pandas spells a week or a quarter in a way that is no date
    elif not (is_pandas or is_frame(rows)):
        rows = np.atleast_2d(rows if isinstance(rows, np.ndarray) else np.array(rows, object))
        if rows.ndim != 2:
            raise InputError(f"{called} must have a row for each period; its shape is {rows.shape}.")
    table = table_of_frame(rows, called)
    # Whole numbers as pandas' labels may only count the columns, but some markets name their stocks by them.
    labels = list(map(str, rows.keys())) if is_pandas else []
    if labels and (names is None or not set(labels).isdisjoint(names)):
        return table.renamed(
            labels[column.position - 1] if not column.headings else column.title for column in table.columns
        )
    return table


def series_of(table: Table, options: Options) -> Series:
    """Find the dates, give each asset one column, sort the rows, and drop the columns that are no assets."""
    # --drop names columns of the file, or assets that only become columns below.
    fields = tickers.fields_by_level(table)
    dropped_first = [name for name in options.drop if not fields and table.has(name)]
    table, dates = _split_off_dates(table.drop(dropped_first), options.decimal)
    if dates is not None and options.drop_missing:
        table = complete_rows(table.with_columns([dates, *table.columns]), [blank(dates)])
        table, dates = table.with_columns(table.columns[1:]), table.columns[0]
        fields = tickers.fields_by_level(table)
    pivoted = dates and tickers.pivot_long_table(table, dates, options)
    if pivoted:
        table, dates, kind = pivoted
    else:
        table, kind = tickers.one_field_each(table, fields or tickers.fields_by_affix(table), options.kind)
    dropped_later = [name for name in options.drop if name not in dropped_first]
    table = table.drop([name for name in dropped_later if table.has(name) or not options.borrowed])
    moments = None
    if dates is not None:
        table, dates, moments = _oldest_first(table, dates, options, any_order=bool(pivoted))
    # What is left of a frame's index, which has position 0, only labels the rows.
    table = table.without([column for column in table.columns if not column.position and column.kind is Kind.TEXT])
    table = without_row_numbers(table, keep=options.benchmark)
    if dates is not None:
        remarks = [column for column in table.columns if _is_remark(column)]
        table = table.without_guessed(remarks, "text", "If it is an asset, write its cells as numbers.")
    first = table.columns[0] if table.columns else None
    if first and first.headings and not first.title and first.position == 1 and first.kind is Kind.NUMBER:
        table = table.warning("the first column has no name, but is held as an asset. If it is none, give --drop x1.")
    return Series(table, options.kind or kind, dates, moments)


def _is_remark(column: Column) -> bool:
    """Whether a column has no digit, or the same words throughout. Even badly spelled prices look different."""
    if column.kind is not Kind.TEXT:
        return False
    return column.distinct == 1 or not pc.match_substring_regex(column.cells, r"\pN").true_count


def _from_variables(pool: VariablePool, options: Options) -> tuple[Table, Options]:
    """The one matrix as a table, with vectors of dates and of the benchmark; and the options that are left to apply."""
    pool.discard(options.drop)
    options = replace(options, drop=[name for name in options.drop if not pool.find(name)])
    source = pool.only(list(pool.matrices), "matrix of prices or returns")
    matrix, notes = pool.take(source), [f"from the variable {quoted(source)}"]
    vectors = {name: "the dates" for name in pool.vectors if name.casefold() in (*DATE_NAMES, "time")}
    if benchmark := pool.find(options.benchmark):
        vectors[benchmark] = "--benchmark"
    lengths = {max(pool.vectors[name].shape) for name in vectors if name in pool.vectors}
    if lengths == {matrix.shape[1]} and matrix.shape[0] != matrix.shape[1]:
        matrix = matrix.T
        notes.append("transposed to a row a period")
    periods, width = matrix.shape
    limits.check_table(pool.path, periods, width)
    values = as_features(str(pool.path), dense(matrix))
    titles = pool.column_names(width) or [""] * width
    columns = [Column(title, place + 1, pa.array(values[:, place])) for place, title in enumerate(titles)]
    columns += [pool.column(name, role, periods) for name, role in vectors.items()]
    table = Table(pool.path, tuple(columns), np.arange(1, periods + 1), None, (*notes, *pool.unused()))
    if width > periods and not lengths:
        table = table.warning(
            f"{quoted(source)} is read as {counted(periods, 'period')} of {width:,} assets. "
            "If it has a row an asset, transpose it."
        )
    return table, options


def _split_off_dates(table: Table, decimal: str | None) -> tuple[Table, Column | None]:
    """The table without its times, and one column of dates. That may join a date and a clock, or year and month."""
    found = date_columns(table)
    times = time_columns(table.without(found), bool(found), decimal)
    by_name = {folded(column.title): column for column in times}
    parts = next((parts for parts in _DATE_PARTS if by_name.keys() >= set(parts)), None)
    if parts and not found:
        numbers = to_matrix(table.with_columns(by_name[part] for part in parts), decimal)[0]
        values = numbers @ 100.0 ** np.arange(len(parts))[::-1]
        return table.without(times), Column(", ".join(parts), by_name["year"].position, pa.array(values))
    found = found or times
    if len(found) > 1:
        raise InputError(
            f"{table.path} has several columns of dates: {listed_names(found)}. "
            "If they agree, keep one and leave the others out with --drop."
        )
    if not found:
        return table, None
    dates, table = found[0], table.without(found)
    other_times = [column for column in times if column is not dates]
    table = table.without_guessed(other_times, "times", "If it is an asset, rename it.")
    is_named = folded(dates.title) in _TIME_NAMES or (not dates.title and is_calendar(dates))
    if dates.kind is Kind.NUMBER and dates.position and not is_named:
        table = table.warning(
            f"the numbers in {quoted(dates.name)} are taken as the dates, and not as an asset. To confirm that, name "
            "the column Date. If it is an asset, put a column of dates before it."
        )
    for column in table.columns:
        if column.kind is Kind.TEXT and pc.all(pc.match_substring_regex(column.cells, r"^\d\d?:\d\d")).as_py():
            joined = [f"{dates.text(index)} {column.text(index)}" for index in range(len(table.rows))]
            return table.without([column]), replace(dates, cells=pa.array(joined, pa.large_string()))
    return table, dates


def _oldest_first(table: Table, dates: Column, options: Options, any_order: bool) -> tuple[Table, Column, NDArray[Any]]:
    """The table, its dates and those as numbers, all sorted. Only doubt about the order of the rows is an error.

    Rows that run neither way draw a warning, unless `any_order` is to be expected.
    """
    cells = [dates.text(index) for index in range(len(table.rows))]
    readings = _readings(table, dates, cells, options)
    orders = [np.argsort(moments, kind="stable") for moments in readings]
    sequence, moments = orders[0], readings[0]
    if any(not np.array_equal(sequence, other) for other in orders):
        index = int(np.argmax(np.any([other != moments for other in readings], axis=0)))
        raise InputError(
            f"{table.where(dates, index)}: {quoted(cells[index])} can be read as more than one date, and the order of "
            "the rows depends on it. Give --date-order dmy, mdy or ymd."
        )
    if (repeats := np.flatnonzero(moments[sequence][1:] == moments[sequence][:-1])).size:
        earlier, later = sequence[repeats[0]], sequence[repeats[0] + 1]
        raise InputError(
            f"{table.where(dates, later)}: the date {quoted(cells[later])} is repeated from row {table.rows[earlier]}. "
            "The table needs one row a date, or one for each date and ticker."
        )

    span = f"dates in {quoted(dates.name)}, {cells[sequence[0]]} to {cells[sequence[-1]]}"
    steps, in_order = np.diff(sequence), (dates.take(sequence), moments[sequence])
    if np.all(steps == 1):
        return table.noting(span), *in_order
    if np.all(steps == -1):
        return table.take(sequence).noting(f"{span}, reversed from newest first"), *in_order
    rising = moments[1:] > moments[:-1]
    index = 1 + int(np.argmax(rising != (rising.mean() >= 0.5)))
    # Sorting would scramble 311223, and a century that is guessed wrong.
    short_year = re.search(r"\d{4}", cells[index]) is None
    if short_year or (dates.kind is Kind.NUMBER and len(cells[index]) in (5, 6) and not is_calendar(dates)):
        raise InputError(
            f"{table.where(dates, index)}: {quoted(cells[index])} is out of order, and its century or spelling "
            "is in doubt. Write the dates as 2024-01-31."
        )
    if not any_order:
        table = table.warning(f"the dates are out of order at row {table.rows[index]}. The rows are sorted by date.")
    return table.take(sequence).noting(f"{span}, sorted"), *in_order


def _readings(table: Table, dates: Column, cells: list[str], options: Options) -> list[NDArray[Any]]:
    """The column under each order of day, month and year that fits every cell."""
    # 01.2024 is a month, though it reads as a number.
    if dates.kind is Kind.NUMBER and not re.fullmatch(r"\d\d?\.\d{4}", cells[0]):
        values = to_matrix(table.with_columns([dates]), options.decimal)[0].ravel()
        if not (values.min() > 1e6 and values.max() < 1e8 and values.max() > 1e7):
            # Serial numbers, years, 202401 and Unix times all grow with time.
            return [values]
        # As a number, 01022024 has lost its zero.
        cells = [f"{value:08.0f}" for value in values]

    order, readings, longest = options.date_order, {}, 0
    for candidate in [order] if order else DATE_ORDERS:
        moments = []
        for cell in cells:
            if (moment := parse_date(cell, candidate)) is None:
                break
            moments.append(moment)
        else:
            readings[candidate] = _timestamps(moments)
        longest = max(longest, len(moments))
    if not readings:
        cell = cells[longest]
        fault = "the date is missing"
        if kind_of(cell) is not Kind.MISSING:
            how = f"under --date-order {order}" if order else "like those in the other rows; 2024-01-31 always works"
            fault = f"{quoted(cell)} is not a date {how}"
        raise InputError(f"{table.where(dates, longest)}: {fault}.")
    # 29-Dec-23 could be a day of 2029. That rare spelling competes only if it puts the rows in order.
    if len(readings) > 1 and "ymd" in readings and len(set(np.sign(np.diff(readings["ymd"])))) > 1:
        del readings["ymd"]
    return list(readings.values())


def _timestamps(moments: list[datetime]) -> NDArray[np.float64]:
    # Daily rows keep their local date. Within a day the offset counts, or the hour that autumn repeats would clash.
    daily = all(moment.time() == time() for moment in moments)
    zoned = [moment.replace(tzinfo=UTC) if daily or not moment.tzinfo else moment for moment in moments]
    return np.array([moment.timestamp() for moment in zoned])
