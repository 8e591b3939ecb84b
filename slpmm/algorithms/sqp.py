from collections.abc import Iterator
from dataclasses import KW_ONLY, dataclass

import numpy as np

from slpmm.algorithms.algorithm import Step, decayed
from slpmm.base import validation
from slpmm.base.arrays import Vector
from slpmm.base.errors import DivergenceError, InputError
from slpmm.problems.oracle import Oracle
from slpmm.problems.sets.shapes import Reals

_EPSILON, _SIGMA, _THETA = 1e-6, 0.5, 10.0
_DIFFERENCE = 1e-4


@dataclass(frozen=True)
class StochasticSQP:
    """Berahas, Curtis, Robinson and Zhou (2021), Algorithm 3.1 with H = I: for equalities c(x) = 0 on all of ℝⁿ.

        solve (JJᵀ)y = c − Jv₀,   d = −v₀ − Jᵀy,   D = ‖d‖²
        if v₀ᵀd + D > 0:   t = (1 − σ)‖c‖₁ / (v₀ᵀd + D),   and if τ > t:  τ ← (1 − ε)t
        Δ = ‖c‖₁ − τ(v₀ᵀd + D/2),   t = Δ/(τD),   and if ξ > t:  ξ ← (1 − ε)t
        M = τL + Γ,   a = βΔ/(MD),   b = (βΔ − 4‖c‖₁)/(MD),   each clipped to [βξτ/M, βξτ/M + θβ²]
        x ← x + αd,   with α = a if a < 1, and max(1, b) otherwise

    J is the Jacobian of c. τ and ξ start at 1, and ε = 1e-6, σ = 0.5 and θ = 10. The multipliers are y. Where J lacks
    full row rank, y is the least-squares solution, which is our choice. The rule was read from code, not the paper.

    Args:
        scale: β. Default 1.
        lipschitz: L, the Lipschitz constant of ∇f. The default, None, estimates it once, at the start, by a finite
            difference along a random direction, and takes at least 1.
        constraint_lipschitz: Γ, the sum of those of the ∇cᵢ. The default, None, estimates it by the same
            difference.
        decay: q, which shrinks β by (1 − k/K)^q and weights the average by k^2q. Default 0.

    Example:
        >>> problem = slpmm.EqualityClassifier([[1, 0], [0, 1]], [True, False], [[1, -1]], [2])  # solved by (1, −1)
        >>> slpmm.solve(problem, slpmm.StochasticSQP(decay=1), iterations=500, engine="python").x.round(1)
        array([ 1., -1.])
    """

    scale: float = 1.0
    lipschitz: float | None = None
    constraint_lipschitz: float | None = None
    _: KW_ONLY
    decay: float = 0.0

    label, color, marker, linestyle = "SQP", "#444400", "H", (0, (5, 1))
    takes_equalities = True

    def __post_init__(self) -> None:
        validation.positive("scale", self.scale)
        validation.non_negative("decay", self.decay)
        for name in ("lipschitz", "constraint_lipschitz"):
            if getattr(self, name) is not None:
                validation.non_negative(name, getattr(self, name))

    def check(self, oracle: Oracle) -> None:
        if oracle.n_equalities < oracle.n_constraints:
            raise InputError("it takes equalities only, and this problem has inequalities. Try mlalm or slpmm.")
        if not isinstance(oracle.domain, Reals):
            raise InputError(f"it needs the feasible set Reals, not {oracle.domain!r}. Try mlalm or slpmm.")

    def steps(self, oracle: Oracle, x: Vector, horizon: int) -> Iterator[Step]:
        lipschitz, gamma = _lipschitz_constants(oracle, x, horizon, self.lipschitz, self.constraint_lipschitz)
        tau = xi = 1.0
        for k in range(horizon):
            factor, weight = decayed(k, horizon, self.decay)
            beta = factor * self.scale
            sample = oracle.draw()
            g, gradient = sample.constraints(x), sample.gradient(x)
            gram, target = g.jacobian.dot(g.jacobian.T), g.values - g.jacobian.dot(gradient)
            if not np.isfinite(gram.sum() + target.sum()):
                raise DivergenceError("a constraint or a gradient is not finite")
            y = np.linalg.lstsq(gram, target, 1e-14)[0]
            d = -gradient - y.dot(g.jacobian)
            size, violation = d.dot(d), np.abs(g.values).sum()
            # This is v₀ᵀd + D. Computed as that, it would be rounding error where c = 0, and send τ to 0.
            rise = y.dot(g.values)
            if rise > 0 and tau > (1 - _SIGMA) * violation / rise:
                tau = (1 - _EPSILON) * (1 - _SIGMA) * violation / rise
            curvature = max(tau * lipschitz + gamma, 1e-12)
            if tau * size * curvature > 0:
                decrease = violation - tau * (rise - size / 2)
                if xi > decrease / (tau * size):
                    xi = (1 - _EPSILON) * decrease / (tau * size)
                low = beta * xi * tau / curvature
                high = low + _THETA * beta**2
                a = min(max(beta * decrease / (curvature * size), low), high)
                b = min(max((beta * decrease - 4 * violation) / (curvature * size), low), high)
                x = x + (a if a < 1 else max(1.0, b)) * d
            yield Step(x, weight, multipliers=y)


def _lipschitz_constants(
    oracle: Oracle, x: Vector, horizon: int, lipschitz: float | None, gamma: float | None
) -> tuple[float, float]:
    """L and Γ, as given or estimated. Up to 20 batches take part, as one row says little."""
    sample, direction = oracle.draw(min(20, 1 + horizon // 50)), oracle.rng.standard_normal(x.size)
    moved, found = x + _DIFFERENCE / np.sqrt(direction.dot(direction)) * direction, np.zeros(2)
    if lipschitz is None:
        # Below 1, even the shortest step that the rule allows can overshoot the equalities.
        found[0] = max(np.sqrt(((sample.gradient(moved) - sample.gradient(x)) ** 2).sum()) / _DIFFERENCE, 1.0)
    else:
        found[0] = lipschitz
    if gamma is None:
        before, after = sample.constraints(x).jacobian, sample.constraints(moved).jacobian
        for i in range(len(before)):
            found[1] += np.sqrt(((after[i] - before[i]) ** 2).sum()) / _DIFFERENCE
    else:
        found[1] = gamma
    return found[0], found[1]
