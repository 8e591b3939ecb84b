"""The built-in methods' results on the leaderboard. They ship with the package, so that nobody need run them again."""

import gzip
import json
from collections.abc import Collection
from dataclasses import replace
from pathlib import Path

import numpy as np

from slpmm.base.arrays import Matrix
from slpmm.base.files import replacing
from slpmm.contest.assembly import assemble
from slpmm.problems.optimum import Optimum
from slpmm.results import bundle
from slpmm.results.analysis import Analysis
from slpmm.results.run import TRACE_COLUMNS, Run
from slpmm.results.sweep import Sweep

FOLDER = Path(__file__).with_name("archived")
KEY_PREFIX = "archived-"
"""It keeps the keys of the archive apart from those of the same methods, run again."""
_SWEEP, _RUNS = "sweep.json.gz", "runs.parquet"
_CPUTIME = TRACE_COLUMNS.index("cputime")
_OBJECTIVES = [TRACE_COLUMNS.index(name) for name in ("objective", "objective_avg")]


def read(folder: Path = FOLDER) -> Analysis:
    sweep = Sweep.from_json(json.loads(gzip.decompress((folder / _SWEEP).read_bytes())))
    return Analysis(sweep, bundle.read(folder / _RUNS))


def write(analysis: Analysis, folder: Path = FOLDER) -> None:
    """The final values are kept to about ten digits, and those on the way to about two digits of their error."""
    sweep = analysis.sweep
    lowest = optima(analysis)
    instances = [
        replace(instance, optimum=lowest[instance.problem], names=[], shares=[], recipe={}, measures={})
        for instance in sweep.instances
    ]
    configurations, runs = [], bundle.Runs()
    for entry in sweep.configurations:
        configurations.append(replace(entry, key=KEY_PREFIX + entry.key, grounds={}, archived=True))
        optimum = instances[entry.instance].optimum.value or 0.0
        for seed in entry.seeds:
            run = analysis.runs[entry.key, seed]
            runs[KEY_PREFIX + entry.key, seed] = replace(run, trace=_shortened(run.trace, optimum))
    described = replace(
        sweep, instances=instances, configurations=configurations, trials=[], command="slpmm leaderboard"
    )
    bundle.write(folder / _RUNS, runs)
    with replacing(folder / _SWEEP) as scratch:
        scratch.write_bytes(gzip.compress(json.dumps(described.to_json()).encode(), mtime=0))


def _shortened(trace: Matrix, optimum: float) -> Matrix:
    trace = trace[:, : len(TRACE_COLUMNS)].copy()
    centres = np.zeros(len(TRACE_COLUMNS))
    centres[_OBJECTIVES] = optimum
    values = trace[:, _CPUTIME:]
    with np.errstate(all="ignore"):
        steps = 2.0 ** (np.frexp(values - centres[_CPUTIME:])[1] - 6)
        steps[-1:, 1:] /= 2**24
        values[:] = np.round(values / steps) * steps
    trace[:-1, _CPUTIME] = np.nan
    return trace


def optima(archived: Analysis) -> dict[str, Optimum]:
    """Each problem's optimum. Where runs have lowered a local one, it is the lowest on any board."""
    found: dict[str, Optimum] = {}
    for instance in (verdict.instance for verdict in archived.verdicts):
        known = found.setdefault(instance.problem, instance.optimum)
        if known.status == "local":
            found[instance.problem] = min(known, instance.optimum, key=lambda optimum: optimum.value or 0.0)
    return found


def standings(archived: Analysis, problems: Collection[str], entered: Analysis | None = None) -> Analysis:
    """The archive's results on these problems, and those of the methods that were entered, which replace namesakes.

    Beside new runs, the archive's lose their times, which are from another machine. Problems whose data is missing are
    left out for all.
    """
    new = entered or Analysis(Sweep([], [], command=archived.sweep.command), {})
    sweep, problems = archived.sweep, set(problems) - new.sweep.missing.keys()
    names = {entry.algorithm for entry in new.sweep.configurations}
    kept = [
        entry
        for entry in sweep.configurations
        if sweep.instances[entry.instance].problem in problems and entry.algorithm not in names
    ]
    runs = {identity: _untimed(run) for identity, run in archived.runs.items()} if names else archived.runs
    tuned = list(dict.fromkeys(sweep.tuned + new.sweep.tuned))  # so that the columns have one order for everyone
    parts = [Analysis(replace(new.sweep, tuned=tuned), new.runs), Analysis(replace(sweep, configurations=kept), runs)]
    return assemble(parts, missing=new.sweep.missing, differing=new.sweep.differing, command=new.sweep.command)


def _untimed(run: Run) -> Run:
    trace = run.trace.copy()
    trace[:, _CPUTIME] = np.nan
    return replace(run, trace=trace)
