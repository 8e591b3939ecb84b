"""The problem from a config: on a named data set, on a user's file, or on a generated market."""

from typing import Any

from slpmm.datasets.returns import load_returns
from slpmm.problems.cvar.model import CVaRPortfolio
from slpmm.problems.rows import loading
from slpmm.problems.sampling import Size
from slpmm.problems.sets.weight_bounds import Bound


def build(
    *,
    level: float,
    tail: float,
    cap: Bound,
    floor: Bound = 0.0,
    batch: Size,
    sampling: str,
    negate_benchmark: bool,
    test: float | None = None,
    dataset: str | None = None,
    file: str | None = None,
    test_file: str | None = None,
    reading: dict[str, Any] | None = None,
) -> CVaRPortfolio:
    source = {"dataset": dataset, "file": file, "reading": reading, "test": test, "test_file": test_file}
    data = loading.once(load_returns, negate_benchmark=negate_benchmark, **source)
    return loading.portfolio(
        CVaRPortfolio, data, level=level, tail=tail, cap=cap, floor=floor, batch=batch, sampling=sampling
    )


def market(
    *,
    scenarios: int,
    assets: int,
    instance_seed: int,
    level: float,
    tail: float,
    cap: Bound,
    floor: Bound = 0.0,
    batch: Size,
    sampling: str,
    test: float | None = None,
) -> CVaRPortfolio:
    data = loading.market(scenarios, assets, instance_seed, test)
    problem = loading.portfolio(
        CVaRPortfolio, data, level=level, tail=tail, cap=cap, floor=floor, batch=batch, sampling=sampling
    )
    problem.generated = True
    return problem
