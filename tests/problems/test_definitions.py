"""The fairness, multi-class and CVaR problems against their formulas, written out here in plain NumPy."""

import pickle
from itertools import chain, islice

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import sparse

from slpmm import (
    CVaRPortfolio,
    FairClassifier,
    InputError,
    MulticlassNeymanPearson,
    NeymanPearson,
    Oracle,
    SSDPortfolio,
    check_problem,
    conf,
    load_problem,
    solve,
)

# Among many random tables of returns, one with a column of nothing but large gains will turn up.
pytestmark = pytest.mark.filterwarnings("ignore:.*looks like prices")

seeds, densities = st.integers(0, 2**32), st.sampled_from([0.15, 1.0])


def rows(seed, density=1.0):
    rng = np.random.default_rng(seed)
    features = rng.normal(size=(60, 5)) * (rng.uniform(size=(60, 5)) < density)
    return rng, features, rng.permutation(np.repeat([0, 1, 2, 3], [7, 13, 18, 22]))


def examples(density=1.0, **options):
    rng, features, labels = rows(0, density)
    returns = rng.normal(0.001, 0.01, (60, 5))
    return {
        "fairness": FairClassifier(features, labels > 1, labels % 2 == 0, **options),
        "multiclass": MulticlassNeymanPearson(features, labels, 2, level=0.6, **options),
        "cvar": CVaRPortfolio(returns, returns[:, 0], tail=0.2, **options),
        "ssd": SSDPortfolio(returns, returns.mean(axis=1), **options),
        "neyman_pearson": NeymanPearson(features, labels > 1, **options),
    }


@given(seeds, densities)
def test_fairness_by_its_formula(seed, density):
    rng, features, labels = rows(seed, density)
    y, z, x, batch = np.where(labels > 1, 1, -1), labels % 2, rng.normal(size=5), rng.integers(60, size=9)
    problem, scores = FairClassifier(features, y > 0, z == 1, level=0.3), features @ x
    losses, terms = np.logaddexp(0, -y * scores), (z - z.mean()) * scores
    for drawn, used in ((batch, batch), (None, slice(None))):
        assert problem.objective(x, drawn)[0] == pytest.approx(losses[used].mean())
        expected = [-terms[used].mean() - 0.3, terms[used].mean() - 0.3]
        assert problem.constraints(x, drawn, np.array([1, 0]))[0] == pytest.approx(expected)
    assert np.ravel(problem.evaluate(x[None])) == pytest.approx([losses.mean(), abs(terms.mean()) - 0.3])


def test_fairness_measures_by_hand():
    positive, group = np.array([[1, 1, 0, 0, 0, 1], [0, 0, 0, 0, 1, 1]], bool)
    problem = FairClassifier([[1], [-1], [-2], [0], [3], [2]], positive, group)
    expected = {"accuracy": 4 / 6, "positive_rate_0": 0.25, "positive_rate_1": 1.0, "rate_ratio": 0.25}
    assert problem.assess(np.array([1.0])) == pytest.approx(expected)


@given(seeds, densities, st.integers(0, 3))
def test_multiclass_by_its_formula(seed, density, positive):
    rng, features, labels = rows(seed, density)
    problem, x = MulticlassNeymanPearson(features, labels, positive, level=0.3), rng.normal(size=20)
    scores = features @ x.reshape(4, 5).T
    losses = [
        np.mean([np.logaddexp(0, scores[labels == i, k] - scores[labels == i, i]) for k in range(4) if k != i])
        for i in range(4)
    ]
    others = np.delete(losses, positive) - 0.3
    assert problem.objective(x, None)[0] == pytest.approx(losses[positive])
    assert problem.constraint_values(x, None, np.array([2, 0])) == pytest.approx(others[[2, 0]])
    assert np.array(problem.evaluate(np.array([0 * x, x])))[:, 1] == pytest.approx([losses[positive], others.max()])
    errors = [np.mean(scores[labels == i].argmax(axis=1) != i) for i in range(4)]
    expected = np.mean(scores.argmax(axis=1) == labels), errors[positive], np.delete(errors, positive).max()
    assert tuple(problem.assess(x).values()) == pytest.approx(expected)


@pytest.mark.parametrize(("subset", "counted"), [("all", 7 + 10 + 10), (2, 18)])
def test_a_multiclass_step_counts_the_rows_of_its_constraints(subset, counted):
    _, features, labels = rows(0)
    problem = MulticlassNeymanPearson(features, labels, 2, constraint_batch=subset)
    assert problem.batch_sizes == (10, counted)
    first, second = islice(problem.constraint_batches(np.random.default_rng(0)), 2)
    assert len(set(first)) == len(first) == 27
    assert not set(first[-10:]) & set(second[-10:])  # the class of 22 rows is not reshuffled with the small ones


@given(seeds, st.sampled_from([0.05, 0.21, 1.0]), st.sampled_from([0.2, 0.3, 1.0]))
def test_cvar_by_its_formula_and_the_interval_holds_every_best_threshold(seed, tail, cap):
    rng, returns, _ = rows(seed)
    benchmark, batch = rng.normal(size=60), rng.integers(60, size=9)
    problem = CVaRPortfolio(returns, benchmark, tail=tail, cap=cap, level=0.8)

    def risk(losses, t):
        return t + np.maximum(losses - t, 0).mean() / tail

    limit = 0.8 * min(risk(-benchmark, t) for t in -benchmark)
    x = problem.domain.project(3 * rng.normal(size=6))
    losses, only = -returns @ x[:5], np.zeros(1, int)
    assert problem.constraints(x, batch, only)[0] == pytest.approx(risk(losses[batch], x[5]) - limit)
    assert np.ravel(problem.evaluate(x[None])) == pytest.approx([losses.mean(), risk(losses, x[5]) - limit])
    least, described = min(risk(losses, t) for t in losses), problem.domain.describe()
    assert problem.assess(x) == pytest.approx({"cvar": least, "cvar_ratio": least / limit * 0.8})
    assert min(risk(losses, t) for t in losses.clip(described.lower[5], described.upper[5])) == pytest.approx(least)
    assert problem.domain.bounded
    assert problem.domain.contains(problem.start)


