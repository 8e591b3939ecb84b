"""The oracle, its samples and a step as compiled code holds them. Their methods are those of the Python classes."""

from typing import Any, NamedTuple

import numpy as np
from numba import literal_unroll, types
from numba.experimental import structref
from numba.extending import overload, register_jitable

from slpmm.algorithms.algorithm import Step
from slpmm.base.arrays import Indices, Matrix, Vector, as_floats
from slpmm.engine.native import borrowed, call_python, caller, check_signals, read_only
from slpmm.kernels.compiler import FLAG, FLOAT, INDICES, INT, MATRIX, OUT_MATRIX, OUT_VECTOR, VECTOR, kernel
from slpmm.kernels.twins import compiled_as, compiled_methods, compiled_property
from slpmm.problems.functions import DATA, EVALUATE, PREPARE, Data
from slpmm.problems.oracle import Constraints, Oracle, Sample, Terms
from slpmm.problems.sets import projection
from slpmm.problems.streams import Batch, Snapshot
from slpmm.recording.tally import STOP, Tally, count_step

EVALUATES = types.Tuple((OUT_VECTOR, OUT_MATRIX))(*EVALUATE)
PREPARES = OUT_MATRIX(*PREPARE)
_evaluate, _prepare = caller(EVALUATES), caller(PREPARES)


@structref.register
class _Structure(types.StructRef):
    """A mutable record, which Python only passes along."""


structref.define_boxing(_Structure, structref.StructRefProxy)
_new: Any = structref.new


class _Domain(NamedTuple):
    table: Matrix
    ones: Vector
    free: bool
    dimension: int
    bounded: bool
    largest_norm: float


def _structure(**fields: Any) -> Any:
    return _Structure(list(fields.items()))


_RNG = types.NumPyRandomGeneratorType("NumPyRandomGeneratorType")
_BUFFER = types.int64[:, ::1]
_DOMAIN = types.NamedTuple((MATRIX, VECTOR, FLAG, INT, FLAG, FLOAT), _Domain)
_SNAPSHOT = types.NamedTuple((OUT_VECTOR, OUT_VECTOR, OUT_MATRIX, OUT_VECTOR), Snapshot)
_TALLY = types.NamedUniTuple(OUT_VECTOR, 3, Tally)
_TERMS = types.NamedTuple((OUT_VECTOR, OUT_VECTOR, FLAG, FLAG, FLAG), Terms)
_DRAWN = types.Tuple((INDICES, MATRIX, INT))  # the batches and what was prepared of them, end to end; how many they are
_BATCH = types.NamedTuple((_DRAWN, INDICES, INT, OUT_VECTOR, OUT_MATRIX), Batch)
_QUEUE = _structure(buffer=_BUFFER, filled=INDICES, position=INT, refill=INT)
_STREAM = _structure(queue=_QUEUE, data=DATA, prepare_at=INT, evaluate_at=INT, rows=INT, snapshot=_SNAPSHOT)
ORACLE = _structure(
    **dict.fromkeys(("n_constraints", "n_equalities", "n_mirrors", "constraint_batch", "epoch_size"), INT),
    **dict.fromkeys(("rows_drawn", "rows_evaluated", "rows_declined", "checkpoint_or_stop"), INT),
    **dict.fromkeys(("objective_stream", "constraint_stream", "second_stream"), _STREAM),
    domain=_DOMAIN,
    has_exact=FLAG,
    allowance=OUT_VECTOR,
    budget=OUT_VECTOR,
    floor=VECTOR,
    rng=_RNG,
    subsets=_QUEUE,
    not_drawn=_BATCH,
    tally=_TALLY,
    # The latest step's multipliers and log, which the recorder reads at a checkpoint.
    has_multipliers=FLAG,
    multipliers=OUT_VECTOR,
    logged=INT,
    log=OUT_VECTOR,
)
_SAMPLE = _structure(
    oracle=ORACLE,
    batches=INT,
    objective_batch=_BATCH,
    constraint_batch=_BATCH,
    has_objective=FLAG,
    has_constraints=FLAG,
    declined=INT,
)


