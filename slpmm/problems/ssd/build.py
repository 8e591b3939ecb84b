"""The problem from a config: on a named data set, on a user's file, or on a generated market."""

from typing import Any

from slpmm.datasets.returns import load_returns
from slpmm.problems.rows import loading
from slpmm.problems.sampling import Size
from slpmm.problems.sets.weight_bounds import Bound
from slpmm.problems.ssd.model import SSDPortfolio


def build(
    *,
    cap: Bound,
    floor: Bound = 0.0,
    batch: Size,
    constraint_batch: Size,
    sampling: str,
    negate_benchmark: bool,
    test: float | None = None,
    dataset: str | None = None,
    file: str | None = None,
    test_file: str | None = None,
    reading: dict[str, Any] | None = None,
) -> SSDPortfolio:
    source = {"dataset": dataset, "file": file, "reading": reading, "test": test, "test_file": test_file}
    data = loading.once(load_returns, negate_benchmark=negate_benchmark, **source)
    return loading.portfolio(
        SSDPortfolio, data, cap=cap, floor=floor, batch=batch, constraint_batch=constraint_batch, sampling=sampling
    )


def market(
    *,
    scenarios: int,
    assets: int,
    instance_seed: int,
    cap: Bound,
    floor: Bound = 0.0,
    batch: Size,
    constraint_batch: Size,
    sampling: str,
    negate_benchmark: bool,
    test: float | None = None,
) -> SSDPortfolio:
    data = loading.market(scenarios, assets, instance_seed, test, negate_benchmark)
    problem = loading.portfolio(
        SSDPortfolio, data, cap=cap, floor=floor, batch=batch, constraint_batch=constraint_batch, sampling=sampling
    )
    problem.generated = True
    return problem
