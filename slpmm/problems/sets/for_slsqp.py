"""A built-in set in the form that SciPy's SLSQP takes."""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.optimize import Bounds

from slpmm.base.arrays import Matrix, Vector
from slpmm.problems.sets.shapes import Description


def constraint(kind: str, function: Callable[[Vector], Any], jacobian: Callable[[Vector], Any]) -> dict[str, Any]:
    """`kind` is "eq" or "ineq". An inequality holds where its function is at least 0."""
    return {"type": kind, "fun": function, "jac": jacobian}


def as_slsqp_constraints(
    values: Callable[[Vector], Vector], jacobian: Callable[[Vector], Matrix], equalities: int, count: int
) -> list[dict[str, Any]]:
    """A problem's `count` constraints, of which the first so many `equalities` must be 0, and the others at most 0."""

    def part(kind: str, rows: slice) -> dict[str, Any]:
        return constraint(kind, lambda x: -values(x)[rows], lambda x: -jacobian(x)[rows])

    kinds = ("eq", slice(0, equalities)), ("ineq", slice(equalities, count))
    return [part(kind, rows) for kind, rows in kinds if rows.stop > rows.start]


def as_constraints(parts: Description) -> tuple[Bounds, list[dict[str, Any]]]:
    def indicator(block: slice) -> Vector:
        inside = np.zeros(parts.lower.size)
        inside[block] = 1
        return inside

    def simplex(inside: Vector) -> dict[str, Any]:
        return constraint("eq", lambda x: inside @ x - 1, lambda x: inside)

    def ball(weights: Vector) -> dict[str, Any]:
        return constraint("ineq", lambda x: 1 - weights @ x**2, lambda x: -2 * weights * x)

    lower, upper = parts.lower.copy(), parts.upper.copy()
    for block, _ in parts.balls:  # these bounds would only slow SLSQP down
        lower[block], upper[block] = -np.inf, np.inf
    faces = [simplex(indicator(block)) for block in parts.simplices]
    faces += [ball(indicator(block) / radius**2) for block, radius in parts.balls]
    return Bounds(lower, upper), faces
