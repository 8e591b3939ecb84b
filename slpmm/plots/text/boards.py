"""The leaderboard's standings as tables and sentences."""

import numpy as np

from slpmm.plots.text.display import TextTable, amount, counted, joined, percent
from slpmm.plots.text.sentences import broken_rules, left_out
from slpmm.results.analysis import Analysis
from slpmm.results.boards import Board, Estimate
from slpmm.results.overall import FEWEST_PROBLEMS

_REGIMES = {"sampling": "Independent draws", "passes": "20 shuffled epochs"}

HOW_TO_READ = (
    "An error is the distance from the optimum or the violation of a constraint, whichever is larger. It is a "
    "geometric mean over problems, in which every family weighs the same. A ratio compares a method with the first "
    "one, on the problems on which both have a result. Intervals are 95%, from resampling the problems; where that of "
    "a ratio includes 1, the two are level. A method that lacks a result ranks behind all that have more. The "
    "held-out problems played no part in the design of Pooled SQP. Controls are not ranked."
)


def title(board: Board) -> str:
    return f"{_REGIMES[board.regime]}, {board.track}" + ("" if board.convex else ", nonconvex")


def heading(board: Board) -> str:
    return f"{title(board)}: {counted(len(board.verdicts), 'problem')}"


def factor(value: float) -> str:
    return f"{value:.2f}" if 0.095 < value < 2 else amount(value)


def ratio_text(ratio: Estimate) -> str:
    """Such as "2.1 (1.40 to 3.2)"."""
    interval = f"({factor(ratio.low)} to {factor(ratio.high)})" if np.isfinite(ratio.low) else ""
    return joined([factor(ratio.value), interval])


def table(board: Board) -> TextTable:
    rows, overall = [], board.overall
    for standing in overall.standings:
        name, is_leader = standing.algorithm, standing.algorithm == board.leader
        error = percent(standing.error) if standing.complete else "–"
        has_interval = standing.complete and np.isfinite(standing.error_low)
        interval = f" ({percent(standing.error_low)} to {percent(standing.error_high)})" if has_interval else ""
        ratio = "1.00" if is_leader else ratio_text(board.ratio(name, board.leader))
        held_out = factor(board.ratio(name, board.leader, held_out=True).value)
        rank = str(standing.rank or ("control" if name in overall.controls else "not ranked"))
        rows.append([overall.names[name], rank, error + interval, ratio, held_out, str(standing.problems)])
    return TextTable(["method", "rank", "error", "ratio to the first", "held out", "problems"], rows)


def notes(analysis: Analysis) -> list[str]:
    """What a reader must know besides `HOW_TO_READ`."""
    found = []
    if any(len(board.verdicts) < FEWEST_PROBLEMS for board in analysis.boards):
        found.append(f"An interval takes {FEWEST_PROBLEMS} problems.")
    found += [*broken_rules(analysis.verdicts), *left_out(analysis.sweep, "Left out for all methods")]
    if any(np.isnan(method.cputime) for verdict in analysis.verdicts for method in verdict.replicates if method.ok):
        found.append("The archived methods were timed on another machine, so their times are not shown.")
    return found
