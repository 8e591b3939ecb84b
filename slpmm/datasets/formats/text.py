"""Text files: unpack and decode them, and split CSV, TSV and the like into cells."""

import bz2
import codecs
import csv
import gzip
import io
import lzma
import re
import zipfile
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from typing import IO, Any

from slpmm.base.errors import InputError
from slpmm.datasets import limits
from slpmm.datasets.tables.cells import Kind, kind_of
from slpmm.datasets.tables.grid import CellGrid
from slpmm.datasets.wording import quoted

# On a tie the comma loses, because it is also a decimal mark.
_DELIMITERS = ("\t", ";", "|", ",")
_PACKERS: dict[bytes, Any] = {rb"\x1f\x8b": gzip.open, rb"BZh\d(1AY|\x17rE)": bz2.open, rb"\xfd7zXZ": lzma.open}
# UTF-32's mark begins with UTF-16's, so it comes first.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
# How the content of a format that is not read begins, what it is called, and a way to convert it.
_FOREIGN = (
    (rb"RD[ABX][23]\n|[XB]\n\0*[\2\3]\0|A\n[23]\n\d{6}\n", "a data file of R", "write.csv in R"),
    (rb"\$FL[23]@\(#\)", "an SPSS file", "pandas.read_spss"),
    (rb"HEADER RECORD\*{7}LIBV8", "a SAS transport file of version 8", "PROC EXPORT in SAS"),
    (rb"FEA1\0", "a Feather file of version 1", "pandas.read_feather"),
    (rb"SQLite format 3\0", "an SQLite database", "pandas.read_sql"),
    (rb"\x93NUMPY", "a single array of NumPy", "numpy.savetxt"),
)


@dataclass(frozen=True)
class Text:
    """A file's content as UTF-8, with one kind of line end."""

    utf8: bytes
    warnings: tuple[str, ...]


def read_text(path: Path, encoding: str | None) -> Text:
    content = _unpacked(path)
    for start, name, converter in _FOREIGN:
        if re.match(start, content):
            raise _foreign(path, name, converter)
    encoding = encoding or _evident_encoding(content)
    guessed = encoding is None
    encoding = encoding or _code_page(content)
    try:
        text = content.decode(encoding)
    except LookupError as error:
        raise InputError(f"--encoding {encoding} is not a known encoding. Try utf-8, utf-16 or cp1252.") from error
    except UnicodeDecodeError as error:
        row = content[: error.start].decode(encoding, "replace").count("\n") + 1
        raise InputError(
            f"{path}, row {row}: the text is not valid {encoding}. The file is truncated, or needs another --encoding."
        ) from error
    del content
    if "\0" in text:
        raise InputError(
            f"{path} is not text, nor an Excel, Parquet, Feather, Stata, SAS, .mat or .npz file. "
            "If it is text, name its --encoding."
        )
    warnings: tuple[str, ...] = ()
    word = guessed and (re.search(r"\w{0,20}[^\x00-\x7f]\w{0,20}", text[:1_000_000]) or re.search(r"[^\0-~]", text))
    if word:
        warnings = (f"{path} is not UTF-8. Read as {encoding}, it holds {quoted(word[0])}; if wrong, give --encoding.",)
    # Ctrl-Z ends the files of some old Windows programs.
    text = text.lstrip("\ufeff").removesuffix("\x1a")
    if re.match(r'\s*(\{\s*"|\[\s*[\[{])', text) and text[-1000:].rstrip().endswith(("]", "}")):
        raise _foreign(path, "a JSON file", "pandas.read_json")
    return Text(text.replace("\r\n", "\n").replace("\r", "\n").encode(), warnings)


def _foreign(path: Path, name: str, converter: str) -> InputError:
    return InputError(f"{path} is {name}, which is not read. Convert it to CSV, for example with {converter}.")


def _unpacked(path: Path) -> bytes:
    limits.check_bytes(path, path.stat().st_size, limits.MAX_TEXT_BYTES)
    with path.open("rb") as file:
        start = file.read(8)
    if start.startswith(b"PK\x03\x04"):
        with zipfile.ZipFile(path) as archive, archive.open(archive.infolist()[0]) as member:
            return _read_within_limits(path, member)
    for magic, unpack in _PACKERS.items():
        if re.match(magic, start):
            with unpack(path) as packed:
                return _read_within_limits(path, packed)
    return path.read_bytes()


