import bz2
import gzip
import io
import struct
import tracemalloc
import zipfile

import h5py
import numpy as np
import pandas as pd
import pytest
from scipy import sparse
from scipy.io import savemat

from slpmm.base.errors import InputError
from slpmm.datasets import labelled, limits
from slpmm.datasets.options import OF_LABELLED, Options

X = np.array([[0.1, 0, 1 / 3], [0, 0, 0], [0, -2.5e-7, 0], [1.234, 0, 5]])
Y = np.array([1, 0, 0, 1])
LIBSVM = f"+1 1:0.1 3:{1 / 3!r}\n-1\n\n-1 qid:4 2:-2.5e-7 # a remark\n+1 3:5 1:1.234\n".encode()
FRAME = pd.DataFrame(X, columns=["x1", "x2", "x3"]).assign(label=Y)


def read_labelled(path, **reading):
    return labelled.read_labelled(path, Options.given(reading, OF_LABELLED))


def save_sparse_npz(path, matrix):
    sparse.save_npz(path, matrix)
    with np.load(path) as saved:
        parts = dict(saved)
    np.savez(path, y=Y, **parts)


WRITERS = {
    "a.xlsx": lambda path, _: FRAME.to_excel(path, startrow=2, startcol=1),
    "a.parquet": lambda path, _: FRAME.set_axis([7, 2, 5, 3]).astype({"label": bool}).to_parquet(path),
    "categories.parquet": lambda path, _: FRAME.assign(label=pd.Categorical(["y", "n", "n", "y"])).to_parquet(path),
    "a.npz": lambda path, _: np.savez_compressed(path, X=np.asfortranarray(X), y=np.where(Y, "yes", "no")),
    "unnamed.npz": lambda path, _: np.savez(path, X.astype(">f8"), Y),
    "a.mat": lambda path, _: savemat(path, {"X": X, "y": Y.astype(np.uint8), "about": "text"}, do_compression=True),
    "v4.mat": lambda path, _: savemat(path, {"X": X, "y": Y * 1.0}, format="4"),
    "transposed.mat": lambda path, _: savemat(path, {"A": X.T, "b": Y}),
    "v73.mat": lambda path, v73: v73(path, {"X": X, "y": Y}),
    "sparse.mat": lambda path, _: savemat(path, {"X": sparse.csc_array(X), "y": sparse.csc_array(Y[:, None] * 1.0)}),
    "sparse73.mat": lambda path, v73: v73(path, {"X": sparse.csc_array(X), "y": Y}),
    "sparse_csr.npz": lambda path, _: save_sparse_npz(path, sparse.csr_array(X)),
    "sparse_coo.npz": lambda path, _: save_sparse_npz(path, sparse.coo_array(X)),
    "sparse": lambda path, _: path.write_bytes(LIBSVM),
    "sparse.gz": lambda path, _: path.write_bytes(gzip.compress(LIBSVM)),
    "sparse.txt.bz2": lambda path, _: path.write_bytes(bz2.compress(LIBSVM)),
}


@pytest.mark.parametrize("name", WRITERS)
def test_every_format_gives_the_same_data(tmp_path, save_v73, name):
    WRITERS[name](tmp_path / name, save_v73)
    data = read_labelled(tmp_path / name)
    if name.startswith("sparse"):
        assert isinstance(data.features, sparse.csr_array)
        assert data.features.has_canonical_format
        assert np.array_equal(data.features.toarray(), X)
    else:
        assert data.features.flags.c_contiguous
        assert np.array_equal(data.features, X)
    assert (data.features.dtype, data.positive.tolist()) == (np.float64, [True, False, False, True])
    assert list(data.names) == ["x1", "x2", "x3"]
    assert len(data.warnings) == (name in ("a.xlsx", "a.parquet"))  # their index is left out


