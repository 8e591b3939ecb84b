"""One run of one method on one problem. Each function here calls the next, down to the method's `steps`."""

import traceback
from contextlib import suppress
from dataclasses import replace
from functools import partial

import numpy as np

from slpmm.algorithms.algorithm import Algorithm, Step, fresh_copy
from slpmm.base import interrupts
from slpmm.base.arrays import Vector
from slpmm.base.errors import DivergenceError
from slpmm.problems.kkt import kkt_residual
from slpmm.problems.problem import Problem
from slpmm.recording.machine import environment, one_thread
from slpmm.recording.recorder import Loop, Recorder
from slpmm.recording.tally import DECLINED, DRAWN, EVALUATED, STOP, add_step
from slpmm.recording.variance_reduction import Snapshots, snapshot_count
from slpmm.results.run import Run
from slpmm.runners.hashing.opened import Watch
from slpmm.runners.reuse.probes import probe_method
from slpmm.runners.running.engines import Engine, checked_engine, fall_back
from slpmm.runners.running.horizon import ATTEMPT_SHARE, FREE_STEPS, HIGH, search_horizon
from slpmm.runners.spec import BrokenMethod, RunSpec
from slpmm.runners.starts import start_of

CHECKED_SEED = 0
"""The seed on which the engines are compared. It is fixed, so that the outcome does not depend on a sweep's seeds."""

_OTHER_THREADS = (
    "cputime counts the calling thread alone, and other threads worked during these runs, as those of JAX do. "
    "Their times are too low to compare."
)


def run_to_store(spec: RunSpec, seed: int, watch: Watch) -> Run:
    """Check that this process has the code that the run's key stands for, run, and note the files that were read."""
    provenance = spec.provenance
    assert provenance is not None
    watch.add(provenance.functions)
    if mismatch := provenance.mismatch(watch):
        return Run("failed", mismatch)
    run = run_once(spec, seed)
    if provenance.is_users_method and run.status != "failed":
        probe = probe_method(spec)
        if probe == probe_method(spec):  # a probe that differs every time cannot show a change
            run = replace(run, probe=probe)
    # Again, because the run may have imported a module that was edited after the key was made.
    if mismatch := provenance.mismatch(watch):
        return Run("failed", mismatch)
    return replace(run, files=watch.files(provenance.functions))


def run_once(spec: RunSpec, seed: int, *, catch: bool = True) -> Run:
    """Choose the engine, and run to the end. Divergence is recorded in the result, and with `catch` an error is too."""
    if isinstance(spec.method, BrokenMethod):
        return Run(spec.method.status, spec.method.reason, traceback=spec.method.traceback, environment=environment())
    attempts: list[Recorder] = []  # holds the latest, so that the checkpoints before an error can be kept
    engine = Engine()
    with one_thread(), np.errstate(all="ignore"):
        try:
            spec = spec.checked()  # again, because this may be a worker, and a check may load what the method needs
            unrecorded = replace(spec, options=replace(spec.options, record=1))
            engine = checked_engine(spec, partial(_spend_budget, unrecorded, CHECKED_SEED, []), run_in_python)
            try:
                loop = engine.compiled.run if engine.compiled else run_in_python
                recorder = _spend_budget(spec, seed, attempts, loop)
            except Exception as error:
                if engine.compiled is None or interrupts.hidden_in(error):
                    raise
                # Python either names the faulty line, or does what compiled code could not.
                reason, engine = engine.compiled.explain(error), Engine()
                recorder = _spend_budget(spec, seed, attempts, run_in_python)
                engine = fall_back(spec, reason)
            run = _result(spec.problem, recorder)
            if spec.paces_itself and spec.budget.counts_rows:  # what it left unspent was still offered to it
                run = replace(run, offered=max(run.offered, spec.budget.amount))
        except (Exception, SystemExit) as error:
            if interrupt := interrupts.hidden_in(error):
                raise interrupt from None
            if not catch:
                if engine.notice:
                    error.add_note(engine.notice)
                raise
            run = _failure(error, attempts)
    notice = run.notice or engine.notice
    return replace(run, engine=engine.name, notice=notice, horizon=spec.measured_horizon, environment=environment())


