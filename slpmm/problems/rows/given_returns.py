"""The returns and the benchmark that a user gives to a portfolio's class. Frames take the path of a file's table."""

import warnings
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from slpmm.base import validation
from slpmm.base.arrays import as_floats
from slpmm.base.errors import InputError
from slpmm.datasets import advice
from slpmm.datasets.held_out import earlier_periods
from slpmm.datasets.options import Options
from slpmm.datasets.returns import ReturnsEncoding, ReturnsSplit, sign_warnings, split_returns, with_test_rows
from slpmm.datasets.types import ReturnsData, unmasked
from slpmm.datasets.wording import listed
from slpmm.problems.rows.given_arrays import Test, checked_names, index_warnings, is_frame


def given_returns(returns: Any, benchmark: Any, names: Sequence[str] | None, test: Test) -> ReturnsSplit:
    """The training and the test periods. What a file would be warned of is a Python warning."""
    if isinstance(returns, ReturnsSplit):  # from a config, which has read and checked it
        return returns
    others = tuple(test) if isinstance(test, tuple | list) else None
    if others is not None and len(others) != 2:
        raise InputError("test must be a share, or 2 arrays like those of the training rows.")
    share = validation.fraction("test", test) if others is None and test is not None else 0.0
    labelled = any(is_frame(value) or hasattr(value, "iloc") for value in (returns, benchmark, *(others or ())))
    with advice.reworded(advice.for_constructor):
        split = (_from_frames if labelled else _from_arrays)(returns, benchmark, names, share, others)
    notices = tuple(map(advice.for_constructor, split.warnings))
    for notice in notices:
        warnings.warn(notice, stacklevel=3)
    return replace(split, warnings=notices)


def _from_arrays(
    returns: Any, benchmark: Any, names: Sequence[str] | None, share: float, others: tuple[Any, ...] | None
) -> ReturnsSplit:
    """Plain arrays are used as they are, in any unit and in their given order."""
    train, test = _checked(returns, benchmark, names), None
    if share:
        count = earlier_periods(len(train.returns), share)
        parts = slice(count), slice(count, None)
        train, test = (_checked(train.returns[part], train.benchmark[part], names) for part in parts)
    elif others is not None:
        with advice.reworded("In the test rows, {}".format):
            test = _checked(others[0], others[1], None)
        if len(test.names) != len(train.names):
            raise InputError(f"The test rows have {len(test.names)} columns, and the others {len(train.names)}.")
    notices = _price_warnings(train, "") + (_price_warnings(test, "In the test rows, ") if others and test else ())
    return ReturnsSplit(train, test, ReturnsEncoding(train.names), "", notices)


def _checked(returns: Any, benchmark: Any, names: Sequence[str] | None) -> ReturnsData:
    try:
        assets, index = as_floats(unmasked(returns)), as_floats(unmasked(benchmark))
    except (TypeError, ValueError) as error:
        raise InputError(f"returns and benchmark must hold numbers: {error}") from error
    if index.shape[1:] == (1,):
        index = index.ravel()
    if assets.ndim != 2 or assets.size == 0 or index.shape != assets.shape[:1]:
        raise InputError(f"returns has shape {assets.shape} and benchmark {index.shape}; they need a row a scenario.")
    if not (np.isfinite(assets).all() and np.isfinite(index).all()):
        raise InputError("returns or benchmark holds a missing or infinite value.")
    return ReturnsData(assets, index, tuple(checked_names(names, assets.shape[1], "asset")), "")


def _price_warnings(data: ReturnsData, opening: str) -> tuple[str, ...]:
    """A warning of columns that never lose and mostly gain over 25%."""
    # A few returns in percent may all be gains by chance, so a short column must be far above that.
    least = 0.25 if len(data.returns) >= 12 else 5
    columns = zip((*data.names, "benchmark"), (*data.returns.T, data.benchmark), strict=True)
    if not (suspects := [name for name, values in columns if values.min() >= 0 and np.median(values) > least]):
        return ()
    return (
        f"{opening}{listed(suspects)} is used as returns (0.01 is 1%), but looks like prices or gross returns. "
        "The returns of prices are `prices[1:] / prices[:-1] - 1`, with the oldest row first.",
    )


def _from_frames(
    returns: Any, benchmark: Any, names: Sequence[str] | None, share: float, others: tuple[Any, ...] | None
) -> ReturnsSplit:
    # The columns of an array take `names` at once, so that a frame of test rows can be matched to them.
    data = _read({"returns": returns, "benchmark": benchmark}, share, None, None if is_frame(returns) else names)
    split = split_returns(replace(data, warnings=data.warnings + sign_warnings(data, "If so, negate it.")), share)
    if others is not None:
        split = with_test_rows(split, _read({"test[0]": others[0], "test[1]": others[1]}, 0.0, data, None))
    if names is None:
        return split
    assets = checked_names(names, len(data.names), "asset")
    return replace(split, encoding=replace(split.encoding, names=assets, series=assets))


def _read(
    arguments: dict[str, Any], share: float, like: ReturnsData | None, titles: Sequence[str] | None
) -> ReturnsData:
    """Returns and their benchmark, under their arguments' names, read as a file is. `titles` name the assets."""
    from slpmm.datasets.readers.assets import returns_of
    from slpmm.datasets.readers.benchmarks import with_benchmark
    from slpmm.datasets.readers.series import read_series

    for argument, value in arguments.items():
        if not (is_frame(value) or isinstance(value, list | tuple) or np.ndim(value)):
            raise InputError(f"{argument} must hold a row for each scenario, and cannot be {value!r}.")
    (returns_name, returns), (benchmark_name, benchmark) = arguments.items()
    options = Options(kind="returns")
    assets = read_series(returns, options, returns_name, like.names if like else None)
    if titles is not None:
        table = assets.table
        assets = replace(assets, table=table.renamed(checked_names(titles, len(table.columns), "asset")))
    if not is_frame(benchmark):
        benchmark = benchmark.to_frame("benchmark") if hasattr(benchmark, "iloc") else np.c_[unmasked(benchmark)]
    reference = read_series(benchmark, options, benchmark_name)
    joined = with_benchmark(assets, reference, f"({benchmark_name})")
    notices = index_warnings(arguments) if assets.dates is None or reference.dates is None else ()
    data = returns_of(joined, options, False, share, like)
    return replace(data, warnings=data.warnings + notices)
