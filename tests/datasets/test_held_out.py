"""Test rows, and encodings: learnt on the training rows alone, and applied to new ones."""

import json

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import sparse

from slpmm.base.errors import InputError
from slpmm.datasets.encoding import Encoding
from slpmm.datasets.held_out import stratified
from slpmm.datasets.labelled import load_labelled
from slpmm.datasets.returns import ReturnsEncoding, load_returns

TRAIN = "id,age,town,sex,sick\n7,20,Rome,f,yes\n8,40,Oslo,m,no\n9,20,Oslo,m,yes\n5,40,Rome,f,no\n"
READING = {"label": "sick", "group": "sex", "one_hot": True}
NEW = pd.DataFrame({"id": [1, 2], "age": [50, 25], "town": ["Oslo", "Rome"], "sex": ["f", "m"], "sick": ["no", "yes"]})
ENCODED = [[2, 1, 0, 1], [-0.5, 0, 1, 1]]


@pytest.fixture
def load(write):
    def loaded(test=None, train=TRAIN, reading=READING, **settings):
        test_file = test and write(test, "test.txt")
        return load_labelled(
            None, write(train), reading, test_file=test_file, standardize=True, intercept=True, **settings
        )

    return loaded


@given(st.lists(st.integers(2, 60), min_size=2, max_size=4), st.floats(0.01, 0.99))
def test_each_class_gives_its_share_and_keeps_a_row(sizes, share):
    classes = np.random.default_rng(0).permutation(np.repeat(np.arange(len(sizes)), sizes))
    groups = np.arange(len(classes)) % 3 // 2
    held = stratified(classes, groups, share)
    for code, size in enumerate(sizes):
        members = classes == code
        assert 1 <= held[members].sum() < size
        assert abs(held[members].sum() - share * size) <= 1
        assert abs(groups[members & held].sum() - groups[members].mean() * held[members].sum()) <= 1
    assert set(groups[~held]) == {0, 1}


def test_the_split_never_changes():
    assert np.flatnonzero(stratified(np.arange(20) % 2, None, 0.2)).tolist() == [10, 11, 16, 17]


def test_the_encoding_is_learnt_without_the_held_out_rows(write):
    frame = pd.DataFrame({"a": np.arange(40.0) ** 2, "town": "Rome", "label": [0, 0, 0, 1] * 10})
    held = stratified(frame.label.to_numpy(), None, 0.2)
    frame.loc[held.argmax(), "town"] = "Oslo"
    data = load_labelled(None, write(frame.to_csv(index=False)), {"one_hot": True}, test=0.2, standardize=True)
    scaled = (frame.a - frame.a[~held].mean()) / frame.a[~held].std(ddof=0)
    assert data.train.features == pytest.approx(np.c_[scaled[~held], np.ones(32)])
    assert data.test.features == pytest.approx(np.c_[scaled[held], np.arange(8) > 0])
    assert (data.train.positive.sum(), data.test.positive.sum()) == (8, 2)
    assert "'town' has a level that no training row has ('Oslo')" in data.warnings[0]


@pytest.mark.parametrize(
    "test",
    [
        NEW.to_csv(index=False),
        NEW[["sick", "town", "sex", "age"]].assign(extra="x").rename(columns=str.upper).to_csv(sep=";"),
        "|stray line\n" + NEW.assign(sick=NEW.sick + ".").to_csv(index=False, header=False),
    ],
)
def test_a_test_file_is_read_like_the_first(load, test):
    rows = load(test).test
    assert (rows.features.tolist(), rows.positive.tolist(), rows.group.tolist()) == (ENCODED, [False, True], [0, 1])


@pytest.mark.parametrize(
    ("frame", "message"),
    [
        (NEW.drop(columns="age"), "no column 'age'"),
        (NEW.drop(columns="sick"), "no column 'sick'"),
        (NEW.assign(sick=["maybe", "yes"]), "no training row has 'maybe'"),
        (NEW.assign(sick="no"), "none of the test rows is of class 'yes'"),
        (NEW.assign(sex=["m", "x"]), "no training row has 'x'"),
        (NEW.assign(age=[None, 25]), "row 2, column 'age': the value is missing"),
    ],
)
def test_a_test_file_that_does_not_fit(load, frame, message):
    with pytest.raises(InputError, match=message):
        load(frame.to_csv(index=False))