@pytest.mark.parametrize("density", [0.15, 1.0])
@pytest.mark.parametrize("family", ["fairness", "multiclass", "cvar"])
def test_subgradients_and_sampling_conform(family, density):
    assert "finite differences" in check_problem(examples(density)[family])


@pytest.mark.parametrize("sampling", ["permutation", "independent"])
@pytest.mark.parametrize("family", examples())
def test_kernels_give_the_batches_and_numbers_of_the_python_path(family, sampling):
    problem = pickle.loads(pickle.dumps(examples(0.15, sampling=sampling, batch=4)[family]))
    x = problem.domain.project(np.random.default_rng(1).normal(size=problem.start.size))
    every = np.arange(problem.n_constraints)[::-1].copy()
    sides = (
        (problem.objective_batches, lambda batch: problem.objective(x, batch), np.zeros(1, int)),
        (problem.constraint_batches, lambda batch: problem.constraints(x, batch, every), every),
    )
    for functions, size, (stream, in_python, index) in zip(problem.kernels(), problem.batch_sizes, sides, strict=True):
        compiled = chain.from_iterable(functions.blocks(np.random.default_rng(2)))
        for batch, python_batch in islice(zip(compiled, stream(np.random.default_rng(2)), strict=False), 40):
            assert np.array_equal(batch, python_batch)
            assert len(batch) == size
            prepared = functions.prepare(functions.data, batch, index)
            found = functions.evaluate(functions.data, batch, prepared, index, x, True)
            assert all(
                np.array_equal(a.ravel(), np.ravel(b)) for a, b in zip(found, in_python(python_batch), strict=True)
            )
        with pytest.raises(ValueError, match="one entry for each variable"):
            functions.evaluate(functions.data, batch, prepared, index, x[:-1], True)


@pytest.mark.parametrize("family", examples())
def test_a_point_that_is_not_a_number_does_not_look_good(family):
    problem = examples()[family]
    nowhere = np.full(problem.start.size, np.nan)
    assert np.isnan(problem.evaluate(nowhere[None])[0]).all()
    assert np.isnan(Oracle(problem, 0).draw().value_and_gradient(nowhere)[0])


@pytest.mark.parametrize("family", ["fairness", "multiclass", "cvar"])
def test_every_method_runs_and_stays_in_the_set(family):
    problem = examples()[family]
    for method in conf.options("algorithm").keys() - {"sqp"}:  # which takes equalities only
        solution = solve(
            problem, method, iterations=3 if method in ("palem", "pmmsopt") else 30, record=1, engine="python"
        )
        assert solution.status == "ok", method
        assert problem.domain.contains(solution.x, 1e-7), method


@pytest.mark.parametrize("family", ["fairness", "multiclass", "cvar"])
@pytest.mark.parametrize("reduced", [False, True])
def test_the_engines_agree(family, reduced):
    options = {"epochs": 15, "record": 1, "variance_reduction": reduced}
    first, second = (solve(examples(batch=3)[family], "ynw", engine=name, **options) for name in ("python", "compiled"))
    assert first.x == pytest.approx(second.x, abs=1e-12)
    assert first.epochs == second.epochs


def test_storage_changes_no_number():
    _, features, labels = rows(0, 0.15)
    first, second = (
        [
            solve(problem, iterations=20, engine="python").x
            for problem in (FairClassifier(a, labels > 1, labels == 3), many(a, labels))
        ]
        for a in (features, sparse.coo_matrix(features))
    )
    assert all(map(np.array_equal, first, second))


def many(features, labels, positive=0, **options):
    return MulticlassNeymanPearson(features, labels, positive, **options)


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda a, y: FairClassifier(a, y > 1, np.arange(len(y))), "look like measurements"),
        (lambda a, y: FairClassifier(a, y > 1, y > 9), "every row is in the group 'False'"),
        (lambda a, y: FairClassifier(a, y > 1, y > 2, level=-1), "level must be"),
        (lambda a, y: many(a, y, 7), r"one of the labels \(0, 1, 2, 3\)"),
        (lambda a, y: many(a, np.where(y == 1, np.nan, y)), "missing value"),
        (lambda a, y: many(a, y[1:]), "a row a sample"),
        (lambda a, y: many(a, y, test=(a[y > 0], y[y > 0])), "none of the test rows is of class '0'"),
        (lambda a, y: many(a, y, test=(a[:, 1:], y)), "have 4 columns"),
        (lambda a, y: many(a, y, test=1.5), "test must be"),
        (lambda a, y: CVaRPortfolio(a, a[:, 0], tail=5), "tail is a share"),
        (lambda a, y: load_problem("fairness", file="any.csv"), "--group COLUMN"),
        (lambda a, y: load_problem("fairness", dataset="digits"), "no groups"),
    ],
)
def test_bad_input_names_its_cause(make, cause):
    with pytest.raises(InputError, match=cause):
        make(*rows(0)[1:])
