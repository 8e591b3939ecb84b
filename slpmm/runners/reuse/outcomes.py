"""What is found out once about a method on a problem and kept in the cache, such as whether its engines agree."""

import json
from collections.abc import Callable
from typing import Any

from slpmm.base.files import cache_folder, read_cached, write_cached
from slpmm.kernels.compiler import source_digest
from slpmm.recording.machine import environment
from slpmm.runners.hashing.content import ContentHasher, digest
from slpmm.runners.reuse.keys import Keys
from slpmm.runners.spec import RunSpec

_in_memory: dict[str, dict[str, Any]] = {}  # for a cache that cannot be written


def found_once(folder: str, spec: RunSpec, depends_on: object, find: Callable[[], Any]) -> Any:
    """The result of `find()`, which JSON must be able to hold.

    It is found again for another method, problem, machine or value of `depends_on`, and once in each forced sweep.
    """
    method = ContentHasher().of(spec.method)
    data_hash = spec.provenance.data_hash if spec.provenance else Keys().data_hash(spec.problem)
    code = [source_digest(type(part).__module__) for part in (spec.problem, spec.method)]
    key = digest(folder, method.data, method.code, data_hash, code, depends_on, environment())[:32]
    path = cache_folder(folder) / key
    kept = _in_memory.get(key) or json.loads(read_cached(path) or "null")
    if kept is None or spec.forced_by not in ("", kept["forced_by"]):
        kept = {"outcome": find(), "forced_by": spec.forced_by}
        write_cached(path, json.dumps(kept).encode())
    _in_memory[key] = kept
    return kept["outcome"]
