"""When and where the snapshots of an SVRG-style oracle are taken. `Oracle` uses them."""

import math

import numpy as np

from slpmm.problems.problem import Problem
from slpmm.problems.streams import Snapshot
from slpmm.recording.tally import DRAWN, EVALUATED, SNAPSHOT_ROWS, WEIGHT, Tally

PERIOD = 5
"""The least number of epochs before the first snapshot, and from each to the next. At an epoch each, they take under
a fifth of a budget, which is about all that they cost a method whose error is not noise.
"""
SHORTEST = 15
"""The epochs below which a run takes none: its point would not settle, and a snapshot far from it adds noise."""
MOST_SNAPSHOTS = 50


class Snapshots:
    """Exact values at even intervals of a run of about `epochs`, each at the mean of the points since the last.

    The latest point would not do: it may fit a rare row badly, and that row's slope would then be in every batch.
    """

    def __init__(self, problem: Problem, epochs: float, rows: int) -> None:
        """Each snapshot costs so many `rows`."""
        n = problem.start.size
        self.pair = Snapshot.blank(1, n), Snapshot.blank(problem.n_constraints, n)
        self._problem, self.epochs, self.rows = problem, epochs, rows
        # If one step draws a whole epoch, there is little noise to remove, and no snapshot is taken.
        self.count = snapshot_count(epochs) if sum(problem.batch_sizes) < problem.epoch_size else 0
        starts = np.linspace(0, epochs * problem.epoch_size, self.count + 2)[1:-1]
        self._schedule = iter(starts.tolist())
        self.due = next(self._schedule, math.inf)
        """The next snapshot is taken once this many rows of the budget are spent."""
        self._total, self._weight = np.zeros(n), 0.0

    def take(self, tally: Tally, rows_spent: float) -> None:
        problem, (objective, constraints) = self._problem, self.pair
        weight = tally.counts[WEIGHT] - self._weight
        point = (tally.total - self._total) / weight if weight > 0 else tally.x
        self._total, self._weight = tally.total.copy(), float(tally.counts[WEIGHT])
        objective.point[:] = constraints.point[:] = point
        objective.values[0], objective.jacobian[0] = problem.objective(point.copy(), None)
        constraints.values[:], constraints.jacobian[:] = problem.constraints(
            point.copy(), None, np.arange(problem.n_constraints)
        )
        objective.taken[0] = constraints.taken[0] = 1
        self.due = next((rows for rows in self._schedule if rows > rows_spent), math.inf)
        for position in (SNAPSHOT_ROWS, DRAWN, EVALUATED):
            tally.counts[position] += self.rows


def snapshot_count(epochs: float) -> int:
    return min(int(epochs / PERIOD) - 1, MOST_SNAPSHOTS) if epochs >= SHORTEST else 0
