"""Run every built-in method on the leaderboard, and rewrite the archive and the tables and pictures of the manual.

The runs are those of `slpmm leaderboard algorithm=NAME --tune`, but that the optima are computed and the limit is
added. They are stored under --out, so the script goes on where it was stopped. It needs all the data.
"""

import sys

from documents import DOCS, options, rewrite
from measuring import markdown

import slpmm
from slpmm import conf, outputs
from slpmm.contest import archive
from slpmm.contest.limit import Limit
from slpmm.contest.rules import TASKS
from slpmm.contest.running import Contest
from slpmm.plots.text import boards
from slpmm.plots.text.display import percent
from slpmm.plots.text.progress import notify, progress
from slpmm.results.boards import TUNED
from slpmm.runners.planning.configs import Configs
from slpmm.runners.planning.targets import GIVEN
from slpmm.runners.runner import Runner

LEFT_OUT = {"palem", "sqp", "mlalm", "switching"}  # the first cannot keep a budget; the others are not in this edition
CONTROLS = ("limit", "slsqp", "unconstrained")


def run(names, problems, arguments, **contest):
    """Both tracks for these built-in methods. Any failed run or missing data set ends the script."""
    methods = {name: {GIVEN: Limit()} if name == "limit" else Configs().option("algorithm", name) for name in names}
    runner = Runner(int(arguments.jobs), outputs.store_in(arguments.out, notify), progress=progress)
    entered = Contest(methods, runner, notify, **contest)
    entered.plan(problems)
    analysis = entered.run(tune=True)
    failures = [run.traceback or run.reason for run in analysis.runs.values() if run.status == "failed"]
    for reason in (*analysis.sweep.missing.values(), *failures):
        sys.exit(reason)
    return analysis


def by_problem(analysis):
    """On each tuned board, the problem's best method, and the controls."""
    rows = []
    for board in (board for board in analysis.boards if board.track == TUNED):
        for verdict in board.verdicts:
            errors = {method.configuration.algorithm: method for method in verdict.ranked}
            best = next(method for name, method in errors.items() if name not in CONTROLS)
            others = (percent(errors[name].error) if name in errors else "" for name in ("slpmm", *CONTROLS))
            name = f"`{verdict.instance.problem}`" + " †" * verdict.instance.place.held_out
            rows.append([name, board.regime, f"{best.name} {percent(best.error)}", *others])
    rows.sort(key=lambda row: list(TASKS).index(row[0].split("`")[1]))
    return markdown(["problem", "regime", "best method", "SLPMM", "the limit", "SLSQP", "unconstrained"], rows)


def tables(analysis):
    found = {"by-problem": by_problem(analysis)}
    for board in analysis.boards:
        if board.convex and board.track == TUNED:
            table = boards.table(board)
            found[board.regime] = markdown(table.header, table.rows)
    return found


if __name__ == "__main__":
    names = [name for name in conf.options("algorithm") if name not in LEFT_OUT]
    archive.write(run([*names, "limit"], list(TASKS), options(__doc__)))
    rewrite("leaderboard.md", tables(archive.read()))
    standings = slpmm.leaderboard()
    standings.plot("overall", width=9).savefig(DOCS / "leaderboard.png", dpi=110)
    print(standings)
