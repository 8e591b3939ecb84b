"""Collecting all that a method's `steps` or a problem's function refers to, in a form for numba, with a hash of it.

numba takes global values as constants, so the hash covers them as well as the code. Settings are passed at each call,
so only their types are hashed. A value that cannot be compiled is replaced by `_REFUSED`, which makes numba report the
line that uses it.
"""

import builtins
import dis
import hashlib
import inspect
import sys
import uuid
from collections.abc import Iterator, Sequence
from types import CellType, CodeType, FunctionType, ModuleType
from typing import Any

import numba
import numpy as np
from numba import types

from slpmm.engine import notices
from slpmm.engine.counting import IS_ENTRY
from slpmm.engine.guarding import LINE_SHIFT
from slpmm.engine.notices import NotCompilableError
from slpmm.engine.translation import MEMBERS, Compiler
from slpmm.kernels.compiler import source_digest

_LIBRARIES = {"builtins", "cmath", "math", "numba", "numpy", "operator", "_operator"}
_PLAIN = (bool, int, float, str, type(None), np.number, np.bool_)
_REFUSED = object()
_LINES_PER_FUNCTION = 100_000
_LINES_PER_BINDING = 100_000 * _LINES_PER_FUNCTION


class Binding:
    """Make one with `of_method` or `of_function`. Its `entry` is the function to compile."""

    def __init__(self, module: str, number: int, algorithm: Any = None) -> None:
        self.entry: Any = None
        self.settings: list[Any] = []
        self.types: list[Any] = []
        self.first_lines: list[notices.Line] = []
        """Where each function starts. The digest leaves that out, so that moving a function compiles nothing."""
        self.is_built_in = module.startswith("slpmm.algorithms.")
        self._algorithm, self._package, self._number = algorithm, module.partition(".")[0], number
        self._digest = hashlib.sha256()
        self._members: dict[str, Any] = {}
        self._copies: dict[int, Any] = {}
        self._hash(number)

    @classmethod
    def of_method(cls, algorithm: Any) -> "Binding":
        binding = cls(type(algorithm).__module__, 0, algorithm)
        binding.entry = binding._function(algorithm.steps.__func__, is_method=True, is_steps=True)
        binding._hash(binding.types)
        return binding

    @classmethod
    def of_function(cls, function: FunctionType, number: int) -> "Binding":
        """`number`, from 1, tells the errors of this function's guards from those of a run's other bindings."""
        binding = cls(_module_of(function), number)
        binding.entry = binding._function(function)
        return binding

    @property
    def digest(self) -> str:
        return self._digest.hexdigest()

    def _hash(self, *facts: Any) -> None:
        self._digest.update(repr(facts).encode())

    def _function(self, function: Any, *, is_method: bool = False, is_steps: bool = False) -> Any:
        """A copy of the function for numba, whose globals are the compilable forms of the original's."""
        code = function.__code__
        if id(function) in self._copies:
            self._hash("again", list(self._copies).index(id(function)))
            return self._copies[id(function)]
        if inspect.isgeneratorfunction(function) != is_steps:
            return _REFUSED
        names = sorted({name for part in _nested_code(code) for name in part.co_names})
        for part in _nested_code(code):
            constants = [constant for constant in part.co_consts if not isinstance(constant, CodeType)]
            self._hash(part.co_code, constants, part.co_names, part.co_varnames, part.co_freevars, part.co_argcount)
        self._hash([line and line - code.co_firstlineno for _, _, line in code.co_lines()])
        first_mark = _LINES_PER_BINDING * self._number + _LINES_PER_FUNCTION * len(self.first_lines)
        self.first_lines.append((code.co_filename, code.co_firstlineno))

        namespace: dict[str, Any] = {
            "__name__": __name__,
            "print": _REFUSED,
            IS_ENTRY: is_steps,
            LINE_SHIFT: first_mark - code.co_firstlineno,
            MEMBERS: self._members if is_method else None,
        }
        cells = tuple(CellType() for _ in code.co_freevars)
        copy = FunctionType(_as_plain_function(code), namespace, None, None, cells)
        # The name becomes a symbol of the machine code, and no two versions of a method may share one.
        copy.__qualname__ = f"{code.co_name}_{uuid.uuid4().hex}"
        copy.__defaults__ = tuple(self._value(default, names) for default in function.__defaults__ or ())
        # A division by zero raises, so that Python gets to decide whether it is an error or an infinity.
        wrappers: Any = {
            "no_cpython_wrapper": not is_steps,
            "no_cfunc_wrapper": True,
        }  # unused ones take time to compile
        compiled = numba.njit(copy, pipeline_class=Compiler, boundscheck=True, error_model="python", **wrappers)
        self._copies[id(function)] = compiled
        for cell, original in zip(cells, function.__closure__ or (), strict=True):
            cell.cell_contents = self._value(original.cell_contents, names)
        for name in names:
            if name in function.__globals__:
                self._hash(name)
                namespace[name] = self._value(function.__globals__[name], names)
            if is_method and name not in self._members:
                self._add_member(name)
        return compiled

    def _add_member(self, name: str) -> None:
        member = inspect.getattr_static(type(self._algorithm), name, None)
        if isinstance(member, FunctionType | staticmethod) and name not in getattr(self._algorithm, "__dict__", ()):
            takes_self = isinstance(member, FunctionType)
            self._hash(name, takes_self)
            self._members[name] = self._function(getattr(member, "__func__", member), is_method=takes_self), takes_self
            return
        try:
            value = getattr(self._algorithm, name, _REFUSED)
        except Exception as error:  # a property, which the run may never read
            self._members[name] = f"self.{name} raised {type(error).__name__} when it was read before the run"
            self._hash(self._members[name])
            return
        if _is_constant(value):
            field = getattr(self._algorithm, "__dataclass_fields__", {}).get(name)
            value, kind = _typed(value, getattr(field, "type", None))
            self._hash(name)
            self._members[name] = len(self.settings)
            self.settings.append(value)
            self.types.append(kind)

    def _value(self, value: Any, names: list[str], depth: int = 0) -> Any:
        if _is_constant(value):
            self._hash(_content(value))
            # Machine code holds a large array by its address, and must not see the user's later edits.
            return value.copy(order="A") if isinstance(value, np.ndarray) else value
        if not _module_of(value).startswith("slpmm."):
            value = getattr(value, "py_func", value)  # a user's jitted function is compiled again, with our guards
        module_name = _module_of(value)
        package = module_name.partition(".")[0]
        if package in _LIBRARIES and _is_stateless(value):
            self._hash(module_name, value.__name__)
            return value
        if isinstance(value, ModuleType) and depth < 3 and self._is_own_code(value):
            self._hash("module")
            module = ModuleType(f"{__name__}.{uuid.uuid4().hex}")
            for name in names:
                if hasattr(value, name):
                    self._hash(name)
                    setattr(module, name, self._value(getattr(value, name), names, depth + 1))
            return module
        if isinstance(value, FunctionType) and self._is_own_code(value):
            return self._function(value)
        if package == "slpmm" and (isinstance(value, type) or hasattr(value, "py_func")):
            self._hash(value.__name__, source_digest(module_name))
            return value
        self._hash("refused")
        return _REFUSED

    def _is_own_code(self, value: Any) -> bool:
        """Whether a function or module is slpmm's or the user's. Libraries do not compile, and take long to walk."""
        package = _module_of(value).partition(".")[0]
        file = value.__code__.co_filename if isinstance(value, FunctionType) else getattr(value, "__file__", None) or ""
        if package in ("slpmm", "__main__", self._package):
            return True
        return package not in sys.stdlib_module_names and "-packages" not in file


