"""Checks that the classes of classifiers and of portfolios share, on the arrays and frames that a user gives them."""

from collections.abc import Sequence
from typing import Any, TypeAlias

import numpy as np
from scipy import sparse

from slpmm.base.errors import InputError
from slpmm.datasets.types import NumberedNames
from slpmm.datasets.wording import counted

Test: TypeAlias = float | tuple[Any, ...] | None
"""The share of the rows to hold out, or more arrays like the constructor's own."""


def is_frame(value: Any) -> bool:
    if isinstance(value, np.ndarray | list | tuple) or sparse.issparse(value):
        return False  # without the import of Arrow, which is slow
    from slpmm.datasets.formats import frames

    return frames.is_frame(value)


def column_names(table: Any) -> list[Any]:
    """The names of a frame's columns; none for an array. Arrow's `columns` are the values, and not their names."""
    return list(table.column_names if hasattr(table, "column_names") else getattr(table, "columns", ()))


def checked_names(names: Sequence[str] | None, width: int, noun: str) -> Sequence[str]:
    if names is not None and len(names) != width:
        raise InputError(f"There are {len(names)} names for {counted(width, noun)}.")
    return NumberedNames(width) if names is None else tuple(map(str, names))


def index_warnings(arguments: dict[str, Any]) -> tuple[str, ...]:
    """Rows are paired by position. Refuse pandas indices that pair them otherwise, and warn of any that differ."""
    indices = {name: value.index for name, value in arguments.items() if hasattr(value, "iloc")}
    first, notices = next(iter(indices), ""), []
    for name, index in indices.items():
        if index.equals(indices[first]):
            continue
        by_position = f"To pair the rows by position, give `{name}.to_numpy()`."
        if index.isin(indices[first]).all() and indices[first].isin(index).all():
            raise InputError(
                f"The index of {name} is that of {first} in another order. To pair the rows by their index, give "
                f"`{name}.loc[{first}.index]`. {by_position}"
            )
        notices.append(
            f"The index of {name} differs from that of {first}, and their rows are paired by position. "
            f"To confirm that, give `{name}.to_numpy()`."
        )
    return tuple(notices)