@kernel(_BUFFER, INDICES, INT)
def new_queue(buffer: Indices, filled: Indices, refill: int) -> Any:
    """A queue of the batches in the first `filled[0]` rows of `buffer`. `refill` is the id of its Python refiller."""
    queue = _new(_QUEUE)
    queue.buffer, queue.filled, queue.position, queue.refill = borrowed(buffer), borrowed(filled), 0, refill
    return queue


@kernel(_QUEUE, DATA, INT, INT, INT, _SNAPSHOT)
def new_stream(queue: Any, data: Data, prepare_at: int, evaluate_at: int, rows: int, snapshot: Snapshot) -> Any:
    stream = _new(_STREAM)
    stream.queue, stream.prepare_at, stream.evaluate_at, stream.rows = queue, prepare_at, evaluate_at, rows
    stream.data = Data(borrowed(data[0]), borrowed(data[1]), borrowed(data[2]), borrowed(data[3]), borrowed(data[4]))
    point, values, jacobian, taken = snapshot
    stream.snapshot = Snapshot(borrowed(point), borrowed(values), borrowed(jacobian), borrowed(taken))
    return stream


@kernel(
    _STREAM,
    _STREAM,
    _STREAM,
    _QUEUE,
    INT,
    INT,
    VECTOR,
    INT,
    MATRIX,
    VECTOR,
    FLAG,
    FLOAT,
    _RNG,
    _TALLY,
    INT,
    INT,
    _TERMS,
)
def new_oracle(
    objective: Any,
    constraints: Any,
    second: Any,
    subsets: Any,
    n_constraints: int,
    n_equalities: int,
    floor: Vector,
    epoch_size: int,
    table: Matrix,
    ones: Vector,
    free: bool,
    largest_norm: float,
    rng: np.random.Generator,
    tally: Tally,
    checkpoint_or_stop: int,
    log_size: int,
    terms: Terms,
) -> Any:
    oracle = _new(ORACLE)
    oracle.objective_stream, oracle.constraint_stream = objective, constraints
    oracle.second_stream, oracle.subsets = second, subsets
    oracle.n_mirrors = floor.size - subsets.buffer.shape[1]
    oracle.n_constraints, oracle.n_equalities = n_constraints + oracle.n_mirrors, n_equalities - oracle.n_mirrors
    oracle.constraint_batch, oracle.floor, oracle.epoch_size = floor.size, borrowed(floor), epoch_size
    oracle.domain = _Domain(borrowed(table), borrowed(ones), free, ones.size, largest_norm < np.inf, largest_norm)
    oracle.allowance, oracle.budget = borrowed(terms.allowance), borrowed(terms.budget)
    oracle.has_exact = terms.grants_exact
    oracle.rng, oracle.checkpoint_or_stop = rng, checkpoint_or_stop
    oracle.rows_drawn = oracle.rows_evaluated = oracle.rows_declined = 0
    oracle.tally = Tally(borrowed(tally.counts), borrowed(tally.total), borrowed(tally.x))
    first, nothing = read_only(np.zeros(1, np.int64)), borrowed(np.empty((0, 0)))
    oracle.not_drawn = Batch(
        (borrowed(first[:0]), read_only(nothing), first.size), first, 0, borrowed(np.empty(0)), nothing
    )
    oracle.has_multipliers, oracle.multipliers, oracle.logged, oracle.log = False, np.empty(0), 0, np.empty(log_size)
    return oracle


@kernel(ORACLE)
def extras_of(oracle: Any) -> tuple[bool, Vector, Vector]:
    """Whether the latest step gave multipliers, what they are, and its log."""
    return oracle.has_multipliers, oracle.multipliers.copy(), oracle.log[: oracle.logged].copy()


