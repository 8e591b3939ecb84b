"""All problems at once: the standings in each file, and the overview. `made_up` has the tolerance 10%."""

import re
import shutil
import subprocess
from itertools import combinations

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure

import slpmm
from slpmm import outputs
from slpmm.plots.figures.gallery import figures
from slpmm.plots.figures.selection import draw
from slpmm.plots.text.latex import overall_tabular
from slpmm.problems.optimum import Optimum

TWO = {
    "p": {"a": [0.01] * 4, "b": [0.02] * 4, "c": [0.001] * 4, "d": [0.004] * 4},
    "q": {"a": [0.04] * 4, "b": [0.08] * 4, "c": [0.001, 0.001, 0.001, "diverged"]},
}
SIX = {f"problem{k}": {name: [0.01 * (k + 1) * (j + 1)] for j, name in enumerate("abc")} for k in range(6)}


def test_every_file_has_the_same_standings_and_marks_what_is_lacking(several, tmp_path):
    outputs.write(several(TWO), tmp_path)
    table = pd.read_csv(tmp_path / "overall.csv")
    assert list(table)[:6] == ["algorithm", "error", "error_low", "error_high", "rank", "problems"]
    assert table.error.tolist() == pytest.approx([0.02, 0.04, 0.1, 0.2])
    assert (table["rank"].tolist(), table.problems.tolist()) == ([1, 2, 3, 4], [2, 2, 1, 1])
    assert table.error_low.isna().all()
    latex = (tmp_path / "overall.tex").read_text()
    assert [line for line in latex.splitlines() if " & " in line] == [
        r"Error (\%) & a & b & c$^\dagger$ & d$^\dagger$ \\",
        r"p & 1.0 & 2.0 & \textbf{0.10} & 0.40 \\",
        r"q & \textbf{4.0} & 8.0 & diverged & not run \\",
        r"Overall & \textbf{2.0} & 4.0 & 10 & 20 \\",
    ]
    assert r"\footnotesize Too few problems for an interval" in latex
    page = (tmp_path / "report.html").read_text()
    assert "geometric mean" in re.search(r'<img [^>]*alt="(.*?)"', page)[1]
    assert "a ranks first, with a geometric mean error of 2.0%. Too few problems" in page
    assert "Not every problem has a result for c and d" in page


def test_the_picture_shows_each_mean_in_its_interval(several):
    analysis = several(SIX)
    (panel,) = draw(analysis, "overall").axes
    first = slpmm.Comparison(analysis).overall.iloc[0]
    assert panel.lines[0].get_xdata() == pytest.approx([100 * first.error_low, 100 * first.error_high])
    assert [line.get_xdata()[0] for line in panel.lines[1::2]] == pytest.approx(720 ** (1 / 6) * np.arange(1, 4))
    assert [label.get_fontweight() for label in panel.get_yticklabels(minor=True)] == ["bold", "normal", "normal"]
    lacking = draw(several(TWO), "overall").axes[0].get_yticklabels(minor=True)
    assert [label.get_text() for label in lacking] == ["2.0%", "4.0%", "10%, lacks 1 of 2", "20%, lacks 1 of 2"]


def test_one_problem_gets_no_extra_figure_and_the_overview_is_only_drawn_on_request(several):
    assert "overall" not in [chart.name for chart in figures(several({"p": TWO["p"]}))]
    assert "overview" not in [chart.name for chart in figures(several(TWO))]


def test_a_swept_method_stands_for_its_best_setting_and_instances_for_one_problem(several):
    fields = {f"a/{scale}": {"config": {"iterations": 3, "algorithm.scale": scale}} for scale in (1, 2)}
    runs = {"p/1": {"a/1": [0.01], "a/2": [0.5]}, "p/2": {"a/1": [2.0], "a/2": [1.0]}, "q": {"a/1": [0.001]}}
    analysis = several(runs, fields, swept=["algorithm.scale", "problem.level"])
    (row,) = slpmm.Comparison(analysis).overall.itertuples()
    assert (row.error, row.problems) == (pytest.approx(0.01), 2)
    assert "best setting on these seeds" in draw(analysis, "overall").get_suptitle()


def test_each_file_is_a_problem_of_its_own(several):
    files = {f"p/{k}": {"config": {"problem.file": f"data/{k}.csv"}, "files": ["problem.file"]} for k in (1, 2)}
    analysis = several({key: {"a": [0.1]} for key in files}, instances=files, swept=["problem.file"])
    assert analysis.overall.count == 2
    assert draw(analysis, "overview").axes[1].get_title("left") == "(b) p (file=2.csv)"


