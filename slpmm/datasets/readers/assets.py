"""Returns of assets and their benchmark, from a table of prices, of fractions or of percentages."""

import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from slpmm.base.arrays import Matrix
from slpmm.base.errors import InputError
from slpmm.datasets import advice, held_out
from slpmm.datasets.formats.frames import NEW_ROWS
from slpmm.datasets.options import Options
from slpmm.datasets.readers.benchmarks import with_benchmark
from slpmm.datasets.readers.series import Series, read_series
from slpmm.datasets.tables.cells import Kind, kind_of
from slpmm.datasets.tables.table import Column, Table
from slpmm.datasets.tables.values import complete_rows, gaps_in_returns, missing_value, to_matrix
from slpmm.datasets.types import Mask, ReturnsData
from slpmm.datasets.wording import counted, description, folded, listed, quoted

_INDEX = re.compile(
    r"\^.+|.*(index|benchmark).*|market|mkt.*|equal|spy|spx|gspc|s&?p[ _]?\d*|voo|ivv|vti|qqq|dia|djia?|dow[ _]?jones"
    r"|(nasdaq|dax|ftse|cac|smi|nikkei|msci|russell|(euro ?)?stoxx)([ _\d].*)?"
)
_NO_ASSET = re.compile(r"(.*[ _])?volume([ _].*)?|time|year|month|week|quarter|period|total")
_JUMP = 4


def read_assets(source: Any, options: Options, negate: bool, share: float, like: ReturnsData | None) -> ReturnsData:
    """The returns in a file or a frame, as `returns_of` gives them. --benchmark may name another sheet."""
    if like is not None and options.kind is None:
        options = replace(options, kind=_kind(like.unit))
    series = read_series(source, options, "The test frame" if like else "The frame", like.names if like else None)
    wanted = options.benchmark
    sheet = next((name for name in series.table.other_sheets if folded(name) == folded(wanted or "")), None)
    if sheet is not None and not series.table.has(sheet):
        benchmark = read_series(source, replace(options, sheet=sheet, table=None, drop=()), sheet)
        benchmark = replace(benchmark, table=replace(benchmark.table, path=Path(f"{source}, sheet {quoted(sheet)}")))
        series = with_benchmark(series, benchmark, sheet, options.drop_missing)
    return returns_of(series, options, negate, share, like)


def returns_of(series: Series, options: Options, negate: bool, share: float, like: ReturnsData | None) -> ReturnsData:
    """The returns in a table. Their unit is judged on the training rows: all but the latest `share` of the rows.

    Test rows are read `like` the training rows: the same assets in the same order, and in the same unit.
    """
    path = series.table.path
    table = series.table if like is None else _under_training_names(series.table, like.names, like.series)
    if series.benchmark is not None:
        table, benchmark = table.with_columns([*table.columns, series.benchmark]), [series.benchmark]
    elif options.benchmark is None or folded(options.benchmark) == "equal":
        benchmark = []
    else:
        sheets = f" Its other sheets are {listed(table.other_sheets)}." if table.other_sheets else ""
        with advice.reworded(lambda message: message + sheets):
            benchmark = [table.find(options.benchmark, "--benchmark")]
    if like is not None:
        kept = (*_assets(table, like.names), *benchmark)
        unused = [column for column in table.columns if column not in kept]
        table = table.without(unused, "not in the training rows").with_columns(kept)
    layout = table.names()
    names = list(layout if like is None else (*like.names, *layout[len(like.names) :]))
    index = table.columns.index(benchmark[0]) if benchmark else None
    if len(names) - len(benchmark) < 2:
        raise InputError(f"{path}: a portfolio needs two assets or more; the columns are {listed(names)}.")

    table, values = _complete_numbers(table, series.kind, options)
    if like is None:
        training = values[: max(2, held_out.earlier_periods(len(values), share))]
        unit = _unit_of(table, training, series.kind)
    else:
        unit = "prices" if series.kind == "prices" else like.unit
    returns, warnings = _to_returns(table, values, unit)
    if len(returns) < (1 if like else 2):
        raise InputError(f"{path} gives {counted(len(returns), 'return')} an asset; two or more are needed.")
    if (dates := table.dates) is not None:
        span = f"dates in {quoted(dates.name)}, {dates.text(0)} to {dates.text(len(values) - 1)}"
        table = replace(table, notes=(span, *table.notes))
    elif unit == "prices":
        table = table.warning("it has no dates, so its first row is taken as the oldest.")
    if unit == "prices" and options.drop_missing:
        table = table.noting("a return runs from one row that is kept to the next")
    if unit == "percent" and like is None:
        table = table.warning(
            "the returns look like percentages, and are used as they are. The objective and the constraint are then "
            "in percent too; the best weights are the same."
        )

    if index is None:
        reference, against = returns.mean(axis=1), "the equal-weight portfolio"
    else:
        reference, against = returns[:, index].copy(), quoted(names.pop(index))
        against = f"column {against}" if series.benchmark is None else f"given apart, as {against}"
        returns = np.delete(returns, index, axis=1)
    if negate:
        reference, against = -reference, f"{against}, negated"
    if like is None:
        table = _warn_of_non_assets(table, names, not benchmark and options.benchmark is None)

    source = f"from {counted(len(values), 'row')} of prices" if unit == "prices" else "read as returns"
    if options.kind is None:
        source += " (inferred)"
    size = f"{counted(len(returns), 'return')} of {counted(len(names), 'asset')}"
    summary = f"{path.name}: {size}, {source}; the benchmark is {against}"
    account, notices = description(summary, table.notes), (*table.warnings, *warnings)
    if series.benchmark is not None:
        layout = layout[:-1]
    return ReturnsData(np.ascontiguousarray(returns), reference, tuple(names), account, notices, unit, layout)