def line_of(mark: int, bindings: Sequence[Binding]) -> notices.Line:
    """The file and line of a guard's error. Its `mark` encodes the binding's number, the function and the line."""
    file, first = bindings[mark // _LINES_PER_BINDING].first_lines[mark % _LINES_PER_BINDING // _LINES_PER_FUNCTION]
    return file, first + mark % _LINES_PER_FUNCTION


def _as_plain_function(code: CodeType) -> CodeType:
    """The code without the marks of a generator: its flag, and the hidden handler that Python 3.12 and later add."""
    instructions = list(dis.get_instructions(code))
    if any(op.opname == "PUSH_EXC_INFO" for op in instructions):  # the start of a handler that somebody wrote
        lines = {op.offset: op.positions and op.positions.lineno for op in instructions}
        bytecode: Any = dis.Bytecode(code)
        handlers = {op.offset for op in instructions if op.opname == "PUSH_EXC_INFO"}
        start = min(entry.start for entry in bytecode.exception_entries if entry.target in handlers)
        line = code.co_filename, lines[start] or code.co_firstlineno
        raise NotCompilableError(notices.at_line(line, "`try` and `with` would not catch what they do in Python"))
    if not code.co_flags & inspect.CO_GENERATOR:
        return code
    return code.replace(co_flags=code.co_flags & ~inspect.CO_GENERATOR, co_exceptiontable=b"")


def _typed(value: Any, declared: Any) -> tuple[Any, Any]:
    """A setting and its numba type. The annotation decides, so that scale=10 and scale=0.1 share one compilation."""
    if type(value) is int and declared in (float, "float", float | None, "float | None"):
        value = float(value)
    for plain, kind in ((float, types.float64), (int, types.int64)):
        if declared in (plain | None, f"{plain.__name__} | None") and isinstance(value, plain | None):
            return value, types.Optional(kind)
    kind = numba.typeof(value)
    return value, kind.copy(readonly=True) if isinstance(kind, types.Array) else kind


def _nested_code(code: CodeType) -> Iterator[CodeType]:
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _nested_code(constant)


def _module_of(value: Any) -> str:
    if isinstance(value, ModuleType):
        return value.__name__
    if isinstance(value, np.ufunc):
        return "numpy" if getattr(np, value.__name__, None) is value else ""
    return str(getattr(value, "__module__", ""))


def _is_stateless(value: Any) -> bool:
    """A module, a class or a function, and not a method of an object such as NumPy's global random generator."""
    owner = getattr(value, "__self__", builtins)
    return hasattr(value, "__name__") and (owner is None or isinstance(owner, ModuleType))


def _is_constant(value: Any) -> bool:
    if type(value) is tuple:
        return all(isinstance(item, _PLAIN) for item in value)
    if type(value) is np.ndarray:
        return value.dtype.kind in "bif"
    return isinstance(value, _PLAIN) and (type(value) is not int or abs(value) < 2**63)


def _content(constant: Any) -> Any:
    if isinstance(constant, np.ndarray):
        return constant.dtype, constant.shape, constant.strides, hashlib.sha256(constant.tobytes()).hexdigest()
    return constant
