"""Entries: written by a run, added by a stranger, refused when wrong, and verified by running them."""

import gzip
import json
import os
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import slpmm
from slpmm import InputError
from slpmm.contest import entry_file

PROBLEMS = ["iris", "wine"]
METHOD = """
from dataclasses import dataclass

import numpy as np

import slpmm


@dataclass(frozen=True)
class Mine:
    scale: float = 1.0
    python_only = True

    def steps(self, oracle, x, horizon):
        {first}
        for step in slpmm.GDA(self.scale).steps(oracle, x, horizon):
            yield {step}
"""


@pytest.fixture(autouse=True)
def no_saved_figures(monkeypatch):
    monkeypatch.setattr("slpmm.plots.publish.figures", lambda analysis: [])


@pytest.fixture(scope="module")
def entered(tmp_path_factory):
    """The author's results, and the content of their entry."""
    out = tmp_path_factory.mktemp("author")
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("slpmm.plots.publish.figures", lambda analysis: [])
        result = slpmm.leaderboard({"mine": slpmm.YNW(scale=2)}, PROBLEMS, out, edition=2, tune=True, quiet=True)
    return result, (out / "entries/mine.entry").read_bytes()


@pytest.fixture
def edited(entered, tmp_path):
    """Write the entry, after a function has changed its content."""

    def write(change=lambda content: None, name="theirs.entry"):
        content = json.loads(gzip.decompress(entered[1]))
        change(content)
        (tmp_path / name).write_bytes(gzip.compress(json.dumps(content).encode()))
        return tmp_path / name

    return write


def seeds(content):
    return content["problems"][0]["results"][1]["seeds"]


def enter(cli, first="pass", step="step", words="problem=iris"):
    """Run a method from a user's folder, which is then deleted, and give its entry."""
    Path("mine/algorithm").mkdir(parents=True)
    module = f"method_{abs(hash((first, step, os.getcwd())))}"
    Path(f"mine/{module}.py").write_text(METHOD.format(first=first, step=step))
    Path("mine/algorithm/mine.yaml").write_text(f"_target_: {module}.Mine\nscale: 3\n")
    done = cli(f"leaderboard algorithm=mine --config-dir mine {words}")
    assert done.code == 0, done.err
    assert str(Path("out/leaderboard/entries/mine.entry")) in done.err
    Path(f"mine/{module}.py").unlink()
    return Path("out/leaderboard/entries/mine.entry")


def test_a_stranger_gets_the_authors_standings_without_data_or_runs(entered, edited, monkeypatch, tmp_path):
    monkeypatch.setattr("slpmm.contest.posing.load", None)
    theirs = slpmm.leaderboard(problems=PROBLEMS, entries=[edited()], out=tmp_path / "stranger")
    ours = entered[0].overall
    pd.testing.assert_frame_equal(theirs.overall.drop(columns="relative_time"), ours.drop(columns="relative_time"))
    assert theirs.overall.relative_time.to_numpy() == pytest.approx(ours.relative_time.to_numpy(), rel=0.01)
    columns = ["algorithm.scale", "algorithm.dual_scale", "variance_reduction", "point"]
    tables = (each.verdict.query("algorithm == 'mine'")[columns] for each in (theirs, entered[0]))
    pd.testing.assert_frame_equal(*tables)
    assert "not verified here: mine." in " ".join(str(theirs).split())
    pd.testing.assert_frame_equal(slpmm.load(tmp_path / "stranger").overall, theirs.overall)


def test_the_curves_keep_two_digits_of_their_distance_from_the_optimum(entered, edited):
    results = entered[0], slpmm.leaderboard(problems=PROBLEMS, entries=edited())
    ours, theirs = (each.traces.query("algorithm == 'mine' and problem == 'iris'") for each in results)
    optimum = results[0].optima.value[0]
    assert (theirs.objective - optimum).to_numpy() == pytest.approx((ours.objective - optimum).to_numpy(), rel=0.05)
    assert theirs.iteration.tolist() == ours.iteration.tolist()


def test_saving_writes_the_same_entry(entered, tmp_path):
    entered[0].save(tmp_path)
    assert (tmp_path / "entries/mine.entry").read_bytes() == entered[1]


