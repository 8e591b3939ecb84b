"""One column for each asset, from a table with several fields for each ticker, or a row for each date and ticker."""

import re
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import replace
from itertools import accumulate

import numpy as np
import pyarrow.compute as pc

from slpmm.base.arrays import Indices
from slpmm.base.errors import InputError
from slpmm.datasets import limits
from slpmm.datasets.options import Options
from slpmm.datasets.tables.cells import Kind
from slpmm.datasets.tables.roles import date_columns, is_identifier, is_whole, without_row_numbers
from slpmm.datasets.tables.table import Column, Table, listed_names
from slpmm.datasets.tables.values import blank, missing_value
from slpmm.datasets.wording import folded, listed, quoted

Fields = dict[Column, tuple[str, str]]
"""The ticker and the field of each column that has them."""

_SEP = r"[\W_]*"
# For each kind, the names of its fields, best first.
_USABLE = {
    "prices": (
        rf"adj(?:usted)?{_SEP}(?:close|price)?|close{_SEP}adj(?:usted)?",
        rf"clos(?:e|ing)(?:{_SEP}(?:last|price))?",
        rf"last(?:{_SEP}price)?|prices?|(?:dly|mth)?prc",
    ),
    "returns": (r"(?:dly|mth)?ret(?:urns?)?", r"(?:dly|mth)?retx"),
}
_UNUSED = (
    rf"(?:adj(?:usted)?{_SEP})?(?:(?:open|high|low)(?:{_SEP}price)?|vol(?:ume)?)|bid|ask|vwap|turnover|change"
    rf"|dividends?|stock{_SEP}splits|capital{_SEP}gains|repaired|open{_SEP}int(?:erest)?"
)
_FIELD = "|".join([*_USABLE["prices"], *_USABLE["returns"], _UNUSED])
_ALONE = r"(?:\d\. |\W*)(?:px_)?(?:{})\W*"
_SUFFIXED = re.compile(rf"(?P<ticker>.+?)[\s._:/|(\[-]+(?:px_)?(?P<field>{_FIELD})\W*", re.IGNORECASE)
_PREFIXED = re.compile(rf"(?P<field>{_FIELD})[\s._:/|(\[-]+(?P<ticker>.+?)[)\]]?", re.IGNORECASE)
_TICKER = re.compile(r"tic|symbol", re.IGNORECASE)


def best_field(names: Iterable[str], kinds: Iterable[str]) -> tuple[str, str] | None:
    """The best field among `names`, and whether it holds prices or returns. `kinds` are in order of preference."""
    names = list(names)
    ranked = ((name, kind) for kind in kinds for field in _USABLE[kind] for name in names if _is_field(field, name))
    return next(ranked, None)


def fields_by_level(table: Table) -> Fields:
    """Fields in one row of the header and tickers in another, as yfinance writes them."""
    columns = table.without(date_columns(table)).columns
    levels: list[list[str]] = [
        # A sheet merges the cells of equal neighbours, which leaves all but the first blank.
        list(accumulate(level, lambda before, heading: heading or before))
        for level in zip(*(column.headings for column in columns), strict=False)
    ]
    fields = next((level for level in levels if len(levels) > 1 and _are_fields(level)), None)
    if fields is None:
        return {}
    # The tickers are the row that best tells apart the columns of one field. Another row may only repeat the fields.
    pairs = [list(zip(level, fields, strict=True)) for level in reversed(levels) if level is not fields and all(level)]
    return dict(zip(columns, max(pairs, key=lambda level: len(set(level))), strict=True)) if pairs else {}


