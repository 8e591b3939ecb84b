"""What figures draw. `made_up` has the optimum 1, the scales 2 and 0.5, and the tolerance 10%."""

from itertools import combinations

import numpy as np
import pytest
from matplotlib.colors import to_rgb
from matplotlib.figure import Figure
from matplotlib.text import Text

from slpmm import InputError, conf
from slpmm.plots.figures.gallery import figures
from slpmm.plots.figures.selection import draw
from slpmm.plots.figures.style import method_styles, styled
from slpmm.results.naming import builtin_look

T2 = 12.706205
"""Student's 97.5% point for two seeds."""
LOOKS = {name: {"look": builtin_look(name)} for name in conf.options("algorithm")}
PAIR = {"a": [[(4, 0.1, 3, 0.3), (2, -0.2, 1.5, 0.2)], [(4.2, 0.3, 3, 0.3), (2.2, 0.1, 1.7, 0.4)]]}


def only(analysis, name, **options):
    (panel,) = draw(analysis, name, **options).axes
    return panel


def band_at(panel, x):
    vertices = panel.collections[0].get_paths()[0].vertices
    return sorted(set(vertices[vertices[:, 0] == x, 1]))


def texts(figure):
    with styled():
        figure.canvas.draw()
        return [(text, text.get_window_extent()) for text in _shown(figure) if text.get_text().strip()]


def _shown(figure):
    hidden = set()
    for axis in (axis for panel in figure.axes for axis in (panel.xaxis, panel.yaxis)):
        low, high = sorted(axis.get_view_interval())
        hidden |= {tick.label1 for tick in axis.majorTicks if not low <= tick.get_loc() <= high}
        hidden |= set() if axis.axes.axison else set(axis.findobj(Text))
    return {text for text in figure.findobj(Text) if text.get_visible() and text not in hidden}


def test_a_curve_is_the_mean_inside_its_t_interval(made_up):
    panel = only(made_up(PAIR), "toy", panel="objective")
    curve, optimum = panel.lines
    assert curve.get_xydata() == pytest.approx(np.array([[0, 9], [1, 4.1], [2, 2.1]]))
    assert band_at(panel, 2) == pytest.approx([2.1 - 0.1 * T2, 2.1 + 0.1 * T2])
    assert optimum.get_ydata()[0] == 1


@pytest.mark.parametrize(
    ("name", "panel", "point", "values"),
    [
        ("toy", "b", None, [0.2, -0.05]),
        ("toy", "constraint", "averaged", [0.3, 0.3]),
        ("toy", 2, "averaged", [3, 1.6]),
        ("toy_errors", "gap", None, [155, 55]),
        ("toy_errors", "gap", "averaged", [100, 30]),
        ("toy_errors", "violation", "last", [40, 10]),
        ("toy_errors", "d", None, [60, 60]),
    ],
)
def test_each_panel_draws_its_quantity_at_its_point(made_up, name, panel, point, values):
    assert only(made_up(PAIR), name, panel=panel, point=point).lines[0].get_ydata()[1:] == pytest.approx(values)


def test_the_last_points_violation_is_smoothed(made_up):
    curve, tolerance = only(made_up({"a": [[(1, 0.1), (1, -1)] * 150]}), "toy_errors", panel="violation").lines
    assert curve.get_ydata()[1:] == pytest.approx([10] * 15)
    assert tolerance.get_ydata()[0] == pytest.approx(10)


def test_a_panel_against_cputime_has_times_and_names_mixed_engines(made_up):
    analysis = made_up({"a": [{"steps": 0.1, "seconds": 3, "engine": "compiled"}], "b": [0.2]})
    timed = draw(analysis, panel="objective_cputime")
    assert timed.axes[0].lines[0].get_xdata().tolist() == [0, 3]
    assert "b ran in Python" in timed.get_suptitle()
    assert "b ran in Python" in draw(analysis, "profiles").get_suptitle()
    assert "Python" not in draw(analysis, panel="objective").get_suptitle()


