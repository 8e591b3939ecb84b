"""Reading a user's function from its bytecode, since it may have no file, or one that was edited after loading."""

import dis
import hashlib
from bisect import bisect_left
from collections.abc import Set
from dataclasses import dataclass, field
from types import CodeType
from typing import Any

FunctionName = tuple[str, str]
"""A function's file and qualified name, which are the same on a worker."""

_JUMPS = frozenset(getattr(dis, "hasjump", None) or dis.hasjrel)  # the second is deprecated from Python 3.13
_GLOBAL_LOADS = ("LOAD_GLOBAL", "LOAD_NAME", "LOAD_FROM_DICT_OR_GLOBALS")
# Python adds these to a class. They are not hashed: a comment moves the first line, and the attributes have no order.
_CLASS_METADATA = ("__doc__", "__firstlineno__", "__static_attributes__")


@dataclass
class Body:
    """A digest of a function's code and what that code refers to, including the functions defined inside it."""

    digest: str = ""
    globals: list[list[str]] = field(default_factory=list)
    """Each use of a global name, with the attributes that follow it: `np.linalg.norm` has three parts."""
    imports: list[tuple[str, int, tuple[str, ...]]] = field(default_factory=list)
    """The name, the number of leading dots and the members of each import."""
    strings: list[str] = field(default_factory=list)
    names: list[str] = field(default_factory=list)
    """The qualified names of the function and those inside it."""


def read_body(code: CodeType) -> Body:
    body = Body(names=[code.co_qualname])
    # A NOP only marks a line. Constants count by value and jumps by target, since a docstring can shift their numbers.
    instructions = [op for op in dis.get_instructions(code) if op.opname not in ("NOP", "EXTENDED_ARG")]
    offsets = [instruction.offset for instruction in instructions]
    facts: list[Any] = [code.co_argcount, code.co_kwonlyargcount, code.co_varnames, code.co_freevars]
    chain: list[str] = []
    for k, instruction in enumerate(instructions):
        value = instruction.argval
        following = instructions[k + 1] if k + 1 < len(instructions) else None
        if following and following.opname == "STORE_NAME" and following.argval in _CLASS_METADATA:
            continue
        if instruction.opcode in dis.hasconst and instruction.arg is not None:
            value = _constant(code.co_consts[instruction.arg], body)
        elif instruction.opcode in _JUMPS:
            value = bisect_left(offsets, value)
        facts.append((instruction.opname, value))
        if instruction.opname in _GLOBAL_LOADS:
            chain = [value]
            body.globals.append(chain)
        elif instruction.opname in ("LOAD_ATTR", "LOAD_METHOD"):
            chain.append(value)
        else:
            chain = []
        if instruction.opname == "IMPORT_NAME":
            body.imports.append((value, instructions[k - 2].argval, instructions[k - 1].argval or ()))
    for entry in getattr(dis.Bytecode(code), "exception_entries", ()):
        facts.append([bisect_left(offsets, offset) for offset in (entry.start, entry.end, entry.target)])
    body.digest = hashlib.sha256(repr(facts).encode()).hexdigest()
    return body


def has_fixed_order(members: Set[Any]) -> bool:
    """Whether a loop over a set takes the same order in every process. For numbers, that follows how it was filled."""
    return all(isinstance(member, int | float) for member in members)


def _constant(value: Any, body: Body) -> Any:
    if isinstance(value, CodeType):
        inner = read_body(value)
        body.globals += inner.globals
        body.imports += inner.imports
        body.strings += inner.strings
        body.names += inner.names
        return inner.digest
    if isinstance(value, tuple | frozenset):
        parts = [repr(_constant(item, body)) for item in value]
        return parts if isinstance(value, tuple) else ("set", parts if has_fixed_order(value) else sorted(parts))
    if isinstance(value, str):
        body.strings.append(value)
    return value
