import gzip
import struct
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from scipy import sparse
from scipy.io import savemat

from slpmm.base.errors import MissingDataError
from slpmm.datasets.labelled import load_labelled
from slpmm.datasets.named.sources import SOURCES, RemoteFile
from slpmm.datasets.returns import load_returns


@pytest.fixture
def stand_in(tmp_path, monkeypatch):
    """Call with a data set's name: gives the paths of its files, whose hashes are then not checked."""
    monkeypatch.setenv("SLPMM_DATA", str(tmp_path))
    monkeypatch.setattr(RemoteFile, "matches", lambda self, path: True)

    def paths(name):
        (tmp_path / name).mkdir()
        return [tmp_path / name / file.name for file in SOURCES[name].files]

    yield paths
    for path in tmp_path.glob("*/*"):
        path.unlink()


@pytest.fixture(scope="module")
def gisette():
    rng = np.random.default_rng(0)
    block = sparse.csr_array(rng.random((300, 5000)) * (rng.random((300, 5000)) < 0.1297))
    return sparse.vstack([block * (part + 1) for part in range(20)], format="csr")


@pytest.mark.slow
@pytest.mark.parametrize("dense", [True, False])
@pytest.mark.parametrize("version", ["5", "7.3"])
def test_gisette_in_each_storage(stand_in, save_v73, gisette, version, dense):
    save = savemat if version == "5" else save_v73
    features, labels = stand_in("gisette")
    save(features, {"A": gisette.toarray(order="F") if dense else gisette})
    save(labels, {"b": np.tile([1.0, -1.0, -1.0], 2000)[:, None]})
    data = load_labelled("gisette").train
    assert data.features.shape == (6000, 5000)
    assert data.features.has_canonical_format
    assert (data.features != gisette).nnz == 0
    assert np.array_equal(np.flatnonzero(data.positive), np.arange(0, 6000, 3))


def test_dowjones_30000(stand_in):
    block = np.random.default_rng(0).normal(0, 0.05, (300, 76)).round(9)
    matrix, benchmark = stand_in("dowjones_30000")
    rows = "".join("\t".join(map(repr, row)) + "\n" for row in block.tolist())
    matrix.write_text("%" + "".join(f"\tx{column}" for column in range(1, 77)) + "\n" + rows * 100)
    benchmark.write_text("%value\n" + "".join(f"{-value!r}\n" for value in block.mean(axis=1).tolist()) * 100)
    data = load_returns("dowjones_30000", negate_benchmark=True).train
    assert np.array_equal(data.returns, np.tile(block, (100, 1)))
    assert np.array_equal(data.benchmark, np.tile(block.mean(axis=1), 100))
    assert (data.names[-1], data.warnings) == ("x76", ())


@pytest.mark.parametrize(("keep_zero", "kept"), [(False, [1, 2]), (True, [0, 1, 2])])
def test_mnist_format(stand_in, keep_zero, kept):
    pixels = np.array([[0, 255, 0, 1], [51, 0, 0, 0], [0, 0, 102, 7]], np.uint8)
    images, labels = stand_in("mnist")
    images.write_bytes(gzip.compress(struct.pack(">4I", 2051, 3, 2, 2) + pixels.tobytes()))
    labels.write_bytes(gzip.compress(struct.pack(">2I", 2049, 3) + bytes([0, 7, 4])))
    data = load_labelled("mnist", keep_zero=keep_zero).train
    assert np.array_equal(data.features.toarray(), pixels[kept] / 255)
    assert np.array_equal(data.positive, np.array([True, False, True])[kept])


def test_digits_are_those_of_scikit_learn():
    from sklearn.datasets import load_digits

    pixels, digits = load_digits(return_X_y=True)
    data = load_labelled("digits").train
    assert np.array_equal(data.features, pixels / 16)
    assert np.array_equal(data.positive, digits % 2 == 0)
    assert data.features.flags.c_contiguous


@pytest.mark.parametrize(("name", "shape", "positive"), [("cina", (16033, 132), 3939), ("mnist", (54077, 784), 23569)])
def test_classification_sets_of_the_paper(paper_data, name, shape, positive):
    paper_data(name)
    data = load_labelled(name).train
    assert (data.features.shape, data.positive.sum(), data.features.max()) == (shape, positive, 1)


@pytest.mark.parametrize(
    ("name", "shape", "first"),
    [("dax", (3046, 26), 0.004320602), ("dowjones", (3020, 29), 0.01281121), ("sp100", (3020, 90), 0.013221556)],
)
def test_portfolio_sets_of_the_paper(paper_data, name, shape, first):
    paper_data(name)
    true, published = load_returns(name, negate_benchmark=True).train, load_returns(name).train
    assert (true.returns.shape, true.benchmark[0], true.warnings) == (shape, first, ())
    assert np.array_equal(published.benchmark, -true.benchmark)
    assert "moves against its assets" in published.warnings[0]


def test_ten_digits():
    from sklearn.datasets import load_digits

    digits = load_digits().target
    data = load_labelled("digits10", multiclass=True)
    assert np.array_equal(data.train.classes, digits)
    assert np.array_equal(data.train.positive, digits == 8)
    assert np.array_equal(load_labelled("digits10", reading={"positive": 0}).train.positive, digits == 0)


def test_mnist10_has_every_row(paper_data):
    paper_data("mnist")
    rows = load_labelled("mnist10", multiclass=True).train
    assert rows.features.shape == (60000, 784)
    assert np.bincount(rows.classes).tolist() == [5923, 6742, 5958, 6131, 5842, 5421, 5918, 6265, 5851, 5949]


def test_adult_as_pandas_prepares_it(paper_data):
    folder, numeric = paper_data("adult"), [0, 4, 10, 11, 12]
    train, test = (
        pd.read_csv(folder / name, header=None, skipinitialspace=True, na_values="?", comment="|").dropna()
        for name in ("adult.data", "adult.test")
    )
    data = load_labelled("adult", standardize=True, intercept=True)
    assert (data.train.features.shape, data.test.features.shape) == ((30162, 40), (15060, 40))
    for rows, frame in ((data.train, train), (data.test, test)):
        scaled = (frame[numeric] - train[numeric].mean()) / train[numeric].std(ddof=0)
        np.testing.assert_allclose(
            rows.features, np.c_[scaled, pd.get_dummies(frame[[1, 5, 6, 7]]), np.ones(len(frame))]
        )
        assert np.array_equal(rows.positive, frame[14].str.startswith(">"))
        assert np.array_equal(rows.group, frame[9] == "Male")
    assert np.array_equal(data.encoding.apply(test), data.test.features)


def test_sp500():
    pytest.importorskip("skfolio")
    data = load_returns("sp500", negate_benchmark=True).train
    assert (data.returns.shape, data.names[0], data.warnings) == ((8312, 20), "AAPL", ())
    assert data.benchmark[0] == 358.76 / 359.69 - 1


def test_sp500_names_the_extra(monkeypatch):
    monkeypatch.setitem(sys.modules, "skfolio.datasets", None)
    with pytest.raises(MissingDataError, match=r"slpmm\[data\]"):
        load_returns("sp500")


def test_heavy_libraries_wait_until_they_are_needed():
    script = (
        "import sys; from slpmm.datasets import labelled, returns;"
        "from slpmm.datasets.named import downloads, generated;"
        "downloads.inventory(); labelled.load_labelled('digits', test=0.2, standardize=True);"
        "print({'pandas', 'pyarrow', 'sklearn', 'h5py', 'pooch', 'openpyxl', 'skfolio'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", script], text=True).strip() == "set()"
