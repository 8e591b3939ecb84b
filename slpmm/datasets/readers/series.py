"""From any table of prices or returns to one shape: a row for each period, oldest first, a column for each asset."""

import os
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from slpmm.base.errors import InputError
from slpmm.datasets import limits
from slpmm.datasets.formats.frames import is_frame, table_of_frame
from slpmm.datasets.formats.recognition import read_file
from slpmm.datasets.options import Options, expanded
from slpmm.datasets.readers.matrices import VariablePool, as_features
from slpmm.datasets.tables import tickers
from slpmm.datasets.tables.cells import Kind
from slpmm.datasets.tables.dates import joined_by_date, oldest_first
from slpmm.datasets.tables.roles import DATE_NAMES, date_columns, is_calendar, time_columns, without_row_numbers
from slpmm.datasets.tables.splits import warn_of_splits
from slpmm.datasets.tables.table import Column, Table, listed_names
from slpmm.datasets.tables.values import blank, complete_rows, to_matrix
from slpmm.datasets.types import dense, unmasked
from slpmm.datasets.wording import counted, folded, quoted

_DATE_PARTS = (("year", "month", "day"), ("year", "month"), ("year", "quarter"), ("year", "week"))
_TIME_NAMES = (*DATE_NAMES, "time", "period", "year", "quarter", "month", "week")


@dataclass(frozen=True)
class Series:
    """A table of prices or returns, oldest first."""

    table: Table
    kind: str | None  # "prices" or "returns", if an option or the columns' names say which
    moments: NDArray[Any] | None = None  # the dates as rising numbers
    benchmark: Column | None = None  # if it came from outside the table

    @property
    def dates(self) -> Column | None:
        return self.table.dates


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
    """The series in a table. Prices are checked against any returns that stand beside them."""
    table = joined_by_date(table, options)
    series = _shaped(table, options)
    if series.kind == "prices" and (field := tickers.field_of_returns(table)):
        with suppress(InputError):  # returns that cannot be read are no reason to refuse the prices
            stated = _shaped(table, replace(options, kind="returns")).table
            return replace(series, table=warn_of_splits(series.table, stated, field, options.decimal))
    return series


def _shaped(table: Table, options: Options) -> Series:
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
        table, moments = oldest_first(table, dates, options, any_order=bool(pivoted))
    # What is left of a frame's index, which has position 0, only labels the rows.
    table = table.without([column for column in table.columns if not column.position and column.kind is Kind.TEXT])
    table = without_row_numbers(table, keep=options.benchmark)
    if dates is not None:
        remarks = [column for column in table.columns if _is_remark(column)]
        table = table.without_guessed(remarks, "text", "If it is an asset, write its cells as numbers.")
    first = table.columns[0] if table.columns else None
    if first and first.headings and not first.title and first.position == 1 and first.kind is Kind.NUMBER:
        table = table.warning("the first column has no name, but is held as an asset. If it is none, give --drop x1.")
    return Series(table, options.kind or kind, moments)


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
            "If they date the same rows, keep one and leave the others out with --drop. If each has assets of its own, "
            "put it just before them, and name each Date."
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
