"""Arrays, lists and frames given in Python: a gap is refused in each form, and a column may be a frame."""

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest

from slpmm import FairClassifier, InputError, MulticlassNeymanPearson, NeymanPearson
from slpmm.problems.rows.given_returns import given_returns
from slpmm.problems.rows.given_table import split_table

RNG = np.random.default_rng(0)
X, RETURNS = RNG.normal(size=(12, 2)), RNG.normal(0, 0.01, (12, 3))
POSITIVE, GROUP = np.arange(12) % 2 == 0, np.arange(12) % 3
BENCHMARK = RETURNS.mean(axis=1)


def masked(values):
    cells = np.ma.array(values)
    cells[(3,) if cells.ndim == 1 else (3, 1)] = np.ma.masked
    return cells


@pytest.mark.parametrize(
    "use",
    [
        lambda: split_table(masked(X), None),
        lambda: split_table(list(masked(X)), None),
        lambda: split_table(X, masked(X.astype(int))),
        lambda: NeymanPearson(masked(X), POSITIVE),
        lambda: NeymanPearson(X, masked(POSITIVE)),
        lambda: NeymanPearson(X, POSITIVE, test=(masked(X), POSITIVE)),
        lambda: NeymanPearson(X, POSITIVE).predict(np.ones(2), masked(X)),
        lambda: FairClassifier(X, POSITIVE, masked(GROUP)),
        lambda: FairClassifier(X, POSITIVE, masked(GROUP.astype(str))),
        lambda: FairClassifier(X, POSITIVE, list(masked(GROUP))),
        lambda: given_returns(masked(RETURNS), BENCHMARK, None, None),
        lambda: given_returns(RETURNS, masked(BENCHMARK), None, None),
        lambda: given_returns(pd.DataFrame(RETURNS), masked(BENCHMARK), None, None),
        lambda: given_returns(masked(RETURNS), pd.Series(BENCHMARK), None, None),
        lambda: given_returns(RETURNS, BENCHMARK, None, None).encoding.apply(masked(RETURNS)),
    ],
)
def test_a_masked_cell_is_a_missing_value(use):
    with pytest.raises(InputError, match="missing"):
        use()


def test_a_mask_that_hides_nothing_changes_nothing():
    assert np.array_equal(split_table(np.ma.masked_equal(X, -999), None)[0], X)


@pytest.mark.parametrize("make", [pa.table, pa.record_batch, pd.DataFrame])
@pytest.mark.parametrize("make_test", [pa.table, pd.DataFrame])
def test_the_columns_of_a_test_table_are_matched_by_name(make, make_test):
    rows = make({"a": [1.0, 2.0], "b": [3.0, 4.0]})
    assert split_table(rows, make_test({"b": [6.0], "note": ["x"], "a": [5.0]}))[1].tolist() == [[5, 6]]
    with pytest.raises(InputError, match=r"test has no column 'b'\.$"):
        split_table(rows, make_test({"a": [5.0], "c": [6.0]}))


def test_a_gap_in_an_arrow_table_is_named_by_its_column():
    with pytest.raises(InputError, match=r"^Column 'b' of rows has a missing"):
        split_table(pa.table({"a": [1.0, 2.0], "b": [3, None]}), None)


@pytest.mark.parametrize("form", [pd.Series.tolist, tuple, pd.Series.to_frame, lambda cells: [[x] for x in cells]])
def test_a_gap_among_words_is_no_group_and_no_class(cases, form):
    frame = pd.read_csv(cases / "nan_in_list.csv")
    features = frame[["income", "debt"]]
    with pytest.raises(InputError, match="group holds a missing value"):
        FairClassifier(features, frame.approved == 1, form(frame.sex))
    with pytest.raises(InputError, match="labels holds a missing value"):
        MulticlassNeymanPearson(features, form(frame.sex), "f")


def test_a_list_of_numpy_words_has_no_gap():
    assert FairClassifier(X, POSITIVE, list(GROUP.astype(str))).rule.encoding.groups == ("0", "1", "2")


@pytest.mark.parametrize("form", [pd.DataFrame, pd.DataFrame.to_numpy, pa.table])
def test_a_table_of_one_column_is_that_column(cases, form):
    frame = pd.read_csv(cases / "one_column_frame.csv")
    features, x = frame[["income", "debt"]], np.array([0.3, -0.2])
    problem = FairClassifier(features, form(frame[["approved"]] == 1), form(frame[["sex"]]))
    expected = FairClassifier(features, frame.approved == 1, frame.sex)
    assert (problem.description, problem.evaluate(x[None])[0]) == (expected.description, expected.evaluate(x[None])[0])
    assert np.array_equal(problem.evaluate(x[None])[1], expected.evaluate(x[None])[1])


def test_a_benchmark_of_one_column():
    assert np.array_equal(given_returns(RETURNS, BENCHMARK[:, None], None, None).train.benchmark, BENCHMARK)


def test_labels_of_two_columns_are_refused():
    with pytest.raises(InputError, match="positive has 2 columns"):
        NeymanPearson(X, pd.DataFrame({"a": POSITIVE, "b": POSITIVE}))
