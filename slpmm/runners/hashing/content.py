"""Hashing an object with everything that it refers to, so that the hash is the same in every process.

The user's functions, classes and modules are hashed by content. Those of slpmm and of libraries count by name alone.
"""

import hashlib
import sys
import uuid
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass, field
from importlib import import_module
from importlib.util import resolve_name
from itertools import accumulate
from types import FunctionType, ModuleType
from typing import Any

import numpy as np

from slpmm.results.naming import LOOK
from slpmm.runners.hashing.bytecode import FunctionName, has_fixed_order, read_body
from slpmm.runners.hashing.modules import file_of, in_slpmm, is_users, package_of
from slpmm.runners.hashing.parts import named_files, parts_of

_NUMBERS = frozenset({type(None), bool, int, float, complex})
# From Python 3.14 a class keeps its annotations in a function, which refers to the class's docstring and line number.
_CLASS_INTERNALS = frozenset({"_abc_impl", "_is_protocol", "__annotate__", "__annotate_func__"})


def digest(*parts: object) -> str:
    """A hash of values that `repr` shows in full."""
    return hashlib.sha256(repr(parts).encode()).hexdigest()


@dataclass
class Content:
    data: str = ""
    code: list[str] = field(default_factory=list)
    """The digests of the user's functions."""
    functions: set[FunctionName] = field(default_factory=set)
    modules: set[str] = field(default_factory=set)
    """The modules of slpmm and of libraries that are used."""
    users: set[str] = field(default_factory=set)
    """The user's modules that are used."""
    imported: set[str] = field(default_factory=set)
    """The user's modules that a function imports only when it is called."""


class ContentHasher:
    """Hashes objects. An array, global variable or class that several share is hashed once, when it is first met."""

    def __init__(self) -> None:
        self._buffers: dict[tuple[int, int], tuple[str, memoryview]] = {}
        self._shared: dict[object, _Walk] = {}

    def of_buffer(self, buffer: memoryview) -> str:
        address = np.frombuffer(buffer, np.uint8).ctypes.data, buffer.nbytes
        if address not in self._buffers:  # the view is kept, so that no other array can come to have its address
            self._buffers[address] = hashlib.sha256(buffer).hexdigest(), buffer
        return self._buffers[address][0]

    def of(self, item: Any) -> Content:
        walks: dict[object, _Walk] = {None: _Walk(self, "", item)}
        waiting = list(walks.values())
        while waiting:
            for identity, (name, value) in waiting.pop().shared.items():
                if identity not in walks:
                    if identity not in self._shared:
                        self._shared[identity] = _Walk(self, name, value)
                    walks[identity] = self._shared[identity]
                    waiting.append(walks[identity])
        parts = [walk.content for walk in walks.values()]
        return Content(
            digest(sorted(part.data for part in parts)),
            sorted(digest(walk.name, walk.content.code) for walk in walks.values() if walk.content.code),
            {function for part in parts for function in part.functions},
            {module for part in parts for module in part.modules},
            {module for part in parts for module in part.users},
            {module for part in parts for module in part.imported},
        )


def _is_module(name: str) -> bool:
    return name in sys.modules or file_of(name) is not None


