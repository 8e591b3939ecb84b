"""Parquet and Feather files, and frames in memory, whose columns already have names and types."""

import re
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from slpmm.base.errors import InputError
from slpmm.datasets import limits
from slpmm.datasets.tables.cells import trimmed
from slpmm.datasets.tables.roles import date_columns, time_columns
from slpmm.datasets.tables.table import Column, Table

NEW_ROWS = Path("The table of new rows")
"""Stands for the file in messages."""
_TEXT_TYPES = (pa.string(), pa.large_string(), pa.binary(), pa.large_binary())


def read_parquet(path: Path) -> Table:
    from pyarrow.parquet import ParquetFile

    with path.open("rb") as file, ParquetFile(file) as source:
        meta, schema = source.metadata, source.schema_arrow
        groups = [meta.row_group(group) for group in range(meta.num_row_groups)]
        limits.check_table(path, max(meta.num_rows, sum(group.num_rows for group in groups)), meta.num_columns)
        limits.check_bytes(path, sum(group.total_byte_size for group in groups))
    texts = [field.name for field in schema if field.type in _TEXT_TYPES]
    # One long string, repeated, is small on disk and vast once expanded; as a dictionary it can be measured first.
    with path.open("rb") as file, ParquetFile(file, read_dictionary=texts, page_checksum_verification=True) as source:
        content = source.read(use_threads=False)
    if not content.num_rows:
        raise InputError(f"{path} has no rows of data.")
    limits.check_bytes(path, sum(_text_bytes(chunk) for column in content.columns for chunk in column.chunks))

    # A column of text was read as a dictionary above, so only the file's own schema says which are categories.
    return _table(path, _arrow_columns(content, schema), content.num_rows)


def read_feather(path: Path) -> Table:
    batches, size = [], 0
    with path.open("rb") as file, pa.ipc.open_file(file) as source:
        for number in range(source.num_record_batches):
            batches.append(batch := source.get_batch(number))
            batch.validate(full=True)
            size += batch.nbytes + sum(map(_text_bytes, batch.columns))
            limits.check_bytes(path, size)
        content = pa.Table.from_batches(batches, source.schema)
    limits.check_table(path, *content.shape)
    return _table(path, _arrow_columns(content, content.schema), content.num_rows)


def is_frame(value: Any) -> bool:
    """Whether it is a table with named columns: of pandas, pyarrow, polars, or any library that exports to Arrow."""
    # Single columns export to Arrow too, but have one type for all their cells.
    is_column = hasattr(value, "dtype") or isinstance(value, pa.ChunkedArray)
    return hasattr(value, "columns") or (hasattr(value, "__arrow_c_stream__") and not is_column)


def table_of_frame(frame: Any, name: str | Path, *, index: bool = True) -> Table:
    """A frame as the table that a file would give. Messages call it `name`.

    A pandas Series is one row, and an array has columns without names. With `index`, a pandas index of dates or of
    text comes first; one that only numbers the rows is left out.
    """
    import pandas as pd

    if isinstance(frame, pd.Series):
        frame = frame.to_frame().T.infer_objects()
    if isinstance(frame, pd.DataFrame) or not is_frame(frame):
        frame = pd.DataFrame(frame)
        table = _table(Path(name), _pandas_columns(frame), len(frame))
        return table.with_columns([*_index_columns(table, frame.index), *table.columns]) if index else table
    try:
        content = pa.table(frame)
    except (TypeError, ValueError, pa.ArrowException) as error:
        raise InputError(
            f"{name} is a {type(frame).__name__}, which cannot be read as a table. "
            "Give a pandas, polars or pyarrow table that holds its rows in memory."
        ) from error
    columns = _arrow_columns(content, content.schema)
    return _table(Path(name), columns if index else columns[len(_index_names(content.schema)) :], content.num_rows)


def _table(path: Path, columns: list[Column], rows: int) -> Table:
    if not (rows and columns):
        raise InputError(f"{path} is empty.")
    return Table(path, tuple(columns), np.arange(1, rows + 1), delimiter=None)


def _index_names(schema: pa.Schema) -> list[str]:
    """The columns in which pandas has saved its index."""
    return [name for name in (schema.pandas_metadata or {}).get("index_columns", []) if name in schema.names]


def _arrow_columns(content: pa.Table, schema: pa.Schema) -> list[Column]:
    # Parquet keeps no dictionary of numbers, but pandas notes that the column was one.
    described = (schema.pandas_metadata or {}).get("columns", [])
    categorical = {entry.get("field_name") for entry in described if entry.get("pandas_type") == "categorical"}
    columns = []
    for position, (field, values) in enumerate(zip(schema, content.columns, strict=True), 1):
        headings, nominal = _headings(field.name), pa.types.is_dictionary(field.type) or field.name in categorical
        nested = pa.types.is_nested(getattr(field.type, "storage_type", field.type))
        columns.append(Column(" ".join(headings), position, _cells(values), headings, nominal, nested=nested))
    # pandas writes its index last; it belongs in front, where row numbers and dates are looked for.
    index = _index_names(schema)
    return sorted(columns, key=lambda column: schema.names[column.position - 1] not in index)


