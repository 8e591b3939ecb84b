"""`slpmm run` and `slpmm tune`."""

from argparse import Namespace
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

from slpmm import outputs
from slpmm.base import validation
from slpmm.base.errors import InputError, MissingDataError
from slpmm.cli.data_flags import data_settings
from slpmm.cli.redraw import present
from slpmm.cli.terminal import print_table
from slpmm.plots.text.display import TextTable, counted
from slpmm.plots.text.progress import notify, progress
from slpmm.plots.text.sentences import tuning_choice, tuning_warning
from slpmm.repeat import capture
from slpmm.results.analysis import Analysis
from slpmm.results.budget import BUDGET_KEYS
from slpmm.results.sweep import DEFAULT_TOLERANCE, Sweep
from slpmm.results.verdict import judge
from slpmm.runners.planning import overrides
from slpmm.runners.planning.configs import Configs
from slpmm.runners.planning.grid import Grid
from slpmm.runners.planning.overrides import compose_grid, problems_named
from slpmm.runners.planning.plan import Plan
from slpmm.runners.planning.search import plan_tuning
from slpmm.runners.planning.stored import reusable_runs
from slpmm.runners.planning.tuning import keys_to_tune
from slpmm.runners.runner import Runner


def run(arguments: Namespace) -> int:
    grid = _grid(arguments)
    out = arguments.out or Path("out", grid.experiment or "run")
    with _runner(arguments, out) as runner:
        plan = Plan(grid, notify, notify, arguments.force)
        if arguments.dry_run:
            return _dry_run(plan, runner.describe(plan), out)
        origin = capture.of_command([plan], arguments.command, arguments.config_dir)
        analysis = runner.run(plan)
    present(analysis, arguments, out, runner.store, origin)
    return _exit_code(analysis)


def tune(arguments: Namespace) -> int:
    grid = _grid(arguments)
    keys, out = keys_to_tune(grid, arguments.over or []), arguments.out or Path("out", "tune")
    with _runner(arguments, out) as runner:
        plan = Plan(grid, notify, notify, arguments.force)
        how = arguments.points, arguments.decades, arguments.tuning_seeds, arguments.trials, arguments.finalists
        tuning = plan_tuning(plan, keys, *how)
        if arguments.dry_run:
            return _dry_run(plan, runner.describe(plan, tuning), out)
        origin = capture.of_command([plan], arguments.command, arguments.config_dir)
        analysis = runner.tune(plan, tuning)
    for search in analysis.searches:
        notify(tuning_choice(search))
        if warning := tuning_warning(search):
            notify(f"Warning: {warning}")
    present(analysis, arguments, out, runner.store, origin)
    return _exit_code(analysis)


def _grid(arguments: Namespace) -> Grid:
    configs = Configs(arguments.config_dir)
    given = overrides.parse(arguments.overrides, configs.names)
    named = problems_named(given, configs)
    # With no problem named anywhere, the flags of a file choose one, and add it to `given`.
    data = data_settings(arguments, {"problem": named} if named else given, configs.from_user["problem"])
    grid = compose_grid(given, configs, data, tuning=arguments.name == "tune")
    for notice in grid.notices:
        notify(notice)
    return grid


@contextmanager
def _runner(arguments: Namespace, out: Path) -> Iterator[Runner]:
    outputs.check_width(arguments.width)
    runner = Runner(
        arguments.jobs,
        outputs.store_in(out, notify),
        optimum=not arguments.no_optimum,
        tolerance=DEFAULT_TOLERANCE if arguments.tolerance is None else arguments.tolerance,
        command=arguments.command,
        progress=progress,
        patience=validation.positive("--wait", arguments.wait),
    )
    with ExitStack() as stack:
        if arguments.scheduler and not arguments.dry_run:
            try:
                from slpmm.runners.backends.cluster import connect
            except ImportError as error:
                raise InputError("--scheduler needs Dask: install slpmm with its `cluster` extra.") from error
            runner.client = stack.enter_context(connect(arguments.scheduler))
        yield runner


def _dry_run(plan: Plan, sweep: Sweep, out: Path) -> int:
    """Print the grid, and how much of it is stored."""
    stored = reusable_runs(outputs.store_in(out, notify), sweep.to_run, plan)
    kinds = [kind for kind in BUDGET_KEYS if any(configuration.budget.kind == kind for configuration in sweep.to_run)]
    rows = []
    for verdict in judge(sweep, sweep.to_run, stored):
        for method in verdict.replicates:
            budget, seeds = method.configuration.budget, method.configuration.seeds
            amounts = [f"{budget.amount:,.10g}" if kind == budget.kind else "" for kind in kinds]
            rows.append([verdict.label, method.label, *amounts, f"{len(seeds):,}", f"{len(method.runs):,}"])
    print_table(TextTable(["problem", "algorithm", *kinds, "runs", "stored"], rows), left=2)
    missing = sweep.size if plan.force else sweep.size - len(stored)
    print(f"{counted(sweep.size, 'run')}: {len(stored):,} stored in {out / 'store'}, {missing:,} to compute.")
    return _exit_code(Analysis(sweep, {}))


def _exit_code(analysis: Analysis) -> int:
    if analysis.sweep.missing:
        raise MissingDataError("\n".join(analysis.sweep.missing.values()))
    return int(any(run.status == "failed" for run in analysis.runs.values()))
