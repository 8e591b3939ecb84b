from collections.abc import Iterator
from dataclasses import KW_ONLY, dataclass
from math import sqrt

import numpy as np

from slpmm.algorithms.algorithm import Step, decayed
from slpmm.algorithms.subproblem.routes import ROUTES, Subproblem, check_route
from slpmm.base import validation
from slpmm.base.arrays import Vector
from slpmm.problems.oracle import Oracle


@dataclass(frozen=True)
class SLPMM:
    """Zhang, Zhang, Wu and Xiao (2022), Algorithm 1: the stochastic linearized proximal method of multipliers.

        d = argmin over x + d in C of  v₀ᵀd + ‖[λ + σ(G + Vd)]₊‖² / (2σ) + α‖d‖² / 2
        x ← x + d,   λ ← [λ + σ(G + Vd)]₊

    with α = `alpha` / `scale` and σ = `sigma` · `scale` · `dual_scale`.

    Args:
        scale: lengthens the steps of both x and λ. Default 1.
        alpha: the weight of the proximal term, before `scale` divides it. The default, None, means √K.
        sigma: the penalty, before `scale` multiplies it. The default, None, means 1/√K.
        subproblem: how d is found: "closed_form" for one constraint a step, "apg" (accelerated projected gradient),
            or "qp" for a polyhedral C. The default, "auto", takes the closed form where it applies, and else APG.
        tolerance: APG stops when its step is shorter than this. Default 1e-6.
        dual_scale: multiplies the multipliers' step alone. Default 1.
        decay: q, which shrinks the steps by (1 − k/K)^q and weights the average by k^2q. Default 0.

    Example:
        >>> problem = slpmm.QCQP(dimension=2, multipliers=[1])  # solved by x = (0.99, 0.16)
        >>> slpmm.solve(problem, slpmm.SLPMM(scale=2), iterations=500, engine="python").x.round(1)
        array([1. , 0.2])
    """

    scale: float = 1.0
    alpha: float | None = None
    sigma: float | None = None
    subproblem: str = "auto"
    tolerance: float = 1e-6
    _: KW_ONLY
    dual_scale: float = 1.0
    decay: float = 0.0

    label, color, marker, linestyle = "SLPMM", "#D55E00", "o", "-"
    takes_equalities = True
    proved_for = (("scale", 1), ("alpha", None), ("sigma", None), ("dual_scale", 1), ("decay", 0))  # Theorem 1

    def __post_init__(self) -> None:
        validation.all_positive(self, "scale", "dual_scale", "tolerance", optional=("alpha", "sigma"))
        validation.non_negative("decay", self.decay)
        validation.one_of("subproblem", self.subproblem, ROUTES)

    def check(self, oracle: Oracle) -> None:
        check_route(self.subproblem, oracle)

    def steps(self, oracle: Oracle, x: Vector, horizon: int) -> Iterator[Step]:
        alpha = np.full(x.size, (self.alpha or sqrt(horizon)) / self.scale)
        sigma = (self.sigma or 1 / sqrt(horizon)) * self.scale * self.dual_scale
        subproblem = Subproblem(oracle.domain, self.subproblem, self.tolerance)
        multipliers = np.zeros(oracle.n_constraints)
        for k in range(horizon):
            factor, weight = decayed(k, horizon, self.decay)
            sample = oracle.draw()
            g = sample.constraints(x)
            held, metric = multipliers[g.index], alpha if factor == 1 else alpha / factor
            x, multipliers[g.index] = subproblem.solve(x, sample.gradient(x), g, held, metric, sigma * factor)
            yield Step(x, weight, multipliers=multipliers)
