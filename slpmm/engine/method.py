"""A method's loop in machine code: compiling it, keeping it on disk, and calling it."""

import inspect
import warnings
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from itertools import chain
from pathlib import Path
from typing import Any, NamedTuple

import numba
import numpy as np
from numba import types
from numba.core.compiler_lock import global_compiler_lock
from numba.core.errors import UnsupportedBytecodeError

from slpmm.algorithms.algorithm import Algorithm
from slpmm.base import interrupts
from slpmm.base.arrays import Indices, as_floats
from slpmm.base.files import cache_folder, read_cached, write_cached
from slpmm.engine import notices
from slpmm.engine.binding import Binding, line_of
from slpmm.engine.guards import GuardError
from slpmm.engine.native import address_of
from slpmm.engine.notices import NotCompilableError
from slpmm.engine.structures import (
    EVALUATES,
    ORACLE,
    PREPARES,
    extras_of,
    new_oracle,
    new_queue,
    new_stream,
)
from slpmm.kernels import machine_code
from slpmm.kernels.compiler import INT, OUT_VECTOR, Kernel, source_digest
from slpmm.kernels.machine_code import cache_name
from slpmm.problems.equalities import constraint_subsets, floors
from slpmm.problems.functions import Functions
from slpmm.problems.oracle import CONSTRAINTS, OBJECTIVE, OWN, SECOND, SUBSETS, random_streams
from slpmm.problems.sets.shapes import Reals
from slpmm.problems.streams import Snapshot
from slpmm.recording.recorder import Extras, Recorder

_QUEUE_BATCHES = 256  # each refill also lets the process's other threads run
_loaded: dict[str, Any] = {}


class MachineCode(NamedTuple):
    result: Any
    """numba's `CompileResult`."""
    binding: Binding
    digest: str


@dataclass(frozen=True)
class CompiledMethod:
    steps: MachineCode
    row_functions: tuple[MachineCode, ...] = ()
    """The objective and the constraints of a user's problem on a table. A built-in family has kernels of its own."""

    @property
    def parts(self) -> tuple[MachineCode, ...]:
        """In the order of their bindings' numbers."""
        return self.steps, *self.row_functions

    @property
    def users_parts(self) -> list[MachineCode]:
        """The parts that a notice is about. A built-in method is left out if there is a user's problem to look at."""
        return list(self.row_functions if self.row_functions and self.steps.binding.is_built_in else self.parts)

    def explain(self, error: Exception) -> str:
        """Why compiled code raised an error that Python may not."""
        if isinstance(error, GuardError):
            cause, mark = error.args
            return notices.at_line(line_of(mark, [part.binding for part in self.parts]), cause)
        start = " or ".join(notices.place(part.binding.first_lines[0]) for part in self.users_parts)
        return f"{start}: compiled, it raised {type(error).__name__} ({error}). Avoid that case, or give engine=python."

    def run(self, problem: Any, method: Algorithm, seed: int, recorder: Recorder) -> None:
        """The compiled engine's loop. The oracle only borrows its arrays, so local variables must keep them alive."""
        rngs, domain, (objective, constraints) = random_streams(seed), problem.domain, problem.kernels()
        if self.row_functions:
            objective = replace(objective, evaluate=self.row_functions[0].result)
            constraints = replace(constraints, evaluate=self.row_functions[1].result)
        snapshots = recorder.snapshots.pair if recorder.snapshots else (Snapshot.blank(0, 0),) * 2
        recorder.resume()
        queues = {
            OBJECTIVE: _Queue(objective.blocks(rngs[OBJECTIVE])),
            CONSTRAINTS: _Queue(constraints.blocks(rngs[CONSTRAINTS])),
            SUBSETS: _Queue(constraint_subsets(problem, rngs[SUBSETS])),
        }
        recorder.pause()
        queues[SECOND] = _Queue(constraints.blocks(rngs[SECOND]))

        def stream(name: int, functions: Functions, side: int) -> Any:
            addresses = address_of(functions.prepare, PREPARES), address_of(functions.evaluate, EVALUATES)
            rows = problem.batch_sizes[side]
            return new_stream(queues[name].native, functions.data, *addresses, rows, snapshots[side])

        settings = tuple(self.steps.binding.settings)
        ones, start = np.ones(domain.dimension), as_floats(recorder.start).copy()
        mirrors = recorder.terms.mirrors(problem)
        floor = floors(problem.constraint_batch + mirrors, problem.n_equalities - mirrors)
        checkpoint_or_stop = recorder.checkpoint_or_stop
        oracle = new_oracle(
            *(stream(OBJECTIVE, objective, 0), stream(CONSTRAINTS, constraints, 1), stream(SECOND, constraints, 1)),
            *(queues[SUBSETS].native, problem.n_constraints, problem.n_equalities, floor, problem.epoch_size),
            *(domain.table, ones, isinstance(domain, Reals), domain.largest_norm),
            *(rngs[OWN], recorder.tally, id(checkpoint_or_stop), len(recorder.logs), recorder.terms),
        )
        recorder.latest_extras = partial(_latest_extras, oracle)
        with recorder.running():
            self.steps.result.entry_point(settings, oracle, start, recorder.horizon)


