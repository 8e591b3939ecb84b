from collections.abc import Iterator
from dataclasses import dataclass
from math import sqrt

from slpmm.algorithms.algorithm import Step, decayed
from slpmm.base import validation
from slpmm.base.arrays import Vector
from slpmm.problems.oracle import Oracle


@dataclass(frozen=True)
class Unconstrained:
    """A control: projected subgradient descent, x ← Π(x − `scale` · v₀ / √K), which ignores the constraints.

    If it does as well as the other methods, the problem does not test how they handle constraints.

    Args:
        scale: multiplies the step. Default 1.
        decay: q, which shrinks the step by (1 − k/K)^q and weights the average by k^2q. Default 0.

    Example:
        >>> problem = slpmm.QCQP(dimension=2, multipliers=[1])  # its constraint binds
        >>> slpmm.solve(problem, slpmm.Unconstrained(), iterations=500, engine="python").constraint > 0.1
        True
    """

    scale: float = 1.0
    decay: float = 0.0

    label, color, marker, linestyle = "Unconstrained", "#999999", "x", (0, (1, 2))

    def __post_init__(self) -> None:
        validation.all_positive(self, "scale")
        validation.non_negative("decay", self.decay)

    def steps(self, oracle: Oracle, x: Vector, horizon: int) -> Iterator[Step]:
        for k in range(horizon):
            factor, weight = decayed(k, horizon, self.decay)
            x = oracle.domain.project(x - factor * self.scale / sqrt(horizon) * oracle.draw().gradient(x))
            yield Step(x, weight)