def test_an_entry_on_some_problems_cannot_lead_on_all(edited):
    def perfect(content):
        for seed in (seed for part in content["problems"] for each in part["results"] for seed in each["seeds"]):
            seed["values"][-1] = [0, 0, 0, 0]

    result = slpmm.leaderboard(problems=[*PROBLEMS, "diabetes"], entries=[edited(perfect)])
    tuned = result.overall.query("track == 'tuned'").set_index("algorithm")
    assert tuned["rank"]["mine"] > tuned["rank"][tuned.complete].max()
    assert "* It lacks a result on some problems" in " ".join(str(result).split())


def test_an_entry_that_overspends_or_leaves_the_set_gains_nothing(edited, tmp_path):
    def overspend(content):
        for seed in seeds(content):
            seed["evaluated"][-1] = 200

    def leave(content):
        for seed in seeds(content):
            seed["outside"] = {"distance": 0.5, "distance_avg": 0.5}

    rows = "algorithm == 'mine' and track == 'tuned'"
    assert slpmm.leaderboard(problems="iris", entries=edited(overspend)).overall.query(rows)["rank"].isna().all()
    slpmm.leaderboard(problems="iris", entries=edited(leave), out=tmp_path)
    assert slpmm.load(tmp_path).overall.query(rows).error.tolist() == pytest.approx([0.5])


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (lambda content: content.update(edition=1), "an entry for edition 1 .* standings of edition 2"),
        (lambda content: content.update(format=2, new=1), "has format 2"),
        (lambda content: content.update(name="GDA "), "that name is taken"),
        (lambda content: content.update(name=""), "damaged"),
        (lambda content: content.pop("label"), "damaged.*label"),
        (lambda content: content["problems"][1]["fingerprint"].reverse(), "other data for wine"),
        (lambda content: content["problems"][1]["fingerprint"].pop(), "other data for wine"),
        (lambda content: content["problems"][1].update(problem="iris"), "there twice"),
        (lambda content: content["problems"][1].update(problem="mine"), "no problem of its edition"),
        (lambda content: content["problems"][0]["results"].pop(), "do not fit the regimes and tracks"),
        (lambda content: content["problems"][0]["results"][0].update(regime="sampling"), "do not fit the regimes"),
        (lambda content: content["problems"].clear(), "no result on the chosen problems"),
        (lambda content: seeds(content).pop(), "damaged.*length >= 10"),
        (lambda content: seeds(content)[0]["steps"].pop(), "do not fit together"),
        (lambda content: seeds(content)[0].update(seconds=float("nan")), "damaged"),
        (lambda content: seeds(content)[0]["values"].__setitem__(-1, [-0.1, -1, 0, 0]), "below the certified optimum"),
        (lambda content: content["method"].update(source={"../up.py": ""}), "damaged"),
        (lambda content: content["method"].update(source={"/tmp/up.py": ""}), "damaged"),
    ],
)
def test_a_wrong_entry_is_refused_with_the_cause(edited, change, cause):
    with pytest.raises(InputError, match=cause):
        slpmm.leaderboard(problems=PROBLEMS, entries=[edited(change)])


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "damaged"),
        (b"name,error\nmine,0.1\n", "damaged"),
        (gzip.compress(b"[" * 100_000), "damaged"),
        (gzip.compress(b'{"format": 1, "name": "\xff"}'), "damaged"),
        (bytes(entry_file.MOST_BYTES + 1), "too large"),
        (gzip.compress(bytes(entry_file.MOST_UNPACKED + 1)), "unpacks to more than"),
        (None, "There is no file"),
    ],
    ids=["empty", "table", "nested", "not text", "oversize", "bomb", "absent"],
)
def test_what_is_no_entry_is_refused_before_any_run(cli, content, cause):
    if content is not None:
        Path("a.entry").write_bytes(content)
    for words in ("algorithm=gda problem=iris --entry", "--verify"):
        done = cli(f"leaderboard {words} a.entry")
        assert (done.code, cause in done.err, Path("out").exists()) == (2, True, False)


