"""Proposing points and multipliers: the augmented Lagrangian method, with SciPy's L-BFGS-B for each round.

The feasible set is one more constraint, x − Π(x) = 0, so any set with a projection will do. Its bounds, where they
are known, are also given to L-BFGS-B, which never leaves them.
"""

from collections.abc import Iterator

import numpy as np
from scipy.optimize import Bounds, minimize

from slpmm.base.arrays import Vector
from slpmm.problems.equalities import floors
from slpmm.problems.general.bounds import ExactFunctions, Stop, Tangents
from slpmm.problems.sets.shapes import CompiledSet, FeasibleSet

_ROUNDS = 60


class AugmentedLagrangian:
    """The method, on a rescaled problem: x in units of the set's size, and each function in its change over that."""

    def __init__(self, functions: ExactFunctions, start: Tangents) -> None:
        self._functions, self._domain, self._x = functions, functions.domain, start.x
        self._length = _half_width(self._domain) or max(1.0, float(np.linalg.norm(start.x)))
        units = self._sizes(start)
        self.units = np.where(units > 0, units, 1.0)
        self._least_units = 1e-3 * self.units[1:]
        self._multipliers, self._normal = np.zeros(units.size - 1), np.zeros(start.x.size)
        self._floor, self._penalty = floors(units.size - 1, start.equalities), 10.0
        self._bounds = None
        if isinstance(self._domain, CompiledSet):
            described = self._domain.describe()
            lower, upper = described.lower / self._length, described.upper / self._length
            for block, _ in described.balls:  # these would only slow L-BFGS-B down
                lower[block], upper[block] = -np.inf, np.inf
            self._bounds = Bounds(lower, upper)

    def _sizes(self, point: Tangents) -> Vector:
        return np.maximum(np.linalg.norm(point.gradients, axis=1) * self._length, np.append(0, abs(point.values[1:])))

    def rounds(self) -> Iterator[tuple[Tangents, Vector]]:
        """After each round, its point and the constraints' multipliers in the problem's own units."""
        residual = 0.1
        for _ in range(_ROUNDS):
            if self._functions.used >= self._functions.limit:
                return
            point = self._functions.at(self._minimise(max(0.1 * residual, 1e-14) / np.sqrt(self._x.size)))
            multipliers, normal = self._updated(point)
            moved = np.append(multipliers - self._multipliers, normal - self._normal)
            previous, residual = residual, float(np.linalg.norm(moved)) / self._penalty
            self._x, self._multipliers, self._normal = point.x, multipliers, normal
            yield point, multipliers * self.units[0] / self.units[1:]
            renewed = np.maximum(self._sizes(point)[1:], np.maximum(self.units[1:] / 10, self._least_units))
            self._multipliers *= renewed / self.units[1:]
            self.units[1:] = renewed
            if residual > max(0.25 * previous, 1e-13):
                self._penalty = min(5 * self._penalty, 1e8)
            residual = min(max(residual, 0.01 * previous), previous)

    def _updated(self, point: Tangents) -> tuple[Vector, Vector]:
        multipliers = np.maximum(self._multipliers + self._penalty * point.values[1:] / self.units[1:], self._floor)
        shifted = point.x + self._normal * (self._length / self._penalty)
        return multipliers, (shifted - self._domain.project(shifted.copy())) * (self._penalty / self._length)

    def _value_and_gradient(self, scaled: Vector) -> tuple[float, Vector]:
        point = self._functions.at(scaled * self._length)
        multipliers, normal = self._updated(point)
        value = point.values[0] / self.units[0] + (multipliers @ multipliers + normal @ normal) / (2 * self._penalty)
        return value, (np.append(1, multipliers) / self.units) @ point.gradients * self._length + normal

    def _minimise(self, tolerance: float) -> Vector:
        start = self._x / self._length
        first_value, first_gradient = self._value_and_gradient(start)

        def change(scaled: Vector) -> tuple[float, Vector]:
            try:
                value, gradient = self._value_and_gradient(scaled)
            except Stop:  # as at the logarithm of 0: a high value makes the search step back
                return 10.0, -first_gradient
            # Near the end a difference of values is all rounding, and would stop the search at half the digits.
            # The trapezoid rule on the gradients gives that difference in full.
            integral = (gradient + first_gradient) @ (scaled - start) / 2
            agree = abs(value - first_value - integral) <= 1e-13 * (abs(first_value) + 1e-3)
            return float(integral if agree else value - first_value), gradient

        left = self._functions.limit - self._functions.used
        memory = 50 if start.size <= 200 else 10  # a long memory saves evaluations, and costs time on many variables
        options = {"maxfun": max(left // 3, 20), "maxiter": left + 20, "ftol": 0, "gtol": tolerance, "maxcor": memory}
        found = minimize(change, start, jac=True, method="L-BFGS-B", bounds=self._bounds, options=options)
        return np.asarray(found.x * self._length)


def _half_width(domain: FeasibleSet) -> float:
    """Half the distance across the set in one fixed direction, or 0 if the set is unbounded."""
    if not domain.bounded:
        return 0.0
    direction = np.linspace(1, 2, domain.dimension) * (-1.0) ** np.arange(domain.dimension)
    return float(np.linalg.norm(domain.minimise_linear(direction) - domain.minimise_linear(-direction))) / 2
