from collections.abc import Iterator
from dataclasses import dataclass
from typing import ClassVar

from slpmm.algorithms.algorithm import Step
from slpmm.algorithms.deterministic import Solver, evaluated, require_solvable
from slpmm.base.arrays import Vector
from slpmm.problems.oracle import Oracle


@dataclass(frozen=True)
class SLSQP:
    """SciPy's SLSQP (Kraft 1988) on exact values and subgradients. It has no settings.

    A step is an evaluation at one point, which costs its rows, so it keeps to the same budget as the other methods.
    Its answer is the last point that the line search accepted, projected onto C. The objective and the constraints are
    each divided by the norm of their largest subgradient at the start.

    Example:
        >>> problem = slpmm.QCQP(dimension=2, multipliers=[1])  # solved by x = (0.99, 0.16)
        >>> slpmm.solve(problem, slpmm.SLSQP(), iterations=20).x.round(2)
        array([0.99, 0.16])
    """

    needs_exact: ClassVar[bool] = True
    deterministic: ClassVar[bool] = True

    label, color, marker, linestyle = "SLSQP", "#004D40", "+", (0, (3, 2))
    takes_equalities = True

    def check(self, oracle: Oracle) -> None:
        require_solvable(oracle, oracle.n_constraints)

    def steps(self, oracle: Oracle, x: Vector, horizon: int) -> Iterator[Step]:
        x = oracle.domain.project(x)
        points = Solver(oracle, lambda point: evaluated(oracle.exact(), point), x).points(horizon)
        for _ in range(horizon):
            x = next(points, x)
            yield Step(x, 0.0)  # with no weight, the averaged point is the last one too
