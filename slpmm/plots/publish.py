"""Writing everything that a sweep's folder holds besides its store: the tables, the figures and the report."""

import json
from itertools import chain
from pathlib import Path
from typing import Any

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from slpmm.base.files import replacing
from slpmm.plots.figures.gallery import figures
from slpmm.plots.figures.painters import Paint
from slpmm.plots.figures.selection import checked_width
from slpmm.plots.text.display import file_name
from slpmm.plots.text.latex import overall_tabular, summary_document, verdict_tabular
from slpmm.plots.text.report import render_report
from slpmm.results.analysis import Analysis
from slpmm.results.frames import Frames


def publish(analysis: Analysis, out: Path, paint: Paint, width: float | None = None) -> None:
    """The tables come first, so that a figure that cannot be drawn does not cost the results."""
    width = checked_width(width)
    write_tables(analysis, out)
    charts = figures(analysis)
    files = paint(charts, width)
    for chart in charts:
        for kind, content in files[chart.name].items():
            with replacing(out / "figures" / f"{chart.name}.{kind}") as scratch:
                scratch.write_bytes(content)
    images = [(chart, files[chart.name]["png"]) for chart in charts]
    _write_text(out / "report.html", render_report(analysis, images))


def write_tables(analysis: Analysis, out: Path) -> None:
    frames = Frames(analysis)
    for name in ("runs", "summary", "verdict", "overall", "differences", "optima"):
        _write_csv(getattr(frames, name), out / f"{name}.csv")
    for name, applies in (("tuning", analysis.searches), ("rates", analysis.rates), ("by_family", analysis.boards)):
        if applies:
            _write_csv(getattr(frames, name), out / f"{name}.csv")
        else:  # an earlier sweep's table would be taken for this one's
            (out / f"{name}.csv").unlink(missing_ok=True)
    _write_traces(frames, out / "traces.parquet")
    for label, frame in frames.solutions.items():
        _write_csv(frame, out / "solutions" / f"{file_name(label)}.csv")
    _write_recipes(analysis, out / "recipes")
    _write_text(out / "summary.tex", summary_document(analysis))
    _write_text(out / "verdict.tex", verdict_tabular(analysis))
    _write_text(out / "overall.tex", overall_tabular(analysis))


def _write_text(path: Path, text: str) -> None:
    with replacing(path) as scratch:
        scratch.write_text(text, encoding="utf-8", errors="replace")


def _write_csv(frame: pd.DataFrame, path: Path) -> None:
    escaped = frame.set_axis(range(frame.shape[1]), axis=1)  # a user's variable may be called `seed`
    for position, kind in enumerate(frame.dtypes):
        if not pd.api.types.is_numeric_dtype(kind):
            escaped[position] = escaped[position].map(_csv_cell)
    with replacing(path) as scratch:
        escaped.to_csv(scratch, index=False, header=list(map(_csv_cell, frame.columns)), errors="replace")


def _csv_cell(value: Any) -> Any:
    """Text that a spreadsheet would run as a formula gets a leading apostrophe."""
    is_formula = isinstance(value, str) and value.lstrip(" ").startswith(("=", "+", "-", "@", "\t", "\r"))
    return f"'{value}" if is_formula else value


def _write_traces(frames: Frames, path: Path) -> None:
    chunks = (pa.Table.from_pandas(chunk, preserve_index=False) for chunk in frames.trace_chunks())
    first = next(chunks)
    with replacing(path) as scratch, scratch.open("wb") as file, pq.ParquetWriter(file, first.schema) as writer:
        for chunk in chain([first], chunks):
            writer.write_table(chunk)


def _write_recipes(analysis: Analysis, folder: Path) -> None:
    """A recipe says how to apply a solution to new rows. It is not in `solutions`, where programs expect tables."""
    for verdict in analysis.verdicts:  # an earlier sweep's recipe would be applied to these points
        for label in (verdict.instance.problem, verdict.label):
            (folder / f"{file_name(label)}.json").unlink(missing_ok=True)
    for label, (first, *_) in analysis.by_problem("recipe").items():
        if first.instance.recipe:
            _write_text(folder / f"{file_name(label)}.json", json.dumps(first.instance.recipe, indent=1) + "\n")
