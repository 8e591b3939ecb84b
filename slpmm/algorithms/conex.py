from collections.abc import Iterator
from dataclasses import KW_ONLY, dataclass
from math import sqrt

import numpy as np

from slpmm.algorithms.algorithm import Step, decayed
from slpmm.base import validation
from slpmm.base.arrays import Vector
from slpmm.problems.oracle import Oracle, Sample


@dataclass(frozen=True)
class ConEx:
    """Boob, Deng and Lan (2023): constraint extrapolation. Ḡ and V̄ are from a second batch on the same constraints.

        ℓ(u, w) = Ḡ(u) + V̄(u)(w − u)
        λ ← [λ + b(2ℓ(xₖ₋₁, xₖ) − ℓ(xₖ₋₂, xₖ₋₁))]₊,   xₖ₊₁ = Π(xₖ − a(v₀ + Vᵀλ))

    with a = `scale` / √K and b = a · `dual_scale`. Points before the start equal it. The rule is the restatement in
    arXiv 2304.04778, Algorithm 3, which takes both models ℓ on the current batch and so serves sampled constraints
    too. It has not been checked against the original paper, and the default constants are ours.

    Args:
        scale: multiplies the steps a and b. Default 1.
        dual_scale: the multipliers' step b, as a multiple of the step a. Default 1.
        decay: q, which shrinks the steps by (1 − k/K)^q and weights the average by k^2q. Default 0.

    Example:
        >>> problem = slpmm.QCQP(dimension=2, multipliers=[1])  # solved by x = (0.99, 0.16)
        >>> slpmm.solve(problem, slpmm.ConEx(dual_scale=2), iterations=500, engine="python").x.round(1)
        array([1. , 0.2])
    """

    scale: float = 1.0
    dual_scale: float = 1.0
    _: KW_ONLY
    decay: float = 0.0

    label, color, marker, linestyle = "ConEx", "#8C510A", "p", (0, (5, 1, 1, 1, 1, 1))
    takes_equalities = True

    def __post_init__(self) -> None:
        validation.all_positive(self, "scale", "dual_scale")
        validation.non_negative("decay", self.decay)

    def steps(self, oracle: Oracle, x: Vector, horizon: int) -> Iterator[Step]:
        multipliers = np.zeros(oracle.n_constraints)
        earlier = previous = x
        for k in range(horizon):
            factor, weight = decayed(k, horizon, self.decay)
            a = factor * self.scale / sqrt(horizon)
            b = a * self.dual_scale
            sample = oracle.draw()
            g, second = sample.constraints(x), sample.second()
            extrapolated = 2 * _linearised(second, previous, x) - _linearised(second, earlier, previous)
            z = np.maximum(multipliers[g.index] + b * extrapolated, g.floor)
            multipliers[g.index] = z
            earlier, previous, x = previous, x, oracle.domain.project(x - a * (sample.gradient(x) + z.dot(g.jacobian)))
            yield Step(x, weight, multipliers=multipliers)


def _linearised(sample: Sample, u: Vector, w: Vector) -> Vector:
    g = sample.constraints(u)
    return g.values + g.jacobian.dot(w - u)
