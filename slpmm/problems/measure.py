"""Further measures of a solution. This is apart from `Problem`, so that reading results does not import numba."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from numbers import Real
from typing import Any, Literal

import numpy as np

from slpmm.base.errors import InputError

# Each metric becomes a column of runs.csv and summary.csv, so it cannot have the name of one of these columns.
_RESERVED_NAMES = re.compile(
    r"(objective|constraint|cputime|epoch)(_avg)?(_low|_high|_test)?|problem|algorithm|seed|status|reason|estimated"
    r"|optimum|optimum_cputime|evaluations|engine|runs|ok|diverged|failed|missing"
)


@dataclass(frozen=True)
class Measure:
    """How one entry of `Problem.assess` is shown."""

    label: str
    format: Literal["number", "percent", "yes_no"] = "number"
    yes: str = ""
    """For a `yes_no` measure, the sentence that says it of one solution."""
    no: str = ""


def checked_metrics(found: Any) -> dict[str, float | bool]:
    """What a user's `metrics` returned, as plain numbers and truth values."""
    if not isinstance(found, Mapping) or not all(isinstance(value, Real | np.bool_) for value in found.values()):
        raise InputError("metrics must be a function that returns a dict of numbers, such as {'cost': 1.5}.")
    for name in map(str, found):
        if _RESERVED_NAMES.fullmatch(name) or (name.endswith("_avg") and name.removesuffix("_avg") in found):
            raise InputError(f"metrics gives {name!r}, which the tables use for something else. Rename it.")
    return {str(key): bool(v) if isinstance(v, bool | np.bool_) else float(v) for key, v in found.items()}