def read_new_periods(
    rows: Any, options: Options, names: Sequence[str], layout: Sequence[str], unit: str
) -> tuple[Matrix, list[str]]:
    """The returns of these assets in a path, a frame or an array, and warnings."""
    options = replace(options, kind=_kind(unit))
    series = read_series(rows, options, NEW_ROWS, names)
    table = _under_training_names(series.table, names, layout)
    table, values = _complete_numbers(table.with_columns(_assets(table, names)), series.kind, options)
    returns, warnings = _to_returns(table, values, unit)
    if not len(returns):
        raise InputError(f"{table.path}: a return needs two rows of prices.")
    return returns, [*table.warnings, *warnings]


def _kind(unit: str) -> str:
    return "prices" if unit == "prices" else "returns"


def _under_training_names(table: Table, names: Sequence[str], layout: Sequence[str]) -> Table:
    """If either side has no names, the columns are the assets, or those and the benchmark, in the training order."""
    width = len(table.columns)
    if any(column.title for column in table.columns):
        unnamed = all(re.fullmatch(r"x\d+", name) and not table.has(name) for name in names)
        return table.renamed(names) if unnamed and width == len(names) else table
    if not layout and width == len(names) + 1:
        return table
    if width not in (len(names), len(layout)):
        raise InputError(f"{table.path}: there are {width:,} columns without names, for {len(names):,} assets.")
    return table.renamed(names if width == len(names) else layout)


def _assets(table: Table, names: Sequence[str]) -> list[Column]:
    return [table.find(name, "an asset of the training rows") for name in names]


def _complete_numbers(table: Table, kind: str | None, options: Options) -> tuple[Table, Matrix]:
    """The complete rows, and their numbers."""
    # pandas' pct_change leaves the oldest row without any return.
    opens_with_gap = len(table.rows) > 1 and all(kind_of(column.text(0)) is Kind.MISSING for column in table.columns)
    if kind == "returns" and opens_with_gap:
        table = table.take(np.arange(1, len(table.rows))).noting(f"skipped row {table.rows[0]}, which has no returns")
    found, table = gaps_in_returns(table)
    if not options.drop_missing and (incomplete := np.any(found, axis=0)).any():
        row = int(incomplete.argmax())
        raise missing_value(table, table.columns[int(np.argmax([mask[row] for mask in found]))], row)
    table = complete_rows(table, found)
    values, spellings = to_matrix(table, options.decimal)
    return table.noting(*spellings), values


def _warn_of_non_assets(table: Table, names: list[str], default_benchmark: bool) -> Table:
    if default_benchmark and (indices := [name for name in names if _INDEX.fullmatch(folded(name))]):
        table = table.warning(
            f"{listed(indices)} looks like an index, but is held as an asset, against equal weights. "
            f"To make it the benchmark, give --benchmark {quoted(indices[0])}."
        )
    if strays := [name for name in names if _NO_ASSET.fullmatch(folded(name))]:
        table = table.warning(f"{listed(strays)} is held as an asset. If it is none, leave it out with --drop.")
    return table


