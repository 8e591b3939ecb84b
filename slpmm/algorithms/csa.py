from collections.abc import Iterator
from dataclasses import KW_ONLY, dataclass
from math import sqrt

from slpmm.algorithms.algorithm import Step
from slpmm.base import validation
from slpmm.base.arrays import Vector
from slpmm.problems.oracle import Oracle


@dataclass(frozen=True)
class CSA:
    """Lan and Zhou (2020): cooperative stochastic approximation.

    With γ = `scale` / √k and η = γ · `threshold`, step along the objective's subgradient if max G ≤ η, and along the
    most violated constraint's if not. The average weights by γ the points that passed the test.

    Args:
        scale: multiplies both the step γ and the threshold η. Default 0.1.
        threshold: multiplies η alone. Default 1.

    Example:
        >>> problem = slpmm.QCQP(dimension=2, multipliers=[1])  # solved by x = (0.99, 0.16)
        >>> slpmm.solve(problem, slpmm.CSA(scale=0.5), iterations=500, engine="python").x.round(1)
        array([0.9, 0.3])
    """

    scale: float = 0.1
    _: KW_ONLY
    threshold: float = 1.0

    label, color, marker, linestyle = "CSA", "#009E73", "s", (0, (4, 1))
    tunable = ("scale", "threshold")

    def __post_init__(self) -> None:
        validation.all_positive(self, "scale", "threshold")

    def steps(self, oracle: Oracle, x: Vector, horizon: int) -> Iterator[Step]:
        for k in range(1, horizon + 1):
            gamma = self.scale / sqrt(k)
            eta = gamma * self.threshold
            sample = oracle.draw()
            g = sample.constraints(x)
            worst = g.values.argmax()
            passed = g.values[worst] <= eta
            direction = sample.gradient(x) if passed else g.jacobian[worst]
            tested, x = x, oracle.domain.project(x - gamma * direction)
            # The start may lie outside C, so it never enters the average.
            yield Step(x, gamma if passed and k > 1 else 0.0, tested)
