"""What has to happen before the rest of the package is imported. `__init__.py` calls `begin`."""

import os
import sys
from collections.abc import Sequence
from importlib import import_module
from importlib.machinery import ModuleSpec, PathFinder
from types import ModuleType

from slpmm.base.released import MOVED_MODULES

SOURCES: dict[str, bytes] = {}
"""Each module's source as it was when it was imported. A notebook or a Dask worker outlives edits to its files."""


class _Witness:
    """A finder that only takes note, and leaves the import to the next one."""

    @staticmethod
    def find_spec(name: str, path: Sequence[str] | None = None, target: object = None) -> None:
        # Asked about a module that is loaded already, and not for a reload, the import system runs no code.
        if name.startswith("slpmm.") and (target is not None or name not in sys.modules):
            spec = PathFinder.find_spec(name, path)
            if spec is not None and spec.origin and os.path.isfile(spec.origin):
                with open(spec.origin, "rb") as file:
                    SOURCES[name] = file.read()


class _Forwarder:
    """A finder and loader that gives a module under the name that it had in an earlier release."""

    @classmethod
    def find_spec(cls, name: str, path: Sequence[str] | None = None, target: object = None) -> ModuleSpec | None:
        return ModuleSpec(name, cls) if name in MOVED_MODULES else None  # type: ignore[arg-type]

    @staticmethod
    def create_module(spec: ModuleSpec) -> None:
        return None

    @staticmethod
    def exec_module(module: ModuleType) -> None:
        sys.modules[module.__name__] = import_module(MOVED_MODULES[module.__name__])


def begin() -> None:
    if _Witness not in sys.meta_path:
        sys.meta_path[:0] = _Witness, _Forwarder
    if sys.platform == "darwin":
        # threadpoolctl cannot reach Apple's Accelerate, which reads this once, as NumPy loads it.
        os.environ.setdefault("VECLIB_MAXIMUM_THREADS", "1")
