"""A sweep's numbers as pandas data frames."""

from collections.abc import Iterable, Iterator
from dataclasses import asdict, fields
from functools import cached_property
from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd

from slpmm.results.analysis import Analysis
from slpmm.results.boards import Board
from slpmm.results.generalisation import TEST
from slpmm.results.grid_search import is_number
from slpmm.results.overall import Standing
from slpmm.results.replicates import POINTS, Replicates, mean
from slpmm.results.run import MULTIPLIER, TRACE_COLUMNS, VALUES, Run
from slpmm.results.statistics import mean_interval
from slpmm.results.verdict import Verdict, difference

Row = dict[str, Any]

_ALL_PAIRS_UP_TO = 13
_FINALS = (*VALUES, "cputime", "epoch")
_STARTS = ("starts", "starts_agreeing")
_RUN_COLUMNS = ("problem", "algorithm", "seed", "status", *VALUES, "optimum", "cputime")


class Frames:
    """The tables. Each has a column for every swept key, named `KEY_setting` if a result has the key's name."""

    def __init__(self, analysis: Analysis) -> None:
        self._analysis, self._swept = analysis, analysis.sweep.swept
        self._identity_columns = ["problem", "algorithm", *self._swept]
        self._members = [(verdict, method) for verdict in analysis.verdicts for method in verdict.replicates]
        everyone = [method for verdict in (*analysis.verdicts, *analysis.trials) for method in verdict.replicates]
        # One type a column: Parquet cannot hold 0.1 and "all" side by side.
        self._types = {key: _column_type([method.settings.get(key) for method in everyone]) for key in self._swept}

    def identity(self, verdict: Verdict, replicates: Replicates) -> Row:
        """The columns that say which configuration a row belongs to."""
        settings = {key: replicates.settings.get(key) for key in self._swept}
        for key, value in settings.items():
            if self._types[key] == "string" and key in replicates.settings:
                settings[key] = "null" if value is None else str(value)
        return {"problem": verdict.instance.problem, "algorithm": replicates.configuration.algorithm} | settings

    def _frame(self, rows: Iterable[tuple[Verdict, Replicates, Row]]) -> pd.DataFrame:
        listed = list(rows)
        results = pd.DataFrame([row for _, _, row in listed])
        identities = [self.identity(verdict, method) for verdict, method, _ in listed]
        settings = pd.DataFrame(identities, columns=self._identity_columns).astype(self._types)
        clashing = {key: f"{key}_setting" for key in self._swept if key in results}
        return pd.concat([settings.rename(columns=clashing), results], axis=1)

    @cached_property
    def runs(self) -> pd.DataFrame:
        """A row a run. A run that is not ok has no final values."""
        rows = []
        for verdict, method in self._members:
            for seed, run in method.runs.items():
                row: Row = {"seed": seed, "status": run.status} | {name: run.final(name) for name in _FINALS}
                row |= {"optimum": verdict.optimal_value, "estimated": verdict.instance.estimated}
                row |= {"reason": run.reason, **run.metrics, "evaluations": run.evaluations, "engine": run.engine}
                row |= {name: run.final(name) for name in run.residuals}
                rows.append((verdict, method, row))
        frame = self._frame(rows)
        columns = [*_RUN_COLUMNS, *frame.columns.drop(list(_RUN_COLUMNS), errors="ignore")]
        return frame.reindex(columns=columns).astype({"optimum": float})

    def trace_chunks(self) -> Iterator[pd.DataFrame]:
        """The traces, a few hundred runs at a time, so that writing them needs little memory."""
        recorded = (name for _, method in self._members for run in method.runs.values() for name in run.columns)
        # These come last, so that the columns of earlier releases keep their positions.
        later_names = [name for name in dict.fromkeys([MULTIPLIER, *recorded]) if name not in TRACE_COLUMNS]
        for verdict, method in self._members:
            identity, seeds = self.identity(verdict, method), list(method.runs)
            for first in range(0, max(len(seeds), 1), 500):
                chosen = seeds[first : first + 500]
                runs = [method.runs[seed] for seed in chosen]
                columns = {"seed": np.repeat(np.array(chosen, np.int64), [len(run.trace) for run in runs])}
                columns |= _curves(runs, TRACE_COLUMNS)
                columns["iteration"] = columns["iteration"].astype(np.int64)
                first_columns = {name: identity[name] for name in ("problem", "algorithm")}
                yield pd.DataFrame(first_columns | columns | identity | _curves(runs, later_names)).astype(self._types)

    @cached_property
    def traces(self) -> pd.DataFrame:
        """A row a checkpoint."""
        return pd.concat(self.trace_chunks(), ignore_index=True)

    @cached_property
    def solutions(self) -> dict[str, pd.DataFrame]:
        """A row for each final point. There is a frame for each problem, or instance if their variables differ."""
        groups = self._analysis.by_problem("names").items()
        return {label: self._points(verdicts) for label, verdicts in groups if verdicts[0].instance.names}

    def _points(self, verdicts: list[Verdict]) -> pd.DataFrame:
        names = verdicts[0].instance.names
        rows = [
            ((verdict, method, {"seed": seed, "point": point}), x)
            for verdict in verdicts
            for method in verdict.replicates
            for seed, run in method.runs.items()
            for point, x in zip(POINTS, (run.x, run.x_avg), strict=True)
            if run.x.size  # a run that is not ok has no point, and nor has one from the leaderboard's archive
        ]
        keys = self._frame(row for row, _ in rows).reindex(columns=[*self._identity_columns, "seed", "point"])
        points = pd.DataFrame(np.reshape([x for _, x in rows], (-1, len(names))), columns=names)
        return pd.concat([keys, points], axis=1)

    @cached_property
    def summary(self) -> pd.DataFrame:
        """A row a configuration: counts by status, and means with 95% intervals over the runs that are ok."""
        rows = []
        for verdict, method in self._members:
            row: Row = {"runs": len(method.configuration.seeds)} | method.counts
            for name in _FINALS:
                centre, half = map(float, mean_interval(method.values(name)))
                row |= {name: centre, f"{name}_low": centre - half, f"{name}_high": centre + half}
            instance = verdict.instance
            row |= {"optimum": verdict.optimal_value, "optimum_cputime": instance.optimum.cputime}
            row |= {"estimated": instance.estimated}
            row |= {name: mean(method.values(name)) for run in method.ok[:1] for name in run.metrics}
            rows.append((verdict, method, row))
        return self._frame(rows)

    @cached_property
    def verdict(self) -> pd.DataFrame:
        """A row a configuration, best first within each problem: its error, its lag and what it used."""
        rows = []
        for verdict in self._analysis.verdicts:
            for rank, method in enumerate(verdict.ranked, 1):
                behind = verdict.behind.get(method)
                overspent = method.overspent and method in verdict.apart
                row: Row = {"rank": None if overspent else rank, "uses_exact": method.uses_exact, "point": method.point}
                row |= {"error": method.error, "gap": method.gap, "violation": method.violation}
                row |= {"runs": len(method.runs), "solved": method.solved, "tolerance": verdict.tolerance}
                row |= {"epochs_to_target": method.to_target("epoch"), "cputime_to_target": method.to_target("cputime")}
                row |= {"behind_low": behind and behind.low, "behind_high": behind and behind.high}
                row |= {"tied_with_best": method in verdict.tied, "reference": verdict.reference.value}
                row |= {"reference_kind": verdict.reference.kind}
                row |= dict(zip(("error_low", "error_high"), method.error_interval, strict=True))
                row |= {"epochs": method.epochs, "evaluations": method.evaluations, "cputime": method.cputime}
                row |= {"engine": " and ".join(sorted(method.engines))}
                row |= {"own_budget": method in verdict.apart and not overspent, "overspent": method.overspent}
                row |= {"runs_outside": method.runs_outside}
                rows.append((verdict, method, row))
        frame = self._frame(rows)
        return frame.astype({"rank": "Int64"}) if frame["rank"].hasnans else frame

    @cached_property
    def overall(self) -> pd.DataFrame:
        """A row a method, over all problems and best first. The leaderboard has such rows for each board."""
        if boards := self._analysis.boards:
            return pd.DataFrame(row for board in boards for row in _board_rows(board)).astype({"rank": "Int64"})
        rows = [asdict(standing) for standing in self._analysis.overall.standings]
        return pd.DataFrame(rows, columns=[field.name for field in fields(Standing)]).astype({"rank": "Int64"})

    @cached_property
    def by_family(self) -> pd.DataFrame:
        """As `overall`, for each family of the leaderboard's problems. Any other sweep has no rows."""
        parts = (part for board in self._analysis.boards for part in board.families.items())
        rows = [row | {"family": family} for family, board in parts for row in _board_rows(board)]
        return pd.DataFrame(rows).astype({"rank": "Int64"}) if rows else pd.DataFrame(columns=[*self.overall, "family"])

    @cached_property
    def differences(self) -> pd.DataFrame:
        """The difference in error of every pair, or with many methods of each from the best. Tests are unadjusted."""
        rows = []
        for verdict in self._analysis.verdicts:
            best, *rest = verdict.ranked
            few = len(verdict.ranked) <= _ALL_PAIRS_UP_TO
            for first, second in combinations(verdict.ranked, 2) if few else ((best, method) for method in rest):
                if lag := difference(first, second):
                    numbers = lag.mean, lag.low, lag.high, lag.clear, lag.p_value
                    rows.append((verdict.label, first.label, second.label, *numbers))
        columns = ["problem", "first", "second", "difference", "low", "high", "clear", "p_value"]
        return pd.DataFrame(rows, columns=columns)

    @cached_property
    def optima(self) -> pd.DataFrame:
        """A row an instance: the exact solver's value, its evidence and its time."""
        fields = ("value", "lower_bound", "gap", "residual", "violation", "multipliers", "cputime", "message")
        return pd.DataFrame(
            {"problem": verdict.instance.problem}
            | verdict.settings
            | {"status": verdict.optimum_status}
            | {name: getattr(verdict.instance.optimum, name) for name in (*fields, "caveat", "upper_bound", "stated")}
            | {name: count for name in _STARTS if (count := getattr(verdict.instance.optimum, name)) is not None}
            | {name: value for name, value in verdict.instance.optimum.metrics.items() if name.endswith(TEST)}
            for verdict in self._analysis.verdicts
        )

    @cached_property
    def tuning(self) -> pd.DataFrame:
        """A row for each configuration that was tried on the tuning seeds."""
        rows = []
        for search in self._analysis.searches:
            for trial in sorted(search.trials, key=search.position):
                row: Row = {"error": trial.error, "point": trial.point, "chosen": trial is search.best}
                row |= {"seeds": " ".join(map(str, trial.configuration.seeds))} | trial.counts
                rows.append((search.verdict, trial, row))
        return self._frame(rows)

    @cached_property
    def rates(self) -> pd.DataFrame:
        """A row for each K and statistic, with the slope that is fitted over all K."""
        return pd.DataFrame(
            {"problem": verdict.label, "quantity": rate.quantity, "statistic": rate.statistic}
            | {"iterations": int(horizon), "value": rate.values[k], "slope": rate.slope}
            | {"slope_low": rate.low, "slope_high": rate.high, "slope_last_decade": rate.last_decade}
            | {"mean_signed_gap": rates.signed_gap[k]}
            | {"theorem1_bound": None if rates.bound is None else rates.bound[k]}
            for verdict, rates in self._analysis.rates
            for rate in rates.rates
            for k, horizon in enumerate(rates.horizons)
        )


def _board_rows(board: Board) -> Iterator[Row]:
    for standing in board.overall.standings:
        row = asdict(standing) | {"regime": board.regime, "track": board.track, "convex": board.convex}
        for name, held_out in (("ratio", False), ("held_out_ratio", True)):
            ratio = board.ratio(standing.algorithm, board.leader, held_out=held_out)
            row |= {name: ratio.value, f"{name}_low": ratio.low, f"{name}_high": ratio.high}
        yield row | {"edition": board.edition, "relative_time": board.relative_time(standing.algorithm)}


def _curves(runs: list[Run], names: Iterable[str]) -> dict[str, Any]:
    """Each of these columns of the traces, with one run's below another's."""
    return {name: np.concatenate([np.empty(0), *(run.curve(name) for run in runs)]) for name in names}


def _column_type(values: list[Any]) -> str:
    given = [value for value in values if value is not None]
    if all(isinstance(value, bool) for value in given):
        return "boolean"
    if not all(map(is_number, given)):
        return "string"
    return "int64" if len(given) == len(values) and all(isinstance(value, int) for value in given) else "float64"
