"""A user's file, and the options that say how to read it. Each option is a flag of the same name."""

import math
import os
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeAlias

from slpmm.base import validation
from slpmm.base.errors import InputError, unknown

File: TypeAlias = str | os.PathLike[str]

DATE_ORDERS = ("ymd", "dmy", "mdy")
OF_LABELLED = ("label", "positive", "group", "group_value", "group_from", "one_hot", "category", "keep")
OF_RETURNS = ("benchmark", "kind")
_OF_FORMATS = ("encoding", "delimiter", "decimal", "date_order", "sheet", "table", "header", "drop")
_SPELLED = {"tab": "\t", "\\t": "\t", "space": " ", "comma": ",", "semicolon": ";", "point": "."}


def expanded(file: File) -> Path:
    return Path(os.path.expanduser(file))


def _finite_number(flag: str, value: Any) -> float:
    with suppress(TypeError, ValueError):
        if math.isfinite(number := float(value)):
            return number
    raise InputError(f"{flag} takes a number; got {value!r}.")


@dataclass(frozen=True)
class Options:
    """With `borrowed`, the options were given for the training file, so those that do not suit this one are ignored."""

    encoding: str | None = None
    delimiter: str | None = None
    decimal: str | None = None
    date_order: str | None = None
    sheet: str | int | None = None
    table: int | None = None
    header: bool | None = None
    drop: Sequence[str] = ()
    drop_missing: bool = False
    label: str | None = None
    positive: str | None = None
    group: Sequence[str] = ()
    group_value: str | None = None
    group_from: float | None = None
    one_hot: bool = False
    category: Sequence[str] = ()
    keep: Sequence[str] = ()
    benchmark: str | None = None
    kind: str | None = None
    borrowed: bool = False

    @classmethod
    def given(cls, reading: Mapping[str, Any] | None, of_kind: Sequence[str]) -> "Options":
        """A user's options, checked. `of_kind` is `OF_LABELLED` or `OF_RETURNS`, whichever suits the data."""
        if not isinstance(reading, Mapping | None):
            raise InputError(f"reading must map the names of options to their values; got {reading!r}.")
        known = (*_OF_FORMATS, "drop_missing", *of_kind)
        values = {name: value for name, value in (reading or {}).items() if value is not None}
        for name, value in values.items():
            if name not in known:
                raise unknown("reading option", name, known)
            if name in ("header", "drop_missing", "one_hot"):
                validation.boolean(name, value)
            elif name == "table":
                values[name] = validation.whole("--table", value)
            elif name == "group_from":
                values[name] = _finite_number("--group-from", value)
            elif name in ("drop", "keep", "category", "group"):
                several = isinstance(value, Iterable) and not isinstance(value, str)
                values[name] = tuple(map(str, value)) if several else (str(value),)
            else:
                values[name] = _SPELLED.get(value, value) if name in ("delimiter", "decimal") else str(value)
        return cls(**values)

    def __post_init__(self) -> None:
        if isinstance(self.group, str):
            object.__setattr__(self, "group", (self.group,))
        if self.delimiter is not None and (len(str(self.delimiter)) != 1 or str(self.delimiter) in '"\r\n'):
            raise InputError(f"--delimiter takes one character, 'tab' or 'space'; got {self.delimiter!r}.")
        if self.decimal not in (None, ".", ","):
            raise InputError(f"--decimal takes '.' or ','; got {self.decimal!r}.")
        if self.date_order not in (None, *DATE_ORDERS):
            raise InputError(f"--date-order takes dmy, mdy or ymd; got {self.date_order!r}.")
        if self.kind not in (None, "prices", "returns"):
            raise InputError(f"The kind of a table is 'prices' or 'returns'; got {self.kind!r}.")
        if self.group_value is not None and self.group_from is not None:
            raise InputError("--group-value and --group-from each make two groups. Give one of them.")
        if not self.group and (self.group_value is not None or self.group_from is not None):
            raise InputError("--group-value and --group-from divide the rows by a column. Name it with --group COLUMN.")
        if len(self.group) > 1 and self.group_from is not None:
            raise InputError("--group-from divides the rows by one column of numbers. Give --group once.")

    def of_format(self) -> dict[str, Any]:
        """The options that were given and concern the file's format."""
        return {name: value for name in _OF_FORMATS if (value := getattr(self, name)) or value is False}

    def allow(self, path: Path, kind: str, *names: str) -> None:
        """Refuse any format option but `names`: if it were ignored, its user would believe that it had an effect."""
        for name, value in self.of_format().items():
            if name not in names and not self.borrowed:
                flag = "no-header" if value is False else name.replace("_", "-")
                raise InputError(f"{path} is {kind}, to which --{flag} does not apply.")