def _next_batch(queue: Any) -> Indices:
    if queue.position == queue.filled[0]:
        call_python(queue.refill)
        queue.position = 0
    queue.position += 1
    return read_only(queue.buffer[queue.position - 1].copy())  # a sample may outlive the next refill


@register_jitable
def _take_one(stream: Any, index: Indices) -> tuple[Indices, Matrix]:
    batch = next(stream.queue)
    return batch, read_only(_prepare(stream.prepare_at, (stream.data, batch, index)))


@kernel(_STREAM, INDICES, INT, large=True)
def _take_several(stream: Any, index: Indices, count: int) -> tuple[Indices, Matrix, int]:
    batch, prepared = _take_one(stream, index)
    height, width = prepared.shape
    batches, all_prepared = np.empty(count * batch.size, np.int64), np.empty((count * height, width))
    for k in range(count):
        for j in range(batch.size):
            batches[k * batch.size + j] = batch[j]
        for i in range(height):
            for j in range(width):
                all_prepared[k * height + i, j] = prepared[i, j]
        if k + 1 < count:
            batch, prepared = _take_one(stream, index)
    return read_only(batches), read_only(all_prepared), count


@kernel(_STREAM, _DRAWN, INDICES, VECTOR, FLAG, large=True)
def _mean_of_several(stream: Any, drawn: Any, index: Indices, x: Vector, differentiate: bool) -> tuple[Vector, Matrix]:
    batches, prepared, count = drawn
    size, height = batches.size // count, len(prepared) // count
    values, jacobian = np.zeros(index.size), np.zeros((index.size, x.size if differentiate else 0))
    for k in range(count):
        batch, rows = batches[k * size : (k + 1) * size], prepared[k * height : (k + 1) * height]
        more_values, more_jacobian = _evaluate(stream.evaluate_at, (stream.data, batch, rows, index, x, differentiate))
        divisor = count if k + 1 == count else 1  # the sums are divided last, as in Python
        for i in range(index.size):
            values[i] = (values[i] + more_values[i]) / divisor
            for j in range(jacobian.shape[1]):
                jacobian[i, j] = (jacobian[i, j] + more_jacobian[i, j]) / divisor
    return values, jacobian


def _take(stream: Any, index: Indices, count: int) -> tuple[Indices, Matrix, int]:
    if count > 1:
        return _take_several(stream, index, count)
    batch, prepared = _take_one(stream, index)
    return batch, prepared, count


def _evaluate_batch(stream: Any, drawn: Any, index: Indices, x: Vector, differentiate: bool) -> tuple[Vector, Matrix]:
    if drawn[2] > 1:
        return _mean_of_several(stream, drawn, index, x, differentiate)
    return _evaluate(stream.evaluate_at, (stream.data, drawn[0], drawn[1], index, read_only(x), differentiate))


def _project(domain: _Domain, x: Vector, weights: Vector | None = None) -> Vector:
    if domain.free:
        return as_floats(x)
    metric = domain.ones if weights is None else read_only(as_floats(weights))
    return projection.project(domain.table, as_floats(x), metric)


def _minimise_linear(domain: _Domain, direction: Vector) -> Vector:
    return projection.minimise_linear(domain.table, as_floats(direction))


def _contains(domain: Any, x: Vector, tolerance: float = 1e-9) -> bool:
    nearest, size, distance = domain.project(x), 1.0, 0.0
    for j in range(x.size):
        size, distance = max(size, abs(x[j])), np.maximum(distance, abs(nearest[j] - x[j]))
    return distance <= tolerance * size


_initialise = register_jitable(Sample.__init__)


@compiled_as(Sample)
def _new_sample(oracle: Any, batches: int) -> Any:
    sample = _new(_SAMPLE)
    _initialise(sample, oracle, batches)
    return sample


@register_jitable
def _keep_multipliers(oracle: Any, multipliers: Any) -> None:
    oracle.has_multipliers = multipliers is not None
    if multipliers is not None:
        oracle.multipliers = as_floats(multipliers)


