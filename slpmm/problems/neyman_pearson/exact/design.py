"""The data of a logistic problem in a form that does not depend on the columns' units, and a count of the work."""

from typing import Any

import numpy as np
from scipy import sparse
from scipy.linalg.blas import dsyrk

from slpmm.base.arrays import Matrix, Vector

BLOCK = 1024
"""Rows made dense at a time."""
DENSE_SPEED = 50
"""Multiply-adds of a matrix product that take as long as one stored entry of a matrix-vector product."""


class OutOfWork(Exception):
    """The solver has used up its `Design.budget`."""


class Design:
    """Rows b = −a for positives and b = a for negatives, so that every loss is log(1 + exp(b·x)).

    Zero columns are left out and the others have a root mean square of 1. Work is counted in entries read rather than
    in seconds, so that the result does not depend on the machine's load.
    """

    def __init__(self, positives: Any, negatives: Any) -> None:
        n_positive, n_negative = positives.shape[0], negatives.shape[0]
        if sparse.issparse(positives):
            rows = sparse.vstack([-positives, negatives], format="csr", dtype=np.float64)
            rows.sum_duplicates()
            largest = abs(rows).max(axis=0).toarray().ravel()
        else:
            rows = np.vstack([-positives, negatives], dtype=np.float64)
            largest = np.abs(rows).max(axis=0)
        self.finite = bool(np.isfinite(largest).all())
        self._used = (largest > 0) & np.isfinite(largest)
        self.rows = rows[:, self._used] if sparse.issparse(rows) else rows.compress(self._used, axis=1)
        self.height, self.width = self.rows.shape
        self.units = np.ones(self.width)
        # In two steps, so that the squares neither overflow nor underflow.
        self._divide(largest[self._used])
        self._divide(np.sqrt((self.rows**2).mean(axis=0)))
        self._squares = self.rows**2
        self.positive = np.arange(self.height) < n_positive
        self.shares = np.where(self.positive, 1 / n_positive, 1 / n_negative)
        self.product_cost = self.rows.size + 4 * (self.height + self.width) + 10_000
        self.budget = np.inf

    def original(self, x: Vector) -> Vector:
        """The point `x` in the columns and units of the caller."""
        full = np.zeros(len(self._used))
        full[self._used] = x / self.units
        return full

    def spend(self, work: float) -> None:
        self.budget -= work
        if self.budget < 0:
            raise OutOfWork

    def margins(self, x: Vector) -> Vector:
        self.spend(self.product_cost)
        return self.rows @ x

    def combine(self, weights: Vector) -> Vector:
        self.spend(self.product_cost)
        return weights @ self.rows

    def diagonal(self, weights: Vector) -> Vector:
        """The diagonal of Bᵀ diag(weights) B."""
        self.spend(self.product_cost)
        return weights @ self._squares

    def gram(self, weights: Vector) -> Matrix:
        """The upper triangle of Bᵀ diag(weights) B."""
        chosen = np.flatnonzero(weights)
        self.spend(len(chosen) * self.width**2 / 2 / DENSE_SPEED)
        total = np.zeros((self.width, self.width), order="F")
        for start in range(0, len(chosen), BLOCK):
            some = chosen[start : start + BLOCK]
            block = self.rows[some].toarray() if sparse.issparse(self.rows) else self.rows[some]
            block *= np.sqrt(weights[some])[:, None]
            total = dsyrk(1.0, block.T, beta=1.0, c=total, overwrite_c=True)
        return total

    def _divide(self, divisors: Vector) -> None:
        self.units *= divisors
        if sparse.issparse(self.rows):
            self.rows.data /= divisors[self.rows.indices]
        else:
            self.rows /= divisors
