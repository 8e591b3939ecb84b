"""Tuning with the same number of trials for every method, over the settings that each declares."""

import math
from bisect import bisect
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np

from slpmm.algorithms.algorithm import Range
from slpmm.base import validation
from slpmm.base.errors import InputError
from slpmm.results.analysis import Analysis
from slpmm.results.grid_search import is_number
from slpmm.results.options import OPTIONS
from slpmm.results.sweep import Configuration
from slpmm.runners.planning.grid import distinct, refuse_above_limit
from slpmm.runners.planning.plan import Plan
from slpmm.runners.planning.proposals import PER_DECADE, Choices, Point, first_points, next_points
from slpmm.runners.planning.targets import annotated_kinds
from slpmm.runners.planning.tuning import Tuning, checked_decades, plan_grid, tuning_seeds

_UNLESS_DECLARED = ("scale", "dual_scale", "decay")
_PLACES_IN_A_RANGE = 25  # as many as three decades to each side have
_DECAYS = (0.0, 1.0, 2.0)


class _Axis(NamedTuple):
    key: str
    own: Any
    choices: Sequence[Any] = ()
    """The values that it may take. Without any, it is logarithmic."""
    whole: bool = False
    bounded: Mapping[int, Any] = {}
    """For a `Range`, the value at each place."""

    def value(self, place: int) -> Any:
        if self.choices:
            return self.choices[place]
        if self.bounded:
            return self.bounded[place]
        value = float(f"{self.own * 10 ** (place / PER_DECADE):.3g}") if place else self.own
        return max(1, round(value)) if self.whole else value


@dataclass
class _Search:
    """The search for one method on one instance."""

    configuration: Configuration
    axes: list[_Axis]
    trials: dict[Point, Configuration] = field(default_factory=dict)

    @property
    def choices(self) -> list[Choices]:
        return [
            range(min(axis.bounded), max(axis.bounded) + 1) if axis.bounded else len(axis.choices) for axis in self.axes
        ]


def plan_tuning(
    plan: Plan, keys: list[str], points: int, decades: float, seeds: int, trials: int | None, finalists: int = 0
) -> Tuning:
    """A search with that many `trials` for each method, or without a number, a grid of scales."""
    if trials is None:
        tuning = plan_grid(plan, keys, points, decades, seeds)
    else:
        tuning = plan_search(plan, keys, trials, decades, seeds)
    if not tuning.trials:
        raise InputError("None of these methods has a scale to tune. To tune another setting, name it with --over.")
    return replace(tuning, finalists=validation.whole("finalists", finalists, 0))


def plan_search(plan: Plan, over: list[str], trials: int, decades: float, seeds: int) -> Tuning:
    """`over` has the keys whose values the grid gives. They are searched too, within the same number of trials."""
    trials, decades = validation.whole("trials", trials), checked_decades(decades)
    refuse_above_limit(len(plan.configurations) * trials * validation.whole("tuning seeds", seeds))
    trial_seeds, searches = tuning_seeds(plan, seeds), {}
    for configuration in plan.configurations:
        others = [configuration.config.get(key) for key in plan.grid.swept if key not in over]
        name = configuration.instance, configuration.algorithm, repr(others)
        if name not in searches and (axes := _axes(plan, configuration, over)):
            searches[name] = _Search(configuration, axes)

    def add(search: _Search, points: list[Point]) -> list[Configuration]:
        added = points[: trials - len(search.trials)]
        for point in added:
            values = {axis.key: axis.value(place) for axis, place in zip(search.axes, point, strict=True)}
            settings = {key.removeprefix("algorithm."): value for key, value in values.items() if key not in OPTIONS}
            options = {key: value for key, value in values.items() if key in OPTIONS}
            search.trials[point] = plan.trial(search.configuration, trial_seeds, settings, **options)
        return [search.trials[point] for point in added]

    def further(tried: Analysis) -> list[Configuration]:
        errors = {trial.configuration.key: trial.error for verdict in tried.trials for trial in verdict.replicates}
        found = []
        for search in searches.values():
            if len(search.trials) < trials:
                so_far = {point: errors[trial.key] for point, trial in search.trials.items()}
                found += add(search, next_points(search.choices, decades, so_far))
        return found

    first = [trial for search in searches.values() for trial in add(search, first_points(search.choices, decades))]
    axes = [axis for search in searches.values() for axis in search.axes]
    listed = [axis.key for axis in axes if (axis.choices or axis.bounded) and axis.key not in plan.grid.swept]
    return Tuning(first, list(dict.fromkeys(axis.key for axis in axes)), further, list(dict.fromkeys(listed)))


