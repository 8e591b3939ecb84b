"""What was written for the third release, or stored by it, keeps working and gives the same numbers."""

import json
import shutil
import subprocess
import sys
from io import StringIO
from pathlib import Path

import pandas as pd
import pytest

import slpmm

HERE = Path(__file__).parent
QUICK = {"seeds": 2, "epochs": 1, "record": 3, "engine": "python", "quiet": True}


@pytest.fixture(autouse=True)
def no_figures(monkeypatch):
    monkeypatch.setattr("slpmm.plots.publish.figures", lambda _: [])


def unpacked(archive, folder):
    shutil.unpack_archive(archive, folder)
    return folder


@pytest.mark.slow
def test_the_program_sees_the_same_names_arguments_and_numbers(tmp_path, keeps_the_promise, monkeypatch):
    monkeypatch.setenv("SLPMM_EDITION", "1")
    subprocess.run([sys.executable, HERE / "program.py"], cwd=tmp_path, check=True)
    keeps_the_promise(tmp_path / "seen.json", HERE / "expected.json")


def test_the_second_edition_has_every_column_of_the_first():
    released = json.loads((HERE / "expected.json").read_text())["names"]
    result = slpmm.leaderboard({"mine": slpmm.GDA(scale=0.3)}, ["iris"], edition=2, quiet=True)
    for table in ("runs", "traces", "summary", "verdict", "overall", "differences", "optima"):
        assert set(released[f"entry: {table}"]) <= set(getattr(result, table)), table


@pytest.mark.parametrize(("name", "everything"), [("tuned", False), ("leaderboard", False), ("leaderboard", True)])
def test_a_folder_opens_whole(name, everything, tmp_path):
    result = slpmm.load(unpacked(HERE / f"{name}.zip", tmp_path), all=everything)
    tables = sorted(tmp_path.glob("*.csv"))
    assert len(tables) == (7 if name == "tuned" else 6)
    for path in tables:
        written, found = pd.read_csv(path), pd.read_csv(StringIO(getattr(result, path.stem).to_csv(index=False)))
        pd.testing.assert_frame_equal(found[list(written)], written, rtol=1e-12, atol=0, obj=path.name)
    written = pd.read_parquet(tmp_path / "traces.parquet")
    pd.testing.assert_frame_equal(result.traces[list(written)], written, check_dtype=False)


def test_its_figures_still_say_which_data_is_generated(tmp_path):
    result = slpmm.load(unpacked(HERE / "tuned.zip", tmp_path))
    labelled = {name: "generated data" in result.plot(name).get_suptitle() for name in ("iris", "market", "chance")}
    assert labelled == {"iris": False, "market": True, "chance": True}


@pytest.mark.parametrize(
    ("archive", "problems"),
    [(HERE / "tuned.zip", ["iris", "market", "chance"]), (HERE.parent / "second/built_in.zip", ["digits", "market"])],
)
def test_a_released_store_joins_todays_runs_on_the_same_problems(archive, problems, tmp_path):
    slpmm.compare(problems, "gda", out=unpacked(archive, tmp_path), **QUICK)
    joined = slpmm.load(tmp_path, all=True)
    assert "problem.data_version" not in joined.runs
    assert joined.overall.set_index("algorithm")["problems"][["ynw", "gda"]].tolist() == [len(problems)] * 2


def test_other_data_under_a_released_name_stays_apart(tmp_path):
    other = {"digits": slpmm.load_problem("digits")}
    other["digits"].level *= 1.01
    slpmm.compare(other, "gda", out=unpacked(HERE.parent / "second/built_in.zip", tmp_path), **QUICK)
    assert slpmm.load(tmp_path, all=True).runs.query("problem == 'digits'")["problem.data_version"].nunique() == 2


def test_the_parts_of_its_leaderboard_are_not_joined_with_a_later_sweep(tmp_path):
    slpmm.compare("iris", "ynw", out=unpacked(HERE / "leaderboard.zip", tmp_path), **QUICK)
    assert slpmm.load(tmp_path, all=True).runs["algorithm"].tolist() == ["ynw"] * 2


def test_a_copy_of_a_released_method_finds_the_modules_that_have_moved():
    from slpmm.arrays import as_floats
    from slpmm.errors import InputError

    from slpmm import validation

    assert (InputError, as_floats([1]).dtype) == (slpmm.InputError, float)
    with pytest.raises(slpmm.InputError, match="scale must be a positive number"):
        validation.positive("scale", 0)
