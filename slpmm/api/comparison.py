"""A sweep, as the Python interface gives it."""

from collections.abc import Sequence
from functools import cached_property, partial
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from slpmm import outputs
from slpmm.api.solution import Solution, predictor, solution_of
from slpmm.base.errors import InputError, unknown
from slpmm.contest.entries import save as save_entries
from slpmm.contest.entry_file import Entry
from slpmm.plots.text.progress import notify
from slpmm.plots.text.verdict_views import as_html, as_text
from slpmm.problems.problem import Problem
from slpmm.problems.rows import prediction
from slpmm.repeat.capture import Origin, with_saving
from slpmm.results.analysis import Analysis
from slpmm.results.frames import Frames
from slpmm.results.sweep import Configuration, varying

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Comparison:
    """The results of `compare`, `tune`, `leaderboard` or `load`. Print it for the verdict.

    Its tables are DataFrames, and are those that `slpmm run` writes under the same names.

    Example:
        >>> result = slpmm.compare("digits", ["ynw", "csa"], seeds=2, epochs=1, engine="python")
        >>> len(result.runs), result.verdict["rank"].tolist()
        (4, [1, 2])
    """

    def __init__(
        self,
        analysis: Analysis,
        problems: Sequence[Problem] = (),
        origin: Origin | None = None,
        entries: Sequence[Entry] = (),
    ) -> None:
        self._frames = Frames(analysis)
        self._analysis, self._origin, self._entries = analysis, origin, entries
        self._predictors = [predictor(problem) for problem in problems] or [
            partial(prediction.predict, instance.recipe) for instance in analysis.sweep.instances
        ]
        self._module_makers = dict(enumerate(problem.module_maker() for problem in problems))

    @cached_property
    def runs(self) -> pd.DataFrame:
        """A row for each run, with its status and its final values."""
        return self._frames.runs

    @cached_property
    def summary(self) -> pd.DataFrame:
        """A row for each method and problem, with means over seeds and their 95% intervals."""
        return self._frames.summary

    @cached_property
    def verdict(self) -> pd.DataFrame:
        """The methods on each problem, best first, with their errors and whether they tie with the best."""
        return self._frames.verdict

    @cached_property
    def optima(self) -> pd.DataFrame:
        """A row for each problem, with the exact solver's value and its evidence."""
        return self._frames.optima

    @property
    def traces(self) -> pd.DataFrame:
        """A row for each checkpoint of each run."""
        return self._frames.traces

    @property
    def overall(self) -> pd.DataFrame:
        """A row for each method, best first: the geometric mean of its errors over all problems, and its rank."""
        return self._frames.overall

    @property
    def by_family(self) -> pd.DataFrame:
        """The leaderboard's `overall` within each family of problems, with a column `family`. Otherwise it is empty."""
        return self._frames.by_family

    @property
    def differences(self) -> pd.DataFrame:
        """A row for each pair of methods on each problem, with the difference of their errors and its interval."""
        return self._frames.differences

    @property
    def tuning(self) -> pd.DataFrame:
        """A row for each setting that `tune` tried, with its error and whether it was chosen."""
        return self._frames.tuning

    @property
    def solutions(self) -> dict[str, pd.DataFrame]:
        """For each problem, the last and the averaged point of every run, under the names of the variables."""
        return self._frames.solutions

    def solution(self, algorithm: str | None = None, *, problem: str | None = None, **which: Any) -> Solution:
        """Pick one run. Name as much as tells it from the others.

        Args:
            algorithm: The method's name.
            problem: The problem's name.
            **which: The seed, as in `seed=0`, and any swept setting, as in `scale=10`.

        Returns:
            The run, as `solve` gives it.
        """
        sweep = self._analysis.sweep
        found: list[tuple[dict[str, Any], Configuration]] = []
        for configuration in sweep.configurations:
            instance = sweep.instances[configuration.instance]
            names = {"problem": instance.problem, "algorithm": configuration.algorithm}
            settings = {key: (instance.settings | configuration.config).get(key) for key in sweep.swept}
            stored = (seed for seed in configuration.seeds if (configuration.key, seed) in self._analysis.runs)
            found += [(names | settings | {"seed": seed}, configuration) for seed in stored]
        known = ["problem", "algorithm", "seed", *sweep.swept]
        named = {key: value for key, value in (("problem", problem), ("algorithm", algorithm)) if value is not None}
        for name, value in (named | which).items():
            key = next((key for key in known if name in (key, key.partition(".")[2])), None)
            if key is None:
                raise unknown("swept setting", name, known)
            if value not in (values := [labels[key] for labels, _ in found]):
                raise InputError(f"No run has {name}={value}. There are: {', '.join(dict.fromkeys(map(str, values)))}.")
            found = [(labels, configuration) for labels, configuration in found if labels[key] == value]
        if len(found) > 1:
            keys = (key.partition(".")[2] or key for key in varying([labels for labels, _ in found]))
            raise InputError(f"{len(found)} runs fit. Choose one by {', '.join(keys)}.")
        ((labels, configuration),) = found
        instance, run = sweep.instances[configuration.instance], self._analysis.runs[configuration.key, labels["seed"]]
        predict = self._predictors[configuration.instance]
        return solution_of(
            run,
            len(instance.names),
            instance.constraint_scale,
            instance.estimated,
            predict,
            self._module_makers.get(configuration.instance),
        )

    def plot(
        self,
        name: str | None = None,
        *,
        panel: str | int | None = None,
        point: str | None = None,
        width: float | None = None,
        ax: Any = None,
        legend: bool | None = None,
        title: bool | str | None = None,
    ) -> "Figure":
        """Draw one of the figures that `save` writes, or the overview.

        Args:
            name: The name of its file in `figures/`, such as a problem's name or "profiles". By default it is the
                first problem's figure. "overview" has a panel for each problem, with the error that is ranked.
            panel: One panel alone, by its name, its letter or its position. A problem's figure and the overview can
                also show "error", "multiplier", a name that a method logs, and with held-out rows "objective_test"
                and "constraint_test".
            point: "last" or "averaged", to show only that point of each method.
            width: The figure's width in inches. A journal's column is about 3.4.
            ax: Your own matplotlib axes to draw into, one for each panel.
            legend: Whether to add a legend. By default a new figure has one, and your own axes get none.
            title: True for the full title with its notes, False for none, or your own text. By default a new figure
                has the full title, and your own axes get a short one unless they have a title already.

        Returns:
            The matplotlib figure.
        """
        from slpmm.plots.figures.selection import draw

        return draw(self._analysis, name, panel=panel, point=point, width=width, ax=ax, legend=legend, title=title)

    def save(self, folder: str | PathLike[str], *, width: float | None = None) -> None:
        """Write all that `slpmm run --out` does: the runs, the tables, the figures, `report.html` and `repeat/`.

        Results from `load` get no `repeat/`, since their code is not at hand. The methods that `leaderboard`
        has run also get their files in `entries/`.

        Args:
            folder: Where to write. It is made if it does not exist.
            width: The figures' width in inches.
        """
        path = Path(folder).expanduser()
        outputs.check_width(width)
        store = outputs.store_in(path, notify)
        save_entries(self._entries, path)
        outputs.store_runs(self._analysis, store)
        outputs.write(self._analysis, path, store, width, origin=self._origin and with_saving(self._origin))

    def __repr__(self) -> str:
        return as_text(self._analysis)

    def _repr_html_(self) -> str:
        return as_html(self._analysis)
