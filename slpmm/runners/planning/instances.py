"""Problems built from configs, each of which remembers its config, and the description that a sweep keeps of one."""

import os
from typing import Any

import numpy as np

from slpmm.base.errors import InputError
from slpmm.problems.problem import Problem, ProblemConfig
from slpmm.problems.sets.shapes import CompiledSet
from slpmm.results.sweep import Instance
from slpmm.runners.planning.configs import Configs
from slpmm.runners.planning.targets import Config, build, defaults_of, target_of

_DATA = ("problem.file", "problem.test_file", "problem.reading.")


def load(name: str, original: Config, config: Config) -> Problem:
    """Build the problem of `config`, which is the `original` config with the user's changes."""
    problem, settings = build("problem", name, config)
    if not isinstance(problem, Problem):
        raise InputError(f"problem {name} must be a Problem, such as a CustomProblem, not {type(problem).__name__}.")
    usual = flatten("problem", defaults_of(target_of("problem", name, original)) | original)
    settings = flatten("problem", settings)
    changed = {
        key: value
        for key, value in settings.items()
        if not key.startswith(("problem._", *_DATA)) and _differs(value, usual.get(key))
    }
    # Not a plain assignment, which a user's frozen dataclass would refuse.
    object.__setattr__(problem, "loaded_from", ProblemConfig(settings, changed, config.get("presets") or {}))
    return problem


def _differs(value: Any, usual: Any) -> bool:
    return value != usual and "${" not in str(usual)


def config_of(problem: Problem) -> ProblemConfig:
    if isinstance(problem.loaded_from, ProblemConfig):
        return problem.loaded_from
    # A built-in problem may also be made by calling the class that its config names.
    configs, kind = Configs(), type(problem)
    config = configs.option("problem", problem.name) if problem.name in configs.names["problem"] else {}
    is_built_in = config.get("_target_") == f"{kind.__module__}.{kind.__name__}"
    return ProblemConfig(presets=config.get("presets", {}) if is_built_in else {})


def describe(name: str, problem: Problem) -> Instance:
    domain, source = problem.domain, config_of(problem)
    simplices = domain.describe().simplices if isinstance(domain, CompiledSet) else []
    return Instance(
        name,
        source.settings,
        problem.description,
        problem.names,
        estimated=not problem.has_exact,
        objective_scale=problem.objective_scale,
        constraint_scale=problem.constraint_scale,
        constants=problem.theorem_constants(),
        changed=source.changed,
        measures=dict(problem.measures),
        shares=list(range(domain.dimension)[simplices[0]]) if len(simplices) == 1 else [],
        recipe=problem.recipe(),
        generated=problem.generated is True,  # a user's subclass may have an attribute of this name for its own use
        shows_test_rows=problem.shows_test_rows,
        files=[key for key, value in source.settings.items() if _names_a_file(key, value)],
    )


def _names_a_file(key: str, value: Any) -> bool:
    return isinstance(value, str) and (key in _DATA or os.path.exists(os.path.expanduser(value)))


def flatten(prefix: str, settings: Config) -> Config:
    """Nested settings under dotted keys such as `problem.level`, with values that JSON can hold."""
    flat: Config = {}
    for key, value in settings.items():
        name = f"{prefix}.{key}"
        flat |= flatten(name, value) if isinstance(value, dict) else {name: _plain(value)}
    return flat


def _plain(value: Any) -> Any:
    """A value for JSON. A large array or other object becomes its type's name; the run's key covers its content."""
    if isinstance(value, np.generic | np.ndarray) and value.size <= 10:
        value = value.tolist()
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if isinstance(value, dict):
        return {str(key): _plain(item) for key, item in value.items()}
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    return value if isinstance(value, bool | int | float | str | None) else f"<{type(value).__name__}>"
