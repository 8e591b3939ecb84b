"""Giving a Python function or method a meaning in compiled code."""

from collections.abc import Callable
from functools import wraps
from typing import Any

from numba import extending, types

Function = Callable[..., Any]


def compiled_as(original: Any) -> Callable[[Function], Function]:
    """In compiled code, a call of `original` runs the decorated function."""

    def register(twin: Function) -> Function:
        extending.overload(original, strict=False)(lambda *arguments, **named: twin)
        return twin

    return register


def compiled_methods(kind: Any, **methods: Function) -> None:
    """In compiled code, values of `kind` have these methods. It is a numba type, or a class of named tuples."""
    is_class = isinstance(kind, type)

    def register(name: str, method: Function) -> None:
        @wraps(method)  # numba reads the arguments' names from this one
        def choose(owner: Any, *arguments: Any, **named: Any) -> Function | None:
            return method if (owner.instance_class if is_class else owner) == kind else None

        overload_method: Any = extending.overload_method  # its annotations leave out `strict`
        overload_method(types.NamedTuple if is_class else type(kind), name, strict=False)(choose)

    for name, method in methods.items():
        register(name, method)


def compiled_property(kind: Any, name: str, getter: Function) -> None:
    """In compiled code, values of this numba type have the attribute that `getter` computes."""

    @wraps(getter)  # numba reads the argument's name from this one
    def choose(owner: Any) -> Function | None:
        return getter if owner == kind else None

    extending.overload_attribute(type(kind), name)(choose)
