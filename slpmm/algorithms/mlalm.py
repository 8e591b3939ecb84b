from collections.abc import Iterator
from dataclasses import KW_ONLY, dataclass

import numpy as np

from slpmm.algorithms.algorithm import Range, Step, decayed
from slpmm.base import validation
from slpmm.base.arrays import Vector
from slpmm.base.errors import InputError
from slpmm.problems.oracle import Oracle, Sample


@dataclass(frozen=True)
class MLALM:
    """Shi, Wang and Wang (2025): a linearised augmented Lagrangian method with recursive momentum.

        u(x, λ) = v₀ + Vᵀ[λ + βG]₊
        d ← u(x, λ) + (1 − α)(d − u(x_prev, λ_prev)),   both on this step's batch; at first d = u
        x⁺ = Π(x − ηd),   λ ← λ + ρ max(G(x⁺), −λ/β),   and for an equality λ ← λ + ρG(x⁺)

    The rule and its default constants were read from a third party's code, not from the paper. There the constraints
    are exact; with sampled ones the rule is our extension.

    Args:
        step: η, before `scale` multiplies it. The default, None, means 0.1 K^−¼.
        penalty: β, before `dual_scale` multiplies it. The default, None, means 3 K^¼.
        dual_step: ρ, before `dual_scale` multiplies it. It is kept at or below β. The default, None, means 0.03β.
        momentum: α, the share of d that is renewed in a step. At 1 there is no momentum. The default, None, means 0.5.
        scale: multiplies the step η. Default 1.
        dual_scale: multiplies both β and ρ. Default 1.
        decay: q, which shrinks η and ρ by (1 − k/K)^q and weights the average by k^2q. Default 0.

    Example:
        >>> problem = slpmm.QCQP(dimension=2, multipliers=[1])  # solved by x = (0.99, 0.16)
        >>> slpmm.solve(problem, slpmm.MLALM(penalty=1, decay=1), iterations=2000, engine="python").x.round(1)
        array([0.9, 0.2])
    """

    step: float | None = None
    penalty: float | None = None
    dual_step: float | None = None
    momentum: float | None = None
    _: KW_ONLY
    scale: float = 1.0
    dual_scale: float = 1.0
    decay: float = 0.0

    label, color, marker, linestyle = "MLALM", "#443366", "2", (0, (6, 1, 2, 1))
    takes_equalities = True
    tunable = ("scale", "dual_scale", "decay", Range("momentum", 0.01, 1))

    def __post_init__(self) -> None:
        validation.all_positive(self, "scale", "dual_scale", optional=("step", "penalty", "dual_step", "momentum"))
        validation.non_negative("decay", self.decay)
        if (self.momentum or 0) > 1:
            raise InputError(f"momentum must be at most 1, not {self.momentum!r}.")
        if self.dual_step and self.penalty and self.dual_step > self.penalty:
            raise InputError(f"dual_step must be at most the penalty, {self.penalty!r}; not {self.dual_step!r}.")

    def steps(self, oracle: Oracle, x: Vector, horizon: int) -> Iterator[Step]:
        eta, alpha = (self.step or 0.1 * horizon**-0.25) * self.scale, self.momentum or 0.5
        penalty = self.penalty or 3 * horizon**0.25
        beta, rho = penalty * self.dual_scale, min(self.dual_step or 0.03 * penalty, penalty) * self.dual_scale
        multipliers = np.zeros(oracle.n_constraints)
        previous, previous_multipliers, d = x, multipliers.copy(), np.zeros(x.size)
        for k in range(horizon):
            factor, weight = decayed(k, horizon, self.decay)
            sample = oracle.draw()
            g = sample.constraints(x)
            held = multipliers[g.index]
            u = sample.gradient(x) + np.maximum(held + beta * g.values, g.floor).dot(g.jacobian)
            d = u + (1 - alpha) * (d - _slope(sample, previous, previous_multipliers, beta)) if k and alpha < 1 else u
            previous, previous_multipliers = x, multipliers.copy()
            x = oracle.domain.project(x - factor * eta * d)
            multipliers[g.index] = held + factor * rho * np.maximum(sample.constraint_values(x), g.floor - held / beta)
            yield Step(x, weight, multipliers=multipliers)


def _slope(sample: Sample, x: Vector, multipliers: Vector, beta: float) -> Vector:
    """u(x, λ) on this sample."""
    g = sample.constraints(x)
    return sample.gradient(x) + np.maximum(multipliers[g.index] + beta * g.values, g.floor).dot(g.jacobian)
