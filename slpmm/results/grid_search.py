"""Choosing a method's settings, and its point, from its trial runs."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from slpmm.results.naming import labelled
from slpmm.results.replicates import Replicates
from slpmm.results.verdict import Verdict

SCALE = "algorithm.scale"


def is_number(value: Any) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool)


@dataclass(frozen=True, eq=False)
class GridSearch:
    """One method's trials on one instance, which differ in `keys` alone, and the best of them."""

    verdict: Verdict
    keys: list[str]
    trials: list[Replicates]
    choices: Sequence[str] = ()
    """The keys that have no values beyond those that could be tried."""

    @cached_property
    def grid(self) -> dict[str, list[Any]]:
        """The values tried for each key: numbers in rising order, and anything else in the order given."""
        grid = {}
        for key in self.keys:
            tried: list[Any] = [trial.settings.get(key) for trial in self.trials]
            values = list({repr(value): value for value in tried}.values())
            grid[key] = sorted(values) if all(map(is_number, values)) else values
        return grid

    def position(self, trial: Replicates) -> list[int]:
        return [values.index(trial.settings.get(key)) for key, values in self.grid.items()]

    @cached_property
    def ranked(self) -> list[Replicates]:
        """The trials, best first. Finalists, which ran on more seeds, lead unless one of their runs went wrong.

        A tie goes to the trial nearest the middle of the grid.
        """
        middle = (np.array([len(values) for values in self.grid.values()]) - 1) / 2

        def merit(trial: Replicates) -> tuple[int, float, float]:
            seeds = len(trial.configuration.seeds) if np.isfinite(trial.error) else 0
            return -seeds, trial.error, abs(self.position(trial) - middle).sum()

        return sorted(self.trials, key=merit)

    @property
    def best(self) -> Replicates:
        return self.ranked[0]

    @property
    def chosen(self) -> dict[str, Any]:
        return {key: self.best.settings.get(key) for key in self.keys}

    @property
    def point(self) -> str:
        """The best trial's point, `last` or `averaged`. It is empty if no trial ended well on every seed."""
        return self.best.point if np.isfinite(self.best.error) else ""

    @property
    def edges(self) -> list[str]:
        """The keys whose chosen value is the least or the greatest of several numbers."""
        return [
            key
            for key, values in self.grid.items()
            if key not in self.choices
            if len(values) > 1 and all(map(is_number, values)) and self.chosen[key] in (values[0], values[-1])
        ]

    def along(self, key: str) -> list[Replicates]:
        """For each value of one key, the best trial with that value."""
        return [
            min((trial for trial in self.trials if trial.settings.get(key) == value), key=lambda trial: trial.error)
            for value in self.grid[key]
        ]

    @property
    def label(self) -> str:
        others = {key: value for key, value in self.best.variant.items() if key not in self.keys}
        return labelled(self.best.name, others)


def grid_searches(verdict: Verdict, keys: Sequence[str], choices: Sequence[str] = ()) -> list[GridSearch]:
    """A search for each method that has one of these keys, and for each value of its other swept settings."""
    groups = defaultdict(list)
    for trial in verdict.replicates:
        if any(key in trial.settings for key in keys):
            others = [item for item in trial.variant.items() if item[0] not in keys]
            groups[trial.configuration.algorithm, repr(others)].append(trial)
    return [
        GridSearch(verdict, [key for key in keys if any(key in trial.settings for trial in trials)], trials, choices)
        for trials in groups.values()
    ]