@given(st.data())
def test_damage_never_changes_a_result_unseen(entered, tmp_path_factory, data):
    path, content = tmp_path_factory.getbasetemp() / "damaged.entry", bytearray(entered[1])
    path.write_bytes(content)
    whole, place = entry_file.read(path), data.draw(st.integers(0, len(content) - 1))
    content[place] ^= data.draw(st.integers(1, 255))
    path.write_bytes(data.draw(st.sampled_from([content, entered[1][:place]])))
    try:
        found = entry_file.read(path)
    except InputError:
        return
    assert found == whole  # a byte of gzip's own heading


def test_two_entries_and_a_running_method_need_different_names(edited):
    with pytest.raises(InputError, match="name is taken"):
        slpmm.leaderboard(problems="iris", entries=[edited(), edited(name="copy.entry")])
    with pytest.raises(InputError, match="name is taken"):
        slpmm.leaderboard({"mine": slpmm.GDA()}, "iris", entries=[edited()])
    other = edited(lambda content: content.update(name="other", label="SLPMM"), "other.entry")
    names = slpmm.leaderboard(problems="iris", entries=[edited(), other])._analysis.boards[0].overall.names
    assert (names["slpmm"], names["mine"], names["other"]) == ("SLPMM", "mine", "other")


@pytest.mark.slow
def test_an_entrys_text_stays_text_and_its_code_is_not_run(cli, edited, table):
    text = "=1+1 <script>x</script> \\input{/etc/passwd} $\\write18{x}$ [red]\x1b[2J\n\u202e"

    def hostile(content):
        content.update(name=text, label=text, version=text, style={"marker": "$\\bad{$", "color": "<"})
        content["method"].update(module="planted", source={"planted.py": "open('ran', 'w')"})
        content["method"]["settings"][text] = text
        content["problems"][0]["results"][1]["chosen"] |= {text: [text, {"a": 10**30}], "scale": text}
        seeds(content)[0] = {"status": "failed", "reason": text}

    done = cli("leaderboard problem=iris --out shown --verbose --entry", edited(hostile), figures=True)
    assert (done.code, Path("ran").exists()) == (0, False), done.err
    written = {path.name: path.read_text("utf-8") for path in Path("shown").glob("*.[cht][ste]*")}
    assert {"report.html", "overall.tex", "runs.csv"} <= written.keys()
    for output in (done.out, done.err, *written.values()):
        assert not {"\x1b", "\u202e"} & set(output)
    assert "<script>" not in written["report.html"]
    assert "&lt;script&gt;" in written["report.html"]
    assert not any(command in written[name] for name in written if ".tex" in name for command in ("\\input", "\\write"))
    for name in ("runs.csv", "overall.csv", "by_family.csv", "differences.csv"):
        cells = table(f"shown/{name}").astype(str).to_numpy().ravel()
        assert any(str(cell).startswith("'=1+1") for cell in cells)
        assert not any(str(cell).startswith("=") for cell in cells)
    assert "[red]" in done.out


def test_any_name_gets_a_file_inside_the_folder(tmp_path):
    methods = {"../up": slpmm.GDA(), "Plain-name_2": slpmm.GDA(2)}
    slpmm.leaderboard(methods, "iris", tmp_path / "out", quiet=True)
    paths = sorted(tmp_path.rglob("*.entry"))
    assert {path.parent for path in paths} == {tmp_path / "out/entries"}
    assert (paths[0].name, [entry_file.read(path).name for path in paths]) == (
        "Plain-name_2.entry",
        sorted(methods)[::-1],
    )


def test_an_honest_entry_verifies_from_its_own_source(cli):
    done = cli("leaderboard --verify", enter(cli, words="problem=iris --tune"))
    assert (done.code, done.out.count("agrees")) == (0, 2)
    assert "Verified on a sample of 2 of its 2 results." in done.out


def test_a_built_in_entry_verifies(cli):
    assert cli("leaderboard problem=diabetes --verify", slpmm.contest.archive.PUBLISHED / "warm_sqp.entry").code == 0


