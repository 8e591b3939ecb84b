"""Picking from a notebook's history the statements that a call depends on. The others may hold secrets."""

import ast
import inspect
import linecache
import random
import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from types import CodeType, FrameType, ModuleType
from typing import Any

import numpy as np

from slpmm.runners.hashing.bytecode import read_body
from slpmm.runners.hashing.modules import is_uninstalled

_FUNCTIONS = (ast.FunctionDef, ast.AsyncFunctionDef, ast.Lambda)
_DEFINITIONS = (ast.FunctionDef, ast.AsyncFunctionDef, ast.ClassDef)
_GENERATORS = (np.random.Generator, np.random.RandomState, random.Random)
_GLOBAL_DRAW = re.compile(r"(?:\w+\.)?random\.(?!default_rng)[a-z_]+")
_GLOBAL_STATE = "the global random state"  # tracked as if it were a variable


@dataclass
class _Statement:
    text: str
    last_line: int
    reads: set[str]
    reads_later: set[str]
    """The global names that its functions read when they are called."""
    sets: set[str]
    """The names whose earlier values no longer matter after it."""
    changes: set[str]


def is_cell(frame: FrameType) -> bool:
    entry = linecache.cache.get(frame.f_code.co_filename, ())
    return frame.f_code.co_name == "<module>" and len(entry) == 4 and entry[1] is None  # no file gave it a date


def needed_source(frame: FrameType) -> str:
    """A script that ends with the statement that this cell is running, after those that it depends on."""
    namespace = frame.f_globals
    statements = [statement for cell in _earlier_cells(frame) for statement in _statements(cell, namespace)]
    first_call = len(statements)
    for statement in _statements(_text_of(frame.f_code.co_filename), namespace):
        if statement.last_line < frame.f_lineno:
            first_call += 1
        elif len(statements) > first_call and statement.last_line > statements[first_call].last_line:
            break
        statements.append(statement)
    return _with_sources(statements, first_call)


def definition_of(name: str, namespace: dict[str, Any], cell: FrameType | None) -> str:
    """Those statements that define a name, from the notebook that is running this cell or else from the script."""
    if cell is None:
        texts = [_text_of(namespace["__file__"])]
    else:
        texts = [*_earlier_cells(cell), _text_of(cell.f_code.co_filename)]
    statements = [statement for text in (*texts, name) for statement in _statements(text, namespace)]
    return _with_sources(statements, len(statements) - 1).removesuffix(f"\n{name}\n")


def _with_sources(statements: list[_Statement], first_call: int) -> str:
    """The statements from `first_call` on, after the earlier ones that they depend on."""

    def sources(names: set[str], before: int) -> Iterator[int]:
        wanted = set(names)
        for position in reversed(range(before)):
            earlier = statements[position]
            if wanted & (earlier.sets | earlier.changes) or (wanted and "*" in earlier.changes):
                wanted -= earlier.sets
                yield position

    # Each pair is a statement that is needed, and a later one during which its functions may be called.
    waiting = {(position, position) for position in range(first_call, len(statements))}
    seen = set(waiting)
    while waiting:
        position, caller = waiting.pop()
        statement = statements[position]
        found = {(source, user) for source in sources(statement.reads, position) for user in (position, caller)}
        found |= {(source, caller) for source in sources(statement.reads_later, caller)}
        waiting |= found - seen
        seen |= found
    return "\n\n".join(statements[position].text for position in sorted({position for position, _ in seen})) + "\n"


def needs_ipython(script: str) -> bool:
    """Whether it has a magic, a shell command, or an `await` outside a function."""
    code = _compiled(script)
    return "get_ipython" in _globals_read(code) or bool(code.co_flags & inspect.CO_COROUTINE)


def _compiled(text: str) -> CodeType:
    return compile(text, "<cell>", "exec", flags=ast.PyCF_ALLOW_TOP_LEVEL_AWAIT, dont_inherit=True)


def _globals_read(code: CodeType) -> set[str]:
    return {chain[0] for chain in read_body(code).globals}


def _text_of(cell_name: str) -> str:
    return "".join(linecache.getlines(cell_name))


def _earlier_cells(frame: FrameType) -> list[str]:
    """In the order in which they ran. IPython's own history is best, since it also shows a cell that ran twice."""
    if isinstance(history := frame.f_globals.get("_ih"), list) and len(history) > 1:
        return history[:-1]
    current = frame.f_code.co_filename
    prefix = re.split(r"\d", current)[0]
    return [_text_of(name) for name in list(linecache.cache) if name.startswith(prefix) and name != current]


