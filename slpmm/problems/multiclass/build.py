"""The problem from a config: on a named data set, or on a user's file."""

from typing import Any

from slpmm.base.errors import InputError
from slpmm.problems.multiclass.model import ManyClasses, stored_rows
from slpmm.problems.rows.loading import described, labelled, once
from slpmm.problems.sampling import Size


def build(
    *,
    level: float,
    radius: float,
    batch: Size,
    constraint_batch: Size,
    sampling: str,
    standardize: bool,
    intercept: bool,
    positive: str | int | None = None,
    test: float | None = None,
    dataset: str | None = None,
    file: str | None = None,
    test_file: str | None = None,
    reading: dict[str, Any] | None = None,
) -> ManyClasses:
    if positive is not None:
        reading = {"positive": positive} | (reading or {})
        if str(reading["positive"]) != str(positive):
            raise InputError(f"--positive is {reading['positive']} and problem.positive is {positive}. Give one class.")
    source = {"dataset": dataset, "file": file, "reading": reading, "test": test, "test_file": test_file}
    data = once(labelled, stored_rows, standardize=standardize, intercept=intercept, multiclass=True, **source)
    problem = ManyClasses(data.train, level, radius, batch, constraint_batch, sampling, data.encoding, data.test)
    return described(problem, data, batch)