def fields_by_affix(table: Table) -> Fields:
    """Names such as AAA.Close or close_AAA, provided that some ticker has several. A field alone has the ticker ''."""
    alone = {column: ("", column.title) for column in table.columns if _is_field(_FIELD, column.title)}
    sides = []
    for pattern in (_SUFFIXED, _PREFIXED):
        matches = {column: pattern.fullmatch(column.title) for column in table.columns}
        sides.append({column: (match["ticker"], match["field"]) for column, match in matches.items() if match})
    side = max(sides, key=lambda side: len(side.keys() - alone.keys()))
    # "Adj Close" is a field alone, but Adjusted_LOW is a field of LOW if that ticker has others.
    tickers = {side[column][0] for column in side.keys() - alone.keys()}
    fields = alone | {column: pair for column, pair in side.items() if pair[0] in tickers}
    for ticker, columns in _by_ticker(fields).items():
        # "Low Price" and "Low Vol" are two portfolios, and LOW and OPEN are two tickers.
        enough = 2 if len(alone) == len(table.columns) or (ticker and not _is_field(_FIELD, ticker)) else 3
        if len(columns) >= enough and best_field((fields[column][1] for column in columns), _USABLE):
            return fields
    return {}


def field_of_returns(table: Table) -> str | None:
    """The name under which each ticker has returns, in a table of any shape."""
    fields = [field for _, field in (fields_by_level(table) or fields_by_affix(table)).values()]
    best = best_field(fields or (column.title for column in table.columns), ["returns"])
    return best[0] if best else None


def one_field_each(table: Table, fields: Fields, kind: str | None) -> tuple[Table, str | None]:
    """The table with a column for each ticker, and the kind of its numbers."""
    overall = best_field((field for _, field in fields.values()), [kind, *_USABLE] if kind else _USABLE)
    if overall is None:
        return table, None
    kind = overall[1]
    chosen: dict[Column, Column | None] = {}
    for ticker, columns in _by_ticker(fields).items():
        # yfinance adds an empty Adj Close for a ticker that it fails to download, even when Close is adjusted.
        filled = [column for column in columns if not blank(column).all()] or columns
        if best := best_field((fields[column][1] for column in filled), [kind]):
            for column in columns:
                renamed = replace(column, title=ticker or column.title, headings=(ticker, column.title))
                chosen[column] = renamed if fields[column][1] == best[0] else None
    replaced = (chosen.get(column, column) for column in table.columns)
    kept = tuple(column for column in replaced if column is not None)
    tickers = {fields[column][0] for column in chosen}
    if len(tickers) == 1 and (len(kept) == 1 or tickers == {""}):
        raise InputError(
            f"{table.path} holds the quotes of one asset ({listed_names(table.columns)}). "
            "A portfolio needs one column of prices for each asset."
        )
    used = dict.fromkeys(fields[column][1] for column in chosen if chosen[column])
    if len(set(map(folded, used))) > 1:
        table = table.warning(f"the tickers lack a common field, so {listed(list(used))} are used side by side.")
    notes = tuple(note for note in table.notes if not note.startswith("names from"))
    return replace(table, columns=kept, notes=notes).noting(f"of each ticker's fields, {listed(list(used))} only"), kind


def _is_field(field: str, name: str) -> bool:
    return re.fullmatch(_ALONE.format(field), name, re.IGNORECASE) is not None


def _are_fields(level: list[str]) -> bool:
    known = [name for name in level if _is_field(_FIELD, name)]
    usable = sum(best_field([name], _USABLE) is not None for name in known)
    return usable > 2 or (usable > 0 and (len(known) == len(level) or len(set(known)) >= 4))


def _by_ticker(fields: Fields) -> dict[str, list[Column]]:
    groups = defaultdict(list)
    for column, (ticker, _) in fields.items():
        groups[ticker].append(column)
    return groups


