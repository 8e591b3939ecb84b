"""From the command line's `key=value` words, and the experiment that they name, to a grid."""

import math
from collections.abc import Iterable, Sequence
from typing import Any

from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.core.override_parser.types import Glob, Override, QuotedString, RangeSweep
from hydra.errors import HydraException

from slpmm.base import validation
from slpmm.base.errors import InputError, unknown
from slpmm.results.budget import BUDGET_KEYS
from slpmm.results.options import OPTIONS
from slpmm.runners.planning.configs import Configs
from slpmm.runners.planning.grid import Grid, Values, distinct, has_setting, refuse_above_limit
from slpmm.runners.planning.targets import Config

FIGURES = ("", "epochs_and_cputime", "cputime", "rates", "noise")
GROUPS = ("problem", "algorithm")
KEYS = ("experiment", *GROUPS, "seed", *OPTIONS)


class Matches(list[Any]):
    """The values that a `glob()` matched, which the user did not name one by one."""


def parse(words: Iterable[str], names: dict[str, list[str]]) -> dict[str, list[Any]]:
    """Each key with its distinct values; a later word replaces an earlier one. `names` has each group's options."""
    parser = OverridesParser.create()
    parsed: dict[str, list[Any]] = {}
    for word in words:
        try:
            (override,) = parser.parse_overrides([word])
        except HydraException as error:
            cause = str(error).splitlines()[0]
            raise InputError(f"'{word}' is not an override such as key=value or key=1,2,3 ({cause}).") from error
        key = override.key_or_group
        if override.is_delete() or override.is_interval_sweep() or override.package:
            raise InputError(f"'{word}': an override gives a value, a list of values, or a range().")
        group, dot, _ = key.partition(".")
        known = GROUPS if dot else KEYS
        if group not in known:
            setting = key.rpartition(".")[2]
            raise InputError(
                f"{unknown('key', group, known)} A setting is written algorithm.{setting} or problem.{setting}."
            )
        values = distinct(_values(word, override, names.get(key, [])))
        parsed[key] = Matches(values) if isinstance(override.value(), Glob) else values
        if not parsed[key]:
            raise InputError(f"'{word}' gives no value.")
    return parsed


def _values(word: str, override: Override, options: list[str]) -> list[Any]:
    value = override.value()
    if isinstance(value, Glob):
        return value.filter(options)
    if isinstance(value, RangeSweep):
        length = (value.stop - value.start) / value.step if value.step else math.nan  # type: ignore[operator]
        if math.isnan(length):
            raise InputError(f"'{word}': a range needs finite ends and a step that is not 0.")
        refuse_above_limit(length)
    return [_plain(item) for item in override.sweep_iterator()] if override.is_sweep_override() else [_plain(value)]


def _plain(value: Any) -> Any:
    if isinstance(value, list):
        return [_plain(item) for item in value]
    if isinstance(value, dict):
        return {_plain(key): _plain(item) for key, item in value.items()}
    return value.text if isinstance(value, QuotedString) else value


def read_grid(words: Sequence[str], configs: Configs | None = None, data: Config | None = None) -> Grid:
    """The grid of these overrides."""
    configs = configs or Configs()
    return compose_grid(parse(words, configs.names), configs, data)


def compose_grid(given: Values, configs: Configs, data: Config | None = None, *, tuning: bool = False) -> Grid:
    """The grid of these parsed overrides, on top of the experiment that they name."""
    if not given.keys() & {"experiment", *GROUPS}:
        given = given | {"experiment": ["demo"]}
    experiment, figure, inherited = _experiment(given, configs)
    values = inherited | given
    if tuning:
        values.setdefault("seed", list(range(10)))
    members = {group: _members(group, values, configs) for group in GROUPS}
    # Where the command line replaces an experiment's problems or methods, their settings may be left with no use.
    unused = [
        key
        for key in inherited.keys() - given.keys()
        if "." in key and not _applies(key, values, configs) and _applies(key, inherited, configs)
    ]
    settings = {key: choices for key, choices in values.items() if key not in ("experiment", *GROUPS, *unused)}
    grid = Grid(members["problem"], members["algorithm"], settings, data or {}, {}, tuning, experiment, figure)
    grid.skips_refusals = isinstance(values.get("algorithm"), Matches)
    grid.notices += [
        f"Your {group}/{name}.yaml is used in place of the built-in {name}."
        for group, names in (members | {"experiment": [experiment]}).items()
        for name in sorted(configs.replaced[group].intersection(names))
    ]
    grid.notices += [notice for key, notice in grid.partial_keys().items() if key in given]
    return grid


def problems_named(given: Values, configs: Configs) -> list[Any]:
    """The problems that the overrides name, or else those of their experiment."""
    return (_experiment(given, configs)[2] | given).get("problem", [])


def _members(group: str, values: Values, configs: Configs) -> dict[str, Config]:
    return {str(name): configs.option(group, str(name)) for name in values.get(group, configs.defaults()[group])}


def _applies(key: str, values: Values, configs: Configs) -> bool:
    return any(has_setting(key, *member) for member in _members(key.partition(".")[0], values, configs).items())


def _experiment(given: Values, configs: Configs) -> tuple[str, str, Values]:
    """The name, the figure and the values of the experiment that is named, if one is."""
    if "experiment" not in given:
        return "", "", {}
    if len(given["experiment"]) > 1:
        raise InputError("One command runs one experiment.")
    name = str(given["experiment"][0])
    experiment = configs.option("experiment", name)
    for key in experiment.keys() - {"overrides", "figure"}:
        raise unknown(f"key in experiment/{name}.yaml", key, ("overrides", "figure"))
    values = parse(map(str, experiment.get("overrides") or []), configs.names)
    if given.keys() & BUDGET_KEYS:
        values = {key: choices for key, choices in values.items() if key not in BUDGET_KEYS}
    return name, validation.one_of("figure", experiment.get("figure", ""), FIGURES), values
