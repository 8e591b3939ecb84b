"""The problem from a config: on a named data set, or on a user's file."""

from typing import Any

from slpmm.datasets.named import with_equalities
from slpmm.problems.equality.model import UnderEqualities, linear_system, stored_rows
from slpmm.problems.rows.loading import described, labelled, once
from slpmm.problems.sampling import Size


def build(
    *,
    equalities: int | None,
    instance_seed: int,
    noise: float,
    sphere: float | None,
    batch: Size,
    sampling: str,
    standardize: bool,
    intercept: bool,
    matrix: Any = None,
    target: Any = None,
    test: float | None = None,
    dataset: str | None = None,
    file: str | None = None,
    test_file: str | None = None,
    reading: dict[str, Any] | None = None,
) -> UnderEqualities:
    source = {"dataset": dataset, "file": file, "reading": reading, "test": test, "test_file": test_file}
    data = once(labelled, stored_rows, standardize=standardize, intercept=intercept, **source)
    if matrix is None and target is None and dataset in with_equalities.NAMES:
        matrix, target = with_equalities.system(dataset, data.train.width)
    system = linear_system(data.train.width, matrix, target, equalities, instance_seed)
    settings: dict[str, Any] = {"noise": noise, "sphere": sphere, "instance_seed": instance_seed}
    problem = UnderEqualities(data.train, data.test, data.encoding, system, batch=batch, sampling=sampling, **settings)
    described(problem, data, batch).description += " A and b are generated." * (matrix is None)
    return problem
