"""Every file of a user is read here: recognise its format by its content, and turn every failure into a message."""

import re
import warnings
import zipfile
from pathlib import Path

from slpmm.base.errors import InputError
from slpmm.datasets import limits
from slpmm.datasets.formats import arff, excel, frames, libsvm, matlab, npz, statistical, text
from slpmm.datasets.formats.libsvm import SparseRows
from slpmm.datasets.options import Options
from slpmm.datasets.tables.layout import arrange
from slpmm.datasets.tables.table import Table
from slpmm.datasets.types import Variables

_FORMATS = "CSV, TSV, Excel, Parquet, Feather, Stata, SAS, ARFF, LIBSVM, .mat or .npz"
_OF_TABLES = ("decimal", "date_order", "drop")
_OF_SHEETS = ("sheet", "header", "table", *_OF_TABLES)
_TEXT_SUFFIXES = (".csv", ".tsv", ".txt", ".dat", ".data", ".arff")
_PICKLES = (b"\x80\x02", b"\x80\x03", b"\x80\x04", b"\x80\x05")
_STATA = re.compile(rb"<stata_dta>|[\x66-\x73][\x01\x02]\x01")
_SAS = bytes(12) + b"\xc2\xea\x81\x60"


def read_file(path: Path, options: Options) -> Table | SparseRows | Variables:
    try:
        if not path.is_file():
            reason = "is a folder, not a file" if path.is_dir() else "is not a regular file"
            raise InputError(f"{path} {reason if path.exists() else 'does not exist'}.")
        limits.check_bytes(path, path.stat().st_size)
        with warnings.catch_warnings():
            # openpyxl remarks on styles and extensions, which hold no data.
            warnings.filterwarnings("ignore", module="openpyxl")
            return _read(path, options)
    except InputError:
        raise
    except MemoryError as error:
        raise InputError(f"{path} is too large for this machine's memory.") from error
    except PermissionError as error:
        raise InputError(f"{path} cannot be opened: {error.strerror}.") from error
    except Exception as error:
        # On a damaged file the format libraries raise errors of nearly every type.
        cause = " ".join(str(error).split())[:200] or type(error).__name__
        raise InputError(f"{path} cannot be read; it may be truncated or damaged ({cause}).") from error


def _read(path: Path, options: Options) -> Table | SparseRows | Variables:
    with path.open("rb") as file:
        start = file.read(32)
    suffix = path.suffix.lower()
    if not start:
        raise InputError(f"{path} is empty.")
    if suffix in (".pkl", ".pickle", ".joblib") or start.startswith(_PICKLES):
        raise InputError(f"{path} is a pickle, which can run code and is never loaded. Save the data as {_FORMATS}.")
    if start.startswith(b"PK\x03\x04"):
        return _read_zip(path, options)
    if start.startswith(b"\xd0\xcf\x11\xe0") or (suffix == ".xls" and start.startswith(b"\x09\x00")):
        options.allow(path, "an Excel file", *_OF_SHEETS)
        return arrange(excel.read_xls(path, options), options)
    if start.startswith(b"PAR1") and (suffix == ".parquet" or start[4:5] < b"\t" or start[4:5] == b"\x15"):
        options.allow(path, "a Parquet file", *_OF_TABLES)
        return frames.read_parquet(path)
    if start.startswith(b"ARROW1\0\0"):
        options.allow(path, "a Feather file", *_OF_TABLES)
        return frames.read_feather(path)
    if _STATA.match(start):
        options.allow(path, "a Stata file", *_OF_TABLES)
        return statistical.read_stata(path)
    if start.startswith((_SAS, b"HEADER RECORD*******LIBRARY")):
        options.allow(path, "a SAS file", "encoding", *_OF_TABLES)
        read = statistical.read_sas if start.startswith(_SAS) else statistical.read_sas_transport
        return read(path, options.encoding)
    if suffix == ".mat" or start.startswith((b"MATLAB 5", b"MATLAB 7", b"\x89HDF")):
        options.allow(path, "a MATLAB file", "drop")
        return matlab.read_matlab(path)
    return _read_text(path, options)


def _read_text(path: Path, options: Options) -> Table | SparseRows:
    content = text.read_text(path, options.encoding)
    if arff.is_arff(content):
        options.allow(path, "an ARFF file", "encoding", "date_order", "drop")
        return arff.read_arff(path, content)
    if libsvm.is_libsvm(path, content):
        options.allow(path, "a LIBSVM file", "encoding")
        return libsvm.read_libsvm(path, content)
    options.allow(path, "a text file", "encoding", "delimiter", "header", "table", *_OF_TABLES)
    return arrange(text.read_delimited(path, content, options.delimiter), options)


def _read_zip(path: Path, options: Options) -> Table | SparseRows | Variables:
    with zipfile.ZipFile(path) as archive:
        members = archive.infolist()
    # zipfile never unpacks a member beyond its declared size, so these sums can be trusted.
    size = sum(member.file_size for member in members)
    if any(member.filename == "xl/workbook.xml" for member in members):
        options.allow(path, "an Excel file", *_OF_SHEETS)
        limits.check_unpacked(path, size)
        return arrange(excel.read_xlsx(path, options), options)
    if all(member.filename.endswith(".npy") for member in members):
        options.allow(path, "an .npz file", "drop")
        limits.check_bytes(path, size)
        return npz.read_npz(path)
    if len(members) == 1 and members[0].filename.lower().endswith(_TEXT_SUFFIXES):
        return _read_text(path, options)
    raise InputError(f"{path} is a zip archive of another kind. Unpack it, or save the data as {_FORMATS}.")
