"""SLPMM's subproblem as a quadratic program, for a polyhedral feasible set."""

import numpy as np
from scipy.optimize import nnls

from slpmm.base.arrays import Matrix, Vector
from slpmm.base.errors import DivergenceError
from slpmm.problems.sets.shapes import Description


def solve_as_qp(
    domain: Description,
    x: Vector,
    gradient: Vector,
    values: Vector,
    jacobian: Matrix,
    multipliers: Vector,
    metric: Vector,
    sigma: float,
) -> Vector:
    """Minimise v₀ᵀd + ‖y‖²/(2σ) + dᵀMd/2 subject to y ≥ λ + σ(G + Vd) and x + d in C; return x + d.

    In z = (√M (d + v₀/M), y/√σ) this asks for the shortest z with Az ≥ b, which one non-negative least-squares
    problem solves by an active-set method (Lawson and Hanson 1974, chapter 23).
    """
    n, m = x.size, values.size
    free, root = x - gradient / metric, np.sqrt(metric)
    if not (np.isfinite(free).all() and np.isfinite(jacobian).all() and np.isfinite(values).all()):
        raise DivergenceError("the subproblem holds a value that is not finite")

    # The feasible set, as rows of normals · point ≥ bounds.
    below, above = np.flatnonzero(np.isfinite(domain.lower)), np.flatnonzero(np.isfinite(domain.upper))
    normals = np.zeros((below.size + above.size + 2 * len(domain.simplices), n))
    normals[np.arange(below.size), below] = 1.0
    normals[below.size + np.arange(above.size), above] = -1.0
    for k, block in enumerate(domain.simplices):
        normals[-2 * k - 1, block], normals[-2 * k - 2, block] = 1.0, -1.0
    # A sum may miss 1 by a hair: two exactly opposite rows would leave the least-squares problem degenerate.
    bounds = np.concatenate((domain.lower[below], -domain.upper[above], [-1.0, 1 - 1e-12] * len(domain.simplices)))

    a = np.block(
        [[-sigma * jacobian / root, np.sqrt(sigma) * np.eye(m)], [normals / root, np.zeros((len(normals), m))]]
    )
    b = np.concatenate((multipliers + sigma * (values + jacobian @ (free - x)), bounds - normals @ free))
    lengths = np.linalg.norm(a, axis=1)
    unit = (b / lengths).max()
    if unit <= 0:
        return free
    system = np.vstack((a.T, b / unit)) / lengths
    target = np.zeros(n + m + 1)
    target[-1] = 1.0
    weights, _ = nnls(system, target, maxiter=30 * len(b))
    residual = system @ weights - target
    return free - unit * residual[:n] / (residual[-1] * root)
