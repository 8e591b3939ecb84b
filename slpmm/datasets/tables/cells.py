"""What one cell holds: a number, a date, a gap or text."""

import re
from datetime import datetime
from enum import Enum, auto

import pyarrow as pa
import pyarrow.compute as pc

from slpmm.datasets.options import DATE_ORDERS

# The patterns serve both Python's re and Arrow's RE2.
PLAIN_NUMBER = r"[+-]?(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]+)?"
SPACES = " \u00a0\u202f\u2009"
CURRENCY = "[$€£¥₹]"
_SHEET_ERRORS = ("#n/a", "#na", "#div/0!", "#value!", "#ref!", "#name?", "#num!", "#null!")
MISSING = ("", "na", "n/a", "n.a.", "nan", "-nan", "<na>", "nat", "null", "?", ".", *_SHEET_ERRORS)
NO_NUMBER = ("-", "--", "–", "—", "none")
INFINITE = ("inf", "+inf", "-inf", "infinity", "+infinity", "-infinity", "∞", "-∞")
# English, German, French, Spanish, Italian, Portuguese and Dutch. A month is any start of its name, from three letters.
_MONTHS = (
    "january januar jänner janvier enero gennaio janeiro januari",
    "february februar février fevrier febrero febbraio fevereiro februari",
    "march märz mrz mars marzo março maart mrt",
    "april avril abril aprile",
    "may mai mayo maggio maio mei",
    "june juni juin junio giugno junho",
    "july juli juillet julio luglio julho",
    "august août aout agosto augustus",
    "september septembre septiembre settembre setembro",
    "october oktober octobre octubre ottobre outubro",
    "november novembre noviembre novembro",
    "december dezember décembre decembre diciembre dicembre dezembro",
)
_MONTH_NUMBERS = {
    name[:length]: number
    for number, names in enumerate(_MONTHS, 1)
    for name in names.split()
    for length in range(3, len(name) + 1)
    if name[:length] != "jui"
} | {f"q{quarter}": 3 * quarter for quarter in range(1, 5)}

_ISO = re.compile(r"\d{4}-\d\d-\d\d(?! \d:|.*[AaPp][Mm]$)")
_CLOCK = re.compile(r"[ t,]+(\d\d?):(\d\d)(?::(\d\d)(?:\.(\d+))?)?\s*([ap]m)?\s*(?:z|utc|gmt)?$")
_FILLER = re.compile(r"^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*|(?<=\d)(?:st|nd|rd|th)\b|\b(?:de|of)\b|[年月日]")


class Kind(Enum):
    MISSING = auto()
    NUMBER = auto()
    DATE = auto()
    TEXT = auto()


def trimmed(cells: pa.Array) -> pa.Array:
    """Without spaces around them, and without the reason that a spreadsheet's add-in gives after #N/A."""
    cells = pc.utf8_trim_whitespace(cells)
    explained = pc.starts_with(cells, "#N/A ")
    return pc.if_else(explained, "#N/A", cells) if explained.true_count else cells


def number_pattern(decimal: str) -> str:
    """A number with this decimal mark. Thousands may be grouped, but only in threes: 1,5 is never 15."""
    group = f"[{'.' if decimal == ',' else ','}'’{SPACES}]"
    whole = f"(?:[0-9]+|[1-9][0-9]{{0,2}}(?:{group}[0-9]{{3}})+)"
    return f"[+-]?(?:{whole}(?:[{decimal}][0-9]*)?|[{decimal}][0-9]+)(?:[eE][+-]?[0-9]+)?"


_DECORATION = re.compile(f"^[(+−-]*(?:{CURRENCY}[{SPACES}]?)?|[{SPACES}]?(?:%|{CURRENCY})?\\)?$")
_NUMBER = re.compile(f"{number_pattern('.')}|{number_pattern(',')}")


def kind_of(cell: str) -> Kind:
    folded = cell.casefold()
    if folded in MISSING or folded in NO_NUMBER:
        return Kind.MISSING
    if folded in INFINITE or folded in ("true", "false") or _NUMBER.fullmatch(_DECORATION.sub("", cell)):
        return Kind.NUMBER
    return Kind.DATE if any(parse_date(cell, order) for order in DATE_ORDERS) else Kind.TEXT


def parse_date(cell: str, order: str) -> datetime | None:
    """The moment that `cell` names in this order of day, month and year, or None. ISO 8601 is read in any order.

    pandas and dateutil treat the order as a hint, and swap day and month in just those cells where it does not fit.
    """
    if len(cell) > 60:
        return None
    try:
        return datetime.fromisoformat(cell) if _ISO.match(cell) else _parse_non_iso(cell.casefold(), order)
    except ValueError:
        return None


def _parse_non_iso(text: str, order: str) -> datetime | None:
    hour = minute = second = microsecond = 0
    if clock := _CLOCK.search(text):
        text = text[: clock.start()]
        hour, minute, second = (int(part or 0) for part in clock.groups()[:3])
        microsecond = int((clock[4] or "").ljust(6, "0")[:6])
        if clock[5]:
            hour = hour % 12 + (12 if clock[5] == "pm" else 0)

    text = _FILLER.sub(" ", text).strip()
    if re.fullmatch(r"\d{8}", text):
        parts = [text[:4], text[4:6], text[6:]] if order == "ymd" else [text[:2], text[2:4], text[4:]]
    else:
        parts = re.findall(r"q[1-4]|\d+|[^\d\s/.,-]+", text)
    if len(parts) == 2:
        # A month and a year, of which one must be unmistakable.
        if all(part.isdigit() and len(part) < 4 for part in parts):
            return None
        order = "ym" if parts[0].isdigit() and (len(parts[0]) == 4 or not parts[1].isdigit()) else "my"
    elif len(parts) == 3 and parts[0].isdigit() and len(parts[0]) == 4 and not text.isdigit():
        order = "ymd"
    if len(parts) != len(order):
        return None

    fields = dict(zip(order, parts, strict=True))
    day, year = fields.get("d", "1"), int(fields["y"])
    if len(fields["y"]) == 2:
        year += 1900 if year >= 69 else 2000
    elif not 1600 < year < 2300:
        return None
    month = _MONTH_NUMBERS.get(fields["m"]) or int(fields["m"])
    if len(day) > 2 or month > 12:
        return None
    return datetime(year, month, int(day), hour, minute, second, microsecond)
