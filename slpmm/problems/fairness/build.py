"""The problem from a config: on a named data set, or on a user's file."""

from typing import Any

from slpmm.base.errors import InputError
from slpmm.problems.fairness.groups import stored_rows
from slpmm.problems.fairness.model import FairToGroups
from slpmm.problems.rows.loading import described, labelled, once
from slpmm.problems.sampling import Size


def build(
    *,
    level: float,
    radius: float | None,
    batch: Size,
    constraint_batch: Size,
    sampling: str,
    standardize: bool,
    intercept: bool,
    test: float | None = None,
    dataset: str | None = None,
    file: str | None = None,
    test_file: str | None = None,
    reading: dict[str, Any] | None = None,
    measure: str = "covariance",
    hidden: int = 0,
    ridge: float | None = None,
) -> FairToGroups:
    source = {"dataset": dataset, "file": file, "reading": reading, "test": test, "test_file": test_file}
    if file is not None and dataset is None and "group" not in (reading or {}):
        raise InputError("it needs the column that holds the groups: give --group COLUMN.")
    data = once(labelled, stored_rows, standardize=standardize, intercept=intercept, **source)
    model: dict[str, Any] = {"measure": measure, "hidden": hidden, "ridge": ridge}
    problem = FairToGroups(
        data.train, level, radius, batch, constraint_batch, sampling, data.encoding, data.test, **model
    )
    return described(problem, data, batch)
