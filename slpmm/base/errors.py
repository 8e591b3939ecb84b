"""The errors that reach users as a message rather than a traceback."""

from collections.abc import Iterable
from difflib import get_close_matches

NEEDS_TORCH = "This needs PyTorch. Install it, or the `torch` extra: pip install '.[torch]'"


class InputError(ValueError):
    """A setting, name or file that cannot be used. The message names the cause; the command exits with code 2.

    Example:
        >>> try:
        ...     slpmm.SLPMM(scale=-1)
        ... except slpmm.InputError as error:
        ...     print(error)
        scale must be a positive number, not -1.
    """


class MissingDataError(InputError):
    """A named data set is not on disk and cannot be downloaded. The message says how to supply it."""


class RefusalError(InputError):
    """A method cannot run on a problem. The message names both, and says why."""


class DivergenceError(ArithmeticError):
    """A run broke down numerically. It is recorded as `diverged`, which is a result and not a failure."""


class BudgetSpent(BaseException):
    """The budget does not cover what a method asks of its oracle. This holds the rows drawn and evaluated so far.

    It is no `Exception`, so that a method's own `except Exception` lets it pass.
    """


class ClusterError(RuntimeError):
    """The cluster cannot go on with a sweep. The runs that it finished are stored."""


def unknown(kind: str, name: str, known: Iterable[str]) -> InputError:
    """The error for a name that does not exist, with the nearest one that does."""
    choices = sorted(known)
    nearest = get_close_matches(name.lower(), choices, n=1, cutoff=0.6)
    hint = f"Did you mean '{nearest[0]}'? " if nearest else ""
    return InputError(f"Unknown {kind} '{name}'. {hint}Choose from: {', '.join(choices) or '(none)'}.")
