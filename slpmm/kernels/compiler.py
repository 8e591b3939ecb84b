"""Kernels, and the types that they take."""

import hashlib
import re
from collections.abc import Callable
from functools import cache, cached_property, partial
from pathlib import Path
from typing import Any, cast

from numba import types
from numba.core.compiler_lock import global_compiler_lock
from numba.core.cpu import CPUTargetOptions
from numba.core.registry import CPUDispatcher

from slpmm.base.files import cache_folder
from slpmm.kernels import clock, machine_code
from slpmm.kernels.machine_code import cache_name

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


class Kernel(CPUDispatcher):
    """A function that is compiled for one signature, or loaded from the cache, when it is first needed."""

    __name__: str
    __qualname__: str

    def __init__(self, function: Callable[..., Any], arguments: Any, options: dict[str, Any], is_large: bool) -> None:
        super().__init__(function, targetoptions=options)
        self._arguments, self._is_large, self._compiled = arguments, is_large, None

    @cached_property
    def path(self) -> Path:
        """Its file in the cache."""
        code = self.py_func.__code__
        place = code.co_filename, code.co_qualname, code.co_firstlineno
        return cache_folder("kernels") / f"{self.__name__}-{cache_name(source_digest(self.__module__), place)}"

    @property
    def is_compiled(self) -> bool:
        return self._compiled is not None or self.path.exists()

    def load(self) -> Any:
        """Its machine code, as numba's `CompileResult`."""
        if self._compiled is None:
            with global_compiler_lock, clock.stopped():
                self._compiled = self._compiled or self._load()  # another thread may have held the lock
        return self._compiled

    def _load(self) -> Any:
        path, context = self.path, self.targetctx
        if compiled := machine_code.read(path):
            self.add_overload(compiled)
        else:
            machine_code.announce(path.parent)
            self.compile(self._arguments)
            compiled = cast(Any, self.overloads[self._arguments])
            machine_code.write(path, compiled)
            context.remove_user_function(compiled.entry_point)
        self.disable_compile()
        if self._is_large:
            context.insert_user_function(compiled.entry_point, machine_code.export(self, compiled))
        else:
            context.insert_user_function(compiled.entry_point, compiled.fndesc, [compiled.library])
        return compiled

    # numba calls the first of these for a call from Python, and the second for one from compiled code.
    def _compile_for_args(self, *arguments: Any, **named: Any) -> Any:
        self.load()
        return self

    def get_call_template(self, args: Any, kws: Any) -> Any:
        self.load()
        return super().get_call_template(args, kws)

    def __reduce__(self) -> Any:
        return self.__qualname__


def kernel(
    *arguments: types.Type, reorder: bool = False, allocates: bool = True, large: bool = False
) -> Callable[[Callable[..., Any]], Any]:
    """Make a function a `Kernel` for these argument types. Arithmetic is done as written, unless `reorder`.

    `reorder` is only for functions that write to no array. A loop that writes is compiled twice, with and without
    vectors, and the addresses of its arrays choose between the two; reordered, they would round differently, and a
    run would not repeat bit for bit.

    Give `allocates=False` for a kernel that makes and returns no array. numba then skips its reference counting,
    which in a loop over short rows costs as much as the arithmetic.

    A kernel's code is copied into each function that calls it, and optimised again there. That takes seconds for a
    `large` one, which is called where it is.
    """
    options = {"nopython": True, "error_model": "numpy", "fastmath": reorder and _FASTMATH, "no_cfunc_wrapper": True}
    # The option is private, and a numba without it only makes the kernel slower.
    if not allocates and getattr(CPUTargetOptions, "_nrt", None):
        options["_nrt"] = False
    return partial(Kernel, arguments=arguments, options=options, is_large=large)
