"""Checks on single settings, shared by problems, algorithms and the command line."""

import math
from collections.abc import Callable, Sequence
from inspect import Parameter, signature
from numbers import Integral, Real
from typing import Any

from slpmm.base.errors import InputError, unknown


def _is_number(value: Any) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool) and math.isfinite(value)


def finite(name: str, value: Any) -> float:
    if not _is_number(value):
        raise InputError(f"{name} must be a finite number, not {value!r}.")
    return float(value)


def positive(name: str, value: Any) -> float:
    if not _is_number(value) or value <= 0:
        raise InputError(f"{name} must be a positive number, not {value!r}.")
    return float(value)


def all_positive(settings: object, *names: str, optional: Sequence[str] = ()) -> None:
    """Check these attributes of `settings`; the optional ones may also be None."""
    for name in (*names, *(name for name in optional if getattr(settings, name) is not None)):
        positive(name, getattr(settings, name))


def non_negative(name: str, value: Any) -> float:
    if not _is_number(value) or value < 0:
        raise InputError(f"{name} must be a number of at least 0, not {value!r}.")
    return float(value)


def fraction(name: str, value: Any) -> float:
    if not _is_number(value) or not 0 <= value < 1:
        raise InputError(f"{name} must be at least 0 and below 1, not {value!r}.")
    return float(value)


def whole(name: str, value: Any, least: int = 1) -> int:
    """A whole number; `1e4` counts as one."""
    is_whole = _is_number(value) and (isinstance(value, Integral) or float(value).is_integer())
    if not is_whole or not least <= value < 2**63:
        raise InputError(f"{name} must be a whole number of at least {least}, not {value!r}.")
    return int(value)


def boolean(name: str, value: Any) -> bool:
    if not isinstance(value, bool):
        raise InputError(f"{name} must be true or false, not {value!r}.")
    return value


def one_of(name: str, value: Any, choices: Sequence[str]) -> str:
    if value not in choices:
        raise unknown(name, str(value), choices)
    return str(value)


def parameters(target: Callable[..., Any]) -> dict[str, Parameter] | None:
    """What a function or class can be given by name; None if it takes any name."""
    declared = signature(target).parameters
    if any(parameter.kind is Parameter.VAR_KEYWORD for parameter in declared.values()):
        return None
    return {name: parameter for name, parameter in declared.items() if parameter.kind is not Parameter.VAR_POSITIONAL}


def arguments(kind: str, target: Callable[..., Any], given: dict[str, Any]) -> dict[str, Any]:
    """Return `given`, after checking that the target takes every name in it."""
    known = parameters(target)
    for name in given:
        if known is not None and name not in known:
            raise unknown(kind, name, known)
    return given
