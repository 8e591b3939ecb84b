from collections.abc import Iterator
from dataclasses import KW_ONLY, dataclass
from math import sqrt

import numpy as np

from slpmm.algorithms.algorithm import Step, decayed
from slpmm.base import validation
from slpmm.base.arrays import Matrix, Vector
from slpmm.problems.oracle import Oracle


@dataclass(frozen=True)
class SSLALM:
    """The smoothed, linearised augmented Lagrangian method of Huang, Zhang and Alacaoglu (2025).

        λ ← clip(λ + b max(G, −λ/ρ), 0, `max_multiplier`)
        u = v₀ + Vᵀ[λ + ρG]₊ + μ(x − z),   z ← z + β(x − z),   x ← Π(x − au)

    with a = `scale` / √K and b = a · `dual_scale`. The centre z starts at x. With ρ = 0, λ moves by bG.

    This is the form in humancompatible-train 0.4.2, whose iterates it gives. That package has no feasible set, so the
    projection is ours. The paper treats linear equalities, and the manual says where its method differs.

    Args:
        scale: multiplies the steps a and b. Default 1.
        dual_scale: the multipliers' step b, as a multiple of the step a. Default 1.
        penalty: ρ, the weight of the squared violation. Default 1.
        proximal: μ, how strongly x is pulled toward z. Default 1; 0 gives the plain augmented Lagrangian method.
        drift: β, the share of its distance to x that z covers in a step. Default 0.5.
        adam: whether x takes Adam's step on u, projected in the norm of Adam's weights. Default False.
        max_multiplier: the most that a multiplier may be. Default 100.
        decay: q, which shrinks the steps by (1 − k/K)^q and weights the average by k^2q. Default 0.
        second_batch: whether the G in u comes from a second, independent batch, as in the paper. Default False.

    Example:
        >>> problem = slpmm.QCQP(dimension=2, multipliers=[1])  # solved by x = (0.99, 0.16)
        >>> slpmm.solve(problem, slpmm.SSLALM(), iterations=2000, engine="python").x.round(1)
        array([1. , 0.2])
    """

    scale: float = 1.0
    dual_scale: float = 1.0
    penalty: float = 1.0
    proximal: float = 1.0
    drift: float = 0.5
    adam: bool = False
    max_multiplier: float = 100.0
    _: KW_ONLY
    decay: float = 0.0
    second_batch: bool = False

    label, color, marker, linestyle = "SSL-ALM", "#660000", "1", (0, (7, 2, 2, 2))
    takes_equalities = True
    tunable = ("scale", "dual_scale", "decay", "adam")

    def __post_init__(self) -> None:
        validation.all_positive(self, "scale", "dual_scale", "max_multiplier")
        validation.non_negative("decay", self.decay)
        validation.non_negative("penalty", self.penalty)
        validation.non_negative("proximal", self.proximal)
        validation.fraction("drift", self.drift)
        validation.boolean("adam", self.adam)
        validation.boolean("second_batch", self.second_batch)

    def steps(self, oracle: Oracle, x: Vector, horizon: int) -> Iterator[Step]:
        rho, most = self.penalty, self.max_multiplier
        multipliers, centre, moments = np.zeros(oracle.n_constraints), x.copy(), np.zeros((2, x.size))
        for k in range(1, horizon + 1):
            factor, weight = decayed(k - 1, horizon, self.decay)
            a = factor * self.scale / sqrt(horizon)
            b = a * self.dual_scale
            sample = oracle.draw()
            g = sample.constraints(x)
            held = multipliers[g.index]
            ascent = np.maximum(g.values, g.floor - held / rho) if rho > 0 else g.values
            held = np.minimum(np.maximum(held + b * ascent, np.maximum(g.floor, -most)), most)
            multipliers[g.index] = held
            values = sample.second().constraint_values(x) if self.second_batch else g.values
            weights = np.maximum(held + rho * values, g.floor)
            u = sample.gradient(x) + weights.dot(g.jacobian) + self.proximal * (x - centre)
            centre = centre + self.drift * (x - centre)
            x = adam_step(oracle, x, u, a, moments, k) if self.adam else oracle.domain.project(x - a * u)
            yield Step(x, weight, multipliers=multipliers)


def adam_step(oracle: Oracle, x: Vector, u: Vector, a: float, moments: Matrix, k: int) -> Vector:
    """Return the point after Adam's step k, and update `moments`, the running means of u and u².

    The projection has the step's weights. Without them, its fixed points on a ball or a simplex are not stationary.
    """
    moments[0] = 0.9 * moments[0] + 0.1 * u
    moments[1] = 0.999 * moments[1] + 0.001 * (u * u)
    metric = np.sqrt(moments[1] / (1 - 0.999**k)) + 1e-8
    return oracle.domain.project(x - a / (1 - 0.9**k) * moments[0] / metric, metric)