def _unit_of(table: Table, values: Matrix, kind: str | None) -> str:
    """What the numbers are: "prices", or returns as "fractions" or in "percent"."""
    if (kind or _evident_kind(table, values)) == "prices":
        return "prices"
    # Cash earns little in any unit, so only columns that often lose can tell.
    risky = np.abs(values[:, np.mean(values < 0, axis=0) >= 0.1])
    losses = np.count_nonzero(values < -1)
    if not losses or not risky.size or np.any(np.quantile(risky, 0.9, axis=0) <= 0.1):
        return "fractions"
    # One impossible fraction among small numbers is a typo, and must not change the unit of all.
    large = np.quantile(risky, 0.9, method="lower") > 0.4 and (len(values) >= 10 or losses > 1)
    return "percent" if large or losses > max(2, 0.002 * values.size) else "fractions"


def _to_returns(table: Table, values: Matrix, unit: str) -> tuple[Matrix, list[str]]:
    """Simple returns, and warnings."""
    if unit == "prices":
        return _from_prices(table, values)
    if cell := _first_cell(table, values > 1e100):
        raise InputError(f"{cell} is too large to be a return.")
    if unit == "fractions":
        return _as_fractions(table, values)
    if cell := _first_cell(table, values < -100):
        raise InputError(f"{cell} is a loss of more than everything, even in percent.")
    return values, []


def _evident_kind(table: Table, values: Matrix) -> str:
    """Small numbers of both signs are returns; large, slow ones are prices. Those near 1 may be gross returns."""
    if np.abs(values).max() < 1 and np.all(values.min(axis=0) < 0):
        return "returns"
    if len(values) > 1 and values.min() >= 0 and values.max() < 1e100:
        levels = np.median(values, axis=0)
        # A price of zero is better reported with its row than as a doubt about the whole table.
        filled = np.where(values == 0, levels, values)
        moves = np.median(np.abs(np.diff(filled, axis=0)), axis=0)
        if np.all(moves < 0.2 * levels) and np.median(levels) > 2:
            return "prices"
    raise InputError(f"{table.path}: the numbers could be prices or returns. Give --prices or --returns.")


def _from_prices(table: Table, prices: Matrix) -> tuple[Matrix, list[str]]:
    if cell := _first_cell(table, prices <= 0):
        hint = " If the table holds returns, give --returns." if prices.min() < 0 else ""
        raise InputError(f"{cell} is not a price: a price must be above zero.{hint}")
    with np.errstate(over="ignore"):
        ratios = prices[1:] / prices[:-1]
    if cell := _first_cell(table, ratios > 1e100, skipped=1):
        raise InputError(f"{cell} is out of all proportion to the price before it.")
    warnings = []
    if cell := _first_cell(table, (ratios > _JUMP) | (ratios < 1 / _JUMP), skipped=1):
        warnings.append(f"{cell} differs over {_JUMP}-fold from the price before it. Check for a split or a slip.")
    if len(prices) >= 30 and np.all(np.abs(np.median(prices, axis=0) - 1) < 0.05):
        # A price wanders far from its mean, in small steps; a gross return jumps about its mean.
        with np.errstate(over="ignore"):
            if np.all(np.diff(prices, axis=0).std(axis=0) > prices.std(axis=0)):
                warnings.append(f"{table.path}: the numbers look like gross returns (1 + r), but are read as prices.")
    return ratios - 1, warnings


def _as_fractions(table: Table, returns: Matrix) -> tuple[Matrix, list[str]]:
    if cell := _first_cell(table, returns < -1):
        raise InputError(
            f"{cell} is a loss of more than everything, and the table is not plainly in percent throughout. "
            "Returns are fractions: write 1.5% or 0.015, not 1.5."
        )
    names = [
        column.name
        for column, typical in zip(table.columns, np.median(np.abs(returns), axis=0), strict=True)
        if typical > 0.25 or ("%" in "".join(column.headings) and column.plain is not None)
    ]
    if not names:
        return returns, []
    return returns, [
        f"{table.path}: the numbers in {listed(names)} are read as fractions (0.01 is 1%), but look like percentages, "
        "gross returns or prices. Divide percentages by 100, and subtract 1 from gross returns. "
        "If they are prices, give --prices."
    ]


def _first_cell(table: Table, faulty: Mask, skipped: int = 0) -> str | None:
    """The place and text of the first faulty cell. `faulty` starts `skipped` rows into the table."""
    if not faulty.any():
        return None
    row, place = divmod(int(faulty.argmax()), faulty.shape[1])
    column = table.columns[place]
    return f"{table.where(column, row + skipped)}: {quoted(column.text(row + skipped))}"
