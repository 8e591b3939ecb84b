"""Taking an object of any type apart into plainer objects that can be hashed."""

import copyreg
import gc
import io
import os
import random
import sys
from collections.abc import Iterator
from contextlib import suppress
from functools import cached_property, partial
from pathlib import Path
from types import MappingProxyType, MethodType
from typing import Any

import numpy as np

from slpmm.problems.problem import Problem
from slpmm.runners.hashing.modules import in_slpmm, is_users
from slpmm.runners.hashing.opened import file_digest

# Libraries open these from C, which a `Watch` cannot see. So any string that names such a file has the file hashed.
_READ_FROM_C = (".h5", ".hdf5", ".hdf", ".nc", ".mat", ".parquet", ".feather", ".arrow", ".pt", ".safetensors")
_DESCRIPTIVE = ("name", "description", "generated", "warnings", "loaded_from")
# These are not hashed. They differ in every process, and objects such as SciPy's distributions hold them unused.
_PROCESS_STATE = (os.environ, sys.modules, np.random.random.__self__, random.random.__self__)  # type: ignore[attr-defined]


def named_files(name: str, beside: str = "") -> list[str]:
    """The digests of the data files that a string may name, from the working folder or next to the file `beside`."""
    if not name.lower().endswith(_READ_FROM_C):
        return []
    folder = Path(beside).parent
    places = [os.path.expanduser(name), *([folder / name, folder / "data" / name] if beside else [])]
    return sorted({file_digest(str(place)) for place in places} - {""})


def parts_of(item: Any) -> Any:
    """Plainer objects with all the state of this one. The caller handles numbers, containers, functions and classes."""
    kind = type(item)
    if any(item is state for state in _PROCESS_STATE):
        return None
    if in_slpmm(kind.__module__) and hasattr(item, "__dict__") and not isinstance(item, tuple):
        cached = [name for name in vars(item) if isinstance(getattr(kind, name, None), cached_property)]
        ignored = [*cached, *(_DESCRIPTIVE if isinstance(item, Problem) else ())]
        return {name: value for name, value in vars(item).items() if name not in ignored}
    if isinstance(item, MethodType):
        return item.__func__, item.__self__
    if isinstance(item, classmethod | staticmethod):
        return item.__func__
    if isinstance(item, partial):
        return item.func, item.args, item.keywords
    if isinstance(item, property):
        return item.fget, item.fset
    if isinstance(item, cached_property):
        return item.func
    if isinstance(item, MappingProxyType):
        return dict(item)
    if isinstance(item, memoryview):
        return item.tobytes()
    if isinstance(item, os.PathLike):
        return os.fspath(item)
    if isinstance(item, io.IOBase) and isinstance(name := getattr(item, "name", None), str):
        return file_digest(name) if not item.closed and item.readable() and os.path.isfile(name) else None
    if not is_users(kind.__module__):
        with suppress(Exception):
            if (parts := _library_parts(item)) is not None:
                return parts
    return _pickle_parts(item)


def _library_parts(item: Any) -> Any:
    if hasattr(item, "cache_info") and hasattr(item, "__wrapped__"):  # `functools.cache`: the function, and its results
        return item.__wrapped__, [part for part in gc.get_referents(item) if part is not item.__dict__]
    if hasattr(item, "py_func"):  # numba
        return item.py_func, getattr(item, "targetoptions", None)
    if callable(item) and hasattr(item, "__wrapped__"):  # compiled or vectorised, as by `jax.jit`
        return item.__wrapped__
    if hasattr(item, "__dlpack__") and not isinstance(item, np.ndarray):  # a tensor, whose pickle holds its address
        return np.asarray(item.detach().cpu() if hasattr(item, "detach") else item)
    if type(item).__module__.startswith("h5py."):
        return item.name, file_digest(item.file.filename)
    return None


def _pickle_parts(item: Any) -> Any:
    """What pickle would save. For what it refuses, such as a lock or a generator, whatever the object refers to."""
    try:
        reducer: Any = copyreg.dispatch_table.get(type(item))
        reduced = reducer(item) if reducer else item.__reduce_ex__(4)
    except Exception:
        reduced = None
    if isinstance(reduced, str):
        return reduced
    if reduced is None:
        return getattr(item, "__dict__", None), gc.get_referents(item)
    # A user's `__getstate__` may leave out the data, so the attributes are hashed as well.
    attributes = getattr(item, "__dict__", None) if is_users(type(item).__module__) else None
    return [list(part) if isinstance(part, Iterator) else part for part in reduced], attributes
