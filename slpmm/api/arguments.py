"""From the arguments of the Python interface, which may be names or objects, to a grid."""

import inspect
import warnings
from collections.abc import Callable, Iterable, Mapping
from functools import wraps
from os import PathLike
from pathlib import Path
from typing import Any, TypeVar, cast

import numpy as np

from slpmm import conf
from slpmm.algorithms.algorithm import Algorithm
from slpmm.base import validation
from slpmm.base.errors import InputError
from slpmm.datasets import advice
from slpmm.problems.problem import Problem
from slpmm.results.grid_search import is_number
from slpmm.results.naming import own_name
from slpmm.results.options import OPTIONS
from slpmm.runners.planning import instances
from slpmm.runners.planning.configs import Configs
from slpmm.runners.planning.grid import Grid, Values, distinct, refuse_above_limit
from slpmm.runners.planning.targets import GIVEN, Config

Problems = Problem | str | Iterable[Problem | str] | Mapping[str, Problem | str]
Algorithms = Algorithm | str | Iterable[Algorithm | str] | Mapping[str, Algorithm | str]
Function = TypeVar("Function", bound=Callable[..., Any])


def takes_run_options(function: Function) -> Function:
    """Spell out a function's `**options` as the options of a run, in its signature and in its docstring."""
    declared = inspect.signature(function)
    *parameters, _ = declared.parameters.values()
    parameters += [
        inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=option.default)
        for name, option in OPTIONS.items()
    ]
    signature = declared.replace(parameters=parameters)

    @wraps(function)
    def checked(*arguments: Any, **named: Any) -> Any:
        for name in named.keys() - signature.parameters.keys():
            raise TypeError(f"{function.__name__}() got an unexpected keyword argument '{name}'")
        return function(*arguments, **named)

    described = "\n    ".join(f"{name}: {option.meaning}" for name, option in OPTIONS.items())
    checked.__doc__ = (inspect.getdoc(function) or "").replace("**options: The options of a run.", described)
    vars(checked)["__signature__"] = signature
    return cast(Function, checked)


def load_problem(name: str, **settings: Any) -> Problem:
    """Build a built-in problem, or a family's problem on a file of your own.

    Args:
        name: A name that `slpmm list` shows, such as "digits" or "fairness".
        **settings: Any of its `problem.*` keys. A family takes a file or a DataFrame as `file`, and the flags that
            say how to read it as the dict `reading`, as in `reading={"label": "approved"}`.

    Returns:
        The problem. It keeps its presets, even under another name.

    Example:
        >>> slpmm.load_problem("digits", level=0.3).n_constraints
        1
    """
    usual = Configs().option("problem", name)
    with advice.reworded(advice.for_load_problem):
        problem = instances.load(name, usual, usual | settings)
    problem.name = name
    for warning in problem.warnings:
        warnings.warn(advice.for_load_problem(warning), stacklevel=2)
    return problem


def grid_of(problems: Problems, algorithms: Algorithms, values: Values, *, tuning: bool = False) -> Grid:
    """The grid of these problems and methods, with these values for its other keys."""
    configs, renamed = methods_of(algorithms)
    loaded = {name: _problem_config(problem) for name, problem in _named("problems", problems).items()}
    return Grid(loaded, configs, values, renamed=renamed, same_iterations=tuning)


def methods_of(algorithms: Algorithms) -> tuple[dict[str, Config], dict[str, str]]:
    """Each method's config under its name, and those that the user has named, as `Grid` takes them."""
    methods = _named("algorithms", algorithms)
    # Under its own name a built-in method keeps its label; any other name in a mapping is shown as it is.
    renamed = {
        name: method if isinstance(method, str) else ""
        for name, method in methods.items()
        if isinstance(algorithms, Mapping) and not (name == _name_of(method) and name in conf.options("algorithm"))
    }
    return {name: _method_config(method) for name, method in methods.items()}, renamed


def values_of(options: Mapping[str, Any]) -> Values:
    """The values of each option that is given, which may be one value or several."""
    values = {}
    for key, given in options.items():
        if given is not None:
            items = [_plain(item) for item in _listed(given)]
            if key in OPTIONS and OPTIONS[key].takes_vector and items and all(map(is_number, items)):
                items = [items]
            values[key] = distinct(items)
            if not values[key]:
                raise InputError(f"{key} holds no value.")
    return values


def seeds_of(seeds: int | Iterable[int]) -> list[int]:
    """The seeds that were given, or as many as were asked for."""
    chosen = seeds if isinstance(seeds, Iterable) else range(validation.whole("seeds", seeds))
    refuse_above_limit(len(chosen) if isinstance(chosen, range) else 0)
    if not (listed := list(chosen)):
        raise InputError("seeds holds no seed.")
    return listed


def paths_of(name: str, given: Any) -> list[Path]:
    """The files that an argument names, which may be one or several."""
    items = _listed(given)
    for item in items:
        if not isinstance(item, str | PathLike):
            raise InputError(f"{name} takes the paths of files, not {item!r}.")
    return [Path(item).expanduser() for item in items]


def _problem_config(problem: Problem | str) -> Config:
    if not isinstance(problem, Problem | str):
        raise InputError(f"A problem is a name or an object such as CustomProblem(...), not {problem!r}.")
    built = load_problem(problem) if isinstance(problem, str) else problem
    return {GIVEN: built, "presets": instances.config_of(built).presets}


def _method_config(algorithm: Algorithm | str) -> Config:
    if isinstance(algorithm, type):
        raise InputError(f"Give an instance, {algorithm.__name__}(), and not the class.")
    return Configs().option("algorithm", algorithm) if isinstance(algorithm, str) else {GIVEN: algorithm}


def _name_of(item: object) -> str:
    if isinstance(item, str):
        return item
    return item.name if isinstance(item, Problem) else own_name(item)


def _plain(value: Any) -> Any:
    return value.tolist() if isinstance(value, np.generic | np.ndarray) else value


def _listed(items: Any) -> list[Any]:
    return list(items) if isinstance(items, Iterable) and not isinstance(items, str) else [items]


def _named(kind: str, items: Any) -> dict[str, Any]:
    if isinstance(items, Mapping):
        named = {str(name): item for name, item in items.items()}
    else:
        listed = _listed(items)
        named = {_name_of(item): item for item in listed}
        if len(named) < len(listed):
            raise InputError(f"Two {kind} have the same name. Name them with a dict: {{'first': ..., 'second': ...}}.")
    if not named:
        raise InputError(f"There are no {kind} to compare.")
    return named