def _keep_log(oracle: Any, log: Any) -> None:
    """Copy a step's log, which is a tuple of numbers of any types, a list or an array."""


@overload(_keep_log, strict=False)
def _keep_log_by_type(oracle: Any, log: Any) -> Any:
    def nothing(oracle: Any, log: Any) -> None:
        oracle.logged = 0

    def one_by_one(oracle: Any, log: Any) -> None:
        if len(log) != oracle.log.size:
            raise ValueError("A step's log must hold one number for each name in the method's `logs`.")
        oracle.logged = 0
        for value in literal_unroll(log):
            oracle.log[oracle.logged] = value
            oracle.logged += 1

    return nothing if isinstance(log, types.BaseTuple) and not len(log) else one_by_one


@register_jitable
def record(oracle: Any, step: Any) -> bool:
    """Add a step to the tally, in place of `yield step`. It returns True when the run must stop."""
    _keep_multipliers(oracle, step.multipliers)
    _keep_log(oracle, step.log)
    counts, total, latest = oracle.tally
    rows = oracle.rows_drawn, oracle.rows_evaluated, oracle.rows_declined
    if count_step(counts, total, latest, step.x, step.averaged, step.weight, *rows):
        call_python(oracle.checkpoint_or_stop)
    check_signals()
    return counts[STOP] != 0


for _name in ("epochs", "remaining", "sample_cost"):
    compiled_property(ORACLE, _name, vars(Oracle)[_name].fget)
overload(next, strict=False)(lambda queue: _next_batch if queue == _QUEUE else None)
compiled_methods(_STREAM, take=_take, evaluate=_evaluate_batch)
compiled_methods(_DOMAIN, project=_project, minimise_linear=_minimise_linear, contains=_contains)
compiled_methods(ORACLE, draw=Oracle.draw, _charge=Oracle._charge, _take=Oracle._take, _evaluate=Oracle._evaluate)
compiled_methods(_SAMPLE, **{name: code for name, code in vars(Sample).items() if callable(code) and name[:2] != "__"})


class _Constraints(NamedTuple):
    index: Indices  # type: ignore[assignment]
    values: Vector
    jacobian: Matrix
    floor: Vector


class _Step(NamedTuple):
    x: Vector
    weight: float
    averaged: Vector | None
    multipliers: Any
    log: Any


@compiled_as(Constraints)
def _new_constraints(index: Indices, values: Vector, jacobian: Matrix, floor: Any = None) -> _Constraints:
    return _Constraints(index, values, jacobian, read_only(np.zeros(values.size)) if floor is None else floor)


@compiled_as(Step)
def _new_step(
    x: Vector, weight: float = 1.0, averaged: Vector | None = None, multipliers: Any = None, log: Any = ()
) -> _Step:
    point = as_floats(x)
    return _Step(point, float(weight), point if averaged is None else as_floats(averaged), multipliers, log)


@overload(as_floats, strict=False)
def _as_floats(values: Any) -> Any:
    def unchanged(values: Any) -> Any:
        return values

    def given(values: Any) -> Any:
        return as_floats(values[:])

    def converted(values: Any) -> Any:
        return np.ascontiguousarray(values).astype(np.float64)

    if isinstance(values, types.Optional):
        return given
    if isinstance(values, types.Array) and values.dtype == FLOAT and values.layout == "C" and values.mutable:
        return unchanged
    return converted


@overload(bool, strict=False)
def _truth(value: Any) -> Any:
    """For `self.alpha or default`, where the setting may be None."""

    def given_and_not_zero(value: Any) -> bool:
        return value is not None and value != 0.0

    return given_and_not_zero if value in (types.Optional(FLOAT), types.Optional(INT)) else None


@overload(abs, strict=False)
def _magnitudes(values: Any) -> Any:
    def of_an_array(values: Any) -> Any:
        return np.abs(values)

    return of_an_array if isinstance(values, types.Array) else None
