"""Newton's method along the minimisers of  f + λg + μ‖x‖²/2  as the ridge μ falls to 0.

The ridge gives every stage a unique minimiser, even where columns are dependent or an infimum is only approached.
This only proposes points. `certificates` checks them against the data.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy.special import expit

from slpmm.base.arrays import Vector
from slpmm.problems.neyman_pearson.exact.design import Design
from slpmm.problems.neyman_pearson.exact.hessian import Hessian

FIRST_RIDGE = 1e-2
MAX_STAGES = 60
NEWTON_STEPS = 40
FORCING = 0.1
"""Relative residual of a Newton system."""
SMALLEST_RIDGE = 1e-120
RESOLUTION = 1e-22
"""A ridge this small beside the losses is lost in rounding."""


@dataclass(frozen=True)
class Stage:
    """A point near the path."""

    x: Vector
    margins: Vector
    multiplier: float
    objective: float
    negative_loss: float
    penalty: float
    """μ‖x‖², which estimates how far the ridge keeps the value from its infimum."""


def softplus(margins: Vector) -> Vector:
    return np.maximum(margins, 0) + np.log1p(np.exp(-np.abs(margins)))


def follow(design: Design, level: float | None = None, emphasis: float = 1.0) -> Iterator[Stage]:
    """Minimise  emphasis · f + λg.  With a `level`, λ moves so that g ends just below it; otherwise λ = 1."""
    path = _Path(design, level, emphasis)
    decades, move, growth = 1, path.x, 1.0
    for number in range(MAX_STAGES):
        x, multiplier = path.x, path.multiplier
        if number >= 2:
            path.extrapolate(move * decades, growth**decades)
        steps = path.centre()
        move, growth = (path.x - x) / decades, min(path.multiplier / multiplier, 1) ** (1 / decades)
        stage = path.stage()
        yield stage
        total = emphasis * stage.objective + stage.multiplier * stage.negative_loss
        if path.ridge < max(SMALLEST_RIDGE, RESOLUTION * min(total, 1)):
            return
        # On nearly separable data the optimum can be as small as 1e-50, and the path is straight most of the way.
        decades = min(decades + 1, 4) if steps <= 4 and total < min(stage.penalty, 1e-4) else 1
        path.ridge /= 10**decades


class _Path:
    def __init__(self, design: Design, level: float | None, emphasis: float) -> None:
        self.design, self.level, self.emphasis = design, level, emphasis
        self.hessian = Hessian(design)
        self.positive, self.negative = design.shares * design.positive, design.shares * ~design.positive
        self.x, self.margins = np.zeros(design.width), np.zeros(design.height)
        self.multiplier, self.ridge = 1.0, FIRST_RIDGE

    @property
    def weights(self) -> Vector:
        return self.emphasis * self.positive + self.multiplier * self.negative

    def stage(self) -> Stage:
        self.margins = self.design.margins(self.x)
        losses = softplus(self.margins)
        objective, negative_loss = float(self.positive @ losses), float(self.negative @ losses)
        penalty = self.ridge * float(self.x @ self.x)
        return Stage(self.x, self.margins, self.multiplier, objective, negative_loss, penalty)

    def extrapolate(self, move: Vector, growth: float) -> None:
        """Along the directions that separate rows, x and log λ are linear in log μ."""
        self.multiplier *= growth
        self._advance(move, longest=1)

    def centre(self) -> int:
        """Take Newton steps on the KKT system of this ridge, and return their number."""
        design, losses = self.design, softplus(self.margins)
        for count in range(1, NEWTON_STEPS + 1):
            weights, slopes = self.weights, expit(self.margins)
            gradient = design.combine(weights * slopes) + self.ridge * self.x
            self.hessian.update(weights * slopes * expit(-self.margins), self.ridge)
            step = -self.hessian.solve(gradient, FORCING)
            decrement, total = float(-gradient @ step), float(weights @ losses)
            accuracy = 0.01 * max(min(self.ridge * float(1 + self.x @ self.x), total), 1e-11 * total)
            # Far from the minimiser for this λ, the linear model says nothing about which way λ should go.
            if self.level is not None and decrement <= 0.1 * total:
                normal = design.combine(self.negative * slopes)
                response = self.hessian.solve(normal, FORCING)
                slack = self.level - float(self.negative @ losses + normal @ step)
                multiplier = _next_multiplier(self.multiplier, slack, float(normal @ response), accuracy)
                step -= (multiplier - self.multiplier) * response
                self.multiplier = multiplier
            self._advance(step, longest=4)
            losses = softplus(self.margins)
            product = 0.0 if self.level is None else self.multiplier * (self.level - self.negative @ losses)
            if decrement <= accuracy and 0 <= product <= 2 * accuracy:
                return count
        return NEWTON_STEPS

    def _advance(self, step: Vector, longest: float) -> None:
        """Search along `step` by bisection on the derivative: near the end, changes of value are lost in rounding."""
        change = self.design.margins(step)
        pull = self.weights * change

        def derivative(length: float) -> float:
            return float(pull @ expit(self.margins + length * change) + self.ridge * (self.x + length * step) @ step)

        initial = derivative(0)
        if not initial < 0:
            return
        low, high, length = 0.0, np.inf, 1.0
        for _ in range(60):
            slope = derivative(length)
            if abs(slope) <= -0.1 * initial:
                low = length
                break
            low, high = (length, high) if slope < 0 else (low, length)
            if low >= longest or high - low < 0.05 * low:
                break
            length = min(2 * length, (low + high) / 2)
        self.x, self.margins = self.x + low * step, self.margins + low * change


def _next_multiplier(multiplier: float, slack: float, response: float, accuracy: float) -> float:
    """The λ for which λ · (slack + response · (λ − multiplier)) = accuracy, within a factor of 3 of the last.

    Aiming at a small product rather than at 0 keeps x feasible and covers a slack constraint, whose λ falls with μ.
    """
    linear = slack - response * multiplier
    root = np.hypot(linear, 2 * np.sqrt(max(response, 0) * accuracy))
    if linear > 0:
        target = 2 * accuracy / (linear + root)
    else:
        target = (root - linear) / (2 * response) if response > 0 else np.inf
    return float(np.clip(target, multiplier / 3, min(multiplier * 3, 1e100)))
