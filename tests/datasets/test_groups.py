"""Groups that several columns make. Expected groups are those of pandas' groupby."""

import json

import numpy as np
import pandas as pd
import pytest

from slpmm import FairClassifier, InputError
from slpmm.datasets.encoding import Encoding
from slpmm.datasets.labelled import load_labelled

READING = {"label": "approved", "group": ["sex", "origin"]}
NAMES = ("sex=0, origin=0", "sex=0, origin=1", "sex=1, origin=0", "sex=1, origin=1")


@pytest.fixture
def frame(cases):
    return pd.read_csv(cases / "two_groups.csv")


def assert_rows(rows, frame):
    assert np.array_equal(rows.group, frame.groupby(["sex", "origin"]).ngroup())
    assert np.array_equal(rows.features, frame[["income", "debt"]])


def test_each_combination_is_a_group(cases, frame):
    split = load_labelled(file=cases / "two_groups.csv", reading=READING, test_file=frame.iloc[::-1, ::-1])
    assert (split.encoding.groups, split.encoding.names) == (NAMES, ("income", "debt"))
    assert_rows(split.train, frame)
    assert_rows(split.test, frame[::-1])


def test_test_rows_that_lack_a_value_keep_the_numbers_of_the_groups(frame):
    tested = frame[frame.sex == 1]
    split = load_labelled(file=frame, reading=READING, test_file=tested)
    assert np.array_equal(split.test.group, 2 + tested.origin)


def test_groups_in_a_variable_and_in_a_column_of_the_matrix(frame, tmp_path):
    names, path = ["income", "sex", "debt"], tmp_path / "rows.npz"
    np.savez(path, X=frame[names], names=names, approved=frame.approved, origin=frame.origin)
    split = load_labelled(file=path, reading=READING, test_file=path)
    assert split.encoding.groups == NAMES
    assert_rows(split.train, frame)
    assert_rows(split.test, frame)


@pytest.mark.parametrize("group", ["sex", ["sex"], ["sex", "SEX"]])
def test_one_column_is_saved_as_its_name(frame, group):
    saved = load_labelled(file=frame, reading=READING | {"group": group}).encoding.describe()
    assert (saved["origin"]["group"], saved["groups"]) == ("sex", ["0", "1"])


def test_a_saved_encoding_reads_rows_without_labels_or_groups(frame):
    saved = json.loads(json.dumps(load_labelled(file=frame, reading=READING).encoding.describe()))
    for rows in (frame, frame.to_numpy(), frame[["income", "debt"]].to_numpy()):
        assert np.array_equal(Encoding.from_description(saved).apply(rows), frame[["income", "debt"]])


def test_one_combination_against_the_rest(frame):
    split = load_labelled(file=frame, reading=READING | {"group_value": "sex=1, origin=0"})
    assert np.array_equal(split.train.group, (frame.sex == 1) & (frame.origin == 0))


@pytest.mark.parametrize(
    ("reading", "cause"),
    [
        ({"group": ["sex", "income"]}, "column 'income'.*look like measurements"),
        ({"group_from": 1}, "Give --group once"),
        ({"group": ["sex", "approved"]}, "--label and --group both name 'approved'"),
    ],
)
def test_columns_that_make_no_groups(frame, reading, cause):
    with pytest.raises(InputError, match=cause):
        load_labelled(file=frame, reading=READING | reading)


def test_a_frame_of_groups_gives_the_problem_of_their_combinations(frame):
    features, positive, x = frame[["income", "debt"]], frame.approved == 1, np.array([0.3, -0.2])
    problem = FairClassifier(features, positive, frame[["sex", "origin"]])
    expected = FairClassifier(features, positive, 2 * frame.sex + frame.origin)
    assert problem.rule.encoding.groups == NAMES
    assert np.array_equal(problem.evaluate(x[None])[1], expected.evaluate(x[None])[1])
