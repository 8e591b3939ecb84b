"""The sample-average optimum, as a method, so that it meets the same batches and is stored as the others are."""

from collections.abc import Iterator
from dataclasses import dataclass

from slpmm.algorithms.algorithm import Step, require_all_constraints
from slpmm.base.arrays import Vector
from slpmm.base.errors import DivergenceError, InputError
from slpmm.contest.drawn import solve_on_batches
from slpmm.problems.oracle import Oracle

_MOST_VARIABLES = 150  # with more, a solve takes minutes, and the rows that were drawn are often separable


@dataclass(frozen=True)
class Limit:
    """Draws its batches, and ends at the exact optimum of them all. The work of finding that is not counted."""

    label, color, marker, linestyle = "Sample-average optimum", "#444444", "|", (0, (1, 1))
    python_only = True

    def check(self, oracle: Oracle) -> None:
        problem = oracle._problem
        if not (problem.is_convex and problem.is_smooth and problem.start.size <= _MOST_VARIABLES):
            raise InputError(f"it needs a smooth and convex problem of at most {_MOST_VARIABLES} variables.")
        require_all_constraints(oracle)

    def steps(self, oracle: Oracle, x: Vector, horizon: int) -> Iterator[Step]:
        for_objective, for_constraints = [], []
        for k in range(1, horizon + 1):
            sample = oracle.draw()
            sample.gradient(x), sample.constraint_values(x)  # a batch is drawn when it is first used
            for_objective.append(sample.objective_batch.drawn)
            for_constraints.append(sample.constraint_batch.drawn)
            if k == horizon:
                optimum = solve_on_batches(oracle._problem, for_objective, for_constraints)
                if optimum.status != "optimal" or optimum.x is None:
                    raise DivergenceError(f"the rows that were drawn have no certified optimum. {optimum.message}")
                x = optimum.x
            yield Step(x, 0.0)
