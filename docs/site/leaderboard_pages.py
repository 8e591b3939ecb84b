"""The leaderboard's page in full, and a page of curves for each problem, from the published results."""

from pathlib import Path

import standings

import slpmm
from slpmm.plots.text import boards
from slpmm.plots.text.display import counted
from slpmm.results.analysis import Analysis
from slpmm.results.boards import TUNED, Board


def add_standings(page: str, source: Path) -> str:
    """The page with every set of standings in place of the two that GitHub shows. It writes the curves' pages too."""
    results = standings.published()
    _write_curves(results, source / "curves")
    shown = sorted(results.boards, key=lambda board: (not board.convex, board.track != TUNED))
    tables = {
        "standings": "\n\n".join(["Click a column's heading to sort by it.", *map(_with_families, shown)]),
        "by-problem": "A problem's name leads to its curves.\n\n"
        + _sortable(standings.by_problem(results, lambda name: f"[`{name}`](curves/{name}.md)")),
    }
    for name, table in tables.items():
        before, _, rest = page.partition(f"<!-- table: {name} -->")
        page = before + table + rest.partition("<!-- end -->")[2]
    return page


def _sortable(table: str) -> str:
    return f":::{{container}} sortable\n{table}\n:::"


def _with_families(board: Board) -> str:
    parts = [f"### {boards.heading(board)}", _sortable(standings.board_table(board))]
    for family, part in board.families.items():
        summary = f"{boards.FAMILIES[family]} alone: {counted(len(part.verdicts), 'problem')}"
        parts += [f"<details><summary>{summary}</summary>", _sortable(standings.board_table(part)), "</details>"]
    return "\n\n".join(parts)


def _write_curves(results: Analysis, folder: Path) -> None:
    folder.mkdir()
    comparison = slpmm.Comparison(results)
    for name, instance in {each.problem: each for each in results.sweep.instances}.items():
        comparison.plot(name, width=9).savefig(folder / f"{name}.png", dpi=110)
        assert instance.place is not None
        family = f"[{boards.FAMILIES[instance.place.family]}](../families/{instance.place.family}.md)"
        (folder / f"{name}.md").write_text(
            f"---\norphan: true\n---\n# `{name}`\n\n{standings.escaped(instance.description)}\n\n"
            f"The curves show the error along the run for the four best methods, as means over ten seeds.\n\n"
            f"![The error along the run on {name}]({name}.png)\n\n"
            f"Its family is {family}. Back to [the leaderboard](../leaderboard.md#each-problem).\n",
            "utf-8",
        )
