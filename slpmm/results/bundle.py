"""Many runs in one small file, as the leaderboard's archive holds them: their traces and costs, without their points.

It is a Parquet table with a row for each checkpoint.
"""

import json
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from slpmm.base.files import replacing
from slpmm.results.run import TRACE_COLUMNS, Run

Runs = dict[tuple[str, int], Run]

_OF_A_RUN = ("status", "reason", "evaluations", "offered", "used_exact", "engine", "cut_off")


def write(path: Path, runs: Runs) -> None:
    # A run that has no checkpoint gets a row of NaN, or it would be lost.
    traces = [
        run.trace[:, : len(TRACE_COLUMNS)] if len(run.trace) else np.full((1, len(TRACE_COLUMNS)), np.nan)
        for run in runs.values()
    ]
    lengths = list(map(len, traces))
    columns = {"key": [key for key, _ in runs], "seed": [seed for _, seed in runs]}
    columns |= {name: [getattr(run, name) for run in runs.values()] for name in _OF_A_RUN}
    columns["outside"] = [json.dumps(run.outside) for run in runs.values()]
    columns["in_set"] = pa.array([run.in_set for run in runs.values()], pa.bool_())
    table = pa.table(columns).take(np.repeat(np.arange(len(runs)), lengths))
    for name, values in zip(TRACE_COLUMNS, np.concatenate(traces).T, strict=True):
        table = table.append_column(name, pa.array(np.ascontiguousarray(values)))
    evaluated = [
        run.evaluated if run.evaluated.size else np.full(length, np.nan)
        for run, length in zip(runs.values(), lengths, strict=True)
    ]
    table = table.append_column("evaluated", pa.array(np.concatenate(evaluated)))
    # Split into their bytes, numbers that were rounded to a few bits take little room.
    split = dict.fromkeys(TRACE_COLUMNS[2:], "BYTE_STREAM_SPLIT")
    repeating = [name for name in table.column_names if name not in split]
    with replacing(path) as scratch:
        pq.write_table(
            table, scratch, compression="zstd", compression_level=15, use_dictionary=repeating, column_encoding=split
        )


def read(path: Path) -> Runs:
    table = pq.read_table(path)
    traces = np.column_stack([table[name].to_numpy() for name in TRACE_COLUMNS])
    keys, seeds = table["key"].to_numpy(), table["seed"].to_numpy()
    starts = np.flatnonzero(np.append(True, (keys[1:] != keys[:-1]) | (seeds[1:] != seeds[:-1])))
    # The first edition's files lack `cut_off`, `outside`, `in_set` and `evaluated`.
    names = [name for name in ("key", "seed", *_OF_A_RUN, "outside", "in_set") if name in table.column_names]
    evaluated = table["evaluated"].to_numpy() if "outside" in names else np.full(len(keys), np.nan)
    records = table.select(names).take(starts).to_pylist()
    runs = {}
    for record, trace, epochs in zip(
        records, *(np.split(each, starts[1:]) for each in (traces, evaluated)), strict=True
    ):
        identity, outside = (record.pop("key"), record.pop("seed")), json.loads(record.pop("outside", "{}"))
        trace, epochs = trace[~np.isnan(trace[:, 0])], epochs[~np.isnan(epochs)]
        runs[identity] = Run(trace=trace, outside=outside, evaluated=epochs, **record)
    return runs