def _read_within_limits(path: Path, file: IO[bytes]) -> bytes:
    blocks, size = [], 0
    while block := file.read(1 << 22):
        size += len(block)
        limits.check_unpacked(path, size)
        blocks.append(block)
    return b"".join(blocks)


def _evident_encoding(content: bytes) -> str | None:
    for mark, encoding in _MARKS.items():
        if content.startswith(mark):
            return encoding
    # Digits and separators in UTF-16 have a zero for every other byte.
    even, odd = content[0:2000:2], content[1:2000:2]
    for encoding, high, low in (("utf-16-le", odd, even), ("utf-16-be", even, odd)):
        if high.count(0) > len(high) / 2 and low.count(0) < len(low) / 20:
            return encoding
    try:
        content.decode()
    except UnicodeDecodeError:
        return None
    return "utf-8"


def _code_page(content: bytes) -> str:
    """A guess at the encoding. A wrong guess can garble names, but no number."""
    # Detection is poor on a few accents among numbers, and good on whole words of another script.
    words = re.findall(rb"[\x80-\xff][\x40-\xff]?[\x80-\xff]{2}[\x40-\xff]*", content[:1_000_000])
    if words:
        from charset_normalizer import from_bytes

        pages = ["cp1252", "cp1251", "cp1253", "cp1255", "cp1256", "cp932", "gb18030", "cp949", "big5"]
        for match in from_bytes(b" ".join(words), cp_isolation=pages):
            if "\ufffd" not in content.decode(match.encoding, "replace"):
                return match.encoding
    return "latin-1" if re.search(rb"[\x81\x8d\x8f\x90\x9d]", content) else "cp1252"


def read_delimited(path: Path, text: Text, delimiter: str | None) -> CellGrid:
    declared = re.match(rb'"?sep=([^\n"])"?[,;\t]*\n', text.utf8, re.IGNORECASE)
    delimiter = delimiter or (declared[1].decode() if declared else _sniff(text.utf8))
    limits.check_shape(path, (text.utf8.count(b"\n"),), 0 if delimiter == " " else text.utf8.count(delimiter.encode()))
    grid = CellGrid(path, _records(path, text.utf8, delimiter), delimiter)
    grid.warnings, grid.ends_abruptly = text.warnings, not text.utf8.endswith(b"\n")
    return grid


def _split(lines: Iterable[str], delimiter: str, strict: bool) -> Any:
    if delimiter == " ":
        lines = (line.replace("\t", " ").strip().removeprefix("# ") for line in lines)
    return csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=strict)


def _sniff(content: bytes) -> str:
    """The delimiter that yields the most numbers and dates. `csv.Sniffer` is misled by titles and decimal commas."""
    filled = (line for line in io.BytesIO(content) if line.strip(b" \t\n,;"))
    lines = [line[:2000].decode(errors="ignore") for line in islice(filled, 200)]
    sample = lines[len(lines) // 2 :][-20:]

    def score(delimiter: str) -> int:
        rows = (row for row in _split(sample, delimiter, strict=False) if len(row) > 1)
        return sum(kind_of(cell.strip()) in (Kind.NUMBER, Kind.DATE) for row in rows for cell in row)

    best = max(_DELIMITERS, key=score)
    if score(best):
        return best
    if score(" "):
        return " "
    # A table of words alone: the delimiter that every line has.
    return max(_DELIMITERS[::-1], key=lambda mark: min((line.count(mark) for line in sample), default=0))


def _records(path: Path, content: bytes, delimiter: str) -> Iterator[tuple[int, list[str]]]:
    def lines() -> Iterator[str]:
        for line in map(bytes.decode, io.BytesIO(content)):
            if len(line) > limits.MAX_TABLE_COLUMNS:
                limits.check_table(path, 1, line.count(delimiter) + 1)
            yield line

    reader = _split(lines(), delimiter, strict=True)
    row = 1
    try:
        for cells in reader:
            yield row, cells
            row = reader.line_num + 1
    except csv.Error as error:
        raise InputError(
            f"{path}, row {row}: a quotation mark is misplaced or never closed, or a cell is too long ({error}). "
            "The file may be truncated, or need another --delimiter."
        ) from error
