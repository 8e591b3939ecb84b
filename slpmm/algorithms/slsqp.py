from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from typing import ClassVar

import numpy as np
from scipy.optimize import minimize

from slpmm.algorithms.algorithm import Step
from slpmm.base.arrays import Matrix, Vector
from slpmm.base.errors import InputError
from slpmm.problems.oracle import Oracle
from slpmm.problems.sets.for_slsqp import as_constraints, as_slsqp_constraints
from slpmm.problems.sets.shapes import CompiledSet

_MOST_WORK = 700**3  # an iteration takes about n²(n + p) operations


@dataclass(frozen=True)
class SLSQP:
    """A control: SciPy's SLSQP (Kraft 1988) on exact values and subgradients. It has no settings.

    A step is an evaluation at one point, which costs an epoch, so it keeps to the same budget as the other methods.
    Its answer is the last point that the line search accepted, projected onto C. The objective and the constraints are
    each divided by the norm of their largest subgradient at the start.

    SciPy's solver cannot be paused. So after 1, 2, 4, … steps and at the last, it is run again from the start, on the
    values that are known already. That costs no evaluation, and up to three times the solver's own arithmetic.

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
        n, p = oracle.domain.dimension, oracle.n_constraints
        if not isinstance(oracle.domain, CompiledSet):
            raise InputError("SciPy's solver needs one of the built-in feasible sets.")
        if n * n * (n + p) > _MOST_WORK:
            raise InputError(f"its dense algebra is too slow for {n:,} variables and {p:,} constraints.")

    def steps(self, oracle: Oracle, x: Vector, horizon: int) -> Iterator[Step]:
        start = x = oracle.domain.project(x)
        solver = _Solver(oracle, start)
        for k in range(1, horizon + 1):
            if not solver.has_ended and (k.bit_count() == 1 or k == horizon):
                x = oracle.domain.project(solver.run(most_points=k))
            yield Step(x, 0.0)  # with no weight, the averaged point is the last one too


class _OutOfPointsError(Exception):
    pass


class _Solver:
    """SLSQP with a memory of every point that it has asked for."""

    def __init__(self, oracle: Oracle, start: Vector) -> None:
        self._oracle, self._start, self._accepted = oracle, start, start
        self._known: dict[bytes, tuple[Vector, Matrix]] = {}
        self._most_points = 1
        self.has_ended = False

    def run(self, most_points: int) -> Vector:
        """The last accepted point, once the solver ends or asks for more points than these."""
        assert isinstance(self._oracle.domain, CompiledSet)
        self._most_points = most_points
        norms = np.linalg.norm(self._at(self._start)[1], axis=1)
        objective_unit, constraint_unit = norms[0] or 1.0, norms[1:].max() or 1.0

        def gradient(x: Vector) -> Vector:  # SLSQP asks for it only at a point that it has accepted
            slope = self._at(x)[1][0] / objective_unit
            self._accepted = x.copy()
            return slope

        bounds, faces = as_constraints(self._oracle.domain.describe())
        own = as_slsqp_constraints(
            lambda x: self._at(x)[0][1:] / constraint_unit,
            lambda x: self._at(x)[1][1:] / constraint_unit,
            self._oracle.n_equalities,
            self._oracle.n_constraints,
        )
        with suppress(_OutOfPointsError):
            self._accepted = minimize(
                lambda x: self._at(x)[0][0] / objective_unit,
                self._start,
                jac=gradient,
                method="SLSQP",
                bounds=bounds,
                constraints=[*own, *faces],
                options={"maxiter": most_points + 1, "ftol": 1e-12},
            ).x
            self.has_ended = True
        return self._accepted

    def _at(self, x: Vector) -> tuple[Vector, Matrix]:
        """The values and subgradients of the objective and of all constraints, in that order."""
        if (key := x.tobytes()) not in self._known:
            if len(self._known) == self._most_points:
                raise _OutOfPointsError
            exact = self._oracle.exact()
            (value, gradient), g = exact.value_and_gradient(x), exact.constraints(x)
            self._known[key] = np.append(value, g.values), np.vstack([gradient, g.jacobian])
        return self._known[key]
