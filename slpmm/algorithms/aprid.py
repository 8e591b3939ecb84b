from collections.abc import Iterator
from dataclasses import KW_ONLY, dataclass
from math import sqrt

import numpy as np

from slpmm.algorithms.algorithm import Step, decayed
from slpmm.base import validation
from slpmm.base.arrays import Vector
from slpmm.problems.oracle import Oracle


@dataclass(frozen=True)
class APriD:
    """Yan and Xu (2022): an adaptive primal-dual method. With α = `scale` / √K and ρ = α · `dual_scale`,

        u = v₀ + Vᵀz,   m ← β₁m + (1 − β₁)u,   v ← β₂v + (1 − β₂)u² / max(1, ‖u‖²/θ),   v̂ ← max(v̂, v)
        x ← Π(x − αm / √v̂),   z ← [z + ρG]₊

    A step scaled by 1/√v̂ needs the projection `weighted` by √v̂: with the `euclidean` one, which the paper's figures
    use, its fixed points on a ball or a simplex are not optima.

    Args:
        scale: multiplies the steps α and ρ. Default 1.
        beta1: β₁, how much of the momentum m a step keeps. Default 0.9.
        beta2: β₂, how much of the mean square v a step keeps. Default 0.99.
        theta: θ, the largest ‖u‖² that enters v without being clipped. Default 10.
        projection: "weighted", the default, or "euclidean".
        dual_scale: multiplies the multipliers' step alone. Default 1.
        decay: q, which shrinks the steps by (1 − k/K)^q and weights the average by k^2q. Default 0.

    Example:
        >>> problem = slpmm.QCQP(dimension=2, multipliers=[1])  # solved by x = (0.99, 0.16)
        >>> slpmm.solve(problem, slpmm.APriD(scale=0.5), iterations=500, engine="python").x.round(1)
        array([1. , 0.2])
    """

    scale: float = 1.0
    beta1: float = 0.9
    beta2: float = 0.99
    theta: float = 10.0
    projection: str = "weighted"
    _: KW_ONLY
    dual_scale: float = 1.0
    decay: float = 0.0

    label, color, marker, linestyle = "APriD", "#E69F00", "v", "-"
    takes_equalities = True

    def __post_init__(self) -> None:
        validation.all_positive(self, "scale", "dual_scale", "theta")
        validation.non_negative("decay", self.decay)
        validation.fraction("beta1", self.beta1)
        validation.fraction("beta2", self.beta2)
        validation.one_of("projection", self.projection, ("weighted", "euclidean"))

    def steps(self, oracle: Oracle, x: Vector, horizon: int) -> Iterator[Step]:
        m, v, v_max = np.zeros((3, x.size))
        multipliers = np.zeros(oracle.n_constraints)
        for k in range(horizon):
            factor, weight = decayed(k, horizon, self.decay)
            alpha = factor * self.scale / sqrt(horizon)
            rho = alpha * self.dual_scale
            sample = oracle.draw()
            g = sample.constraints(x)
            z = multipliers[g.index]
            u = sample.gradient(x) + z.dot(g.jacobian)
            m = self.beta1 * m + (1 - self.beta1) * u
            v = self.beta2 * v + (1 - self.beta2) / max(1.0, u.dot(u) / self.theta) * (u * u)
            v_max = np.maximum(v_max, v)
            metric = np.sqrt(v_max) + 1e-15
            x = oracle.domain.project(x - alpha * m / metric, metric if self.projection == "weighted" else None)
            multipliers[g.index] = np.maximum(z + rho * g.values, g.floor)
            yield Step(x, weight, multipliers=multipliers)
