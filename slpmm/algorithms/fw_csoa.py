from collections.abc import Iterator
from dataclasses import KW_ONLY, dataclass

import numpy as np

from slpmm.algorithms.algorithm import Step, decayed, require_bounded_set
from slpmm.base import validation
from slpmm.base.arrays import Vector
from slpmm.problems.oracle import Oracle


@dataclass(frozen=True)
class FWCSOA:
    """After Akhtar, Bedi and Rajawat (2021): CSOA with Frank-Wolfe steps along a tracked gradient d.

        d ← ∇L(x, λ) + (1 − ρ)(d − ∇L(x_prev, λ_prev)),   where ∇L = v₀ + Vᵀλ, on this step's batch at both points
        x ← x + η(argmin over u in C of dᵀu − x),   λ ← [(1 − bηδ)λ + b(G + υ)]₊

    with η = `scale` · K^−¾ and ρ = `tracking` · K^−½, both at most 1, b = η · `dual_scale`, δ = `delta` · K^½
    and υ = `margin` · K^−¼. This rule has not been checked against that paper, and the default constants are ours.

    Args:
        scale: multiplies the step η. Default 1.
        tracking: multiplies ρ, the rate at which d forgets earlier batches. Default 1.
        delta: multiplies δ, which pulls the multipliers toward 0. Default 0.1.
        margin: multiplies υ, by which the constraints are tightened. Default 0.1.
        dual_scale: multiplies the multipliers' step alone. Default 1.
        decay: q, which shrinks the steps by (1 − k/K)^q and weights the average by k^2q. Default 0.

    Example:
        >>> problem = slpmm.QCQP(dimension=2, multipliers=[1])  # solved by x = (0.99, 0.16)
        >>> slpmm.solve(problem, slpmm.FWCSOA(tracking=2), iterations=500, engine="python").x.round(1)
        array([1. , 0.2])
    """

    scale: float = 1.0
    tracking: float = 1.0
    delta: float = 0.1
    margin: float = 0.1
    _: KW_ONLY
    dual_scale: float = 1.0
    decay: float = 0.0

    label, color, marker, linestyle = "FW-CSOA", "#7FCB3E", "d", (0, (4, 1, 1, 1))
    takes_equalities = True
    tunable = ("scale", "dual_scale", "decay", "margin")

    def __post_init__(self) -> None:
        validation.all_positive(self, "scale", "dual_scale", "tracking")
        validation.non_negative("decay", self.decay)
        validation.non_negative("delta", self.delta)
        validation.non_negative("margin", self.margin)

    def check(self, oracle: Oracle) -> None:
        require_bounded_set(oracle)

    def steps(self, oracle: Oracle, x: Vector, horizon: int) -> Iterator[Step]:
        first_eta, rho = min(self.scale * horizon**-0.75, 1.0), min(self.tracking * horizon**-0.5, 1.0)
        delta, upsilon = self.delta * horizon**0.5, self.margin * horizon**-0.25
        multipliers, previous_multipliers = np.zeros(oracle.n_constraints), np.zeros(oracle.n_constraints)
        # The only projection: these steps would never bring a start outside C all the way in.
        previous = x = oracle.domain.project(x)
        d = np.zeros(x.size)
        for k in range(horizon):
            factor, weight = decayed(k, horizon, self.decay)
            eta = factor * first_eta
            b = eta * self.dual_scale
            sample = oracle.draw()
            g = sample.constraints(x)
            z = multipliers[g.index]
            if k > 0:
                z_previous = previous_multipliers[g.index]
                d -= sample.gradient(previous) + z_previous.dot(sample.constraints(previous).jacobian)
            d = sample.gradient(x) + z.dot(g.jacobian) + (1 - rho) * d
            previous, x = x, x + eta * (oracle.domain.minimise_linear(d) - x)
            previous_multipliers[:] = multipliers
            # An equality cannot be tightened.
            multipliers[g.index] = np.maximum(
                (1 - b * eta * delta) * z + b * (g.values + upsilon * (g.floor == 0)), g.floor
            )
            yield Step(x, weight, multipliers=multipliers)
