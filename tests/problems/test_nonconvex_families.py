"""The sigmoid loss, parity, the loss gap, networks and the chance constraint, against their definitions."""

import json
from itertools import product

import numpy as np
import pandas as pd
import pytest
from scipy import integrate, optimize, stats
from scipy.special import expit

import slpmm
from slpmm import FairClassifier, InputError, NeymanPearson, Step
from slpmm.problems.rows.prediction import predict
from slpmm.results.options import Options
from slpmm.runners.running.driver import run_once
from slpmm.runners.spec import RunSpec

MODELS = [model for model in product(("covariance", "parity", "loss_gap"), (0, 3)) if model != ("covariance", 0)]


def table(seed, groups=2, density=1.0, rows=90):
    rng = np.random.default_rng(seed)
    features = rng.normal(size=(rows, 5)) * (rng.random((rows, 5)) < density)
    group = rng.integers(groups, size=rows)
    return features, features[:, 0] + 0.5 * group + rng.normal(size=rows) > 0.5, group


def scores_of(x, features, hidden):
    if not hidden:
        return features @ x
    layer = x[: hidden * 5].reshape(hidden, 5)
    return np.tanh(features @ layer.T) @ x[hidden * 5 : -1] + x[-1]


def differences(function, x, step=1e-6):
    return np.transpose([(function(x + move) - function(x - move)) / (2 * step) for move in step * np.eye(x.size)])


def assert_gradients(problem, x):
    index = np.arange(problem.n_constraints)
    rng = np.random.default_rng(0)
    for first, second in ((None, None), (next(problem.objective_batches(rng)), next(problem.constraint_batches(rng)))):
        expected = differences(lambda y, batch=first: problem.objective(y, batch)[0], x)
        assert problem.objective(x, first)[1] == pytest.approx(expected, abs=1e-7)
        expected = differences(lambda y, batch=second: problem.constraint_values(y, batch, index), x)
        assert problem.constraints(x, second, index)[1] == pytest.approx(expected, abs=1e-7)
        assert problem.constraints(x, second, index[::-1].copy())[1] == pytest.approx(expected[::-1], abs=1e-7)


@pytest.mark.parametrize("density", [1.0, 0.2])
def test_the_sigmoid_loss_is_as_defined_on_training_and_test_rows(density):
    parts = [table(seed, density=density)[:2] for seed in (0, 1)]
    problem = NeymanPearson(*parts[0], level=0.2, loss="sigmoid", radius=2, test=parts[1])
    x = np.random.default_rng(2).normal(size=5)
    for judged, (features, positive) in zip((problem, problem.held_out), parts, strict=True):
        expected = [expit(-features[positive] @ x).mean(), expit(features[~positive] @ x).mean() - 0.2]
        assert np.ravel(judged.evaluate(x[None])) == pytest.approx(expected)
        assert [judged.objective(x, None)[0], *judged.constraints(x, None, np.arange(1))[0]] == pytest.approx(expected)
    assert np.linalg.norm(problem.domain.project(100 * x)) == pytest.approx(2)
    assert np.isfinite(problem.objective(1e6 * x, None)[1]).all()
    assert_gradients(problem, x)


@pytest.mark.parametrize(("groups", "density"), [(2, 1.0), (2, 0.2), (3, 1.0), (4, 0.2)])
@pytest.mark.parametrize(("measure", "hidden"), MODELS)
def test_fairness_is_as_defined(measure, hidden, groups, density):
    features, positive, group = table(0, groups, density)
    ridge = 0.3 if hidden else 0
    problem = FairClassifier(features, positive, group, level=0.05, measure=measure, hidden=hidden, ridge=ridge)
    x = np.random.default_rng(1).normal(size=problem.start.size)
    scores = scores_of(x, features, hidden)
    losses = np.logaddexp(0, np.where(positive, -scores, scores))
    compared = {"covariance": scores, "parity": expit(scores), "loss_gap": losses}[measure]
    expected = []
    for member in (group == k for k in range(1 if groups == 2 else 0, groups)):
        gap = compared[member].mean() - compared[~member].mean()
        gap = np.cov(member, scores, bias=True)[0, 1] if measure == "covariance" else gap
        expected += [gap - 0.05, -gap - 0.05]
    objective = losses.mean() + ridge * x @ x / 2
    assert problem.objective(x, None)[0] == pytest.approx(objective)
    assert problem.constraint_values(x, None, np.arange(len(expected))) == pytest.approx(expected)
    assert np.ravel(problem.evaluate(x[None])) == pytest.approx([objective, max(expected)])
    measured = problem.assess(x)
    assert measured["accuracy"] == np.mean((scores > 0) == positive)
    assert measured["positive_rate_1"] == pytest.approx(np.mean(scores[group == 1] > 0))
    assert problem.predict(x, features).tolist() == (scores > 0).tolist()
    assert not problem.is_convex
    assert_gradients(problem, x)


