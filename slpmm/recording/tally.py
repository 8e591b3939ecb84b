"""The running totals of a run, which either engine updates at every step."""

from typing import NamedTuple

import numpy as np

from slpmm.algorithms.algorithm import Step
from slpmm.base.arrays import Vector, as_floats
from slpmm.kernels.compiler import FLOAT, INT, OUT_VECTOR, VECTOR, kernel
from slpmm.problems.oracle import Oracle

DIVERGED_BEYOND = 1e15

# The positions in `Tally.counts`, which is an array so that compiled code and Python can share it.
STEPS = 0  # the steps taken
WEIGHT = 1  # the sum of their weights in the average
DRAWN, EVALUATED, DECLINED = 2, 3, 4  # the rows drawn, evaluated, and offered but not drawn
SNAPSHOT_ROWS = 5  # the rows that snapshots cost, which are added to the oracle's rows drawn and evaluated
DUE_STEPS, DUE_DRAWN, DUE_EVALUATED = 6, 7, 8  # the recorder is next called once any of these counts is reached
DIVERGED = 9  # 1 if the latest point is not finite, or too large
STOP = 10  # 1 once the recorder has ended the run


class Tally(NamedTuple):
    counts: Vector
    total: Vector
    """The weighted sum of the points to average."""
    x: Vector
    """The latest point."""

    @classmethod
    def starting_at(cls, x: Vector) -> "Tally":
        return cls(np.zeros(STOP + 1), np.zeros(x.size), x.copy())

    def average(self) -> Vector:
        return self.total / self.counts[WEIGHT] if self.counts[WEIGHT] > 0 else self.x.copy()


@kernel(OUT_VECTOR, OUT_VECTOR, OUT_VECTOR, VECTOR, VECTOR, FLOAT, INT, INT, INT, allocates=False)
def count_step(
    counts: Vector,
    total: Vector,
    latest: Vector,
    x: Vector,
    averaged: Vector,
    weight: float,
    drawn: int,
    evaluated: int,
    declined: int,
) -> bool:
    """Add a step to a tally's three arrays, and tell whether the recorder must be called."""
    if averaged.size != total.size or x.size != total.size:
        raise ValueError("A step's point must have one entry for each variable.")
    in_range = 0
    for j in range(total.size):
        total[j] += weight * averaged[j]
        latest[j] = x[j]
        in_range += abs(x[j]) <= DIVERGED_BEYOND
    counts[STEPS] += 1
    counts[WEIGHT] += weight
    counts[DRAWN], counts[EVALUATED] = drawn + counts[SNAPSHOT_ROWS], evaluated + counts[SNAPSHOT_ROWS]
    counts[DECLINED] = declined
    counts[DIVERGED] = in_range < total.size
    rows_are_due = counts[DRAWN] >= counts[DUE_DRAWN] or counts[EVALUATED] >= counts[DUE_EVALUATED]
    return in_range < total.size or counts[STEPS] >= counts[DUE_STEPS] or rows_are_due


def add_step(tally: Tally, step: Step, oracle: Oracle) -> bool:
    """`count_step` for what a method yields in Python."""
    if not isinstance(step, Step):
        raise TypeError(f"steps() must yield Step(x), not {type(step).__name__}.")
    x = as_floats(step.x)
    if x.ndim != 1:
        raise ValueError(f"A step's point must be a vector, not an array of shape {x.shape}.")
    averaged = x if step.averaged is None else as_floats(step.averaged)
    return count_step(*tally, x, averaged, step.weight, oracle.rows_drawn, oracle.rows_evaluated, oracle.rows_declined)
