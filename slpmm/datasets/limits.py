"""The size limits, checked on what a file declares, before memory is spent on it."""

from collections.abc import Sequence
from math import prod
from pathlib import Path

from slpmm.base.errors import InputError

MAX_BYTES = 2_000_000_000
MAX_TEXT_BYTES = 1_000_000_000
MAX_EXPANSION = 200
MAX_VALUES = 250_000_000
MAX_SIDE = 10_000_000
MAX_TABLE_COLUMNS = 100_000
MAX_SHEET_CELLS = 20_000_000


def check_bytes(path: Path, size: int, limit: int = MAX_BYTES) -> None:
    if size > limit:
        raise InputError(f"{path} is too large: its content exceeds the limit of {limit / 1e9:g} GB.")


def check_unpacked(path: Path, size: int) -> None:
    """Refuse packed text that is too large, or that expands more than real data does, before it is all unpacked."""
    check_bytes(path, size, MAX_TEXT_BYTES)
    if size > max(50_000_000, MAX_EXPANSION * path.stat().st_size):
        raise InputError(
            f"{path} is too large: it unpacks to more than the limit of {MAX_EXPANSION} times its size. "
            "If it does hold data, unpack it or save it as CSV."
        )


def check_shape(where: Path | str, shape: Sequence[int], stored: int | None = None) -> None:
    """Refuse an array that is too large. `stored` counts the entries of a sparse one."""
    size = " x ".join(f"{side:,}" for side in shape)
    if max(shape, default=0) > MAX_SIDE:
        raise InputError(f"{where} is too large: it is {size}, and the limit is {MAX_SIDE:,} rows or columns.")
    values = prod(int(side) for side in shape) if stored is None else stored
    if values > MAX_VALUES:
        raise InputError(f"{where} is too large: it holds {values:,} values ({size}); the limit is {MAX_VALUES:,}.")


def check_table(path: Path, rows: int, columns: int) -> None:
    if columns > MAX_TABLE_COLUMNS:
        raise InputError(
            f"{path} is too wide: it has {columns:,} columns, and a table's limit is {MAX_TABLE_COLUMNS:,}. "
            "Save wide data as LIBSVM, .mat or .npz."
        )
    check_shape(path, (rows, columns))
