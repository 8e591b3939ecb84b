"""Neyman-Pearson classification with many classes (after Lin et al. 2020, with the logistic loss for their hinge)."""

import math
from collections.abc import Iterator, Sequence
from itertools import pairwise
from types import MappingProxyType
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from slpmm.base import validation
from slpmm.base.arrays import Indices, Matrix, Vector
from slpmm.base.errors import InputError
from slpmm.datasets.encoding import Encoding
from slpmm.datasets.labelled import LabelledSplit
from slpmm.problems.functions import Data, Functions
from slpmm.problems.measure import Measure
from slpmm.problems.multiclass.kernels import class_losses, numbers
from slpmm.problems.optimum import Optimum
from slpmm.problems.rows.given_arrays import Test
from slpmm.problems.rows.given_labels import given_rows
from slpmm.problems.rows.prediction import ProblemOnRows, Rule
from slpmm.problems.rows.storage import storage_for
from slpmm.problems.sampling import Size, batch_or_all, class_blocks, resolve_size
from slpmm.problems.sets.shapes import Ball, Product

_OBJECTIVE, _CONSTRAINTS = slice(1), slice(1, None)  # their places in `ClassRows.order` and `.spans`
_ONLY_FUNCTION, _UNPREPARED = np.zeros(1, np.int64), np.empty((0, 0))


class ClassRows:
    """Rows sorted by class. `order` has the classes, with `positive` first, and `spans` has the rows of each.

    Test rows may lack a class, whose span is then empty.
    """

    def __init__(self, features: Any, classes: Indices, encoding: Encoding) -> None:
        counts, positive = np.bincount(classes, minlength=len(encoding.classes)), encoding.positive
        if len(counts) ** 2 * features.shape[1] > 10**8:
            raise InputError(f"{len(counts):,} classes of {features.shape[1]:,} features are too many.")
        self.order = [positive, *(label for label in range(len(counts)) if label != positive)]
        self.spans = [range(*ends) for ends in pairwise([0, *np.cumsum(counts[self.order]).tolist()])]
        sorted_rows = np.argsort(np.where(classes == positive, -1, classes), kind="stable")
        self.rows = storage_for(features)(features[sorted_rows], 1.0)


def stored_rows(split: LabelledSplit) -> tuple[ClassRows, ClassRows | None]:
    """The training rows and the test rows."""
    train, test, encoding = split.train, split.test, split.encoding
    rows = ClassRows(train.features, train.classes, encoding)
    return rows, None if test is None else ClassRows(test.features, test.classes, encoding)


