"""The files that a user's functions read. A run is stored with them, and reused only while they are unchanged."""

import hashlib
import os
import stat
import sys
from collections.abc import Iterable
from contextlib import suppress
from functools import cache, lru_cache
from pathlib import Path
from types import FrameType
from typing import Any
from weakref import ref

from slpmm.runners.hashing.bytecode import FunctionName
from slpmm.runners.hashing.modules import in_slpmm, is_uninstalled, package_of
from slpmm.runners.hashing.syntax_trees import syntax_digest

Files = dict[str, str]
"""Paths as they were opened, each with the digest of its content."""

OUTDATED = "changed after it was read"
"""Takes the place of a file's digest when the content that was read is no longer known."""

_Stamp = tuple[int, ...] | None
_EVENTS = frozenset({"open", "sqlite3.connect", "os.listdir", "os.scandir", "exec"})
_WRITING = os.O_WRONLY | os.O_TRUNC | os.O_APPEND | os.O_EXCL
# Files that these modules open are ignored: they are code or caches, and not the user's data.
_IGNORED_LIBRARIES = frozenset({"importlib", "linecache", "numba", "tempfile", "threadpoolctl"})
_IGNORED_MODULES = ("slpmm.base.files", "slpmm.base.startup", "slpmm.runners.reuse", "slpmm.recording.machine")
_watches: list["ref[Watch]"] = []


class Watch:
    """Notes which files some functions read, from now on and in any thread.

    A file is noted for every watched function on the stack, and not for the run in progress, because a cached loader
    opens its file in one run and serves all the later ones.
    """

    def __init__(self) -> None:
        self._read: dict[FunctionName, dict[str, _Stamp]] = {}

    def add(self, functions: Iterable[FunctionName]) -> None:
        for function in functions:
            if not self._read:
                _install_hook()
                _watches.append(ref(self, _watches.remove))
            self._read.setdefault(function, {})

    def files(self, functions: Iterable[FunctionName]) -> Files:
        """The files that these functions have read. A file that has changed since is `OUTDATED`."""
        files: Files = {}
        for function in functions:
            for path, stamp_when_read in list(self._read.get(function, {}).items()):
                if (stamp := _stamp(path)) == stamp_when_read:
                    files.setdefault(path, file_digest(path))
                elif stamp is not None:  # a file that is gone was a temporary one
                    files[path] = OUTDATED
        return dict(sorted(files.items()))


def merge_files(first: Files, second: Files) -> Files:
    """The files of both. A file that was read with two different contents is `OUTDATED`."""
    return first | {path: digest if first.get(path, digest) == digest else OUTDATED for path, digest in second.items()}


def changed_files(files: Files) -> list[str]:
    return [path for path, digest in files.items() if file_digest(path) != digest]


def file_digest(path: str) -> str:
    """A hash of a file's content, a module's syntax tree, or the names in a folder. Empty if the path is missing."""
    try:
        return _digest(path, _stamp(path))
    except OSError:
        return ""


@lru_cache(maxsize=2**16)
def _digest(path: str, stamp: _Stamp) -> str:
    if stamp is None:
        return ""
    if os.path.isdir(path):
        return hashlib.sha256(repr(sorted(set(os.listdir(path)) - {"__pycache__"})).encode()).hexdigest()
    if path.endswith(".py"):
        return syntax_digest(Path(path).read_bytes())
    with open(path, "rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def _stamp(path: str) -> _Stamp:
    """A quick sign of whether a file has changed. Hashing it would take time while the run's clock is going."""
    with suppress(OSError, ValueError):
        status = os.stat(path)
        if stat.S_ISREG(status.st_mode) or stat.S_ISDIR(status.st_mode):
            return status.st_ino, status.st_size, status.st_mtime_ns, status.st_ctime_ns
    return None


@cache
def _install_hook() -> None:
    sys.addaudithook(_audit_hook)  # it cannot be removed, so it is added only once there is a user's function to watch


def _audit_hook(event: str, arguments: tuple[Any, ...]) -> None:
    if event in _EVENTS and _watches:
        with suppress(Exception):  # an error here would surface in whatever opened the file
            if event == "exec":
                _note_import(arguments[0], sys._getframe(1))
            elif not (event == "open" and arguments[2] & _WRITING) and not isinstance(arguments[0], int):
                _note(os.fsdecode(arguments[0] or "."), sys._getframe(1))


def _note_import(code: Any, frame: Any) -> None:
    importing = frame.f_code.co_name == "_call_with_frames_removed"  # which passes the module's namespace to `exec`
    if importing and is_uninstalled(frame.f_locals["args"][1]["__name__"]):
        _note(code.co_filename, frame, is_import=True)


def _note(path: str, frame: FrameType | None, is_import: bool = False) -> None:
    if path.startswith(("/proc/", "/sys/", "/dev/")):
        return
    records: list[dict[str, _Stamp]] = []
    watches = [watch for reference in list(_watches) if (watch := reference()) is not None]
    while frame is not None:
        code, module = frame.f_code, str(frame.f_globals.get("__name__"))
        function = code.co_filename, code.co_qualname
        records += [watch._read[function] for watch in watches if function in watch._read]
        if not (records or is_import) and _is_ignored(module):
            return
        frame = frame.f_back
    for record in records:
        record[path] = _stamp(path)


def _is_ignored(module: str) -> bool:
    if in_slpmm(module):
        return module.startswith(_IGNORED_MODULES)
    return package_of(module) in _IGNORED_LIBRARIES and not module.startswith("importlib.resources")
