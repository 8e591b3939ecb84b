"""Filling a folder from a sweep's results."""

from pathlib import Path

from filelock import FileLock

from slpmm.plots.figures.painters import painters
from slpmm.plots.text.progress import notify as notify_user
from slpmm.repeat import folder as repeat
from slpmm.repeat.capture import Origin
from slpmm.results.analysis import Analysis
from slpmm.results.store import Store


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
