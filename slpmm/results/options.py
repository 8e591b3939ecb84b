"""The options of a run.

A field of `Options` is all that a new option needs. From it follow the key on the command line, the argument of
`solve`, `compare` and `tune` with its description, the check of its value, and its stored column.
"""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field, fields
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from slpmm.base import validation
from slpmm.base.errors import InputError


class Option(NamedTuple):
    default: Any
    check: Callable[[str, Any], Any]
    """Takes the option's name and a value. It returns the value, or raises `InputError`."""
    meaning: str
    tunable: bool = False
    """Whether tuning may choose it. The others are part of the task, which all methods share."""
    takes_vector: bool = False
    """If so, a list of numbers is one value, and not several to sweep over."""


def _option(*declaration: Any, **more: Any) -> Any:
    option = Option(*declaration, **more)
    return field(default=option.default, metadata={"option": option})


def _start(name: str, value: Any) -> str | list[float] | None:
    if value is None or (isinstance(value, str) and value == "random"):
        return value
    with suppress(TypeError, ValueError):
        if not isinstance(value, str) and (point := np.array(value, float)).ndim == 1 and np.isfinite(point).all():
            return point.tolist()
    raise InputError(f'{name} must be "random" or a vector of finite numbers, not {value!r}.')


@dataclass(frozen=True, kw_only=True)
class Options:
    iterations: int | None = _option(
        None, validation.whole, "A budget of this many steps. With no budget given, the problem's own is used."
    )
    epochs: float | None = _option(
        None, validation.positive, "A budget of this many passes over the data, so that all methods draw as many rows."
    )
    evaluations: float | None = _option(
        None, validation.positive, "A budget of this many epochs of rows evaluated. Each reuse of a batch counts."
    )
    seconds: float | None = _option(
        None, validation.positive, "A budget of this much cputime. The steps that fit are measured once, and kept."
    )
    record: int = _option(300, validation.whole, "How many checkpoints of a run are evaluated and kept in its trace.")
    engine: str = _option(
        "auto",
        partial(validation.one_of, choices=("auto", "compiled", "python")),
        '"auto" compiles a method where it can, "compiled" insists on that, and "python" compiles no method.',
    )
    variance_reduction: bool = _option(
        False, validation.boolean, "Whether to correct each batch by exact values, as SVRG does.", tunable=True
    )
    start: Any = _option(  # noqa: RUF009 - it returns a field
        None,
        _start,
        'Where methods start, if not where the problem says: a vector, or "random" for a point that the seed chooses.',
        takes_vector=True,
    )
    trace_kkt: bool = _option(
        False, validation.boolean, "Whether the trace has the last point's KKT residual at every checkpoint, as `kkt`."
    )


OPTIONS: dict[str, Option] = {declared.name: declared.metadata["option"] for declared in fields(Options)}
