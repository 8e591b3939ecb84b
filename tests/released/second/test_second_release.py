"""What was written for the second release, or stored by it, keeps working and gives the same numbers."""

import json
import shutil
import subprocess
import sys
from io import StringIO
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import slpmm

HERE = Path(__file__).parent
SWEEPS = ["plain", "epochs", "trials", "tuning"]
"""The sweeps in the store, oldest first. A tuning records its trials as a sweep too, which has no tables."""


@pytest.mark.slow
def test_the_program_sees_the_same_names_arguments_and_numbers(tmp_path, keeps_the_promise):
    subprocess.run([sys.executable, HERE / "program.py"], cwd=tmp_path, check=True)
    keeps_the_promise(tmp_path / "seen.json", HERE / "expected.json")


def copy_store(folder, latest="tuning"):
    """The store as it was when `latest` was its latest sweep."""
    shutil.copytree(HERE / "store", folder / "store")
    sweeps = sorted(folder.glob("store/sweeps/*.json"), key=lambda path: json.loads(path.read_text())["written"])
    assert len(sweeps) == len(SWEEPS)
    for path in sweeps[SWEEPS.index(latest) + 1 :]:
        path.unlink()
    return folder


def assert_holds(frame, file):
    """The frame has every row and column of a table that the release wrote. It may have more columns."""
    if file.suffix == ".parquet":
        written, found = pd.read_parquet(file), frame
    else:
        written, found = pd.read_csv(file), pd.read_csv(StringIO(frame.to_csv(index=False)))
    pd.testing.assert_frame_equal(found[list(written)], written, check_dtype=False, rtol=1e-12, atol=0, obj=file.name)


@pytest.mark.parametrize("sweep", ["plain", "epochs", "tuning"])
def test_a_stored_sweep_opens_whole(sweep, tmp_path):
    result, written = slpmm.load(copy_store(tmp_path, sweep)), HERE / "written" / sweep
    assert_holds(result.runs, written / "runs.csv")
    assert_holds(result.traces, written / "traces.parquet")
    assert_holds(result.solutions["rows"], written / "solutions.csv")
    assert_holds(result.optima, written / "optima.csv")
    if sweep == "tuning":
        assert_holds(result.tuning, written / "tuning.csv")


def test_a_stored_solution_still_predicts(tmp_path):
    solution = slpmm.load(copy_store(tmp_path, "plain")).solution("slpmm", seed=1)
    written = pd.read_csv(HERE / "written/plain/solutions.csv").set_index(["algorithm", "seed", "point"])
    x = written[["x1", "x2", "x3"]].to_dict("index")["slpmm", 1, "last"]
    rows = np.random.default_rng(0).standard_normal((20, 3))
    assert solution.predict(rows).tolist() == (rows @ list(x.values()) > 0).tolist()


def test_a_report_of_all_sweeps_has_every_run(cli, tmp_path):
    assert cli("report --all", copy_store(tmp_path)).code == 0
    written = pd.concat(pd.read_csv(path) for path in HERE.glob("written/*/runs.csv"))
    assert set(written.status) == {"ok", "failed", "diverged"}
    columns = ["algorithm", "seed", "status", "objective", "constraint"]
    found = written[columns].merge(pd.read_csv(tmp_path / "runs.csv")[columns], how="left", indicator=True)
    assert set(found["_merge"]) == {"both"}
