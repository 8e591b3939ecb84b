"""Noting how a sweep was asked for, and the user's source as it stands, before the runs start."""

import ast
import os
import re
import shlex
import sys
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from copy import deepcopy
from dataclasses import dataclass, field, fields, is_dataclass
from importlib.util import resolve_name
from itertools import accumulate
from pathlib import Path
from types import FrameType
from typing import Any

import psutil
import yaml

import slpmm
from slpmm.repeat.cells import definition_of, is_cell, needed_source, needs_ipython
from slpmm.runners.hashing.modules import file_of, in_slpmm, is_uninstalled, package_of
from slpmm.runners.hashing.opened import file_digest
from slpmm.runners.planning.plan import Plan

RESULTS = "results"
CELLS = "cells.py"
SCRIPT = "entered_script"
"""The module that takes the place of `__main__` in a method's source."""
_CLOCK_SLACK = 2.0  # seconds by which the start of a process may be misdated


@dataclass
class Origin:
    """Where a sweep came from."""

    command: str = ""
    """What to type in a copy of `repeat/`. It is empty if nothing captured can repeat the sweep."""
    names_its_folder: bool = False
    """Whether that runs the user's own program, which chooses where to write. Otherwise it writes to `RESULTS`."""
    call: str = ""
    files: dict[str, bytes] = field(default_factory=dict)
    data: dict[str, str] = field(default_factory=dict)
    """The SHA-256 of each data file, by the path at which the command looks for it."""
    libraries: set[str] = field(default_factory=set)
    gaps: list[str] = field(default_factory=list)
    """A sentence for each thing that could not be captured."""


def of_command(plans: Sequence[Plan], command: str, config_dir: Path | None) -> Origin:
    origin = Origin()
    with _noting_failure(origin):
        for plan in plans:
            _add_plan(origin, plan)
            if config_dir is not None:
                _add_configs(origin, plan, config_dir.expanduser())
        words = (word for word in shlex.split(command) if word != "--force")  # it would measure `seconds` anew
        kept = ["python", "-m"]
        for word in words:
            flag, equals, value = word.partition("=")
            if flag not in ("--out", "--config-dir", "--scheduler", "--data", "--test-data"):
                kept.append(word)
                continue
            value = value if equals else next(words)
            if flag.endswith("data"):
                place = f"{flag.lstrip('-')}/{Path(value).name}"
                origin.data.pop(value, None)
                _add_data(origin, place, value)
                kept += [flag, place]
        if any(name.endswith(".yaml") for name in origin.files):
            kept += ["--config-dir", "configs"]
        origin.command = shlex.join([*kept, "--out", RESULTS])
    return origin


def of_call(plans: Sequence[Plan], function: str, arguments: Mapping[str, Any]) -> Origin:
    origin = Origin()
    with _noting_failure(origin):
        for plan in plans:
            _add_plan(origin, plan)
        objects: list[object] = []
        # `force` would measure a budget in seconds anew.
        given = {name: value for name, value in arguments.items() if name not in ("options", "out", "force")}
        given |= arguments.get("options", {})
        lines = [f"    {name}={_spelled(value, objects)},\n" for name, value in given.items()]
        if not objects:
            lines.append(f"    out={RESULTS!r},\n")
        origin.call = f"slpmm.{function}(\n{''.join(lines)})"
        if objects:
            _add_program(origin)
        else:
            origin.files["call.py"] = f"import slpmm\n\n{origin.call}\n".encode()
            origin.command = "python call.py"
    return origin


def of_method(kind: type, modules: Iterable[str]) -> Origin:
    """The source of a method's class, which uses these modules. Of a script or notebook, only what the class needs."""
    origin = Origin()
    with _noting_failure(origin):
        _add_modules(origin, [kind.__module__, *modules])
        if kind.__module__ == "__main__":
            namespace = vars(sys.modules["__main__"])
            cell = None if "__file__" in namespace else _calling_frame(is_cell)
            source = definition_of(kind.__qualname__.partition(".")[0], namespace, cell)
            _add_source(origin, f"{SCRIPT}.py", source.encode())
    return origin