def test_the_ranking_shows_each_error_with_its_interval(made_up):
    panel = only(made_up({"b": [0.5, 0.5, 0.5, 0.7], "a": [0.1, 0.1, 0.1, 0.14]}), "toy_verdict")
    expected = [[11 - 3.1824, 11 + 3.1824], [11], [55 - 15.912, 55 + 15.912], [55], [10, 10]]
    assert [list(line.get_xdata()) for line in panel.lines] == [pytest.approx(x, abs=1e-3) for x in expected]
    assert [label.get_text() for label in panel.get_yticklabels()] == ["a", "b"]
    beside = [(label.get_text(), label.get_fontweight()) for label in panel.get_yticklabels(minor=True)]
    assert beside == [("11%", "bold"), ("55%", "normal")]


def test_profiles_rise_to_the_share_of_runs_solved(made_up):
    near, far = (1.1, -1), (3, -1)
    slow = [{"steps": steps, "seconds": 3} for steps in ([near, near], [far, near])]
    performance, data = draw(made_up({"a": [[far, near], [far, far]], "b": slow}), "profiles").axes

    def shares(panel, costs):
        return [np.interp(costs, *line.get_data()).tolist() for line in panel.lines]

    assert shares(performance, [0.95, 1.2, 2]) == [[0, 0.5, 0.5], [0, 0.5, 1]]
    assert shares(data, [0.95, 1.5, 3]) == [[0, 0, 0.5], [0, 0.5, 1]]


def test_a_swept_method_stands_for_its_best_setting_and_the_figures_say_so(made_up):
    fields = {f"a/{scale}": {"config": {"iterations": 3, "algorithm.scale": scale}} for scale in (10, 1, 0.1)}
    runs = {"a/10": [0.4], "a/1": [0.2], "a/0.1": [0.3], "b": [0.05]}
    analysis = made_up(runs, fields, {"changed": {"problem.level": 0.3}}, swept=["algorithm.scale"])
    assert draw(analysis).axes[0].lines[0].get_ydata()[-1] == pytest.approx(1.4)
    for chart in (chart for chart in figures(analysis) if chart.name in ("toy", "toy_errors", "profiles")):
        assert "toy (level=0.3)" in chart.title
        assert "best setting on these seeds" in chart.title
    curve, ring, _ = only(analysis, "toy_scale").lines
    assert curve.get_xydata() == pytest.approx(np.array([[0.1, 30], [1, 20], [10, 40]]))
    assert ring.get_xydata() == pytest.approx(np.array([[1, 20]]))


def test_the_band_of_a_setting_is_its_errors_interval(made_up):
    fields = {f"a/{scale}": {"config": {"iterations": 3, "algorithm.scale": scale}} for scale in (1, 2)}
    panel = only(made_up({"a/1": [0.5, 0.52], "a/2": [0.3, 0.3]}, fields, swept=["algorithm.scale"]), "toy_scale")
    assert band_at(panel, 1) == pytest.approx([51 - T2, 51 + T2])


def test_rates_are_drawn_beside_the_theorems_bound(made_up):
    gaps = {1: 1, 10: 1, 100: 0.1}
    runs = {f"slpmm/{k}": [[(9, 0, 1 + factor * gap, 1)] for factor in (1, 3)] for k, gap in gaps.items()}
    fields = {f"slpmm/{k}": {"config": {"iterations": k, "algorithm.scale": 1}} for k in gaps}
    analysis = made_up(runs, fields, {"constants": {"diameter": 2}}, swept=["iterations"], figure="rates")
    mean, shape, bound = (line.get_ydata() for line in only(analysis, None, panel="gap").lines)
    assert mean == pytest.approx([2, 2, 0.2])
    assert [*shape, *bound] == pytest.approx([2, 2 / 10**0.5, 0.2] * 2)
    assert only(analysis, None, panel="gap_quantiles").lines[0].get_ydata() == pytest.approx([2.8, 2.8, 0.28])
    rate = analysis.rates[0][1].rates[0]
    assert (rate.slope, rate.last_decade) == pytest.approx((-0.5, -1))