def test_batches_of_one_row_average_to_the_gap():
    problem, index = FairClassifier(*table(0), measure="loss_gap", hidden=2), np.arange(2)
    singles = [problem.constraint_values(problem.start, np.array([row]), index) for row in range(90)]
    assert np.mean(singles, axis=0) == pytest.approx(problem.constraint_values(problem.start, None, index))


def test_test_rows_keep_the_training_shares_and_leave_out_an_absent_group():
    train, (features, positive, group) = table(0, groups=3), table(1, groups=2)
    with pytest.warns(UserWarning, match="group"):
        problem = FairClassifier(*train, measure="parity", hidden=3, ridge=0.1, test=(features, positive, group))
    x = np.random.default_rng(2).normal(size=problem.start.size)
    scores, shares = scores_of(x, features, 3), np.bincount(train[2]) / 90
    gaps = [np.mean(np.where(group == k, 1 / shares[k], -1 / (1 - shares[k])) * expit(scores)) for k in (0, 1)]
    found = problem.assess_held_out(x)
    assert found["constraint"] == pytest.approx(np.abs(gaps).max() - 0.1)
    losses = np.logaddexp(0, np.where(positive, -scores, scores))
    assert found["objective"] == pytest.approx(losses.mean() + 0.05 * x @ x)
    assert found["accuracy"] == np.mean((scores > 0) == positive)
    assert np.isnan(found["positive_rate_2"])


def test_a_network_on_a_file_predicts_from_its_saved_recipe(cli, tmp_path):
    features, positive, group = table(0)
    frame = pd.DataFrame(features, columns=list("abcde")).assign(sex=group, hired=positive.astype(int))
    frame.to_csv(tmp_path / "rows.csv", index=False)
    words = "problem.hidden=3 problem.measure=parity algorithm=ynw iterations=200 seed=0 engine=python --out out"
    result = cli(f"run {words} --data rows.csv --label hired --group sex")
    assert result.code == 0, result.err
    recipe = json.loads((tmp_path / "out/recipes/fairness.json").read_text())
    assert (recipe["kind"], recipe["hidden"]) == ("network", 3)
    x = np.random.default_rng(0).normal(size=19)
    assert predict(recipe, x, frame).tolist() == (scores_of(x, features, 3) > 0).tolist()
    with pytest.raises(InputError, match="19 finite weights"):
        predict(recipe, x[:5], frame)


class Stay:
    deterministic = True

    def steps(self, oracle, x, horizon):
        for _ in range(horizon):
            yield Step(x)


def test_a_network_starts_where_the_seed_says_unless_a_start_is_given():
    problem = FairClassifier(*table(0), hidden=400)

    def start(seed, **options):
        spec = RunSpec(problem, Stay(), Options(iterations=1, record=1, engine="python", **options))
        return run_once(spec, seed).x, spec.ignores_seed

    (first, shared), (again, _), (second, _) = start(0), start(0, start="random"), start(1)
    assert (shared, first.tolist()) == (False, again.tolist())
    assert not np.any(first == second)
    assert [np.abs(part).max() for part in np.split(first, [2000])] == pytest.approx([5**-0.5, 1 / 20], rel=0.02)
    ones = [1.0] * first.size
    assert (start(0, start=ones)[0].tolist(), start(0, start=ones)[1]) == (ones, True)
    problem.start = np.array(ones)
    assert start(0)[0].tolist() == ones


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"measure": "odds"}, "measure"),
        ({"hidden": -1}, "hidden must be a whole number"),
        ({"hidden": 10**12}, "too large"),
        ({"hidden": 200_000}, "too large"),
        ({"hidden": 2, "radius": 3}, "radius is for a linear score"),
        ({"hidden": 2, "ridge": -1}, "ridge must be"),
        ({"ridge": 0.1}, "ridge is for a network"),
    ],
)
def test_fairness_refuses_settings_that_do_not_fit(settings, cause):
    with pytest.raises(InputError, match=cause):
        FairClassifier(*table(0), **settings)


