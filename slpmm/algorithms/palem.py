from collections.abc import Callable, Iterator
from dataclasses import KW_ONLY, dataclass
from functools import partial
from typing import ClassVar

import numpy as np
from scipy import optimize

from slpmm.algorithms.algorithm import Step
from slpmm.base import validation
from slpmm.base.arrays import Indices, Vector
from slpmm.base.errors import InputError
from slpmm.problems.oracle import Oracle
from slpmm.problems.sets.shapes import CompiledSet, FeasibleSet


@dataclass(frozen=True)
class PALEM:
    """Dentcheva, Martinez and Wolfhagen (2016), as the authors' archive renders it: a deterministic augmented
    Lagrangian method on a growing set J of constraints. From J = {first constraint} and μ = 1,

        x ← argmin over C of  f + ‖[μ + ρg_J]₊‖² / (2ρ),   μ ← [μ + ρg_J(x)]₊

    When μ has settled, the most violated constraint joins J with μ = 0, or ρ doubles if it is there already.
    If there are equalities, J starts with those, and μ at 0.

    Args:
        rounds: the number of steps; it takes the place of `iterations`. Default 30.
        rho: the first penalty ρ. Default 100.
        max_rho: the penalty at which the doubling stops. Default 1e5.
        settled: μ has settled when a step moves it by at most this. Default 1e-4.
        inner_iterations: the most iterations of the inner solver in a step. Default 100.
        dual_scale: multiplies ρ in the step of μ alone. Default 1.

    Example:
        >>> problem = slpmm.QCQP(dimension=2, multipliers=[1])  # solved by x = (0.99, 0.16)
        >>> slpmm.solve(problem, slpmm.PALEM(rounds=10), engine="python").x.round(1)
        array([1. , 0.2])
    """

    rounds: int = 30
    rho: float = 100.0
    max_rho: float = 1e5
    settled: float = 1e-4
    inner_iterations: int = 100
    _: KW_ONLY
    dual_scale: float = 1.0

    needs_exact: ClassVar[bool] = True
    deterministic: ClassVar[bool] = True

    label, color, marker, linestyle = "PALEM", "#555555", "X", "-"
    takes_equalities = True

    def __post_init__(self) -> None:
        validation.whole("rounds", self.rounds)
        validation.whole("inner_iterations", self.inner_iterations)
        validation.all_positive(self, "rho", "dual_scale", "max_rho", "settled")

    def check(self, oracle: Oracle) -> None:
        _compiled(oracle.domain)

    def steps(self, oracle: Oracle, x: Vector, horizon: int) -> Iterator[Step]:
        m, rho = oracle.n_equalities, self.rho
        working, mu = (np.arange(m), np.zeros(m)) if m else (np.zeros(1, np.int64), np.ones(1))
        x = oracle.domain.project(x)
        # The inner solvers' tests are absolute, and daily returns are near 1e-4.
        unit = float(np.abs(oracle.exact().gradient(x)).max()) or 1.0
        for _ in range(horizon):
            lagrangian = partial(_lagrangian, oracle, working, mu, rho, unit)
            x = _minimise(lagrangian, x, _compiled(oracle.domain), int(self.inner_iterations))
            values, floor = oracle.exact().constraint_values(x), np.where(working < m, -np.inf, 0.0)
            before, mu = mu, np.maximum(mu + self.dual_scale * rho * values[working], floor)
            if np.linalg.norm(mu - before) <= self.settled:
                worst = np.append(np.abs(values[:m]), values[m:]).argmax()
                if worst in working:
                    rho = min(2 * rho, self.max_rho)
                else:
                    working, mu = np.append(working, worst), np.append(mu, 0.0)
            multipliers = np.zeros(oracle.n_constraints)
            multipliers[working] = mu
            yield Step(x, multipliers=multipliers)


def _lagrangian(
    oracle: Oracle, working: Indices, mu: Vector, rho: float, unit: float, x: Vector
) -> tuple[float, Vector]:
    exact = oracle.exact(working)
    value, gradient = exact.value_and_gradient(x)
    g = exact.constraints(x)
    shifted = np.maximum(mu + rho * g.values, g.floor)
    return (value + shifted @ shifted / (2 * rho)) / unit, (gradient + shifted @ g.jacobian) / unit


def _compiled(domain: FeasibleSet) -> CompiledSet:
    if not isinstance(domain, CompiledSet):
        raise InputError("its inner solver needs one of the built-in feasible sets.")
    return domain


def _minimise(function: Callable[[Vector], tuple[float, Vector]], x: Vector, domain: CompiledSet, limit: int) -> Vector:
    """SLSQP, or L-BFGS-B where there are only bounds: SLSQP's dense algebra is too slow for hundreds of features."""
    parts = domain.describe()
    constraints = []
    for block in parts.simplices:
        constraints.append(optimize.LinearConstraint(_indicator(block, x.size), 1.0, 1.0))
    for block, radius in parts.balls:
        inside = _indicator(block, x.size)
        constraints.append(
            optimize.NonlinearConstraint(
                lambda u, inside=inside: inside @ u**2, -np.inf, radius**2, lambda u, inside=inside: 2 * inside * u
            )
        )
    result = optimize.minimize(
        function,
        x,
        jac=True,
        method="SLSQP" if constraints else "L-BFGS-B",
        bounds=optimize.Bounds(parts.lower, parts.upper),
        constraints=constraints,
        options={"maxiter": limit} | ({"ftol": 1e-10} if constraints else {"ftol": 1e-13, "gtol": 1e-9}),
    )
    return domain.project(result.x)


def _indicator(block: slice, n: int) -> Vector:
    inside = np.zeros(n)
    inside[block] = 1.0
    return inside