def test_a_panel_goes_into_a_users_axes(made_up):
    figure = Figure()
    left, right = figure.subplots(1, 2)
    assert draw(made_up(PAIR), panel="objective", point="averaged", ax=right) is figure
    assert (len(left.lines), right.lines[0].get_ydata()[-1]) == (0, pytest.approx(1.6))
    assert (right.get_legend(), figure.legends, right.get_title("left")) == (None, [], "toy")
    draw(made_up(PAIR), panel="objective", ax=left, legend=True, title=True)
    assert left.get_legend().texts[0].get_text() == "a"
    assert left.get_title("left") == "toy\nobjective, last point"


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"name": "toy_error"}, "toy_errors"),
        ({"panel": "gap"}, "objective_cputime"),
        ({"panel": 4}, "Unknown panel"),
        ({"point": "mean"}, "averaged"),
        ({"width": 0.5}, "inches"),
        ({"legend": "below"}, "True or False"),
        ({"title": 3}, "or a text"),
        ({"ax": Figure().subplots()}, "choose a panel"),
        ({"panel": "a", "ax": "left"}, "matplotlib axes"),
    ],
)
def test_a_wrong_request_is_explained(made_up, options, cause):
    with pytest.raises(InputError, match=cause):
        draw(made_up(PAIR), **options)


@pytest.mark.slow
@pytest.mark.parametrize("width", [3.4, 7.2])
def test_no_text_is_small_cut_off_or_on_top_of_another(made_up, width):
    names = [*conf.options("algorithm"), "a user's method, with a name that is far too long for a column"]
    runs = {
        name: [{"steps": [(1 + 3.0**-k * noise, 2.0**-k)] * 3, "epochs": 1 + k} for noise in (1, 1.1)]
        for k, name in enumerate(names)
    }
    runs["csa"][0]["engine"] = runs["csa"][1]["engine"] = "compiled"
    changed = {"problem.level": 0.3, "problem.constraint_batch": 50, "problem.sampling": "independent"}
    analysis = made_up(runs, LOOKS, {"changed": changed})
    for chart in figures(analysis):
        figure = draw(analysis, chart.name, width=width)
        found, page = texts(figure), figure.bbox
        assert figure.get_figwidth() == width
        assert min(text.get_fontsize() for text, _ in found) >= 7
        assert [text for text, box in found if not (page.contains(*box.p0) and page.contains(*box.p1))] == []
        assert [(a, b) for (a, box), (b, other) in combinations(found, 2) if box.padded(-1).overlaps(other)] == []
        assert not any(figure.legends[0].get_window_extent().overlaps(panel.bbox) for panel in figure.axes)


def lab(colour):
    """CIELAB, in which a distance of 2 can just be seen."""
    rgb = np.array(to_rgb(colour))
    linear = np.where(rgb > 0.04045, ((rgb + 0.055) / 1.055) ** 2.4, rgb / 12.92)
    x, y, z = np.cbrt(np.array([[0.434, 0.376, 0.19], [0.213, 0.715, 0.072], [0.018, 0.109, 0.873]]) @ linear + 1e-3)
    return np.array([116 * y, 500 * (x - y), 200 * (y - z)])


def test_built_in_and_users_methods_can_all_be_told_apart(made_up):
    built_in, users = list(conf.options("algorithm")), [f"own{k}" for k in range(5)]
    styles = method_styles(made_up({name: [0.1] for name in [*users, *built_in]}, LOOKS).verdicts[0].replicates)
    assert all(styles[name]["color"] == builtin_look(name)["color"] for name in built_in)
    assert len({styles[name]["marker"] for name in built_in}) == len(built_in) >= 13
    for first, second in combinations(styles, 2):
        distance = np.linalg.norm(lab(styles[first]["color"]) - lab(styles[second]["color"]))
        assert distance > (30 if first in users else 20), (first, second)


def test_a_stated_look_is_drawn_once_and_a_slip_in_it_costs_no_figure(made_up):
    look = {"label": "Mine", "color": "teal", "marker": "x", "linestyle": [0, [2, 1]]}
    fields = {"a": {"look": look}, "b": {"look": look | {"label": "Twin"}}, "c": {"look": {"color": "greeen"}}}
    with pytest.warns(UserWarning, match="color that cannot be drawn"):
        a, b, c, _ = only(made_up({name: [0.1] for name in fields}, fields), "toy", panel="a").lines
    assert (a.get_label(), a.get_color(), a.get_marker()) == ("Mine", "teal", "x")
    assert len({a.get_color(), b.get_color(), c.get_color()}) == 3
