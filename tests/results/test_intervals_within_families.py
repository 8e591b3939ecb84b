import numpy as np
import pytest
from scipy import stats

from slpmm.results.overall import interval


def ends(values, families):
    sizes = {family: families.count(family) for family in families}
    shares = np.array([1 / sizes[family] for family in families])
    return interval(np.reshape(values, (len(families), -1)), shares, families)


def test_one_family_has_students_interval():
    values = np.array([0.3, -1.0, 2.0, 0.7])
    assert ends(values, ["a"] * 4)[:, 0] == pytest.approx(stats.ttest_1samp(values, 0).confidence_interval())


def test_two_families_have_welchs_interval():
    first, second = np.array([0.3, -1.0, 2.0]), np.array([5.0, 5.5, 4.0, 9.0, 6.0])
    expected = np.array(stats.ttest_ind(first, -second, equal_var=False).confidence_interval()) / 2
    assert ends([*first, *second], list("aaabbbbb"))[:, 0] == pytest.approx(expected)


def test_equal_values_have_no_width_and_three_have_no_interval():
    assert ends([2.0] * 4, list("aabb"))[:, 0].tolist() == [2, 2]
    assert np.isnan(ends([1.0, 2.0, 3.0], list("aaa"))).all()


@pytest.mark.parametrize("sizes", [(9, 9, 4, 5, 4, 5, 4), (8, 7, 5, 8, 7, 12), (4,), (2, 2, 3), (3, 3, 1)])
@pytest.mark.parametrize("noise", ["normal", "heavy", "skewed"])
def test_the_interval_covers_the_mean_of_these_families(sizes, noise):
    """The families differ far more than the problems within one, and some vary four times as much as others."""
    rng, repeats = np.random.default_rng(0), 4000
    families = [str(family) for family, size in enumerate(sizes) for _ in range(size)]
    index, shape = np.array(families, int), (len(families), repeats)
    centres, spreads = 3 * rng.normal(size=len(sizes)), np.geomspace(0.25, 1, len(sizes))
    draws = {
        "normal": rng.normal(size=shape),
        "heavy": rng.standard_t(3, shape),
        "skewed": (rng.gamma(4, size=shape) - 4) / 2,
    }[noise]
    low, high = ends(centres[index, None] + spreads[index, None] * draws, families)
    coverage = np.mean((low <= centres.mean()) & (centres.mean() <= high))
    assert coverage >= 0.925
    assert coverage <= 0.975 or min(sizes) < 4
