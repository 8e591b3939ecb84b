"""`slpmm leaderboard`. Printing the standings imports nothing that has to be compiled, so it answers at once."""

from argparse import Namespace
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING

from slpmm.base.errors import InputError
from slpmm.cli.terminal import print_results
from slpmm.contest import archive
from slpmm.contest.rules import TASKS, task_names
from slpmm.plots.text.progress import notify, progress
from slpmm.results.analysis import Analysis

if TYPE_CHECKING:
    from slpmm.repeat.capture import Origin


def leaderboard(arguments: Namespace) -> int:
    if arguments.tune and not any(word.startswith("algorithm=") for word in arguments.overrides):
        raise InputError("--tune needs a method to tune, as in algorithm=mine.")
    if not arguments.overrides:
        _show(archive.read(), arguments, arguments.out)
        return 0

    from slpmm import outputs
    from slpmm.contest.running import Contest
    from slpmm.repeat import capture
    from slpmm.runners.planning import overrides
    from slpmm.runners.planning.configs import Configs
    from slpmm.runners.runner import Runner

    outputs.check_width(arguments.width)
    configs, archived = Configs(arguments.config_dir), archive.read()
    given = overrides.parse(arguments.overrides, configs.names | {"problem": list(TASKS)})
    problems = task_names(given.pop("problem", None))
    for key, values in given.items():
        if key.partition(".")[0] != "algorithm":
            raise InputError(f"The leaderboard's rules fix {key}. It takes only algorithm, its settings, and problem.")
        if key != "algorithm" and (len(values) > 1 or "algorithm" not in given):
            raise InputError(f"{key} takes one value, for a method named by algorithm=. To search for one, use --tune.")
    if not given:
        _show(archive.standings(archived, problems), arguments, arguments.out)
        return 0

    grid = overrides.compose_grid(given | {"problem": ["qcqp"]}, configs)  # only its methods are used
    for notice in grid.notices:
        notify(notice)
    settings = {key: values for key, values in grid.values.items() if "." in key}
    out = arguments.out or Path("out", "leaderboard")
    runner = Runner(arguments.jobs, outputs.store_in(out, notify), command=arguments.command, progress=progress)
    optima, tell = archive.optima(archived), cache(notify)
    contest = Contest(grid.algorithms, runner, tell, settings, {}, optima, force=arguments.force, rivals=archived.sweep)
    origin = capture.of_command(contest.plan(problems), arguments.command, arguments.config_dir)
    entered = contest.run(arguments.tune)
    _show(archive.standings(archived, problems, entered), arguments, out, origin)
    return int(any(run.status == "failed" for run in entered.runs.values()))


def _show(analysis: Analysis, arguments: Namespace, out: Path | None, origin: "Origin | None" = None) -> None:
    if out is None:
        print_results(analysis, arguments.verbose)
        return
    from slpmm import outputs
    from slpmm.cli.redraw import present
    from slpmm.repeat import capture

    origin = origin or capture.of_command([], arguments.command, None)
    present(analysis, arguments, out, outputs.store_in(out, notify), origin)
