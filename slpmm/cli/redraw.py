"""`slpmm report`, and the ending that it shares with `run` and `tune`."""

from argparse import Namespace
from pathlib import Path

from slpmm import outputs
from slpmm.cli.terminal import print_results
from slpmm.plots.text.progress import notify
from slpmm.repeat.capture import Origin
from slpmm.results.analysis import Analysis
from slpmm.results.store import Store


def present(
    analysis: Analysis, arguments: Namespace, out: Path, store: Store | None = None, origin: Origin | None = None
) -> None:
    """Write the tables, figures and report to `out`, and print the verdicts."""
    outputs.write(analysis, out, store, arguments.width, getattr(arguments, "jobs", 1), origin)
    print_results(analysis, arguments.verbose, getattr(arguments, "full", False))
    notify(f"\nThe report, with the tables and figures beside it: {out / 'report.html'}")


def report(arguments: Namespace) -> int:
    outputs.check_width(arguments.width)
    analysis = outputs.read(arguments.folder, notify, every_sweep=arguments.all, tolerance=arguments.tolerance)
    present(analysis, arguments, arguments.folder)
    return 0