def _latest_extras(oracle: Any) -> Extras:
    has_multipliers, multipliers, log = extras_of(oracle)
    return multipliers if has_multipliers else None, log


class _Queue:
    """Hands a stream's batches to compiled code through a buffer. It draws no further ahead than Python would."""

    def __init__(self, blocks: Iterator[Indices]) -> None:
        first = next(blocks)
        self._buffer = np.empty((min(len(first), _QUEUE_BATCHES), first.shape[1]), np.int64)
        self._filled = np.zeros(1, np.int64)
        self._refill = _refills(self._buffer, self._filled, chain([first], blocks)).__next__
        self.native = new_queue(self._buffer, self._filled, id(self._refill))


def _refills(buffer: Indices, filled: Indices, blocks: Iterator[Indices]) -> Iterator[None]:
    for block in blocks:
        for start in range(0, len(block), len(buffer)):
            part = block[start : start + len(buffer)]
            buffer[: len(part)], filled[0] = part, len(part)
            yield


def compile_method(method: Algorithm) -> CompiledMethod:
    return CompiledMethod(compile_once(partial(_bind, method), _build_loop))


def missing_code(method: Algorithm) -> str:
    """The name of the method's machine code if that has yet to be compiled, and else nothing."""
    binding = _bind(method)
    path, refusal = _places(binding, _build_loop)
    return "" if path.name in _loaded or path.exists() or refusal.exists() else path.name


def kernels_of(problem: Any) -> list[Kernel]:
    """The kernels that a compiled run on this problem calls, whatever its method is."""
    of_problem = [kernel for side in problem.kernels() for kernel in (side.prepare, side.evaluate)]
    return [kernel for kernel in (*of_problem, new_queue, new_stream, new_oracle, extras_of) if type(kernel) is Kernel]


def _bind(method: Algorithm) -> Binding:
    if not inspect.ismethod(method.steps) or not inspect.isgeneratorfunction(method.steps):
        code = getattr(inspect.unwrap(method.steps), "__code__", None)
        line = (code.co_filename, code.co_firstlineno) if code else (type(method).__module__, 1)
        raise NotCompilableError(notices.at_line(line, "steps is not itself a generator"))
    return Binding.of_method(method)


def _places(binding: Binding, build: Callable[[Binding], Any]) -> tuple[Path, Path]:
    """The files in the cache for the machine code, and for a refusal to compile."""
    folder, name = cache_folder("methods"), cache_name(binding.digest, source_digest(build.__module__))
    return folder / name, folder / f"{cache_name(name, binding.first_lines)}.txt"


def _build_loop(binding: Binding) -> Any:
    signature = (types.Tuple(binding.types), ORACLE, OUT_VECTOR, INT)
    binding.entry.compile(signature)
    return binding.entry.overloads[signature]


def compile_once(bind: Callable[[], Binding], build: Callable[[Binding], Any]) -> MachineCode:
    """`build(bind())`, unless it is in memory or in the cache. A refusal is cached too, as it takes as long to find."""
    try:
        binding = bind()
        path, refusal = _places(binding, build)
        if path.name not in _loaded:
            if cached_reason := read_cached(refusal):
                raise NotCompilableError(cached_reason.decode())
            with global_compiler_lock:
                # The binding is kept for its copies of large arrays, which the machine code holds by their address.
                _loaded[path.name] = machine_code.read(path) or _compile(binding, build, path, refusal), binding
    except NotCompilableError:
        raise
    except Exception as error:
        interrupts.check()
        reason = f"numba {numba.__version__} failed to compile it ({type(error).__name__}: {error})."
        raise NotCompilableError(reason) from error
    return MachineCode(_loaded[path.name][0], binding, path.name)


def _compile(binding: Binding, build: Callable[[Binding], Any], path: Path, refusal: Path) -> Any:
    try:
        machine_code.announce(path.parent)
        with warnings.catch_warnings(action="ignore"):
            compiled = build(binding)
    except (numba.NumbaError, UnsupportedBytecodeError) as error:
        interrupts.check()
        reason = notices.of_numba_error(error, binding.first_lines)
        write_cached(refusal, reason.encode())
        raise NotCompilableError(reason) from error
    machine_code.write(path, compiled)
    return compiled
