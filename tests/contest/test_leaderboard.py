import re
import shutil
import subprocess
from dataclasses import dataclass

import numpy as np
import pandas as pd
import pytest

import slpmm
from slpmm import InputError
from slpmm.contest import archive
from slpmm.contest.rules import EDITIONS
from slpmm.plots.text.latex import overall_tabular

SMALL = ["iris", "breast_cancer", "wine", "diabetes", "market"]
TASKS = EDITIONS[2].tasks
SEVERAL = [*SMALL, "german", "ftse100", "nasdaq100", "ftse100_cvar", "nasdaq100_cvar", "spambase", "segmentation"]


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
    return slpmm.leaderboard(problems=SEVERAL, edition=2)


@pytest.mark.slow
def test_the_standings_need_no_data_write_nothing_and_fit_a_screen(cli, monkeypatch, tmp_path):
    monkeypatch.setenv("SLPMM_DATA", str(tmp_path / "empty"))
    monkeypatch.setattr("slpmm.runners.runner.Runner.run", None)
    done, everything = cli("leaderboard"), slpmm.leaderboard(quiet=True)
    assert (done.code, list(tmp_path.iterdir())) == (0, [])
    assert done.out.split() == repr(everything).split()
    assert max(map(len, done.out.splitlines())) <= 100
    assert len(done.out.splitlines()) <= 24
    first, second = board(everything, "passes", "tuned").iloc[:2].itertuples()
    names = everything._analysis.boards[3].overall.names
    cells = re.split(r"  +", re.search(r"^20 shuffled epochs, tuned  .*", done.out, flags=re.M)[0])
    assert cells[1:3] == [names[first.Index], names[second.Index]]
    printed = [float(number) for number in re.findall(r"[\d.]+", cells[3])]
    assert printed == pytest.approx([second.ratio, second.ratio_low, second.ratio_high], rel=0.05)


def test_in_full_every_method_is_printed_and_no_column_about_our_designs(cli):
    done = cli("leaderboard problem=iris,market --full")
    assert len(re.findall(r"^method +rank +error +ratio to the first +time +problems$", done.out, flags=re.M)) == 4
    assert len(re.findall(r"^APriD ", done.out, flags=re.M)) == 4
    assert "held" not in done.out


def test_each_family_has_its_own_standings(published):
    tuned = published.by_family.query("regime == 'passes' and track == 'tuned'")
    assert list(tuned) == [*published.overall, "family"]
    assert set(tuned.family) == {TASKS[name].family for name in SEVERAL}
    pooled = tuned.query("algorithm == 'pooled_sqp'").set_index("family")
    assert "ssd" not in pooled.index
    assert pooled.complete.all(), "it refuses the portfolios under dominance, and is ranked in full elsewhere"
    alone = board(slpmm.leaderboard(problems=["wine", "segmentation"]), "passes", "tuned")
    within = tuned.query("family == 'multiclass'").set_index("algorithm").drop(columns="family")
    pd.testing.assert_frame_equal(within, alone)


def test_relative_time_is_the_geometric_mean_of_what_the_entries_hold(published):
    (entry,) = (each for each in archive.published() if each.name == "slpmm")
    times = pd.Series(
        {
            part.problem: np.log(result.relative_time)
            for part in entry.problems
            for result in part.results
            if part.problem in SEVERAL and (result.regime, result.track) == ("passes", "tuned")
        }
    )
    by_hand = np.exp(times.groupby([TASKS[name].family for name in times.index]).mean().mean())
    assert board(published, "passes", "tuned").relative_time["slpmm"] == pytest.approx(by_hand)
    assert set(published.overall.edition) == {2}


def test_a_methods_time_is_over_that_of_gda_here(monkeypatch):
    monkeypatch.setattr("slpmm.contest.running.Contest._seconds_of_gda", lambda *_: {"iris": 0.25})
    result = slpmm.leaderboard({"mine": slpmm.YNW()}, ["iris"], quiet=True)
    seconds = result.verdict.query("algorithm == 'mine'").cputime.iloc[0]
    assert board(result, "passes", "untuned").relative_time["mine"] == pytest.approx(4 * seconds)


