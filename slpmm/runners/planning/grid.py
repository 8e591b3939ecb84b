"""What a sweep asks for. A setting comes from the last of these that gives it: the method's config,
the problem's presets, the experiment, the command line.
"""

import math
from collections.abc import Iterator, Sequence
from copy import deepcopy
from dataclasses import dataclass, field
from itertools import product
from typing import Any, NamedTuple

from slpmm.base import validation
from slpmm.base.errors import InputError, unknown
from slpmm.results.budget import BUDGET_KEYS
from slpmm.results.options import OPTIONS, Options
from slpmm.runners.planning.configs import Configs, resolve
from slpmm.runners.planning.targets import GIVEN, RESERVED, Config, target_of
from slpmm.runners.spec import OracleRules

MAX_RUNS = 1_000_000

Values = dict[str, list[Any]]


class Combination(NamedTuple):
    """One point of a grid, seeds aside. Its problem and its method are not built yet."""

    problem: str
    algorithm: str
    problem_config: Config
    algorithm_config: Config
    options: Options
    uses_presets: bool
    """Whether the problem's presets chose any of it."""
    rules: OracleRules = OracleRules()


@dataclass
class Grid:
    """Problems and methods by name, each with its config, and the values that each other key takes."""

    problems: dict[str, Config]
    algorithms: dict[str, Config]
    values: Values
    data: Config = field(default_factory=dict)
    """The settings that point the problems at a user's file."""
    renamed: dict[str, str] = field(default_factory=dict)
    """The methods that a user has named from Python, each with its config's name, or "" if it is an object."""
    same_iterations: bool = False
    """If so, a problem's presets do not give some methods fewer steps than others."""
    experiment: str = ""
    figure: str = ""
    notices: list[str] = field(default_factory=list)
    skips_refusals: bool = False
    """If so, a method is left out where it cannot run. A `glob()` must not start to fail when a method is added."""
    taken_looks: list[Config] = field(default_factory=list)
    """The labels and styles of other methods, beside which these will be shown."""

    def __post_init__(self) -> None:
        self._budget = {key: self.values[key] for key in BUDGET_KEYS if key in self.values}
        if len(self._budget) > 1:
            first, second, *_ = self._budget
            raise InputError(f"Give {first} or {second}, not both: each of them sets how long a run is.")
        refuse_above_limit(self.size)
        self._defaults = Configs.defaults()
        seeds = self.values.get("seed", [self._defaults["seed"]])
        self.seeds = list(dict.fromkeys(validation.whole("seed", seed, 0) for seed in seeds))
        self.swept = [key for key, values in self.values.items() if len(values) > 1 and key != "seed"]
        self._owners = {key: self._owners_of(key) for key in self.values if "." in key}

    @property
    def size(self) -> int:
        return len(self.problems) * len(self.algorithms) * math.prod(map(len, self.values.values()))

    def combinations(self) -> Iterator[Combination]:
        """Every problem with every method, for every value of every key, as Hydra would compose them."""
        other_options = {
            key: self.values.get(key, [option.default]) for key, option in OPTIONS.items() if key not in BUDGET_KEYS
        }
        for problem, base in self.problems.items():
            presets = base.get("presets") or {}
            settings = {key: value for key, value in base.items() if key != "presets"}
            for problem_config, algorithm in product(self._variants("problem", problem, settings), self.algorithms):
                preset, budget, uses_presets = self._preset(presets, algorithm)
                options = budget | other_options
                variants = self._variants("algorithm", algorithm, self.algorithms[algorithm] | preset)
                for variant, *values in product(variants, *options.values()):
                    config = {"problem": problem_config, "algorithm": variant} | dict(zip(options, values, strict=True))
                    if GIVEN not in problem_config:  # from Python, nothing is interpolated
                        config = resolve(config)
                    checked = Options(**{key: OPTIONS[key].check(key, config[key]) for key in options})
                    with_data = config["problem"] | self.data
                    yield Combination(problem, algorithm, with_data, config["algorithm"], checked, uses_presets)

    def _preset(self, presets: Config, algorithm: str) -> tuple[Config, Values, bool]:
        """The method's settings in a problem's presets, the method's budget, and whether a preset takes effect."""
        is_object = GIVEN in self.algorithms[algorithm]
        preset = {} if is_object else dict(presets.get(self.renamed.get(algorithm, algorithm)) or {})
        preset_steps = preset.pop("iterations", None)
        if self._budget or self.same_iterations:
            preset_steps = None
        steps = presets.get("iterations", self._defaults["iterations"]) if preset_steps is None else preset_steps
        takes_effect = preset_steps is not None or any(f"algorithm.{key}" not in self.values for key in preset)
        return preset, self._budget or {"iterations": [steps]}, takes_effect

    def _owners_of(self, key: str) -> list[str]:
        """The problems or methods that have this setting. A key that none has is a mistake."""
        group = key.partition(".")[0]
        members = self.problems if group == "problem" else self.algorithms
        owners = [name for name, config in members.items() if has_setting(key, name, config)]
        if not owners:
            known = (validation.parameters(target_of(group, name, config)) for name, config in members.items())
            raise unknown("key", key, {f"{group}.{setting}" for settings in known for setting in settings or ()})
        return owners

    def partial_keys(self) -> dict[str, str]:
        """A notice for each key that only some problems or methods have."""
        notices = {}
        for key, owners in self._owners.items():
            members = self.problems if key.startswith("problem.") else self.algorithms
            if others := [name for name in members if name not in owners]:
                notices[key] = f"{key} is not a setting of {', '.join(others)}; it applies to {', '.join(owners)}."
        return notices

    def _variants(self, group: str, name: str, base: Config) -> Iterator[Config]:
        keys = [key for key, owners in self._owners.items() if key.startswith(f"{group}.") and name in owners]
        for combination in product(*(self.values[key] for key in keys)):
            config = dict(base) if GIVEN in base else deepcopy(base)
            for key, value in zip(keys, combination, strict=True):
                *parents, leaf = key.split(".")[1:]
                section = config
                for parent in parents:
                    section = section.setdefault(parent, {})
                    if not isinstance(section, dict):
                        raise InputError(f"{key}: {parent} is a single value, with no keys inside it.")
                section[leaf] = value
            yield config


def has_setting(key: str, name: str, config: Config) -> bool:
    group, setting, *_ = key.split(".")
    known = validation.parameters(target_of(group, name, config))
    return setting not in RESERVED and (known is None or setting in known)


def refuse_above_limit(runs: float) -> None:
    if runs > MAX_RUNS:
        raise InputError(f"The grid has {runs:,.0f} runs, and the limit is {MAX_RUNS:,}. Split it into several sweeps.")


def distinct(values: Sequence[Any]) -> list[Any]:
    return list({value if type(value) in (int, float) else repr(value): value for value in values}.values())
