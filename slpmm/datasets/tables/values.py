"""From cells to float64, exactly: decimal commas, grouped thousands, percent and currency signs, and missing values."""

from collections.abc import Sequence

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from slpmm.base.arrays import Matrix, Vector
from slpmm.base.errors import InputError
from slpmm.datasets.tables.cells import (
    CURRENCY,
    INFINITE,
    MISSING,
    NO_NUMBER,
    PLAIN_NUMBER,
    SPACES,
    Kind,
    kind_of,
    number_pattern,
)
from slpmm.datasets.tables.table import Column, Table
from slpmm.datasets.types import Mask
from slpmm.datasets.wording import counted, quoted

_TRUTHS = "true and false read as 1 and 0"
_OTHER_MARK = {".": ",", ",": "."}
_NINES = (-99, -99.9, -99.99, -999, -999.9, -999.99, -9999, -9999.9, -9999.99, -99999, -999999)
_CRSP_CODES = (-88, -77, -66, -55, -44)
"""With -99, the codes by which CRSP says why a return is missing."""


def to_matrix(table: Table, decimal: str | None) -> tuple[Matrix, list[str]]:
    """All columns as finite numbers, and notes on how they were spelled."""
    decimal = decimal or _decimal_mark(table)
    matrix = np.empty((len(table.rows), len(table.columns)))
    notes = {"decimal comma": None} if decimal == "," else {}
    for place, column in enumerate(table.columns):
        values = column.plain
        if values is None or (decimal == "," and not pa.types.is_floating(column.cells.type)):
            values, spellings = _parse(table, column, decimal)
            notes |= dict.fromkeys(spellings)
        if not np.isfinite(values).all():
            raise _not_a_number(table, column, int(np.argmin(np.isfinite(values))), decimal)
        matrix[:, place] = values
    return matrix, list(notes)


def readable_numbers(table: Table, column: Column, decimal: str | None) -> Vector:
    """The column's numbers and NaN for its other cells, to judge what it holds in spite of a gap or a slip."""
    if column.plain is not None:
        return column.plain
    return _parse(table, column, decimal or _decimal_mark(table.with_columns([column])))[0]


def _fits(cells: pa.Array, pattern: str) -> pa.Array:
    return pc.match_substring_regex(cells, f"^(?:{pattern})$")


def _first(flags: pa.Array) -> int | None:
    index = pc.index(flags, True).as_py()
    return None if index < 0 else index


def _without_symbols(cells: pa.Array) -> pa.Array:
    """Without currency and percent signs, and with a plain minus for a typographic one or an accountant's brackets."""
    if _first(pc.match_substring_regex(cells, f"[−(%]|{CURRENCY}")) is None:
        return cells
    for pattern, replacement in (
        ("−", "-"),
        (r"^\((.*)\)$", r"-\1"),
        (f"^([+-]?){CURRENCY}[{SPACES}]?", r"\1"),
        (f"[{SPACES}]?(?:%|{CURRENCY})$", ""),
    ):
        cells = pc.replace_substring_regex(cells, pattern, replacement)
    return cells


def _decimal_mark(table: Table) -> str:
    """The decimal mark that most cells show. 1.234 and 1,234 show nothing, since either may group thousands."""
    texts = [column for column in table.columns if not pa.types.is_floating(column.cells.type)]
    texts = [column for column in texts if column.truths is None]
    if table.delimiter in (",", None) and all(column.plain is not None for column in texts):
        return "."
    if table.delimiter is None:
        # A sheet's true numbers are spelled with a point here, which says nothing about the ones typed as text.
        _refuse_ambiguous(table, texts, ",", unless_proved=True)
    votes = {".": 0, ",": 0}
    for column in texts:
        cells = _without_symbols(column.cells)
        point, comma = _fits(cells, number_pattern(".")), _fits(cells, number_pattern(","))
        votes["."] += pc.and_not(point, comma).true_count
        votes[","] += pc.and_not(comma, point).true_count
        if max(votes.values()) > 1000:
            break
    if votes[","] > votes["."]:
        if table.delimiter is None:
            _refuse_ambiguous(table, texts, ".")
        return ","
    if not votes["."]:
        _refuse_ambiguous(table, texts, "," if table.delimiter in (",", " ", None) else ".,")
    return "."


