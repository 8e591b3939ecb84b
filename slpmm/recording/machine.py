"""The machine that a run happens on: its description, and its BLAS threads."""

import platform
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache, lru_cache, partial
from importlib.metadata import PackageNotFoundError, version
from pathlib import Path

import numba
import numpy
import scipy.linalg  # SciPy has a BLAS of its own, which must be loaded for a limit to reach it
from threadpoolctl import OpenBLASController, ThreadpoolController

from slpmm.kernels import clock

_lock = threading.Lock()
_restorers: list[Callable[[], None]] = []
_runs_in_progress = 0


def library_versions() -> dict[str, str]:
    """The versions of the libraries that can change a number, as loaded. An upgrade on disk does not alter them."""
    return {library.__name__: library.__version__ for library in (numpy, scipy, numba)}


@cache
def environment() -> dict[str, str]:
    try:
        slpmm_version = version("slpmm")
    except PackageNotFoundError:
        slpmm_version = "not installed"
    return {
        "slpmm": slpmm_version,
        "python": platform.python_version(),
        **library_versions(),
        "system": f"{platform.system()} {platform.machine()}",
        "processor": _processor(),
        **({"clock": "elapsed time"} if clock.IS_ELAPSED_TIME else {}),
    }


def _processor() -> str:
    info = Path("/proc/cpuinfo")
    lines = info.read_text().splitlines() if info.exists() else []
    return next((line.split(":")[1].strip() for line in lines if line.startswith("model name")), platform.processor())


@lru_cache(maxsize=1)
def _controller(modules_loaded: int) -> ThreadpoolController:
    # Finding the libraries takes milliseconds, so it is repeated only after an import, which may have added one.
    return ThreadpoolController()


@contextmanager
def one_thread() -> Iterator[None]:
    """Hold BLAS and PyTorch to one thread, which makes times comparable and sums repeatable.

    The limit belongs to the process, and a Dask worker runs several tasks at once: the last to finish lifts it.
    """
    global _runs_in_progress
    with _changing_limits():
        _runs_in_progress += 1
        if torch := sys.modules.get("torch"):  # first, as the limit below would hide its setting
            _restorers.append(partial(torch.set_num_threads, torch.get_num_threads()))
            torch.set_num_threads(1)
        _restorers.append(_controller(len(sys.modules)).limit(limits=1).restore_original_limits)
    try:
        yield
    finally:
        with _changing_limits():
            _runs_in_progress -= 1
            while _restorers and not _runs_in_progress:
                _restorers.pop()()


@contextmanager
def _changing_limits() -> Iterator[None]:
    """Let this thread set the limits, and any other afterwards.

    Recent versions of threadpoolctl give OpenBLAS to the first thread that sets a limit, and ignore all others.
    """
    release = getattr(OpenBLASController, "clear_controlling_thread", lambda force: None)
    with _lock:
        release(force=True)
        try:
            yield
        finally:
            release(force=True)
