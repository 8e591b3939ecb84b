"""The readers' messages, for callers who have no command line.

A message gives its cause first, and then its advice, which names flags. In Python those flags are entries of `reading`,
or do not exist at all.
"""

import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import fields

from slpmm.base.errors import InputError
from slpmm.datasets.options import Options

_ENTRIES = {f"--{field.name.replace('_', '-')}": f"'{field.name}': ..." for field in fields(Options)} | {
    "--header": "'header': True",
    "--no-header": "'header': False",
    "--one-hot": "'one_hot': True",
    "--drop-missing": "'drop_missing': True",
    "--prices": "'kind': 'prices'",
    "--returns": "'kind': 'returns'",
}
_FLAG = re.compile(r"(?<![\w'-])--[a-z][a-z-]*")
# A sentence ends at a full stop that is outside quotation marks.
_SENTENCE = re.compile(r"(?:(?<!\w)'[^']*'|.)+?(?:\.(?: |$)|$)", re.DOTALL)


def without_flags(message: str) -> str:
    """The message up to its first sentence of advice that names a flag."""
    cause, *others = _SENTENCE.findall(message)
    for sentence in others:
        if _FLAG.search(sentence):
            break
        cause += sentence
    return str(cause).rstrip()


def _as_reading(message: str) -> str:
    """The flags that a message names, as Python spells them; empty if it names none."""
    flags = dict.fromkeys(_FLAG.findall(message))
    return " or ".join(f"reading={{{_ENTRIES[flag]}}}" for flag in flags if flag in _ENTRIES)


def for_load_problem(message: str) -> str:
    reading = _as_reading(message)
    return f"{message} In Python, that is {reading}." if reading else message


def for_constructor(message: str) -> str:
    """For the caller of a problem's class, which takes no options on reading."""
    cause, reading = without_flags(message), _as_reading(message)
    if not reading:
        return message
    return f"{cause} Change the data, or give one frame with all its columns to load_problem as file, with {reading}."


def for_predict(message: str) -> str:
    cause = without_flags(message)
    if cause == message:
        return message
    return f"{cause} predict reads rows as the training rows were read, so correct them first."


@contextmanager
def reworded(reword: Callable[[str], str]) -> Iterator[None]:
    """Pass the message of any `InputError` through one of the functions above."""
    try:
        yield
    except InputError as error:
        error.args = (reword(str(error)),)
        raise
