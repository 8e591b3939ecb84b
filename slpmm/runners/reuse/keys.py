"""The key under which a configuration's runs are stored. It changes with anything that could change a number."""

import platform
from dataclasses import replace
from typing import Any

from slpmm.problems.problem import Problem
from slpmm.results.sweep import Configuration, Instance
from slpmm.runners.hashing.content import Content, ContentHasher, digest
from slpmm.runners.hashing.modules import in_slpmm, is_users, versions_of
from slpmm.runners.hashing.opened import Watch
from slpmm.runners.hashing.provenance import Provenance
from slpmm.runners.hashing.syntax_trees import ModuleDigests, code_of
from slpmm.runners.reuse.probes import probe_problem
from slpmm.runners.spec import RunSpec

# Paths are left out of the key, so that a file can be moved. Its content is hashed as part of the problem.
_PATHS = ("problem.file", "problem.test_file")


class Keys:
    """Makes the keys of one sweep. Each problem and method is hashed once, before any of its runs."""

    def __init__(self) -> None:
        self.hasher = ContentHasher()
        self.watch = Watch()
        self._contents: dict[int, tuple[object, Content]] = {}  # the object is kept, so that its id is not reused
        self._modules: dict[frozenset[str], ModuleDigests] = {}

    def content(self, item: object) -> Content:
        """The hashed content of a problem or a method. From now on, the files that its functions read are noted."""
        if id(item) not in self._contents:
            content = self.hasher.of(item)
            self._contents[id(item)] = item, content
            self.watch.add(content.functions)
        return self._contents[id(item)][1]

    def data_hash(self, problem: Problem) -> str:
        content = self.content(problem)
        return digest(content.data, content.code, probe_problem(problem) if content.code else "")

    def assign(self, configuration: Configuration, instance: Instance, spec: RunSpec) -> tuple[Configuration, RunSpec]:
        """The configuration with its key, and the spec with what that key stands for."""
        problem, method = self.content(spec.problem), self.content(spec.method)
        used = problem.modules | method.modules
        # An installed plug-in can look like any other library, so the source of the two classes is always hashed.
        defining = {type(spec.problem).__module__, type(spec.method).__module__}
        sources = frozenset(name for name in used if in_slpmm(name) or (name in defining and not is_users(name)))
        if sources not in self._modules:
            self._modules[sources] = code_of({"slpmm.runners.running.driver", *sources})
        modules = self._modules[sources]
        versions = versions_of(used | problem.users | method.users)
        if problem.code or method.code:
            versions["python"] = ".".join(platform.python_version_tuple()[:2])
        settings = {key: value for key, value in instance.config.items() if key not in _PATHS} | configuration.config
        grounds = {
            "settings": digest(instance.problem, configuration.algorithm, _plain(settings), tuple(spec.rules)),
            "data": digest(problem.data, method.data),
            "versions": ", ".join(f"{name} {version}" for name, version in sorted(versions.items()) if version),
        }
        code_hash = digest(modules, problem.code, method.code)
        key = digest(grounds, code_hash, instance.data_hash)[:24]
        functions = frozenset(problem.functions | method.functions)
        provenance = Provenance(modules, versions, instance.data_hash, functions, bool(method.code))
        keyed = replace(configuration, key=key, code_hash=code_hash, grounds=grounds)
        return keyed, replace(spec, provenance=provenance)


def _plain(value: Any) -> Any:
    """A setting without the objects in it, which the hash of the method's content covers."""
    if isinstance(value, dict):
        return sorted((repr(_plain(key)), repr(_plain(entry))) for key, entry in value.items())
    if isinstance(value, list | tuple):
        return [_plain(entry) for entry in value]
    return value if isinstance(value, bool | int | float | str | None) else type(value).__name__
