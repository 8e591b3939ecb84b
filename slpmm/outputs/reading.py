"""Opening the sweeps that a folder holds."""

from collections.abc import Callable, Iterable
from dataclasses import replace
from pathlib import Path

from slpmm.base import validation
from slpmm.base.errors import InputError
from slpmm.plots.text.display import counted, listed
from slpmm.results.analysis import Analysis
from slpmm.results.store import Identity, Store
from slpmm.results.sweep import DATA_VERSION, Configuration, Sweep, merge

Notify = Callable[[str], None]


def store_in(folder: Path, notify: Notify) -> Store:
    return Store(folder / "store", notify)


def read(folder: Path, notify: Notify, *, every_sweep: bool = False, tolerance: float | None = None) -> Analysis:
    """The folder's latest sweep, or all of its sweeps as one."""
    store = store_in(folder, notify)
    sweeps = store.sweeps()
    if not sweeps:
        raise InputError(f"{folder} holds no sweep. Give a folder that `slpmm run --out` or `compare(out=)` wrote.")
    reported = [sweep for sweep in sweeps if sweep.configurations]
    if not sweeps[-1].configurations:
        unfinished = f"The latest tuning in {folder} stopped during its trials, which are never ranked."
        if not reported:
            raise InputError(f"{unfinished} It has no runs to report yet. {_remedy(sweeps[-1])}")
        notify(f"{unfinished} These results are from before it.")
    sweep = reported[-1]
    joins = every_sweep and not sweep.is_leaderboard
    if joins:
        sweep = merge(_outside_the_leaderboard(reported))
    elif every_sweep:
        notify(
            "The leaderboard is not joined with other sweeps, so these are its latest standings. To see several of "
            "your methods in them, enter those together. Their stored runs are reused."
        )
    if tolerance is not None:
        sweep = replace(sweep, tolerance=validation.positive("tolerance", tolerance))
    runs = store.read([*sweep.configurations, *sweep.trials])
    absent = sum((entry.key, seed) not in runs for entry in sweep.configurations for seed in entry.seeds)
    if absent == sweep.size:
        raise InputError(f"No run of this sweep is stored yet. {_remedy(sweep)}")
    if absent:
        notify(f"{absent:,} of {sweep.size:,} runs are not stored. {_remedy(sweep)}")
    left_out = store.identities() - runs.keys()
    earlier_runs = _identities(entry for earlier in reported[:-1] for entry in earlier.configurations)
    if joins:
        _explain_joining(sweep, sweeps, left_out, notify)
    elif not sweep.is_leaderboard and left_out & earlier_runs:
        notify(
            "This is the latest sweep. The store also holds runs of earlier ones, which --all includes "
            "(from Python, all=True)."
        )
    return Analysis(sweep, runs)


def _outside_the_leaderboard(sweeps: list[Sweep]) -> list[Sweep]:
    """Store format 3 also recorded each regime and track of the leaderboard as a sweep. The latest one stays."""
    entered = {entry.key for sweep in sweeps if sweep.is_leaderboard for entry in sweep.configurations}
    others = [sweep for sweep in sweeps[:-1] if not all(entry.key in entered for entry in sweep.configurations)]
    return [*others, sweeps[-1]]


def _remedy(sweep: Sweep) -> str:
    return f"This computes them:\n{sweep.command}" if sweep.command else "The same call from Python computes them."


def _identities(configurations: Iterable[Configuration]) -> set[Identity]:
    return {(configuration.key, seed) for configuration in configurations for seed in configuration.seeds}


def _explain_joining(joined: Sweep, sweeps: list[Sweep], left_out: set[Identity], notify: Notify) -> None:
    """Account for every stored run that the joined sweep does not show."""
    if names := [instance.problem for instance in joined.instances if DATA_VERSION in instance.config]:
        notify(f"Different problems share the name {listed(names)}. data_version numbers them, oldest first.")
    reasons = {
        "damaged, or computed from data that has since changed": joined.configurations,
        "tuning trials, which are never ranked": [trial for sweep in sweeps for trial in sweep.trials],
        "on the leaderboard, which is not joined with other sweeps": [
            configuration for sweep in sweeps if sweep.is_leaderboard for configuration in sweep.configurations
        ],
        "replaced by a later sweep with the same settings, and other code, data or versions": [
            configuration for sweep in sweeps for configuration in sweep.configurations
        ],
    }
    for reason, configurations in reasons.items():
        if runs := left_out & _identities(configurations):
            notify(f"Left out {counted(len(runs), 'stored run')}: {reason}.")
            left_out = left_out - runs
    if left_out:
        timing = ", or run by the leaderboard as its unit of time" * any(sweep.is_leaderboard for sweep in sweeps)
        notify(f"Left out {counted(len(left_out), 'stored run')}: described by no sweep that can be read{timing}.")
