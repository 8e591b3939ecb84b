"""The usual figure of papers on noisy CUTEst problems: boxes of the final KKT residual and violation, by noise."""

from collections import defaultdict
from functools import partial

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes

from slpmm.plots.figures.chart import Chart, Panel, logarithmic
from slpmm.plots.figures.style import Style, line_key
from slpmm.plots.text.display import counted, file_name
from slpmm.plots.text.sentences import settings_note
from slpmm.results.analysis import Analysis
from slpmm.results.replicates import POINTS, Replicates

NOISE = "problem.noise"
_LEAST, _MOST = 1e-10, 1e4

Groups = dict[str, dict[float, list[Replicates]]]
"""By a method's name and the noise, its runs on each problem."""


def against_noise(analysis: Analysis, styles: dict[str, Style], point: str) -> Chart:
    groups: Groups = defaultdict(lambda: defaultdict(list))
    for verdict in analysis.verdicts:
        for method in verdict.leaders:
            groups[method.configuration.algorithm][verdict.instance.config[NOISE]].append(method)
    groups = {name: dict(by_noise) for name, by_noise in groups.items()}
    panels = [
        Panel(name, "", partial(_draw, groups, styles, column + POINTS[point], f"{label}, {point} point"))
        for name, column, label in (("kkt", "kkt", "KKT residual"), ("violation", "constraint", "violation"))
    ]
    problems = max(len(methods) for by_noise in groups.values() for methods in by_noise.values())
    caption = (
        "A box holds the middle half of the runs, over all problems and seeds, and marks their median. Its whiskers "
        f"hold 90%. A run that diverged or failed counts as {_MOST:,.0f}, as does any value above that."
    )
    subject = f"{counted(problems, 'problem')}, {'tuned' if analysis.sweep.trials else 'without tuning'}"
    heading = f"{subject}. {caption}\n{settings_note(analysis.verdicts[:1])}"
    return Chart(file_name(analysis.sweep.experiment), heading, caption, panels, height=2.8)


def _draw(groups: Groups, styles: dict[str, Style], column: str, label: str, panel: Axes) -> list[Artist]:
    levels, width = sorted({noise for by_noise in groups.values() for noise in by_noise}), 0.8 / len(groups)
    keys: list[Artist] = []
    for position, (name, by_noise) in enumerate(groups.items()):
        style: Style = styles[name] | {"linestyle": "none"}
        for noise, methods in by_noise.items():
            finals = [run.final(column) for method in methods for run in method.runs.values()] or [np.nan]
            values = np.clip(np.nan_to_num(finals, nan=_MOST), _LEAST, _MOST)
            low, first, median, third, high = np.quantile(values, [0.05, 0.25, 0.5, 0.75, 0.95], method="nearest")
            x = levels.index(noise) - 0.4 + (position + 0.5) * width
            panel.vlines(x, low, high, color=style["color"], linewidth=0.7)
            panel.bar(x, third - first, 0.8 * width, first, color=style["color"], alpha=0.35)
            panel.plot([x], [median], label=methods[0].name, **style)
        keys.append(line_key(methods[0].name, style))
    logarithmic(panel, "y", _LEAST / 3, _MOST * 3, zero_at=_LEAST)
    panel.set_xticks(range(len(levels)), [f"{noise:g}" for noise in levels])
    panel.set(xlabel="variance of the noise", ylabel=label)
    panel.grid(axis="x", visible=False)
    return keys
