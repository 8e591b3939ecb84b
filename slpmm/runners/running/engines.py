"""Which engine a run gets, and why."""

from collections.abc import Callable
from typing import Any, NamedTuple

from slpmm.base.errors import InputError
from slpmm.engine.face import (
    NotCompilableError,
    compare_with_python,
    compile_part,
    compile_run,
    is_built_in,
    missing_parts,
)
from slpmm.kernels.compiler import source_digest
from slpmm.recording.recorder import Loop
from slpmm.results.naming import look_of, own_name
from slpmm.runners.reuse.outcomes import found_once
from slpmm.runners.spec import RunSpec


class Engine(NamedTuple):
    compiled: Any = None
    """The `CompiledMethod`, or None for the Python engine."""
    notice: str = ""

    @property
    def name(self) -> str:
        return "compiled" if self.compiled else "python"


def compiled_engine(spec: RunSpec) -> Engine:
    """The compiled engine if the user's code compiles, and Python if not. It has not been checked against Python."""
    if not _asks_for_compiler(spec):
        return Engine()
    try:
        return Engine(compile_run(spec.problem, spec.method))
    except NotCompilableError as error:
        return fall_back(spec, str(error))


def _asks_for_compiler(spec: RunSpec) -> bool:
    return spec.options.engine == "compiled" or (spec.options.engine == "auto" and not spec.why_only_python())


def parts_to_compile(spec: RunSpec) -> dict[str, str]:
    """The parts of this run that the cache lacks, each with a name that the runs which need the same code share."""
    return missing_parts(spec.problem, spec.method) if _asks_for_compiler(spec) else {}


def compile_ahead(spec: RunSpec, part: str) -> None:
    compile_part(spec.problem, spec.method, part)


def checked_engine(spec: RunSpec, whole_run: Callable[[Loop], object], python: Loop) -> Engine:
    """As `compiled_engine`, but a user's method or problem must first agree with `python` over `whole_run(loop)`.

    The outcome is kept in the cache. Our own methods on our own problems are left to the tests.
    """
    engine = compiled_engine(spec)
    if engine.compiled is None or (is_built_in(spec.method) and not engine.compiled.row_functions):
        return engine
    options = {key: value for key, value in spec.settings.items() if key not in ("record", "engine")}
    # The line numbers count, because a notice that is kept quotes them.
    code = [(part.digest, part.binding.first_lines) for part in engine.compiled.parts], source_digest(__name__)
    depends_on = options, spec.rules, spec.measured_horizon, code
    outcome = found_once("checks", spec, depends_on, lambda: compare_with_python(engine.compiled, whole_run, python))
    if outcome["python_raised"]:
        return Engine(notice=f"{_name(spec)} runs in Python: {outcome['reason']}")
    return fall_back(spec, outcome["reason"]) if outcome["reason"] else engine


def fall_back(spec: RunSpec, reason: str) -> Engine:
    if spec.options.engine == "compiled":
        raise InputError(f"{_name(spec)} cannot run with engine=compiled: {reason}")
    return Engine(notice=f"{_name(spec)} runs in Python, which is slower: {reason}")


def _name(spec: RunSpec) -> str:
    return str(look_of(spec.method, own_name(spec.method), False, [])["label"])