class ManyClasses(ProblemOnRows):
    """The problem on rows that are already stored, which many settings of a sweep can share."""

    name = "multiclass"
    objective_scale = math.log(2)  # the loss of the classifier that knows nothing, x = 0
    measures = MappingProxyType(
        {
            "accuracy": Measure("accuracy", "percent"),
            "positive_error": Measure("positive class error", "percent"),
            "worst_other_error": Measure("worst other error", "percent"),
        }
    )

    def __init__(
        self,
        data: ClassRows,
        level: float,
        radius: float,
        batch: Size,
        constraint_batch: Size,
        sampling: str,
        encoding: Encoding,
        test: ClassRows | None,
    ) -> None:
        m, n = len(data.order), data.rows.width
        names = [f"{label}: {feature}" for label in encoding.classes for feature in encoding.names]
        super().__init__(Product(*[Ball(n, radius)] * m), np.zeros(m * n), m - 1, constraint_batch, sampling, names)
        self.data, self.radius = data, radius
        self.level = self.constraint_scale = validation.positive("level", level)
        self.epoch_size = data.rows.count
        self._sizes = [resolve_size("batch", batch, len(span)) for span in data.spans]
        # A step reads the rows of its own constraints alone. If their classes' batches differ, this is the mean.
        self.batch_sizes = self._sizes[0], round(sum(self._sizes[1:]) * self.constraint_batch / (m - 1))
        self.rule = Rule("largest", encoding)
        self.held_out = ManyClasses(test, level, radius, batch, "all", sampling, encoding, None) if test else None

    def _rows_in_a_pass(self) -> tuple[int, int]:
        positives = len(self.data.spans[0])
        return positives, self.epoch_size - positives

    def _objective_blocks(self, rng: np.random.Generator) -> Iterator[Indices]:
        return class_blocks(rng, self.data.spans[_OBJECTIVE], self._sizes[_OBJECTIVE], self.sampling)

    def _constraint_blocks(self, rng: np.random.Generator) -> Iterator[Indices]:
        return class_blocks(rng, self.data.spans[_CONSTRAINTS], self._sizes[_CONSTRAINTS], self.sampling)

    def _packed(self, functions: slice) -> Data:
        rows, order, spans = self.data.rows, self.data.order, self.data.spans
        level = 0.0 if functions == _OBJECTIVE else self.level
        return rows.packed(numbers(level, rows.width, len(order), zip(order[functions], spans[functions], strict=True)))

    def _losses(
        self, functions: slice, x: Vector, batch: Indices | None, index: Indices, differentiate: bool
    ) -> tuple[Vector, Matrix]:
        rows = batch_or_all(batch, self.epoch_size)
        return class_losses(self._packed(functions), rows, _UNPREPARED, index, x, differentiate)

    def objective(self, x: Vector, batch: Indices | None) -> tuple[float, Vector]:
        values, gradients = self._losses(_OBJECTIVE, x, batch, _ONLY_FUNCTION, True)
        return values[0], gradients[0]

    def constraints(self, x: Vector, batch: Indices | None, index: Indices) -> tuple[Vector, Matrix]:
        return self._losses(_CONSTRAINTS, x, batch, index, True)

    def constraint_values(self, x: Vector, batch: Indices | None, index: Indices) -> Vector:
        return self._losses(_CONSTRAINTS, x, batch, index, False)[0]

    def kernels(self) -> tuple[Functions, Functions]:
        objective = Functions(class_losses, self._packed(_OBJECTIVE), self._objective_blocks)
        return objective, Functions(class_losses, self._packed(_CONSTRAINTS), self._constraint_blocks)

    def evaluate(self, points: Matrix) -> tuple[Vector, Vector]:
        rows, m = self.data.rows, len(self.data.order)
        weights, losses = points.reshape(len(points), m, rows.width), np.full((m, len(points)), -np.inf)
        for k, (label, span) in enumerate(zip(self.data.order, self.data.spans, strict=True)):
            if not span:
                continue
            differences = np.delete(weights, label, axis=1) - weights[:, label, None]
            losses[k] = rows.mean_losses(differences.reshape(-1, rows.width), span).reshape(-1, m - 1).mean(axis=1)
        return losses[0], losses[1:].max(axis=0) - self.level

    def assess(self, x: Vector) -> dict[str, float | bool]:
        """The error rates of the rule that gives a row the class with the largest score, or the first on a tie."""
        data = self.data
        called = np.argmax(data.rows.matrix @ x.reshape(len(data.order), -1).T, axis=1)
        wrong = [called[span.start : span.stop] != label for label, span in zip(data.order, data.spans, strict=True)]
        return {
            "accuracy": 1 - float(np.concatenate(wrong).mean()),
            "positive_error": float(wrong[0].mean()),
            "worst_other_error": max(float(errors.mean()) for errors in wrong[1:] if errors.size),
        }

    def solve_exactly(self) -> Optimum:
        from slpmm.problems.general.solver import solve

        evaluations = self.data.rows.passes(1.5e11 / len(self.data.order))
        return solve(self, evaluations=evaluations, convex=not self._changes_to(ManyClasses))


class MulticlassNeymanPearson(ManyClasses):
    """Train a linear classifier that does best on one class, while its loss on every other class stays limited.

    x holds a weight for each feature for the first class in sorted order, then for the second, and so on. A row is
    given the class with the largest score. A class's loss is its rows' mean logistic loss against each other class.

    Args:
        features: A dense or sparse matrix, or a frame, with a row for each sample. A frame is checked as a file is.
        labels: Each row's class.
        positive: The label of the class whose loss is minimised.
        level: The limit on the loss of every other class.
        radius: The largest norm that a class's weights may have.
        batch: How many rows of each class a step draws: a number, a share such as "1%", or "all".
        constraint_batch: How many of the constraints a step sees, in the same forms.
        sampling: "permutation" to go through the rows in shuffled order, or "independent" to draw with replacement.
        names: A name for each feature. The default is the columns of a frame.
        test: The share of each class to hold out, or (features, labels) of other rows to test on.

    Example:
        >>> features = [[1.0, 0.0], [0.0, 1.0], [-1.0, -1.0]]
        >>> problem = slpmm.MulticlassNeymanPearson(features, ["cat", "dog", "fox"], positive="dog")
        >>> slpmm.solve(problem, iterations=100, engine="python").predict(features).tolist()
        ['cat', 'dog', 'fox']
    """

    def __init__(
        self,
        features: Any,
        labels: ArrayLike,
        positive: Any,
        *,
        level: float = 0.1,
        radius: float = 2.0,
        batch: Size = 10,
        constraint_batch: Size = "all",
        sampling: str = "permutation",
        names: Sequence[str] | None = None,
        test: Test = None,
    ) -> None:
        split = given_rows(features, {"labels": labels}, names, test, positive)
        train, tested = stored_rows(split)
        super().__init__(train, level, radius, batch, constraint_batch, sampling, split.encoding, tested)
        self.description, self.warnings = split.description, split.warnings
