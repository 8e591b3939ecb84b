"""A quadratic program in a full metric H, over a set C that is known only by its projection:

minimise over x + d in C   a₀ᵀd + dᵀHd / 2 + Σᵢ mostᵢ [valueᵢ + aᵢᵀd]₊

So the constraints valueᵢ + aᵢᵀd ≤ 0 hold if multipliers of at most `most` can make them hold. For the first
so many `equalities`, |·| takes the place of [·]₊.
"""

import numpy as np

from slpmm.base.arrays import Matrix, Vector
from slpmm.problems.sets.shapes import FeasibleSet

_MOST_ROUNDS = 200
_TOLERANCE = 1e-3
"""Relative to the move. What is left unsolved stays in the caller's models, for its next move."""


def solve_in_full_metric(
    domain: FeasibleSet,
    x: Vector,
    metric: Matrix,
    rows: Matrix,
    values: Vector,
    most: Vector,
    duals: Vector,
    normal: Vector,
    equalities: int = 0,
) -> Vector:
    """Return d. `rows` holds a₀, a₁, …. The multipliers `duals`, and `normal` for C, are a warm start, and are updated.

    If the solution without C lies outside it, ADMM alternates between that solution and the projection.
    """
    normals = rows[1:]
    if not np.isfinite(metric.sum() + rows.sum() + values.sum()):
        return np.full(x.size, np.nan)  # the run has diverged
    if not normal.any():
        solved = np.ascontiguousarray(np.linalg.solve(metric, rows.T).T)
        _improve_duals(duals, normals.dot(solved[1:].T), values - normals.dot(solved[0]), most, equalities)
        move = -solved[0] - duals.dot(solved[1:])
        if domain.contains(x + move, 1e-12):
            return move

    weights = np.diag(metric)
    inverse = np.linalg.inv(metric + np.diag(weights))
    solved = normals.dot(inverse)
    gram, move = solved.dot(normals.T), np.zeros(x.size)
    for _ in range(_MOST_ROUNDS):
        free = inverse.dot(weights * move - normal - rows[0])
        _improve_duals(duals, gram, values + normals.dot(free), most, equalities)
        free -= duals.dot(solved)
        target = x + free + normal / weights
        projected = domain.project(target, weights)
        normal[:] = weights * (target - projected)
        # One difference holds both of ADMM's residuals: how far `free` lies from C, and how far the move has changed.
        unsolved, move = free - move, projected - x
        if (weights * unsolved).dot(unsolved) <= _TOLERANCE**2 * (weights * move).dot(move):
            break
    return move


def _improve_duals(duals: Vector, gram: Matrix, excess: Vector, most: Vector, equalities: int) -> None:
    """Maximise excessᵀλ − λᵀ gram λ / 2 over 0 ≤ λ ≤ most, or for an equality |λ| ≤ most, one entry at a time."""
    for _ in range(_MOST_ROUNDS):
        largest_change = 0.0
        for i in range(duals.size):
            if gram[i, i] > 0:
                least = -most[i] if i < equalities else 0.0
                better = min(max(duals[i] + (excess[i] - gram[i].dot(duals)) / gram[i, i], least), most[i])
                largest_change, duals[i] = max(largest_change, abs(better - duals[i])), better
        if largest_change <= 1e-9:
            return
