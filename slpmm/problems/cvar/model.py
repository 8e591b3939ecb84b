"""Portfolios with a limit on the conditional value at risk (Rockafellar and Uryasev 2000)."""

from collections.abc import Sequence
from types import MappingProxyType

import numpy as np
from numpy.typing import ArrayLike

from slpmm.base import validation
from slpmm.base.arrays import Indices, Matrix, Vector
from slpmm.base.errors import InputError
from slpmm.datasets.returns import ReturnsSplit
from slpmm.problems.cvar.risk import conditional_value_at_risk, constraint, tail_loss, value_at_risk
from slpmm.problems.functions import Functions, pack
from slpmm.problems.measure import Measure
from slpmm.problems.optimum import Optimum
from slpmm.problems.rows.given_arrays import Test
from slpmm.problems.rows.given_returns import given_returns
from slpmm.problems.rows.portfolios import Portfolio
from slpmm.problems.sampling import Size, batch_or_all
from slpmm.problems.sets.shapes import Box, CappedSimplex, Product
from slpmm.problems.sets.weight_bounds import Bound


class CVaRPortfolio(Portfolio):
    """Maximise a portfolio's mean return, with a limit on its conditional value at risk (CVaR).

    The CVaR is the mean of the worst losses. The variables are the weights, which sum to 1, and then a threshold t.
    The constraint is t + E[−Rx − t]₊ / tail ≤ level × the benchmark's CVaR.

    Args:
        returns: A matrix or a frame with a row for each scenario and a column for each asset. A frame is checked as a
            file is, and sorted by its dates if it has any.
        benchmark: The benchmark's return in each scenario. If it and `returns` both have dates, those pair the rows.
        level: The limit on the CVaR, as a multiple of the benchmark's.
        tail: The share of the scenarios that count as the worst.
        cap: The largest weight that an asset may have: one number for all, a list in the assets' order, or a mapping
            or a pandas Series by name.
        floor: The least weight, in the same forms. A negative one allows short sales.
        batch: How many scenarios a batch holds: a number, a share such as "1%", or "all".
        sampling: "permutation" to go through the rows in shuffled order, or "independent" to draw with replacement.
        names: A name for each asset. The default is the columns of a frame.
        test: The share of the latest scenarios to hold out, or (returns, benchmark) of others to test on.

    Example:
        >>> returns = [[0.3, 0.0], [-0.1, 0.0]]  # a risky asset, and cash
        >>> problem = slpmm.CVaRPortfolio(returns, [0.1, -0.05], level=0.8, tail=0.5)
        >>> problem.solve_exactly().x[:2].round(3)  # the worst loss may be 0.8 × 0.05
        array([0.4, 0.6])
    """

    name = "cvar"
    measures = MappingProxyType({"cvar": Measure("CVaR"), "cvar_ratio": Measure("CVaR ratio")})

    def __init__(
        self,
        returns: ArrayLike | ReturnsSplit,
        benchmark: ArrayLike,
        *,
        level: float = 0.9,
        tail: float = 0.05,
        cap: Bound = 1.0,
        floor: Bound = 0.0,
        batch: Size = 50,
        sampling: str = "permutation",
        names: Sequence[str] | None = None,
        test: Test = None,
    ) -> None:
        data = given_returns(returns, benchmark, names, test)
        simplex = self._set_up(data, cap, floor, batch, extra=1)
        self.level, self.tail = validation.positive("level", level), validation.positive("tail", tail)
        if self.tail > 1:
            raise InputError(f"tail is a share of the scenarios, such as 0.05, and cannot be {tail!r}.")
        assets, centre = self.rule.encoding.names, simplex.centre
        low, high = self._thresholds(simplex)
        start = np.append(centre, np.clip(value_at_risk(-(self.returns @ centre), self.tail), low, high))
        super().__init__(Product(simplex, Box([low], [high])), start, 1, "all", sampling, [*assets, "threshold t"])
        self.benchmark_risk = conditional_value_at_risk(-self.benchmark, self.tail)
        self.limit = self.level * self.benchmark_risk
        self.constraint_scale = abs(self.limit) or 1.0
        if others := data.test_only():
            self.held_out = tested = CVaRPortfolio(
                others, others.train.benchmark, level=level, tail=tail, cap=self.cap, floor=self.floor
            )
            tested.limit = self.limit

    def _thresholds(self, simplex: CappedSimplex) -> tuple[float, float]:
        """Return an interval that holds every portfolio's value at risk, which is its best t."""
        # In each scenario, a portfolio loses between what the best and the worst choice of assets lose there.
        # So its quantile lies between the quantiles of those two losses.
        if np.ptp(simplex.lower) or np.ptp(simplex.upper):
            least, most = simplex.lowest(-self.returns), -simplex.lowest(self.returns)
        else:  # one corner serves every scenario's sorted losses, which takes far less memory
            fill = simplex.minimise_linear(np.arange(simplex.dimension, dtype=float))
            losses = np.sort(-self.returns, axis=1)
            least, most = losses @ fill, losses @ fill[::-1]
        low, high = sorted((value_at_risk(least, self.tail), value_at_risk(most, self.tail)))
        return low, high

    def constraints(self, x: Vector, batch: Indices | None, index: Indices) -> tuple[Vector, Matrix]:
        return tail_loss(self.returns, self.tail, self.limit, batch_or_all(batch, self.epoch_size), x, True)

    def constraint_values(self, x: Vector, batch: Indices | None, index: Indices) -> Vector:
        return tail_loss(self.returns, self.tail, self.limit, batch_or_all(batch, self.epoch_size), x, False)[0]

    def kernels(self) -> tuple[Functions, Functions]:
        return self._with_objective(constraint, pack(self.returns, numbers=(self.tail, self.limit)))

    def evaluate(self, points: Matrix) -> tuple[Vector, Vector]:
        risks = np.empty(len(points))
        for covered, outcomes in self._outcomes(points):
            outcomes += points[covered, -1:]
            risks[covered] = points[covered, -1] - np.minimum(outcomes, 0, out=outcomes).mean(axis=1) / self.tail
        return -(points @ self._means), risks - self.limit

    def assess(self, x: Vector) -> dict[str, float | bool]:
        """The portfolio's own CVaR, at its best t and not at x's."""
        risk = conditional_value_at_risk(-(self.returns @ x[:-1]), self.tail)
        return {"cvar": risk, "cvar_ratio": risk / self.benchmark_risk if self.benchmark_risk else np.nan}

    def evaluate_held_out(self, points: Matrix) -> tuple[Vector, Vector]:
        """As for any problem, but with t chosen afresh: with x's own t, a CVaR within the limit could seem over it."""
        if isinstance(self.held_out, CVaRPortfolio):
            returns = self.held_out.returns
            points = np.array([np.append(x[:-1], value_at_risk(-(returns @ x[:-1]), self.tail)) for x in points])
        return super().evaluate_held_out(points)

    def solve_exactly(self) -> Optimum:
        if refusal := self._refusal_to_solve_as(CVaRPortfolio):
            return refusal
        from slpmm.problems.cvar.exact import solve

        return solve(self.returns, self.cap, self.floor, self.tail, self.limit, self.benchmark_risk)
