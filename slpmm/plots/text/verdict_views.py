"""The verdicts of a sweep as plain text and as a piece of HTML, for a terminal, a Python prompt and a notebook."""

import sys
import textwrap

from rich.cells import cell_len

from slpmm.plots.text import boards
from slpmm.plots.text.display import TextTable, joined, printable
from slpmm.plots.text.sentences import heading, mixed_engines, verdict_text
from slpmm.plots.text.tables import verdict_table
from slpmm.results.analysis import Analysis

_ROOM_FOR_NAMES = 10  # columns that the names keep, however wide the rest of a table is


def as_text(analysis: Analysis) -> str:
    if analysis.boards:
        tables, remarks = standings_lines(analysis)
        return printable("\n\n".join([*map("\n".join, tables), textwrap.fill(remarks, 100)]))
    parts = []
    for verdict in analysis.verdicts:
        table = table_lines(verdict_table(verdict, analysis.sweep))
        sentences = verdict_text(verdict, analysis.sweep), mixed_engines(verdict.replicates)
        parts.append(joined([heading(verdict), *table, *sentences], "\n"))
    return printable("\n\n".join(parts))


def standings_lines(analysis: Analysis, full: bool = False, width: int = sys.maxsize) -> tuple[list[list[str]], str]:
    """The lines of each table of the leaderboard, and the remarks below them. Unless `full`, they fit one screen."""
    if full or analysis.boards[0].edition == 1:  # programs may read the first edition's tables
        tables = [[boards.heading(board), *table_lines(boards.table(board), width)] for board in analysis.boards]
        return tables, joined([boards.HOW_TO_READ, *boards.notes(analysis)])
    tables = [table_lines(table, width) for table in boards.in_short(analysis)]
    more = "For every method, give --full, or see the tables overall and by_family."
    return tables, joined([boards.IN_SHORT, *boards.notes(analysis, own_only=True), more])


def as_html(analysis: Analysis) -> str:
    from slpmm.plots.text.report import render

    return render("verdicts.html.jinja", analysis=analysis)


def table_lines(table: TextTable, width: int = sys.maxsize) -> list[str]:
    """The header and the rows within `width` columns, with the names on the left. Nothing is cut off.

    Columns that do not fit go on an indented line below each row, and a name that does not fit on a line above it.
    """
    rows = [table.header, *table.rows]
    longest_name, *widths = (max(map(cell_len, column)) for column in zip(*rows, strict=True))
    while widths and min(longest_name, _ROOM_FOR_NAMES) + sum(widths) + 2 * len(widths) > width:
        widths.pop()
    room = width - sum(widths) - 2 * len(widths)
    name_width = max((cell_len(name) for name, *_ in rows if cell_len(name) <= room), default=0)
    shown = 1 + len(widths)

    lines = []
    for row in rows:
        name = row[0]
        if cell_len(name) > name_width:
            lines += textwrap.wrap(name, width)
            name = ""
        cells = [" " * (size - cell_len(cell)) + cell for cell, size in zip(row[1:shown], widths, strict=True)]
        lines.append("  ".join([name + " " * (name_width - cell_len(name)), *cells]))
        if row is not table.header:
            rest = "; ".join(f"{title}: {cell}" for title, cell in zip(table.header[shown:], row[shown:], strict=True))
            lines += textwrap.wrap(rest, width, initial_indent="  ", subsequent_indent="  ")
    return lines