class _Walk:
    """Hashes one value. The global variables and classes that it uses go in `shared`, for walks of their own."""

    def __init__(self, hasher: ContentHasher, name: str, value: Any) -> None:
        self.name, self.content = name, Content()
        self.shared: dict[Any, tuple[str, Any]] = {}
        self._hasher, self._depth = hasher, 0
        self._seen: dict[int, tuple[str, Any]] = {}  # the object is kept, so that its id is not used again
        try:
            self.content.data = digest(name, self._class(value) if name.startswith("class ") else self._hash(value))
        except Exception:
            self.content.data = uuid.uuid4().hex  # a value that cannot be hashed must never match a stored run
        self._seen = {id(value): ("", value)}

    def _hash(self, item: Any) -> str:
        kind = type(item)
        if kind in _NUMBERS or kind is bytes:
            return digest(item) if kind is bytes else repr(item)
        if kind is str:
            return repr((item, named_files(item)))
        if id(item) not in self._seen:
            self._depth += 1
            self._seen[id(item)] = f"cycle at depth {self._depth}", item
            self._seen[id(item)] = digest(kind.__name__, self._state(item, kind)), item
            self._depth -= 1
        return self._seen[id(item)][0]

    def _state(self, item: Any, kind: type) -> object:
        if kind in (list, tuple):
            return item if _NUMBERS.issuperset(map(type, item)) else [self._hash(member) for member in item]
        if kind is dict:  # in its order, which a loop over it follows
            return [(self._hash(key), self._hash(value)) for key, value in list(item.items())]
        if kind in (set, frozenset):
            members = [self._hash(member) for member in item]
            return members if has_fixed_order(item) else sorted(members)
        if kind in (np.ndarray, np.memmap) and not item.dtype.hasobject:
            flat = np.ascontiguousarray(item.T if np.isfortran(item) else item).reshape(-1).view(np.uint8)
            return str(item.dtype), item.shape, np.isfortran(item), self._hasher.of_buffer(flat.data)
        if kind is FunctionType:
            return self._function(item)
        if issubclass(kind, ModuleType):
            return self._module(item)
        if issubclass(kind, type):
            if is_users(item.__module__) or "<locals>" in item.__qualname__:
                self.shared[id(item)] = f"class {item.__module__}.{item.__qualname__}", item
            self._note_module(item.__module__)
            return item.__module__, item.__qualname__
        self._note_module_of(item)
        return self._hash(kind), self._hash(parts_of(item))

    def _note_module_of(self, item: Any) -> None:
        """Note the module that defines a callable. The type of a C function does not show its library."""
        home = getattr(item, "__module__", None) if callable(item) else None
        if isinstance(home, str) and home in sys.modules:
            self._note_module(home)

    def _note_module(self, module: str) -> None:
        (self.content.users if is_users(module) else self.content.modules).add(module)

    def _class(self, kind: type) -> object:
        ignored = _CLASS_INTERNALS | set(LOOK if hasattr(kind, "steps") else ())
        members = {
            name: value
            for name, value in vars(kind).items()
            if name not in ignored and (not name.startswith("__") or callable(value))
        }
        return self._hash(kind.__bases__), self._hash(members)

    def _function(self, function: FunctionType) -> object:
        code, module = function.__code__, str(function.__globals__.get("__name__"))
        held = [function.__defaults__, function.__kwdefaults__]
        for cell in function.__closure__ or ():
            with suppress(ValueError):  # it is empty
                held.append(cell.cell_contents)
        self._note_module(module)
        if not is_users(module):
            # A closure that a library made may hold the user's function or data.
            is_closure = "<locals>" in code.co_qualname
            return module, code.co_qualname, self._hash(held) if is_closure else None
        body = read_body(code)
        self.content.code.append(body.digest)
        self.content.functions.update((code.co_filename, name) for name in body.names)
        for chain in body.globals:
            self._follow(function.__globals__, chain)
        imports = body.imports
        if any(chain[-1] in ("import_module", "__import__") for chain in body.globals):
            imports = imports + [(name, 0, ()) for name in body.strings if name]  # any string may name a module
        for name, dots, members in imports:
            with suppress(Exception):  # the run may never reach this import, and reports the error if it does
                self._import(resolve_name("." * dots + name, function.__globals__.get("__package__")), members)
        attributes = {name: value for name, value in vars(function).items() if not name.startswith("__")}
        files = sorted(file for name in body.strings for file in named_files(name, code.co_filename))
        return code.co_qualname, self._hash(held), self._hash(attributes), files

    def _follow(self, namespace: dict[str, Any], chain: list[str]) -> None:
        """Note the global variable that `chain` leads to, through any modules on the way."""
        name, *rest = chain
        if name in ("globals", "eval", "exec"):
            self._follow_all(namespace)
        if name not in namespace:
            return
        value = namespace[name]
        if rest and issubclass(type(value), ModuleType):
            self._note_module(value.__name__)
            if is_users(value.__name__) and rest[0] in vars(value):
                self._follow(vars(value), rest)
                return
            if in_slpmm(value.__name__) and hasattr(value, rest[0]):
                name, value = f"{name}.{rest[0]}", getattr(value, rest[0])
            else:
                self._note_libraries(value, rest)
        self.shared[id(namespace), name] = f"{namespace.get('__name__')}.{name}", value

    def _note_libraries(self, value: Any, attributes: list[str]) -> None:
        """Note the libraries that are reached as attributes of another, as in `library.backend.solve`."""
        for attribute in attributes:
            value = vars(value).get(attribute)
            if not issubclass(type(value), ModuleType):
                self._note_module_of(value)
                return
            self._note_module(value.__name__)

    def _follow_all(self, namespace: dict[str, Any]) -> None:
        for name in list(namespace):
            if name == "__getattr__" or not (name.startswith("__") or name in ("globals", "eval", "exec")):
                self._follow(namespace, [name])

    def _module(self, module: ModuleType) -> str:
        self._note_module(module.__name__)
        if is_users(module.__name__):
            self._follow_all(vars(module))
        return module.__name__

    def _import(self, name: str, members: Iterable[str]) -> None:
        if not (is_users(name) or in_slpmm(name)):
            self._note_module(name)
            return
        submodules = [f"{name}.{member}" for member in members if _is_module(f"{name}.{member}")]
        for module_name in (name, *submodules):
            import_module(module_name)
            self._note_module(module_name)
            if not in_slpmm(module_name):
                self.content.imported.update(accumulate(module_name.split("."), "{}.{}".format))  # a, a.b, a.b.c
        module = sys.modules[name]
        if in_slpmm(name):
            self._hash([getattr(module, member) for member in members])
        elif members and all(member in vars(module) for member in members):
            for member in members:
                self._follow(vars(module), [member])
        else:
            self._hash([module, sys.modules[package_of(name)]])
