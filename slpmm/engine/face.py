"""All that the rest of the package may call. It loads the compiler on first use, and survives if that fails."""

import traceback
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import cache, lru_cache
from importlib import import_module
from typing import Any

import numba

from slpmm.algorithms.algorithm import Algorithm, fresh_copy
from slpmm.base import interrupts
from slpmm.engine import notices
from slpmm.engine.agreement import DisagreementError, PythonError, beside_python
from slpmm.engine.notices import NotCompilableError as NotCompilableError
from slpmm.problems.custom import CustomOnRows
from slpmm.problems.problem import Problem
from slpmm.recording.recorder import Loop


def compile_run(problem: Problem, method: Algorithm) -> Any:
    """The `CompiledMethod`, whose `run` is the engine's loop. Raises `NotCompilableError` if there is none."""
    if reason := _why_the_engine_cannot_load():
        raise NotCompilableError(reason)
    from slpmm.engine.row_functions import compile_row_functions

    row_functions = compile_row_functions(problem) if isinstance(problem, CustomOnRows) else ()
    compiled = _compile_built_in(method) if is_built_in(method) else _compile(method)
    return replace(compiled, row_functions=row_functions)


def missing_parts(problem: Problem, method: Algorithm) -> dict[str, str]:
    """Which of the parts "method" and "problem" have yet to be compiled, each with a name for its code.

    Runs that have the same name for a part share it.
    """
    try:
        from slpmm.engine.method import kernels_of, missing_code

        kernels = [kernel.__name__ + kernel.__module__ for kernel in kernels_of(problem) if not kernel.is_compiled]
        names = {"method": missing_code(fresh_copy(method)), "problem": " ".join(kernels)}
    except Exception:  # `compile_run` gives the reason
        interrupts.check()
        return {}
    return {part: name for part, name in names.items() if name}


def compile_part(problem: Problem, method: Algorithm, part: str) -> None:
    """Put one of `missing_parts` in the cache. A fault is left for `compile_run` to report."""
    from slpmm.engine.method import kernels_of

    with suppress(NotCompilableError):
        if part == "method":
            compile_run(problem, method)
        else:
            for kernel in kernels_of(problem):
                kernel.load()
            _ = problem.domain.largest_norm  # every compiled run reads it, and it calls a kernel


def compare_with_python(compiled: Any, whole_run: Callable[[Loop], object], python: Loop) -> dict[str, Any]:
    """Do `whole_run(loop)` in both engines side by side. The `reason` is empty if they agree."""
    first_lines = [line for part in compiled.users_parts for line in part.binding.first_lines]
    files = {file for file, _ in first_lines}
    reason, python_raised = "", False
    try:
        whole_run(beside_python(compiled.run, python, files))
    except DisagreementError as error:
        if 0 < len(error.lines) <= 3:
            suspects = f"These lines first run in that step: {'; '.join(map(notices.place, error.lines))}. "
        elif compiled.row_functions:
            starts = [notices.place(part.binding.first_lines[0]) for part in compiled.users_parts]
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
        reason = compiled.explain(error)
    interrupts.check()  # an outcome that a signal caused must not be kept
    return {"reason": reason, "python_raised": python_raised}


@cache
def _why_the_engine_cannot_load() -> str:
    """The engine uses parts of numba that are not public, and that a later version may change."""
    try:
        import_module("slpmm.engine.row_functions")  # which imports all the rest
    except Exception as error:
        interrupts.check()
        return f"the compiled engine does not load with numba {numba.__version__} ({type(error).__name__}: {error})."
    return ""


def is_built_in(method: Any) -> bool:
    modules = type(method).__module__, getattr(method.steps, "__module__", None) or ""
    return all(module.startswith("slpmm.algorithms.") for module in modules)


def _compile(method: Any) -> Any:
    from slpmm.engine.method import compile_method

    return compile_method(fresh_copy(method))


_compile_built_in: Callable[[Any], Any] = lru_cache(maxsize=256)(_compile)
"""Built-in methods are frozen and refer to nothing that changes, so a sweep need not inspect them at every run."""
