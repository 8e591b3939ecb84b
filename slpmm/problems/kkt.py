"""The KKT residual of a point, which tells how far it is from being stationary and needs no multipliers.

    r(x)² = min over λ ≥ 0 of ‖∇f + Vᵀλ‖² + Σᵢ (λᵢ min(gᵢ, 0))²

f is in units of the problem's objective scale. The faces of the feasible set count as further constraints.
"""

import numpy as np

from slpmm.base.arrays import Indices, Matrix, Vector
from slpmm.problems.problem import Problem
from slpmm.problems.sets.shapes import CompiledSet, Description

_MOST_ENTRIES = 1_000_000  # in the least squares problem, beyond which it would take longer than a run


def kkt_residual(problem: Problem, x: Vector) -> float | None:
    """None unless the problem is smooth, has exact values and a built-in set, and is of moderate size."""
    fit = kkt_fit(problem, x) if problem.is_smooth and problem.has_exact else None
    return None if fit is None else fit[0]


def kkt_fit(problem: Problem, x: Vector) -> tuple[float, Vector] | None:
    """The residual, and the constraints' multipliers that attain it. None on a user's own set, or a large problem."""
    if not isinstance(problem.domain, CompiledSet):
        return None
    from scipy.optimize import nnls

    parts = problem.domain.describe()
    in_ball = np.zeros(x.size, bool)
    for block, _ in parts.balls:
        in_ball[block] = True
    lower, upper = (np.flatnonzero(np.isfinite(bound) & ~in_ball) for bound in (parts.lower, parts.upper))
    count = problem.n_constraints + lower.size + upper.size
    if count * (count + x.size) > _MOST_ENTRIES:
        return None
    gradient = problem.objective(x.copy(), None)[1] / problem.objective_scale
    constraints = problem.constraints(x.copy(), None, np.arange(problem.n_constraints))
    faces = _faces(parts, lower, upper, x)
    values, normals = (np.concatenate(pair) for pair in zip(constraints, faces, strict=True))
    matrix = np.vstack([normals.T, np.diag(np.minimum(values, 0))])
    # A multiplier absorbs its constraint's scale, so columns of equal length change nothing but the rounding.
    lengths = np.linalg.norm(matrix, axis=0)
    lengths[lengths == 0] = 1
    matrix /= lengths
    weights, residual = nnls(matrix, np.concatenate([-gradient, np.zeros(values.size)]))
    return float(residual), (problem.objective_scale * weights / lengths)[: problem.n_constraints]


def _faces(parts: Description, lower: Indices, upper: Indices, x: Vector) -> tuple[Vector, Matrix]:
    """The set as constraints: the value and the gradient of each. `lower` and `upper` list the bounded variables."""

    def vector(place: int | slice, entries: Vector | float) -> Vector:
        whole = np.zeros(x.size)
        whole[place] = entries
        return whole

    faces = [(parts.lower[j] - x[j], vector(j, -1.0)) for j in lower]
    faces += [(x[j] - parts.upper[j], vector(j, 1.0)) for j in upper]
    faces += [(0.0, vector(block, sign)) for block in parts.simplices for sign in (1.0, -1.0)]
    faces += [((x[block] @ x[block] - radius**2) / 2, vector(block, x[block])) for block, radius in parts.balls]
    return np.array([value for value, _ in faces]), np.reshape([normal for _, normal in faces], (-1, x.size))
