"""LIBSVM text: a label and then index:value pairs, a row a line.

scikit-learn's reader is not used: it names no line in its errors, passes NaN, and takes only numbers as labels.
"""

import io
import re
from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray
from scipy import sparse

from slpmm.base.errors import InputError
from slpmm.datasets import limits
from slpmm.datasets.formats.text import Text
from slpmm.datasets.tables.cells import PLAIN_NUMBER
from slpmm.datasets.tables.table import Column, Table
from slpmm.datasets.types import canonical
from slpmm.datasets.wording import quoted

_ROW = re.compile(rb"\s*([+-]?[\w.+]+)(,\d+)*\s+(qid:\d+\s+)?\d+:[^\s:,;]+(\s+\d+:|\s*$|\s+#)")
_BLOCK_BYTES = 1 << 22


@dataclass(frozen=True)
class SparseRows:
    features: sparse.csr_array
    labels: Table
    first_index: int


def is_libsvm(path: Path, text: Text) -> bool:
    if path.suffix.lower() in (".libsvm", ".svm", ".svmlight"):
        return True
    lines = [line for line in islice(io.BytesIO(text.utf8), 200) if len(line.split(b"#")[0].split(None, 1)) > 1]
    return sum(bool(_ROW.match(line)) for line in lines) > len(lines) / 2


def read_libsvm(path: Path, text: Text) -> SparseRows:
    limits.check_shape(path, (text.utf8.count(b"\n"),), text.utf8.count(b":"))
    stream, first, blocks = io.BytesIO(text.utf8), 1, []
    # In blocks, so that the tokens of a large file never exist all at once.
    while lines := stream.readlines(_BLOCK_BYTES):
        blocks.append(_parse(path, lines, first))
        first += len(lines)
    if not any(len(block[3]) for block in blocks):
        raise InputError(f"{path} has no index:value pairs.")
    labels = pa.concat_arrays([block[0] for block in blocks])
    rows, counts, indices, values = (np.concatenate([block[part] for block in blocks]) for part in range(1, 5))
    del blocks

    base = min(1, int(indices.min()))
    indices -= base
    pointers = np.concatenate([[0], np.cumsum(counts)]).astype(np.int32)
    features = sparse.csr_array((values, indices, pointers), shape=(len(rows), int(indices.max()) + 1))
    features.sort_indices()
    if not features.has_canonical_format:
        entry_rows = np.repeat(rows, np.diff(features.indptr))
        entry = np.argmax((np.diff(features.indices) == 0) & (np.diff(entry_rows) == 0))
        place = f"row {entry_rows[entry]}, column {features.indices[entry] + base}"
        raise InputError(f"{path}, {place}: the index is repeated.")

    warnings = text.warnings
    if not text.utf8.endswith(b"\n"):
        warnings += (f"{path} ends without a line break: check that row {rows[-1]} is not cut short.",)
    note = "LIBSVM indices start at 1" if base else "LIBSVM indices start at 0, so x1 is index 0"
    table = Table(path, (Column("label", 1, labels),), rows, ",", (note,), warnings)
    return SparseRows(canonical(features), table, base)


def _parse(path: Path, lines: list[bytes], first: int) -> tuple[Any, ...]:
    """The labels, row numbers, counts of entries, indices and values of some lines."""
    texts = pa.array(lines, pa.large_string())
    # Comments, the fence of a pasted code block, and the query ids of ranking data.
    texts = pc.utf8_trim_whitespace(pc.replace_substring_regex(texts, r"#.*|^```.*|\sqid:\d+", ""))
    filled = pc.not_equal(texts, "")
    rows = first + np.flatnonzero(filled.to_numpy(zero_copy_only=False))
    tokens = pc.utf8_split_whitespace(texts.filter(filled))
    labels, entries = pc.list_element(tokens, 0), pc.list_slice(tokens, 1).flatten()
    counts = pc.list_value_length(tokens).to_numpy() - 1

    def refuse(faulty: Any, cells: pa.Array, cell_rows: NDArray[np.int64], fault: str) -> None:
        if (found := np.flatnonzero(np.asarray(faulty))).size:
            raise InputError(f"{path}, row {cell_rows[found[0]]}: {quoted(cells[found[0]].as_py())} {fault}.")

    refuse(pc.match_substring_regex(labels, "[:,]"), labels, rows, "stands where one label is expected")
    entry_rows = np.repeat(rows, counts)
    malformed = pc.invert(pc.match_substring_regex(entries, rf"^\d+:{PLAIN_NUMBER}$"))
    refuse(malformed, entries, entry_rows, "is not a column index, a colon and a finite number")
    indices, values = pc.split_pattern(entries, ":").flatten().cast(pa.float64()).to_numpy().reshape(-1, 2).T
    too_large = f"has too large an index: the limit is {limits.MAX_SIDE:,} columns"
    refuse(indices > limits.MAX_SIDE, entries, entry_rows, too_large)
    refuse(np.isinf(values), entries, entry_rows, "has an infinite value")
    return labels, rows, counts, indices.astype(np.int32), values.copy()
