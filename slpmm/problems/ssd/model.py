"""Portfolios under second-order stochastic dominance (the paper's Section 5.4)."""

from collections.abc import Sequence
from types import MappingProxyType

import numpy as np
from numpy.typing import ArrayLike

from slpmm.base.arrays import Indices, Matrix, Vector
from slpmm.datasets.returns import ReturnsSplit
from slpmm.problems.functions import Functions, pack
from slpmm.problems.measure import Measure
from slpmm.problems.optimum import Optimum
from slpmm.problems.rows.given_arrays import Test
from slpmm.problems.rows.given_returns import given_returns
from slpmm.problems.rows.portfolios import Portfolio
from slpmm.problems.sampling import Size, batch_or_all
from slpmm.problems.sets.weight_bounds import Bound
from slpmm.problems.ssd.kernels import compiled_constraints, sampled_constraints


class SSDPortfolio(Portfolio):
    """Maximise the mean return of a portfolio that dominates a benchmark in the second order.

    That means that no risk-averse investor prefers the benchmark Y. The weights x sum to 1. There is a
    constraint E[yᵢ − Rx]₊ ≤ E[yᵢ − Y]₊ for the benchmark's return yᵢ in each scenario.

    Args:
        returns: A matrix or a frame with a row for each scenario and a column for each asset. A frame is checked as a
            file is, and sorted by its dates if it has any.
        benchmark: The benchmark's return in each scenario. If it and `returns` both have dates, those pair the rows.
        cap: The largest weight that an asset may have: one number for all, a list in the assets' order, or a mapping
            or a pandas Series by name.
        floor: The least weight, in the same forms. A negative one allows short sales.
        batch: How many scenarios a batch holds: a number, a share such as "1%", or "all".
        constraint_batch: How many of the constraints a step sees, in the same forms.
        sampling: "permutation" to go through the rows in shuffled order, or "independent" to draw with replacement.
        names: A name for each asset. The default is the columns of a frame.
        test: The share of the latest scenarios to hold out, or (returns, benchmark) of others to test on.

    Example:
        >>> returns = [[0.3, 0.0], [-0.2, 0.0]]  # a risky asset, and cash
        >>> problem = slpmm.SSDPortfolio(returns, [0.05, -0.05])
        >>> problem.solve_exactly().x.round(3)  # it may lose no more than the benchmark's 0.05
        array([0.25, 0.75])
    """

    name = "ssd"
    measures = MappingProxyType(
        {
            "dominates": Measure(
                "dominates", "yes_no", "It dominates the benchmark.", "It does not dominate the benchmark."
            )
        }
    )

    def __init__(
        self,
        returns: ArrayLike | ReturnsSplit,
        benchmark: ArrayLike,
        *,
        cap: Bound = 1.0,
        floor: Bound = 0.0,
        batch: Size = 50,
        constraint_batch: Size = 50,
        sampling: str = "permutation",
        names: Sequence[str] | None = None,
        test: Test = None,
    ) -> None:
        data = given_returns(returns, benchmark, names, test)
        simplex = self._set_up(data, cap, floor, batch)
        scenarios, n = self.returns.shape
        assets = self.rule.encoding.names
        super().__init__(simplex, np.zeros(n), scenarios, constraint_batch, sampling, assets)
        others = data.test_only()
        self.held_out = SSDPortfolio(others, others.train.benchmark, cap=self.cap, floor=self.floor) if others else None
        self._levels = np.sort(self.benchmark)
        # The benchmark's mean shortfall below its own mean.
        self.constraint_scale = float(np.maximum(self.benchmark.mean() - self.benchmark, 0).mean()) or 1.0

    def constraints(self, x: Vector, batch: Indices | None, index: Indices) -> tuple[Vector, Matrix]:
        return sampled_constraints(self.returns, self.benchmark, batch_or_all(batch, self.epoch_size), index, x, True)

    def constraint_values(self, x: Vector, batch: Indices | None, index: Indices) -> Vector:
        return sampled_constraints(self.returns, self.benchmark, batch_or_all(batch, self.epoch_size), index, x, False)[
            0
        ]

    def kernels(self) -> tuple[Functions, Functions]:
        return self._with_objective(compiled_constraints, pack(self.returns, self.benchmark))

    def evaluate(self, points: Matrix) -> tuple[Vector, Vector]:
        # By duality, the largest constraint is the most by which the sum of the k worst returns falls short of the
        # benchmark's, over k = 0…N, divided by N.
        worst = np.empty(len(points))
        for covered, outcomes in self._outcomes(points):
            outcomes.sort(axis=1)
            np.subtract(self._levels, outcomes, out=outcomes)
            worst[covered] = np.cumsum(outcomes, axis=1, out=outcomes).max(axis=1, initial=0.0) / self.epoch_size
        return -(points @ self._means), worst

    def assess(self, x: Vector) -> dict[str, float | bool]:
        """Whether x dominates the benchmark, up to rounding."""
        return {"dominates": bool(self.evaluate(x[None])[1][0] <= 1e-9 * self.constraint_scale)}

    def solve_exactly(self) -> Optimum:
        if refusal := self._refusal_to_solve_as(SSDPortfolio):
            return refusal
        from slpmm.problems.ssd.exact.solver import solve

        return solve(self.returns, self.benchmark, self.cap, self.floor)
