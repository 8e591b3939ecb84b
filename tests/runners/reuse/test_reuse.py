"""What is computed again, and what is not."""

import re
from pathlib import Path

import numpy as np
import pytest

BASE = "run iterations=20 --out out problem=digits"


def computed(result):
    assert result.code == 0, result.err
    return int(re.search(r"(\d+) to compute", result.err + result.out)[1])


def test_only_what_is_missing_is_computed(cli, numbers):
    assert computed(cli(f"{BASE} algorithm=slpmm,ynw seed=0,1")) == 4
    first = numbers("out")
    assert computed(cli(f"{BASE} algorithm=ynw,slpmm seed=1,0")) == 0
    assert numbers("out") == first
    assert computed(cli(f"{BASE} algorithm=csa,slpmm,ynw seed=range(3) --dry-run")) == 5
    assert computed(cli(f"{BASE} algorithm=csa,slpmm,ynw seed=range(3)")) == 5
    assert computed(cli(f"{BASE} algorithm=slpmm algorithm.scale=1,2")) == 1
    assert computed(cli(f"{BASE} algorithm=slpmm problem.level=1,0.5 problem.batch=10")) == 1
    assert computed(cli(f"{BASE} algorithm=slpmm record=5")) == 1
    assert computed(cli(f"{BASE} algorithm=slpmm,ynw seed=0,1 --force")) == 4
    assert numbers("out") == first


def test_a_dry_run_writes_nothing(cli):
    assert computed(cli(f"{BASE} algorithm=slpmm seed=range(7) --dry-run")) == 7
    assert not Path("out").exists()


def test_a_file_counts_by_its_content(cli):
    line = "run algorithm=slpmm iterations=5 --out out --data"
    rows = "a,b,label\n1,2,yes\n2,1,no\n0.5,1,yes\n1.5,3,no\n"
    Path("one.csv").write_text(rows)
    Path("two (copy).csv").write_text(rows)
    assert computed(cli(line, "one.csv")) == 1
    assert computed(cli(line, "two (copy).csv")) == 0
    Path("one.csv").write_text(rows.replace("0.5", "0.51"))
    assert computed(cli(line, "one.csv")) == 1


@pytest.mark.slow
def test_a_change_to_a_module_that_a_plug_in_imports_is_never_served_stale(probe, spawn, tmp_path):
    line = f"{BASE} algorithm=probe,slpmm --config-dir own"
    assert spawn(line).wait(180) == 0

    def missing():
        process = spawn(line, "--dry-run")
        assert process.wait(180) == 0
        return int(re.search(r"(\d+) to compute", process.log.read_text())[1])

    (tmp_path / "own" / "unrelated.py").write_text("")
    assert missing() == 0
    (tmp_path / "own" / "probe_constants.py").write_text("SCALE = 0.55\n")
    assert missing() == 1


def test_a_deterministic_method_is_computed_once_for_all_seeds(cli, table):
    assert computed(cli("run problem=qcqp algorithm=palem seed=range(3) --out out")) == 3
    runs = table("out/runs.csv")
    assert (runs.seed.tolist(), runs.cputime.nunique()) == ([0, 1, 2], 1)


def test_an_optimum_is_cached_by_data_and_level_and_a_failing_solver_is_not_fatal(cli, table, monkeypatch, tmp_path):
    monkeypatch.setenv("SLPMM_CACHE", str(tmp_path / "cache"))
    assert "computing the exact optimum" in cli(f"{BASE} algorithm=slpmm").err
    monkeypatch.setattr("slpmm.problems.neyman_pearson.exact.solver.solve", lambda *_: 1 / 0)
    result = cli(f"{BASE} algorithm=slpmm problem.level=1,0.3")
    assert result.code == 0
    assert "digits (level=0.3): no optimum" in result.err
    assert table("out/runs.csv").optimum.tolist() == pytest.approx([0.0068952, np.nan], abs=1e-6, nan_ok=True)