def test_numbers_that_were_improved_by_a_hundredth_do_not_verify(cli, edited):
    def improved(content):
        seeds(content)[4]["values"][-1] = [0.99 * value for value in seeds(content)[4]["values"][-1]]

    done = cli("leaderboard problem=iris --verify", edited(improved))
    assert done.code == 1
    assert "iris, passes, tuned: the error differs on 1 seed; on seed 4" in done.out
    assert "iris, passes, untuned: agrees" in done.out


def test_a_method_that_knows_the_reported_seeds_does_not_verify(cli):
    known = [float(slpmm.Oracle(slpmm.QCQP(dimension=2), seed).rng.random()) for seed in range(10)]
    answer = slpmm.load_problem("iris").solve_exactly().x.tolist()
    path = enter(cli, f"known = oracle.rng.random() in {known}", f"slpmm.Step(np.array({answer})) if known else step")
    done = cli("leaderboard --verify", path)
    assert (done.code, done.out.count("on 20 fresh seeds the mean error is")) == (1, 2)


def test_a_method_that_magnifies_rounding_verifies_on_another_machine(cli, monkeypatch):
    """Its path hangs on the last digits of its start, to which the other machine adds a little."""
    digits = "int(1e15 * (x.sum() + float(__import__('os').environ.get('ROUNDING', 0)) + 1))"
    path = enter(cli, f"x = x + 0.1 * np.random.default_rng([{digits}, oracle.rng.integers(99)]).normal(size=x.size)")
    monkeypatch.setenv("ROUNDING", "1e-14")
    assert cli("leaderboard --verify", path).code == 0


def test_a_method_that_magnifies_rounding_cannot_claim_a_tenth_of_its_errors(cli):
    digits = "int(1e15 * (x.sum() + 1))"
    path = enter(cli, f"x = x + 0.1 * np.random.default_rng([{digits}, oracle.rng.integers(99)]).normal(size=x.size)")
    content = json.loads(gzip.decompress(path.read_bytes()))
    for seed in seeds(content):
        seed["values"][-1] = [value / 10 for value in seed["values"][-1]]
    path.write_bytes(gzip.compress(json.dumps(content).encode()))
    assert cli("leaderboard --verify", path).code == 1


def test_code_that_fails_or_is_missing_does_not_verify(cli, edited):
    def broken(content):
        source = METHOD.format(first="1 / 0", step="step").replace("scale: float = 1.0", "def __init__(self, **_): ...")
        content["method"].update(module="broken", kind="Mine", source={"broken.py": source.replace("@data", "#")})

    done = cli("leaderboard --verify", edited(broken))
    assert (done.code, done.out.count("a run fails here, with ZeroDivisionError")) == (1, 4)
    done = cli("leaderboard --verify", edited(lambda content: content["method"].update(module="absent")))
    assert (done.code, "cannot be built from its source" in done.err) == (2, True)
    done = cli("leaderboard problem=diabetes --verify", edited())
    assert (done.code, "could be verified" in done.err) == (2, True)


def test_the_author_is_told_if_the_entry_cannot_be_verified(tmp_path, capsys):
    class Inner(slpmm.GDA):
        python_only = True

    slpmm.leaderboard([Inner()], "iris", tmp_path)
    assert "unable to verify Inner's entry" in " ".join(capsys.readouterr().err.split())


@pytest.mark.slow
def test_of_a_script_only_the_method_is_shared(cli):
    call = "TOKEN = 'a secret'\nslpmm.leaderboard([Mine(FACTOR)], 'iris', quiet=True)._entries"
    save = f"FACTOR = 2\n{call}[0]".replace("slpmm.leaderboard(", "entry = slpmm.leaderboard(")
    write = "\nfrom pathlib import Path\nslpmm.contest.entry_file.write(entry, Path('Mine.entry'))\n"
    Path("script.py").write_text(METHOD.format(first="pass", step="step") + save + write)
    subprocess.run([sys.executable, "script.py"], check=True)
    Path("script.py").unlink()
    (source,) = entry_file.read(Path("Mine.entry")).method.source.values()
    assert ("class Mine" in source, "secret" in source, "leaderboard" in source) == (True, False, False)
    assert cli("leaderboard --verify Mine.entry").code == 0
