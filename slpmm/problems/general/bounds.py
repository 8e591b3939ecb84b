"""What the exact values and subgradients at a point prove about a convex problem, whoever proposed the point."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from slpmm.base.arrays import Matrix, Vector
from slpmm.problems.equalities import excesses
from slpmm.problems.problem import Problem
from slpmm.problems.sets.shapes import FeasibleSet

ROUNDING = 1e-13
"""The violation, in a constraint's units, up to which a point is feasible."""


@dataclass(frozen=True)
class Tangents:
    """The objective (row 0) and the constraints at x. A convex function lies above its tangent.

    The first `equalities` constraints must be affine, and so lie on their tangents.
    """

    x: Vector
    values: Vector
    gradients: Matrix
    equalities: int = 0

    @property
    def excesses(self) -> Vector:
        """By how much each constraint fails."""
        return excesses(self.values[1:], self.equalities)

    def lowest(self, weights: Vector, domain: FeasibleSet) -> float:
        """A lower bound on the weighted sum L of the functions over C: L(x) + min over u in C of ∇L(x)ᵀ(u − x)."""
        if not domain.bounded:
            return -np.inf
        slope = weights @ self.gradients
        corner = np.asarray(domain.minimise_linear(slope.copy()))
        return float(weights @ self.values + slope @ (corner - self.x) - 1e-15 * np.abs(weights) @ self.sizes(corner))

    def sizes(self, step: Vector) -> Vector:
        """How large the terms are that make up each function within a step of x, and so how much it may be rounded."""
        return np.abs(self.values) + np.abs(self.gradients) @ (np.abs(step) + np.abs(self.x))

    def lie_above(self, other: "Tangents", floor: Vector | float) -> NDArray[np.bool_]:
        """Which tangents lie above their functions at `other`, beyond rounding. `floor` is added to their sizes."""
        step = other.x - self.x
        sizes = self.sizes(step) + np.abs(other.values) + floor
        heights = self.values + self.gradients @ step - other.values
        return np.append(heights[0], excesses(heights[1:], self.equalities)) > 1e-6 * sizes + 1e-12


class Stop(Exception):
    """The solver can go no further, for the reason given."""


class ExactFunctions:
    """A problem's exact functions, which may be evaluated a limited number of times."""

    def __init__(self, problem: Problem, limit: int) -> None:
        self.domain, self.limit, self.used = problem.domain, limit, 0
        self._problem, self._every = problem, np.arange(problem.n_constraints)
        self._last: Tangents | None = None

    def at(self, x: Vector) -> Tangents:
        if self._last is None or not np.array_equal(x, self._last.x):
            self.used += 1
            value, gradient = self._problem.objective(x.copy(), None)
            values, jacobian = self._problem.constraints(x.copy(), None, self._every)
            stacked = np.append(value, values), np.vstack((gradient, jacobian))
            self._last = Tangents(x.copy(), *stacked, self._problem.n_equalities)
        if not (np.isfinite(self._last.values).all() and np.isfinite(self._last.gradients).all()):
            raise Stop("a function is not finite at a point that was tried")
        return self._last

    def nearest(self, x: Vector) -> Tangents:
        """The functions at the point of C that is nearest to x."""
        return self.at(np.array(self.domain.project(x.copy()), float))

    def feasible_near(self, x: Vector, units: Vector) -> Tangents | None:
        """A point of C that meets the constraints, each up to rounding in its `units`, if a few steps find one."""
        for _ in range(6):
            point = self.nearest(x)
            values = point.values[1:] / units
            worst = (point.excesses / units).max()
            if worst <= ROUNDING:
                return point
            # Newton's step aims as far inside as the point is outside, because the projection takes some of it back.
            is_equality = np.arange(values.size) < point.equalities
            near, depths = is_equality | (values > -worst), np.where(is_equality, 0.0, worst)
            slopes = point.gradients[1:][near] / units[near, None]
            x = point.x - np.linalg.lstsq(slopes, (values + depths)[near], rcond=1e-10)[0]
        return None
