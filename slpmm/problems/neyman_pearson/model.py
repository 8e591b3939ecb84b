"""Neyman-Pearson classification with the logistic loss (the paper's Section 5.2), or with the sigmoid loss."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from types import MappingProxyType
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from slpmm.base import validation
from slpmm.base.arrays import Indices, Matrix, Vector
from slpmm.base.errors import InputError
from slpmm.datasets.encoding import Encoding
from slpmm.datasets.labelled import LabelledSplit
from slpmm.problems.functions import Functions
from slpmm.problems.measure import Measure
from slpmm.problems.optimum import Optimum
from slpmm.problems.rows.given_arrays import Test
from slpmm.problems.rows.given_labels import given_rows
from slpmm.problems.rows.prediction import ProblemOnRows, Rule
from slpmm.problems.rows.scores import FIRST, SIGMOID, ScoreMeans
from slpmm.problems.rows.storage import Rows, split_classes
from slpmm.problems.sampling import Size, batch_or_all, index_blocks, resolve_size
from slpmm.problems.sets.shapes import Ball, FeasibleSet, Reals

_NO_GRADIENT = np.empty(0)
_RADIUS = 5.0


def stored_rows(split: LabelledSplit) -> tuple[tuple[Rows, Rows], tuple[Rows, Rows] | None]:
    """The positive and the negative rows, for training and for testing."""
    train, test = split.train, split.test
    rows = split_classes(train.features, train.positive)
    return rows, None if test is None else split_classes(test.features, test.positive)


def _domain(n: int, loss: str, radius: float | None) -> FeasibleSet:
    if validation.one_of("loss", loss, ("logistic", "sigmoid")) == "sigmoid":
        # Without a ball the weights grow without end, because that brings the sigmoid ever closer to a step.
        return Ball(n, _RADIUS if radius is None else radius)
    if radius is not None:
        raise InputError("radius is for loss=sigmoid. With the logistic loss, the weights have no bound.")
    return Reals(n)


class TwoClasses(ProblemOnRows):
    """The problem on rows that are already split by class, which many settings of a sweep can share."""

    name = "neyman_pearson"
    objective_scale = math.log(2)  # the loss of the classifier that knows nothing, x = 0
    measures = MappingProxyType(
        {"type1_error": Measure("type I error", "percent"), "type2_error": Measure("type II error", "percent")}
    )

    def __init__(
        self,
        positives: Rows,
        negatives: Rows,
        level: float,
        batch: Size,
        constraint_batch: Size,
        sampling: str,
        encoding: Encoding,
        test: tuple[Rows, Rows] | None = None,
        *,
        loss: str = "logistic",
        radius: float | None = None,
    ) -> None:
        n = positives.width
        super().__init__(_domain(n, loss, radius), np.zeros(n), 1, constraint_batch, sampling, encoding.names)
        self.positives, self.negatives = positives, negatives
        self.level = self.constraint_scale = validation.positive("level", level)
        self.epoch_size = positives.count + negatives.count
        self.batch_sizes = (
            resolve_size("batch", batch, positives.count),
            resolve_size("batch", batch, negatives.count),
        )
        self.rule = Rule("sign", encoding)
        self._sigmoids = None
        if loss == "sigmoid":
            if self.level >= 1:
                raise InputError(f"The sigmoid loss is always below 1, so level={level:g} limits nothing. Try 0.1.")
            self.is_convex, self.objective_scale = False, 0.5  # the loss at x = 0
            self._sigmoids = ScoreMeans(positives, SIGMOID, -1), ScoreMeans(negatives, SIGMOID, 1, level=self.level)
        self.held_out = (
            TwoClasses(*test, level, batch, "all", sampling, encoding, loss=loss, radius=radius) if test else None
        )

    def _rows_in_a_pass(self) -> tuple[int, int]:
        return self.positives.count, self.negatives.count

    def _objective_blocks(self, rng: np.random.Generator) -> Iterator[Indices]:
        return index_blocks(rng, self.positives.count, self.batch_sizes[0], self.sampling)

    def _constraint_blocks(self, rng: np.random.Generator) -> Iterator[Indices]:
        return index_blocks(rng, self.negatives.count, self.batch_sizes[1], self.sampling)

    def objective(self, x: Vector, batch: Indices | None) -> tuple[float, Vector]:
        if self._sigmoids:
            values, gradients = self._sigmoids[0](x, batch, FIRST, True)
            return values[0], gradients[0]
        gradient = np.zeros(self.positives.width)
        return self.positives.loss(x, batch_or_all(batch, self.positives.count), gradient), gradient

    def constraints(self, x: Vector, batch: Indices | None, index: Indices) -> tuple[Vector, Matrix]:
        if self._sigmoids:
            return self._sigmoids[1](x, batch, FIRST, True)
        gradient = np.zeros(self.negatives.width)
        loss = self.negatives.loss(x, batch_or_all(batch, self.negatives.count), gradient)
        return np.array([loss - self.level]), gradient[None]

    def constraint_values(self, x: Vector, batch: Indices | None, index: Indices) -> Vector:
        if self._sigmoids:
            return self._sigmoids[1](x, batch, FIRST, False)[0]
        loss = self.negatives.loss(x, batch_or_all(batch, self.negatives.count), _NO_GRADIENT)
        return np.array([loss - self.level])

    def kernels(self) -> tuple[Functions, Functions]:
        if self._sigmoids:
            missed, false_alarms = self._sigmoids
            return missed.compiled(self._objective_blocks), false_alarms.compiled(self._constraint_blocks)
        objective = self.positives.compiled_loss(0.0, self._objective_blocks)
        return objective, self.negatives.compiled_loss(self.level, self._constraint_blocks)

    def evaluate(self, points: Matrix) -> tuple[Vector, Vector]:
        if self._sigmoids:
            objectives, constraints = ([mean.values(x, mean.scores(x))[0] for x in points] for mean in self._sigmoids)
            return np.array(objectives), np.array(constraints)
        return self.positives.mean_losses(points), self.negatives.mean_losses(points) - self.level

    def assess(self, x: Vector) -> dict[str, float | bool]:
        """Error rates on the data, of the rule that calls a row positive when aᵀx > 0."""
        return {
            "type1_error": float(np.mean(self.negatives.scores(x) > 0)),
            "type2_error": float(np.mean(self.positives.scores(x) <= 0)),
        }

    def solve_exactly(self) -> Optimum:
        if not self.is_convex:
            from slpmm.problems.general.local import solve_locally

            return solve_locally(self)
        if refusal := self._refusal_to_solve_as(TwoClasses):
            return refusal
        from slpmm.problems.neyman_pearson.exact.solver import solve

        optimum = solve(self.positives.matrix, self.negatives.matrix, self.level)
        if optimum.value is None or optimum.value > 1e-6:
            return optimum
        caveat = (
            f"The data is nearly separable: the optimum is {optimum.value:.2g}, which is as good as an infimum of 0, "
            "and lies too far out for a stochastic method to reach."
        )
        return replace(optimum, caveat=caveat)

    def solve_on_rows(self, positives: Indices, negatives: Indices) -> Optimum:
        """Return the optimum of the logistic loss on some rows alone.

        Args:
            positives: The numbers of the rows among the positive ones. They may repeat.
            negatives: The same for the negative rows.
        """
        from slpmm.problems.neyman_pearson.exact.solver import solve

        return solve(self.positives.matrix[positives], self.negatives.matrix[negatives], self.level)


class NeymanPearson(TwoClasses):
    """Train a linear classifier that misses few positives, while its false alarms stay limited.

    It minimises the mean of log(1 + exp(−aᵀx)) over the positive rows a, while the mean of log(1 + exp(aᵀx)) over the
    negative rows is at most `level`. A row is called positive if aᵀx > 0.

    Args:
        features: A dense or sparse matrix, or a frame, with a row for each sample. A frame is checked as a file is.
        positive: True for each row of the positive class, and False for the others.
        level: The limit on the negative training rows' mean loss, which is not an error rate. The paper's 1 allows many
            false alarms; 0.3 or less allows few.
        batch: How many rows of each class a step draws: a number, a share such as "1%", or "all".
        sampling: "permutation" to go through the rows in shuffled order, or "independent" to draw with replacement.
        names: A name for each feature. The default is the columns of a frame.
        test: The share of each class to hold out, or (features, positive) of other rows to test on.
        loss: "logistic", or "sigmoid" for 1/(1 + exp(−t)) in place of log(1 + exp(t)). The sigmoid is closer to the
            error rate, and needs a `level` below 1. It is not convex, so the optimum is not certified.
        radius: With the sigmoid loss, the largest norm that x may have. The default is 5.

    Example:
        >>> features = [[2.0], [1.0], [-0.5], [-2.0], [-1.0], [0.5]]
        >>> problem = slpmm.NeymanPearson(features, [True, True, True, False, False, False], level=0.5)
        >>> slpmm.solve(problem, iterations=100, engine="python").predict([[3.0], [-3.0]]).tolist()
        [True, False]
    """

    def __init__(
        self,
        features: Any,
        positive: ArrayLike,
        *,
        level: float = 1.0,
        batch: Size = 10,
        sampling: str = "permutation",
        names: Sequence[str] | None = None,
        test: Test = None,
        loss: str = "logistic",
        radius: float | None = None,
    ) -> None:
        split = given_rows(features, {"positive": positive}, names, test)
        train, tested = stored_rows(split)
        super().__init__(*train, level, batch, "all", sampling, split.encoding, tested, loss=loss, radius=radius)
        self.description, self.warnings = split.description, split.warnings
