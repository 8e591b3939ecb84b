from collections.abc import Iterator
from dataclasses import KW_ONLY, dataclass
from math import sqrt

import numpy as np

from slpmm.algorithms.algorithm import Step, decayed
from slpmm.base import validation
from slpmm.base.arrays import Indices, Vector
from slpmm.problems.oracle import Oracle, Sample


@dataclass(frozen=True)
class PMMSopt:
    """Zhang, Zhang and Wu (2020): the stochastic proximal method of multipliers, which SLPMM linearises.

        x⁺ = argmin over u in C of  F(u, ξ) + ‖[λ + σG(u, ξ)]₊‖² / (2σ) + α‖u − x‖² / 2
        λ ← [λ + σG(x⁺, ξ)]₊

    α and σ are as in SLPMM. The subproblem is solved inexactly, on the step's one batch, by proximal gradient steps.

    Args:
        scale: lengthens the steps of both x and λ. Default 1.
        alpha: the weight of the proximal term, before `scale` divides it. The default, None, means √K.
        sigma: the penalty, before `scale` multiplies it. The default, None, means 1/√K.
        tolerance: the inner solver stops when its step is shorter than this. Default 1e-6.
        inner_iterations: the most trial points that the inner solver evaluates in a step. Default 30.
        dual_scale: multiplies the multipliers' step alone. Default 1.
        decay: q, which shrinks the steps by (1 − k/K)^q and weights the average by k^2q. Default 0.

    Example:
        >>> problem = slpmm.QCQP(dimension=2, multipliers=[1])  # solved by x = (0.99, 0.16)
        >>> slpmm.solve(problem, slpmm.PMMSopt(inner_iterations=5), iterations=500, engine="python").x.round(1)
        array([1. , 0.2])
    """

    scale: float = 1.0
    alpha: float | None = None
    sigma: float | None = None
    tolerance: float = 1e-6
    inner_iterations: int = 30
    _: KW_ONLY
    dual_scale: float = 1.0
    decay: float = 0.0

    label, color, marker, linestyle = "PMMSopt", "#56B4E9", "P", (0, (2, 2))
    takes_equalities = True

    def __post_init__(self) -> None:
        validation.all_positive(self, "scale", "dual_scale", "tolerance", optional=("alpha", "sigma"))
        validation.non_negative("decay", self.decay)
        validation.whole("inner_iterations", self.inner_iterations)

    def steps(self, oracle: Oracle, x: Vector, horizon: int) -> Iterator[Step]:
        first_alpha = (self.alpha or sqrt(horizon)) / self.scale
        first_sigma = (self.sigma or 1 / sqrt(horizon)) * self.scale * self.dual_scale
        multipliers = np.zeros(oracle.n_constraints)
        x = oracle.domain.project(x)  # the inner solver may keep its first point, so that must lie in C
        for k in range(horizon):
            factor, weight = decayed(k, horizon, self.decay)
            alpha, sigma = first_alpha / factor, first_sigma * factor
            sample = oracle.draw()
            u, curvature = x, 0.0
            value, slope, index, updated = _lagrangian(sample, u, multipliers, sigma)
            for _ in range(int(self.inner_iterations)):
                trial = oracle.domain.project((alpha * x + curvature * u - slope) / (alpha + curvature))
                move = trial - u
                length = move.dot(move)
                if not length > self.tolerance**2 and u is not x:
                    break
                at_trial = _lagrangian(sample, trial, multipliers, sigma)
                seen = 2 * (at_trial[0] - value - slope.dot(move)) / length if length > 0 else 0.0
                # The subproblem's value falls whenever the curvature met is below α + 2L.
                if not seen > alpha + 2 * curvature:
                    u, (value, slope, index, updated) = trial, at_trial
                curvature = max(seen, curvature / 2)
            x, multipliers[index] = u, updated
            yield Step(x, weight, multipliers=multipliers)


def _lagrangian(sample: Sample, u: Vector, multipliers: Vector, sigma: float) -> tuple[float, Vector, Indices, Vector]:
    """The augmented Lagrangian and its gradient at u; and which multipliers change there, to what."""
    value, gradient = sample.value_and_gradient(u)
    g = sample.constraints(u)
    updated = np.maximum(multipliers[g.index] + sigma * g.values, g.floor)
    return value + updated.dot(updated) / (2 * sigma), gradient + updated.dot(g.jacobian), g.index, updated
