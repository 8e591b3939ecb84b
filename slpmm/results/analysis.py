"""A sweep with its runs, and what is worked out from them once for all tables and figures."""

from dataclasses import dataclass, replace
from functools import cached_property

from slpmm.results.boards import Board, boards
from slpmm.results.grid_search import GridSearch, grid_searches
from slpmm.results.overall import Overall
from slpmm.results.rates import Rates, measure_rates
from slpmm.results.replicates import Replicates
from slpmm.results.run import Run
from slpmm.results.store import Runs
from slpmm.results.sweep import Configuration, Sweep
from slpmm.results.verdict import Verdict, judge


@dataclass(frozen=True)
class Analysis:
    sweep: Sweep
    runs: Runs

    def at(self, point: str) -> "Analysis":
        """The same runs, all judged at this point."""

        def fixed(configurations: list[Configuration]) -> list[Configuration]:
            return [replace(configuration, point=point) for configuration in configurations]

        sweep = replace(self.sweep, configurations=fixed(self.sweep.configurations), trials=fixed(self.sweep.trials))
        return Analysis(sweep, self.runs)

    @cached_property
    def verdicts(self) -> list[Verdict]:
        return judge(self.sweep, self.sweep.configurations, self.runs)

    @cached_property
    def overall(self) -> Overall:
        return Overall(self.verdicts)

    @cached_property
    def boards(self) -> list[Board]:
        """The standings of the leaderboard. Any other sweep has none."""
        return boards(self.verdicts) if self.sweep.is_leaderboard else []

    def by_problem(self, field: str) -> dict[str, list[Verdict]]:
        """The verdicts grouped by problem. A problem whose instances differ in this field gets a group an instance."""
        groups: dict[str, list[Verdict]] = {}
        for problem in dict.fromkeys(verdict.instance.problem for verdict in self.verdicts):
            verdicts = [verdict for verdict in self.verdicts if verdict.instance.problem == problem]
            values = [getattr(verdict.instance, field) for verdict in verdicts]
            alike = all(value == values[0] for value in values)
            groups |= {problem: verdicts} if alike else {verdict.label: [verdict] for verdict in verdicts}
        return groups

    @cached_property
    def trials(self) -> list[Verdict]:
        return judge(self.sweep, self.sweep.trials, self.runs)

    @cached_property
    def searches(self) -> list[GridSearch]:
        keys, choices = self.sweep.tuned, self.sweep.choices
        return [search for verdict in self.trials for search in grid_searches(verdict, keys, choices)]

    @cached_property
    def rates(self) -> list[tuple[Verdict, Rates]]:
        measured = [(verdict, measure_rates(verdict)) for verdict in self.verdicts if self.sweep.figure == "rates"]
        return [(verdict, rates) for verdict, rates in measured if rates is not None]

    @cached_property
    def troubles(self) -> list[tuple[Verdict, Replicates, int, Run]]:
        """Every run that is not ok, with its seed. A tuning trial that diverges is a result of tuning, and left out."""
        return [
            (verdict, method, seed, run)
            for verdicts, statuses in ((self.verdicts, ("diverged", "failed")), (self.trials, ("failed",)))
            for verdict in verdicts
            for method in verdict.replicates
            for seed, run in method.runs.items()
            if run.status in statuses
        ]
