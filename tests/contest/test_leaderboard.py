import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import slpmm
from slpmm import InputError
from slpmm.contest import archive
from slpmm.contest.rules import TASKS
from slpmm.plots.text import boards

SMALL = ["iris", "breast_cancer", "wine", "diabetes", "market"]
ROOT = Path(__file__).parents[2]


@dataclass(frozen=True)
class Copy:
    """GDA under another name, so it must land exactly where GDA stands."""

    scale: float = 1.0
    dual_scale: float = 1.0
    decay: float = 0.0

    def steps(self, oracle, x, horizon):
        yield from slpmm.GDA(self.scale, self.dual_scale, decay=self.decay).steps(oracle, x, horizon)


def board(result, regime, track, convex=True):
    overall = result.overall
    return overall[(overall.regime == regime) & (overall.track == track) & (overall.convex == convex)].set_index(
        "algorithm"
    )


@pytest.fixture(scope="module")
def published():
    return slpmm.leaderboard()


@pytest.mark.slow
def test_the_standings_need_no_data_and_write_nothing(cli, monkeypatch, tmp_path, published):
    monkeypatch.setenv("SLPMM_DATA", str(tmp_path / "empty"))
    monkeypatch.setattr("slpmm.runners.runner.Runner.run", None)
    done = cli("leaderboard")
    assert (done.code, list(tmp_path.iterdir())) == (0, [])
    assert done.out.split() == repr(published).split()
    assert max(map(len, done.out.splitlines())) <= 100
    assert len(re.findall(r"^method +rank", done.out, flags=re.M)) == 8


def test_families_weigh_the_same_and_ratios_use_shared_problems(published):
    errors = published.verdict.query("regime == 'passes' and track == 'tuned' and reference_kind == 'certified'")
    logarithms = np.log(errors.pivot(index="problem", columns="algorithm", values="error").clip(1e-5, 10))

    def by_hand(values):
        values = values.dropna()
        return np.exp(values.groupby([TASKS[name].family for name in values.index]).mean().mean())

    standings = board(published, "passes", "tuned")
    first = standings.index[0]
    assert standings.error["slpmm"] == pytest.approx(by_hand(logarithms.slpmm))
    ratios = logarithms.pooled_sqp - logarithms[first]
    assert ratios.isna().sum() == 2  # it refuses the two problems under dominance
    assert standings.ratio["pooled_sqp"] == pytest.approx(by_hand(ratios))
    assert standings.held_out_ratio["pooled_sqp"] == pytest.approx(
        by_hand(ratios[[TASKS[name].held_out for name in ratios.index]])
    )
    assert standings.ratio_low["pooled_sqp"] < standings.ratio["pooled_sqp"] < standings.ratio_high["pooled_sqp"]
    assert standings["rank"]["pooled_sqp"] > standings["rank"][standings.complete].max()
    assert standings["rank"][["slsqp", "unconstrained"]].isna().all()


def test_the_figure_shows_the_ratios_of_the_table(published):
    panel = published.plot("overall", panel="passes_tuned").axes[0]
    points = sorted(line.get_xdata()[0] for line in panel.lines if len(line.get_xdata()) == 1)
    assert points == pytest.approx(sorted(board(published, "passes", "tuned").ratio.clip(lower=0.01)))


