"""Whether a module is this package's, the user's or a library's, and which versions those libraries have."""

import hashlib
import re
import sys
import sysconfig
from collections.abc import Iterable
from functools import cache
from importlib import metadata
from importlib.machinery import EXTENSION_SUFFIXES, all_suffixes
from importlib.util import find_spec
from pathlib import Path
from types import ModuleType

from slpmm.recording.machine import library_versions


def package_of(module: str) -> str:
    return module.partition(".")[0]


def in_slpmm(module: str) -> bool:
    return package_of(module) == "slpmm"


def is_users(module: str) -> bool:
    """Whether a module is the user's: a script, a notebook, a file that is not installed, or a package using slpmm."""
    return is_uninstalled(module) or _uses_slpmm(package_of(module))


def is_uninstalled(module: str) -> bool:
    """Whether a module is Python code that no installer has put in place."""
    return _is_uninstalled(package_of(module))


@cache
def _is_uninstalled(top: str) -> bool:
    if top == "slpmm" or top in sys.builtin_module_names:
        return False
    root = None if top == "__main__" else location_of(top)
    if root is None:
        return top not in sys.stdlib_module_names
    return root.suffix not in (".so", ".pyd") and not any(map(_is_installed, (root, root.resolve())))


def _is_installed(root: Path) -> bool:
    if root.parent.name in ("site-packages", "dist-packages") or root.is_relative_to(sysconfig.get_path("stdlib")):
        return True
    return root.name in _installed_in(root.parent)


def location_of(top: str) -> Path | None:
    """The file or folder of a top-level module, found without importing it."""
    try:
        spec = find_spec(top)
    except (ImportError, ValueError):
        return None
    if spec is not None and spec.submodule_search_locations:
        return Path(next(iter(spec.submodule_search_locations)))
    return Path(spec.origin) if spec is not None and spec.has_location and spec.origin else None


@cache
def _installed_in(folder: Path) -> frozenset[str]:
    """What an installer has put in a folder, as `pip install --target` does for one on `PYTHONPATH`."""
    records = (record.read_text("utf-8", "replace") for record in folder.glob("*.dist-info/RECORD"))
    return frozenset(line.partition(",")[0].partition("/")[0] for record in records for line in record.splitlines())


@cache
def _uses_slpmm(top: str) -> bool:
    if top == "slpmm" or top in sys.stdlib_module_names:
        return False
    modules = [module for name, module in list(sys.modules.items()) if name.startswith(top) and package_of(name) == top]
    return any(
        value is sys.modules["slpmm"] or (issubclass(type(value), type) and in_slpmm(str(value.__module__)))
        for module in modules
        if type(module) is ModuleType
        for value in list(vars(module).values())
    )


def file_of(module: str) -> Path | None:
    top, *parts = module.split(".")
    root = location_of(top)
    if root is None:
        return None
    root = root.joinpath(*parts)
    return next((path for path in (root / "__init__.py", root.with_suffix(".py"), root) if path.is_file()), None)


def versions_of(modules: Iterable[str]) -> dict[str, str]:
    """The versions of these modules' libraries and of their requirements. The user's Python code has none."""
    always = library_versions()
    skipped = {"slpmm", *always, *sys.stdlib_module_names}
    versions: dict[str, str] = {}
    for module in sorted(modules):
        top = package_of(module)
        if top in skipped:
            continue
        if not is_uninstalled(top):
            versions = _required_by(top) | versions | {top: _version(top)}
        elif (file := str(getattr(sys.modules.get(module), "__file__", ""))).endswith(tuple(EXTENSION_SUFFIXES)):
            versions[module] = _digest_of_code(Path(file))
    return dict(sorted((versions | always).items()))


@cache
def distributions_by_module() -> dict[str, list[str]]:
    """For each name that can be imported, the names under which it was installed, such as scikit-learn for sklearn."""
    try:
        return {top: sorted(set(filter(None, names))) for top, names in metadata.packages_distributions().items()}
    except Exception:  # some installer's record is damaged, so libraries are known by their files
        return {}


@cache
def _version(top: str) -> str:
    """A library's `__version__` and its installed version. If no installer recorded one, a hash of its files."""
    recorded = [_installed_version(name) for name in distributions_by_module().get(top, ())]
    if not any(recorded) and (root := location_of(top)):
        recorded = [_digest_of_code(root)]
    stated = str(getattr(sys.modules.get(top), "__dict__", {}).get("__version__", ""))
    return " ".join(dict.fromkeys(version for version in (stated, *recorded) if version))


@cache
def _required_by(top: str) -> dict[str, str]:
    """The versions of the distributions that provide a library and of all their requirements, extras aside."""
    versions: dict[str, str] = {}
    waiting = list(distributions_by_module().get(top, ()))
    while waiting:
        name = re.sub(r"[-_.]+", "_", waiting.pop()).lower()
        is_new = name not in (*versions, "slpmm", *library_versions())
        if is_new and (version := _installed_version(name)):
            versions[name] = version
            waiting += requirements_of(name)
    return versions


@cache
def _installed_version(name: str) -> str:
    """A distribution's version; empty if it is not installed."""
    try:
        distribution = metadata.distribution(name)
    except (metadata.PackageNotFoundError, ValueError):
        return ""
    if distribution.read_text("direct_url.json") is None:
        return distribution.version or ""
    # Installed from a repository or a folder, where one version number covers many states of the code.
    files = distribution.read_text("RECORD") or ""
    return f"{distribution.version}+{hashlib.sha256(files.encode()).hexdigest()[:12]}"


@cache
def _digest_of_code(root: Path) -> str:
    files = sorted(root.rglob("*")) if root.is_dir() else [root]
    code = [file for file in files if file.name.endswith(tuple(all_suffixes())) and file.parent.name != "__pycache__"]
    return hashlib.sha256(b"".join(file.read_bytes() for file in code if file.is_file())).hexdigest()[:12]


def requirements_of(distribution: str) -> list[str]:
    """The names of the distributions that an installed one requires, without those of its extras."""
    required = [line for line in metadata.requires(distribution) or () if not re.search(r";.*\bextra\b", line)]
    return [re.split(r"[^\w.-]", line)[0] for line in required]
