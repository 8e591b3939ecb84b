"""Machine code in the cache. numba's own cache would run damaged or stale code, so this one has checksums."""

import hashlib
import pickle
import sys
from contextlib import suppress
from copy import copy
from functools import cache
from multiprocessing import parent_process
from pathlib import Path
from pkgutil import resolve_name
from typing import Any

import llvmlite
import numba
import numpy as np
from llvmlite import binding
from numba.core import serialize
from numba.core.compiler import CompileResult
from numba.core.registry import cpu_target

from slpmm.base.files import is_writable, read_cached, write_cached

_EXPORTED = "kernel."


def cache_name(*facts: Any) -> str:
    """A file's name for code that depends on these facts, and on the compiler and the processor."""
    return hashlib.sha256(repr((facts, _toolchain())).encode()).hexdigest()[:32]


@cache
def _toolchain() -> Any:
    processor = cpu_target.target_context.codegen().magic_tuple()
    return numba.__version__, llvmlite.__version__, np.__version__, sys.version, processor


def export(kernel: Any, compiled: Any) -> Any:
    """Give a kernel's code a symbol that is the same in every process, and return a description to call it by."""
    description = copy(compiled.fndesc)
    description.mangled_name = f"{_EXPORTED}{kernel.__module__}:{kernel.__qualname__}"
    binding.add_symbol(description.mangled_name, compiled.library.get_pointer_to_function(compiled.fndesc.mangled_name))
    return description


def read(path: Path) -> Any:
    """numba's `CompileResult`, or None if the file is absent or damaged. The kernels that it calls are loaded first."""
    if not (content := read_cached(path)):
        return None
    called, parts = pickle.loads(content)
    for name in called:
        resolve_name(name).load()
    cpu_target.target_context.refresh()
    return CompileResult._rebuild(cpu_target.target_context, *parts)


def write(path: Path, compiled: Any) -> None:
    symbols = (function.name for function in compiled.library._final_module.functions)
    called = [symbol.removeprefix(_EXPORTED) for symbol in symbols if symbol.startswith(_EXPORTED)]
    if not compiled.library.has_dynamic_globals:  # a large global array, which is held by its address
        with suppress(pickle.PicklingError):
            write_cached(path, serialize.dumps((called, compiled._reduce())))


def announce(folder: Path) -> None:
    """Say once why the command is slow, and whether this folder of the cache can keep the result."""
    if parent_process() is not None:  # a worker leaves that to its parent
        return
    if is_writable(folder):
        _say_once("Compiling; the result is kept for the next time.")
    else:
        _say_once(f"Compiling; {folder.parent} cannot be written. Set SLPMM_CACHE elsewhere to keep the result.")


@cache
def _say_once(message: str) -> None:
    print(message, file=sys.stderr, flush=True)