@pytest.mark.parametrize(
    ("name", "settings", "cause"),
    [
        ("digits", {"loss": "hinge"}, "loss"),
        ("digits", {"loss": "sigmoid"}, "limits nothing"),
        ("digits", {"radius": 5}, "radius is for loss=sigmoid"),
        ("digits_sigmoid", {"radius": 0}, "radius must be"),
        ("digits", {"hidden": 8}, "hidden"),
        ("digits10", {"loss": "sigmoid"}, "loss"),
        ("chance", {"width": 0.46}, "no point is feasible"),
        ("chance", {"bound": 0}, "bound must be"),
        ("chance", {"batch": "all"}, "batch must be"),
        ("chance", {"batch": 10**9}, "above the limit"),
    ],
)
def test_named_problems_refuse_settings_that_do_not_fit(name, settings, cause):
    with pytest.raises(InputError, match=cause):
        slpmm.load_problem(name, **settings)


@pytest.mark.parametrize("width", [1e-4, 0.05, 0.4])
@pytest.mark.parametrize(("entry", "count"), [(2.0, 10), (0.3, 10), (10.0, 10), (3.0, 1), (3.0, 4)])
def test_the_chance_constraint_meets_the_chi_squared_distribution(entry, count, width):
    def integrand(u):
        return stats.logistic.pdf(u) * stats.chi2.cdf(100 * (1 + width * u) / entry**2, count) ** 10

    below = integrate.quad(integrand, max(-1 / width, -40), 40, epsabs=1e-13, epsrel=1e-13, limit=200)[0]
    problem, x = slpmm.load_problem("chance", width=width), np.where(np.arange(10) < count, entry, 0.0)
    assert np.ravel(problem.evaluate(x[None])) == pytest.approx([-entry * count / 20, 0.9 - below], abs=1e-9)
    failure = 1 - stats.chi2.cdf(100 / entry**2, count) ** 10
    assert problem.assess(x) == {"failure_probability": pytest.approx(failure, abs=1e-9)}


def test_the_chance_constraints_batches_average_to_its_exact_values_at_unequal_entries():
    problem, x, index = slpmm.load_problem("chance", batch=500), np.linspace(0.5, 3, 10), np.arange(1)
    batches = problem.constraint_batches(np.random.default_rng(0))
    means = np.array([np.append(*problem.constraints(x, next(batches), index)) for _ in range(100)])
    exact = np.append(*problem.constraints(x, None, index))
    assert np.all(np.abs(means.mean(axis=0) - exact) < 4 * stats.sem(means))
    assert_gradients(problem, x)


def test_a_narrow_sigmoid_gives_the_optimum_of_the_chance_constraint_itself():
    entry = 10 / np.sqrt(stats.chi2.ppf(0.9**0.1, 10))
    optimum = slpmm.load_problem("chance", width=1e-4).solve_exactly()
    assert (optimum.status, optimum.value) == ("local", pytest.approx(-entry / 2, rel=1e-6))


def test_the_sigmoid_optimum_of_one_weight_is_a_root():
    features, positive = [[2.0], [1.0], [-1.0], [0.5]], [True, True, False, False]
    optimum = NeymanPearson(features, positive, level=0.45, loss="sigmoid").solve_exactly()
    root = optimize.brentq(lambda x: (expit(-x) + expit(x / 2)) / 2 - 0.45, 3, 5)
    assert (optimum.status, optimum.x[0]) == ("local", pytest.approx(root))
