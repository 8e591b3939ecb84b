"""A benchmark that stands apart from its assets: on another sheet, or in an argument of its own."""

from dataclasses import replace

import numpy as np

from slpmm.base.arrays import Indices
from slpmm.base.errors import InputError
from slpmm.datasets.readers.series import Series
from slpmm.datasets.tables.table import listed_names
from slpmm.datasets.tables.values import blank
from slpmm.datasets.wording import counted, quoted


def with_benchmark(assets: Series, benchmark: Series, title: str, drop_missing: bool = False) -> Series:
    """The assets with their benchmark. Rows are paired by date if both have dates, and else in their given order."""
    table, source = assets.table, benchmark.table
    if len(source.columns) != 1:
        found = f"{len(source.columns)}: {listed_names(source.columns)}" if source.columns else "none"
        raise InputError(f"{source.path}: the benchmark needs one column besides any dates, and there are {found}.")
    table = replace(table, warnings=table.warnings + source.warnings)
    if assets.dates is not None and benchmark.dates is not None:
        places = _places_by_date(assets, benchmark, drop_missing)
        if assets.kind != "prices" and np.any(np.diff(places[places >= 0]) > 1):
            table = table.warning(
                "the benchmark has dates between those of the assets, and its values on them are left out. "
                "Check that the returns of both cover the same periods."
            )
    elif len(table.rows) != len(source.rows):
        raise InputError(
            f"{table.path} has {counted(len(table.rows), 'row')}, and the benchmark {len(source.rows):,}. "
            "They need the same rows, or dates on both."
        )
    elif benchmark.dates is not None:
        table, places = table.take(_given_places(source.rows)), np.arange(len(source.rows))
        table, assets = replace(table, dates=benchmark.dates), replace(assets, moments=benchmark.moments)
    else:
        places = _given_places(table.rows)

    column = replace(source.columns[0].gathered(places, source.rows), title=title)
    return replace(assets, table=table, benchmark=column)


def _given_places(rows: Indices) -> Indices:
    """Where each row stood before the rows were sorted."""
    return np.argsort(np.argsort(rows))


def _places_by_date(assets: Series, benchmark: Series, drop_missing: bool) -> Indices:
    """For each of the assets' dates, the benchmark's row, or -1."""
    assert assets.dates is not None
    assert assets.moments is not None
    assert benchmark.moments is not None
    places = np.minimum(np.searchsorted(benchmark.moments, assets.moments), len(benchmark.moments) - 1)
    places[benchmark.moments[places] != assets.moments] = -1
    # A row without any value, such as the first of pct_change, is dealt with as a gap later.
    lacking = (places < 0) & ~np.all([blank(column) for column in assets.table.columns], axis=0)
    if lacking.any() and (not drop_missing or np.all(places < 0)):
        first = quoted(assets.dates.text(lacking.argmax()))
        raise InputError(
            f"{benchmark.table.path}: the benchmark's index of dates lacks {lacking.sum():,} of the assets' "
            f"{len(places):,} dates, first {first}. Give both the same dates."
        )
    return places
