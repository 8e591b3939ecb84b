"""Labelled rows as their sources publish them: text columns, gaps, identifiers, ARFF."""

import gzip

import numpy as np
import pandas as pd
import pytest
from scipy import sparse
from scipy.io import arff, savemat

from slpmm.base.errors import InputError
from slpmm.datasets.labelled import load_labelled

KEEL = """@relation parts
@attribute Class {positive, negative}
@attribute 'outer width' real [0.5, 2.5]
@attribute Shift{1,2,3}
@inputs 'outer width', Shift
@outputs Class
@data
positive, 0.5, 3
% a remark
negative, 2.5, 1
negative, <null>, 1
"""


def read(path, **reading):
    return load_labelled(file=path, reading=reading)


def test_identifiers_without_a_name_draw_a_warning(cases):
    (warning,) = read(cases / "id_as_feature.data", label="x2", positive="M").warnings
    assert "--drop 'x1'" in warning
    assert read(cases / "id_as_feature.data", label="x2", positive="M", drop=["x1"]).warnings == ()


@pytest.mark.parametrize(
    ("name", "values", "suspect"),
    [
        ("income", 9000 + 7919 * np.arange(12), False),
        ("year", 1990 + np.arange(12) % 5, False),
        ("Sample code", 9000 + 7919 * np.arange(12), True),
        ("patient_id", np.arange(12) // 2, True),
        ("time", 1.5 * np.arange(12), True),
    ],
)
def test_which_features_may_be_identifiers(write, name, values, suspect):
    data = read(write(pd.DataFrame({name: values, "a": 0.5, "label": [0, 1] * 6}).to_csv(index=False)))
    assert (data.encoding.names, bool(data.warnings)) == ((name, "a"), suspect)


@pytest.mark.parametrize("positive", [1, "1", "'1'", None])
def test_quoted_labels(cases, positive):
    rows = read(cases / "quoted_labels.csv", positive=positive).train
    assert (rows.features.shape, np.flatnonzero(rows.positive).tolist()) == ((12, 3), [0, 3, 6, 9])


def test_arff_as_scipy_reads_it(cases):
    expected = pd.DataFrame(arff.loadarff(cases / "arff.arff")[0])
    data = read(cases / "arff.arff", positive="bad")
    assert np.array_equal(data.train.features, expected.iloc[:, :3])
    assert np.array_equal(data.train.positive, expected["class"] == b"bad")
    assert (data.train.positive.sum(), data.encoding.names, data.warnings) == (4, ("width", "depth", "mass"), ())


def test_keel(write):
    with pytest.raises(InputError, match="row 11, column 'outer width': the value is missing"):
        read(write(KEEL, "a.dat"), positive="positive", one_hot=True)
    data = read(write(KEEL, "a.dat"), positive="positive", drop_missing=True, one_hot=True)
    assert data.encoding.names == ("outer width", "Shift=1", "Shift=3")
    assert (data.train.features.tolist(), data.train.positive.tolist()) == ([[0.5, 0, 1], [2.5, 1, 0]], [True, False])


def test_sparse_and_quoted_arff(write):
    header = "@RELATION r\n@ATTRIBUTE a NUMERIC\n@ATTRIBUTE town {'Rome, NY',Oslo}\n@ATTRIBUTE sick {no,yes}\n@DATA\n"
    data = read(write(header + "{0 1.5, 2 yes}\n{1 Oslo}\n2,'Rome, NY',no\n{}\n"), one_hot=True)
    assert data.encoding.names == ("a", "town=Oslo", "town=Rome, NY")
    assert data.train.features.tolist() == [[1.5, 0, 1], [0, 1, 0], [2, 0, 1], [0, 0, 1]]
    assert data.train.positive.tolist() == [True, False, False, False]
    for row in ("{3 1}", "{0 1.5", "1,Oslo"):
        with pytest.raises(InputError, match="row 7"):
            read(write(f"{header}1,Oslo,yes\n{row}\n"), one_hot=True)


CARS = pd.DataFrame(
    {
        "price": ["low", "high", "low", "high", "low", "mid"] * 2,
        "doors": ["5more", "2", "2", "4", "4", "2"] * 2,
        "boot": ["big", "small", "big", "big", "small", "small"] * 2,
        "good": ["yes", "no", "no", "yes", "no", "no"] * 2,
    }
)


@pytest.mark.parametrize("header", [True, False])
@pytest.mark.parametrize("delimiter", [",", ";"])
@pytest.mark.parametrize("columns", [["price", "doors", "boot"], ["price", "boot"]])
def test_one_hot_as_pandas_does_it(write, header, delimiter, columns):
    path = write(CARS[[*columns, "good"]].to_csv(index=False, header=header, sep=delimiter))
    with pytest.raises(InputError, match="--one-hot"):
        read(path, positive="yes")
    data, expected = read(path, positive="yes", one_hot=True), pd.get_dummies(CARS[columns], prefix_sep="=")
    assert np.array_equal(data.train.features, expected)
    assert not header or data.encoding.names == tuple(expected)


def test_one_hot_does_not_hide_a_slip_among_numbers(write):
    with pytest.raises(InputError, match="row 3, column 'a': '2o' is not a number"):
        read(write("a,label\n15,0\n2o,1\n35,1\n45,0\n"), one_hot=True)


def test_gaps_in_words_are_a_level_unless_their_rows_are_left_out(write):
    path = write("a,job,label\n1.5,none,0\n2.5,?,1\n3.5,,0\n4.5,cook,1\n")
    assert read(path, one_hot=True).encoding.names == ("a", "job=?", "job=cook", "job=none")
    data = read(path, one_hot=True, drop_missing=True)
    assert data.train.features.tolist() == [[1.5, 0, 1], [4.5, 1, 0]]
    assert "out 2 rows with a missing value, of 4" in data.description


def test_only_columns_that_are_used_cost_rows(write):
    path = write("a,note,label\n1.5,,0\n2.5,,\nNA,,1\n4.5,7,1\n")
    assert read(path, drop=["note"], drop_missing=True).train.features.tolist() == [[1.5], [4.5]]
    with pytest.raises(InputError, match="every row has a missing value; column 'b'"):
        read(write("a,b,label\n1.5,,0\n2.5,,1\n"), drop_missing=True)


def test_a_code_among_features_is_named_and_a_value_in_range_is_not(write):
    path = write("a,b,label\n1.5,-99,0\n-999,-80,1\n2.5,40,1\n")
    assert "'-999' in 'a' looks like a code" in read(path).warnings[0]
    assert read(path, drop_missing=True).train.features.tolist() == [[1.5, -99], [2.5, 40]]


@pytest.mark.parametrize("storage", [np.array, sparse.csc_array])
def test_gaps_and_groups_in_a_matrix(tmp_path, storage):
    matrix = np.array([[1, 0], [np.nan, 1], [3, 1], [4, 0], [5, 1]])
    savemat(tmp_path / "a.mat", {"X": storage(matrix), "y": [0, 1, 1, np.nan, 0], "sex": [2, 1, 1, 1, 2]})
    for group, expected, width in (("sex", [1, 0, 1], 2), ("x2", [0, 1, 1], 1)):
        rows = read(tmp_path / "a.mat", drop_missing=True, group=group).train
        assert np.array_equal(sparse.csr_array(rows.features).toarray(), matrix[[0, 2, 4], :width])
        assert (rows.group.tolist(), rows.positive.tolist()) == (expected, [False, True, False])


def test_groups(write):
    path = write("sex,a,town,label\nmale,1.5,1,0\nFemale,2.5,2,1\nMale,3.5,3,1\n")
    data = read(path, group="SEX")
    assert (data.train.group.tolist(), data.encoding.groups) == ([1, 0, 1], ("Female", "male"))
    assert data.encoding.names == ("a", "town")
    assert read(path, group="town", drop="sex").encoding.groups == ("1", "2", "3")
    with pytest.raises(InputError, match="no column 'age' for --group"):
        read(path, group="age")
    with pytest.raises(InputError, match="both name"):
        read(path, group="label", label="label")


def test_row_names_of_r(write):
    data = read(write('"mpg" "label"\n"Mazda RX4" 21 1\n"Fiat 128" 32.4 0\n"Volvo" 21.4 1\n'))
    assert (data.encoding.names, data.train.features.tolist()) == (("mpg",), [[21], [32.4], [21.4]])


def test_adult_as_published(paper_data):
    folder = paper_data("adult")
    data = load_labelled(
        None, folder / "adult.data", {"one_hot": True, "positive": ">50K"}, test_file=folder / "adult.test"
    )
    assert (data.train.features.shape, data.test.features.shape) == ((32561, 108), (16281, 108))
    assert (data.train.positive.sum(), data.test.positive.sum(), data.warnings) == (7841, 3846, ())


def test_the_start_of_kddcup99_as_published(paper_data, write):
    with gzip.open(paper_data("kddcup99") / "kddcup.data_10_percent.gz") as file:
        path = write(b"".join(file.readlines(2_000_000)))
    expected = pd.read_csv(path, header=None)
    rows = read(path, one_hot=True, positive="normal").train
    assert np.array_equal(rows.positive, expected.pop(41) == "normal.")
    assert rows.features.shape == pd.get_dummies(expected).shape
