"""The dates of a table of prices or returns: putting rows in their order, and joining columns that have their own."""

import re
from dataclasses import replace
from datetime import UTC, datetime, time
from itertools import zip_longest
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from slpmm.base.arrays import Indices
from slpmm.base.errors import InputError
from slpmm.datasets import limits
from slpmm.datasets.options import DATE_ORDERS, Options
from slpmm.datasets.tables.cells import Kind, kind_of, parse_date
from slpmm.datasets.tables.roles import date_columns, is_calendar, without_row_numbers
from slpmm.datasets.tables.table import Column, Table
from slpmm.datasets.tables.values import blank, missing_value, to_matrix
from slpmm.datasets.wording import folded, quoted


def joined_by_date(table: Table, options: Options) -> Table:
    """Tables that stand side by side, each after its own column of dates, as one with a row for each date of any.

    A table of another shape comes back as it is.
    """
    dates, dropped = date_columns(table), set(map(folded, options.drop))
    if len(dates) < 2 or any(dropped & {folded(column.name), str(column.position)} for column in dates):
        return table
    before = table.columns[: table.columns.index(dates[0])]
    numbered = without_row_numbers(table.with_columns(before))
    starts = [table.columns.index(column) for column in dates]
    blocks = [table.columns[start + 1 : stop] for start, stop in zip(starts, [*starts[1:], None], strict=True)]
    alike = len(set(map(len, blocks))) == 1 or len({column.title for column in dates}) == 1
    if numbered.columns or not all(blocks) or not alike:
        return table

    filled = [_dated_rows(table, own, block, options) for own, block in zip(dates, blocks, strict=True)]
    common, first_rows, places = _all_dates(table, dates, filled, options)
    limits.check_table(table.path, len(common.cells), len(table.columns))
    columns = [common]
    for own, (first, *others), rows, place in zip(dates, blocks, filled, places, strict=True):
        found = np.full(len(common.cells), -1)
        found[place] = rows
        # A ticker may stand above its dates, and not above its prices.
        headings = tuple(mine or above for mine, above in zip_longest(first.headings, own.headings, fillvalue=""))
        columns += [column.gathered(found, table.rows) for column in (replace(first, headings=headings), *others)]
    joined = replace(numbered, columns=tuple(columns), rows=first_rows)
    return joined.noting(f"{len(dates):,} columns of dates, each for the columns after it, joined by date")


def _dated_rows(table: Table, dates: Column, block: tuple[Column, ...], options: Options) -> Indices:
    """The rows that have a date. A shorter calendar leaves the others empty."""
    undated = blank(dates)
    if not options.drop_missing and (stray := undated & ~np.all([blank(column) for column in block], axis=0)).any():
        raise missing_value(table, dates, int(stray.argmax()))
    return np.flatnonzero(~undated)


def _all_dates(
    table: Table, dates: list[Column], filled: list[Indices], options: Options
) -> tuple[Column, Indices, list[Indices]]:
    """Every date once, oldest first; a row of the file that has it; and where each column's `filled` rows belong."""
    cells = [column.text(row) for column, rows in zip(dates, filled, strict=True) for row in rows]
    if not cells:
        raise missing_value(table, dates[0], 0)
    stacked = replace(dates[0], cells=pa.array(cells, pa.large_string()))
    distinct = np.unique(stacked.codes, return_index=True)[1]
    spellings, numbers = stacked.take(distinct), table.rows[np.concatenate(filled)[distinct]]
    # All columns are read in one order of day and month, and two cells are one date only if every order says so.
    readings = _readings(replace(table, rows=numbers), spellings, options)
    _, first, codes = np.unique(np.column_stack(readings), axis=0, return_index=True, return_inverse=True)
    places = np.split(codes.ravel()[stacked.codes], np.cumsum([len(rows) for rows in filled[:-1]]))
    for column, rows, place in zip(dates, filled, places, strict=True):
        steps = np.sign(np.diff(place))
        if (faulty := np.flatnonzero(steps != (1 if steps.sum() >= 0 else -1))).size:
            row = rows[faulty[0] + 1]
            raise InputError(
                f"{table.where(column, row)}: {quoted(column.text(row))} is repeated or out of order. To be joined, "
                "each column of dates must run one way. If the dates are misread, give --date-order; if the column "
                "is not needed, leave it out with --drop."
            )
    return spellings.take(first), numbers[first], places


def oldest_first(table: Table, dates: Column, options: Options, any_order: bool) -> tuple[Table, NDArray[Any]]:
    """The table with its dates, and those as numbers, all sorted. Only doubt about the order of the rows is an error.

    Rows that run neither way draw a warning, unless `any_order` is to be expected.
    """
    cells = [dates.text(index) for index in range(len(table.rows))]
    readings = _readings(table, dates, options)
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

    table, steps = replace(table, dates=dates), np.diff(sequence)
    if np.all(steps == 1):
        return table, moments
    if np.all(steps == -1):
        return table.take(sequence).noting("reversed from newest first"), moments[sequence]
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
    return table.take(sequence).noting("sorted by date"), moments[sequence]


def _readings(table: Table, dates: Column, options: Options) -> list[NDArray[Any]]:
    """The column under each order of day, month and year that fits every cell."""
    cells = [dates.text(index) for index in range(len(table.rows))]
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
