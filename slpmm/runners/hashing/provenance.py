"""The code and the data that a run's key stands for, so that a worker can check that it has the same."""

import sys
from dataclasses import dataclass

from slpmm.recording.machine import library_versions
from slpmm.runners.hashing.bytecode import FunctionName
from slpmm.runners.hashing.opened import OUTDATED, Watch
from slpmm.runners.hashing.syntax_trees import ModuleDigests, module_digest


@dataclass(frozen=True)
class Provenance:
    modules: ModuleDigests
    versions: dict[str, str]
    data_hash: str
    """The hash of the problem's content."""
    functions: frozenset[FunctionName]
    """The user's functions. The files that they read are stored with the run."""
    is_users_method: bool

    def mismatch(self, watch: Watch) -> str:
        """Why this process must not compute the run, because it has loaded other code. It is empty if all is well."""
        loaded = [
            f"{name} {version}, not {self.versions[name]}"
            for name, version in library_versions().items()
            if version != self.versions[name]
        ]
        loaded += [
            f"another version of {module}"
            for module, expected in self.modules.items()
            if module in sys.modules and module_digest(module) != expected
        ]
        loaded += [
            f"an earlier version of {path}"
            for path, digest in watch.files(self.functions).items()
            if digest == OUTDATED and path.endswith(".py")
        ]
        if not loaded:
            return ""
        return (
            f"The process that was to compute it has loaded {loaded[0]}. "
            "Give the client and every worker the same versions, restart them, and repeat the command."
        )