@pytest.mark.parametrize(
    ("settings", "message"),
    [({"test": 1}, "below 1"), ({"test": "a"}, "below 1"), ({"test": 0.2, "test_file": "b.csv"}, "one of them")],
)
def test_a_wrong_share(settings, message):
    for loader, name in ((load_labelled, "digits"), (load_returns, "dax")):
        with pytest.raises(InputError, match=message):
            loader(name, **settings)


def test_many_classes(load):
    train, reading = "a,class\n1.5,owl\n2.5,cat\n3.5,dog\n", {"positive": "dog"}
    data = load("a,class\n5,dog\n6,Owl\n7,cat\n", train, reading, multiclass=True)
    assert (data.encoding.classes, data.encoding.positive) == (("cat", "dog", "owl"), 1)
    assert (data.train.classes.tolist(), data.test.classes.tolist()) == ([2, 0, 1], [1, 2, 0])
    data = load("a,class\n5,dog\n6,eel\n", train, reading)
    assert (data.test.positive.tolist(), "counts as negative" in data.warnings[0]) == ([True, False], True)
    with pytest.raises(InputError, match="no training row has 'eel'"):
        load("a,class\n5,dog\n6,eel\n", train, reading, multiclass=True)


def test_copies_of_training_rows_draw_a_warning(load):
    assert "100% of the test rows are copies" in load(TRAIN).warnings[-1]


def test_libsvm_test_rows_take_the_width_and_first_index_of_the_training_rows(write):
    train = write("1 0:1 2:3\n-1 1:2\n", "a.svm")
    narrow, wide = (
        load_labelled(None, train, test_file=write(f"1 1:5\n-1 1:6{more}\n", "b.svm")) for more in ("", " 9:1")
    )
    assert narrow.test.features.toarray().tolist() == wide.test.features.toarray().tolist() == [[0, 5, 0], [0, 6, 0]]
    assert (narrow.warnings, "left out" in wide.warnings[0]) == ((), True)


def test_test_rows_in_arrays(tmp_path):
    np.savez(tmp_path / "a.npz", X=[[1, 2], [3, 4], [5, 7]], y=[0, 1, 0], names=["p", "q"])
    np.savez(tmp_path / "b.npz", X_test=[[9, 8], [7, 6], [1, 0]], y_test=[1, 0, 0], names=["q", "p"])
    data = load_labelled(None, tmp_path / "a.npz", test_file=tmp_path / "b.npz")
    assert data.test.features.tolist() == data.encoding.apply(tmp_path / "b.npz").tolist() == [[8, 9], [6, 7], [0, 1]]
    assert data.test.positive.tolist() == [True, False, False]


@pytest.mark.parametrize("header", [True, False])
def test_a_table_of_test_rows_for_a_named_data_set(write, header):
    train = load_labelled("digits10", multiclass=True).train
    frame = pd.DataFrame(train.features[:10]).add_prefix("pixel")
    frame.insert(0 if header else 64, "digit", train.classes[:10])
    path = write(frame.to_csv(index=False, header=header))
    test = load_labelled("digits10", None, {"label": "digit"}, test_file=path, multiclass=True).test
    assert np.array_equal(test.features, train.features[:10])
    assert test.classes.tolist() == list(range(10))


def test_new_rows_in_every_form(load, write):
    saved = json.loads(json.dumps(load().encoding.describe()))
    encoding, unlabelled = Encoding.from_description(saved), NEW.drop(columns="sick")
    for rows in (
        NEW,
        NEW[["town", "age"]],
        NEW.to_numpy(),
        [[50, "Oslo"], [25, "Rome"]],
        write(unlabelled.to_csv(index=False), "b.csv"),
        str(write(unlabelled.to_csv(index=False, header=False), "c.csv")),
    ):
        assert encoding.apply(rows).tolist() == ENCODED
    assert encoding.apply(write(NEW[:1].to_csv(index=False))).tolist() == ENCODED[:1]
    with pytest.warns(UserWarning, match="'Bern'"):
        assert encoding.apply(NEW.assign(town="Bern"))[:, 1:3].sum() == 0
    with pytest.raises(InputError, match="by position"):
        encoding.apply(np.ones((2, 9)))