def with_saving(origin: Origin) -> Origin:
    """The origin of results that are being saved. A notebook's cells must now reach to the one that saves them."""
    origin = deepcopy(origin)
    with _noting_failure(origin):
        if CELLS in origin.files and (cell := _calling_frame(is_cell)):
            _add_cells(origin, cell)
    return origin


@contextmanager
def _noting_failure(origin: Origin) -> Iterator[None]:
    try:
        yield
    except Exception as error:  # the sweep matters more than the means to repeat it
        origin.command = ""
        origin.gaps.append(f"Collecting the source failed ({type(error).__name__}: {error}).")


def _spelled(value: Any, objects: list[object]) -> str:
    """A value as Python source. What cannot be written so is shown by its type, and added to `objects`."""
    kind = type(value)
    if kind in (type(None), bool, int, float, str, range):
        return f"float('{value}')" if repr(value) in ("inf", "-inf", "nan") else repr(value)
    if kind in (list, tuple):
        items = ", ".join(_spelled(item, objects) for item in value)
        return f"[{items}]" if kind is list else f"({items}{',' if value else ''})"
    if kind is dict:
        pairs = (f"{_spelled(key, objects)}: {_spelled(item, objects)}" for key, item in value.items())
        return f"{{{', '.join(pairs)}}}"
    if is_dataclass(value) and hasattr(value, "steps") and in_slpmm(kind.__module__) and kind.__name__ in dir(slpmm):
        names = (setting.name for setting in fields(value) if setting.init)
        settings = (f"{name}={_spelled(getattr(value, name), objects)}" for name in names)
        return f"slpmm.{kind.__name__}({', '.join(settings)})"
    objects.append(value)
    return f"<{kind.__name__}>"


def _calling_frame(fits: Callable[[FrameType], bool]) -> FrameType | None:
    frame: FrameType | None = sys._getframe()
    while frame is not None and not fits(frame):
        frame = frame.f_back
    return frame


def _is_program(frame: FrameType) -> bool:
    """Whether a frame is the top level of a cell or of the user's script, as opposed to a tool such as pytest."""
    namespace, path = frame.f_globals, Path(frame.f_code.co_filename)
    if frame.f_code.co_name != "<module>" or namespace.get("__name__") != "__main__" or "__file__" not in namespace:
        return is_cell(frame)
    if spec := namespace.get("__spec__"):
        return is_uninstalled(spec.name) and path.is_file()
    return is_cell(frame) or (path.suffix == ".py" and path.is_file())


def _add_program(origin: Origin) -> None:
    frame = _calling_frame(_is_program)
    if frame is None:
        origin.gaps.append("The call came from neither a script nor a notebook. Build its objects (in <>) yourself.")
        return
    path, spec = Path(frame.f_code.co_filename), frame.f_globals.get("__spec__")
    if frame.f_globals.get("__file__") is None or not path.is_file():
        _add_cells(origin, frame)
        origin.gaps.append(
            f"{CELLS} has the notebook's statements that set or change a name that the call uses, in the order in "
            "which they ran. It misses what magics and widgets did, and changes made through another name, and it "
            "cannot tell which lines of a cell an error cut off. The check above shows whether that matters."
        )
        return
    if spec:
        _add_modules(origin, [spec.name])
        words = ["-m", spec.name, *sys.argv[1:]]
    else:
        _add_file(origin, path.name, path)
        words = [path.name, *sys.argv[1:]]
    origin.command, origin.names_its_folder = shlex.join(["python", *words]), True


def _add_cells(origin: Origin, frame: FrameType) -> None:
    script, words = needed_source(frame), [CELLS]
    _add_source(origin, CELLS, script.encode())
    if needs_ipython(script):  # as a cell, because IPython allows no `await` at the top of a file
        as_cell = f'get_ipython().run_cell(open("{CELLS}", encoding="utf-8").read()).raise_error()'
        words = ["-m", "IPython", "-c", as_cell]
        origin.libraries.add("IPython")
    origin.command, origin.names_its_folder = shlex.join(["python", *words]), True


