"""Rates are measured on a few hundred seeded trials, and their limits leave about three standard errors."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from slpmm.results.statistics import compare_errors, levels, mean_interval, stretches

# The errors of a method, `shift` standard deviations (of the logarithm, where they are skewed) above the others.
ERRORS = {
    "normal": lambda rng, n, shift: abs(4 + shift + rng.normal(size=n)) / 100,
    "lognormal": lambda rng, n, shift: np.exp(shift + rng.normal(size=n)) / 100,
    "heavy-tailed": lambda rng, n, shift: np.exp(shift + rng.standard_t(3, size=n) / 3**0.5) / 100,
    "half zeros": lambda rng, n, shift: np.maximum(shift + rng.normal(size=n), 0) / 100,
}


def found(kind, seeds, shift, trials):
    rng, draw = np.random.default_rng(0), ERRORS[kind]
    return np.mean([compare_errors(draw(rng, seeds, shift), draw(rng, seeds, 0)).clear for _ in range(trials)])


def test_the_interval_of_a_mean_agrees_with_scipy():
    values = np.array([1.0, 2.0, 4.0, 9.0])
    mean, half = mean_interval(values)
    assert (mean - half, mean + half) == pytest.approx(stats.ttest_1samp(values, 0).confidence_interval())
    assert np.isnan(mean_interval(values[:1])[1])


@pytest.mark.slow
@pytest.mark.parametrize("kind", ERRORS)
@pytest.mark.parametrize("seeds", [4, 5, 10])
def test_false_alarms_are_rare_and_three_standard_deviations_are_found(kind, seeds):
    assert found(kind, seeds, 0, 400) <= 0.085
    assert found(kind, seeds, 3, 200) >= {4: 0.85, 5: 0.93, 10: 0.95}[seeds]


@pytest.mark.slow
def test_with_four_seeds_the_power_is_nine_tenths_at_about_five_percent():
    assert found("normal", 4, 3, 1500) >= 0.9
    assert 0.035 <= found("normal", 4, 0, 1500) <= 0.07


@pytest.mark.parametrize("seeds", [4, 5, 10])
def test_pairing_sees_through_shared_noise_and_its_interval_covers(seeds):
    rng, results = np.random.default_rng(0), []
    for _ in range(400):
        shared = 1000 + 30 * rng.normal(size=seeds)
        results.append(compare_errors(shared + 3 + rng.normal(size=seeds), shared))
    assert np.mean([each.clear for each in results]) >= 0.88
    assert 0.92 <= np.mean([each.low <= 3 <= each.high for each in results]) <= 0.985


@pytest.mark.slow
@pytest.mark.parametrize(("seeds", "methods"), [(4, 5), (5, 5), (10, 8)])
def test_among_equal_rivals_one_is_rarely_called_worse(made_up, seeds, methods):
    rng, alarms = np.random.default_rng(0), []
    for _ in range(150):
        (verdict,) = made_up({f"m{k}": list(ERRORS["lognormal"](rng, seeds, 0)) for k in range(methods)}).verdicts
        alarms.append(len(verdict.winners) < methods)
    assert np.mean(alarms) <= 0.09


@pytest.mark.slow
@pytest.mark.parametrize(
    ("kind", "true_error", "coverage"), [("normal", 0.04, 0.94), ("lognormal", np.exp(0.5) / 100, 0.7)]
)
@pytest.mark.parametrize("correlation", [0, 0.8])
def test_the_choice_of_point_keeps_the_level_and_the_coverage(made_up, kind, true_error, coverage, correlation):
    rng, alarms, covered = np.random.default_rng(0), [], []

    def runs():
        noise = rng.multivariate_normal([0, 0], [[1, correlation], [correlation, 1]], size=4)
        errors = (abs(4 + noise) if kind == "normal" else np.exp(noise)) / 100
        return [[(1 + 2 * last, -1, 1 + 2 * averaged, -1)] for last, averaged in errors]

    for _ in range(200):
        (verdict,) = made_up({"a": runs(), "b": runs()}).verdicts
        alarms.append(not verdict.tied)
        covered += [method.error_interval[0] <= true_error <= method.error_interval[1] for method in verdict.rivals]
    assert np.mean(alarms) <= 0.075
    assert np.mean(covered) >= coverage


def test_among_rivals_a_worse_one_is_still_found(made_up):
    rng, hits = np.random.default_rng(0), []
    for _ in range(100):
        errors = {name: list(ERRORS["normal"](rng, 10, 3 * (name == "e"))) for name in "abcde"}
        hits.append("e" not in [each.name for each in made_up(errors).verdicts[0].winners])
    assert np.mean(hits) >= 0.97


def test_levels_allow_for_all_pairs_of_those_still_in_the_running():
    assert levels([0.02, 0.001, 0.5]) == pytest.approx([0.05 / 3, 0.05 / 6, 0.05 / 3])
    assert levels([0.04, 0.0]) == pytest.approx([0.05, 0.05 / 3])


@pytest.mark.parametrize(
    ("worse", "better"),
    [
        ([0.374, 0.470, 0.374, 0.503, 0.370], [0.031, 0.024, 0.037, 0.026, 0.035]),
        ([5.9, 0.6, 230, 3], [0.027, 0.02, 0.03, 0.031]),
        ([0.02, 0.03, 0.02, 240], [0.027, 0.02, 0.03, 0.031]),
        ([2e-4, 1e-3, 5e-2, 3e-4], [0, 1e-5, 1e-9, 1e-7]),
        ([0.2] * 4, [0.1] * 4),
    ],
)
def test_plain_differences_are_told_whatever_their_spread(worse, better):
    worse, better = np.array(worse), np.array(better)
    ahead, behind = compare_errors(better, worse), compare_errors(worse, better)
    assert (ahead.clear, behind.clear) == (True, True)
    assert 0 <= behind.low <= behind.mean == pytest.approx(worse.mean() - better.mean())
    assert (ahead.low, ahead.high) == pytest.approx((-behind.high, -behind.low))


def test_equal_errors_tie_and_so_do_those_below_any_optimums_accuracy():
    assert not compare_errors(np.zeros(5), np.zeros(5)).clear
    assert not compare_errors(np.full(5, 1e-12), np.full(5, 1e-16)).clear


def test_a_method_that_is_better_on_most_seeds_is_not_called_worse_for_one_outlier():
    assert not compare_errors(np.array([0.001] * 9 + [0.5]), np.full(10, 0.04)).clear


def test_three_seeds_tell_nothing():
    result = compare_errors(np.array([5.0, 6, 7]), np.zeros(3))
    assert (result.mean, result.low, result.high, result.clear) == (6, -np.inf, np.inf, False)


@given(st.lists(st.tuples(*[st.floats(0, 1e12)] * 2), min_size=4, max_size=8))
def test_the_interval_and_the_test_agree_and_the_order_does_not_matter(pairs):
    first, second = np.array(pairs).T
    result = compare_errors(first, second)
    assert result.low <= result.mean <= result.high
    assert not result.low < 0 < result.high if result.clear else result.low <= 0 <= result.high
    assert compare_errors(second, first).clear == result.clear


def test_stretches_by_hand():
    assert stretches(np.array([[9.0, 1, 3, 5, 9]]), 2).tolist() == [[9, 2, 7]]
    assert stretches(np.array([0.0, 4]), 15).tolist() == [0, 4]
