"""Many runs in one small file, as the leaderboard's archive holds them: their traces and costs, without their points.

It is a Parquet table with a row for each checkpoint.
"""

from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from slpmm.base.files import replacing
from slpmm.results.run import TRACE_COLUMNS, Run

Runs = dict[tuple[str, int], Run]

_OF_A_RUN = ("status", "reason", "evaluations", "offered", "used_exact", "engine")


def write(path: Path, runs: Runs) -> None:
    # A run that has no checkpoint gets a row of NaN, or it would be lost.
    traces = [
        run.trace[:, : len(TRACE_COLUMNS)] if len(run.trace) else np.full((1, len(TRACE_COLUMNS)), np.nan)
        for run in runs.values()
    ]
    lengths = list(map(len, traces))
    columns = {"key": [key for key, _ in runs], "seed": [seed for _, seed in runs]}
    columns |= {name: [getattr(run, name) for run in runs.values()] for name in _OF_A_RUN}
    table = pa.table(columns).take(np.repeat(np.arange(len(runs)), lengths))
    for name, values in zip(TRACE_COLUMNS, np.concatenate(traces).T, strict=True):
        table = table.append_column(name, pa.array(np.ascontiguousarray(values)))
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
    records = table.select(["key", "seed", *_OF_A_RUN]).take(starts).to_pylist()
    return {
        (record.pop("key"), record.pop("seed")): Run(trace=trace[~np.isnan(trace[:, 0])], **record)
        for record, trace in zip(records, np.split(traces, starts[1:]), strict=True)
    }