def test_the_best_point_found_earns_no_error_of_zero(several):
    unknown = {"q": {"optimum": Optimum("unavailable", "")}}
    analysis = several({"p": {"a": [0.1], "b": [0.1]}, "q": {"a": [0.3], "b": [0.4]}}, instances=unknown)
    assert slpmm.Comparison(analysis).overall.error.tolist() == pytest.approx([0.01, 0.1])
    assert r"q$^\ddagger$ & \textbf{0}" in overall_tabular(analysis)


def test_a_method_with_its_own_budget_has_no_rank(several):
    exact = {"exact": {"uses_exact": True, "own_budget": True}}
    analysis = several({name: {"exact": [0.0], "a": [0.1]} for name in "pq"}, exact)
    assert slpmm.Comparison(analysis).overall["rank"].fillna(0).tolist() == [1, 0]
    assert r"Overall & \textbf{10} & 0.0010 \\" in overall_tabular(analysis)


def test_the_overview_draws_the_ranked_error_of_each_problem_under_one_legend(several):
    last, averaged = [(3, 0), (1.4, 0.2)] * 40, [(9, 9, 2, 0), (9, 9, 1.1, -1)] * 40
    figure = draw(several({"p": {"a": [last], "b": [averaged]}, "q": {"a": [0.3], "b": ["failed"]}}), "overview")
    first, second = figure.axes
    assert [panel.get_title("left") for panel in figure.axes] == ["(a) p", "(b) q"]
    assert first.lines[0].get_ydata()[-1] == pytest.approx(40)
    assert first.lines[0].get_ydata()[1] == pytest.approx((4 * 100 + 3 * 40) / 7)
    assert first.lines[1].get_ydata()[1:] == pytest.approx([50, 5] * 40)
    assert second.lines[0].get_ydata()[-1] == pytest.approx(30)
    assert [text.get_text() for text in second.texts] == ["b: 1 of 1 failed"]
    (legend,) = figure.legends
    assert [text.get_text() for text in legend.texts] == ["a", "b", "tolerance"]


def test_six_panels_in_a_users_axes_have_short_titles_and_no_legend_unless_asked(several):
    analysis, figure = several(SIX), Figure(figsize=(7, 4), layout="constrained")
    axes = figure.subplots(2, 3)
    axes[0, 0].set_title("mine")
    for name, panel in zip(SIX, axes.flat, strict=True):
        draw(analysis, name, panel="error", ax=panel)
    assert [panel.get_title("left") for panel in axes.flat] == ["", *list(SIX)[1:]]
    assert [panel.lines[0].get_ydata()[-1] for panel in axes.flat] == pytest.approx([1, 2, 3, 4, 5, 6])
    assert not any([*figure.legends, *(panel.get_legend() for panel in axes.flat)])

    figure = Figure(figsize=(7, 4), layout="constrained")
    draw(analysis, "overview", ax=figure.subplots(2, 3), legend=True).draw_without_rendering()
    boxes = [part.get_tightbbox() for part in (*figure.axes, *figure.legends)]
    assert len(boxes) == 7
    assert not any(first.overlaps(second) for first, second in combinations(boxes, 2))


def test_a_new_figure_can_do_without_its_title_and_legend(several):
    bare = draw(several(TWO), "p", legend=False, title=False)
    assert (bare.legends, bare.get_suptitle()) == ([], "")
    assert draw(several(TWO), "p", title="Mine").get_suptitle() == "Mine"


@pytest.mark.skipif(shutil.which("pdflatex") is None, reason="needs LaTeX")
def test_the_overall_table_compiles_with_formulas_and_with_broken_ones(several, tmp_path):
    names = [r"$\alpha_k = \frac{1}{\sqrt{k}}$", r"$\input{absent}$", "$x^$", "cost in $ and $", "[1]"]
    problems = {f"[{k}] $n^{k}$": {name: [0.1 * (k + 1)] for name in names} for k in range(5)}
    (tmp_path / "overall.tex").write_text(latex := overall_tabular(several(problems)))
    assert names[0] in latex
    (tmp_path / "paper.tex").write_text(
        r"\documentclass{article}\usepackage{booktabs}\begin{document}\input{overall}\end{document}"
    )
    done = subprocess.run(
        ["pdflatex", "-halt-on-error", "paper.tex"], cwd=tmp_path, capture_output=True, stdin=subprocess.DEVNULL
    )
    assert done.returncode == 0, done.stdout.decode(errors="replace")
