"""The ranking of the methods on one instance. `docs/results.md` gives the definitions."""

from collections import defaultdict
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from slpmm.results.budgets import unranked
from slpmm.results.naming import labelled
from slpmm.results.reference import Reference, find_reference, lowered_optimum, withdrawn_optimum
from slpmm.results.replicates import EVALUATED, Replicates
from slpmm.results.run import Run
from slpmm.results.statistics import Difference, compare_errors, levels
from slpmm.results.store import Runs
from slpmm.results.sweep import Configuration, Instance, Sweep, varying


def difference(first: Replicates, second: Replicates) -> Difference | None:
    """The first's error less the second's. None if they share no seed, or one has a run that is not ok."""
    _, in_first, in_second = np.intersect1d(list(first.runs), list(second.runs), return_indices=True)
    if in_first.size == 0 or not np.isfinite([first.error, second.error]).all():
        return None
    return compare_errors(first.contending_errors[:, in_first], second.contending_errors[:, in_second])


@dataclass(frozen=True, eq=False)
class Verdict:
    """An instance with the configurations that compete on it."""

    instance: Instance
    settings: dict[str, Any]
    """The value of each swept key that belongs to the problem."""
    reference: Reference
    tolerance: float
    replicates: list[Replicates]
    """In the grid's order."""
    tuned: bool
    """Whether tuning chose the settings, on other seeds."""
    withdrawn: bool = False
    """Whether a run disproved the optimum or its bound. The instance's `optimum` then says so, and has no value."""

    @property
    def optimum_status(self) -> str:
        return "withdrawn" if self.withdrawn else self.instance.optimum.status

    @property
    def optimal_value(self) -> float | None:
        """The optimum's value, unless it is only a local one."""
        return self.instance.optimum.value if self.reference.is_optimum else None

    @property
    def label(self) -> str:
        return labelled(self.instance.problem, self.settings)

    @property
    def axis(self) -> str:
        """What errors are drawn against. On the leaderboard it is the budget's unit."""
        return EVALUATED if self.instance.place else "epoch"

    @cached_property
    def apart(self) -> list[Replicates]:
        """The methods that are shown and not ranked, best first. They had a larger budget, or took one."""
        return sorted(unranked(self.replicates), key=lambda method: method.error)

    @cached_property
    def rivals(self) -> list[Replicates]:
        """The methods that are ranked, best first."""
        rivals = [method for method in self.replicates if method not in self.apart]
        return sorted(rivals, key=lambda method: method.error)

    @property
    def ranked(self) -> list[Replicates]:
        return self.rivals + self.apart

    @property
    def best(self) -> Replicates:
        return self.rivals[0]

    @cached_property
    def behind(self) -> dict[Replicates, Difference]:
        """Each method's difference from the best, where there is one. The rivals' tests allow for their number."""
        lags = {method: lag for method in self.ranked[1:] if (lag := difference(method, self.best))}
        tested = [method for method in self.rivals if method in lags and not np.isnan(lags[method].p_value)]
        adjusted = zip(tested, levels([lags[method].p_value for method in tested]), strict=True)
        return lags | {method: replace(lags[method], level=level) for method, level in adjusted}

    @cached_property
    def tied(self) -> list[Replicates]:
        return [method for method in self.rivals if method in self.behind and not self.behind[method].clear]

    @property
    def winners(self) -> list[Replicates]:
        """The best and those tied with it; none if every rival has a run that is not ok."""
        return [self.best, *self.tied] if np.isfinite(self.best.error) else []

    @cached_property
    def methods(self) -> dict[str, list[Replicates]]:
        """Each method's configurations, in the grid's order."""
        by_name = defaultdict(list)
        for method in self.replicates:
            by_name[method.configuration.algorithm].append(method)
        return dict(by_name)

    @cached_property
    def leaders(self) -> list[Replicates]:
        """Each method's best setting."""
        return [min(group, key=lambda method: (method in self.apart, method.error)) for group in self.methods.values()]


def judge(sweep: Sweep, configurations: list[Configuration], runs: Runs) -> list[Verdict]:
    """A verdict for each instance that these configurations run on."""
    members = defaultdict(list)
    for configuration in configurations:
        members[configuration.instance].append(configuration)
    return [_verdict(sweep, sweep.instances[position], group, runs) for position, group in sorted(members.items())]


def _verdict(sweep: Sweep, instance: Instance, configurations: list[Configuration], runs: Runs) -> Verdict:
    def swept(config: dict[str, Any]) -> dict[str, Any]:
        return {key: config[key] for key in sweep.swept if key in config}

    def runs_of(configuration: Configuration) -> dict[int, Run]:
        return {seed: run for seed in configuration.seeds if (run := runs.get((configuration.key, seed)))}

    tolerance = sweep.tolerance
    # A trial can end below an optimum too. A reported run never bears on the trials, which were judged before it.
    trials = [trial for trial in sweep.trials if trial.instance == configurations[0].instance]
    withdrawn = False
    if instance.optimum.status == "local":
        instance = replace(instance, optimum=lowered_optimum(instance, [*configurations, *trials], runs, tolerance))
    elif remains := withdrawn_optimum(instance, [*configurations, *trials], runs, tolerance):
        instance, withdrawn = replace(instance, optimum=remains), True
    all_runs = (run for configuration in configurations for run in runs_of(configuration).values())
    reference = find_reference(instance, all_runs, tolerance, withdrawn)
    differing = {
        name: varying([configuration.config for configuration in configurations if configuration.algorithm == name])
        for name in {configuration.algorithm for configuration in configurations}
    }
    replicates = []
    for configuration in configurations:
        settings = swept(instance.settings | configuration.config)
        variant = {key: value for key, value in settings.items() if key in differing[configuration.algorithm]}
        replicates.append(Replicates(configuration, runs_of(configuration), settings, variant, reference, tolerance))
    return Verdict(instance, swept(instance.settings), reference, tolerance, replicates, bool(trials), withdrawn)