def _refuse_ambiguous(table: Table, columns: Sequence[Column], marks: str, unless_proved: bool = False) -> None:
    for column in columns:
        cells = _without_symbols(column.cells)
        index = _first(_fits(cells, f"[+-]?[1-9][0-9]{{0,2}}[{marks}][0-9]{{3}}"))
        if index is None:
            continue
        if unless_proved and _first(pc.match_substring_regex(cells, r",[0-9]{3}[.,]|,[0-9]{1,2}$|^-?0,")) is not None:
            continue
        raise InputError(
            f"{table.where(column, index)}: in {quoted(column.text(index))} the mark may be decimal or may group "
            "thousands. Name the decimal mark with --decimal . or --decimal ,"
        )


def _parse(table: Table, column: Column, decimal: str) -> tuple[Vector, list[str]]:
    """The column's values, with NaN for a cell that is not a number, and the spellings met."""
    if column.truths is not None:
        return column.truths, [_TRUTHS]
    lowered = pc.utf8_lower(column.cells)
    if _fits(lowered, "true|false").true_count > len(lowered) / 2:
        truth = pc.index_in(lowered, pa.array(["false", "true"], lowered.type))
        return truth.cast(pa.float64()).to_numpy(zero_copy_only=False), [_TRUTHS]

    spellings = []
    cells = _without_symbols(column.cells)
    cells = pc.if_else(_fits(cells, number_pattern(decimal)), cells, None)
    grouping = f"[{_OTHER_MARK[decimal]}'’{SPACES}]"
    if _first(pc.match_substring_regex(cells, grouping)) is not None:
        spellings.append("thousands are grouped")
        cells = pc.replace_substring_regex(cells, grouping, "")
    cells = pc.replace_substring(cells, ",", ".")
    values = cells.cast(pa.float64()).to_numpy(zero_copy_only=False, writable=True)

    percent = pc.match_substring(column.cells, "%").to_numpy(zero_copy_only=False)
    if percent.any():
        if (unmarked := ~percent & (np.abs(values) > 0)).any():
            index = int(np.argmax(unmarked if percent.mean() >= 0.5 else percent))
            raise InputError(
                f"{table.where(column, index)}: {quoted(column.text(index))} is in a column where only some numbers "
                "have a percent sign. Write all of them one way."
            )
        spellings.append("percentages divided by 100")
        values = _hundredths(cells)
    return values, spellings


def _hundredths(cells: pa.Array) -> Vector:
    """The cells divided by 100. It lowers the exponent, since a division would make 1.1% differ from 0.011."""
    parts = pc.extract_regex(cells, r"^(?P<digits>[^eE]*)(?:[eE]\+?(?P<power>-?[0-9]{1,4}))?$")
    digits, power = parts.flatten()
    power = pc.subtract(pc.if_else(pc.equal(power, ""), "0", power).cast(pa.int64()), 2)
    shifted = pc.binary_join_element_wise(digits.cast(pa.string()), power.cast(pa.string()), "e")
    return shifted.cast(pa.float64()).to_numpy(zero_copy_only=False)


def missing_value(table: Table, column: Column, index: int) -> InputError:
    cell = column.text(index)
    spelling = "" if not cell else f" ({quoted(cell)}{'' if kind_of(cell) is Kind.MISSING else ' is a code for that'})"
    return InputError(
        f"{table.where(column, index)}: the value is missing{spelling}. Fill it in, or remove the row. "
        f"--drop-missing leaves out such rows, and --drop {quoted(column.name)} the column."
    )


