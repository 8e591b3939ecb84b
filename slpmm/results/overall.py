"""One standing for each method over all problems: the geometric mean of its errors, with an interval and a rank.

`standings` takes plain numbers. `Overall` finds those numbers in a sweep. `docs/results.md` gives the definitions.
"""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtr

from slpmm.base.arrays import Matrix, Vector
from slpmm.results.naming import labelled
from slpmm.results.replicates import Replicates
from slpmm.results.statistics import LEVEL, t_quantile
from slpmm.results.sweep import DATA_VERSION
from slpmm.results.verdict import Verdict

FLOOR, CEILING = 1e-5, 10.0
"""An error counts as no less and no more than these, or a single 0 or a single overflow would decide the mean."""
FLOOR_WITHOUT_OPTIMUM = 1e-3
"""The floor where errors are measured from the best point found, whose own error is 0 however poor it is."""
FEWEST_PROBLEMS = 5
FEWEST_IN_FAMILIES = 4
_RESAMPLES = 20_000


@dataclass(frozen=True)
class Standing:
    """One method over all problems. With too few problems, the ends of the intervals are NaN."""

    algorithm: str
    error: float
    error_low: float
    error_high: float
    rank: int | None
    """None for a method that is shown and not ranked. Equal methods share a rank."""
    problems: int
    """On how many problems it has a result. Each of the others counts as an error of `CEILING`."""
    complete: bool
    """Whether it has a result on every problem."""
    ratio_low: float
    """With `ratio_high`, the interval of its error over that of the first method, resampled on the same problems."""
    ratio_high: float
    tied_with_best: bool

    @property
    def wins(self) -> bool:
        return self.problems > 0 and (self.rank == 1 or self.tied_with_best)


def standings(
    errors: Mapping[str, Sequence[float]],
    problems: Sequence[str],
    weights: Mapping[str, float] | None = None,
    unranked: Collection[str] = (),
    families: Mapping[str, str] | None = None,
) -> list[Standing]:
    """The methods, best first. One that lacks a result ranks behind all that have results on more problems.

    Args:
        errors: For each method, an error for each entry of `problems`. NaN or infinity means that it has no result.
        problems: The problems' names. Entries with one name are instances of one problem: they share its weight, and
            are resampled together.
        weights: A positive weight for each problem's name. By default all weigh the same.
        unranked: The methods that are listed last, without a rank.
        families: Each problem's family, if the problems are to be resampled within these.
    """
    methods, names = list(errors), sorted(set(problems))  # sorted, so that their order does not move the interval
    table = np.array([errors[method] for method in methods], float).T
    has_result = np.isfinite(table)
    logarithms = np.log(np.where(has_result, table, CEILING).clip(FLOOR, CEILING))
    instances = [np.array(problems) == name for name in names]
    by_problem = np.array([logarithms[rows].mean(axis=0) for rows in instances])
    counts = np.sum([has_result[rows].all(axis=0) for rows in instances], axis=0)
    shares = np.array([1.0 if weights is None else weights[name] for name in names])
    if not (shares > 0).all():
        raise ValueError(f"Each problem's weight must be positive, not {shares.min():g}.")

    means = np.average(by_problem, axis=0, weights=shares)
    merits = [(method in unranked, -counts[k], round(means[k], 12)) for k, method in enumerate(methods)]
    order = sorted(range(len(methods)), key=lambda k: merits[k])
    best = order[0]
    kinds = families and [families[name] for name in names]
    lows, highs = np.exp(interval(by_problem, shares, kinds or None))
    ratio_lows, ratio_highs = np.exp(interval(by_problem - by_problem[:, [best]], shares, kinds or None))
    result = []
    for k in order:
        is_ranked = methods[k] not in unranked
        is_level = ratio_lows[k] <= 1 or merits[k] == merits[best]
        standing = Standing(
            algorithm=methods[k],
            error=float(np.exp(means[k])),
            error_low=float(lows[k]),
            error_high=float(highs[k]),
            rank=1 + sum(bool(merit < merits[k]) for merit in merits) if is_ranked else None,
            problems=int(counts[k]),
            complete=bool(counts[k] == len(names)),
            ratio_low=float(ratio_lows[k]),
            ratio_high=float(ratio_highs[k]),
            tied_with_best=bool(k != best and is_ranked and counts[k] == counts[best] > 0 and is_level),
        )
        result.append(standing)
    return result