def _statements(cell: str, namespace: dict[str, Any]) -> Iterator[_Statement]:
    with suppress(SyntaxError):  # such a cell did not run
        for node in ast.parse(cell).body:
            match node:
                case ast.Expr(ast.Call(ast.Attribute(attr=magic), [ast.Constant("time"), *_, ast.Constant(str(code))])):
                    if magic in ("run_cell_magic", "run_line_magic"):
                        for statement in _statements(code, namespace):
                            statement.last_line = node.end_lineno or node.lineno
                            yield statement
                        continue
            yield _describe(node, cell, namespace)


def _describe(node: ast.stmt, cell: str, namespace: dict[str, Any]) -> _Statement:
    decorators = "".join(f"@{ast.unparse(decorator)}\n" for decorator in getattr(node, "decorator_list", ()))
    text = f"{decorators}{ast.get_source_segment(cell, node)}"
    used = _globals_read(_compiled(text))
    parts = list(_parts_run_at_once(node))
    reads = used & {part.id for part in parts if isinstance(part, ast.Name)}
    sets: set[str] = set()
    if isinstance(node, _DEFINITIONS):
        sets = {node.name}
    elif isinstance(node, ast.Assign) or (isinstance(node, ast.AnnAssign) and node.value):
        targets = node.targets if isinstance(node, ast.Assign) else [node.target]
        sets = {name for target in targets for name in _stored(target)}
    elif isinstance(node, ast.Import | ast.ImportFrom):
        sets = {alias.asname or alias.name for alias in node.names}
    elif isinstance(node, ast.For | ast.AsyncFor):
        reads -= _stored(node.target) - {part.id for part in ast.walk(node.iter) if isinstance(part, ast.Name)}
    changes = {name for name in reads if isinstance(namespace.get(name), _GENERATORS)}
    if not isinstance(node, _DEFINITIONS):
        changes |= {name for part in parts for name in _changed_by(part, namespace)}
    if any(isinstance(part, ast.Call) and _GLOBAL_DRAW.fullmatch(ast.unparse(part.func)) for part in parts):
        reads.add(_GLOBAL_STATE)
        changes.add(_GLOBAL_STATE)
    has_functions = any(isinstance(part, _FUNCTIONS) for part in parts)
    if has_functions and _GLOBAL_DRAW.search(text):
        used.add(_GLOBAL_STATE)
    return _Statement(text, node.end_lineno or node.lineno, reads, used if has_functions else set(), sets, changes)


def _parts_run_at_once(node: ast.AST) -> Iterator[ast.AST]:
    """The node and all that is in it, but for the bodies of functions and the variables of comprehensions."""
    yield node
    skipped = {ast.comprehension: "target", **dict.fromkeys(_FUNCTIONS, "body")}.get(type(node))
    for name, value in ast.iter_fields(node):
        for child in value if isinstance(value, list) else [value]:
            if isinstance(child, ast.AST) and name != skipped:
                yield from _parts_run_at_once(child)


def _stored(target: ast.AST) -> set[str]:
    return {part.id for part in ast.walk(target) if isinstance(part, ast.Name) and isinstance(part.ctx, ast.Store)}


def _changed_by(part: ast.AST, namespace: dict[str, Any]) -> list[str]:
    """The variables that a piece of a statement may change. A library is never one, so `os.environ` stays out."""
    changed: list[ast.expr] = []
    match part:
        case ast.Name(name, ast.Store()) | ast.FunctionDef(name) | ast.AsyncFunctionDef(name) | ast.ClassDef(name):
            return [name]
        case ast.Expr(ast.Await(awaited)):
            return _changed_by(ast.Expr(awaited), namespace)
        case ast.alias(name, alias):
            return [alias or name.partition(".")[0]]
        case ast.Attribute(ctx=ast.Store() | ast.Del()) | ast.Subscript(ctx=ast.Store() | ast.Del()):
            changed = [part]
        case ast.Expr(ast.Call(ast.Attribute(attr="shuffle" | "fill_diagonal"), arguments)):
            changed = arguments[:1]
        case ast.Expr(ast.Call(ast.Attribute(owner))):
            changed = [owner]
        case ast.Expr(ast.Call(ast.Name(name), arguments)) if is_uninstalled(_home(namespace.get(name, print))):
            changed = arguments
    names = [re.split(r"\W", ast.unparse(expression))[0] for expression in changed]
    return [name for name in names if name in namespace and _may_change(namespace[name])]


def _home(value: Any) -> str:
    return str(getattr(value, "__module__", "builtins"))


def _may_change(value: Any) -> bool:
    if isinstance(value, ModuleType):
        return is_uninstalled(value.__name__)
    if inspect.isroutine(value) or inspect.isclass(value):  # every magic is a call on the result of `get_ipython`
        return is_uninstalled(_home(value))
    return not isinstance(value, str | int | float) and _home(value) != "os"
