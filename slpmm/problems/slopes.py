"""Whether subgradients agree with the differences of their functions' values."""

from collections.abc import Callable, Iterator

import numpy as np

from slpmm.base.arrays import Vector

_SINGLE = float(np.finfo(np.float32).eps)


def wrong_slopes(moved: Callable[[float], Vector], slopes: Vector, sizes: Vector) -> Iterator[tuple[int, float]]:
    """Yield each function whose slope along a line disagrees with its values, with the slope that those have.

    `moved(t)` gives the functions' values on the line, for |t| ≤ 0.01, and `slopes` are their claimed slopes at 0.
    Rounding is taken relative to `sizes`. The step and the slack follow the noise that the values show, so single
    precision passes, and double precision is held to its own standard.
    """
    values, wrong = moved(0.0), np.ones(slopes.size, bool)
    # Rounding in single precision may show only over a wide spacing. A kink looks like noise there, so it is capped.
    for spacing, limit in ((1e-5, 1e-4), (1e-3, 4 * _SINGLE)):
        probes = np.array([moved(spacing * k) for k in range(-6, 7)])
        roughness = np.abs(np.diff(probes, 5, axis=0)).max(axis=0)
        noise = np.where(np.ptp(probes, axis=0) > 0, roughness / np.maximum(sizes, 1e-300), _SINGLE).clip(1e-12, limit)
        step = np.sqrt(noise[wrong & (sizes > 0)].max(initial=1e-12))
        ahead, behind = (moved(step) - values) / step, (values - moved(-step)) / step
        # A convex function's subgradient has a slope between the one-sided differences, also at a kink.
        slack = 1e-5 * np.abs(slopes) + noise * sizes / step
        wrong &= ~((np.minimum(ahead, behind) - slack <= slopes) & (slopes <= np.maximum(ahead, behind) + slack))
        if not wrong.any():
            return
    for row in np.flatnonzero(wrong):
        yield int(row), ahead[row]
