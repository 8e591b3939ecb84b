from collections.abc import Iterator
from dataclasses import KW_ONLY, dataclass
from math import sqrt

import numpy as np

from slpmm.algorithms.algorithm import Step, decayed
from slpmm.algorithms.ssl_alm import adam_step
from slpmm.base import validation
from slpmm.base.arrays import Vector
from slpmm.problems.oracle import Oracle


@dataclass(frozen=True)
class PBM:
    """The penalty-barrier method of humancompatible-train 0.4.2, whose iterates it gives. Its paper was not read.

        y = λφ′(G/p),   u = v₀ + Vᵀy + μ(x − z),   z ← z + β(x − z),   x ← Π(x − au)
        λ ← clip(γλ + (1 − γ)y, 1e-9, `max_multiplier`),   p ← clip(κp + (1 − κ)p / (φ′(G) + 1e-8), 0.1, 1)

    with a = `scale` / √K, and φ′(t) = 1 + t for t ≥ −½ and −1/(4t) below. Each constraint's penalty p starts at 1, and
    the centre z at x. After e whole epochs, 1 − κ = 1/(√e + 1/(1 − κ₀)). So is 1 − γ from γ₀, times `dual_scale` and
    at most 1. That factor and the projection are ours.

    Args:
        scale: multiplies the step a. Default 1.
        dual_scale: multiplies the multipliers' step 1 − γ. Default 1.
        gamma: γ₀, how much of λ a step keeps at first. Default 0.9.
        kappa: κ₀, how much of p a step keeps at first. Default 0.9.
        first_multiplier: where each multiplier starts. It changes by factors, so it cannot start at 0. Default 1e-9.
        epoch_length: the number of steps that count as an epoch. The default, None, counts the rows drawn.
        proximal: μ, how strongly x is pulled toward z. Default 1.
        drift: β, the share of its distance to x that z covers in a step. Default 0.5.
        adam: whether x takes Adam's step on u, projected in the norm of Adam's weights. Default False.
        max_multiplier: the most that a multiplier may be. Default 100.
        decay: q, which shrinks the step a by (1 − k/K)^q and weights the average by k^2q. Default 0.

    Example:
        >>> problem = slpmm.QCQP(dimension=2, multipliers=[1])  # solved by x = (0.99, 0.16)
        >>> slpmm.solve(problem, slpmm.PBM(first_multiplier=0.1), iterations=500, engine="python").x.round(1)
        array([1. , 0.2])
    """

    scale: float = 1.0
    dual_scale: float = 1.0
    gamma: float = 0.9
    kappa: float = 0.9
    first_multiplier: float = 1e-9
    epoch_length: int | None = None
    proximal: float = 1.0
    drift: float = 0.5
    adam: bool = False
    max_multiplier: float = 100.0
    _: KW_ONLY
    decay: float = 0.0

    label, color, marker, linestyle = "PBM", "#7711CC", (4, 1, 0), (0, (3, 1, 3, 1, 1, 1))
    tunable = ("scale", "dual_scale", "decay", "adam", ("first_multiplier", (1e-9, 0.1)))

    def __post_init__(self) -> None:
        validation.all_positive(self, "scale", "dual_scale", "first_multiplier", "max_multiplier")
        validation.non_negative("decay", self.decay)
        for name in ("gamma", "kappa", "drift"):
            validation.fraction(name, getattr(self, name))
        if self.epoch_length is not None:
            validation.whole("epoch_length", self.epoch_length)
        validation.non_negative("proximal", self.proximal)
        validation.boolean("adam", self.adam)

    def steps(self, oracle: Oracle, x: Vector, horizon: int) -> Iterator[Step]:
        epoch_length = self.epoch_length
        multipliers = np.full(oracle.n_constraints, float(self.first_multiplier))
        penalties, centre, moments = np.ones(oracle.n_constraints), x.copy(), np.zeros((2, x.size))
        for k in range(1, horizon + 1):
            factor, weight = decayed(k - 1, horizon, self.decay)
            a = factor * self.scale / sqrt(horizon)
            epochs = int(oracle.epochs) if epoch_length is None else (k - 1) // epoch_length
            gamma = 1 - min(1.0, self.dual_scale / (sqrt(epochs) + 1 / (1 - self.gamma)))
            kappa = 1 - 1 / (sqrt(epochs) + 1 / (1 - self.kappa))
            sample = oracle.draw()
            g = sample.constraints(x)
            held, p = multipliers[g.index], penalties[g.index]
            y = held * _slope(g.values / p)
            u = sample.gradient(x) + y.dot(g.jacobian) + self.proximal * (x - centre)
            centre = centre + self.drift * (x - centre)
            x = adam_step(oracle, x, u, a, moments, k) if self.adam else oracle.domain.project(x - a * u)
            multipliers[g.index] = np.minimum(np.maximum(gamma * held + (1 - gamma) * y, 1e-9), self.max_multiplier)
            p_next = kappa * p + (1 - kappa) * p / (_slope(g.values) + 1e-8)
            penalties[g.index] = np.minimum(np.maximum(p_next, 0.1), 1.0)
            yield Step(x, weight, multipliers=multipliers)


def _slope(t: Vector) -> Vector:
    """φ′(t): that of a quadratic penalty from −½ up, and of a logarithmic barrier below."""
    return np.where(t >= -0.5, 1 + t, -0.25 / np.minimum(t, -0.5))
