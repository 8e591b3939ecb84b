"""The exact optimum of Neyman–Pearson classification, or proof that there is none.

`ridge_path` proposes points. The status is decided only by the evidence in `certificates`.
"""

from math import isfinite, log

import numpy as np
from scipy.sparse import csr_array
from scipy.special import expit

from slpmm.base.arrays import Matrix, Vector
from slpmm.problems.neyman_pearson.exact import hessian
from slpmm.problems.neyman_pearson.exact.certificates import (
    BACKWARD_ERROR,
    dual_bound,
    separates_strictly,
    weak_separator,
)
from slpmm.problems.neyman_pearson.exact.design import Design, OutOfWork
from slpmm.problems.neyman_pearson.exact.ridge_path import Stage, follow, softplus
from slpmm.problems.optimum import Optimum

RELATIVE_GAP = 1e-8
VANISHED = 1e-9
"""For separable data, the point that is reported has an objective of at most this."""
# Limits of work, in stored entries read. One core reads 5e8 to 1e9 a second.
BUDGET = 6e11
MATRIX_FREE_BUDGET = 3e10


def solve(
    positives: Matrix | csr_array, negatives: Matrix | csr_array, level: float, *, budget: float | None = None
) -> Optimum:
    """Minimise mean log(1 + exp(−a·x)) over `positives`, subject to mean log(1 + exp(a·x)) ≤ level over `negatives`."""
    if not (positives.shape[0] and negatives.shape[0]):
        return Optimum("unavailable", "One of the two classes has no rows.")
    if level <= 0:
        return Optimum("infeasible", f"The logistic loss is positive, so no point meets the level {level:g}.")
    design = Design(positives, negatives)
    if not (design.finite and isfinite(level)):
        return Optimum("unavailable", "The features or the level hold a value that is not finite.")
    if budget is None:
        budget = BUDGET if design.width <= hessian.WIDEST_FACTOR else MATRIX_FREE_BUDGET
    design.budget = budget
    return _Search(design, level).verdict()


class _Search:
    """Asks in turn whether the level can be met, whether the classes separate, and what the optimum is."""

    def __init__(self, design: Design, level: float) -> None:
        self.design, self.level = design, level
        self._best: Stage | None = None

    def verdict(self) -> Optimum:
        try:
            return self._infeasible() or self._optimal() or self._undecided("Newton's method found no certificate.")
        except OutOfWork:
            if self.design.width <= hessian.WIDEST_FACTOR:
                return self._undecided("Newton's method reached its limit of work before it found a certificate.")
            return self._undecided(
                f"{self.design.width:,} features are too many for a dense Hessian, and the matrix-free method "
                "reached its limit of work before it found a certificate."
            )

    def _infeasible(self) -> Optimum | None:
        design = self.design
        if self.level >= log(2):
            return None  # x = 0 is feasible.
        for stage in follow(design, emphasis=0):
            excess = stage.negative_loss - self.level
            if excess <= 0:
                return None
            if stage.penalty <= 1e-4 * excess:
                bound = dual_bound(design, design.shares * ~design.positive, stage, 1e-4 * excess)
                if bound is not None and bound > self.level:
                    return Optimum(
                        "infeasible",
                        f"No point meets the level {self.level:g}: a dual point shows that the mean loss on the "
                        f"negative class is at least {bound:.6g} everywhere.",
                        violation=excess,
                        x=design.original(stage.x),
                    )
        return self._undecided("Newton's method found neither a point that meets the level nor proof that none does.")

    def _optimal(self) -> Optimum | None:
        searched = False
        for stage in follow(self.design, self.level):
            if stage.negative_loss > self.level:
                continue
            if self._best is None or stage.objective < self._best.objective:
                self._best = stage
            # An infimum of 0 shows first as a point that has every positive on the right side.
            if not searched and (stage.margins[self.design.positive] < 0).all():
                searched = True
                if found := self._separable(stage):
                    return found
            allowed = RELATIVE_GAP * stage.objective
            if stage.penalty < allowed:
                slack = stage.multiplier * self.level <= 1e3 * allowed
                for multiplier in (0.0, stage.multiplier) if slack else (stage.multiplier,):
                    if found := self._certified(stage, multiplier, allowed):
                        return found
        return None

    def _certified(self, stage: Stage, multiplier: float, allowed: float) -> Optimum | None:
        design = self.design
        weights = design.shares * np.where(design.positive, 1, multiplier)
        bound = dual_bound(design, weights, stage, 0.1 * allowed)
        if bound is None:
            return None
        bound -= multiplier * self.level
        gap = stage.objective - bound
        if not 0 <= gap <= allowed:
            return None
        message = (
            f"A feasible point and a dual point (exact for data within a relative {BACKWARD_ERROR:g} of this) "
            f"leave a duality gap of {gap:.1e}."
        )
        if vanished := int((softplus(stage.margins) < RELATIVE_GAP * stage.objective).sum()):
            message += f" The loss all but vanishes on {vanished:,} rows, so the infimum may only be approached."
        return Optimum(
            "optimal",
            message,
            value=stage.objective,
            lower_bound=bound,
            gap=gap,
            residual=float(np.abs(design.combine(weights * expit(stage.margins))).max(initial=0)),
            violation=0.0,
            multipliers={0: multiplier} if multiplier else {},
            x=design.original(stage.x),
        )

    def _separable(self, feasible: Stage) -> Optimum | None:
        """Look for a separator along the path of f + g: under the constraint, some negatives stay on the wrong side."""
        design = self.design
        for stage in follow(design):
            if separates_strictly(design, stage.x):
                return self._witness(feasible, stage.x, "A hyperplane separates the classes")
            if stage.penalty <= 1e-6 * (stage.objective + stage.negative_loss):
                break
        if (stage.margins[design.positive] < 0).all() and (direction := weak_separator(design, stage)) is not None:
            return self._witness(feasible, direction, "A hyperplane separates the classes, with negatives lying on it")
        return None

    def _witness(self, feasible: Stage, direction: Vector, finding: str) -> Optimum | None:
        design = self.design
        rates = design.margins(direction)
        # Going on until each negative off the hyperplane is on its own side makes x a separator itself.
        moving = design.positive if rates.max() >= -1e-9 * np.abs(rates).max() else np.ones(design.height, bool)
        length = ((feasible.margins - log(VANISHED))[moving] / -rates[moving]).max()
        x = feasible.x + max(length, 0) * direction
        losses = softplus(design.margins(x))
        objective = float(losses[design.positive].mean())
        if losses[~design.positive].mean() > self.level:
            return None
        return Optimum(
            "separable",
            f"{finding}, so the infimum is 0 and no point attains it. The witness x is feasible, with an objective "
            f"of {objective:.1e}.",
            lower_bound=0.0,
            gap=objective,
            violation=0.0,
            x=design.original(x),
        )

    def _undecided(self, reason: str) -> Optimum:
        if self._best is None:
            return Optimum("not_converged", reason)
        return Optimum(
            "not_converged",
            f"{reason} The optimum lies between 0 and {self._best.objective:.6g}.",
            lower_bound=0.0,
            gap=self._best.objective,
            violation=0.0,
            x=self.design.original(self._best.x),
        )
