"""Intervals and tests over seeds, all at 95%. `docs/results.md` gives the reasons for them."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import stdtr, stdtrit

from slpmm.base.arrays import Matrix, Vector

LEVEL = 0.05
FEWEST_SEEDS = 4

# The two tests mostly raise their false alarms together, so at these shares of the level they raise about 5% in all.
_WELCH_SHARE, _PAIRED_SHARE = 0.8, 0.7
_RESOLUTION = 1e-9
"""Errors that differ by less are equal: no optimum is known more closely."""


def t_quantile(freedom: Any, probability: float) -> Any:
    """A quantile of Student's t. SciPy 1.16 gets only 11 digits of it right, so one step of Newton's method follows."""
    t, tail = stdtrit(freedom, probability), 1 - probability
    excess = stdtr(freedom, -t) - tail
    return t + excess * 1e-6 * t / (stdtr(freedom, -t) - stdtr(freedom, -t * (1 + 1e-6)))


def mean_interval(samples: Matrix, chosen_among: int = 1) -> tuple[Vector, Vector]:
    """The mean along the first axis, and the half-width of its Student t interval (NaN for fewer than two).

    If this mean was picked as the least of several, they share the level, as in Bonferroni's rule.
    """
    count = len(samples)
    unknown = np.full(samples.shape[1:], np.nan)
    if count < 2:
        return (samples[0] if count else unknown), unknown
    # Measuring from the first sample makes the mean of equal numbers exact, and their spread zero.
    offsets = samples - samples[0]
    quantile = t_quantile(count - 1, 1 - LEVEL / 2 / chosen_among)
    return samples[0] + offsets.mean(axis=0), quantile * offsets.std(axis=0, ddof=1) / np.sqrt(count)


@dataclass(frozen=True)
class Difference:
    """One method's mean error less another's, over the seeds that both ran."""

    mean: float
    half: float
    """Half the width of the paired t interval."""
    p_value: float
    """For this pair alone. It is 0 for errors that are orders of magnitude apart, and NaN with too few seeds."""
    level: float = LEVEL
    """What the p-value has to be below, given the number of rivals."""

    @property
    def clear(self) -> bool:
        return self.p_value < self.level

    @property
    def low(self) -> float:
        return self._interval[0]

    @property
    def high(self) -> float:
        return self._interval[1]

    @property
    def _interval(self) -> tuple[float, float]:
        """The t interval, made to agree with the test: it ends at zero where it would say otherwise."""
        low, high = self.mean - self.half, self.mean + self.half
        if not self.clear:
            return min(low, 0.0), max(high, 0.0)
        return (max(low, 0.0), high) if self.mean > 0 else (low, min(high, 0.0))


def compare_errors(first: Vector | Matrix, second: Vector | Matrix) -> Difference:
    """The entries of the two belong to the same seeds.

    A method whose point is in doubt has a second row, with its errors at the other point. It is called worse only
    if both rows are. This offsets the advantage that a rival gets from choosing the better of its two points.
    """
    first, second = np.atleast_2d(first, second)
    mean, half = map(float, mean_interval(first[0] - second[0]))
    if first[0].size < FEWEST_SEEDS:
        return Difference(mean, np.inf, np.nan)
    worse, better = (first, second) if mean > 0 else (second, first)
    return Difference(mean, half, max(_p_value(errors, better[0]) for errors in worse))


def _p_value(larger: Vector, smaller: Vector) -> float:
    """Welch's test has twice the degrees of freedom; the paired test sees through the noise that a seed gives both."""
    if larger.mean() - smaller.mean() < _RESOLUTION:
        return 1.0
    if larger.min() > 10 * max(smaller.max(), _RESOLUTION) or larger.mean() > 100 * max(smaller.mean(), 1e-3):
        return 0.0
    pair = _nearer_normal(np.array([larger, smaller]))
    if pair[0].mean() <= pair[1].mean():  # an outlier has turned the order of the means
        return 1.0
    count, lag, spreads = pair.shape[1], pair[0].mean() - pair[1].mean(), pair.var(axis=1, ddof=1)
    with np.errstate(all="ignore"):  # a deterministic method has no spread
        freedom = (count - 1) * spreads.sum() ** 2 / (spreads**2).sum() if spreads.any() else 1
        welch = 2 * stdtr(freedom, -lag / np.sqrt(spreads.sum() / count))
        paired = 2 * stdtr(count - 1, -lag / np.sqrt(np.var(pair[0] - pair[1], ddof=1) / count))
    return float(np.nanmin([welch / _WELCH_SHARE, paired / _PAIRED_SHARE, 1.0]))


def _nearer_normal(pair: Matrix) -> Matrix:
    """The errors or their logarithms, whichever has the greater normal likelihood, as Box and Cox (1964) choose."""
    # A shift keeps a zero finite, and a large one keeps it from becoming an outlier.
    shift = pair[1].mean() / (100 if pair.min() > _RESOLUTION else 1)
    logarithms = np.log(pair + max(shift, _RESOLUTION))
    spread_of_logarithms = logarithms.var(axis=1).sum() * np.exp(2 * logarithms.mean())
    return logarithms if spread_of_logarithms < pair.var(axis=1).sum() else pair


def levels(p_values: list[float]) -> list[float]:
    """The level for each rival's test against the best, by Holm's steps from the least p-value up.

    The best was picked from the same data, so any pair might have been tested: each step allows for all pairs of the
    methods that are still in the running.
    """
    result, remaining = [LEVEL] * len(p_values), len(p_values)
    for position in np.argsort(p_values, kind="stable"):
        result[position] = LEVEL / (remaining * (remaining + 1) / 2)
        if p_values[position] < result[position]:
            remaining -= 1
    return result


def stretches(values: Matrix, count: int) -> Matrix:
    """Along the last axis: the first entry, then the means of at most `count` consecutive stretches of the others."""
    parts = np.array_split(values[..., 1:], min(count, values.shape[-1] - 1), axis=-1)
    return np.stack([values[..., 0], *(part.mean(axis=-1) for part in parts)], axis=-1)
