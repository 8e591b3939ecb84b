from collections.abc import Iterator
from dataclasses import KW_ONLY, dataclass
from math import sqrt

import numpy as np

from slpmm.algorithms.algorithm import Step, decayed
from slpmm.base import validation
from slpmm.base.arrays import Vector
from slpmm.problems.oracle import Oracle


@dataclass(frozen=True)
class CSOA:
    """After Akhtar, Bedi and Rajawat (2021): descent and ascent on constraints tightened by a margin υ.

        x ← Π(x − η(v₀ + Vᵀλ)),   λ ← [(1 − bηδ)λ + b(G + υ)]₊

    with η = `scale` / √K, b = η · `dual_scale` and υ = `margin` / √K. This rule has not been checked against that
    paper, and the default constants are ours.

    Args:
        scale: multiplies the step η. Default 1.
        delta: δ, how strongly the multipliers are pulled toward 0. Default 1.
        margin: multiplies υ, by which the constraints are tightened. Default 0.1.
        dual_scale: multiplies the multipliers' step alone. Default 1.
        decay: q, which shrinks the steps by (1 − k/K)^q and weights the average by k^2q. Default 0.

    Example:
        >>> problem = slpmm.QCQP(dimension=2, multipliers=[1])  # solved by x = (0.99, 0.16)
        >>> slpmm.solve(problem, slpmm.CSOA(margin=0.2), iterations=500, engine="python").x.round(1)
        array([1. , 0.2])
    """

    scale: float = 1.0
    delta: float = 1.0
    margin: float = 0.1
    _: KW_ONLY
    dual_scale: float = 1.0
    decay: float = 0.0

    label, color, marker, linestyle = "CSOA", "#999933", "<", (0, (6, 1))
    takes_equalities = True
    tunable = ("scale", "dual_scale", "decay", "margin")

    def __post_init__(self) -> None:
        validation.all_positive(self, "scale", "dual_scale")
        validation.non_negative("decay", self.decay)
        validation.non_negative("delta", self.delta)
        validation.non_negative("margin", self.margin)

    def steps(self, oracle: Oracle, x: Vector, horizon: int) -> Iterator[Step]:
        upsilon = self.margin / sqrt(horizon)
        multipliers = np.zeros(oracle.n_constraints)
        for k in range(horizon):
            factor, weight = decayed(k, horizon, self.decay)
            eta = factor * self.scale / sqrt(horizon)
            b = eta * self.dual_scale
            sample = oracle.draw()
            g = sample.constraints(x)
            z = multipliers[g.index]
            x = oracle.domain.project(x - eta * (sample.gradient(x) + z.dot(g.jacobian)))
            # An equality cannot be tightened.
            multipliers[g.index] = np.maximum(
                (1 - b * eta * self.delta) * z + b * (g.values + upsilon * (g.floor == 0)), g.floor
            )
            yield Step(x, weight, multipliers=multipliers)
