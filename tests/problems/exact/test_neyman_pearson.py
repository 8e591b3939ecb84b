from math import expm1, log, log1p

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import sparse
from scipy.optimize import linprog, minimize
from scipy.special import expit
from sklearn.datasets import load_breast_cancer, load_digits

import slpmm
from slpmm.problems.neyman_pearson.exact import hessian
from slpmm.problems.neyman_pearson.exact.solver import solve

ONE = np.ones((1, 1))
seeds = st.integers(0, 2**32 - 1)


def loss(margins):
    return np.logaddexp(0, margins).mean()


def one_point_optimum(level):
    """With one row a = 1 in each class, the constraint gives exp(x) = exp(level) - 1."""
    return log1p(1 / expm1(level))


def overlapping(seed, columns=4):
    rng = np.random.default_rng(seed)
    positives, negatives = rng.standard_normal((2, 60, columns))
    return np.c_[positives + 0.4, np.ones(60)], np.c_[negatives - 0.4, np.ones(60)]


def separable_by_lp(positives, negatives):
    limits = np.r_[-np.ones(len(positives)), np.zeros(len(negatives))]
    return linprog(np.zeros(positives.shape[1]), np.r_[-positives, negatives], limits, bounds=(None, None)).success


def assert_witness(found, positives, negatives, level):
    assert (found.status, found.value, found.lower_bound) == ("separable", None, 0)
    assert loss(negatives @ found.x) <= level
    assert loss(-positives @ found.x) <= 1e-9


@pytest.fixture(scope="module")
def digits():
    pixels, labels = load_digits(return_X_y=True)
    return pixels[labels % 2 == 0] / 16, pixels[labels % 2 == 1] / 16


@pytest.mark.parametrize("level", [1e-6, 0.3, log(2), 1, 60])
def test_one_point_against_hand_arithmetic(level):
    found = solve(ONE, ONE, level)
    assert found.lower_bound <= one_point_optimum(level) <= found.value
    assert found.gap == found.value - found.lower_bound <= 1e-8 * found.value
    assert found.x == pytest.approx([log(expm1(level))], abs=1e-6)
    assert found.multipliers == {0: pytest.approx(1 / expm1(level), rel=1e-6, abs=0)}


def test_a_slack_constraint_has_no_multiplier():
    found = solve(np.array([[1.0], [1.0], [-1.0]]), ONE, 1.2)
    assert found.x == pytest.approx([log(2)])
    assert found.value == pytest.approx((2 * log(1.5) + log(3)) / 3, rel=1e-8)
    assert found.multipliers == {}


def test_a_positive_infimum_that_is_only_approached():
    found = solve(np.array([[1.0, 0], [0, 1]]), np.array([[1.0, 0]]), 1)
    assert found.lower_bound <= one_point_optimum(1) / 2 <= found.value <= found.lower_bound * (1 + 2e-8)
    assert "approached" in found.message


@settings(max_examples=25)
@given(seeds, st.sampled_from([0.6, 1.0, 2.0]))
def test_agrees_with_slsqp(seed, level):
    positives, negatives = overlapping(seed)
    other = minimize(
        lambda x: loss(-positives @ x),
        np.zeros(5),
        method="SLSQP",
        constraints={"type": "ineq", "fun": lambda x: level - loss(negatives @ x)},
        options={"ftol": 1e-13, "maxiter": 500},
    )
    found = solve(positives, negatives, level)
    assert found.value == pytest.approx(other.fun, rel=1e-7)
    assert found.value == pytest.approx(loss(-positives @ found.x), rel=1e-12)
    assert found.lower_bound <= other.fun + 1e-12
    assert loss(negatives @ found.x) <= level
    stationarity = (
        found.multipliers[0] * expit(negatives @ found.x) @ negatives - expit(-positives @ found.x) @ positives
    )
    assert np.abs(stationarity / 60).max() < 1e-6


@given(seeds)
def test_separable_exactly_when_a_linear_program_says_so(seed):
    rng = np.random.default_rng(seed)
    positives, negatives = rng.integers(-1, 2, (2, 6, 5)) * (rng.random((2, 6, 5)) < 0.7) * 1.0
    assert solve(positives, negatives, 1).status == (
        "separable" if separable_by_lp(positives, negatives) else "optimal"
    )


@pytest.mark.parametrize(("level", "reference"), [(1, 0.0068952), (0.3, 0.0881269)])
@pytest.mark.parametrize("layout", [np.array, sparse.csr_array])
def test_digits(digits, level, reference, layout):
    assert solve(*map(layout, digits), level).value == pytest.approx(reference, abs=1e-7)


@pytest.mark.slow
@pytest.mark.parametrize("units", [1e3, 1e-3, 1e200, np.logspace(-12, 12, 64)])
def test_the_units_of_the_columns_do_not_matter(digits, units):
    plain, scaled = solve(*digits, 1), solve(digits[0] * units, digits[1] * units, 1)
    assert scaled.value == pytest.approx(plain.value, rel=2e-8)
    assert loss(-(digits[0] * units) @ scaled.x) == pytest.approx(scaled.value, rel=1e-10)


