"""Second-order dominance as linear cuts on tail means, and the bound that multipliers on those cuts prove.

With N equally likely scenarios, Rx dominates Y exactly when, for every k, the mean of the k smallest entries of Rx is
at least that of Y. So any set J of k scenarios gives the cut  mean_J(R) x ≥ (mean of the k smallest entries of Y).
If row i holds the k-th smallest entry of Y, then gᵢ(x) ≥ (k/N) · (the cut's shortfall at x) for every x. That is why a
dual value on the cut, times N/k, is a multiplier of gᵢ.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from slpmm.base.arrays import Matrix, Vector
from slpmm.problems.sets.shapes import CappedSimplex

ROUNDING = 1e-14
"""Allowance for rounding, on returns scaled to a mean magnitude of 1."""
BANDS = 12
"""Ranges of tail sizes. A round takes one cut from each, which saves many rounds when several tails bind."""


@dataclass(frozen=True)
class Cuts:
    """The inequalities `rows @ x >= floors`, each on a tail of `sizes` scenarios."""

    rows: Matrix
    floors: Vector
    sizes: NDArray[np.intp]

    def __add__(self, other: "Cuts") -> "Cuts":
        return Cuts(
            np.vstack([self.rows, other.rows]), np.r_[self.floors, other.floors], np.r_[self.sizes, other.sizes]
        )

    def select(self, chosen: NDArray[np.bool_]) -> "Cuts":
        return Cuts(self.rows[chosen], self.floors[chosen], self.sizes[chosen])


class Tails:
    """Finds the tails on which a portfolio falls short of the benchmark."""

    def __init__(self, returns: Matrix, benchmark: Vector) -> None:
        self.returns = returns
        self.ranked = np.sort(benchmark)
        n = len(benchmark)
        self.edges = np.unique(np.r_[np.linspace(0, n, BANDS + 1), np.geomspace(1, n, BANDS // 2)].astype(np.intp))

    def separate(self, x: Vector, allowed: float) -> tuple[float, Cuts]:
        """The largest shortfall of a tail mean at `x`, and cuts for tails that fall short by more than `allowed`."""
        outcomes = self.returns @ x
        order = np.argsort(outcomes, kind="stable")
        shortfalls = np.cumsum(self.ranked - outcomes[order]) / np.arange(1, len(order) + 1)
        worst = np.array([a + shortfalls[a:b].argmax() for a, b in zip(self.edges[:-1], self.edges[1:], strict=True)])
        sizes = worst[shortfalls[worst] > allowed] + 1
        members = np.argsort(order) < sizes[:, None]
        rows = (members @ self.returns) / sizes[:, None]
        return float(shortfalls.max()), Cuts(rows, np.array([self.ranked[:k].mean() for k in sizes]), sizes)


def dual_bound(costs: Vector, cuts: Cuts, duals: Vector, simplex: CappedSimplex) -> float:
    """The minimum of  costs·x + duals·(floors − rows x)  over the capped simplex: a bound for any duals ≥ 0."""
    reduced = costs - duals @ cuts.rows
    magnitude = 1 + np.abs(costs).max() + duals @ (1 + np.abs(cuts.rows).max(axis=1) + np.abs(cuts.floors))
    return float(simplex.lowest(reduced[None])[0] + duals @ cuts.floors - ROUNDING * magnitude * simplex.leverage)


def largest_violation(outcomes: Vector, benchmark: Vector) -> float:
    """max(0, g₁, …, g_N), where gᵢ = E[yᵢ − outcomes]₊ − E[yᵢ − benchmark]₊."""
    thresholds, ranked = np.sort(benchmark), np.sort(outcomes)

    def total_below(values: Vector) -> Vector:
        counts = np.searchsorted(values, thresholds)
        return counts * thresholds - np.r_[0, np.cumsum(values)][counts]

    return max(0.0, float((total_below(ranked) - total_below(thresholds)).max()) / len(thresholds))
