"""The `cap` and `floor` of weights that sum to 1: the forms that a user may give them in, and their checks."""

import math
from collections.abc import Mapping, Sequence
from numbers import Real
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from slpmm.base.arrays import Vector
from slpmm.base.errors import InputError
from slpmm.datasets.wording import counted, listed, quoted

Bound: TypeAlias = ArrayLike | Mapping[str, float]
"""One number for all the weights, or one for each: in their order, or by name in a mapping or a pandas Series."""

_ROUNDING = 1e-12  # by which bounds such as 1/3 may miss a sum of 1


def checked_bounds(floor: Bound, cap: Bound, names: Sequence[str]) -> tuple[float | Vector, float | Vector]:
    """The floor and the cap, each a number or a vector in the order of `names`. Some weights must meet them."""
    low, high, n = _in_order("floor", floor, names), _in_order("cap", cap, names), len(names)
    lower, upper = np.broadcast_to(low, n), np.broadcast_to(high, n)
    if upper.sum() < 1 - _ROUNDING:
        cause = f"The caps sum to {upper.sum():.12g}" if np.ndim(high) else f"cap={high:g} is below 1/n = {1 / n:.6g}"
        raise InputError(f"{cause}: {n} weights that small cannot sum to 1.")
    if (lower > upper).any():
        j = int(np.argmax(lower > upper))
        raise InputError(f"The floor of {quoted(names[j])}, {lower[j]:g}, is above its cap, {upper[j]:g}.")
    if lower.sum() > 1 + _ROUNDING:
        cause = f"The floors sum to {lower.sum():.12g}" if np.ndim(low) else f"floor={low:g} is above 1/n = {1 / n:.6g}"
        raise InputError(f"{cause}: {n} weights that large cannot sum to 1.")
    return low, high


def _in_order(setting: str, given: Any, names: Sequence[str]) -> float | Vector:
    values = _by_name(setting, given, names) if hasattr(given, "items") else given
    cells = np.asarray(values, object)
    for cell in cells.flat:
        if isinstance(cell, bool) or not isinstance(cell, Real) or not math.isfinite(cell):
            raise InputError(f"{setting} must be a finite number, or one for each weight, and cannot hold {cell!r}.")
    if cells.ndim == 0:
        return float(cells.item())
    if cells.shape != (len(names),):
        found = counted(cells.size, "number") if cells.ndim == 1 else f"the shape {cells.shape}"
        raise InputError(f"{setting} has {found}, for {counted(len(names), 'weight')}: {listed(names)}.")
    return cells.astype(float)


def _by_name(setting: str, given: Any, names: Sequence[str]) -> list[Any]:
    pairs = [(str(key), value) for key, value in given.items()]
    values, known = dict(pairs), set(names)
    if len(values) < len(pairs):
        raise InputError(f"{setting} has a name twice.")
    # A Series that was made from a list has only its positions as an index.
    if values.keys() != known and list(values) == [str(position) for position in range(len(values))]:
        return list(values.values())
    if strangers := [name for name in values if name not in known]:
        raise InputError(f"{setting} names {listed(strangers)}, but the weights are {listed(names, 12)}.")
    if missing := [name for name in names if name not in values]:
        raise InputError(f"{setting} has no number for {listed(missing)}. By name, it needs one for every weight.")
    return [values[name] for name in names]