@pytest.mark.slow
def test_a_method_is_run_under_the_same_rules_and_only_it_has_times(tmp_path):
    result = slpmm.leaderboard([Copy()], SMALL, tmp_path, quiet=True)
    for regime in ("sampling", "passes"):
        untuned, tuned = (board(result, regime, track).error for track in ("untuned", "tuned"))
        assert untuned["Copy"] == pytest.approx(untuned["gda"], rel=1e-5)
        assert tuned["Copy"] == untuned["Copy"] > tuned["gda"]
    assert "Copy, untuned" in repr(result)
    assert set(result.runs.dropna(subset="cputime").algorithm) == {"Copy"}
    assert len(list(tmp_path.glob("store/runs/*"))) == 10 * (len(SMALL) + 1)
    assert result.solution("Copy", problem="iris", track="tuned", seed=0).x.shape == (5,)

    written = pd.read_csv(tmp_path / "overall.csv")
    assert written.error.to_numpy() == pytest.approx(result.overall.error.to_numpy())
    assert "APriD" in (tmp_path / "report.html").read_text("utf-8")
    assert (tmp_path / "overall.tex").read_text("utf-8").count(r"\begin{tabular}") == 4
    assert {path.stem for path in tmp_path.glob("figures/*.pdf")} == {"overall", *SMALL}
    pd.testing.assert_frame_equal(slpmm.load(tmp_path).overall, result.overall)


def test_a_tuned_method_gets_the_trials_that_its_rivals_got():
    result = slpmm.leaderboard({"mine": slpmm.YNW()}, "wine", tune=True, quiet=True)
    tuned = result.verdict.query("track == 'tuned'").set_index("algorithm")
    for column in ("algorithm.scale", "algorithm.dual_scale", "algorithm.decay", "variance_reduction", "point"):
        assert tuned[column]["mine"] == tuned[column]["ynw"]
    assert tuned.error["mine"] == pytest.approx(tuned.error["ynw"], abs=1e-7)


def test_a_problem_without_data_is_left_out_for_all_and_named(cli, monkeypatch, tmp_path, table):
    monkeypatch.setenv("SLPMM_DATA", str(tmp_path / "empty"))
    monkeypatch.setattr("slpmm.problems.rows.loading.once", lambda load, *given, **named: load(*given, **named))
    monkeypatch.setattr("slpmm.problems.neyman_pearson.build.once", lambda load, *given, **named: load(*given, **named))
    done = cli("leaderboard algorithm=gda algorithm.scale=3 problem=iris,cina")
    assert done.code == 0
    assert "for lack of data: cina." in " ".join(done.out.split())
    runs = table("out/leaderboard/runs.csv")
    assert set(runs.problem) == {"iris"}
    assert set(runs[runs.algorithm == "gda"]["algorithm.scale"]) == {3}  # it takes its namesake's place
    assert "cina is not available" in cli("leaderboard algorithm=gda problem=cina").err


def test_a_method_that_refuses_a_regime_or_a_problem_lacks_its_results():
    result = slpmm.leaderboard({"mine": slpmm.PooledSQP()}, ["market", "iris"], quiet=True)
    assert "mine" not in board(result, "sampling", "untuned").index
    assert board(result, "passes", "untuned").problems["mine"] == 1


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("algorithm=gda epochs=3", "rules fix epochs"),
        ("algorithm=gda problem.level=1", "rules fix problem.level"),
        ("algorithm=gda algorithm.scale=1,2", "use --tune"),
        ("algorithm=gda algorithm.sclae=1", "algorithm.scale"),
        ("problem=digits", "digits10"),
        ("--tune", "needs a method"),
        ("algorithm=palem problem=iris", "its own number of rounds"),
        ("algorithm=pooled_sqp problem=market", "too much work"),
    ],
)
def test_bad_input_is_explained(cli, words, cause):
    done = cli(f"leaderboard {words}")
    assert done.code == 2
    assert cause in done.err


def test_problems_are_chosen_by_name():
    with pytest.raises(InputError, match="by name"):
        slpmm.leaderboard(problems=[slpmm.QCQP(dimension=2)])


def test_the_manual_has_the_archives_numbers():
    page = (ROOT / "docs/leaderboard.md").read_text("utf-8")
    tuned = [each for each in archive.read().boards if each.convex and each.track == "tuned"]
    assert len(tuned) == 2
    for row in (row for each in tuned for row in boards.table(each).rows):
        assert f"| {' | '.join(row)} |" in page
