import json
import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import slpmm
from slpmm.problems.optimum import Optimum
from slpmm.problems.problem import Measure
from slpmm.results.migration import from_format_2, from_format_3
from slpmm.results.store import Store
from slpmm.results.sweep import Configuration, Instance, Sweep, merge

VERSION_1 = Path(__file__).parent / "format1"
VERSION_2 = Path(__file__).parent / "format2"
LINE = "run problem=qcqp problem.dimension=3 algorithm=slpmm seed=range(3) iterations=20 --out out"


def test_a_store_of_version_1_opens_whole_without_data_or_runs(cli, table, monkeypatch):
    shutil.copytree(VERSION_1 / "store", "old/store")
    monkeypatch.setattr("slpmm.runners.running.driver.run_once", None)
    assert cli("report old", figures=True).code == 0
    expected = table(VERSION_1 / "runs.csv")
    assert set(expected.status) == {"ok", "diverged"}
    pd.testing.assert_frame_equal(table("old/runs.csv")[expected.columns], expected, check_exact=True)
    assert len(pd.read_parquet("old/traces.parquet")) == 26
    assert table("old/solutions/market.csv").shape == (8, 11)
    assert Path("old/figures/market.pdf").stat().st_size > 5000


def test_so_does_a_store_of_version_2(cli, table):
    shutil.copytree(VERSION_2 / "store", "old/store")
    assert cli("report old").code == 0
    expected = table(VERSION_2 / "runs.csv")
    assert {"evaluations", "engine", "objective_test"} <= set(expected.columns)
    pd.testing.assert_frame_equal(table("old/runs.csv")[expected.columns], expected, check_exact=True)


def test_report_writes_what_the_run_wrote(cli):
    assert cli(LINE, "algorithm.scale=1,2").code == 0
    written = {path: path.read_bytes() for path in Path("out").glob("*.*")}
    for path in written:
        path.unlink()
    assert cli("report out").code == 0
    assert {path: path.read_bytes() for path in written} == written


def test_a_stored_run_says_how_to_repeat_it(cli):
    cli(LINE)
    with np.load(next(Path("out/store/runs").glob("*-2.npz"))) as content:
        record = json.loads(content["record"].tobytes())
    assert {"seed": 2, "iterations": 20, "problem.dimension": 3, "algorithm.scale": 1}.items() <= record[
        "config"
    ].items()
    assert (record["format"], len(record["data_hash"]), len(record["code_hash"])) == (4, 64, 64)
    assert record["environment"]["numpy"] == np.__version__


@pytest.mark.parametrize("damage", ["empty", "truncated", "flipped", "swapped"])
def test_a_damaged_run_is_named_and_computed_again(cli, numbers, damage):
    cli(LINE)
    before, (path, other, _) = numbers("out"), sorted(Path("out/store/runs").iterdir())
    content = bytearray(path.read_bytes())
    content[content.index(b"trace.npy") + 400] ^= 1
    path.write_bytes(
        {"empty": b"", "truncated": content[:-40], "flipped": content, "swapped": other.read_bytes()}[damage]
    )
    reported = cli("report out")
    assert f"{path} is damaged" in reported.err
    assert "1 of 3 runs are not stored" in reported.err
    assert "1 of 3 missing" in reported.out
    assert "1 to compute" in cli(LINE).err
    assert numbers("out") == before


def test_a_damaged_description_is_named_and_costs_no_run(cli):
    cli(LINE)
    (path,) = Path("out/store/sweeps").iterdir()
    path.write_text(path.read_text().replace('"value": 0', '"value": 1'))
    result = cli("report out")
    assert (result.code, f"{path} is damaged" in result.err) == (2, True)
    assert "0 to compute" in cli(LINE).err
    assert cli("report out").code == 0


def test_a_newer_format_is_refused_and_left_alone(cli):
    cli(LINE)
    Path("out/store/format.json").write_text('{"format": 5}')
    for line in (LINE, f"{LINE} --force", "report out"):
        result = cli(line)
        assert (result.code, "version 5, which is newer" in result.err) == (2, True)
    assert Path("out/store/format.json").read_text() == '{"format": 5}'


