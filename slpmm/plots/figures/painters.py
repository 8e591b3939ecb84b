"""Turning charts into PDF and PNG files, in this process and in helper processes beside it.

A helper needs a second to import its libraries. This module imports none of them until it draws, so that helpers can
be started first, and get ready while the tables are written. Threads would share matplotlib's settings, and forking
is unsafe on macOS and in a process that has threads.
"""

import gc
import os
import pickle
import signal
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Executor
from contextlib import contextmanager
from functools import partial
from importlib import import_module
from io import BytesIO
from multiprocessing import resource_tracker
from typing import TYPE_CHECKING

from slpmm.base import interrupts

if TYPE_CHECKING:
    from slpmm.plots.figures.chart import Chart

Files = dict[str, dict[str, bytes]]
"""By a chart's name and then by `pdf` or `png`, the content of the file."""
Paint = Callable[[Sequence["Chart"], float | None], Files]

_IDLE_SECONDS = 300  # after which a helper ends, should this process have been killed


@contextmanager
def painters(jobs: int | None, most: int) -> Iterator[Paint]:
    """Give a function that shares charts among `jobs` processes, but no more than `most`. This is one of them."""
    from joblib import effective_n_jobs
    from joblib.externals.loky import ProcessPoolExecutor

    helpers = min(effective_n_jobs(jobs or 1), most) - 1
    if helpers < 1:
        yield _paint
        return
    pool = ProcessPoolExecutor(helpers, timeout=_IDLE_SECONDS, initializer=_get_ready)
    if os.name == "posix":
        resource_tracker.ensure_running()  # beforehand, because starting it unblocks Ctrl-C
    try:
        with interrupts.postponed():
            pool.submit(int)  # the first task, whatever it is, starts all the processes
        yield partial(_paint_together, pool, helpers + 1)
    finally:
        with interrupts.postponed():
            pool.shutdown(kill_workers=True)


def _paint_together(pool: Executor, processes: int, charts: Sequence["Chart"], width: float | None) -> Files:
    from cloudpickle import dumps
    from matplotlib import rcParams

    # Dealing the largest charts first makes the shares about equal.
    by_size = sorted(charts, key=lambda chart: -len(chart.panels))
    first, *others = (by_size[start::processes] for start in range(processes))
    # Helpers draw with the user's matplotlib settings too. Reading `backend` would import pyplot.
    settings = {key: rcParams[key] for key in rcParams if key != "backend"}
    # The pool would pickle in a thread of its own, while drawing here fills the caches of the same objects.
    pending = [pool.submit(_paint_sent, dumps((share, settings)), width) for share in others if share]
    files = _paint(first, width)
    for future in pending:
        files |= future.result()
    return files


def _get_ready() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # on Ctrl-C the parent stops its helpers
    gc.set_threshold(30_000, 5, 5)  # or the collector keeps walking the imported libraries
    import_module("slpmm.plots.figures.gallery")
    import_module("matplotlib.backends.backend_pdf")


def _paint_sent(pickled: bytes, width: float | None) -> Files:
    from matplotlib import rc_context

    charts, settings = pickle.loads(pickled)
    with rc_context(settings):
        return _paint(charts, width)


def _paint(charts: Sequence["Chart"], width: float | None) -> Files:
    from slpmm.plots.figures.chart import lay_out

    files = {}
    for chart in charts:
        figure, pdf, png = lay_out(chart, width), BytesIO(), BytesIO()
        figure.savefig(png, format="png", dpi=max(150, 1000 // figure.get_figwidth()))
        figure.savefig(pdf, format="pdf", metadata={"CreationDate": None})
        files[chart.name] = {"pdf": pdf.getvalue(), "png": png.getvalue()}
    return files
