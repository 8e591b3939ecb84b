"""The least mean logistic loss under Ax = b: Newton's method in the null space of A, and a bound from the dual.

For any weight α in [0, 1], log(1 + exp(−t)) ≥ H(α) − αt, where H is the binary entropy. If the weighted rows have no
slope along the null space, the mean of the right side is the same at every feasible point, and so bounds the optimum.
"""

from typing import Any

import numpy as np
from scipy.linalg import null_space
from scipy.special import entr, expit

from slpmm.base.arrays import Matrix, Vector
from slpmm.problems.optimum import Optimum, active_multipliers

MOST_ENTRIES = 200_000_000
"""In the rows' projections on the null space, which are dense, and in the basis of that space."""


def solve(rows: Any, matrix: Matrix, target: Vector) -> Optimum:
    """`rows` are the features, times −1 for a negative row. `matrix` has full row rank."""
    if (rows.shape[0] + rows.shape[1]) * rows.shape[1] > MOST_ENTRIES:
        return Optimum("unavailable", "The table is too large for Newton's method.")
    nearest, basis = np.linalg.lstsq(matrix, target)[0], null_space(matrix)
    offsets, reduced = rows @ nearest, rows @ basis
    # In an orthonormal basis of the margins, neither the features' units nor repeated columns matter.
    directions, sizes, back = np.linalg.svd(reduced, full_matrices=False)
    kept = sizes > 1e-12 * sizes.max(initial=0)
    directions, basis = directions[:, kept], basis @ back[kept].T / sizes[kept]

    def loss(z: Vector) -> float:
        return float(np.logaddexp(0, -offsets - directions @ z).mean())

    z = np.zeros(kept.sum())
    for _ in range(200):
        margins, upper = offsets + directions @ z, loss(z)
        weights, curvatures = expit(-margins), expit(margins) * expit(-margins)
        step = np.linalg.lstsq((directions.T * curvatures) @ directions, weights @ directions)[0]
        weights -= curvatures * (directions @ step)  # as they will be after the step, and so without slope
        is_dual = weights.min() >= 0 and weights.max() <= 1 and np.abs(weights @ directions).max(initial=0) <= 1e-12
        lower = float((entr(weights) + entr(1 - weights) - weights * margins).mean()) if is_dual else -np.inf
        if upper - lower <= 1e-12 * upper:
            x = nearest + basis @ z
            multipliers = np.linalg.lstsq(matrix.T, rows.T @ weights / len(weights))[0]
            return Optimum(
                "optimal",
                f"Newton's point and a point of the dual leave a gap of {max(upper - lower, 0):.1e}.",
                value=upper,
                lower_bound=min(lower, upper),
                gap=max(upper - lower, 0.0),
                violation=float(np.abs(matrix @ x - target).max()),
                multipliers=active_multipliers(multipliers, len(matrix)),
                x=x,
            )
        if upper < 1e-12:
            message = "Under the equalities the classes are separable, so the loss nears 0 and no point attains that."
            return Optimum("separable", message, lower_bound=0.0)
        z += next((size * step for size in 0.5 ** np.arange(60) if loss(z + size * step) <= upper + 1e-15), 0)
    message = f"Not certified: Newton's method does not end, as when some rows are separable. It reached {loss(z):.8g}."
    return Optimum("not_converged", message, upper_bound=loss(z), x=nearest + basis @ z)
