"""The fairness problem's functions when they are not convex: with a network, or with a limit on parity or loss gap."""

from collections.abc import Sequence

import numpy as np

from slpmm.base.arrays import Matrix, Vector
from slpmm.base.errors import InputError
from slpmm.problems.fairness.groups import GroupedRows
from slpmm.problems.rows.scores import IDENTITY, LOGISTIC, SIGMOID, ScoreMeans

MEASURES = {"covariance": IDENTITY, "parity": SIGMOID, "loss_gap": LOGISTIC}
"""What the constraints compare between the groups, as a function of a row's score."""

_MOST_WEIGHTS, _MOST_VALUES = 10**6, 10**8


class NonconvexFunctions:
    """The mean logistic loss with its ridge, and a pair of constraints for each constrained group."""

    def __init__(self, data: GroupedRows, measure: str, level: float, hidden: int, ridge: float) -> None:
        labels = np.repeat([-1.0, 1.0], data.shares.size)  # of each kind of row
        # Over z̄(1 − z̄), the covariance with z is the group's mean less the mean of the other rows.
        weights = np.tile(data.centred if measure == "covariance" else data.centred / data.variances, (2, 1))
        signs, ones = -labels, np.ones(labels.size)
        self.objective = ScoreMeans(
            data.rows, LOGISTIC, signs, weights=ones, labels=labels, kinds=data.kinds, hidden=hidden, ridge=ridge
        )
        self.constraints = ScoreMeans(
            data.rows,
            MEASURES[measure],
            signs if measure == "loss_gap" else ones,
            weights=weights,
            labels=labels,
            kinds=data.kinds,
            hidden=hidden,
            level=level,
        )
        self._judged = np.flatnonzero(np.repeat(data.judged, 2))

    def evaluate(self, points: Matrix) -> tuple[Vector, Vector]:
        objectives, largest = np.empty(len(points)), np.empty(len(points))
        for k, x in enumerate(points):
            scores = self.objective.scores(x)
            objectives[k] = self.objective.values(x, scores)[0]
            largest[k] = self.constraints.values(x, scores, self._judged).max()
        return objectives, largest


def check_network(data: GroupedRows, hidden: int) -> None:
    """Refuse a network whose weights, gradients or units' values on all rows would not fit in memory."""
    weights = hidden * (data.rows.width + 1) + 1
    values = max(hidden * data.rows.count, weights * 2 * data.variances.size)
    if weights > _MOST_WEIGHTS or values > _MOST_VALUES:
        raise InputError(
            f"A network with hidden={hidden} is too large: it has {weights:,} weights, and needs {values:,} values at "
            f"a time on these rows. The limits are {_MOST_WEIGHTS:,} and {_MOST_VALUES:,}."
        )


def network_names(features: Sequence[str], hidden: int) -> list[str]:
    units = [f"unit {number}" for number in range(1, hidden + 1)]
    layer = [f"{unit}: {feature}" for unit in units for feature in features]
    return [*layer, *(f"output: {unit}" for unit in units), "output: bias"]


def network_start(width: int, hidden: int, rng: np.random.Generator) -> Vector:
    """Each layer is uniform on ±1/√(its inputs). From 0, only the bias would ever move."""
    layer, output = rng.uniform(-1, 1, hidden * width), rng.uniform(-1, 1, hidden + 1)
    return np.concatenate([layer / np.sqrt(width), output / np.sqrt(hidden)])
