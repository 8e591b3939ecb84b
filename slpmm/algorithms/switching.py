from collections.abc import Iterator
from dataclasses import KW_ONLY, dataclass
from math import sqrt

from slpmm.algorithms.algorithm import Step, decayed
from slpmm.base import validation
from slpmm.base.arrays import Vector
from slpmm.problems.oracle import Oracle


@dataclass(frozen=True)
class Switching:
    """Huang and Lin (2023): the switching subgradient method. With h = max G on one batch,

        x ← Π(x − av₀) if h < `threshold`,   and otherwise x ← Π(x − bv)

    where v is the subgradient of the largest constraint on a second, independent batch. a = `scale` / √K, and
    b = a · `repair_scale`, or with `polyak` b = `repair_scale` · h/‖v‖². The average is of the points that passed the
    test. The rule was read from the code of humancompatible-train, not from the paper, and the defaults are ours.

    Args:
        scale: multiplies the step a. Default 1.
        repair_scale: multiplies the step b, which reduces a violation. Default 1.
        threshold: the violation below which a step follows the objective. Default 0.01.
        polyak: whether b is Polyak's step. Default False.
        decay: q, which shrinks the steps by (1 − k/K)^q and weights the average by k^2q. Default 0.

    Example:
        >>> problem = slpmm.QCQP(dimension=2, multipliers=[1])  # solved by x = (0.99, 0.16)
        >>> slpmm.solve(problem, slpmm.Switching(decay=1), iterations=2000, engine="python").x.round(1)
        array([0.9, 0.2])
    """

    scale: float = 1.0
    repair_scale: float = 1.0
    threshold: float = 0.01
    polyak: bool = False
    _: KW_ONLY
    decay: float = 0.0

    label, color, marker, linestyle = "Switching", "#BB5555", "3", (0, (2, 1, 1, 1))
    tunable = ("scale", "repair_scale", "threshold", "polyak", "decay")

    def __post_init__(self) -> None:
        validation.all_positive(self, "scale", "repair_scale")
        validation.non_negative("threshold", self.threshold)
        validation.boolean("polyak", self.polyak)
        validation.non_negative("decay", self.decay)

    def steps(self, oracle: Oracle, x: Vector, horizon: int) -> Iterator[Step]:
        for k in range(horizon):
            factor, weight = decayed(k, horizon, self.decay)
            a = factor * self.scale / sqrt(horizon)
            sample, tested = oracle.draw(), x
            h = sample.constraint_values(x).max()
            if h < self.threshold:
                x = oracle.domain.project(x - a * sample.gradient(x))
            else:
                g = sample.second().constraints(x)
                v = g.jacobian[g.values.argmax()]
                b = factor * h / max(v.dot(v), 1e-12) if self.polyak else a
                x = oracle.domain.project(x - self.repair_scale * b * v)
            # The start may lie outside C, so it never enters the average.
            yield Step(x, weight if h < self.threshold and k > 0 else 0.0, tested)
