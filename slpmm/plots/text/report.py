"""`report.html`, one file with its figures inside, and the HTML that a notebook shows. Users' names are escaped."""

import re
from base64 import b64encode
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from jinja2 import Environment, FileSystemLoader, StrictUndefined
from markupsafe import Markup, escape

from slpmm.plots.text import boards, display, sentences, tables
from slpmm.results.analysis import Analysis
from slpmm.results.naming import describe

if TYPE_CHECKING:  # a notebook's table should not wait for matplotlib
    from slpmm.plots.figures.chart import Chart

_MAX_TROUBLES = 200


def render_report(analysis: Analysis, images: Sequence[tuple["Chart", bytes]]) -> str:
    """The whole page. `images` has each chart with its PNG."""
    machines = {tuple(run.environment.items()) for run in analysis.runs.values() if run.environment}
    return render(
        "report.html.jinja",
        analysis=analysis,
        sweep=analysis.sweep,
        images=[(chart, b64encode(content).decode()) for chart, content in images],
        machines=[dict(machine) for machine in sorted(machines)],
        absent=sum(method.counts["missing"] for verdict in analysis.verdicts for method in verdict.replicates),
        warnings=[warning for warning in map(sentences.tuning_warning, analysis.searches) if warning],
        max_problems=display.MAX_PROBLEMS,
        max_troubles=_MAX_TROUBLES,
    )


def render(template: str, **values: Any) -> str:
    loader = FileSystemLoader(Path(__file__).parent)
    environment = Environment(
        loader=loader, autoescape=True, undefined=StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    environment.filters |= {"number": display.number, "settings": _settings, "prose": _prose}
    environment.globals |= {"boards": boards, "display": display, "say": sentences, "tables": tables}
    return environment.get_template(template).render(**values)


def _settings(config: dict[str, object]) -> str:
    return describe({key: value for key, value in config.items() if not key.endswith("_target_") and value is not None})


def _prose(text: str) -> Markup:
    """Escape the text, and set what stands between backticks as code."""
    return Markup(re.sub(r"`([^`]+)`", r"<code>\1</code>", str(escape(text))))
