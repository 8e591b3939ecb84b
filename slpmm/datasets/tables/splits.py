"""Prices that are not adjusted for splits, as the returns beside them show."""

import numpy as np

from slpmm.datasets.tables.table import Table
from slpmm.datasets.tables.values import readable_numbers
from slpmm.datasets.wording import counted, quoted

_TOLERANCE = 0.05
"""A return exceeds the change of its price by the dividend, which is seldom more than this."""


def warn_of_splits(prices: Table, returns: Table, field: str, decimal: str | None) -> Table:
    """The prices, with a warning if they move otherwise than `returns`, the same rows' values of `field`, say."""
    by_name = {column.name: column for column in returns.columns}
    findings = []
    for column in prices.columns:
        # A column that is the same in both tables, such as a benchmark, has no returns beside it.
        if (other := by_name.get(column.name)) is None or other.equals(column):
            continue
        values, stated = readable_numbers(prices, column, decimal), readable_numbers(returns, other, decimal)[1:]
        known = np.flatnonzero((values[1:] > 0) & (values[:-1] > 0) & np.isfinite(stated))
        if not known.size:
            continue
        with np.errstate(all="ignore"):
            changes = values[known + 1] / values[known] - 1
            unit = min((1, 100), key=lambda unit: float(np.median(np.abs(stated[known] / unit - changes))))
        said = stated[known] / unit
        # Below -1 is a code for a missing return.
        for place in np.flatnonzero((np.abs(said - changes) > _TOLERANCE) & (said >= -1)):
            findings.append((column, known[place] + 1, changes[place], said[place]))
    if not findings:
        return prices
    column, row, change, said = findings[0]
    number = (prices.rows if column.rows is None else column.rows)[row]
    return prices.warning(
        f"the price of {quoted(column.name)} changes by {change:+.1%} in row {number}, where {quoted(field)} gives a "
        f"return of {said:+.1%} ({counted(len(findings), 'such case')} in all). The prices seem not to be adjusted "
        f"for splits or dividends, so their returns are wrong. To use {quoted(field)}, give --returns."
    )
