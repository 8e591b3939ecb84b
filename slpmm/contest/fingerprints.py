"""Telling whether a problem has the same data on two machines.

A hash would not do: a table's last bits differ between versions of the library that provides it.
"""

from collections.abc import Sequence

import numpy as np

from slpmm.problems.problem import Problem

_POINTS = 3
_TOLERANCE = 1e-9


def of(problem: Problem) -> list[float]:
    """The problem's sizes, and its exact values at fixed points, which every row of its data bears on."""
    n, everything = problem.start.size, np.arange(problem.n_constraints)
    numbers = [float(n), float(problem.n_constraints), float(problem.epoch_size)]
    for k in range(1, _POINTS + 1):
        x = problem.domain.project(problem.start + np.sin(k * np.arange(1, n + 1) ** 2.0) / n**0.5)
        objective, _ = problem.objective(x.copy(), None)
        constraints = np.linalg.norm(problem.constraint_values(x.copy(), None, everything))
        numbers += [float(objective / problem.objective_scale), float(constraints / problem.constraint_scale)]
    return numbers


def agree(first: Sequence[float], second: Sequence[float]) -> bool:
    return len(first) == len(second) and np.allclose(first, second, rtol=_TOLERANCE, atol=_TOLERANCE)
