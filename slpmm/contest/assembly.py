"""Joining results from several regimes and tracks, and from the archive, into one sweep."""

from collections.abc import Sequence
from dataclasses import replace

from slpmm.contest.rules import PASSES, Edition
from slpmm.results.analysis import Analysis
from slpmm.results.boards import TUNED
from slpmm.results.sweep import Configuration, Instance, Sweep


def assemble(
    parts: Sequence[Analysis],
    edition: Edition,
    *,
    command: str,
    missing: dict[str, str] | None = None,
    differing: Sequence[str] = (),
) -> Analysis:
    """One sweep of these. Of the instances with one problem, regime and track, the first stands for all."""
    sweeps, problems = [part.sweep for part in parts], {name: k for k, name in enumerate(edition.tasks)}

    def order_of(instance: Instance) -> tuple[int, bool, bool]:
        assert instance.place is not None
        return problems[instance.problem], instance.place.regime == PASSES, instance.place.track == TUNED

    used = [sweep.instances[entry.instance] for sweep in sweeps for entry in sweep.configurations]
    by_order = {order_of(instance): instance for instance in reversed(used)}
    positions = {order: position for position, order in enumerate(sorted(by_order))}

    def moved(sweep: Sweep, entry: Configuration) -> Configuration:
        return replace(entry, instance=positions[order_of(sweep.instances[entry.instance])])

    tuned = list(dict.fromkeys(key for sweep in sweeps for key in sweep.tuned))
    joined = Sweep(
        [by_order[order] for order in positions],
        [moved(sweep, entry) for sweep in sweeps for entry in sweep.configurations],
        swept=["regime", "track", *tuned],
        command=command,
        experiment="leaderboard",
        missing=missing or {},
        differing=list(differing),
        trials=[moved(sweep, trial) for sweep in sweeps for trial in sweep.trials],
        tuned=tuned,
        choices=list(dict.fromkeys(key for sweep in sweeps for key in sweep.choices)),
    )
    runs = {identity: run for part in parts for identity, run in part.runs.items()}
    wanted = ((entry.key, seed) for entry in (*joined.configurations, *joined.trials) for seed in entry.seeds)
    return Analysis(joined, {identity: runs[identity] for identity in wanted})
