import json
import multiprocessing
import re
import shutil
import subprocess
from dataclasses import replace
from pathlib import Path

import matplotlib
import numpy as np
import pandas as pd
import pytest

import slpmm
from slpmm import outputs
from slpmm.plots.publish import write_tables

AWKWARD = ["<script>alert(1)</script>", r"$\frac{_&%#~^", "=1+1", "../../up 東京 é"]


@pytest.fixture(scope="module")
def awkward(tmp_path_factory):
    folder = tmp_path_factory.mktemp("awkward")
    returns = pd.DataFrame(np.random.default_rng(0).normal(0.001, 0.01, (60, 4)), columns=AWKWARD)
    with pytest.warns(UserWarning, match="look like percentages"):  # a heading has a percent sign
        problems = {AWKWARD[3] + AWKWARD[1]: slpmm.SSDPortfolio(returns, returns.mean(axis=1))}
    methods = dict.fromkeys([*AWKWARD, "_hidden", "[1]"], slpmm.YNW())
    slpmm.compare(problems, methods, seeds=2, iterations=20).save(folder / "deep" / "out")
    return folder / "deep" / "out"


@pytest.mark.slow
def test_names_stay_text_in_html_csv_and_file_names(awkward):
    page = (awkward / "report.html").read_text()
    assert "<script>" not in page
    assert "&lt;script&gt;alert(1)&lt;/script&gt;" in page
    assert "'=1+1" in pd.read_csv(awkward / "runs.csv").algorithm.tolist()
    (solutions,) = (awkward / "solutions").glob("*.csv")
    assert pd.read_csv(solutions).columns[-4:].tolist() == [*AWKWARD[:2], "'=1+1", AWKWARD[3]]
    written = [path for path in awkward.parent.parent.rglob("*") if path.is_file() and path.name != ".lock"]
    assert all(awkward in path.parents and re.fullmatch(r"\w[\w.+-]*", path.name, re.ASCII) for path in written)


def test_the_report_needs_no_other_file(awkward):
    links = re.findall(r'(?:src|href)="(.{0,20})', (awkward / "report.html").read_text())
    assert {link[0] if link[0] == "#" else link[:10] for link in links} == {"#", "data:image"}


@pytest.mark.skipif(shutil.which("pdflatex") is None, reason="needs LaTeX")
def test_the_latex_summary_compiles(awkward, tmp_path):
    shutil.copy(awkward / "summary.tex", tmp_path)
    done = subprocess.run(
        ["pdflatex", "-halt-on-error", "summary.tex"], cwd=tmp_path, capture_output=True, stdin=subprocess.DEVNULL
    )
    assert done.returncode == 0, done.stdout.decode(errors="replace")


@pytest.mark.skipif(shutil.which("pdflatex") is None, reason="needs LaTeX")
def test_the_verdict_table_and_a_figure_go_into_an_article(awkward, tmp_path):
    shutil.copy(awkward / "verdict.tex", tmp_path)
    shutil.copy(awkward / "figures" / "profiles.pdf", tmp_path)
    (tmp_path / "paper.tex").write_text(
        r"\documentclass[twocolumn]{article}\usepackage{booktabs,graphicx}"
        r"\begin{document}\input{verdict}\includegraphics{profiles}\end{document}"
    )
    done = subprocess.run(
        ["pdflatex", "-halt-on-error", "paper.tex"], cwd=tmp_path, capture_output=True, stdin=subprocess.DEVNULL
    )
    assert done.returncode == 0, done.stdout.decode(errors="replace")


def test_figures_embed_no_type_3_font(awkward):
    assert not any(b"/Type3" in path.read_bytes() for path in awkward.glob("figures/*.pdf"))


def test_solutions_come_with_a_recipe_for_each_instance_that_has_its_own(made_up, tmp_path):
    analysis = made_up({"a": [0.1], "b": [0.2]}, {"b": {"instance": 1}}, {"names": ["seed"]}, swept=["problem.level"])
    toy = analysis.sweep.instances.pop()

    def written(*recipes):
        instances = [replace(toy, config={"problem.level": k}, recipe=recipe) for k, recipe in enumerate(recipes)]
        write_tables(replace(analysis, sweep=replace(analysis.sweep, instances=instances)), tmp_path)
        return {path.name: json.loads(path.read_text()) for path in tmp_path.glob("recipes/*.json")}

    assert written({"mean": 1}, {"mean": 1}) == {"toy.json": {"mean": 1}}
    assert written({"mean": 1}, {"mean": 2}) == {"toy_level_0.json": {"mean": 1}, "toy_level_1.json": {"mean": 2}}
    assert (tmp_path / "solutions/toy.csv").read_text().splitlines()[:3] == [
        "problem,algorithm,problem.level,seed,point,seed",
        "toy,a,0,0,last,1.0",
        "toy,a,0,0,averaged,0.0",
    ]


