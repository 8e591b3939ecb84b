"""The leaderboard's standings as tables and sentences."""

from dataclasses import replace

import numpy as np

from slpmm.plots.text.display import TextTable, amount, counted, joined, listed, percent, shortened
from slpmm.plots.text.sentences import broken_rules, left_out
from slpmm.results.analysis import Analysis
from slpmm.results.boards import Board, Estimate
from slpmm.results.overall import Standing
from slpmm.results.verdict import Verdict

_REGIMES = {"sampling": "Independent draws", "passes": "20 shuffled epochs"}
FAMILIES = {
    "neyman_pearson": "Neyman-Pearson",
    "multiclass": "Many classes",
    "fairness": "Fairness",
    "ssd": "Stochastic dominance",
    "cvar": "CVaR",
    "qcqp": "QCQP",
    "equality": "Equalities",
    "chance": "Chance constraint",
}

HOW_TO_READ = (
    "An error is the distance from the optimum or the violation of a constraint, whichever is larger. It is a "
    "geometric mean over problems, in which every family weighs the same. A ratio compares a method with the first "
    "one, on the problems on which both have a result. Intervals are 95%, from resampling the problems; where that of "
    "a ratio includes 1, the pair is unresolved. A method that lacks a result ranks behind all that have more. Time is "
    "cputime over that of untuned GDA. Controls are not ranked."
)
IN_SHORT = (
    "A ratio is a method's error over that of the first, with its 95% interval. Where that includes 1, the pair is "
    "unresolved. Time is cputime over that of untuned GDA."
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


def _to_the_first(board: Board, name: str) -> str:
    return "1.00" if name == board.leader else ratio_text(board.ratio(name, board.leader))


def _rank(board: Board, standing: Standing) -> str:
    return str(standing.rank or ("control" if standing.algorithm in board.overall.controls else "not ranked"))


def table(board: Board) -> TextTable:
    rows = []
    for standing in board.overall.standings:
        name, error = standing.algorithm, percent(standing.error) if standing.complete else "–"
        if standing.complete and np.isfinite(standing.error_low):
            error += f" ({percent(standing.error_low)} to {percent(standing.error_high)})"
        cells = _rank(board, standing), error, _to_the_first(board, name), amount(board.relative_time(name))
        rows.append([board.overall.names[name], *cells, str(standing.problems)])
    return TextTable(["method", "rank", "error", "ratio to the first", "time", "problems"], rows)


def in_short(analysis: Analysis) -> list[TextTable]:
    """Where each of the user's methods stands on each board. Without any, who leads and who is next."""
    own = {each.algorithm: None for each in analysis.sweep.configurations if each.is_own}
    return [_places(analysis.boards, name) for name in own] or [_leaders(analysis.boards)]


def _leaders(boards: list[Board]) -> TextTable:
    rows = []
    for board in boards:
        first, second, *_ = (standing.algorithm for standing in board.overall.standings)
        names = {name: shortened(board.overall.names[name]) for name in (first, second)}
        rows.append([title(board), names[first], names[second], _to_the_first(board, second)])
    problems = counted(len({verdict.instance.problem for board in boards for verdict in board.verdicts}), "problem")
    return TextTable([f"Edition {boards[0].edition}, on {problems}", "first", "second", "its ratio"], rows)


def _places(boards: list[Board], name: str) -> TextTable:
    rows, label = [], ""
    for board in boards:
        standings = {standing.algorithm: standing for standing in board.overall.standings}
        cells = ["not run", "", ""]
        if own := standings.get(name):
            label, ranked = label or board.overall.names[name], sum(bool(each.rank) for each in standings.values())
            rank = _rank(board, own) + f" of {ranked}" * bool(own.rank) + "*" * (not own.complete)
            cells = [rank, _to_the_first(board, name), amount(board.relative_time(name))]
        rows.append([title(board), shortened(board.overall.names[board.leader]), *cells])
    return TextTable(
        [f"{shortened(label)}, in edition {boards[0].edition}", "first", "your rank", "your ratio", "time"], rows
    )


def notes(analysis: Analysis, own_only: bool = False) -> list[str]:
    """What a reader must know besides `HOW_TO_READ`. With `own_only`, besides `IN_SHORT`, and of the user's methods."""
    found, verdicts = [], analysis.verdicts
    if own_only:
        verdicts = [_with_own_methods(verdict) for verdict in verdicts]
        own = {method.configuration.algorithm for verdict in verdicts for method in verdict.replicates}
        standings = (standing for board in analysis.boards for standing in board.overall.standings)
        if any(standing.algorithm in own and not standing.complete for standing in standings):
            found.append("* It lacks a result on some problems, and so ranks behind all that have more.")
    if any(np.isnan(board.overall.standings[0].error_low) for board in analysis.boards):
        found.append("With very few problems there is no interval.")
    if added := [each.algorithm for each in analysis.sweep.configurations if each.added]:
        found.append(f"Taken from a file, and not verified here: {listed(added)}.")
    return [*found, *broken_rules(verdicts), *left_out(analysis.sweep, "Left out for all methods")]


def _with_own_methods(verdict: Verdict) -> Verdict:
    own = [each for each in verdict.replicates if each.configuration.is_own]
    return replace(verdict, replicates=own)