def test_no_new_row_of_words_is_taken_for_names(load, write):
    encoding = load(train="big,red,yes\nsmall,blue,no\n" * 3, reading={"one_hot": True, "positive": "yes"}).encoding
    assert encoding.apply(write("big,blue\nsmall,red\n", "b.csv")).tolist() == [[1, 0, 1, 0, 1], [0, 1, 0, 1, 1]]


def test_the_description_suffices_without_the_suite(load):
    saved, features = load().encoding.describe(), []
    for name, mean, deviation in zip(saved["columns"], saved["means"], saved["deviations"], strict=True):
        levels = saved["levels"].get(name)
        features += [NEW[name] == level for level in levels] if levels else [(NEW[name] - mean) / deviation]
    assert np.column_stack([*features, [saved["intercept"]] * 2]).tolist() == ENCODED
    assert (saved["features"], saved["positive"]) == (["age", "town=Oslo", "town=Rome", "intercept"], "yes")


@pytest.mark.parametrize("storage", [np.array, sparse.csr_array])
def test_raw_arrays_are_standardized_as_the_training_rows_were(load, storage):
    encoding = load(train="a,b,label\n1.5,5,0\n3.5,5,1\n", reading={}).encoding
    assert encoding.apply(storage([[0.5, 0]])).tolist() == [[-2, 0, 1]]
    with pytest.raises(InputError, match="row 1, column 2: the value is missing"):
        encoding.apply(storage([[0.5, np.nan]]))


PRICES = pd.DataFrame(
    {"A": [10, 11, 12.1, 11, 12, 15], "X": [50, 51, 53, 50, 52, 60], "B": [20, 19, 21, 22, 20, 25.5]},
    pd.date_range("2024-01-01", periods=6, name="Date"),
)
RETURNS = (PRICES / PRICES.shift() - 1)[1:]


def test_the_latest_periods_are_held_out(write):
    data = load_returns(None, write(PRICES[::-1].to_csv()), {"benchmark": "X"}, test=0.4)
    for part, expected in ((data.train, RETURNS[:3]), (data.test, RETURNS[3:])):
        assert np.array_equal(np.c_[part.returns, part.benchmark], expected[["A", "B", "X"]])
    with pytest.raises(InputError, match="leaves 1 period"):
        load_returns(None, write(PRICES.to_csv()), test=0.8)


@pytest.mark.parametrize("benchmark", ["X", "equal"])
def test_a_test_file_of_prices(write, benchmark):
    later = write(PRICES[["B", "X", "A"]][3:].assign(C=np.nan).to_csv(), "b.csv")
    test = load_returns(None, write(PRICES[:4].to_csv()), {"benchmark": benchmark}, test_file=later).test
    assert np.array_equal(test.returns, RETURNS[3:][["A", "B"] if benchmark == "X" else ["A", "X", "B"]])
    assert test.benchmark == pytest.approx(RETURNS[3:].X if benchmark == "X" else RETURNS[3:].mean(axis=1))


def test_the_unit_is_that_of_the_training_rows(write):
    fractions = pd.DataFrame(np.random.default_rng(0).normal(0, 0.03, (40, 2)), columns=["A", "B"])
    reading, percent = {"kind": "returns"}, fractions * 100
    with pytest.raises(InputError, match="loss of more than everything"):
        load_returns(None, write(pd.concat([fractions, percent]).to_csv(index=False)), reading, test=0.5)
    train = write(percent.to_csv())
    assert load_returns(None, train, reading, test_file=write("A,B\n-2.5,1\n", "b.csv")).test.returns[0, 0] == -2.5
    with pytest.raises(InputError, match="both in percent"):
        load_returns(None, train, reading, test_file=write(fractions.to_csv(), "b.csv"))


def test_new_periods_in_every_form(write):
    path = write(PRICES.to_csv())
    saved = json.loads(json.dumps(load_returns(None, path, {"benchmark": "X"}).encoding.describe()))
    for rows in (
        path,
        PRICES[::-1],
        PRICES[["B", "A"]].reset_index(),
        PRICES.to_numpy(),
        PRICES[["A", "B"]].to_numpy(),
    ):
        assert np.array_equal(ReturnsEncoding.from_description(saved).apply(rows), RETURNS[["A", "B"]])
    assert ReturnsEncoding(("A", "B")).apply([0.01, -0.02]).tolist() == [[0.01, -0.02]]
