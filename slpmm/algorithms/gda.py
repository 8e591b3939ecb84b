from collections.abc import Iterator
from dataclasses import KW_ONLY, dataclass
from math import sqrt

import numpy as np

from slpmm.algorithms.algorithm import Step, decayed
from slpmm.base import validation
from slpmm.base.arrays import Vector
from slpmm.problems.oracle import Oracle


@dataclass(frozen=True)
class GDA:
    """Simultaneous gradient descent-ascent, with the νPI rule of Sohrabi et al. (2024) if `proportional` is not 0.

        x ← Π(x − a(v₀ + Vᵀλ)),   e⁺ = νe + (1 − ν)G,   λ ← [λ + b(G + κ(e⁺ − e))]₊

    with a = `scale` / √K and b = a · `dual_scale`. It gives the iterates of Cooper 1.0.1.

    Args:
        scale: multiplies the steps a and b. Default 1.
        dual_scale: the multipliers' step b, as a multiple of the step a. Default 1.
        proportional: κ, how strongly λ reacts to a change in the constraints' values. Default 0.
        smoothing: ν, how much of the smoothed values e a step keeps. Default 0.
        decay: q, which shrinks the steps by (1 − k/K)^q and weights the average by k^2q. Default 0.

    Example:
        >>> problem = slpmm.QCQP(dimension=2, multipliers=[1])  # solved by x = (0.99, 0.16)
        >>> slpmm.solve(problem, slpmm.GDA(dual_scale=2), iterations=500, engine="python").x.round(1)
        array([1. , 0.2])
    """

    scale: float = 1.0
    dual_scale: float = 1.0
    proportional: float = 0.0
    smoothing: float = 0.0
    _: KW_ONLY
    decay: float = 0.0

    label, color, marker, linestyle = "GDA", "#882255", ">", (0, (3, 1))
    takes_equalities = True

    def __post_init__(self) -> None:
        validation.all_positive(self, "scale", "dual_scale")
        validation.non_negative("decay", self.decay)
        validation.non_negative("proportional", self.proportional)
        validation.fraction("smoothing", self.smoothing)

    def steps(self, oracle: Oracle, x: Vector, horizon: int) -> Iterator[Step]:
        kappa, nu = self.proportional, self.smoothing
        multipliers, smoothed = np.zeros(oracle.n_constraints), np.zeros(oracle.n_constraints)
        for k in range(horizon):
            factor, weight = decayed(k, horizon, self.decay)
            a = factor * self.scale / sqrt(horizon)
            b = a * self.dual_scale
            sample = oracle.draw()
            g = sample.constraints(x)
            z, e = multipliers[g.index], smoothed[g.index]
            x = oracle.domain.project(x - a * (sample.gradient(x) + z.dot(g.jacobian)))
            e_next = nu * e + (1 - nu) * g.values
            multipliers[g.index] = np.maximum(z + b * (g.values + kappa * (e_next - e)), g.floor)
            smoothed[g.index] = e_next
            yield Step(x, weight, multipliers=multipliers)
