"""A sweep's folder: the store inside it, and the tables, figures and report that are made from the store."""

from collections.abc import Callable, Iterable
from dataclasses import replace
from pathlib import Path

from filelock import FileLock

from slpmm import validation
from slpmm.errors import InputError
from slpmm.plots.figures.painters import painters
from slpmm.plots.text.display import counted, listed
from slpmm.progress import notify as notify_user
from slpmm.repeat import folder as repeat
from slpmm.repeat.capture import Origin
from slpmm.results.analysis import Analysis
from slpmm.results.store import Identity, Store
from slpmm.results.sweep import DATA_VERSION, Configuration, Sweep, merge

Notify = Callable[[str], None]


def store_in(folder: Path, notify: Notify) -> Store:
    return Store(folder / "store", notify)


def check_width(width: float | None) -> None:
    """Call before any run, so that a mistake does not wait for the figures."""
    if width is not None:
        from slpmm.plots.figures.selection import checked_width

        checked_width(width)


def write(
    analysis: Analysis,
    folder: Path,
    store: Store | None = None,
    width: float | None = None,
    jobs: int | None = 1,
    origin: Origin | None = None,
) -> None:
    """Write the tables, the figures and the report, and `repeat/` if the sweep's origin is known.

    With a store, this sweep is recorded as its latest, even if another was started in the folder in the meantime.
    """
    # The lock keeps two sweeps into one folder from leaving a mix of their tables. A problem has about three figures.
    with FileLock(folder / ".lock"), painters(jobs, most=3 * len(analysis.sweep.instances)) as paint:
        from slpmm.plots.publish import publish  # slow, so the painters start first

        if store is not None:
            keys = {entry.key for entry in analysis.sweep.configurations if entry.archived}
            if archived := {(key, seed): run for (key, seed), run in analysis.runs.items() if key in keys}:
                store.write_archived(archived)
            store.write_sweep(analysis.sweep)
        try:
            if origin is None:
                repeat.keep_true(analysis.sweep, folder)
            else:
                repeat.write(origin, analysis, folder)
        except Exception as error:  # whatever it is, it must not cost the results
            notify_user(f"Warning: {folder / 'repeat'} could not be brought up to date: {error}")
        publish(analysis, folder, paint, width)


def store_runs(analysis: Analysis, store: Store) -> None:
    sweep = analysis.sweep
    for configuration in (*sweep.configurations, *sweep.trials):
        for seed in () if configuration.archived else configuration.seeds:
            if run := analysis.runs.get((configuration.key, seed)):
                store.write(sweep.instances[configuration.instance], configuration, seed, run)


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
        notify(f"Left out {counted(len(left_out), 'stored run')}: described by no sweep that can be read.")
