"""Ctrl-C and SIGTERM.

Both raise `Interrupted` at once. A compiled kernel, an import or a user's `except` can turn that into another error or
swallow it, so the signal is also remembered, for `check` to raise again.
"""

import signal
from collections.abc import Iterator
from contextlib import contextmanager
from types import FrameType

_received: list[int] = []
_postponed = False


class Interrupted(KeyboardInterrupt):
    @property
    def exit_code(self) -> int:
        return 128 + self.args[0]


def check() -> None:
    if _received:
        raise Interrupted(_received[0])


def hidden_in(error: BaseException) -> KeyboardInterrupt | None:
    """The interrupt that caused this error, if one did. numba wraps, once or twice, a signal that reaches a kernel."""
    cause: BaseException | None = error
    while cause := cause and cause.__cause__:
        if isinstance(cause, KeyboardInterrupt):
            return cause
    return None


def _receive(number: int, frame: FrameType | None) -> None:
    _received.append(number)
    if not _postponed:
        check()


@contextmanager
def handled() -> Iterator[None]:
    """If a signal arrives inside the block, the block ends with `Interrupted`, whatever else it raised."""
    numbers = [number for number in (signal.SIGINT, signal.SIGTERM) if signal.getsignal(number) != signal.SIG_IGN]
    before = {number: signal.signal(number, _receive) for number in numbers}
    try:
        yield
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)
        try:
            check()
        finally:
            _received.clear()


@contextmanager
def postponed() -> Iterator[None]:
    """For starting or stopping a process, which must not be left half done.

    A process that is started here also inherits a blocked SIGINT. Ctrl-C reaches the whole process group, and this way
    a worker is stopped by its parent and prints no traceback.
    """
    global _postponed
    mask = getattr(signal, "pthread_sigmask", None)  # not on Windows
    before = mask(signal.SIG_BLOCK, {signal.SIGINT}) if mask else None
    outer, _postponed = _postponed, True
    try:
        yield
    finally:
        if mask:
            mask(signal.SIG_SETMASK, before)
        _postponed = outer
    if not outer:
        check()
