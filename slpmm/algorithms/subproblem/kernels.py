"""SLPMM's subproblem in a diagonal metric M (the paper's is αI):

    minimise over x + d in C   v₀ᵀd + ‖[λ + σ(G + Vd)]₊‖² / (2σ) + dᵀMd / 2

Both solvers give x + d and the new multipliers [λ + σ(G + Vd)]₊. Here [w]₊ is max(w, `floor`).
"""

from typing import Any

import numpy as np
from numba.extending import overload

from slpmm.base.arrays import Matrix, Vector
from slpmm.kernels.compiler import FLOAT, INT, MATRIX, OUT_VECTOR, VECTOR, kernel
from slpmm.kernels.sums import dot, row_dot, weighted_dot
from slpmm.problems.sets.projection import project


def _project(domain: Any, v: Vector, weights: Vector) -> Vector:
    """Interpreted, `domain` is a user's own set; compiled, it is a table. So one APG serves both."""
    return np.ascontiguousarray(domain.project(v, weights), dtype=np.float64)


@overload(_project, strict=False)
def _project_compiled(domain: Any, v: Any, weights: Any) -> Any:
    return lambda domain, v, weights: project(domain, v, weights)


@kernel(VECTOR, VECTOR, VECTOR, MATRIX, VECTOR, VECTOR, VECTOR, allocates=False)
def _check_shapes(
    x: Vector, gradient: Vector, values: Vector, jacobian: Matrix, multipliers: Vector, metric: Vector, floor: Vector
) -> None:
    if not (gradient.size == metric.size == jacobian.shape[1] == x.size):
        raise ValueError("The gradient, the metric and each subgradient must have one entry for each variable.")
    if not (multipliers.size == jacobian.shape[0] == values.size == floor.size):
        raise ValueError("There must be one multiplier and one subgradient for each constraint value.")


@kernel(VECTOR, VECTOR, VECTOR, MATRIX, VECTOR, VECTOR, FLOAT, VECTOR, OUT_VECTOR, allocates=False)
def closed_form(
    x: Vector,
    gradient: Vector,
    values: Vector,
    jacobian: Matrix,
    multipliers: Vector,
    metric: Vector,
    sigma: float,
    floor: Vector,
    out: Vector,
) -> float:
    """The minimiser over all of ℝⁿ, for one constraint: it writes the point to `out`, and returns the multiplier."""
    _check_shapes(x, gradient, values, jacobian, multipliers, metric, floor)
    normal = jacobian[0]
    for j in range(x.size):
        out[j] = 1.0 / metric[j]
    along, length = weighted_dot(out, normal, gradient), weighted_dot(out, normal, normal)
    multiplier = (multipliers[0] + sigma * (values[0] - along)) / (1.0 + sigma * length)
    if multiplier < floor[0]:
        multiplier = floor[0]
    for j in range(x.size):
        out[j] = x[j] - (gradient[j] + multiplier * normal[j]) * out[j]
    return multiplier


@kernel(MATRIX, VECTOR, VECTOR, VECTOR, MATRIX, VECTOR, VECTOR, FLOAT, VECTOR, FLOAT, INT)
def apg(
    domain: Any,
    x: Vector,
    gradient: Vector,
    values: Vector,
    jacobian: Matrix,
    multipliers: Vector,
    metric: Vector,
    sigma: float,
    floor: Vector,
    tolerance: float,
    limit: int,
) -> tuple[Vector, Vector, bool]:
    """Accelerated projected gradient with backtracking, until ‖y − T_L(y)‖ ≤ tolerance; the flag says if it got there.

    The penalty's argument w = λ + σ(G + Vd) is affine in the point, so it is carried along and not recomputed.
    """
    _check_shapes(x, gradient, values, jacobian, multipliers, metric, floor)
    m, n = jacobian.shape
    point, y = x.copy(), x.copy()
    w_point = multipliers + sigma * values
    w_y, w_trial = w_point.copy(), np.empty(m)
    slope, work = np.empty(n), np.empty(n)
    lipschitz, momentum = 1.0, 0
    for _ in range(limit):
        for j in range(n):
            slope[j] = gradient[j] + metric[j] * (y[j] - x[j])
        for i in range(m):
            if w_y[i] > floor[i]:
                row, weight = jacobian[i], w_y[i]
                for j in range(n):
                    slope[j] += weight * row[j]
        while True:
            for j in range(n):
                work[j] = y[j] - slope[j] / (lipschitz * metric[j])
            trial = _project(domain, work, metric)
            for j in range(n):
                work[j] = trial[j] - y[j]
            # How far the penalty rises above its tangent, in a form that does not cancel near the solution.
            excess = 0.0
            for i in range(m):
                change = row_dot(jacobian, i, work)
                before, after = w_y[i], w_y[i] + sigma * change
                w_trial[i] = after
                if before <= floor[i]:
                    excess += max(after, 0.0) ** 2
                else:
                    excess += (sigma * change) ** 2 if after > floor[i] else before * (before - 2.0 * after)
            curvature = 1.0 + excess / (sigma * weighted_dot(metric, work, work)) if excess > 0.0 else 1.0
            if not curvature > lipschitz:
                break
            # L goes straight past the curvature just seen: the trial values below it would fail too.
            lipschitz = 1.0 + 1.2 * (curvature - 1.0) + 1e-3
        if not dot(work, work) > tolerance**2:
            return trial, np.maximum(w_trial, floor), True
        for j in range(n):
            slope[j] = trial[j] - point[j]
        if weighted_dot(metric, work, slope) < 0.0:  # restarting (O'Donoghue and Candès 2015) keeps the rate linear
            momentum = 0
        beta = momentum / (momentum + 3.0)
        for j in range(n):
            y[j] = trial[j] + beta * slope[j]
        for i in range(m):
            w_y[i] = w_trial[i] + beta * (w_trial[i] - w_point[i])
            w_point[i] = w_trial[i]
        point = trial
        momentum += 1
    return point, np.maximum(w_point, floor), False
