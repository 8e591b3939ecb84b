"""Sending runs to workers. A large array is sent apart from the objects that hold it, so that it is sent once."""

import hashlib
import io
import marshal
import sys
import traceback
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cache, cached_property, lru_cache
from pickle import PickleBuffer
from types import CodeType
from typing import Any, cast

import cloudpickle

from slpmm.base.errors import InputError
from slpmm.problems.problem import Problem
from slpmm.results.run import Run
from slpmm.results.store import Identity
from slpmm.runners.hashing.modules import is_users
from slpmm.runners.hashing.opened import Watch
from slpmm.runners.reuse.keys import Keys
from slpmm.runners.running.driver import run_to_store
from slpmm.runners.spec import BrokenMethod, RunSpec

Parcel = tuple[str, ...]
"""A packed object: the name of the blob that holds its pickle, then those of its large arrays."""

_SEPARATE_FROM = 2**16  # bytes
_CACHED_FUNCTION = type(cache(print))
_unpacked: dict[Parcel, Any] = {}
_watch = Watch()  # kept for the worker's life, because an imported module keeps what it read for as long


@dataclass(frozen=True)
class Task:
    identity: Identity
    problem: Parcel
    method: Parcel
    spec: RunSpec
    """Without its problem and its method, which the worker puts back."""


class Shipment:
    """The tasks of a sweep, and the blobs of bytes that they refer to, each named by its hash.

    The user's code goes along as it is loaded here: a worker may not have its files, or have other versions of them.
    """

    def __init__(self, specs: Mapping[str, RunSpec], keys: Keys) -> None:
        self.blobs: dict[str, memoryview] = {}
        self._specs, self._keys = specs, keys
        items = {id(item): item for spec in specs.values() for item in (spec.problem, spec.method)}
        names = {name for item in items.values() for name in keys.content(item).users}
        names -= {"__main__", *cloudpickle.list_registry_pickle_by_value()}
        user_modules = [sys.modules[name] for name in names if getattr(sys.modules.get(name), "__name__", "") == name]
        for module in user_modules:
            cloudpickle.register_pickle_by_value(module)
        try:
            self._parcels = {item_id: self._pack(item) for item_id, item in items.items()}
        finally:
            for module in user_modules:
                cloudpickle.unregister_pickle_by_value(module)

    def _pack(self, item: object) -> Parcel:
        content = self._keys.content(item)
        if content.imported:
            with suppress(Exception):  # if a module cannot be pickled, the worker imports them itself
                return self._dump((item, {name: sys.modules[name] for name in sorted(content.imported)}))
        try:
            return self._dump((item, {}))
        except Exception as error:
            reason = f"{item!r} cannot be sent to a worker ({error}). Run it with one job."
            if isinstance(item, Problem):
                raise InputError(reason) from error
            return self._dump((BrokenMethod(reason), {}))

    def _dump(self, content: object) -> Parcel:
        arrays = []

        def keep_inside(buffer: PickleBuffer) -> bool:
            view = buffer.raw()
            if view.nbytes >= _SEPARATE_FROM:
                arrays.append(self._keys.hasher.of_buffer(view))
                self.blobs[arrays[-1]] = view
            return view.nbytes < _SEPARATE_FROM

        file = io.BytesIO()
        _Pickler(file, protocol=5, buffer_callback=keep_inside).dump(content)
        name = hashlib.sha256(file.getvalue()).hexdigest()
        self.blobs[name] = memoryview(file.getvalue())
        return name, *arrays

    def task(self, identity: Identity) -> Task:
        spec, nothing = self._specs[identity[0]], cast(Any, None)
        parcels = self._parcels[id(spec.problem)], self._parcels[id(spec.method)]
        return Task(identity, *parcels, replace(spec, problem=nothing, method=nothing))


class _Pickler(cloudpickle.Pickler):
    """Also sends the user's cached functions and properties, which cloudpickle leaves to an import or refuses."""

    def reducer_override(self, item: Any) -> Any:
        if type(item) is CodeType:  # cloudpickle drops the file's name, which tracebacks and the watch need
            return marshal.loads, (marshal.dumps(item),)
        if type(item) is cached_property:
            return cached_property, (item.func,), {"attrname": item.attrname}
        if type(item) is _CACHED_FUNCTION and is_users(item.__module__):
            return _cached, (item.__wrapped__, item.cache_parameters())
        return super().reducer_override(item)


def _cached(function: Callable[..., Any], parameters: dict[str, Any]) -> Any:
    return lru_cache(**parameters)(function)


def perform(task: Task, blob: Callable[[str], Any]) -> Run:
    """On a worker: do the run. `blob` gives the bytes of a name."""
    # Before unpacking, which other code could make fail with a less helpful error.
    if task.spec.provenance and (mismatch := task.spec.provenance.mismatch(_watch)):
        return Run("failed", mismatch)
    try:
        spec = unpacked(task, blob)
    except Exception as error:
        return Run("failed", f"The worker could not load the run: {error!r}", traceback=traceback.format_exc())
    return run_to_store(spec, task.identity[1], _watch)


def unpacked(task: Task, blob: Callable[[str], Any]) -> RunSpec:
    """The task's spec, with its problem and its method."""

    def unpack(parcel: Parcel) -> Any:
        item, modules = cloudpickle.loads(blob(parcel[0]), buffers=[blob(name) for name in parcel[1:]])
        sys.modules.update(modules)
        return item

    if task.spec.provenance:  # a worker may compile before its first run, and read files then
        _watch.add(task.spec.provenance.functions)
    problem, method = _unpacked.get(task.problem) or unpack(task.problem), unpack(task.method)
    _unpacked.clear()
    _unpacked[task.problem] = problem  # runs arrive problem by problem, so the last one is the one to keep
    return replace(task.spec, problem=problem, method=method)


def forget() -> None:
    """Free the problem that a worker has kept. It is called when a sweep ends."""
    _unpacked.clear()


def killed() -> Run:
    return Run("failed", "Its worker died every time that it was tried: it crashes the process or runs out of memory.")
