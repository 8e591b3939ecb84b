from collections.abc import Iterator
from dataclasses import KW_ONLY, dataclass
from math import ceil

import numpy as np

from slpmm.algorithms.algorithm import Step
from slpmm.base import validation
from slpmm.base.arrays import Vector
from slpmm.problems.oracle import Oracle


@dataclass(frozen=True)
class PSG:
    """Xiao (2019): the penalized stochastic gradient method, with a tracker t of each constraint's value.

        t ← (1 − β)t + βG(w),   x⁺ = Π(x − αv₀ − γVᵀ[t]₊)

    The values are taken at w and the subgradients at x, on the same batch.

    Args:
        scale: multiplies α, and in the extrapolated schedule γ too. Default 0.1.
        schedule: how α, β and γ fall with the step k. With "extrapolated", the default, w = x_prev + (x − x_prev)/β;
            with "basic", w = x.
        penalty: multiplies γ alone. Default 1.

    Example:
        >>> problem = slpmm.QCQP(dimension=2, multipliers=[1])  # solved by x = (0.99, 0.16)
        >>> slpmm.solve(problem, slpmm.PSG(scale=0.2), iterations=500, engine="python").x.round(1)
        array([1.2, 0.4])
    """

    scale: float = 0.1
    schedule: str = "extrapolated"
    _: KW_ONLY
    penalty: float = 1.0

    label, color, marker, linestyle = "PSG", "#0072B2", "^", (0, (4, 1, 1, 1))
    tunable = ("scale", "penalty", ("schedule", ("extrapolated", "basic")))

    def __post_init__(self) -> None:
        validation.all_positive(self, "scale", "penalty")
        validation.one_of("schedule", self.schedule, ("extrapolated", "basic"))

    def steps(self, oracle: Oracle, x: Vector, horizon: int) -> Iterator[Step]:
        tracker = np.zeros(oracle.n_constraints)
        previous = x
        for k in range(1, horizon + 1):
            sample = oracle.draw()
            g = sample.constraints(x)
            if self.schedule == "basic":
                alpha, beta, gamma = self.scale * k ** (-7 / 8), k ** (-1 / 2), k ** (-3 / 4)
                values = g.values
            else:
                alpha, gamma = self.scale * ceil(k / 10) ** -0.752, self.scale * ceil(k / 10) ** -0.751
                beta = ceil(max(k - 1, 1) / 10) ** -0.501
                values = sample.constraint_values(previous + (x - previous) / beta)
            t = tracker[g.index] = (1 - beta) * tracker[g.index] + beta * values
            penalty = (self.penalty * gamma * np.maximum(t, 0.0)).dot(g.jacobian)
            previous, x = x, oracle.domain.project(x - alpha * sample.gradient(x) - penalty)
            yield Step(x)
