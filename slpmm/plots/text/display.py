"""Numbers, lists and names from users' files as text, for a screen or a file name."""

import hashlib
import re
import shutil
import textwrap
from collections.abc import Iterable
from dataclasses import dataclass
from typing import TextIO

import numpy as np

LINE_WIDTH = 100
MAX_PROBLEMS = 40
"""The most problems of a sweep that get figures of their own."""


@dataclass(frozen=True)
class TextTable:
    header: list[str]
    rows: list[list[str]]


def number(value: float | None, digits: int = 4) -> str:
    return "–" if value is None or np.isnan(value) else f"{value + 0.0:.{digits}g}"


def amount(value: float) -> str:
    """Two significant digits, or all that a larger whole number has."""
    if not np.isfinite(value):
        return "–"
    if value == 0:
        return "0"
    return f"{value:,.0f}" if 9.95 <= abs(value) < 1e7 else f"{value:#.2g}"


def percent(share: float) -> str:
    if not np.isfinite(share):
        return "–"
    return "<0.001%" if 0 < share < 1e-5 else f"{amount(100 * share)}%"


def exact_percent(share: float) -> str:
    """For a setting, such as the tolerance, which must not be rounded."""
    return f"{100 * share:.6g}%"


def counted(count: int, noun: str) -> str:
    return f"1 {noun}" if count == 1 else f"{count:,} {noun}s"


def listed(names: Iterable[str], most: int = 4) -> str:
    """Such as "A, B and C", with a count in place of the names beyond `most`."""
    items = list(dict.fromkeys(names))
    if len(items) > most + 1:
        items = [*items[:most], f"{len(items) - most} more"]
    return joined([", ".join(items[:-1]), *items[-1:]], " and ")


def shortened(name: str, most: int = 22) -> str:
    """A name that leaves room for a table's other columns."""
    return name if len(name) <= most else f"{name[: most - 3]}..."


def joined(parts: Iterable[str], separator: str = " ") -> str:
    """Join the parts that are not empty."""
    return separator.join(part for part in parts if part)


def line_width(stream: TextIO) -> int:
    """The columns that a line may fill: `LINE_WIDTH`, or fewer on a narrow terminal."""
    return min(LINE_WIDTH, shutil.get_terminal_size((LINE_WIDTH, 0)).columns) if stream.isatty() else LINE_WIDTH


def wrap_prose(text: str, width: int) -> str:
    """Break lines between words. A suggested command stays whole on a line of its own, so that it can be copied."""
    text = re.sub(r" `(slpmm .*?)`\.(?: |$)", r"\n  \1\n", text, flags=re.MULTILINE)
    lines = []
    for line in text.splitlines():
        if len(line) <= width or re.match(r"\s|slpmm (run|tune) ", line):
            lines.append(line)
        else:
            lines += textwrap.wrap(line, width, break_long_words=False, break_on_hyphens=False)
    return "\n".join(lines)


def printable(text: str) -> str:
    """Replace control characters, which a terminal would obey. Line breaks stay."""
    return "".join(character if character.isprintable() or character == "\n" else "\ufffd" for character in text)


def file_name(label: str) -> str:
    """A name that is safe on every system. An unusual label gets a hash too, so that no two labels share a file."""
    plain = re.sub(r"[^A-Za-z0-9_.+-]+", "_", label).strip("_.-")[:80]
    if re.fullmatch(r"[a-z0-9_]{1,30}( \([a-z0-9_=,. +-]{1,45}\))?", label):
        return plain
    return f"{plain or 'figure'}_{hashlib.sha256(label.encode(errors='replace')).hexdigest()[:6]}"
