"""The `slpmm` command. Each subcommand imports what it needs, so that `--help` and `list` answer at once."""

import gc
import io
import os
import sys
from collections.abc import Sequence
from importlib import import_module

from slpmm.base import interrupts
from slpmm.base.errors import ClusterError, InputError
from slpmm.cli.parser import parse


def main(argv: Sequence[str] | None = None) -> int:
    words = list(sys.argv[1:] if argv is None else argv)
    stores_runs = words[:1] in (["run"], ["tune"], ["leaderboard"])
    resumes = "\nFinished runs are stored; the same command goes on from there." if stores_runs else ""
    try:
        with interrupts.handled():
            arguments = parse(words)
            module, function = arguments.handler
            return int(getattr(import_module(f"slpmm.cli.{module}"), function)(arguments))
    except interrupts.Interrupted as interrupt:
        return _fail(f"interrupted.{resumes}", interrupt.exit_code)
    except InputError as error:
        return _fail(f"error: {error}", 2)
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())  # or Python complains again as it exits
        return 1
    except (ClusterError, OSError, MemoryError) as error:
        cause = str(error) or "out of memory"
        return _fail(f"error: {cause}{resumes}", 1)


def script() -> int:
    """`main` for a process of its own, where the garbage collector need not keep walking the imported libraries."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):  # redirected on Windows it is cp1252, which has no Greek letters
            stream.reconfigure(errors="backslashreplace" if stream is sys.stderr else "replace")
    gc.set_threshold(30_000, 5, 5)
    try:
        return main()
    finally:
        gc.freeze()


def _fail(message: str, code: int) -> int:
    from slpmm.plots.text.progress import notify

    notify(f"slpmm: {message}")
    return code
