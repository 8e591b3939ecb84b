from collections.abc import Iterator
from dataclasses import KW_ONLY, dataclass
from math import sqrt

import numpy as np

from slpmm.algorithms.algorithm import Step, decayed
from slpmm.base import validation
from slpmm.base.arrays import Vector
from slpmm.problems.oracle import Oracle


@dataclass(frozen=True)
class YNW:
    """Yu, Neely and Wei (2017): projected gradient steps, with a virtual queue for each constraint.

    x⁺ = Π(x − (s/√K) v₀ − (s/K) VᵀQ),   Q ← [Q + `dual_scale` · (G + V(x⁺ − x))]₊

    The multipliers that it reports are Q/√K.

    Args:
        scale: s, which multiplies the step of x. Default 0.5.
        dual_scale: multiplies the multipliers' step alone. Default 1.
        decay: q, which shrinks the steps by (1 − k/K)^q and weights the average by k^2q. Default 0.

    Example:
        >>> problem = slpmm.QCQP(dimension=2, multipliers=[1])  # solved by x = (0.99, 0.16)
        >>> slpmm.solve(problem, slpmm.YNW(scale=1), iterations=500, engine="python").x.round(1)
        array([1. , 0.2])
    """

    scale: float = 0.5
    _: KW_ONLY
    dual_scale: float = 1.0
    decay: float = 0.0

    label, color, marker, linestyle = "YNW", "#CC79A7", "D", (0, (1, 1))
    takes_equalities = True

    def __post_init__(self) -> None:
        validation.all_positive(self, "scale", "dual_scale")
        validation.non_negative("decay", self.decay)

    def steps(self, oracle: Oracle, x: Vector, horizon: int) -> Iterator[Step]:
        objective_step, queue_step = self.scale / sqrt(horizon), self.scale / horizon
        queues, multipliers = np.zeros(oracle.n_constraints), np.zeros(oracle.n_constraints)
        for k in range(horizon):
            factor, weight = decayed(k, horizon, self.decay)
            sample = oracle.draw()
            g = sample.constraints(x)
            q = queues[g.index]
            pull = (factor * queue_step * q).dot(g.jacobian)
            x_next = oracle.domain.project(x - factor * objective_step * sample.gradient(x) - pull)
            b = factor * self.dual_scale
            q = queues[g.index] = np.maximum(q + b * g.values + b * g.jacobian.dot(x_next - x), g.floor)
            multipliers[g.index] = q * (queue_step / objective_step)
            x = x_next
            yield Step(x, weight, multipliers=multipliers)
