"""Formats whose columns have types: bytes, lists, zoned dates, and the files of Stata, SAS and Feather."""

import gzip
import uuid

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq
import pytest

from slpmm import InputError
from slpmm.datasets.formats.frames import table_of_frame
from slpmm.datasets.labelled import load_labelled
from slpmm.datasets.returns import load_returns

AMOUNTS, LABELS = [0.1, 0.9, 0.3, 0.7, 0.5, 0.2], ["no", "yes"] * 3
IDS = [uuid.UUID(int=2**128 - 1 - k).bytes for k in range(6)]
BYTES = [pa.binary(), pa.large_binary(), pa.binary(16), *([pa.uuid()] if hasattr(pa, "uuid") else [])]


def with_column(cells):
    return pa.table({"other": cells, "amount": AMOUNTS, "label": LABELS})


def test_text_stored_as_bytes_has_its_levels(cases):
    frame = pd.read_parquet(cases / "binary_text.parquet")
    expected = pd.get_dummies(frame.assign(trade=frame.trade.str.decode("utf-8")), prefix_sep="=", dtype=float)
    for source in (cases / "binary_text.parquet", frame):
        split = load_labelled(file=source, reading={"label": "approved", "one_hot": True})
        assert split.encoding.names == tuple(expected.columns.drop("approved"))
        assert np.array_equal(split.train.features, expected.drop(columns="approved"))


@pytest.mark.parametrize("kind", BYTES, ids=str)
def test_bytes_that_are_no_text_can_be_dropped_or_encoded(kind, tmp_path):
    table = with_column(pa.array(IDS[:3] * 2, kind))
    pq.write_table(table, tmp_path / "rows.parquet")
    for source in (table, tmp_path / "rows.parquet", table.to_pandas()):
        assert load_labelled(file=source, reading={"drop": "other"}).train.features.ravel().tolist() == AMOUNTS
        features = load_labelled(file=source, reading={"one_hot": True}).train.features
        assert np.array_equal(features[:, :3], np.tile(np.eye(3)[::-1], (2, 1)))


@pytest.mark.parametrize("kind", [pa.string_view(), pa.binary_view()], ids=str)
def test_the_views_that_polars_exports(kind):
    words = pa.array(["ely", None, " rye"], kind)
    table = pa.table({"plain": words, "levels": pa.DictionaryArray.from_arrays([0, 1, 2], words)})
    assert [column.cells.to_pylist() for column in table_of_frame(table, "rows").columns] == [["ely", "", "rye"]] * 2


@pytest.mark.parametrize("cells", [[[k, 1] for k in range(6)], [{"k": k} for k in range(6)]])
def test_lists_and_records_are_no_feature(cells):
    with pytest.raises(InputError, match=r"'other' holds lists or records.*--drop 'other'"):
        load_labelled(file=with_column(cells), reading={"one_hot": True})
    assert load_labelled(file=with_column(cells), reading={"drop": "other"}).encoding.names == ("amount",)


@pytest.mark.parametrize(
    ("zone", "expected"),
    [
        ("Europe/Berlin", ["2024-10-27 02:30:00+0200", "2024-10-27 02:30:00+0100", ""]),
        ("-03:30", ["2024-10-26 21:00:00-0330", "2024-10-26 22:00:00-0330", ""]),
        ("UTC", ["2024-10-27 00:30:00Z", "2024-10-27 01:30:00Z", ""]),
    ],
)
def test_zoned_dates_need_no_database_of_arrow(zone, expected, monkeypatch):
    def cast(values, *arguments, cast=pc.cast, **options):
        if getattr(values.type, "tz", None):
            raise OSError("Timezone database not found")
        return cast(values, *arguments, **options)

    table = pa.table({"at": pa.array([1729989000, 1729992600, None], pa.timestamp("s", zone))})
    monkeypatch.setattr(pc, "cast", cast)
    for frame in (table, table.to_pandas()):
        assert table_of_frame(frame, "rows").columns[0].cells.to_pylist() == expected


def test_stata(cases):
    frame = pd.read_stata(cases / "stata.dta")
    rows = load_labelled(file=cases / "stata.dta", reading={"label": "approved", "group": "sex"}).train
    assert np.array_equal(rows.features, frame[["income", "debt"]])
    assert np.array_equal(rows.group, frame.sex)
    assert np.array_equal(rows.positive, frame.approved == 1)


@pytest.mark.parametrize("version", [114, 117, 118])
def test_the_value_labels_of_stata_are_categories(version, tmp_path):
    frame = pd.DataFrame({"job": [1, 2, 7] * 2, "amount": [*AMOUNTS[:5], None], "label": LABELS})
    jobs = {"job": {1: "cook", 2: "clerk", 7: "smith"}}
    frame.to_stata(tmp_path / "rows", write_index=False, version=version, value_labels=jobs)
    split = load_labelled(file=tmp_path / "rows", reading={"one_hot": True, "drop_missing": True})
    assert split.encoding.names == ("job=clerk", "job=cook", "job=smith", "amount")
    assert split.train.features[[0, 4]].tolist() == [[0, 1, 0, 0.1], [1, 0, 0, 0.5]]


def test_a_transport_file_of_sas_keeps_its_zeros_and_its_last_rows(cases):
    split = load_labelled(file=cases / "transport.xpt", reading={"one_hot": True})
    assert split.train.features[:, 0].tolist() == [0, 1.5, -2, 0, 3.25, 4]
    assert split.encoding.classes == ("0", "1")
    assert split.encoding.levels == {"note": ("a long remark of 24 byte", "b", "c")}


@pytest.mark.parametrize(
    ("damage", "cause"), [(lambda data: data[:-7], "is truncated"), (lambda data: data + data[240:], "several SAS")]
)
def test_a_transport_file_that_is_not_one_whole_table(cases, write, damage, cause):
    with pytest.raises(InputError, match=cause):
        load_labelled(file=write(damage((cases / "transport.xpt").read_bytes())))


def test_feather(tmp_path):
    days = pd.date_range("2024-01-01", periods=3, tz="Asia/Tokyo")
    table = pa.table(pd.DataFrame({"A": [8.0, 10, 5], "B": [4, 5, 10]}, days)[::-1])
    with pa.ipc.new_file(tmp_path / "p", table.schema, options=pa.ipc.IpcWriteOptions(compression="lz4")) as file:
        file.write_table(table, max_chunksize=2)
    assert load_returns(file=tmp_path / "p", reading={"kind": "prices"}).train.returns.tolist() == [
        [0.25, 0.25],
        [-0.5, 1],
    ]


@pytest.mark.parametrize(
    ("content", "name"),
    [
        (gzip.compress(b"X\n\0\0\0\3\0\4\3\1", mtime=0), "a data file of R"),
        (gzip.compress(b"RDX3\nX\n\0\0\0\3", mtime=0), "a data file of R"),
        (b"A\n3\n262913\n197888\n", "a data file of R"),
        (b"$FL2@(#) IBM SPSS\0", "an SPSS file"),
        (b"SQLite format 3\0", "an SQLite database"),
        (b"\x93NUMPY\1\0", "a single array of NumPy"),
        (b'[\n {"a": 1, "label": 0},\n {"a": 2, "label": 1}\n]\n', "a JSON file"),
        (b'{"a": 1, "label": 0}\n{"a": 2, "label": 1}\n', "a JSON file"),
        ("[[1, 0], [2, 1]]".encode("utf-16"), "a JSON file"),
    ],
)
def test_other_formats_are_refused_by_name(write, content, name):
    with pytest.raises(InputError, match=f"is {name}, which is not read. Convert it to CSV"):
        load_labelled(file=write(content))