def _text_bytes(chunk: pa.Array) -> int:
    if not pa.types.is_dictionary(chunk.type) or chunk.type.value_type not in _TEXT_TYPES:
        return 0
    return pc.sum(pc.binary_length(chunk.dictionary).take(chunk.indices)).as_py() or 0


def _headings(name: str) -> tuple[str, ...]:
    """pandas flattens two levels of names to "('Close', 'SPY')", and invents a name for an index without one."""
    if levels := re.fullmatch(r"\('([^']*)', '([^']*)'\)", name):
        return tuple(level for level in levels.groups() if level)
    return ("" if re.fullmatch(r"__index_level_\d+__", name) else name.strip(),)


def _pandas_columns(frame: Any) -> list[Column]:
    numbered = all(isinstance(name, int | np.integer) for name in frame.columns)
    columns = []
    for position, (name, series) in enumerate(frame.items(), 1):
        levels = name if isinstance(name, tuple) else [name]
        headings = () if numbered else tuple(str(level).strip() for level in levels)
        nominal = series.dtype.name == "category"
        columns.append(Column(" ".join(headings).strip(), position, _pandas_cells(series), headings, nominal))
    return columns


def _index_columns(table: Table, index: Any) -> list[Column]:
    """The levels of a pandas index that hold text or tell the time, as 202401 does."""
    import pandas as pd

    if isinstance(index, pd.RangeIndex) and index.name is None:
        return []
    columns = []
    for level, name in enumerate(index.names):
        title = "" if name is None else str(name).strip()
        column = Column(title, 0, _pandas_cells(index.get_level_values(level).to_series()), (title,))
        alone = table.with_columns([column])
        if column.plain is None or date_columns(alone) or time_columns(alone, dated=False, decimal=None):
            columns.append(column)
    return columns


def _pandas_cells(series: Any) -> pa.Array:
    import pandas as pd

    if isinstance(series.dtype, pd.SparseDtype):
        series = series.sparse.to_dense()
    elif isinstance(series.dtype, pd.CategoricalDtype):
        series = series.astype(object).infer_objects()
    if series.dtype == object and pd.api.types.infer_dtype(series) in ("bytes", "mixed"):
        series = series.map(_decoded)
    as_text = series.dtype.kind in "Oc"  # Python objects, periods, intervals and complex numbers
    values = pa.array(series.astype("string") if as_text else series)
    return _cells(values if isinstance(values, pa.ChunkedArray) else pa.chunked_array([values]))


def _cells(values: pa.ChunkedArray) -> pa.Array:
    if pa.types.is_dictionary(values.type):
        # Arrow cannot look up the string views that polars exports, so the dictionary is converted first.
        parts = [_cells(pa.chunked_array([chunk.dictionary])).take(chunk.indices) for chunk in values.chunks]
        return _cells(pa.chunked_array(parts, None if parts else pa.string()))
    if isinstance(values.type, pa.BaseExtensionType):
        return _cells(pa.chunked_array([chunk.storage for chunk in values.chunks], values.type.storage_type))
    if pa.types.is_integer(values.type) or pa.types.is_floating(values.type):
        return values.cast(pa.float64(), safe=False).combine_chunks()
    if pa.types.is_nested(values.type):
        return pa.repeat(pa.scalar(f"<{values.type}>"[:40], pa.large_string()), len(values))
    return trimmed(_as_text(values)).fill_null("")


def _as_text(values: pa.ChunkedArray) -> pa.Array:
    if pa.types.is_timestamp(values.type) and values.type.tz:
        return _zoned_text(values)
    try:
        return values.cast(pa.large_string()).combine_chunks()
    except (pa.ArrowInvalid, pa.ArrowNotImplementedError):
        # Arrow refuses bytes that are not UTF-8, and before version 18 the string views that polars exports.
        return pa.array(map(_decoded, values.to_pylist()), pa.large_string())


def _decoded(cell: Any) -> Any:
    """Bytes as text. Those that are not UTF-8 are escaped, so that cells which differ still do."""
    return cell.decode(errors="backslashreplace") if isinstance(cell, bytes) else cell


def _zoned_text(values: pa.ChunkedArray) -> pa.Array:
    """Local times with their offsets. On Windows, Arrow's own cast needs a database of zones that it may lack."""
    moments = values.to_pandas()
    local = pa.array(moments.dt.tz_localize(None)).cast(pa.string())
    offsets = "Z" if values.type.tz == "UTC" else pa.array(moments.dt.strftime("%z").astype(object), pa.string())
    return pc.binary_join_element_wise(local, offsets, "").cast(pa.large_string())
