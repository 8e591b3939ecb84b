"""The two stages of tuning: trials of each method on seeds of their own, then the best trial on the reported seeds."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from itertools import count, islice

from slpmm.base import validation
from slpmm.base.errors import InputError
from slpmm.results.analysis import Analysis
from slpmm.results.grid_search import SCALE
from slpmm.results.options import OPTIONS
from slpmm.results.sweep import FIRST_TUNING_SEED, Configuration
from slpmm.runners.planning.grid import Grid, refuse_above_limit
from slpmm.runners.planning.plan import Plan

FINAL_SEEDS = 5


@dataclass(frozen=True)
class Tuning:
    trials: list[Configuration]
    """The first trials to run."""
    keys: list[str]
    """The keys that it chooses."""
    further: Callable[[Analysis], list[Configuration]] = field(default=lambda _: [])
    """The trials to run next, given the results so far. There are none once it has finished."""
    choices: list[str] = field(default_factory=list)
    """The keys for which the methods list all the values that make sense."""
    finalists: int = 0
    """How many of each method's best trials run on more seeds before one is chosen."""


def full_key(key: str) -> str:
    """`margin` stands for `algorithm.margin`."""
    return key if "." in key or key in ("seed", *OPTIONS) else f"algorithm.{key}"


def keys_to_tune(grid: Grid, over: Sequence[str]) -> list[str]:
    keys = list(dict.fromkeys([SCALE, *map(full_key, over)]))
    for key in keys[1:]:
        if not key.startswith("algorithm.") and not (key in OPTIONS and OPTIONS[key].tunable):
            raise InputError(
                f"{key} cannot be tuned: it is part of the task that all methods share. "
                "Tune a method's setting, such as algorithm.margin, or variance_reduction."
            )
        if key not in grid.swept:
            raise InputError(f"To tune {key}, give it at least two values, as in {key}=0.1,1,10.")
    return keys


def checked_decades(decades: float) -> float:
    if validation.positive("decades", decades) > 100:
        raise InputError(f"decades must be at most 100, not {decades:g}.")
    return float(decades)


def tuning_seeds(plan: Plan, seeds: int) -> list[int]:
    reported = set(plan.grid.seeds)
    return list(islice((seed for seed in count(FIRST_TUNING_SEED) if seed not in reported), seeds))


def plan_grid(plan: Plan, keys: list[str], points: int, decades: float, seeds: int) -> Tuning:
    """Every method that has a `scale` gets `points` values of it, evenly spaced on a log axis, `decades` to each side
    of its own; a grid that sweeps the scale gives them itself. The other keys have the grid's values.
    """
    points, decades = validation.whole("points", points, 3), checked_decades(decades)
    seeds = validation.whole("tuning seeds", seeds)
    refuse_above_limit(len(plan.configurations) * points * seeds)
    factors = [10 ** (decades * (2 * k / (points - 1) - 1)) for k in range(points)]

    trials, trial_seeds = {}, tuning_seeds(plan, seeds)
    for configuration in plan.configurations:
        if not _is_tuned(configuration, keys):
            continue
        scale = configuration.config.get(SCALE)
        variants: list[dict[str, float]] = [{}]
        if isinstance(scale, int | float) and SCALE not in plan.grid.swept:
            variants = [{"scale": scale if factor == 1 else float(f"{scale * factor:.3g}")} for factor in factors]
        for settings in variants:
            trial = plan.trial(configuration, trial_seeds, settings)
            trials[trial.key] = trial
    return Tuning(list(trials.values()), keys)


def _is_tuned(configuration: Configuration, keys: list[str]) -> bool:
    config = configuration.config
    if isinstance(config.get(SCALE), int | float):
        return True
    # No option changes the run of a method that has its own budget.
    return any(key in config and not (key in OPTIONS and configuration.own_budget) for key in keys[1:])


def final_round(plan: Plan, tried: Analysis, finalists: int) -> list[Configuration]:
    """Each method's best trials, on seeds that they have not met. On few seeds, the very best is often just lucky."""
    chosen = [trial.configuration for search in tried.searches for trial in search.ranked[:finalists]]
    return [replace(trial, seeds=tuning_seeds(plan, len(trial.seeds) + FINAL_SEEDS)[-FINAL_SEEDS:]) for trial in chosen]


def best_trials(plan: Plan, tried: Analysis) -> list[Configuration]:
    """The configurations to report: each method's best trial, and the methods with nothing to tune as they are."""
    records = dict.fromkeys(configuration.config["record"] for configuration in plan.configurations)
    best = [
        replace(plan.reported(search.best.configuration, record), point=search.point)
        for search in tried.searches
        for record in records
    ]
    tuned = {(trial.instance, trial.algorithm) for trial in tried.sweep.trials}
    return best + [entry for entry in plan.configurations if (entry.instance, entry.algorithm) not in tuned]
