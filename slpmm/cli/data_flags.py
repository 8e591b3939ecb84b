"""The flags that say how to read a user's file. Those of a family are in its folder; see problems/flags.toml."""

import argparse
import tomllib
from collections import Counter
from collections.abc import Collection
from functools import cache
from pathlib import Path
from typing import Any

from slpmm.base.errors import InputError

# Read as files: importing a family would load NumPy and numba, even for --help.
_PROBLEMS = Path(__file__).parents[1] / "problems"
_FORMAT_FLAGS: dict[str, dict[str, Any]] = {
    "drop": {"action": "append", "metavar": "COLUMN", "help": "leave out a column; may be repeated"},
    "drop-missing": {"action": "store_true", "help": "leave out the rows that have a gap"},
    "sheet": {"metavar": "NAME", "help": "the sheet of a workbook"},
    "table": {"type": int, "metavar": "N", "help": "which of a file's tables, from 1"},
    "header": {"action": "store_const", "const": True, "help": "the first row names the columns"},
    "no-header": {"dest": "header", "action": "store_const", "const": False, "help": "the first row is data"},
    "encoding": {"metavar": "NAME", "help": "such as cp1252"},
    "delimiter": {"metavar": "CHARACTER", "help": "what separates the columns"},
    "decimal": {"metavar": "CHARACTER", "help": "a point or a comma"},
    "date-order": {"choices": ("dmy", "mdy", "ymd"), "help": "how to read a date such as 01/02/2024"},
}


class _OneOrMore(argparse.Action):
    """One value stays as it is, as a config would hold it. Several become a list."""

    def __call__(self, parser: argparse.ArgumentParser, namespace: Any, value: Any, flag: str | None = None) -> None:
        if (earlier := getattr(namespace, self.dest)) not in (None, value):
            value = [*earlier, value] if isinstance(earlier, list) else [earlier, value]
        setattr(namespace, self.dest, value)


@cache
def _families() -> dict[str, dict[str, Any]]:
    return {path.parent.name: _read(path) for path in sorted(_PROBLEMS.glob("*/flags.toml"))}


def _read(path: Path) -> dict[str, Any]:
    return tomllib.loads(path.read_text(encoding="utf-8"))


@cache
def _flags() -> dict[str, dict[str, Any]]:
    """Each flag's arguments for argparse, always with a `dest`."""
    tables = [file.get("flags", {}) for file in (_read(_PROBLEMS / "flags.toml"), *_families().values())]
    flags = {name: options for table in (*tables, _FORMAT_FLAGS) for name, options in table.items()}
    return {name: {"dest": name.replace("-", "_")} | options for name, options in flags.items()}


def add_data_flags(parser: argparse.ArgumentParser) -> None:
    parser.register("action", "one_or_more", _OneOrMore)
    data = parser.add_argument_group("your own data")
    data.add_argument("--data", metavar="FILE", help="a table, or a LIBSVM, ARFF, .mat or .npz file")
    data.add_argument("--test-data", metavar="FILE", help="rows that no method sees, read like the first file")
    # argparse garbles the usage line of an exclusive group that has one member.
    counts = Counter(options["dest"] for options in _flags().values())
    groups = {dest: data.add_mutually_exclusive_group() if count > 1 else data for dest, count in counts.items()}
    for name, options in _flags().items():
        groups[options["dest"]].add_argument(f"--{name}", default=None, **options)


def data_settings(
    arguments: argparse.Namespace, chosen: dict[str, list[Any]], users_problems: Collection[str] = frozenset()
) -> dict[str, Any] | None:
    """The problem's settings for a user's files. With no problem named, the flags say which family they are for.

    That family is then added to `chosen`. A flag that a built-in family does not take is refused, but one of
    `users_problems` may take any flag, even if it has a built-in family's name.
    """
    reading, spelled = {}, {}
    for name, options in _flags().items():
        value = getattr(arguments, options["dest"])
        if value is not None and options.get("const", value) == value:
            reading[options["dest"]], spelled[options["dest"]] = value, f"--{name}"
    given = {"file": arguments.data, "test_file": arguments.test_data, "reading": reading}
    settings = {key: value for key, value in given.items() if value not in (None, {})}
    if arguments.data is None:
        if spelled and arguments.test_data is None:
            raise InputError(f"{next(iter(spelled.values()))} says how to read a file, and there is no --data FILE.")
        return settings or None

    families = _families()
    asked = [name for name, family in families.items() if reading.keys() & family.get("chosen_by", [])]
    chosen.setdefault("problem", asked[-1:] or [name for name, family in families.items() if family.get("default")])
    for name, flag in spelled.items():
        takers = [family for family in families if name in families[family]["takes"]]
        for problem in map(str, chosen["problem"]):
            if takers and problem in families and problem not in (*takers, *users_problems):
                raise InputError(f"{flag} is for problem={' or '.join(takers)}, and this is problem={problem}.")
    return settings
