"""Columns of classes or groups: finding a name among them, choosing the positive class, and forming the groups."""

from collections.abc import Mapping, Sequence

import numpy as np

from slpmm.base.arrays import Indices
from slpmm.base.errors import InputError
from slpmm.datasets.options import Options
from slpmm.datasets.types import Categories
from slpmm.datasets.wording import abridged, counted, folded, listed, quoted

_AFFIRMATIVE = {"yes": "no", "true": "false", "y": "n", "t": "f"}
FEW_LEVELS = 12
"""Numbers with more distinct values than this are taken for measurements, not for codes."""
_MOST_GROUPS = 1000


def number_of(text: str) -> float | None:
    try:
        return float(text.replace(",", ".").replace("−", "-"))
    except ValueError:
        return {"true": 1.0, "false": 0.0}.get(folded(text))


def find(names: Sequence[str], spelling: str) -> int | None:
    """The index of the name that is the same word or number as `spelling`, but for quotes or a final dot."""
    for key in (str, folded, number_of, lambda text: folded(text).strip("'").removesuffix(".")):
        keys = [key(name) for name in names]
        if (wanted := key(spelling)) is not None and wanted in keys:
            return keys.index(wanted)
    return None


def positive_class(labels: Categories, wanted: str | None, rows: Indices) -> int:
    """The class that `wanted` names, or the evident one of two. `rows` are the rows' numbers in the file."""
    names, place = labels.names, labels.place
    if len(names) == 1:
        span = f"rows {rows[0]} to {rows[-1]}"
        raise InputError(f"{place}: there is one class only, {quoted(names[0])}, in {span}. Two are needed.")
    if wanted is not None:
        if (chosen := find(names, wanted)) is None:
            raise InputError(f"{place}: no row has --positive {quoted(wanted)}. Its labels: {listed(names)}.")
        return chosen
    if len(names) > 2:
        rarest = int(np.argmin(np.bincount(labels.codes)))
        raise InputError(
            f"{place}: there are {len(names):,} classes, {listed(names)}; the rarest, {quoted(names[rarest])}, is "
            f"first in row {rows[np.argmax(labels.codes == rarest)]}. Set one against the rest with --positive VALUE."
        )
    if None not in map(number_of, names) or _AFFIRMATIVE.get(folded(names[1])) == folded(names[0]):
        return 1
    raise InputError(f"{place}: the classes are {listed(names)}. Name the positive one with --positive VALUE.")


def describe_classes(labels: Categories, positive: int, multiclass: bool) -> str:
    """A phrase that says which rows are positive."""
    count = int(np.count_nonzero(labels.codes == positive))
    chosen = f"{quoted(labels.names[positive])} is positive ({counted(count, 'row')})"
    if multiclass:
        return f"{len(labels.names):,} classes, of which {chosen}"
    others = labels.names[:positive] + labels.names[positive + 1 :]
    return f"{chosen}, {listed(others)} negative ({counted(len(labels.codes) - count, 'row')})"


def combined(columns: Mapping[str, Categories]) -> Categories | None:
    """A group for each combination of the named columns' values that some row has."""
    parts = list(columns.values())
    if len(parts) < 2:
        return parts[0] if parts else None
    found, codes = np.unique(np.column_stack([part.codes for part in parts]), axis=0, return_inverse=True)
    names = tuple(
        ", ".join(f"{title}={part.names[code]}" for (title, part), code in zip(columns.items(), row, strict=True))
        for row in found
    )
    return Categories(codes.ravel(), names, f"{parts[0].place} with {listed(list(columns)[1:])}", nominal=True)


def refuse_measurements(groups: Categories) -> None:
    if len(groups.names) > FEW_LEVELS and not groups.nominal and None not in map(number_of, groups.names):
        raise InputError(
            f"{groups.place}: there are {len(groups.names):,} different numbers, from {groups.names[0]} to "
            f"{groups.names[-1]}, so they look like measurements and not like groups. Give --group-from NUMBER to set "
            "the rows at or above a number against the rest, or --category COLUMN if each number is a group."
        )


def regrouped(column: Categories, options: Options) -> Categories:
    """The two groups that --group-value or --group-from makes of a column. Without either, each value is a group."""
    if options.group_value is not None:
        found = find(column.names, options.group_value)
        chosen = [code == found for code in range(len(column.names))]
        names = f"not {options.group_value}", options.group_value
    elif options.group_from is not None:
        chosen = []
        for name in column.names:
            if (number := number_of(name)) is None:
                raise InputError(
                    f"{column.place}: {quoted(name)} is not a number, which --group-from needs. "
                    "To set one value against the rest, give --group-value VALUE."
                )
            chosen.append(number >= options.group_from)
        threshold = repr(options.group_from).removesuffix(".0")
        names = f"below {threshold}", f"{threshold} or more"
    else:
        return column
    return Categories(np.array(chosen, np.int64)[column.codes], names, column.place)


def training_groups(column: Categories, options: Options) -> Categories:
    """The groups that the options make of the training rows' column, if they are fit to be compared."""
    groups, values = regrouped(column, options), f"{counted(len(column.names), 'value')}, {listed(column.names)}"
    sizes = np.bincount(groups.codes, minlength=len(groups.names))
    if not sizes.all():
        empty = quoted(groups.names[sizes.argmin()])
        raise InputError(f"{column.place}: no row is in the group {empty}. The column has {values}.")
    if len(sizes) == 1:
        raise InputError(f"{column.place}: every row is in the group {listed(groups.names)}. Two or more are needed.")
    refuse_measurements(groups)
    if len(sizes) > _MOST_GROUPS:
        raise InputError(
            f"{column.place}: there are {values}, and the limit is {_MOST_GROUPS:,} groups. "
            "To set one against the rest, give --group-value VALUE."
        )
    return groups


def warnings_of_slips(column: Categories) -> list[str]:
    """A warning if one of several classes or groups has a single row, as a misspelled name has."""
    sizes = np.bincount(column.codes)
    if len(sizes) < 3 or sizes.min() > 1 or np.median(sizes) < 3:
        return []
    lone = listed([column.names[code] for code in np.flatnonzero(sizes == 1)])
    return [f"{column.place}: only one row has {lone}, which still counts on its own. Check that it is no slip."]


def describe_groups(groups: Categories, columns: Sequence[str]) -> str:
    """A sentence that gives each group's number, by which the measures name it."""
    sizes = np.bincount(groups.codes)
    parts = [f"{code} = {quoted(name)} ({counted(sizes[code], 'row')})" for code, name in enumerate(groups.names)]
    return f"The groups in {listed(columns)} are {abridged(parts, FEW_LEVELS, ', ')}."