def test_all_joins_the_sweeps_of_a_folder_and_tells_their_settings_apart(cli, table):
    cli(LINE)
    cli(LINE, "algorithm.scale=2", "seed=5")
    assert "--all includes" in cli("report out").err
    assert table("out/runs.csv").seed.tolist() == [5]
    cli("report out --all")
    assert table("out/runs.csv")[["algorithm.scale", "seed"]].to_numpy().tolist() == [[1, 0], [1, 1], [1, 2], [2, 5]]


def test_format_1_gains_what_it_did_not_store():
    store = Store(VERSION_1 / "store", pytest.fail)
    (sweep,) = store.sweeps()
    market, digits = sweep.instances
    assert (market.shares, digits.shares) == ([0, 1, 2, 3, 4, 5], [])
    assert {name: (each.label, each.format) for name, each in (market.measures | digits.measures).items()} == {
        "dominates": ("dominates", "yes_no"),
        "type1_error": ("type I error", "percent"),
        "type2_error": ("type II error", "percent"),
    }
    assert list(market.measures) == ["dominates"]
    assert {each.look["label"] for each in sweep.configurations} == {"YNW"}
    for declared in (False, True):
        runs = store.read([replace(sweep.configurations[0], uses_exact=declared)])
        assert [(run.used_exact, np.isnan(run.evaluations)) for run in runs.values()] == [(declared, True)] * 2


def test_a_folder_can_hold_both_formats(cli, table):
    shutil.copytree(VERSION_1 / "store", "out/store")
    old = {path: path.read_bytes() for path in Path("out/store").glob("*/*")}
    result = cli("run problem=digits algorithm=ynw,csa algorithm.scale=1 seed=0,1 iterations=20 record=3 --out out")
    assert "2 stored runs are not reused, because the code changed (an earlier release" in result.err
    assert cli("report out --all").code == 0
    runs = table("out/runs.csv")
    assert runs.groupby(["problem", "algorithm"]).size().to_dict() == {
        ("digits", "csa"): 2,
        ("digits", "ynw"): 4,
        ("market", "ynw"): 4,
    }
    assert (len(table("out/optima.csv")), runs.evaluations.isna().sum()) == (2, 6)
    assert {path: path.read_bytes() for path in old} == old


def test_joined_sweeps_keep_their_fields_and_tell_other_data_apart():
    def sweep(algorithm, data="a", optimum=None, tuned=(), **fields):
        instance = Instance("p", {}, "", ["x"], False, 1, 1, data, shares=[0], measures={"m": Measure("M")})
        instance = replace(instance, optimum=Optimum("optimal", "", value=optimum)) if optimum else instance
        configuration = Configuration(algorithm, 0, algorithm, {}, [0], grounds={"data": data}, **fields)
        return Sweep([instance], [configuration], tuned=list(tuned))

    first = sweep("one", optimum=3.0, tuned=["algorithm.scale"], point="last", presets=True, look={"label": "One"})
    joined = merge([first, sweep("two")])
    assert (joined.instances, joined.configurations[0]) == (first.instances, first.configurations[0])
    assert (len(joined.configurations), joined.tuned) == (2, ["algorithm.scale"])
    other = merge([first, sweep("two", data="b"), sweep("three")])
    assert [configuration.instance for configuration in other.configurations] == [0, 1, 0]
    assert [(instance.config, instance.optimum.value) for instance in other.instances] == [
        ({"problem.data_version": 1}, 3.0),
        ({"problem.data_version": 2}, None),
    ]
    assert merge([other, first]).instances == other.instances


@pytest.mark.parametrize("name", ["digits", "digits10", "market", "market_cvar", "qcqp"])
def test_the_settings_of_a_released_instance_become_those_of_today(name):
    released = json.loads((Path(__file__).parent / "released_settings.json").read_text())[name]
    empty = {"configurations": [], "trials": [], "tuned": [], "command": "", "figure": ""}
    sweep = from_format_3(from_format_2({"instances": [{"config": released, "description": ""}], **empty}), 2)
    today = slpmm.load_problem(name).loaded_from.settings
    assert sweep["instances"][0]["config"] == {key: value for key, value in today.items() if value is not None}
