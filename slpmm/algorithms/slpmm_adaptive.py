from collections.abc import Iterator
from dataclasses import KW_ONLY, dataclass
from math import sqrt

import numpy as np

from slpmm.algorithms.adaptive_scales import learn_metric, learn_penalties
from slpmm.algorithms.algorithm import Step
from slpmm.algorithms.subproblem.routes import Subproblem
from slpmm.base import validation
from slpmm.base.arrays import Vector
from slpmm.kernels.sums import dot, row_dot, weighted_dot
from slpmm.problems.oracle import Constraints, Oracle


@dataclass(frozen=True)
class AdaptiveSLPMM:
    """SLPMM that takes its metric, step length and penalties from what it has seen, in whatever units the data has.

    This is our own method: it is not from the paper, and has none of its guarantees. From x₀ = Π(start),

        d = argmin over x + d in C of  v₀ᵀd + Σᵢ [λᵢ + σᵢ(Gᵢ + εᵢ + Vᵢd)]₊² / (2σᵢ) + dᵀDd / (2η)
        x ← x + d,   λᵢ ← max(λᵢ + σᵢ(Gᵢ + εᵢ + Vᵢd), −0.3 Λᵢ)

    Below, u = v₀ + Vᵀ[λ]₊; Σ′ is a running sum that step k first shrinks by κ = k / (k + 2); and ⟨·⟩ is a running mean
    that forgets as fast. A step holds q of the p constraints, so each has been seen about t = kq/p times.

        metric    Dⱼ = Sⱼ / s² + cⱼθⱼ,   Sⱼ = Σ′uⱼ²,   s² = mean of the Sⱼ,   θⱼ = min(1, √Sⱼ / Σ′|uⱼ|)
        caution   cⱼ starts at 1, and loses min(0.1, 8/k) of itself if (Σ′uⱼ)² / Sⱼ > 6 + 2 maxₗ (Σ′uₗ)² / (Sₗ + s²/10);
                  it stays at or above mⱼ = min(1, the largest Sⱼ / s² so far)
        length    r ← max(κ^¼ r, ‖x − x₀‖_D / √max(T, n/2 − 1, 1)),
                  T = Σ′(‖d‖_D / (ηs))² over earlier steps, starting at n
        step      η = `scale` · (1 − (k − 1)/K)² · r / s
        penalty   1/σᵢ = 4√t ⟨|Gᵢ|⟩ / (∛q Λᵢ) + 0.3 η VᵢD⁻¹Vᵢᵀ,   Λᵢ = [λᵢ]₊ + √(⟨‖v₀‖²⟩ / (pq⟨‖Vᵢ‖²⟩))
        margin    εᵢ = z min(√⟨Gᵢ²⟩, 3eᵢ) / √(Kq/p),   eᵢ = the mean of about the last 30 |Gᵢ|,
                  z = 0.6 + (3/q) (1 + 2⟨‖Vᵀ[λ]₊‖²⟩ / ⟨‖v₀‖²⟩)⁻⁴

    An equality has no margin, no least λᵢ, and |λᵢ| in Λᵢ.

    The average weights step k by k⁴. The length is a form of distance over gradients (Ivgi, Hinder and Carmon 2023).
    The constants were chosen by experiment. It reports a running mean of [λ]₊ as its multipliers, because λ itself
    wanders once the step has vanished and x no longer answers it.

    Its weaknesses: a diagonal metric does not undo correlation between variables. A distant start, or one far from 0,
    keeps the steps long, and so noisy. The margin is small, so a run may end just outside a constraint. The step
    vanishes only at K, so a run cut short is worse than a shorter run. `scale` compounds through r, so its useful
    range is narrow: 0.5 can stall, and 2 can run away on an unbounded set.

    Args:
        scale: multiplies the step η. Default 1.
        dual_scale: multiplies the penalties σᵢ, which are the multipliers' steps. Default 1.

    Example:
        >>> problem = slpmm.QCQP(dimension=2, multipliers=[1])  # solved by x = (0.99, 0.16)
        >>> slpmm.solve(problem, slpmm.AdaptiveSLPMM(), iterations=1000, engine="python").x.round(1)
        array([1. , 0.2])
    """

    scale: float = 1.0
    _: KW_ONLY
    dual_scale: float = 1.0

    label, color, marker, linestyle = "SLPMM-adaptive", "#332288", "*", "-"
    takes_equalities = True

    def __post_init__(self) -> None:
        validation.all_positive(self, "scale", "dual_scale")

    def steps(self, oracle: Oracle, x: Vector, horizon: int) -> Iterator[Step]:
        x = start = oracle.domain.project(x).astype(np.float64)
        n, m, p, q = x.size, oracle.n_equalities, oracle.n_constraints, oracle.constraint_batch
        sums, floors, spreads = np.zeros((3, n)), np.zeros((2, n)), np.zeros((4, p))
        floors[0] = 1.0
        multipliers, reported, shape = np.zeros(p), np.zeros(p), np.empty(n)
        gradient_square, pull_square, travel = 0.0, 0.0, float(n)
        for k in range(1, horizon + 1):
            sample = oracle.draw()
            (value, gradient), g = sample.value_and_gradient(x), sample.constraints(x)
            held, keep = multipliers[g.index], k / (k + 2)
            pooled, pull = learn_metric(sums, floors, gradient, g.jacobian, np.maximum(held, g.floor), float(k), shape)

            # The distance covered stands in for the unknown distance to the optimum. It may shrink only slowly,
            # because the path can pass close to its start, and short steps would then keep it there.
            if k == 1:
                length = _first_distance(x, value, gradient, g) / sqrt(n)
            # While a few variables do all the moving, T is far below n. The length would overshoot, and leave large
            # weights on rare features, which later steps see too seldom to undo.
            offset = x - start
            covered = sqrt(weighted_dot(shape, offset, offset) / max(travel, n / 2 - 1, 1.0))
            length = max(sqrt(sqrt(keep)) * length, covered)
            eta = self.scale * (1 - (k - 1) / horizon) ** 2 * length / sqrt(pooled)
            metric = shape / eta

            gradient_square += 3 / (k + 2) * (dot(gradient, gradient) - gradient_square)
            pull_square += 3 / (k + 2) * (pull - pull_square)
            visits, in_all = 1 + (k - 1) * q / p, horizon * q / p
            rows, values, jacobian, sizes = learn_penalties(
                spreads, g.index, g.values, g.jacobian, held, m, metric, gradient_square, pull_square, visits, in_all
            )
            if self.dual_scale != 1:
                root = sqrt(self.dual_scale)
                rows, values, jacobian = root * rows, root * values, root * jacobian
            subproblem = Subproblem(oracle.domain, "auto", 1e-6 * (length + sqrt(dot(x, x))))
            scaled = Constraints(g.index, values, jacobian, g.floor)
            x_next, _ = subproblem.solve(x, gradient, scaled, held / rows, metric, 1.0)
            move, x = x_next - x, x_next
            # Below 0, a multiplier remembers that its constraint is slack. Cut off at 0, noise alone would keep those
            # of many nearly active constraints positive, and together they would hold the point back.
            for row, i in enumerate(g.index):
                change = rows[row] * (values[row] + row_dot(jacobian, row, move))
                multipliers[i] = max(held[row] + change, g.floor[row] - 0.3 * sizes[row])
                reported[i] += min(1.0, 2 / (visits + 1)) * (max(multipliers[i], g.floor[row]) - reported[i])

            # The move counts, not the subgradient: what the projection removes must not shorten the step.
            travel = keep * travel + weighted_dot(metric, move, move) / (eta * pooled)
            yield Step(x, weight=(k / horizon) ** 4, multipliers=reported)


def _first_distance(x: Vector, value: float, gradient: Vector, g: Constraints) -> float:
    """The least of ‖x‖, |F| / ‖v₀‖ and ‖G‖ / ‖V‖ that is not 0, but no less than 0.3 of the first such."""
    norm = np.linalg.norm
    pairs = (norm(x), 1.0), (abs(value), norm(gradient)), (norm(g.values), norm(g.jacobian))
    distances = [float(size / slope) for size, slope in pairs if size > 0 and slope > 0] or [1.0]
    # A start on or near a boundary, such as a portfolio that is its own benchmark, says nothing of the distance.
    return max(min(distances), 0.3 * distances[0])
