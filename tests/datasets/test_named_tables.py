"""The named sets that are read as a user's file is, against other libraries' readers."""

import numpy as np
import pandas as pd
import pytest
from scipy.io import loadmat
from sklearn.datasets import load_svmlight_file

import slpmm
from slpmm.datasets.labelled import load_labelled
from slpmm.datasets.named.sources import SOURCES, WEEKLY
from slpmm.datasets.returns import load_returns


@pytest.mark.parametrize("name", [name for name, source in SOURCES.items() if source.folder == "pmlb"])
def test_pmlb(name, paper_data, table):
    frame = table(paper_data("pmlb") / f"{name}.tsv.gz", sep="\t")
    sizes = frame["target"].value_counts()
    rows = load_labelled(name, multiclass=len(sizes) > 2).train
    assert np.array_equal(rows.features, frame.drop(columns="target"))
    assert frame["target"][rows.positive].nunique() == 1
    assert rows.positive.sum() == (sizes.max() if len(sizes) > 2 else sizes.min())


@pytest.mark.parametrize("name", ["a9a", "w8a"])
def test_libsvm(name, paper_data):
    features, labels = load_svmlight_file(paper_data("libsvm") / name)
    rows = load_labelled(name).train
    assert (rows.features != features).nnz == 0
    assert np.array_equal(rows.positive, labels == 1)


def test_the_groups_and_labels_for_fairness(paper_data):
    german = pd.read_csv(paper_data("german") / "german.data", sep=" ", header=None)
    dutch, law = pd.read_csv(paper_data("dutch") / "dutch.csv"), pd.read_csv(paper_data("law") / "law_school_clean.csv")
    for name, group, positive in (
        ("german", german[12] >= 26, german[20] == 1),
        ("dutch", dutch.sex == "male", dutch.occupation == 1),
        ("law", law.race == "White", law.pass_bar == 1),
    ):
        rows = load_labelled(name).train
        assert np.array_equal(rows.group, group)
        assert np.array_equal(rows.positive, positive)
    assert load_labelled("dutch").train.features.shape[1] == 1 + dutch.iloc[:, 2:-1].nunique().sum()


@pytest.mark.parametrize("name", WEEKLY)
def test_weekly_returns(name, paper_data):
    content = loadmat(paper_data("bruni") / f"{WEEKLY[name][0]}.mat")
    data = load_returns(name, negate_benchmark=True)
    assert np.array_equal(data.train.returns, content["Assets_Returns"])
    assert np.array_equal(data.train.benchmark, content["Index_Returns"].ravel())
    assert not data.warnings


def test_generated_tables_say_so(paper_data):
    paper_data("pmlb")
    problems = [slpmm.load_problem(name) for name in ("ring", "twonorm", "waveform_21", "churn")]
    assert [each.generated for each in problems] == [True, True, True, False]
    assert ["generated" in each.description for each in problems] == [True, True, True, False]


def test_an_ungraded_qcqp_has_one_slack_and_one_noise_for_all_constraints():
    for graded, factors in ((True, np.arange(1, 5)), (False, np.ones(4))):
        problem = slpmm.QCQP(dimension=2, n_constraints=4, batch=1, graded=graded)
        oracle = slpmm.Oracle(problem, 0)
        values = np.array([oracle.draw().constraint_values(problem.anchor) for _ in range(4000)])
        assert values.mean(axis=0) == pytest.approx(-factors, rel=0.05)  # at x̂, G is −h, uniform on [−2i, 0]
        assert values.std(axis=0) == pytest.approx(factors / 3**0.5, rel=0.05)