def _axes(plan: Plan, configuration: Configuration, over: list[str]) -> list[_Axis]:
    spec, config = plan.spec(configuration.key), configuration.config
    declared = getattr(spec.method, "tunable", None)
    if declared is None:
        declared = [name for name in _UNLESS_DECLARED if _is_usual(name, config.get(f"algorithm.{name}"))]
    if not isinstance(declared, tuple | list):
        raise InputError(f'{configuration.algorithm}: tunable must be a tuple, such as ("scale",), not {declared!r}.')
    axes = [_declared_axis(plan, configuration, entry) for entry in declared]
    # A key that the grid sweeps has its values from there.
    given = [key for key in over if key in plan.grid.swept and key in config]
    return [axis for axis in axes if axis.key not in plan.grid.swept] + [
        _Axis(key, config[key], plan.grid.values[key]) for key in given if key not in OPTIONS or spec.draws_samples
    ]


def _is_usual(name: str, value: Any) -> bool:
    return is_number(value) and (value > 0 or name == "decay")


def _declared_axis(plan: Plan, configuration: Configuration, entry: Any) -> _Axis:
    is_pair = isinstance(entry, tuple | list) and len(entry) == 2 and isinstance(entry[1], tuple | list)
    name, choices = entry if is_pair else (entry.name if isinstance(entry, Range) else entry, None)
    key, subject = f"algorithm.{name}", f"{configuration.algorithm} declares {name!r} as tunable"
    if key not in configuration.config:
        raise InputError(f"{subject}, which is none of its settings, nor a pair of a setting and its choices.")
    own = configuration.config[key]
    if isinstance(entry, Range):
        if own is not None and not (is_number(own) and entry.low <= own <= entry.high):
            raise InputError(f"{subject} from {entry.low:g} to {entry.high:g}, but its value is {own!r}.")
        return _Axis(key, own, bounded=_places_in(entry, own, _is_count(plan, configuration, name)))
    if choices is None and (isinstance(own, bool) or name == "decay"):
        choices = (False, True) if isinstance(own, bool) else _DECAYS
    if choices is not None:
        return _Axis(key, own, distinct([own, *choices]))
    if not (is_number(own) and own > 0):
        raise InputError(f"{subject}, but its value {own!r} is no positive number. List choices: ({name!r}, (a, b)).")
    return _Axis(key, own, whole=_is_count(plan, configuration, name))


def _places_in(bounds: Range, own: float | None, whole: bool) -> dict[int, Any]:
    """Evenly spread values from one bound to the other. The method's own is at place 0, or in the middle if None."""
    spread = (np.geomspace if bounds.log else np.linspace)(bounds.low, bounds.high, _PLACES_IN_A_RANGE)
    rounded = (round(value) if whole else float(f"{value:.4g}") for value in spread[1:-1])
    ends = (math.ceil(bounds.low), math.floor(bounds.high)) if whole else (float(bounds.low), float(bounds.high))
    others = sorted({*ends, *(value for value in rounded if bounds.low < value < bounds.high)} - {own})
    below = len(others) // 2 if own is None else bisect(others, own)
    return dict(enumerate([*others[:below], own, *others[below:]], -below))


def _is_count(plan: Plan, configuration: Configuration, name: str) -> bool:
    """Whether a setting takes whole numbers alone. Its annotation says so, and its value only if it has none."""
    if name in _UNLESS_DECLARED or not isinstance(configuration.config[f"algorithm.{name}"], int):
        return False
    parameter = (validation.parameters(type(plan.spec(configuration.key).method)) or {}).get(name)
    if kinds := {"int", "float"} & set(annotated_kinds(parameter) if parameter else ()):
        return kinds == {"int"}
    plan.notify_once(
        f"{configuration.algorithm}: {name} is searched in whole numbers, as its value is one. To search all numbers, "
        "annotate it as a float."
    )
    return True