def test_there_is_a_unit_of_time_where_gda_diverges(paper_data):
    paper_data("tr_stosqp")
    result = slpmm.leaderboard({"mine": slpmm.YNW(1e-3)}, ["sonar_linear"], quiet=True)
    assert not board(result, "passes", "untuned").complete["gda"]
    assert board(result, "passes", "untuned").relative_time["mine"] > 0


def test_the_latex_table_has_the_ratios(published):
    rows = overall_tabular(published._analysis).splitlines()
    cells = next(row for row in rows if row.startswith("APriD")).split(" & ")[1:]
    assert len(cells) == 4
    standing = board(published, "passes", "tuned").loc["aprid"]
    printed = [float(number.replace(",", "")) for number in re.findall(r"\d[\d.,]*", cells[3])]
    assert printed == pytest.approx([standing.ratio, standing.ratio_low, standing.ratio_high], rel=0.05)


@pytest.mark.slow
@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs LaTeX")
def test_the_latex_table_fits_a_page(tmp_path):
    (tmp_path / "overall.tex").write_text(overall_tabular(slpmm.leaderboard(quiet=True)._analysis))
    body = r"\begin{document}\noindent\input{overall}\end{document}"
    (tmp_path / "page.tex").write_text(rf"\documentclass{{article}}\usepackage{{booktabs}}{body}")
    log = subprocess.run(["pdflatex", "-halt-on-error", "page"], cwd=tmp_path, capture_output=True, text=True).stdout
    assert "(1 page," in log
    assert "Overfull" not in log


def test_quick_problems_need_no_download(cli, monkeypatch, tmp_path):
    monkeypatch.setenv("SLPMM_DATA", str(tmp_path / "empty"))
    monkeypatch.setattr("slpmm.datasets.named.sets._sp500", None)
    quick = EDITIONS[2].names("quick")
    assert len(quick) >= 12
    for name in quick:
        assert slpmm.load_problem(name).start.size
    assert set(slpmm.leaderboard(problems="quick", quiet=True).optima.problem) <= set(quick)
    assert cli("leaderboard --quick").out.split() == repr(slpmm.leaderboard(problems="quick", quiet=True)).split()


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
    assert ratios.isna().sum() == 3  # it refuses the problems under dominance
    assert standings.ratio["pooled_sqp"] == pytest.approx(by_hand(ratios))
    assert standings.held_out_ratio["pooled_sqp"] == pytest.approx(
        by_hand(ratios[[TASKS[name].held_out for name in ratios.index]])
    )
    assert standings.ratio_low["pooled_sqp"] < standings.ratio["pooled_sqp"] < standings.ratio_high["pooled_sqp"]
    assert standings["rank"]["pooled_sqp"] > standings["rank"][standings.complete].max()
    assert list(standings.index[standings["rank"].isna()]) == ["unconstrained"]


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
    assert "Copy, untuned" in result._repr_html_()
    place = board(result, "passes", "tuned")
    assert f"{place['rank']['Copy']} of {place['rank'].count()}" in repr(result).splitlines()[4]
    assert set(result.runs.dropna(subset="cputime").algorithm) == {"Copy"}
    assert len(list(tmp_path.glob("store/runs/*"))) == (10 + 5) * (len(SMALL) + 1)  # five are of gda
    assert result.solution("Copy", problem="iris", track="tuned", seed=0).x.shape == (5,)

    written = pd.read_csv(tmp_path / "overall.csv")
    assert written.error.to_numpy() == pytest.approx(result.overall.error.to_numpy())
    assert pd.read_csv(tmp_path / "by_family.csv").ratio.to_numpy() == pytest.approx(result.by_family.ratio.to_numpy())
    assert "APriD" in (tmp_path / "report.html").read_text("utf-8")
    assert (tmp_path / "overall.tex").read_text("utf-8").count(r"\begin{tabular}") == 1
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
        ("--quick problem=iris", "Give one of them"),
        ("--edition 3", "edition must be 1 or 2, not 3"),
        ("--verify a.entry algorithm=gda", "checks one entry"),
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