@pytest.mark.slow
def test_helpers_draw_what_one_process_draws_with_the_users_settings(made_up, tmp_path):
    analysis = made_up({"a/1": [0.1], "a/2": [0.2], "b": [0.05]})
    before = multiprocessing.active_children()
    for jobs in (1, 2):
        with matplotlib.rc_context({"axes.facecolor": "ivory"}):
            outputs.write(analysis, tmp_path / str(jobs), width=3.4, jobs=jobs)
    for path in (tmp_path / "1/figures").iterdir():
        assert path.read_bytes() == (tmp_path / "2/figures" / path.name).read_bytes()
    assert not [child for child in multiprocessing.active_children() if child not in before]
    page = (tmp_path / "2/report.html").read_text()
    assert page == (tmp_path / "1/report.html").read_text()
    assert page.index("The best and its ties are in bold") < page.index("<table>")
    assert b"/MediaBox [ 0 0 244.8 " in (tmp_path / "2/figures/toy.pdf").read_bytes()


def test_a_figure_shows_the_mean_the_optimum_and_what_it_leaves_out():
    methods = {"slpmm": "slpmm", "wild": slpmm.YNW(1e40)}
    result = slpmm.compare("digits", methods, seeds=3, iterations=50, record=5)
    figure = result.plot()
    curve, optimum = figure.axes[0].lines
    means = result.traces.query("algorithm == 'slpmm'").groupby("iteration")[["epoch", "objective"]].mean()
    assert np.column_stack(curve.get_data()) == pytest.approx(means.to_numpy())
    assert optimum.get_ydata()[0] == pytest.approx(0.0068952, abs=1e-6)
    labels = [text.get_text() for text in figure.legends[0].texts]
    assert labels == ["SLPMM", "wild [3 of 3 diverged]", "optimum", "95% interval, mean of 3"]
    assert {panel.get_yscale() for panel in result.plot("digits_errors").axes} == {"log"}


@pytest.mark.parametrize(
    ("rows", "level", "status"),
    [([[1.0], [2], [-1], [-3]], 1, "separable"), ([[1.0], [2], [-1], [1]], 0.1, "infeasible")],
)
def test_no_line_is_drawn_without_an_optimum(rows, level, status):
    result = slpmm.compare(slpmm.NeymanPearson(rows, np.arange(4) < 2, level=level), "slpmm", seeds=1, iterations=20)
    assert (result.optima.status[0], result.runs.status[0], np.isnan(result.runs.optimum[0])) == (status, "ok", True)
    assert len(result.plot().axes[0].lines) == 1
    assert result.plot("neyman_pearson_errors")._repr_png_().startswith(b"\x89PNG")


@pytest.mark.slow
def test_a_sweep_of_settings_gets_its_figures_even_if_some_diverge(cli):
    line = "run problem=digits algorithm=ynw algorithm.scale=0.1,1,1e40 iterations=1 seed=0,1 --out out"
    assert cli(line, figures=True).code == 0
    names = {path.name for path in Path("out/figures").iterdir()}
    assert names == {
        f"digits{kind}.{end}" for kind in ("", "_errors", "_verdict", "_scale", "_ynw") for end in ("pdf", "png")
    }


def test_the_rates_experiment_draws_its_figure_beside_the_bound(cli, table):
    result = cli("run experiment=rates iterations=20,200,2000 seed=range(8) --out out", figures=True)
    rates = table("out/rates.csv").query("quantity == 'gap' and statistic == 'mean'")
    assert result.code == 0
    assert re.search(rf"gap +mean +{rates.slope.iloc[0]:.3f} ", result.out)
    assert max(map(len, result.out.splitlines())) <= 100
    assert (rates.theorem1_bound * rates.iterations**0.5).round(6).nunique() == 1
    assert (rates.mean_signed_gap < rates.theorem1_bound).all()
    assert Path("out/figures/rates.pdf").exists()
