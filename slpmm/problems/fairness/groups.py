"""Labelled rows in groups, stored for the fairness problem."""

import numpy as np
from scipy import sparse

from slpmm.base.arrays import Vector
from slpmm.base.errors import InputError
from slpmm.datasets.labelled import LabelledRows, LabelledSplit
from slpmm.problems.rows.storage import storage_for


class GroupedRows:
    """The rows a, each stored times its label y = ±1, so that every row's loss is the same function.

    A group has a pair of constraints on the mean of (z − z̄)aᵀx, where z is 1 in that group and else 0, and z̄ is the
    group's entry in `shares`. Held-out rows are given the training rows' shares, and may lack a group.
    """

    def __init__(self, given: LabelledRows, shares: Vector | None = None) -> None:
        if given.group is None:
            raise InputError("its rows have no groups.")
        self.labels, self.group = np.where(given.positive, 1.0, -1.0), given.group
        self.shares = np.bincount(self.group) / self.group.size if shares is None else shares
        count = self.shares.size
        self.sizes = np.bincount(self.group, minlength=count)
        self.rows = storage_for(given.features)(sparse.diags_array(self.labels) @ given.features, -1.0)
        # Of two groups, each has the other's covariance with the opposite sign, so one pair serves both.
        constrained = slice(1 if count == 2 else 0, None)
        self.centred = centred = (np.eye(count) - self.shares)[:, constrained]
        """z − z̄, with a row for each group and a column for each pair of constraints."""
        self.variances = (self.shares * (1 - self.shares))[constrained]
        # A stored row times its factors is (z − z̄)a for each pair. They depend on its kind: its label and its group.
        self.factors, self.kinds = np.vstack([-centred, centred]), self.group + count * given.positive
        sums = [self.rows.matrix.T @ factors[self.kinds] for factors in self.factors.T]
        self.covariances = np.array(sums) / self.rows.count
        self.judged = np.array([True]) if count == 2 else self.sizes > 0
        """For each pair, whether it counts on these rows."""


def stored_rows(split: LabelledSplit) -> tuple[GroupedRows, GroupedRows | None]:
    """The training rows and the test rows."""
    rows = GroupedRows(split.train)
    return rows, None if split.test is None else GroupedRows(split.test, rows.shares)