def interval(values: Matrix, shares: Vector, families: Sequence[str] | None = None) -> Matrix:
    """The two ends of the 95% interval of each column's weighted mean, from resampling the rows.

    Plain percentiles are too close together for few rows, so they are moved out as far as Student's t would move them.
    """
    if families is not None:
        return _within_families(values, shares / shares.sum(), np.array(families))
    count = len(values)
    if count < FEWEST_PROBLEMS:
        return np.full((2, values.shape[1]), np.nan)
    drawn = shares * np.random.default_rng(0).multinomial(count, np.full(count, 1 / count), _RESAMPLES)
    means = drawn @ values / drawn.sum(axis=1, keepdims=True)
    tail = ndtr(np.sqrt(count / (count - 1)) * t_quantile(count - 1, LEVEL / 2))
    return np.quantile(means, [tail, 1 - tail], axis=0)


def _within_families(values: Matrix, shares: Vector, families: NDArray[np.str_]) -> Matrix:
    """The interval if each family's rows are resampled among themselves.

    The variance of that resampling is known in closed form, and Student's t gets Satterthwaite's degrees of freedom.
    One row alone shows no spread, so if a family has only one, all rows count as one family, which is cautious.
    """
    if len(values) < FEWEST_IN_FAMILIES:
        return np.full((2, values.shape[1]), np.nan)
    groups = [families == family for family in np.unique(families)]
    if min(map(np.sum, groups)) < 2:
        groups = [np.ones(len(values), bool)]
    variances, freedoms = [], []
    for rows in groups:
        own = shares[rows]
        count = own.sum() ** 2 / (own @ own)  # unequal weights count as fewer rows
        variances.append(own**2 @ (values[rows] - own @ values[rows] / own.sum()) ** 2 * count / (count - 1))
        freedoms.append([count - 1])
    parts = np.array(variances) + 1e-30  # so that equal values have degrees of freedom too
    freedom = parts.sum(axis=0) ** 2 / (parts**2 / freedoms).sum(axis=0)
    half = t_quantile(freedom, 1 - LEVEL / 2) * np.sqrt(np.sum(variances, axis=0))
    return np.array([shares @ values - half, shares @ values + half])


@dataclass(frozen=True)
class Overall:
    """A sweep's methods over all its problems. On each instance, a method stands for its best setting."""

    verdicts: list[Verdict]
    weights: Mapping[str, float] | None = None
    families: Mapping[str, str] | None = None
    """Both as for `standings`."""

    @cached_property
    def controls(self) -> set[str]:
        """The methods that are shown for comparison. Like those that a verdict sets apart, they are not ranked."""
        entries = (leader.configuration for verdict in self.verdicts for leader in verdict.leaders)
        return {entry.algorithm for entry in entries if entry.control}

    @cached_property
    def entries(self) -> dict[str, list[Replicates | None]]:
        """For each method, its runs on each instance, or None where it was left out."""
        leaders = [dict(zip(verdict.methods, verdict.leaders, strict=True)) for verdict in self.verdicts]
        methods = dict.fromkeys(method for by_method in leaders for method in by_method)
        return {method: [by_method.get(method) for by_method in leaders] for method in methods}

    @cached_property
    def names(self) -> dict[str, str]:
        """What each method is called in tables and figures."""
        return {leader.configuration.algorithm: leader.name for verdict in self.verdicts for leader in verdict.leaders}

    @cached_property
    def problems(self) -> list[str]:
        """The problem that each instance belongs to. Other settings make another instance, but other data a problem."""
        result = []
        for verdict in self.verdicts:
            data = {
                key: value for key, value in verdict.settings.items() if key in (*verdict.instance.files, DATA_VERSION)
            }
            result.append(labelled(verdict.instance.problem, data))
        return result

    @property
    def count(self) -> int:
        return len(set(self.problems))

    @cached_property
    def errors(self) -> dict[str, list[float]]:
        """For each method, the error that counts on each instance. It is NaN where it has no result."""
        return {method: list(map(_counted_error, entries)) for method, entries in self.entries.items()}

    @cached_property
    def standings(self) -> list[Standing]:
        if not self.verdicts:
            return []
        unranked = {
            leader.configuration.algorithm
            for verdict in self.verdicts
            for leader in verdict.leaders
            if leader in verdict.apart
        }
        return standings(self.errors, self.problems, self.weights, unranked | self.controls, self.families)


def _counted_error(method: Replicates | None) -> float:
    if method is None or not method.complete:
        return np.nan
    return method.error if method.reference.is_optimum else max(method.error, FLOOR_WITHOUT_OPTIMUM)