@pytest.mark.parametrize("name", [name for name in WRITERS if name != "sparse"])
def test_a_truncated_file_is_refused(tmp_path, save_v73, name):
    path = tmp_path / name
    WRITERS[name](path, save_v73)
    content = path.read_bytes()
    for kept in (len(content) // 3, len(content) - 9):
        path.write_bytes(content[:kept])
        with pytest.raises(InputError, match=name):
            read_labelled(path)


def test_spambase_needs_no_option(paper_data):
    data = read_labelled(paper_data("spambase") / "spambase.mat")
    assert (data.features.shape, data.positive.sum(), data.warnings) == ((4601, 57), 1813, ())


def test_an_old_workbook_and_its_error_cells(write):
    def workbook(last):
        records = [(0x09, struct.pack("<2H", 2, 0x10))]
        for row, cells in enumerate([[b"a", b"label"], [0.1, 1.0], [last, 0.0], [3.5, 0.0]]):
            for column, cell in enumerate(cells):
                place = struct.pack("<2H3x", row, column)
                if isinstance(cell, bytes):
                    records.append((0x04, place + bytes([len(cell)]) + cell))
                else:
                    records.append(
                        (0x05, place + b"\x07\x01") if cell is None else (0x03, place + struct.pack("<d", cell))
                    )
        return write(
            b"".join(struct.pack("<2H", code, len(body)) + body for code, body in [*records, (0x0A, b"")]), "a.xls"
        )

    assert read_labelled(workbook(2.5)).features.tolist() == [[0.1], [2.5], [3.5]]
    with pytest.raises(InputError, match=r"row 3, column 'a'.*#DIV/0!"):
        read_labelled(workbook(None))


def test_a_sheet_is_chosen_only_if_no_other_has_numbers(tmp_path):
    path = tmp_path / "a.xlsx"
    with pd.ExcelWriter(path) as book:
        pd.DataFrame({"notes": ["collected in May"]}).to_excel(book, sheet_name="Read me", index=False)
        FRAME.to_excel(book, sheet_name="Train", index=False)
    assert "Sheet 'Train'" in read_labelled(path).description
    with pd.ExcelWriter(path, mode="a") as book:
        FRAME[2:].to_excel(book, sheet_name="Test", index=False)
    with pytest.raises(InputError, match=r"'Train', 'Test'.*--sheet"):
        read_labelled(path)
    assert np.array_equal(read_labelled(path, sheet="test").features, X[2:])


def test_text_in_a_sheet_is_not_judged_by_its_true_numbers(tmp_path):
    path = tmp_path / "a.xlsx"
    pd.DataFrame({"a": [0.5, 1.234], "b": ["1,234", "2,345"], "label": [0, 1]}).to_excel(path, index=False)
    with pytest.raises(InputError, match="--decimal"):
        read_labelled(path)
    assert read_labelled(path, decimal=",").features.tolist() == [[0.5, 1.234], [1.234, 2.345]]


def test_libsvm_from_zero_with_words_as_labels(write):
    data = read_labelled(write("spam 0:1 2:3\nham 1:2\n", "a.txt"), positive="spam")
    assert (data.features.toarray().tolist(), data.positive.tolist()) == ([[1, 0, 3], [0, 2, 0]], [True, False])
    assert "start at 0" in data.description


@pytest.mark.parametrize(
    "line",
    ["1 1:nan", "1 1:1e999", "1 1:", "1 1:2 7", "1 -1:2", "1 2:1 2:3", "1:2 2:3", "1,2 1:1", "1 1000000000000:1"],
)
def test_a_bad_libsvm_row_is_located(write, line):
    with pytest.raises(InputError, match=r"a\.txt, row 4"):
        read_labelled(write(f"1 1:1\n\n-1 2:1\n{line}\n-1 1:3\n", "a.txt"))


def test_sparse_data_stays_sparse_across_blocks(write):
    rows = "".join(f"{row % 2} {row}:0.12345678901234567 100000:{row}.5 {'#' * 20}\n" for row in range(1, 100_000))
    path = write(rows, "a.svm")
    tracemalloc.start()
    data = read_labelled(path)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert (data.features.shape, data.features.nnz, data.features[-1, -1]) == ((99_999, 100_000), 199_998, 99_999.5)
    assert peak < 100e6
    with pytest.raises(InputError, match="row 100000"):
        read_labelled(write(rows + "1 5:x\n", "a.svm"))


@pytest.mark.parametrize("storage", [np.array, sparse.csc_array])
def test_a_missing_value_in_a_matrix_is_located(tmp_path, storage):
    savemat(tmp_path / "a.mat", {"X": storage(np.where(X < 0, np.nan, X)), "y": Y})
    with pytest.raises(InputError, match="'X', row 3, column 2: the value is missing"):
        read_labelled(tmp_path / "a.mat")


def test_several_candidates_need_a_flag(tmp_path):
    path = tmp_path / "a.npz"
    np.savez(path, raw=X, scaled=2 * X, sick=Y, old=1 - Y, feature_names=["a", "b", "c"], complex=X * 1j)
    with pytest.raises(InputError, match="--label"):
        read_labelled(path)
    with pytest.raises(InputError, match=r"'raw', 'scaled'.*--drop"):
        read_labelled(path, label="old")
    data = read_labelled(path, label="old", drop=["raw"])
    assert (data.features[0, 0], data.positive[1], data.names) == (0.2, True, ("a", "b", "c"))


def test_objects_are_never_unpickled(tmp_path):
    class Marker:
        def __reduce__(self):
            return open, (str(tmp_path / "unpickled"), "w")

    np.savez(tmp_path / "a.npz", X=X, y=np.array([Marker()] * 4))
    with pytest.raises(InputError, match="pickled"):
        read_labelled(tmp_path / "a.npz")
    assert not (tmp_path / "unpickled").exists()


def test_sparse_indices_out_of_range_are_refused(tmp_path):
    parts = {"data": [1.0], "indices": [10**6], "indptr": [0, 1, 1, 1], "shape": [4, 3], "format": "csc"}
    np.savez(tmp_path / "a.npz", y=Y, **parts)
    with pytest.raises(InputError, match="damaged"):
        read_labelled(tmp_path / "a.npz")


def test_a_damaged_type_code_does_not_crash_the_interpreter(tmp_path):
    path = tmp_path / "a.mat"
    savemat(path, {"X": X, "y": Y})
    path.write_bytes(path.read_bytes().replace(struct.pack("<II", 9, X.nbytes), struct.pack("<II", 200, X.nbytes)))
    with pytest.raises(InputError, match="damaged"):
        read_labelled(path)


def test_huge_declared_shapes_are_refused(tmp_path):
    with h5py.File(tmp_path / "v73.mat", "w") as file:
        file.create_dataset("X", (10**6, 10**6), "f8", chunks=(10, 10))
    savemat(tmp_path / "v5.mat", {"X": sparse.csc_array((2 * 10**9, 2)), "y": Y})
    header = io.BytesIO()
    np.lib.format.write_array_header_1_0(header, {"descr": "<f8", "fortran_order": False, "shape": (10**6, 10**6)})
    with zipfile.ZipFile(tmp_path / "dense.npz", "w") as archive:
        archive.writestr("X.npy", header.getvalue())
    save_sparse_npz(tmp_path / "sparse.npz", sparse.csr_array((4, 10**12)))
    for name in ("v73.mat", "v5.mat", "dense.npz", "sparse.npz"):
        with pytest.raises(InputError, match=r"too large.*limit"):
            read_labelled(tmp_path / name)


def test_a_gzip_bomb_is_refused_before_it_is_unpacked(write):
    with pytest.raises(InputError, match="200 times its size"):
        read_labelled(write(gzip.compress(b"0" * 10**6) * 100, "a.csv.gz"))


@pytest.mark.parametrize(
    ("name", "limit", "value"),
    [("a.parquet", "MAX_VALUES", 10), ("a.xlsx", "MAX_SHEET_CELLS", 10), ("a.xlsx", "MAX_TEXT_BYTES", 10_000)],
)
def test_limits_on_tables(tmp_path, monkeypatch, name, limit, value):
    WRITERS[name](tmp_path / name, None)
    monkeypatch.setattr(limits, limit, value)
    with pytest.raises(InputError, match="too large"):
        read_labelled(tmp_path / name)