def _not_a_number(table: Table, column: Column, index: int, decimal: str) -> InputError:
    cell = column.text(index)
    kind = kind_of(cell)
    if kind is Kind.MISSING:
        return missing_value(table, column, index)
    if cell.casefold() in INFINITE or (column.plain is not None and np.isinf(column.plain[index])):
        fault = f"the value is infinite ({quoted(cell)})"
    elif kind is Kind.NUMBER and _OTHER_MARK[decimal] in cell:
        fault = f"{quoted(cell)} is not a number if the decimal mark is '{decimal}'. Correct it, or give --decimal"
    elif column.kind is Kind.NUMBER:
        fault = f"{quoted(cell)} is not a number"
        if index == 0 and not column.headings:
            fault += ". If this row holds the columns' names, give --header"
    else:
        fault = f"{quoted(cell)} is not a number. Leave the column out with --drop {quoted(column.name)}"
    return InputError(f"{table.where(column, index)}: {fault}.")


def blank(column: Column) -> Mask:
    """The cells that are empty or say so. Among words, 'none' and a dash are words like any other."""
    if column.plain is not None:
        return np.isnan(column.plain)
    return column.spelled(MISSING if column.kind is Kind.TEXT else MISSING + NO_NUMBER)


def missing_codes(column: Column) -> Mask:
    """The cells that hold a code for a gap. A feature can be any number, so -999 counts only far from other values."""
    values = _bare_numbers(column)
    codes = np.isin(values, _NINES)
    if codes.any() and (codes.all() or np.any(values[~codes] < values[codes].max() / 2)):
        codes[:] = False
    return codes


def gaps_in_returns(table: Table) -> tuple[list[Mask], Table]:
    """The gaps in each column of prices or returns; and the table, with a warning if a number may be a code."""
    columns = [_bare_numbers(column) for column in table.columns]
    # Where other losses exceed 1 too, the table is in percent and -66 can be a return.
    in_percent = any(np.any((values < -1) & ~np.isin(values, _NINES + _CRSP_CODES)) for values in columns)
    gaps, doubts = [], []
    for column, values in zip(table.columns, columns, strict=True):
        gaps.append(blank(column) | np.isin(values, _NINES if in_percent else _NINES + _CRSP_CODES))
        if column.plain is None:
            # SAS and Stata, and so CRSP, write a letter for the reason.
            gaps[-1] |= np.asarray(pc.match_substring_regex(column.cells, r"^(\.?[A-Z]|\.[a-z])$"))
        if in_percent and (possible := np.isin(values, _CRSP_CODES)).any():
            doubts.append((column, int(possible.argmax())))
    if doubts:
        column, row = doubts[0]
        table = table.warning(
            f"{quoted(column.text(row))} (row {table.rows[row]}, column {quoted(column.name)}) is taken as a number, "
            "though some sources write it for a missing value. If yours does, clear the cell."
        )
    return gaps, table


def complete_rows(table: Table, gaps: Sequence[Mask]) -> Table:
    """The table without the rows that have a gap. `gaps` has a mask for each column."""
    incomplete = np.any(gaps, axis=0)
    if not incomplete.any():
        return table
    counts = np.count_nonzero(gaps, axis=1)
    worst = f"column {quoted(table.columns[counts.argmax()].name)} has the most, {counts.max():,}"
    if incomplete.all():
        raise InputError(f"{table.path}: every row has a missing value; {worst}. Leave it out with --drop.")
    if incomplete.mean() > 0.5:
        table = table.warning(f"most rows have a missing value; {worst}. To keep more rows, leave it out with --drop.")
    left_out = f"left out {counted(incomplete.sum(), 'row')} with a missing value, of {len(incomplete):,}"
    return table.take(np.flatnonzero(~incomplete)).noting(left_out)


def _bare_numbers(column: Column) -> Vector:
    """The cells that are numbers without a percent or currency sign, and NaN for the rest: -99% is never a code."""
    if column.plain is not None:
        return column.plain
    if column.truths is not None:
        return column.truths
    cells = pc.replace_substring(pc.replace_substring(column.cells, ",", "."), "−", "-")
    cells = pc.if_else(pc.match_substring_regex(cells, f"^{PLAIN_NUMBER}$"), cells, None)
    return cells.cast(pa.float64()).to_numpy(zero_copy_only=False)
