"""How kernels are compiled and cached."""

import hashlib
import pickle
import re
import sys
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, suppress
from functools import cache, partial
from pathlib import Path
from typing import Any

import llvmlite
import numba
import numpy as np
from numba import types
from numba.core import event

from slpmm.base.files import cache_folder, is_writable, read_cached, temporary_folder, write_cached

# Inputs are declared read-only because that accepts both kinds of array, and workers map their data read-only.
VECTOR = types.Array(types.float64, 1, "C", readonly=True)
MATRIX = types.Array(types.float64, 2, "C", readonly=True)
INDICES = types.Array(types.int64, 1, "C", readonly=True)
COLUMNS = types.Array(types.uint32, 1, "C", readonly=True)
OUT_VECTOR = types.float64[::1]
OUT_MATRIX = types.float64[:, ::1]
FLOAT, INT, KEY, FLAG = types.float64, types.int64, types.uint64, types.boolean

# Enough to vectorise sums. Full fastmath would assume that no value is NaN, and hide divergence.
_FASTMATH = {"reassoc", "contract"}


class _Notice(event.Listener):
    """Tells the user why a command is slow. Each message is shown once."""

    def __init__(self, cache_name: str) -> None:
        self._cache_name = cache_name

    def on_start(self, _: event.Event) -> None:
        _announce(cache_folder(self._cache_name))

    def on_end(self, _: event.Event) -> None:
        pass


@cache
def _announce(folder: Path) -> None:
    if is_writable(folder):
        _say_once("Compiling; the result is kept for the next time.")
    else:
        _say_once(f"Compiling; {folder.parent} cannot be written. Set SLPMM_CACHE elsewhere to keep the result.")


@cache
def _say_once(message: str) -> None:
    print(message, file=sys.stderr, flush=True)


def announced(cache_name: str = "methods") -> AbstractContextManager[None]:
    """Say so if numba compiles inside this block, and whether that folder of the cache can keep the result."""
    return event.install_listener("numba:compile", _Notice(cache_name))


@cache
def source_digest(module: str) -> str:
    """A hash of one of the package's modules and of all the package's modules that it imports.

    numba's cache notices a change to a kernel's own file only, and would run stale code after a change to another.
    """
    path = Path(__file__).parents[2].joinpath(*module.split(".")).with_suffix(".py")
    source = path.read_text(encoding="utf-8") if path.is_file() else ""
    lines = re.findall(r"^from (slpmm[\w.]*) import (\([^)]*|.*)", source, re.MULTILINE)
    imported = []
    for base, names in lines:  # in `from base import name`, the name may be a module too
        imported += [base, *(f"{base}.{name}" for name in re.findall(r"\w+", names))]
    return hashlib.sha256("".join([source, *map(source_digest, imported)]).encode()).hexdigest()


def kernel(
    *arguments: types.Type, reorder: bool = False, allocates: bool = True
) -> Callable[[Callable[..., Any]], Any]:
    """Compile a function now, for these argument types. Arithmetic is done as written, unless `reorder`.

    `reorder` is only for functions that write to no array. A loop that writes is compiled twice, with and without
    vectors, and the addresses of its arrays choose between the two; reordered, they would round differently, and a
    run would not repeat bit for bit.

    Give `allocates=False` for a kernel that makes and returns no array. numba then skips its reference counting,
    which in a loop over short rows costs as much as the arithmetic.
    """

    def compile_now(function: Callable[..., Any]) -> Any:
        fastmath = _FASTMATH if reorder else False
        jit: Any = partial(numba.njit, [arguments], cache=True, error_model="numpy", fastmath=fastmath)
        with _checked_cache(function), announced("kernels"):
            if not allocates:
                with suppress(KeyError):  # the option is private, and a numba without it only makes the kernel slower
                    return jit(_nrt=False)(function)
            return jit()(function)

    return compile_now


@contextmanager
def _checked_cache(function: Callable[..., Any]) -> Iterator[None]:
    """Give numba a temporary cache folder that holds this kernel's files, and keep what it writes there.

    numba would run damaged machine code unchecked, and ignores a folder that it cannot write to. So a kernel's files
    are kept together in one file of the package's cache, which has a checksum.
    """
    code = function.__code__
    place = code.co_filename, code.co_qualname, code.co_firstlineno
    toolchain = sys.version, numba.__version__, llvmlite.__version__, np.__version__
    key = hashlib.sha256(repr((source_digest(function.__module__), place, toolchain)).encode()).hexdigest()
    path = cache_folder("kernels") / f"{function.__name__}-{key[:24]}"
    stored = read_cached(path)
    files: dict[str, bytes] = pickle.loads(stored) if stored else {}
    config: Any = numba.config
    with temporary_folder() as folder:
        for name, content in files.items():
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            (folder / name).write_bytes(content)
        users_folder, config.CACHE_DIR = config.CACHE_DIR, str(folder)
        try:
            yield
        finally:
            config.CACHE_DIR = users_folder
        now = {str(file.relative_to(folder)): file.read_bytes() for file in folder.rglob("*") if file.is_file()}
    if now != files:
        write_cached(path, pickle.dumps(now))
