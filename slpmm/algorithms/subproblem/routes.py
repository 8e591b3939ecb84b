"""SLPMM's subproblem, by the three routes of the paper's Section 5.1."""

from importlib import import_module
from typing import Any, NamedTuple

import numpy as np

from slpmm.algorithms.subproblem import kernels
from slpmm.base.arrays import Vector
from slpmm.base.errors import DivergenceError, InputError
from slpmm.kernels.twins import compiled_as, compiled_methods
from slpmm.problems.oracle import Constraints, Oracle
from slpmm.problems.sets.shapes import CompiledSet, FeasibleSet, Reals

ROUTES = ("auto", "closed_form", "apg", "qp")
_APG_LIMIT = 100_000
_NOT_SOLVED = f"APG did not solve the subproblem in {_APG_LIMIT:,} iterations"


def check_route(route: str, oracle: Oracle) -> None:
    if route == "closed_form" and oracle.constraint_batch != 1:
        raise InputError(
            f"subproblem=closed_form is for one constraint a step, and there are {oracle.constraint_batch}."
        )
    if route == "qp" and (not isinstance(oracle.domain, CompiledSet) or oracle.domain.describe().balls):
        raise InputError(f"subproblem=qp needs a polyhedral feasible set, not {oracle.domain!r}.")
    if route == "qp":  # its solver is slow to import: only this route pays for that, and not on the clock
        import_module("slpmm.algorithms.subproblem.quadratic_program")


class Subproblem(NamedTuple):
    """Minimise v₀ᵀd + ‖[λ + σ(G + Vd)]₊‖² / (2σ) + dᵀMd / 2 over x + d in C, for a diagonal metric M.

    `auto` and `closed_form` take the closed form if there is one constraint and its point lies in C, and APG if not.
    """

    domain: FeasibleSet
    route: str
    tolerance: float

    def solve(
        self, x: Vector, gradient: Vector, g: Constraints, multipliers: Vector, metric: Vector, sigma: float
    ) -> tuple[Vector, Vector]:
        """The new point x + d, and the new multipliers [λ + σ(G + Vd)]₊."""
        terms = (x, gradient, g.values, g.jacobian, multipliers, metric, sigma, g.floor)
        if self.route == "qp":
            return _by_qp(self.domain, terms)
        if self.route != "apg" and len(multipliers) == 1:
            point, updated = np.empty(len(x)), np.empty(1)
            updated[0] = kernels.closed_form(*terms, point)
            if _holds(self.domain, point):
                return point, updated
        point, updated, converged = _by_apg(self.domain, terms, self.tolerance)
        if not converged:
            raise DivergenceError(_NOT_SOLVED)
        return point, updated


def _by_qp(domain: Any, terms: Any) -> tuple[Vector, Vector]:
    from slpmm.algorithms.subproblem.quadratic_program import solve_as_qp

    x, gradient, values, jacobian, multipliers, metric, sigma, floor = terms
    # w² is [w]₊² + [−w]₊², so an equality enters with its mirror image.
    g, v, held = (np.concatenate([part, -part[floor < 0]]) for part in (values, jacobian, multipliers))
    point = domain.project(solve_as_qp(domain.describe(), x, gradient, g, v, held, metric, sigma))
    return point, np.maximum(multipliers + sigma * (values + jacobian @ (point - x)), floor)


def _holds(domain: FeasibleSet, point: Vector) -> bool:
    return isinstance(domain, Reals) or domain.contains(point, 0.0)


def _by_apg(domain: FeasibleSet, terms: Any, tolerance: float) -> tuple[Vector, Vector, bool]:
    if isinstance(domain, CompiledSet):
        return kernels.apg(domain.table, *terms, tolerance, _APG_LIMIT)
    return kernels.apg.py_func(domain, *terms, tolerance, _APG_LIMIT)


@compiled_as(_by_qp)
def _qp_is_not_compiled(domain: Any, terms: Any) -> tuple[Vector, Vector]:
    if domain.dimension:
        raise NotImplementedError("subproblem=qp calls SciPy")
    return np.empty(0), np.empty(0)  # never reached: it tells numba the type


@compiled_as(_holds)
def _holds_compiled(domain: Any, point: Vector) -> bool:
    return domain.free or domain.contains(point, 0.0)


@compiled_as(_by_apg)
def _by_apg_compiled(domain: Any, terms: Any, tolerance: float) -> tuple[Vector, Vector, bool]:
    return kernels.apg(domain.table, *terms, tolerance, _APG_LIMIT)


compiled_methods(Subproblem, solve=Subproblem.solve)
