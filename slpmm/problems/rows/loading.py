"""What the families' `build` functions share. Data is loaded once, since a sweep builds many problems on it."""

import json
import os
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import lru_cache
from pathlib import Path
from typing import Any, TypeVar

from slpmm.base import validation
from slpmm.base.errors import InputError
from slpmm.datasets.labelled import LabelledSplit, load_labelled
from slpmm.datasets.named.sets import GENERATED
from slpmm.datasets.returns import ReturnsSplit, split_returns
from slpmm.problems.rows.prediction import ProblemOnRows
from slpmm.problems.sampling import Size

P = TypeVar("P", bound=ProblemOnRows)
T = TypeVar("T")


@dataclass(frozen=True)
class Stored:
    """Training and test rows in the form that a family keeps them in, with the account of how they were read."""

    train: Any
    test: Any
    encoding: Any
    description: str
    warnings: tuple[str, ...]
    generated: bool


def once(load: Callable[..., T], *given: Any, **settings: Any) -> T:
    """`load(*given, **settings)`, remembered until a file that the settings name has changed."""
    if not all(isinstance(settings.get(key), str | os.PathLike | None) for key in ("file", "test_file")):
        return load(*given, **settings)  # a frame, of which nothing tells whether it has changed
    stamps = tuple(_stamp(settings.get(key)) for key in ("file", "test_file"))
    result: T = _remembered(load, given, json.dumps(settings, sort_keys=True, default=str), stamps)
    return result


@lru_cache(maxsize=6)
def _remembered(load: Callable[..., Any], given: tuple[Any, ...], settings: str, stamps: object) -> Any:
    return load(*given, **json.loads(settings))


def _stamp(file: object) -> tuple[int, int, int] | None:
    try:
        status = Path(str(file)).expanduser().stat()
    except (OSError, RuntimeError, ValueError):
        return None  # the reader says what is wrong
    return status.st_ino, status.st_mtime_ns, status.st_size


def labelled(store: Callable[[LabelledSplit], tuple[Any, Any]], **source: Any) -> Stored:
    """Load labelled rows, and keep only what `store` makes of them, so that memory holds no second copy."""
    split = load_labelled(**source)
    is_generated = source.get("dataset") in GENERATED
    return Stored(*store(split), split.encoding, split.description, split.warnings, is_generated)


def market(scenarios: int, assets: int, seed: int, test: float | None, negate_benchmark: bool = False) -> ReturnsSplit:
    """Generated returns, whose benchmark is their equal-weight portfolio."""
    from slpmm.datasets.named import generated

    shape = validation.whole("scenarios", scenarios, 2), validation.whole("assets", assets, 2)
    if shape[0] * shape[1] > 10**8:
        raise InputError(f"A market of {shape[0]:,} x {shape[1]:,} is above the limit of 10^8 returns.")
    data = once(generated.market, *shape, validation.whole("instance_seed", seed, 0))
    if validation.boolean("negate_benchmark", negate_benchmark):
        data = replace(data, benchmark=-data.benchmark, description=f"{data.description} The benchmark is negated.")
    return split_returns(data, test)


def described(problem: P, data: Stored | ReturnsSplit, batch: Size) -> P:
    """The problem, with the account of its data and the encoding that new rows need."""
    problem.description, problem.warnings = data.description, data.warnings
    if isinstance(data, Stored) and data.generated:
        problem.generated = True
    problem.rule = replace(problem.rule, encoding=data.encoding)
    smallest = min(size for size in problem.batch_sizes if size)
    if not isinstance(batch, str) and batch > smallest:
        problem.warnings += (f"batch={batch} is more than the {smallest} rows there are; all are used.",)
    return problem


def portfolio(family: Callable[..., P], data: ReturnsSplit, **settings: Any) -> P:
    """The problem of a portfolio family on loaded returns."""
    return described(family(data, data.train.benchmark, **settings), data, settings["batch"])
