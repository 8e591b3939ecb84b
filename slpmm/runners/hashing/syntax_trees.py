"""Hashing modules by their syntax trees, so that comments, docstrings, layout and a method's colours do not count."""

import ast
import hashlib
from collections.abc import Iterable, Iterator
from functools import cache
from importlib.util import resolve_name
from typing import Any

from slpmm.base.startup import SOURCES
from slpmm.results.naming import LOOK
from slpmm.runners.hashing.modules import file_of, in_slpmm, package_of

ModuleDigests = dict[str, str]
"""Modules, each with the digest of its syntax tree."""

# These packages are not hashed. They only show results or load data, and the loaded data is hashed itself.
_NOT_HASHED = ("slpmm.plots.", "slpmm.cli.", "slpmm.checks.", "slpmm.datasets.")


def module_digest(module: str) -> str:
    """A module's hash as this process loaded it, or else as it is on disk. Empty if there is no such module."""
    source = _source(module)
    return "" if source is None else syntax_digest(source)


def syntax_digest(source: bytes) -> str:
    return _parse(source)[0]


def code_of(modules: Iterable[str]) -> ModuleDigests:
    """The hashes of these modules and of all that they import, directly or not, from slpmm or their own packages."""
    waiting = list(modules)
    followed = {"slpmm", *map(package_of, waiting)}
    digests: ModuleDigests = {}
    while waiting:
        name = waiting.pop()
        if name in digests or package_of(name) not in followed or f"{name}.".startswith(_NOT_HASHED):
            continue
        if (source := _source(name)) is not None and name != "slpmm":  # slpmm/__init__.py only lists names
            digests[name] = syntax_digest(source)
            waiting += _imports(name, source)
    return dict(sorted(digests.items()))


def _source(module: str) -> bytes | None:
    if module in SOURCES:
        return SOURCES[module]
    path = file_of(module)
    return path.read_bytes() if path else None


@cache
def _imports(module: str, source: bytes) -> list[str]:
    """Every name that the module imports, anywhere in it, that is a module or could be one."""
    path = file_of(module)
    package = module if path and path.name == "__init__.py" else module.rpartition(".")[0]
    names = []
    for node in _parse(source)[1]:
        if isinstance(node, ast.Import):
            names += [alias.name for alias in node.names]
        elif package or not node.level:
            base = resolve_name("." * node.level + (node.module or ""), package)
            if package_of(base) in ("slpmm", package_of(module)):
                members = [name for alias in node.names if file_of(name := f"{base}.{alias.name}")]
                # `from package import module` runs none of the package's other modules.
                names += members if in_slpmm(base) and len(members) == len(node.names) else [base, *members]
    return names


@cache
def _parse(source: bytes) -> tuple[str, list[ast.Import | ast.ImportFrom]]:
    try:
        tree = ast.parse(source)
    except (SyntaxError, ValueError):  # an extension module, or a file in the middle of an edit
        return hashlib.sha256(source).hexdigest(), []
    imports = [node for node in _prune(tree) if isinstance(node, ast.Import | ast.ImportFrom)]
    return hashlib.sha256(ast.dump(tree, annotate_fields=False).encode()).hexdigest(), imports


def _prune(node: Any) -> Iterator[ast.AST]:
    """Remove the statements that cannot change a number, and yield the others."""
    is_method = isinstance(node, ast.ClassDef) and any(getattr(child, "name", "") == "steps" for child in node.body)
    for part in ("body", "orelse", "finalbody", "handlers", "cases"):
        block = getattr(node, part, [])
        block[:] = [child for child in block if not (_is_docstring(child) or (is_method and _sets_plot_style(child)))]
        for child in block:
            yield child
            yield from _prune(child)


def _is_docstring(node: ast.AST) -> bool:
    return isinstance(node, ast.Expr) and isinstance(node.value, ast.Constant)


def _sets_plot_style(node: ast.AST) -> bool:
    if not isinstance(node, ast.Assign | ast.AnnAssign):
        return False
    targets = node.targets if isinstance(node, ast.Assign) else [node.target]
    names = [name for target in targets for name in getattr(target, "elts", [target])]
    return all(getattr(name, "id", "") in LOOK for name in names)
