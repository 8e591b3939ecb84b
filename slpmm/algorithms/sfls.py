from collections.abc import Iterator
from dataclasses import KW_ONLY, dataclass
from math import ceil, log, sqrt

import numpy as np

from slpmm.algorithms.algorithm import Step, require_all_constraints, require_bounded_set
from slpmm.base import validation
from slpmm.base.arrays import Vector
from slpmm.problems.oracle import Oracle


@dataclass(frozen=True)
class SFLS:
    """Lin, Nadarajah, Soheili and Yang (2020), Algorithms 1 and 3: the stochastic feasible level-set method.

    A round is mirror descent on the saddle point of yᵀh, where h = (F − r, G) and y lies in the simplex. With
    γ = `scale` / √(t + 1) at its step t, and D² the range of ‖x‖²/2 on C,

        x⁺ = Π(x − 2D²γ(y₀v₀ + Vᵀy₁…ₚ)),   y ∝ y · exp(2 ln(p + 1) γh)

    Bars mark a round's means, weighted by γ. After it, r ← r + max h̄ / (2θ), and the answer is x̄.

    The paper leaves open how rounds start and how long they are; these choices are ours. The first round has y₀ = 0,
    so that it seeks a feasible point, and sets r = F̄ + |max Ḡ|. The second starts from x̄ and equal weights, and later
    ones from x̄ and ȳ, with a little of the equal weights mixed in.

    Args:
        scale: multiplies the step γ. Default 0.1.
        theta: θ; a larger one moves the level r more cautiously. Default 1.1.
        round_length: about how many steps a round has. The default, None, gives 1 + 3 ln K rounds.
        dual_scale: multiplies the step of y alone. Default 1.

    Example:
        >>> problem = slpmm.QCQP(dimension=2, multipliers=[1])  # solved by x = (0.99, 0.16)
        >>> slpmm.solve(problem, slpmm.SFLS(round_length=20), iterations=500, engine="python").x.round(1)
        array([1. , 0.2])
    """

    scale: float = 0.1
    theta: float = 1.1
    round_length: int | None = None
    _: KW_ONLY
    dual_scale: float = 1.0

    label, color, marker, linestyle = "SFLS", "#9467E0", "h", (0, (1, 1))

    def __post_init__(self) -> None:
        validation.all_positive(self, "scale", "dual_scale", "theta")
        if self.round_length is not None:
            validation.whole("round_length", self.round_length)

    def check(self, oracle: Oracle) -> None:
        require_bounded_set(oracle)
        require_all_constraints(oracle)

    def steps(self, oracle: Oracle, x: Vector, horizon: int) -> Iterator[Step]:
        domain, p = oracle.domain, oracle.n_constraints
        nearest = domain.project(np.zeros(x.size))
        primal, dual = domain.largest_norm**2 - nearest.dot(nearest), 2 * log(p + 1) * self.dual_scale
        rounds = min(horizon, ceil(horizon / self.round_length if self.round_length else 1 + 3 * log(horizon)))
        answer, level, log_y = domain.project(x), 0.0, np.zeros(p + 1)
        log_y[0], multipliers = -np.inf, np.zeros(p)
        for j in range(rounds):
            length = horizon * (j + 1) // rounds - horizon * j // rounds
            x, x_sum, y_sum, h_sum, weight = answer, np.zeros(x.size), np.zeros(p + 1), np.zeros(p + 1), 0.0
            for t in range(length):
                gamma = self.scale / sqrt(t + 1)
                sample = oracle.draw()
                g = sample.constraints(x)
                value, gradient = sample.value_and_gradient(x)
                h = np.full(p + 1, value - level)
                h[1 + g.index] = g.values
                y = np.exp(log_y - log_y.max())
                y /= y.sum()
                x_sum, y_sum, h_sum, weight = x_sum + gamma * x, y_sum + gamma * y, h_sum + gamma * h, weight + gamma
                x = domain.project(x - primal * gamma * (y[0] * gradient + y[1 + g.index].dot(g.jacobian)))
                log_y += dual * gamma * h
                if j == 0 or t == length - 1:
                    answer = x_sum / weight
                if j > 0 and t == length - 1:
                    multipliers = y_sum[1:] / y_sum[0]
                # The answer is an average already. With no weight, the driver's average is the answer too.
                yield Step(answer, 0.0, multipliers=multipliers)
            if j == 0:
                level, log_y = (h_sum[0] + abs(h_sum[1:].max())) / weight, np.zeros(p + 1)
            else:
                level += h_sum.max() / weight / (2 * self.theta)
                # A little of the uniform weights, or a constraint that was slack for long could never come back.
                log_y = np.log(y_sum / weight + 1 / (length * (p + 1)))
