"""Logistic regression whose scores may hardly covary with a group (Zafar et al. 2017), and its nonconvex kin."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from slpmm.base import validation
from slpmm.base.arrays import Indices, Matrix, Vector
from slpmm.base.errors import InputError
from slpmm.datasets.encoding import Encoding
from slpmm.problems.fairness import kernels as covariance
from slpmm.problems.fairness.groups import GroupedRows, stored_rows
from slpmm.problems.fairness.nonconvex import MEASURES, NonconvexFunctions, check_network, network_names, network_start
from slpmm.problems.functions import Functions
from slpmm.problems.measure import Measure
from slpmm.problems.optimum import Optimum
from slpmm.problems.rows.given_arrays import Test
from slpmm.problems.rows.given_labels import given_rows
from slpmm.problems.rows.prediction import ProblemOnRows, Rule
from slpmm.problems.rows.scores import FIRST
from slpmm.problems.sampling import Size, batch_or_all, resolve_size
from slpmm.problems.sets.shapes import Ball, Reals

_RADIUS, _RIDGE = 5.0, 0.001  # the defaults, for a linear score and for a network


def _measures(groups: Sequence[str]) -> dict[str, Measure]:
    shown = ("group 0", "group 1") if len(groups) == 2 else groups
    rates = {f"positive_rate_{code}": Measure(f"{name} positive", "percent") for code, name in enumerate(shown)}
    return {"accuracy": Measure("accuracy", "percent"), **rates, "rate_ratio": Measure("rate ratio")}


class FairToGroups(ProblemOnRows):
    """The problem on rows that are already stored, which many settings of a sweep can share."""

    name = "fairness"
    objective_scale = math.log(2)  # the loss of the classifier that knows nothing, x = 0

    def __init__(
        self,
        data: GroupedRows,
        level: float,
        radius: float | None,
        batch: Size,
        constraint_batch: Size,
        sampling: str,
        encoding: Encoding,
        test: GroupedRows | None,
        *,
        measure: str = "covariance",
        hidden: int = 0,
        ridge: float | None = None,
    ) -> None:
        n, pairs = data.rows.width, len(data.covariances)
        validation.one_of("measure", measure, list(MEASURES))
        self._hidden = hidden = validation.whole("hidden", hidden, 0)
        if hidden:
            if radius not in (None, _RADIUS):
                raise InputError("radius is for a linear score. A network has no ball: give ridge instead.")
            ridge = validation.non_negative("ridge", _RIDGE if ridge is None else ridge)
            check_network(data, hidden)
            start, names = network_start(n, hidden, np.random.default_rng(0)), network_names(encoding.names, hidden)
            super().__init__(Reals(start.size), start, 2 * pairs, constraint_batch, sampling, names)
        else:
            if ridge not in (None, 0):
                raise InputError("ridge is for a network: give hidden too. A linear score is bounded by radius.")
            ball = Ball(n, _RADIUS if radius is None else radius)
            super().__init__(ball, np.zeros(n), 2 * pairs, constraint_batch, sampling, encoding.names)
        self.data, self.level, self.radius = data, validation.non_negative("level", level), radius
        # At level 0 the scale is the measure's value when a group's mean differs by 1 from the others'.
        self.constraint_scale = self.level or (float(data.variances.max()) if measure == "covariance" else 1.0)
        self.measures = _measures(encoding.groups or ())
        self.epoch_size = data.rows.count
        self.batch_sizes = (resolve_size("batch", batch, self.epoch_size),) * 2
        self._numbers = covariance.numbers(self.level, n, data.factors, data.kinds)
        self._nonconvex = None
        if hidden or measure != "covariance":
            self.is_convex = False
            self._nonconvex = NonconvexFunctions(data, measure, self.level, hidden, ridge or 0.0)
        self.rule = Rule("network" if hidden else "sign", encoding, hidden)
        model: dict[str, Any] = {"measure": measure, "hidden": hidden, "ridge": ridge}
        self.held_out = (
            FairToGroups(test, level, radius, batch, "all", sampling, encoding, None, **model) if test else None
        )

    def random_start(self, rng: np.random.Generator) -> Vector:
        return network_start(self.data.rows.width, self._hidden, rng) if self._hidden else super().random_start(rng)

    @property
    def starts_at_random(self) -> bool:
        """Whether each seed has a start of its own. A network's has, unless `start` was assigned another point."""
        return self._hidden > 0 and np.array_equal(self.start, self.random_start(np.random.default_rng(0)))

    def objective(self, x: Vector, batch: Indices | None) -> tuple[float, Vector]:
        if self._nonconvex:
            values, gradients = self._nonconvex.objective(x, batch, FIRST, True)
            return values[0], gradients[0]
        gradient = np.zeros(self.data.rows.width)
        return self.data.rows.loss(x, batch_or_all(batch, self.epoch_size), gradient), gradient

    def constraints(self, x: Vector, batch: Indices | None, index: Indices) -> tuple[Vector, Matrix]:
        if self._nonconvex:
            return self._nonconvex.constraints(x, batch, index, True)
        packed = self.data.rows.packed(self._numbers)
        slope = self.data.covariances if batch is None else covariance.covariances(packed, batch, index)
        return covariance.constraints(packed, index if batch is None else batch, slope, index, x, True)

    def kernels(self) -> tuple[Functions, Functions]:
        if self._nonconvex:
            objective = self._nonconvex.objective.compiled(self._objective_blocks)
            return objective, self._nonconvex.constraints.compiled(self._constraint_blocks)
        rows = self.data.rows
        return (
            rows.compiled_loss(0.0, self._objective_blocks),
            Functions(
                covariance.constraints, rows.packed(self._numbers), self._constraint_blocks, covariance.covariances
            ),
        )

    def evaluate(self, points: Matrix) -> tuple[Vector, Vector]:
        if self._nonconvex:
            return self._nonconvex.evaluate(points)
        judged = self.data.covariances[self.data.judged]
        largest = np.max([np.abs(points @ covariances) for covariances in judged], axis=0)
        return self.data.rows.mean_losses(points), largest - self.level

    def assess(self, x: Vector) -> dict[str, float | bool]:
        """The rates of the rule that calls a row positive when its score is above 0.

        Args:
            x: The solution.

        Returns:
            The accuracy, each group's positive rate, and the lowest rate over the highest, or 1 if all are 0. A group
            without rows has the rate NaN.
        """
        data = self.data
        called = (self._nonconvex.objective.scores(x) if self._nonconvex else data.rows.scores(x) * data.labels) > 0
        with np.errstate(invalid="ignore"):
            rates = np.bincount(data.group, called, data.sizes.size) / data.sizes
        known = rates[data.sizes > 0]
        ratio = float(known.min() / known.max()) if known.max() else 1.0
        return {
            "accuracy": float(np.mean(called == (data.labels > 0))),
            **{f"positive_rate_{code}": float(rate) for code, rate in enumerate(rates)},
            "rate_ratio": ratio if known.size > 1 else math.nan,
        }

    def solve_exactly(self) -> Optimum:
        from slpmm.problems.general.local import solve_locally
        from slpmm.problems.general.solver import solve

        if not self.is_convex:
            return solve_locally(self)
        return solve(self, evaluations=self.data.rows.passes(3e10), convex=not self._changes_to(FairToGroups))


