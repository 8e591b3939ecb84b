"""Returns of assets and a benchmark, from a named data set, a file or a frame, split into training and test periods."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any
from warnings import warn

import numpy as np

from slpmm.base import validation
from slpmm.base.arrays import Matrix
from slpmm.base.errors import InputError
from slpmm.datasets import advice, held_out
from slpmm.datasets.named import sets
from slpmm.datasets.options import OF_RETURNS, File, Options
from slpmm.datasets.types import ReturnsData
from slpmm.datasets.wording import counted

_UNIT_RATIO = 20
"""Returns that differ in size by more than this are in different units: a calm and a wild market differ far less."""


@dataclass(frozen=True)
class ReturnsEncoding:
    """How to read more periods of the same assets. `unit` and `series` are those of `ReturnsData`."""

    names: Sequence[str]
    unit: str = "fractions"
    series: Sequence[str] = ()
    reading: Mapping[str, Any] = field(default_factory=dict)

    def apply(self, rows: Any) -> Matrix:
        """Simple returns, oldest first, from a path, a frame or an array that holds what the training file did."""
        from slpmm.datasets.readers.assets import read_new_periods

        options = Options(**self.reading, borrowed=True)
        returns, notices = read_new_periods(rows, options, self.names, self.series, self.unit)
        for notice in notices:
            warn(advice.without_flags(notice), stacklevel=2)
        return returns

    def describe(self) -> dict[str, Any]:
        """Plain values for JSON."""
        names, series = list(self.names), list(self.series)
        return {"columns": names, "unit": self.unit, "series": series, "reading": dict(self.reading)}

    @classmethod
    def from_description(cls, saved: Mapping[str, Any]) -> "ReturnsEncoding":
        return cls(tuple(saved["columns"]), saved["unit"], tuple(saved["series"]), saved["reading"])


@dataclass(frozen=True, eq=False)
class ReturnsSplit:
    train: ReturnsData
    test: ReturnsData | None
    encoding: ReturnsEncoding
    description: str
    warnings: tuple[str, ...]

    def test_only(self) -> "ReturnsSplit | None":
        """The test periods in the place of the training periods, if there are any."""
        return None if self.test is None else ReturnsSplit(self.test, None, self.encoding, "", ())


def load_returns(
    dataset: str | None = None,
    file: File | None = None,
    reading: Mapping[str, Any] | None = None,
    *,
    test: float | None = None,
    test_file: File | None = None,
    negate_benchmark: bool = False,
) -> ReturnsSplit:
    """The returns of `dataset`, or of `file` under the options in `reading`. What cannot be used raises `InputError`.

    Test rows are the latest periods, the share `test` of all, or those of `test_file`. With a named data set,
    `reading` is for the test file. A frame may stand in for either file.
    """
    share = held_out.checked_share(dataset, file, test, test_file)
    options = Options.given(reading, OF_RETURNS)
    negate = validation.boolean("negate_benchmark", negate_benchmark)
    if file is not None:
        data = _read(file, options, negate, share)
    elif test_file is None and options != Options():
        raise InputError(f"{dataset} is a named data set, which takes no options on how to read a file.")
    elif test_file is not None and options.benchmark is None:
        raise InputError(f"The benchmark of {dataset} is an index. Name its column in the test file with --benchmark.")
    else:
        data = sets.returns(str(dataset), negate)
    remedy = f"problem.negate_benchmark={str(not negate).lower()} reverses it."
    split = split_returns(replace(data, warnings=data.warnings + sign_warnings(data, remedy)), share)
    if file is not None:
        reading = options.of_format() | ({"drop_missing": True} if options.drop_missing else {})
        split = replace(split, encoding=replace(split.encoding, reading=reading))
    if test_file is None:
        return split
    # A named set's benchmark is the index's true return when it is negated, and a file's when it is not.
    test_rows = _read(test_file, replace(options, borrowed=True), not negate if file is None else negate, like=data)
    return with_test_rows(split, test_rows)


def with_test_rows(split: ReturnsSplit, test_rows: ReturnsData) -> ReturnsSplit:
    """The split with test rows from another source, if they are in the unit of its training rows."""
    data = split.train
    _check_unit(data, test_rows)
    warnings = split.warnings + test_rows.warnings + held_out.leak_warnings(data.returns, test_rows.returns)
    description = f"{data.description}\nTest rows: {test_rows.description}"
    return replace(split, test=test_rows, description=description, warnings=warnings)


def split_returns(data: ReturnsData, test: float | None) -> ReturnsSplit:
    """Hold out the latest periods, the share `test` of all."""
    encoding = ReturnsEncoding(data.names, data.unit, data.series)
    if test is None or not validation.fraction("test", test):
        return ReturnsSplit(data, None, encoding, data.description, data.warnings)
    periods = len(data.returns)
    count = held_out.earlier_periods(periods, test)
    if count < 2:
        raise InputError(f"test={test:g} leaves {counted(count, 'period')} of {periods:,} to train on; two are needed.")
    train = replace(data, returns=data.returns[:count], benchmark=data.benchmark[:count])
    latest = replace(data, returns=data.returns[count:], benchmark=data.benchmark[count:])
    account = f"Test rows: the latest {counted(periods - count, 'period')}; the {count:,} before are for training."
    return ReturnsSplit(train, latest, encoding, f"{data.description}\n{account}", data.warnings)


def _read(file: File, options: Options, negate: bool, share: float = 0, like: ReturnsData | None = None) -> ReturnsData:
    from slpmm.datasets.readers.assets import read_assets

    return read_assets(file, options, negate, share, like)


def _check_unit(train: ReturnsData, test: ReturnsData) -> None:
    size, usual = (np.quantile(np.abs(data.returns), 0.75) for data in (test, train))
    if train.unit != "prices" and size and usual and not usual / _UNIT_RATIO < size < usual * _UNIT_RATIO:
        raise InputError(
            f"The returns of the test rows are about {size:.2g} in size, and those of the training rows {usual:.2g}. "
            "Write both as fractions, or both in percent."
        )


def sign_warnings(data: ReturnsData, remedy: str) -> tuple[str, ...]:
    """A warning if the benchmark falls when its assets rise, as a series of losses does."""
    series = data.returns.mean(axis=1), data.benchmark
    if any(np.ptp(values) == 0 for values in series):
        return ()
    # Scaling keeps the squares in range.
    correlation = np.corrcoef([values / np.abs(values).max() for values in series])[0, 1]
    if correlation > -0.3:
        return ()
    return (
        f"The benchmark moves against its assets (correlation {correlation:.2f} with their mean return), as a series "
        f"of losses does. {remedy}",
    )
