"""Projections in the norm Σ wⱼvⱼ² onto a product of simple sets, and linear functions minimised over one.

A set reaches the kernels as a table with a column for each variable. Its rows hold the kind of the variable's block,
the end of that block, and a lower and an upper bound (the radius, for a ball).
"""

import math

import numpy as np

from slpmm.base.arrays import Matrix, Vector
from slpmm.kernels.compiler import FLOAT, MATRIX, OUT_VECTOR, VECTOR, kernel
from slpmm.kernels.sums import dot, weighted_dot

KIND, STOP, LOWER, UPPER = range(4)
BOX, BALL, SIMPLEX = range(3)


@kernel(VECTOR, VECTOR, FLOAT, OUT_VECTOR)
def _onto_ball(v: Vector, weights: Vector, radius: float, out: Vector) -> None:
    # The answer is wv / (w + μ). In μ, 1/‖·‖ is concave, so Newton's method rises to the root without passing it.
    shift = norm = 0.0
    for _ in range(200):
        for j in range(v.size):
            out[j] = v[j] * (weights[j] / (weights[j] + shift))
        squares = dot(out, out)
        norm = math.sqrt(squares)
        if not norm > radius * (1 + 1e-14):
            break
        shift += (norm / radius - 1.0) * squares / weighted_dot(1.0 / (weights + shift), out, out)
    if norm > radius:
        for j in range(v.size):
            out[j] *= radius / norm


@kernel(VECTOR, VECTOR, VECTOR, VECTOR, reorder=True, allocates=False)
def _excess_and_slope(point: Vector, weights: Vector, lower: Vector, upper: Vector) -> tuple[float, float]:
    total = slope = 0.0
    for j in range(point.size):
        total += point[j]
        slope += 1.0 / weights[j] if (point[j] > lower[j]) & (point[j] < upper[j]) else 0.0
    return total - 1.0, slope


@kernel(VECTOR, VECTOR, VECTOR, VECTOR, FLOAT, OUT_VECTOR, allocates=False)
def _clip_at(
    v: Vector, weights: Vector, lower: Vector, upper: Vector, shift: float, out: Vector
) -> tuple[float, float]:
    """Write clip(v − shift/w, lower, upper); return its sum less 1, and how fast that falls with the shift."""
    for j in range(v.size):
        out[j] = min(max(v[j] - shift / weights[j], lower[j]), upper[j])
    return _excess_and_slope(out, weights, lower, upper)


@kernel(VECTOR, VECTOR, VECTOR, VECTOR, OUT_VECTOR)
def _onto_capped_simplex(v: Vector, weights: Vector, lower: Vector, upper: Vector, out: Vector) -> None:
    # The answer is clip(v − τ/w, lower, upper) for the τ at which it sums to 1. The sum is piecewise linear in τ,
    # so Newton's method lands on it exactly, usually in two or three steps from τ = 0.
    low, high, shift = -np.inf, np.inf, 0.0
    for attempt in range(4 * v.size + 64):
        excess, slope = _clip_at(v, weights, lower, upper, shift, out)
        if abs(excess) <= 1e-15:
            return
        if excess > 0:
            low = shift
        else:
            high = shift
        shift = shift + excess / slope if slope > 0 and attempt < 20 else np.nan
        if low < shift < high:
            continue
        kinks = np.concatenate((weights * (v - lower), weights * (v - upper)))
        kinks = kinks[(kinks > low) & (kinks < high)]
        if kinks.size == 0:
            break
        shift = kinks[(attempt * 7919) % kinks.size]  # any kink inside narrows the bracket, as a quickselect pivot does
    # No kink is left between the ends, so the answer lies on the segment between their points. Interpolating keeps
    # the sum right even when v is so large that τ cannot be resolved.
    other = np.empty(v.size)
    above, _ = _clip_at(v, weights, lower, upper, low, other)
    below, _ = _clip_at(v, weights, lower, upper, high, out)
    share = -below / (above - below) if above > below else 0.0
    for j in range(v.size):
        out[j] = min(max(out[j] + share * (other[j] - out[j]), lower[j]), upper[j])


@kernel(MATRIX, VECTOR, VECTOR, large=True)
def project(table: Matrix, v: Vector, weights: Vector) -> Vector:
    n = table.shape[1]
    if v.size != n or weights.size != n:
        raise ValueError("A point and its weights must have one entry for each variable.")
    out = np.empty(n)
    usable = 0
    for j in range(n):
        usable += (abs(v[j]) < np.inf) & (weights[j] > 0) & (weights[j] < np.inf)
    if usable < n:  # clipping would hide a divergence
        out[:] = np.nan
        return out
    start = 0
    while start < n:
        kind, stop = table[KIND, start], int(table[STOP, start])
        if kind == BALL:
            _onto_ball(v[start:stop], weights[start:stop], table[UPPER, start], out[start:stop])
        elif kind == SIMPLEX:
            lower, upper = table[LOWER, start:stop], table[UPPER, start:stop]
            _onto_capped_simplex(v[start:stop], weights[start:stop], lower, upper, out[start:stop])
        else:
            for j in range(start, stop):
                out[j] = min(max(v[j], table[LOWER, j]), table[UPPER, j])
        start = stop
    return out


@kernel(VECTOR, VECTOR, VECTOR, OUT_VECTOR, allocates=False)
def _fill_cheapest(direction: Vector, lower: Vector, upper: Vector, out: Vector) -> None:
    """Start every entry at its lower bound, and raise the cheapest ones first until the sum is 1."""
    left = 1.0
    for j in range(out.size):
        out[j] = lower[j]
        left -= lower[j]
    while left > 1e-15:
        cheapest = -1
        for j in range(out.size):
            if out[j] < upper[j] and (cheapest < 0 or direction[j] < direction[cheapest]):
                cheapest = j
        if cheapest < 0:
            return
        room = upper[cheapest] - lower[cheapest]
        out[cheapest] = upper[cheapest] if room <= left else min(lower[cheapest] + left, upper[cheapest])
        left -= room


@kernel(MATRIX, VECTOR, large=True)
def minimise_linear(table: Matrix, direction: Vector) -> Vector:
    n = table.shape[1]
    if direction.size != n:
        raise ValueError("A direction must have one entry for each variable.")
    out, start = np.zeros(n), 0
    if not dot(direction, direction) < np.inf:  # a corner would hide a divergence
        out[:] = np.nan
        return out
    while start < n:
        kind, stop = table[KIND, start], int(table[STOP, start])
        if kind == BALL:
            length = math.sqrt(dot(direction[start:stop], direction[start:stop]))
            for j in range(start, stop):
                out[j] = -table[UPPER, j] * direction[j] / length if length > 0 else 0.0
        elif kind == SIMPLEX:
            _fill_cheapest(direction[start:stop], table[LOWER, start:stop], table[UPPER, start:stop], out[start:stop])
        else:
            for j in range(start, stop):
                wanted = -np.inf if direction[j] > 0 else np.inf if direction[j] < 0 else 0.0
                out[j] = min(max(wanted, table[LOWER, j]), table[UPPER, j])
        start = stop
    return out