def test_zero_duplicate_and_dependent_columns_change_nothing():
    classes = overlapping(0)
    padded = [np.c_[np.zeros(60), a, a[:, 0], a[:, 1] - 0.1 * a[:, 2]] for a in classes]
    assert solve(*padded, 1).value == pytest.approx(solve(*classes, 1).value, rel=2e-8)


@pytest.mark.parametrize("size", [1e-3, 1e-5, 1e-7, 1e-9, 1e-11])
def test_a_signal_hidden_between_nearly_equal_columns_gives_no_wrong_value(size):
    classes = overlapping(0)
    found = solve(*(np.c_[a[:, 1] + size * a[:, 0], a[:, 1:]] for a in classes), 1)
    if size >= 1e-5 or found.status != "not_converged":
        assert found.value == pytest.approx(solve(*classes, 1).value, rel=1e-6)


@pytest.mark.parametrize("layout", [np.array, sparse.csr_array])
def test_features_that_are_all_zero(layout):
    zeros = layout(np.zeros((3, 2)))
    assert solve(zeros, zeros, 1).value == pytest.approx(log(2))
    assert solve(zeros, zeros, 0.5).status == "infeasible"


@pytest.mark.parametrize("layout", [np.array, sparse.csr_array])
def test_inputs_may_be_read_only(layout):
    classes = [layout(a) for a in overlapping(0)]
    for a in classes:
        for array in (a.data, a.indices, a.indptr) if sparse.issparse(a) else (a,):
            array.flags.writeable = False
    assert solve(*classes, 1).value == pytest.approx(solve(*overlapping(0), 1).value, rel=2e-8)


@pytest.mark.parametrize("level", [1, 0.3])
def test_breast_cancer_separates_unless_it_is_centred_without_an_intercept(level):
    raw, labels = load_breast_cancer(return_X_y=True)
    standard = (raw - raw.mean(axis=0)) / raw.std(axis=0)
    for features in (raw, np.c_[standard, np.ones(len(raw))]):
        classes = features[labels == 1], features[labels == 0]
        assert_witness(solve(*classes, level), *classes, level)
    classes = standard[labels == 1], standard[labels == 0]
    assert not separable_by_lp(*classes)
    found = solve(*classes, level)
    assert 0 < found.lower_bound <= found.value < 1e-8


def test_separable_with_negatives_on_the_hyperplane():
    positives, negatives = np.array([[1.0, 1], [2, 0]]), np.array([[1.0, -1], [-2, 2], [0, 0]])
    assert_witness(solve(positives, negatives, 1), positives, negatives, 1)
    assert solve(positives, negatives, 0.5).status == "infeasible"


def test_infeasible_reports_the_least_loss():
    negatives = np.array([[1.0], [1.0], [-1.0]])
    least = (2 * log(1.5) + log(3)) / 3
    found = solve(ONE, negatives, 0.6)
    assert (found.status, found.value) == ("infeasible", None)
    assert found.violation == pytest.approx(least - 0.6, abs=1e-6)
    assert "0.63651" in found.message
    assert solve(ONE, negatives, least - 1e-6).status == "infeasible"
    assert solve(ONE, negatives, least + 1e-6).value == pytest.approx(log(3), abs=3e-3)
    assert solve(ONE, -ONE, 0).status == "infeasible"


def test_too_little_work_gives_a_bracket_and_no_value(digits):
    found = solve(*digits, 1, budget=2e7)
    assert (found.status, found.value, found.lower_bound) == ("not_converged", None, 0)
    assert found.gap == pytest.approx(loss(-digits[0] @ found.x))
    assert found.gap > 0.0068952


def test_the_matrix_free_method_finds_the_same_value(monkeypatch):
    classes = [sparse.csr_array(a) for a in overlapping(1, columns=10)]
    expected = solve(*classes, 1).value
    monkeypatch.setattr(hessian, "WIDEST_FACTOR", 0)
    monkeypatch.setattr(hessian, "dpotrf", None)
    assert solve(*classes, 1).value == pytest.approx(expected, rel=2e-8)


def test_unusable_input():
    assert solve(ONE * np.nan, ONE, 1).status == "unavailable"
    assert solve(sparse.csr_array(ONE * np.inf), sparse.csr_array(ONE), 1).status == "unavailable"
    assert solve(np.empty((0, 1)), ONE, 1).status == "unavailable"


@pytest.mark.parametrize(("level", "type1", "type2"), [(0.05, 0.005, 0.785), (0.1, 0.022, 0.611), (0.3, 0.137, 0.250)])
def test_the_manuals_error_rates_on_adult_are_far_from_the_level(paper_data, level, type1, type2):
    paper_data("adult")
    problem = slpmm.load_problem("neyman_pearson", dataset="adult", level=level)
    rates = problem.assess(problem.solve_exactly().x)
    assert rates == pytest.approx({"type1_error": type1, "type2_error": type2}, abs=5e-4)
