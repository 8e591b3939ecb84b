"""The exact optimum of some batches, as if they were all the data."""

from typing import Any

import numpy as np

from slpmm.base.arrays import Matrix, Vector
from slpmm.problems.custom import CustomProblem
from slpmm.problems.general.solver import solve
from slpmm.problems.optimum import Optimum
from slpmm.problems.problem import Problem


def solve_on_batches(problem: Problem, for_objective: list[Any], for_constraints: list[Any]) -> Optimum:
    """The problem must be smooth and convex. A family may have a solver of its own for this, `solve_on_rows`."""
    if hasattr(problem, "solve_on_rows"):
        return problem.solve_on_rows(np.concatenate(for_objective), np.concatenate(for_constraints))
    return solve(_mean_over(problem, for_objective, for_constraints), evaluations=1000, convex=True)


def _mean_over(problem: Problem, for_objective: list[Any], for_constraints: list[Any]) -> Problem:
    every = np.arange(problem.n_constraints)

    def objective(x: Vector, _: Any = None) -> tuple[float, Vector]:
        values, gradients = zip(*(problem.objective(x, batch) for batch in for_objective), strict=True)
        return float(np.mean(values)), np.mean(gradients, axis=0)

    def constraints(x: Vector, _: Any = None) -> tuple[Vector, Matrix]:
        values, jacobians = zip(*(problem.constraints(x, batch, every) for batch in for_constraints), strict=True)
        return np.mean(values, axis=0), np.mean(jacobians, axis=0)

    return CustomProblem(
        lambda rng, size: None,
        objective,
        constraints,
        problem.domain,
        start=problem.start,
        equalities=problem.n_equalities,
        exact_objective=objective,
        exact_constraints=constraints,
        objective_scale=problem.objective_scale,
        constraint_scale=problem.constraint_scale,
    )
