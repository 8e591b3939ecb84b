"""A smoothed joint chance constraint (after Hong, Yang and Zhang 2011)."""

import math
from collections.abc import Iterator
from itertools import chain, count, repeat
from types import MappingProxyType
from typing import Any

import numpy as np

from slpmm.base import validation
from slpmm.base.arrays import Indices, Matrix, Vector
from slpmm.base.errors import InputError
from slpmm.problems.chance import kernels as sampled
from slpmm.problems.chance.expectation import probability, smoothed_probability
from slpmm.problems.chance.kernels import LEVEL, SIDE
from slpmm.problems.functions import Functions, pack
from slpmm.problems.measure import Measure
from slpmm.problems.optimum import Optimum
from slpmm.problems.problem import Problem
from slpmm.problems.sets.shapes import Box

_NOTHING, _UNPREPARED = np.zeros(1, np.int64), np.empty((0, 0))
_WIDEST = 1 / math.log(1 / LEVEL - 1)  # where the constraint holds at x = 0 alone
_NARROWEST = 1e-6  # well above where the quadrature's nodes would lose their digits
_LARGEST_BATCH = 100_000


class ChanceConstrained(Problem):
    """Maximise the sum of ten variables, while ten random sums of their squares all stay within a limit 9 times in 10.

    With a 10 × 10 standard normal ξ, it minimises −Σⱼ xⱼ/20 subject to E σ((maxᵢ Σⱼ ξᵢⱼ²xⱼ²/100 − 1)/width) ≤ 0.1.

    Args:
        width: The width of the sigmoid that stands in for the step from 0 to 1.
        bound: The most that a variable may be. The least is 0.
        batch: How many draws of ξ a batch holds. An epoch is 1,000 draws.
    """

    name = "chance"
    description = "Generated: 10 variables, and one smoothed chance constraint."
    generated = True
    is_convex = False
    constraint_scale = LEVEL
    measures = MappingProxyType({"failure_probability": Measure("failure probability", "percent")})

    def __init__(self, *, width: float = 0.05, bound: float = 3.0, batch: int = 10) -> None:
        self.width, self.bound = validation.positive("width", width), validation.positive("bound", bound)
        if not _NARROWEST <= self.width < _WIDEST:
            raise InputError(
                f"width must be at least {_NARROWEST:g}, and below {_WIDEST:.3f}, beyond which no point is feasible; "
                f"not {width!r}."
            )
        if validation.whole("batch", batch) > _LARGEST_BATCH:
            raise InputError(f"A batch of {batch:,} draws is above the limit of {_LARGEST_BATCH:,}.")
        domain = Box(0, np.full(SIDE, self.bound))
        super().__init__(domain, np.full(SIDE, min(1.5, self.bound)), 1, sampling="independent")
        self.batch_sizes = (int(batch),) * 2
        self._data = pack(numbers=(self.width,))

    def _objective_blocks(self, rng: np.random.Generator) -> Iterator[Indices]:
        return repeat(np.zeros((256, 1), np.int64))  # the objective is not random

    def _constraint_blocks(self, rng: np.random.Generator) -> Iterator[Indices]:
        size = self.batch_sizes[1]
        return (rng.standard_normal((max(1, 256 // size), size * SIDE**2)).view(np.int64) for _ in count())

    def objective_batches(self, rng: np.random.Generator) -> Iterator[Indices]:
        return chain.from_iterable(self._objective_blocks(rng))

    def constraint_batches(self, rng: np.random.Generator) -> Iterator[Indices]:
        return chain.from_iterable(self._constraint_blocks(rng))

    def objective(self, x: Vector, batch: Indices | None) -> tuple[float, Vector]:
        values, gradients = sampled.objective(self._data, _NOTHING, _UNPREPARED, _NOTHING, x, True)
        return values[0], gradients[0]

    def constraints(self, x: Vector, batch: Indices | None, index: Indices) -> tuple[Vector, Matrix]:
        if batch is None:
            value, gradient = smoothed_probability(x, self.width)
            return np.array([value - LEVEL]), gradient[None]
        return sampled.constraint(self._data, batch, sampled.squares(self._data, batch, index), index, x, True)

    def kernels(self) -> tuple[Functions, Functions]:
        objective = Functions(sampled.objective, self._data, self._objective_blocks)
        return objective, Functions(sampled.constraint, self._data, self._constraint_blocks, sampled.squares)

    def evaluate(self, points: Matrix) -> tuple[Vector, Vector]:
        points = np.ascontiguousarray(points, float)
        objectives = [self.objective(x, None)[0] for x in points]
        return np.array(objectives), np.array([self.constraint_values(x, None, _NOTHING)[0] for x in points])

    def assess(self, x: Vector) -> dict[str, float | bool]:
        """The probability that some sum is above the limit, without smoothing."""
        return {"failure_probability": probability(x)}

    def solve_exactly(self) -> Optimum:
        from slpmm.problems.general.local import solve_locally

        return solve_locally(self)

    def optimum_inputs(self) -> tuple[Any, ...]:
        return ()
