"""Notices and progress, on standard error."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from slpmm.plots.text.display import line_width, printable, wrap_prose

_BAR = 30  # characters
_REDRAW = 0.25  # seconds
_LOG_DELAY_FACTOR = 10  # a log waits this much longer before it shows progress, because its lines stay


def notify(message: str) -> None:
    """Print a notice. Only a terminal gets it wrapped: in a log it stays on one line, where a search finds it."""
    text = printable(message)
    if sys.stderr.isatty():
        text = wrap_prose(text, line_width(sys.stderr))
    print(text, file=sys.stderr, flush=True)


@contextmanager
def progress(title: str, total: int, delay: float = 0.0) -> Iterator[Callable[[], None]]:
    """A bar on a terminal or in a notebook; in a log, a line at every tenth. Work shorter than `delay` shows nothing.

    It is plain text, because a notebook draws anything else only with widgets installed.
    """
    is_live = sys.stderr.isatty() or "ipykernel" in sys.modules
    started, done, drawn = time.monotonic(), 0, None

    def show() -> None:
        nonlocal drawn
        elapsed = time.monotonic() - started
        if not total or elapsed < (delay if is_live else _LOG_DELAY_FACTOR * delay):
            return
        if not is_live:
            if done and (total >= 20 or delay) and done * 10 // total > (done - 1) * 10 // total:
                notify(f"{title}: {done:,} of {total:,}")
        elif drawn is None or elapsed - drawn >= _REDRAW or done == total:
            drawn = elapsed
            # The cursor goes back, so that a notice is written over the bar and not after it.
            print(_bar(title, done, total, elapsed), end="\r", file=sys.stderr, flush=True)

    def advance() -> None:
        nonlocal done
        done += 1
        show()

    show()
    try:
        yield advance
    finally:
        if drawn is not None:
            print(file=sys.stderr, flush=True)


def _bar(title: str, done: int, total: int, elapsed: float) -> str:
    def clock(seconds: float) -> str:
        return "{}:{:02}".format(*divmod(round(seconds), 60))

    timing = ""
    if done == total:
        timing = f"took {clock(elapsed)}"
    elif done:
        timing = f"{clock(elapsed * (total - done) / done)} left"
    return f"{title} [{'#' * (_BAR * done // total):-<{_BAR}}] {done:,} of {total:,}  {timing:<12}"
