"""The KKT residual of a point, which tells how far it is from being stationary and needs no multipliers.

    r(x)² = min over λ ≥ 0 of ‖∇f + Vᵀλ‖² + Σᵢ (λᵢ min(gᵢ, 0))²

f is in units of the problem's objective scale. The faces of the feasible set count as further constraints. An
equality has a multiplier of either sign, and no term in the sum.
"""

import numpy as np

from slpmm.base.arrays import Indices, Matrix, Vector
from slpmm.problems.equalities import joined_pairs
from slpmm.problems.problem import Problem
from slpmm.problems.sets.shapes import CompiledSet, Description

_MOST_ENTRIES = 1_000_000  # in the least squares problem, beyond which it would take longer than a run


def kkt_residual(problem: Problem, x: Vector) -> float | None:
    """None if there is a reason `why_no_residual`."""
    fit = None if why_no_residual(problem) else kkt_fit(problem, x)
    return None if fit is None else fit[0]


def why_no_residual(problem: Problem) -> str:
    if not problem.is_smooth:
        return "the problem is not smooth"
    return _why_no_fit(problem) if problem.has_exact else "the problem has no exact values"


def _why_no_fit(problem: Problem) -> str:
    if not isinstance(problem.domain, CompiledSet):
        return "the KKT residual needs one of the built-in feasible sets"
    count = problem.n_constraints + problem.n_equalities + sum(map(len, _bounded(problem.domain.describe())))
    return "the problem is too large for the KKT residual" * (count * (count + problem.start.size) > _MOST_ENTRIES)


def _bounded(parts: Description) -> tuple[Indices, Indices]:
    """The variables that have a lower bound, and those that have an upper one."""
    in_ball = np.zeros(parts.lower.size, bool)
    for block, _ in parts.balls:
        in_ball[block] = True
    return np.flatnonzero(np.isfinite(parts.lower) & ~in_ball), np.flatnonzero(np.isfinite(parts.upper) & ~in_ball)


def kkt_fit(problem: Problem, x: Vector) -> tuple[float, Vector] | None:
    """The residual, and the constraints' multipliers that attain it. None on a user's own set, or a large problem."""
    if _why_no_fit(problem):
        return None
    from scipy.optimize import nnls

    assert isinstance(problem.domain, CompiledSet)
    parts, p, m = problem.domain.describe(), problem.n_constraints, problem.n_equalities
    gradient = problem.objective(x.copy(), None)[1] / problem.objective_scale
    values, jacobian = problem.constraints(x.copy(), None, np.arange(p))
    constraints = np.concatenate([np.zeros(m), values[m:], np.zeros(m)]), np.vstack([jacobian, -jacobian[:m]])
    faces = _faces(parts, *_bounded(parts), x)
    values, normals = (np.concatenate(pair) for pair in zip(constraints, faces, strict=True))
    matrix = np.vstack([normals.T, np.diag(np.minimum(values, 0))])
    if not (np.isfinite(matrix).all() and np.isfinite(gradient).all()):
        return None
    # A multiplier absorbs its constraint's scale, so columns of equal length change nothing but the rounding.
    lengths = np.linalg.norm(matrix, axis=0)
    lengths[lengths == 0] = 1
    matrix /= lengths
    weights, residual = nnls(matrix, np.concatenate([-gradient, np.zeros(values.size)]))
    return float(residual), joined_pairs((problem.objective_scale * weights / lengths)[: p + m], m)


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