def _spend_budget(spec: RunSpec, seed: int, attempts: list[Recorder], loop: Loop) -> Recorder:
    """Run the loop, and again with another horizon if it misses the budget."""
    problem, budget = spec.problem, spec.budget
    epochs, start = budget.epochs(problem), start_of(problem, spec.options.start, seed)
    exact_rows = spec.terms().exact_rows(problem)

    def attempt(horizon: int, share: float = ATTEMPT_SHARE) -> Recorder:
        snapshots = Snapshots(problem, epochs, exact_rows) if spec.reduces_variance else None
        recorder = Recorder(
            problem,
            horizon,
            spec.options.record,
            budget.limit(problem),
            snapshots,
            start=start,
            counts_evaluations=budget.counts_evaluations,
            logs=spec.logs,
            terms=spec.terms(share),
            paces_itself=spec.paces_itself,
            traces_kkt=spec.options.trace_kkt,
        )
        attempts[:] = [recorder]
        try:
            loop(problem, fresh_copy(spec.method), seed, recorder)
        except DivergenceError as error:
            recorder.diverged = str(error)
        return recorder

    reserved = snapshot_count(epochs) * exact_rows / problem.epoch_size if spec.reduces_variance else 0
    horizon = budget.horizon(problem, reserved)
    if spec.paces_itself:
        return attempt(horizon, HIGH)
    longest = np.inf if problem.batch_sizes[1] else FREE_STEPS * horizon
    kept = search_horizon(horizon, attempt, longest) if budget.counts_rows else attempt(horizon)
    overspent = spec.rules.enforces_budget and kept.rows > HIGH * kept.row_limit
    return attempt(kept.horizon, HIGH) if overspent else kept


def run_in_python(problem: Problem, method: Algorithm, seed: int, recorder: Recorder) -> None:
    """The loop of the Python engine. The compiled engine's is `CompiledMethod.run`."""
    oracle = recorder.oracle(problem, seed)
    tally = recorder.tally
    step = Step(recorder.start)
    recorder.latest_extras = lambda: (step.multipliers, step.log)
    with recorder.running():
        for step in method.steps(oracle, recorder.start.copy(), recorder.horizon):
            recorder.used_exact = oracle.used_exact
            if add_step(tally, step, oracle):
                recorder.checkpoint_or_stop()
                if tally.counts[STOP]:
                    break


def _result(problem: Problem, recorder: Recorder) -> Run:
    recorder.evaluate()
    counts = recorder.tally.counts
    used_other_threads = recorder.process_seconds > 1.3 * recorder.seconds + 0.05
    trace, columns = recorder.trace()
    run = Run(
        "diverged" if recorder.diverged else "ok",
        recorder.diverged,
        trace,
        columns=columns,
        evaluations=float(counts[EVALUATED]) / problem.epoch_size,
        offered=float(counts[DRAWN] + counts[DECLINED]) / problem.epoch_size,
        used_exact=recorder.used_exact,
        cut_off=recorder.cut_off,
        evaluated=np.array(recorder.evaluated[: len(trace)]),
        notice=_OTHER_THREADS if used_other_threads else "",
    )
    if recorder.diverged:
        return run
    points = {"": recorder.x, "_avg": recorder.x_avg}
    metrics = {name + suffix: value for suffix, x in points.items() for name, value in problem.assess(x).items()}
    for suffix, x in points.items():
        metrics |= {f"{name}{suffix}_test": value for name, value in problem.assess_held_out(x).items()}
    run = replace(run, x=recorder.x, x_avg=recorder.x_avg, metrics=metrics, multipliers=recorder.multipliers)
    residuals = {}
    with suppress(Exception):  # a fault in a user's projection or exact gradient must not cost a finished run
        outside = {name + suffix: value for suffix, x in points.items() for name, value in _outside(problem, x).items()}
        run = replace(run, in_set=not outside, outside=outside)
        for suffix, x in points.items():
            if (residual := kkt_residual(problem, x)) is not None:
                residuals[f"kkt{suffix}"] = residual
    return replace(run, residuals=residuals)


def _outside(problem: Problem, x: Vector) -> dict[str, float]:
    """How far a point lies from the feasible set, and the values at its nearest point. Empty if it lies inside."""
    if problem.domain.contains(x.copy()):
        return {}
    nearest = np.asarray(problem.domain.project(x.copy()), float)
    distance = np.linalg.norm(x - nearest) / max(1.0, float(np.linalg.norm(nearest)))
    (objective,), (constraint,) = problem.evaluate(nearest[None])
    return {"distance": float(distance), "objective": float(objective), "constraint": float(constraint)}


def _failure(error: BaseException, attempts: list[Recorder]) -> Run:
    run = Run("failed", f"{type(error).__name__}: {error}", traceback=traceback.format_exc())
    if not attempts:
        return run
    with suppress(Exception, SystemExit):
        attempts[0].evaluate()
    trace, columns = attempts[0].trace()
    return replace(run, trace=trace, columns=columns)