class FairClassifier(FairToGroups):
    """Train a logistic regression whose scores hardly depend on which group a row is in.

    It minimises the mean logistic loss, while the covariance of the scores aᵀx with each group is within ±`level`.
    With another `measure`, or with `hidden` units, the problem is not convex, and its optimum is not certified.

    Args:
        features: A dense or sparse matrix, or a frame, with a row for each sample. A frame is checked as a file is.
        positive: True for each row of the positive class, and False for the others.
        group: Each row's group. The groups are numbered from 0 in sorted order, so False is group 0 and True group 1.
        level: The limit on the measure. A smaller one treats the groups more alike.
        radius: The largest norm that x may have. The default suits features of size about 1. A network has none.
        batch: How many rows a batch holds: a number, a share such as "1%", or "all".
        sampling: "permutation" to go through the rows in shuffled order, or "independent" to draw with replacement.
        names: A name for each feature. The default is the columns of a frame.
        test: The share of each class to hold out, or (features, positive, group) of other rows to test on.
        measure: What `level` limits. "covariance" is that of the score with a group. "parity" is the difference in the
            mean predicted probability between a group and the other rows, and "loss_gap" that in the mean loss.
        hidden: With this many hidden units, the score is the network cᵀtanh(Wᵀa) + b. x holds each unit's weights in
            turn, then c, then b. A run starts at random, at the same point for all methods of a seed.
        ridge: A network's objective includes `ridge` · ‖x‖²/2. The default is 0.001.

    Example:
        >>> features = [[2.0], [1.0], [-1.0], [-2.0]]
        >>> problem = slpmm.FairClassifier(features, [True, True, False, False], [True, False, True, False])
        >>> problem.solve_exactly().x.round(3)  # the covariance is x / 4, and may be 0.1
        array([0.4])
    """

    def __init__(
        self,
        features: Any,
        positive: ArrayLike,
        group: ArrayLike,
        *,
        level: float = 0.1,
        radius: float = 5.0,
        batch: Size = 10,
        sampling: str = "permutation",
        names: Sequence[str] | None = None,
        test: Test = None,
        measure: str = "covariance",
        hidden: int = 0,
        ridge: float | None = None,
    ) -> None:
        split = given_rows(features, {"positive": positive, "group": group}, names, test)
        train, tested = stored_rows(split)
        model: dict[str, Any] = {"measure": measure, "hidden": hidden, "ridge": ridge}
        super().__init__(train, level, radius, batch, "all", sampling, split.encoding, tested, **model)
        self.description, self.warnings = split.description, split.warnings
