"""One figure of a sweep, or one panel of it, as a user asks for it."""

from dataclasses import replace
from string import ascii_lowercase
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from slpmm.base import validation
from slpmm.base.errors import InputError, unknown
from slpmm.plots.figures.chart import Chart, Panel, draw_into, lay_out
from slpmm.plots.figures.gallery import figures, overview
from slpmm.results.analysis import Analysis
from slpmm.results.replicates import POINTS

WIDTHS = (2.5, 40.0)


def checked_width(width: float | None) -> float | None:
    if width is not None and not WIDTHS[0] <= validation.positive("width", width) <= WIDTHS[1]:
        raise InputError(f"width is in inches, from {WIDTHS[0]:g} to {WIDTHS[1]:g}, not {width:g}.")
    return width


def draw(
    analysis: Analysis,
    name: str | None = None,
    *,
    panel: str | int | None = None,
    point: str | None = None,
    width: float | None = None,
    ax: Any = None,
    legend: bool | None = None,
    title: bool | str | None = None,
) -> Any:
    """The figure of this name, or the first. A panel is given by its name, its letter or its position from 0.

    `ax` is one axes for each panel that is drawn. The result is then the figure that they belong to.
    """
    if point is not None:
        validation.one_of("point", point, tuple(POINTS))
    if point == "last" and analysis.rates:
        raise InputError("The rates are those of the averaged point alone.")
    if not isinstance(legend, bool | None):
        raise InputError(f"legend is True or False, not {legend!r}.")
    if not isinstance(title, bool | str | None):
        raise InputError(f"title is True, False or a text, not {title!r}.")
    chart = _find([*figures(analysis, point), overview(analysis, point)], name)
    if panel is not None:
        chart = replace(chart, panels=_panels(chart, panel))
    if ax is None:
        return lay_out(chart, checked_width(width), legend is not False, True if title is None else title)
    axes = list(np.ravel(ax))
    if width is not None or not all(isinstance(target, Axes) for target in axes):
        raise InputError("ax takes matplotlib axes, and no width beside them: their figure sets the size.")
    if len(axes) != len(chart.panels):
        names = ", ".join(dict.fromkeys(part.name for part in chart.panels))
        raise InputError(f"Give an axes for each of the {len(chart.panels)} panels, or choose a panel among: {names}.")
    draw_into(chart, axes, bool(legend), title)
    return axes[0].figure.figure


def _find(charts: list[Chart], name: str | None) -> Chart:
    found = {chart.name: chart for chart in reversed(charts)}  # a problem may be called `overview`
    by_label = {chart.verdict.label: chart for chart in reversed(charts) if chart.verdict}
    if name is not None and name not in found | by_label:
        raise unknown("figure", name, found)
    return charts[0] if name is None else (found | by_label)[name]


def _panels(chart: Chart, wanted: str | int) -> list[Panel]:
    """A name that several panels have means the first of them. A name goes before a letter."""
    named = chart.on_request | {panel.name: [panel] for panel in reversed(chart.panels)}
    alone = [[panel] for panel in chart.panels]
    known: dict[Any, list[Panel]] = dict(enumerate(alone))
    known |= dict(zip(ascii_lowercase, alone, strict=False)) | named
    if not isinstance(wanted, str | int | np.integer) or wanted not in known:
        raise unknown(f"panel of {chart.name}", str(wanted), named)
    return known[wanted]
