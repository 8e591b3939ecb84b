"""The metric and the penalties of `AdaptiveSLPMM`, whose docstring has the equations."""

from math import sqrt

import numpy as np

from slpmm.base.arrays import Indices, Matrix, Vector
from slpmm.kernels.compiler import FLOAT, INDICES, INT, MATRIX, OUT_MATRIX, OUT_VECTOR, VECTOR, kernel
from slpmm.kernels.sums import dot, row_dot, weighted_dot

_TINY = 1e-100  # keeps 0/0 away, and is too small to bring units in


@kernel(OUT_MATRIX, OUT_MATRIX, VECTOR, MATRIX, VECTOR, FLOAT, OUT_VECTOR)
def learn_metric(
    sums: Matrix, floors: Matrix, gradient: Vector, jacobian: Matrix, multipliers: Vector, k: float, shape: Vector
) -> tuple[float, float]:
    """Add step k's u to `sums`, which holds Σ′u, Σ′|u| and Σ′u², and update c and m in `floors`. Write D to
    `shape`, and return s² and ‖Vᵀ[λ]₊‖². `multipliers` is [λ]₊.

    Sⱼ / s² undoes a variable's unit. Alone it is reckless: a feature that is rare and large looks like one in a small
    unit until its first large row comes, and by then its weight is huge. So it gets θⱼ as well, which is about
    1/√(times seen), until a slope far steadier than any large one shows that it is being held back. (A rare
    feature that was centred is as steady as the intercept.) A unit is small from the start, so c stays above m, and
    falls ever more slowly: under variance reduction a rare feature's slope is steady too, being the snapshot's.
    """
    n = shape.size
    if gradient.size != n or jacobian.shape != (multipliers.size, n):
        raise ValueError("Each subgradient must have one entry for each variable.")
    pull = np.zeros(n)
    for i in range(multipliers.size):
        weight, row = multipliers[i], jacobian[i]
        if weight != 0:
            for j in range(n):
                pull[j] += weight * row[j]
    u, keep = gradient + pull, k / (k + 2)
    signed, magnitudes, squares = sums[0], sums[1], sums[2]
    caution, peaks = floors[0], floors[1]
    for j in range(n):
        signed[j] = keep * signed[j] + u[j]
        magnitudes[j] = keep * magnitudes[j] + abs(u[j])
        squares[j] = keep * squares[j] + u[j] * u[j]
    pooled = squares.sum() / n + _TINY
    steady, fall = 6 + 2 * (signed * signed / (squares + 0.1 * pooled)).max(), max(0.9, 1 - 8 / k)
    for j in range(n):
        square = squares[j] + 1e-16 * pooled
        root, share = sqrt(square), square * (1 / pooled)
        peaks[j] = min(max(peaks[j], share), 1.0)
        caution[j] = max(caution[j] * (fall if signed[j] * signed[j] > steady * square else 1.0), peaks[j])
        shape[j] = share + caution[j] * root / max(magnitudes[j], root)
    return float(pooled), dot(pull, pull)


@kernel(OUT_MATRIX, INDICES, VECTOR, MATRIX, VECTOR, INT, VECTOR, FLOAT, FLOAT, FLOAT, FLOAT)
def learn_penalties(
    spreads: Matrix,
    index: Indices,
    values: Vector,
    jacobian: Matrix,
    multipliers: Vector,
    equalities: int,
    metric: Vector,
    gradient_square: float,
    pull_square: float,
    visits: float,
    visits_in_all: float,
) -> tuple[Vector, Vector, Matrix, Vector]:
    """Add a step's constraints to `spreads`, which holds ⟨|G|⟩, ⟨G²⟩, ⟨‖V‖²⟩ and e.

    It returns √σ, √σ(G + ε), √σV and Λ. A subproblem with those rows and a penalty of 1 gives each constraint its
    own penalty.
    """
    (q, n), p = jacobian.shape, spreads.shape[1]
    if not (index.size == values.size == multipliers.size == q) or metric.size != n:
        raise ValueError("There must be one value and one subgradient for each constraint.")
    deviations, squares, normals, lately = spreads[0], spreads[1], spreads[2], spreads[3]
    rate, patience, inverse = 3 / (visits + 2), 4 * sqrt(visits) / q ** (1 / 3), 1 / metric
    # A margin costs the objective λε. Where the constraints pull little, a wide one is cheap, and noise would
    # otherwise decide on which side of them the run ends.
    width = 0.6 + 3 / q * (gradient_square / (gradient_square + 2 * pull_square + _TINY)) ** 4
    rows, tightened, scaled, sizes = np.empty(q), np.empty(q), np.empty((q, n)), np.empty(q)
    for row, i in enumerate(index):
        value, normal = values[row], jacobian[row]
        # Only a huge value lowers its own penalty. If every large one did, rare violations would count too little.
        deviation = max(deviations[i], rate * abs(value))
        deviations[i] += rate * (abs(value) - deviations[i])
        squares[i] += rate * (value * value - squares[i])
        normals[i] += rate * (row_dot(jacobian, row, normal) - normals[i])
        lately[i] += max(rate, 0.03) * (abs(value) - lately[i])
        # σ grows with λ, so a multiplier far above its first guess is reached geometrically.
        size = abs(multipliers[row]) if i < equalities else max(multipliers[row], 0.0)
        sizes[row] = size + sqrt((gradient_square + _TINY) / (p * q * (normals[i] + _TINY)))
        # The second term bounds the subproblem's condition number when a constraint holds with equality.
        softness = patience * deviation / sizes[row] + 0.3 * weighted_dot(inverse, normal, normal)
        # A constraint that has shown no slope yet has to wait.
        rows[row] = root = 1 / sqrt(softness + _TINY) if normals[i] > 0 else _TINY
        # The margin is measured in the standard error that the whole run leaves in this constraint. It must go
        # soon after the noise does, as under variance reduction, or it would be all the error that is left.
        margin = 0.0 if i < equalities else width * min(sqrt(squares[i]), 3 * lately[i]) / sqrt(visits_in_all)
        tightened[row] = root * (value + margin)
        for j in range(n):
            scaled[row, j] = root * normal[j]
    return rows, tightened, scaled, sizes
