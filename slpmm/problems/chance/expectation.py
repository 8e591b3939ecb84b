"""The chance constraint's expectation at any point, by quadrature.

The sums Σⱼ ξᵢⱼ²xⱼ²/100 are independent, and share a distribution function F, so their maximum M has F¹⁰. By parts,

    E σ((M − 1)/width) = 1 − ∫₀^∞ F(t)¹⁰ σ′((t − 1)/width) dt / width

F has the Laplace transform Πⱼ (1 + 2s xⱼ²/100)^−½ / s, which is inverted along Talbot's contour.
"""

from functools import lru_cache

import numpy as np
from scipy.special import expit

from slpmm.base.arrays import Matrix, Vector
from slpmm.problems.chance.kernels import LIMIT, SIDE

# The contour of Trefethen, Weideman and Schmelzer (2006), with 32 nodes. Half will do: the rest are their conjugates.
_ANGLES = (np.arange(16) + 0.5) * np.pi / 16
_NODES = 32 * (0.5017 * _ANGLES / np.tan(0.6407 * _ANGLES) - 0.6122 + 0.2645j * _ANGLES)
_TANGENTS = 32 * (0.5017 * (1 / np.tan(0.6407 * _ANGLES) - 0.6407 * _ANGLES / np.sin(0.6407 * _ANGLES) ** 2) + 0.2645j)
_WEIGHTS = np.exp(_NODES) * _TANGENTS / (16 * _NODES)


def smoothed_probability(x: Vector, width: float) -> tuple[float, Vector]:
    """E σ((M − 1)/width), and its gradient."""
    thresholds, weights = _quadrature(width)
    below, gradients = _distribution(x, thresholds)
    return float(1 - weights @ below**SIDE), -SIDE * (weights * below ** (SIDE - 1)) @ gradients


def probability(x: Vector) -> float:
    """The probability that some sum is above the limit."""
    return float(np.clip(1 - _distribution(x, np.ones(1))[0][0] ** SIDE, 0, 1))


def _distribution(x: Vector, thresholds: Vector) -> tuple[Vector, Matrix]:
    """F at each threshold, and its gradient by x."""
    rates = 2 / LIMIT * _NODES / thresholds[:, None]
    factors = 1 / (1 + rates[:, :, None] * x**2)
    terms = _WEIGHTS * np.sqrt(factors).prod(axis=2)  # the root of the product could be on another branch
    return terms.imag.sum(axis=1), -x * np.einsum("tn,tnj->tj", terms * rates, factors).imag


@lru_cache(maxsize=8)
def _quadrature(width: float) -> tuple[Vector, Vector]:
    """The trapezoid rule in u, for t = width · log(1 + eᵘ). Its nodes crowd towards 0, where F is steep for small x."""
    step, centre = min(0.5, 0.025 / width), 1 / width
    u = np.arange(max(-32, centre - 32), centre + 32, step)
    scaled = np.logaddexp(0, u)
    weights = step * expit(u) * expit(scaled - centre) * expit(centre - scaled)
    matters = weights > 1e-16
    return width * scaled[matters], weights[matters]
