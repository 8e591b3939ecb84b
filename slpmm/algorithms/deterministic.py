"""SciPy's SLSQP as a part of a method: it can be stopped after any number of points, and go on from there."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from typing import Any

import numpy as np
from scipy.optimize import minimize

from slpmm.base.arrays import Matrix, Vector
from slpmm.base.errors import InputError
from slpmm.problems.oracle import Oracle, Sample
from slpmm.problems.sets.for_slsqp import as_constraints, as_slsqp_constraints, constraint
from slpmm.problems.sets.shapes import CompiledSet

Evaluation = tuple[Vector, Matrix]
"""The values and the subgradients of the objective and then of the constraints."""

_MOST_WORK = 700**3  # an iteration takes about n²(n + p) operations


def why_unsolvable(oracle: Oracle, constraints: int) -> str:
    """What keeps the solver from a problem with so many constraints. It is empty if nothing does."""
    n = oracle.domain.dimension
    if not isinstance(oracle.domain, CompiledSet):
        return "SciPy's solver needs one of the built-in feasible sets."
    if n * n * (n + constraints) > _MOST_WORK:
        return f"its dense algebra is too slow for {n:,} variables and {constraints:,} constraints."
    return ""


def require_solvable(oracle: Oracle, constraints: int) -> None:
    if reason := why_unsolvable(oracle, constraints):
        raise InputError(reason)


def evaluated(sample: Sample, x: Vector) -> Evaluation:
    (value, gradient), g = sample.value_and_gradient(x), sample.constraints(x)
    return np.append(value, g.values), np.vstack([gradient, g.jacobian])


class _OutOfPointsError(Exception):
    pass


class Solver:
    """SLSQP with a memory of every point that it has asked for.

    The objective and the constraints are each divided by the norm of their largest subgradient at the start. With a
    `basis` B it solves for y in x = start + By instead, and takes the objective's curvature in y to be about 1. The
    feasible set must then have no bounds on single variables.
    """

    def __init__(
        self, oracle: Oracle, evaluate: Callable[[Vector], Evaluation], start: Vector, basis: Matrix | None = None
    ) -> None:
        self._oracle, self._evaluate, self._start, self._basis = oracle, evaluate, start, basis
        self._known: dict[bytes, Evaluation] = {}
        self._accepted, self._most_points = start, 1
        self.has_ended = False

    def points(self, most: int) -> Iterator[Vector]:
        """The last accepted point, projected, after each of up to so many evaluations.

        SciPy's solver cannot be paused. So after 1, 2, 4, … points and at the last, it is run again from the start, on
        the values that are known already. That costs no evaluation, and up to three times its own arithmetic.
        """
        for k in range(1, most + 1):
            if k.bit_count() == 1 or k == most:
                self._run(most_points=k)
                x = self._oracle.domain.project(self._accepted)
            yield x
            if self.has_ended:
                return

    def _run(self, most_points: int) -> None:
        assert isinstance(self._oracle.domain, CompiledSet)
        self._most_points = most_points
        first = self._start if self._basis is None else np.zeros(self._start.size)
        norms = np.linalg.norm(self._at(first)[1], axis=1)
        objective_unit = (norms[0] or 1.0) if self._basis is None else 1.0
        constraint_unit = norms[1:].max() or 1.0

        def gradient(y: Vector) -> Vector:  # SLSQP asks for it only at a point that it has accepted
            slope = self._at(y)[1][0] / objective_unit
            self._accepted = self._point(y)
            return slope

        bounds, faces = as_constraints(self._oracle.domain.describe())
        own = as_slsqp_constraints(
            lambda y: self._at(y)[0][1:] / constraint_unit,
            lambda y: self._at(y)[1][1:] / constraint_unit,
            self._oracle.n_equalities,
            len(norms) - 1,
        )
        with suppress(_OutOfPointsError):
            result = minimize(
                lambda y: self._at(y)[0][0] / objective_unit,
                first,
                jac=gradient,
                method="SLSQP",
                bounds=bounds,
                constraints=[*own, *map(self._in_basis, faces)],
                options={"maxiter": most_points + 1, "ftol": 1e-12},
            )
            self._accepted, self.has_ended = self._point(result.x), True

    def _point(self, y: Vector) -> Vector:
        return y.copy() if self._basis is None else self._start + self._basis @ y

    def _slopes(self, jacobian: Matrix) -> Matrix:
        return jacobian if self._basis is None else jacobian @ self._basis

    def _in_basis(self, face: dict[str, Any]) -> dict[str, Any]:
        return constraint(
            face["type"], lambda y: face["fun"](self._point(y)), lambda y: self._slopes(face["jac"](self._point(y)))
        )

    def _at(self, y: Vector) -> Evaluation:
        if (key := y.tobytes()) not in self._known:
            if len(self._known) == self._most_points:
                raise _OutOfPointsError
            values, jacobian = self._evaluate(self._point(y))
            self._known[key] = values, self._slopes(jacobian)
        return self._known[key]