def _add_plan(origin: Origin, plan: Plan) -> None:
    for configuration in plan.configurations:
        spec = plan.spec(configuration.key)
        for content in map(plan.keys.content, (spec.problem, spec.method)):
            _add_modules(origin, content.users | content.imported | content.modules)
    for config in [instance.config for instance in plan.instances] + [entry.config for entry in plan.configurations]:
        for key, value in config.items():
            if key.endswith("._target_"):
                _add_modules(origin, [value.rpartition(".")[0]])
            elif isinstance(value, str):
                _add_data(origin, value, value)


def _add_configs(origin: Origin, plan: Plan, folder: Path) -> None:
    """Add the user's configs that the sweep uses, and those that their `defaults` name."""
    grid = plan.grid
    used = {"problem": list(grid.problems), "algorithm": list(grid.algorithms), "experiment": [grid.experiment]}
    waiting = [folder / group / f"{name}.yaml" for group, names in used.items() for name in names]
    while waiting:
        path = waiting.pop()
        name = f"configs/{path.relative_to(folder).as_posix()}"
        if name not in origin.files and path.is_file():
            _add_file(origin, name, path)
            defaults = (yaml.safe_load(origin.files[name]) or {}).get("defaults", [])
            for word in re.findall(r"[\w.-]+", str(defaults)):
                waiting += folder.rglob(f"{word.removesuffix('.yaml')}.yaml")


def _add_modules(origin: Origin, modules: Iterable[str]) -> None:
    """Add the user's modules among these, with the packages that hold them. Note the others as libraries."""
    for module in sorted(set(modules) - {"__main__", ""}):
        if not is_uninstalled(module):
            origin.libraries.add(package_of(module))
            continue
        for name in accumulate(module.split("."), "{}.{}".format):  # a, a.b, a.b.c
            path = file_of(name)
            if path is not None and path.suffix != ".py":
                origin.gaps.append(f"The module {name} is not Python source, and was not copied.")
            elif path is not None:
                place = name.replace(".", "/") + ("/__init__.py" if path.name == "__init__.py" else ".py")
                if place not in origin.files:
                    _add_file(origin, place, path)
            elif name in sys.modules and not hasattr(sys.modules[name], "__path__"):
                origin.gaps.append(f"The file of the module {name} was not found.")


def _add_file(origin: Origin, name: str, path: Path) -> None:
    if path.stat().st_mtime > psutil.Process().create_time() + _CLOCK_SLACK:
        origin.gaps.append(f"{name} was saved after Python had started, so an earlier version may have been in use.")
    _add_source(origin, name, path.read_bytes(), path.parent)


def _add_source(origin: Origin, name: str, source: bytes, folder: Path | None = None) -> None:
    """Add a file, the modules that it imports, and the checksums of the files that its strings name."""
    origin.files[name] = source
    if re.search(rb"\b(environ|getenv|oc\.env)\b", source):
        origin.gaps.append(f"{name} uses environment variables, whose values were not recorded.")
    if not name.endswith(".py"):
        return
    inside = Path(name).parent
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Import):
            _add_modules(origin, [alias.name for alias in node.names])
        elif isinstance(node, ast.ImportFrom):
            with suppress(ImportError):  # a relative import outside a package
                module = resolve_name("." * node.level + (node.module or ""), ".".join(inside.parts))
                _add_modules(origin, [module, *(f"{module}.{alias.name}" for alias in node.names)])
        elif isinstance(node, ast.Constant) and isinstance(node.value, str):
            _add_data(origin, node.value, node.value)
            if folder is not None:
                _add_data(origin, (inside / node.value).as_posix(), str(folder / node.value))


def _add_data(origin: Origin, place: str, path: str) -> None:
    with suppress(OSError, ValueError):  # most strings name no file
        path = os.path.expanduser(path)
        if os.path.isfile(path) and not path.startswith(("/proc/", "/sys/")) and not path.endswith(".py"):
            origin.data.setdefault(place, file_digest(path))
