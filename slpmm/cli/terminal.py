"""What the commands print: tables and verdicts."""

import sys

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from slpmm.plots.text import sentences, tables
from slpmm.plots.text.display import TextTable, joined, line_width, printable, wrap_prose
from slpmm.plots.text.progress import notify
from slpmm.plots.text.verdict_views import standings_lines, table_lines
from slpmm.results.analysis import Analysis
from slpmm.results.verdict import Verdict

_MAX_TROUBLES = 10
_HOW_TO_READ = (
    "An error is the distance from {} or the violation of a constraint, whichever is larger. "
    "It is a mean over seeds, ± half the width of its 95% interval."
)


def print_table(table: TextTable, title: str = "", left: int = 1) -> None:
    """The first `left` columns are aligned left. No cell is ever cut short."""
    console = Console(width=None if sys.stdout.isatty() else 400, highlight=False)
    drawn = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    for position, name in enumerate(table.header):
        drawn.add_column(Text(name), justify="left" if position < left else "right", overflow="fold")
    for row in table.rows:
        drawn.add_row(*(Text(printable(cell)) for cell in row))
    if title:
        _print_bold(f"\n{title}")
    console.print(drawn)


def print_results(analysis: Analysis, verbose: bool = False, full: bool = False) -> None:
    """Print each problem's verdict table and sentence. With `verbose`, its final values and measures come first.

    Of the leaderboard, the standings are printed: in short unless `full`, and with the verdicts if `verbose`.
    """
    for verdict in analysis.verdicts if verbose or not analysis.boards else ():
        print()
        _print_bold(wrap_prose(sentences.heading(verdict), line_width(sys.stdout)))
        if verbose:
            _print_details(verdict)
        _print_under_heading(table_lines(tables.verdict_table(verdict, analysis.sweep), line_width(sys.stdout)))
        _say(joined([sentences.verdict_text(verdict, analysis.sweep), sentences.mixed_engines(verdict.replicates)]))
    for verdict, rates in analysis.rates:
        print()
        _print_bold(wrap_prose(f"{sentences.title(verdict)}: slopes against K", line_width(sys.stdout)))
        print_table(tables.rates_table(rates), left=2)
    print()
    if analysis.boards:
        standings, remarks = standings_lines(analysis, full or verbose, line_width(sys.stdout))
        for lines in standings:
            _print_under_heading(lines)
        _say(remarks)
    else:
        has_optima = all(verdict.reference.is_optimum for verdict in analysis.verdicts)
        _say(f"{_HOW_TO_READ.format('the optimum' if has_optima else 'the reference')} {tables.VERDICT_NOTE}")
    troubles = [trouble for trouble in analysis.troubles if not trouble[1].configuration.archived]
    for verdict, method, seed, run in troubles[:_MAX_TROUBLES]:
        notify(f"{method.label} on {verdict.label}, seed {seed}, {run.status}: {run.reason}")
    if len(troubles) > _MAX_TROUBLES:
        notify(f"{len(troubles) - _MAX_TROUBLES} more runs diverged or failed; runs.csv gives each reason.")


def _print_under_heading(lines: list[str]) -> None:
    header, *rows = lines
    _print_bold(header)
    print(printable("\n".join(rows)), end="\n\n")


def _print_details(verdict: Verdict) -> None:
    print_table(tables.summary_table(verdict))
    _say(tables.SUMMARY_NOTE)
    print()
    if measures := tables.measures_table(verdict):
        print_table(measures)
        print()
    if shares := sentences.largest_shares(verdict):
        _say(shares)
        print()


def _print_bold(text: str) -> None:
    Console(highlight=False, soft_wrap=True).print(Text(printable(text), style="bold"))


def _say(text: str) -> None:
    print(wrap_prose(printable(text), line_width(sys.stdout)), flush=True)