def pivot_long_table(table: Table, dates: Column, options: Options) -> tuple[Table, Column, str | None] | None:
    """Turn a row for each date and asset into a column for each asset. It returns None for a table of another shape.

    With the new table come its dates, and "prices" or "returns" if the name of the values tells which they are.
    """
    rows = len(table.rows)
    if dates.distinct > 0.75 * rows:
        return None
    # An asset is what tells apart the rows of one date. A few repeated rows are a fault, to be reported as such.
    keys = [
        column
        for column in table.columns
        if (column.kind is Kind.TEXT or is_whole(column) or is_identifier(column))
        and 2 <= column.distinct <= rows / 2
        and _count_pairs(dates, column) > 0.75 * rows
    ]
    if not keys:
        return None
    # Tickers change and are reused; an identifier stays with its asset.
    key = min(keys, key=lambda by: (-_count_pairs(dates, by), not is_identifier(by), blank(by).any(), by.distinct))
    if (unnamed := key.spelled([""]) if key.plain is None else blank(key)).any():
        raise missing_value(table, key, int(unnamed.argmax()))
    original_key = key
    if key.plain is None:
        key = replace(key, cells=pc.utf8_upper(pc.utf8_normalize(key.cells, "NFKC")))
    texts = [column for column in keys if column.kind is Kind.TEXT]
    aliases = [column for column in texts if _count_pairs(key, column) == key.distinct == column.distinct]
    names = min(aliases, key=lambda column: not _TICKER.search(column.title), default=original_key)
    benchmark = []
    if options.benchmark and table.has(options.benchmark):
        benchmark.append(table.find(options.benchmark, "--benchmark"))
    others = without_row_numbers(table.without([original_key, names, *benchmark]))
    value, kind = _value_column(others, dates, key, options.kind)
    # A field such as Volume says what it holds. Any other column of numbers might have been the one that is meant.
    unused = [
        column
        for column in others.columns
        if column is not value and column.kind is Kind.NUMBER and not _is_field(_FIELD, column.title)
    ]
    table = table.without_guessed(unused, "no prices or returns", f"To use it, leave out {quoted(value.name)}.")

    places = _places(table, dates, key)
    first = np.unique(dates.codes, return_index=True)[1]
    columns = []
    for position, found in enumerate(places.T, 1):
        name = names.text(found.max())
        columns.append(Column(name, position, value.cells, (name,)).gathered(found, table.rows))
    for column in benchmark:
        if _count_pairs(dates, column) > dates.distinct:
            raise InputError(f"{table.path}: --benchmark {quoted(column.name)} has several values for one date.")
        columns.append(column.take(first))
    table = table.noting(f"a row a date and asset: assets from {quoted(names.name)}, values from {quoted(value.name)}")
    return replace(table, columns=tuple(columns), rows=table.rows[first]), dates.take(first), kind


def _count_pairs(first: Column, second: Column) -> int:
    """How many different pairs of values the rows have."""
    return len(np.unique(first.codes * len(second.cells) + second.codes))


def _value_column(table: Table, dates: Column, key: Column, kind: str | None) -> tuple[Column, str | None]:
    numeric = {column.name: column for column in table.columns if column.kind is Kind.NUMBER}
    # Returns come first, since the prices beside them are seldom adjusted for splits and dividends.
    if best := best_field(numeric, [kind] if kind else ["returns", "prices"]):
        return numeric[best[0]], best[1]
    # What is the same for all of an asset's rows, or for all of a date's, is no price or return of an asset.
    varying = [
        name
        for name, column in numeric.items()
        if _count_pairs(key, column) > key.distinct and _count_pairs(dates, column) > dates.distinct
    ]
    if len(varying) != 1:
        choice = f"It could be {listed(varying)}: leave the others out with --drop" if varying else "It has none"
        raise InputError(
            f"{table.path} has a row for each date and {quoted(key.name)}, and needs one column of prices or "
            f"returns. {choice}."
        )
    return numeric[varying[0]], None


def _places(table: Table, dates: Column, key: Column) -> Indices:
    """For each date and asset, the index of its row, or -1."""
    limits.check_table(table.path, dates.distinct, key.distinct)
    places, rows = np.full((dates.distinct, key.distinct), -1), np.arange(len(table.rows))
    places[dates.codes, key.codes] = rows
    if (repeated := np.flatnonzero(places[dates.codes, key.codes] != rows)).size:
        row = repeated[0]
        raise InputError(
            f"{table.where(key, row)}: {quoted(key.text(row))} has the date {quoted(dates.text(row))} again in row "
            f"{table.rows[places[dates.codes[row], key.codes[row]]]}. Keep one of the two."
        )
    return places
