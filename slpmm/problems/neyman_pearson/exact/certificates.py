"""Evidence about a logistic problem, computed from the data: dual points and separating directions.

For p in [0, 1] with entropy H(p),  log(1 + eᵗ) ≥ pt + H(p).  So if Σ wᵢpᵢbᵢ = 0, then for every x

    Σ wᵢ log(1 + exp(bᵢ·x)) ≥ Σ wᵢ H(pᵢ).

Floating point cannot make that sum vanish. If each of its entries is at most ε times the sum of the terms' magnitudes,
it vanishes exactly for data whose entries differ from ours by a relative ε (Oettli and Prager).
"""

import numpy as np
from scipy.special import entr, expit

from slpmm.base.arrays import Vector
from slpmm.problems.neyman_pearson.exact.design import Design
from slpmm.problems.neyman_pearson.exact.hessian import Hessian
from slpmm.problems.neyman_pearson.exact.ridge_path import Stage, softplus

BACKWARD_ERROR = 1e-12
CORRECTIONS = 12
ROUNDING = 1e-14


def dual_bound(design: Design, weights: Vector, stage: Stage, negligible: float) -> float | None:
    """A lower bound on Σ wᵢ log(1 + exp(bᵢ·x)) over all x, or None if no dual point is found near `stage`.

    It starts from the slopes p of the losses, and gives up about `negligible` by setting the smallest to 0.
    """
    p = expit(stage.margins)
    # A row that some direction separates has p = 0 at every dual point.
    losses = weights * softplus(stage.margins)
    order = np.argsort(losses)
    p[order[np.cumsum(losses[order]) <= negligible]] = 0
    hessian, magnitudes = Hessian(design), abs(design.rows)
    for _ in range(CORRECTIONS):
        imbalance = design.combine(weights * p)
        scale = (weights * p) @ magnitudes
        if (np.abs(imbalance) <= BACKWARD_ERROR * scale).all():
            entropy = entr(p) - (1 - p) * np.log1p(-np.where(p < 1, p, 0))
            return float(weights @ entropy * (1 - ROUNDING) - np.abs(imbalance) @ np.abs(stage.x))
        freedom = p * (1 - p)
        corrected = p - freedom * design.margins(_least_squares(hessian, weights * freedom, imbalance))
        p = np.where(corrected < 0.1 * p, 0, np.minimum(corrected, 1))
    return None


def separates_strictly(design: Design, x: Vector) -> bool:
    """Whether every margin is negative by more than rounding can explain."""
    margins = design.margins(x)
    return bool((margins < 0).all() and (margins < -BACKWARD_ERROR * (abs(design.rows) @ np.abs(x))).all())


def weak_separator(design: Design, stage: Stage) -> Vector | None:
    """A direction on which every positive's loss vanishes and no negative's grows, if `stage` is heading along one."""
    tied = (~design.positive & (stage.margins > stage.margins[design.positive].max() / 2)).astype(np.float64)
    hessian, magnitudes, direction = Hessian(design), abs(design.rows), stage.x
    for _ in range(CORRECTIONS):
        direction = direction - _least_squares(hessian, tied, design.combine(tied * design.margins(direction)))
        direction[np.abs(direction) < BACKWARD_ERROR * np.abs(stage.x).max()] = 0
        margins, rounding = design.margins(direction), BACKWARD_ERROR * (magnitudes @ np.abs(direction))
        if not (margins < -1e3 * rounding)[design.positive].all():
            return None
        if (margins <= rounding).all():
            return direction
    return None


def _least_squares(hessian: Hessian, weights: Vector, right: Vector) -> Vector:
    diagonal = hessian.design.diagonal(weights)
    hessian.update(weights, np.where(diagonal > 1e-250, 1e-15 * diagonal, 1))
    return hessian.solve(right, 1e-4)
