"""Which engine a run gets, and why."""

import traceback
from collections.abc import Callable
from dataclasses import replace
from functools import cache, lru_cache
from importlib import import_module
from typing import Any, NamedTuple

import numba

from slpmm import interrupts
from slpmm.errors import InputError
from slpmm.kernels.compiler import source_digest
from slpmm.naming import look_of, own_name
from slpmm.problems.rows.custom import CustomOnRows
from slpmm.runners.reuse.outcomes import found_once
from slpmm.runners.running.compiled import notices
from slpmm.runners.running.compiled.agreement import DisagreementError, PythonError, beside_python
from slpmm.runners.running.recorder import Loop
from slpmm.runners.spec import RunSpec, fresh_copy


class Engine(NamedTuple):
    compiled: Any = None
    """The `CompiledMethod`, or None for the Python engine."""
    notice: str = ""

    @property
    def name(self) -> str:
        return "compiled" if self.compiled else "python"


def compiled_engine(spec: RunSpec) -> Engine:
    """The compiled engine if the user's code compiles, and Python if not. It has not been checked against Python."""
    if spec.options.engine == "python" or (spec.options.engine == "auto" and spec.why_only_python()):
        return Engine()
    if reason := _why_the_engine_cannot_load():
        return fall_back(spec, reason)
    from slpmm.runners.running.compiled.binding import NotCompilableError
    from slpmm.runners.running.compiled.row_functions import compile_row_functions

    try:
        row_functions = compile_row_functions(spec.problem) if isinstance(spec.problem, CustomOnRows) else ()
        method = _compile_built_in(spec.method) if _is_built_in(spec.method) else _compile(spec.method)
    except NotCompilableError as error:
        return fall_back(spec, str(error))
    return Engine(replace(method, row_functions=row_functions))


def checked_engine(spec: RunSpec, whole_run: Callable[[Loop], object], python: Loop) -> Engine:
    """As `compiled_engine`, but a user's method or problem must first agree with `python` over `whole_run(loop)`.

    The outcome is kept in the cache. Our own methods on our own problems are left to the tests.
    """
    engine = compiled_engine(spec)
    if engine.compiled is None or (_is_built_in(spec.method) and not engine.compiled.row_functions):
        return engine
    options = {key: value for key, value in spec.settings.items() if key not in ("record", "engine")}
    # The line numbers count, because a notice that is kept quotes them.
    code = [(part.digest, part.binding.first_lines) for part in engine.compiled.parts], source_digest(__name__)
    depends_on = options, spec.rules, spec.measured_horizon, code
    outcome = found_once("checks", spec, depends_on, lambda: _check(spec, engine, whole_run, python))
    if outcome["python_raised"]:
        return Engine(notice=f"{_name(spec)} runs in Python: {outcome['reason']}")
    return fall_back(spec, outcome["reason"]) if outcome["reason"] else engine


def _check(spec: RunSpec, engine: Engine, whole_run: Callable[[Loop], object], python: Loop) -> dict[str, Any]:
    first_lines = [line for part in engine.compiled.users_parts for line in part.binding.first_lines]
    files = {file for file, _ in first_lines}
    reason, python_raised = "", False
    try:
        whole_run(beside_python(engine.compiled.run, python, files))
    except DisagreementError as error:
        if 0 < len(error.lines) <= 3:
            suspects = f"These lines first run in that step: {'; '.join(map(notices.place, error.lines))}. "
        elif engine.compiled.row_functions:
            starts = [notices.place(part.binding.first_lines[0]) for part in engine.compiled.users_parts]
            suspects = f"Look at the functions that start here: {'; '.join(starts)}. "
        else:
            suspects = f"Look at what runs in that step, from {notices.place((error.lines or first_lines)[0])}. "
        reason = f"compiled, {error}. {suspects}Write them with loops or simpler NumPy calls, or give engine=python."
    except PythonError as error:
        cause = error.__cause__ or error
        frames = traceback.extract_tb(cause.__traceback__)
        lines = [(frame.filename, frame.lineno or 0) for frame in frames if frame.filename in files]
        reason = f"{notices.place((lines or first_lines[:1])[-1])}: in Python it raises {type(cause).__name__}."
        python_raised = True
    except Exception as error:
        if interrupt := interrupts.hidden_in(error):
            raise interrupt from None
        reason = engine.compiled.explain(error)
    interrupts.check()  # an outcome that a signal caused must not be kept
    return {"reason": reason, "python_raised": python_raised}


def fall_back(spec: RunSpec, reason: str) -> Engine:
    if spec.options.engine == "compiled":
        raise InputError(f"{_name(spec)} cannot run with engine=compiled: {reason}")
    return Engine(notice=f"{_name(spec)} runs in Python, which is slower: {reason}")


def _name(spec: RunSpec) -> str:
    return str(look_of(spec.method, own_name(spec.method), False, [])["label"])


@cache
def _why_the_engine_cannot_load() -> str:
    """The engine uses parts of numba that are not public, and that a later version may change."""
    try:
        import_module("slpmm.runners.running.compiled.row_functions")  # which imports all the rest
    except Exception as error:
        interrupts.check()
        return f"the compiled engine does not load with numba {numba.__version__} ({type(error).__name__}: {error})."
    return ""


def _is_built_in(method: Any) -> bool:
    modules = type(method).__module__, getattr(method.steps, "__module__", None) or ""
    return all(module.startswith("slpmm.algorithms.") for module in modules)


def _compile(method: Any) -> Any:
    from slpmm.runners.running.compiled.method import compile_method

    return compile_method(fresh_copy(method))


_compile_built_in: Callable[[Any], Any] = lru_cache(maxsize=256)(_compile)
"""Built-in methods are frozen and refer to nothing that changes, so a sweep need not inspect them at every run."""
