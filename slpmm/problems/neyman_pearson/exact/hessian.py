"""Newton systems (Bᵀ diag(w) B + diag(ridge)) d = r, solved by preconditioned conjugate gradients."""

import numpy as np
from scipy.linalg.blas import dtrsv
from scipy.linalg.lapack import dpotrf

from slpmm.base.arrays import Matrix, Vector
from slpmm.problems.neyman_pearson.exact.design import DENSE_SPEED, Design

WIDEST_FACTOR = 8000
"""Columns up to which a dense Cholesky factor is formed: 512 MB."""
MAX_ITERATIONS = 250


class Hessian:
    """Preconditions with the diagonal or the last Cholesky factor, until a new factor is the cheaper way."""

    def __init__(self, design: Design) -> None:
        self.design = design
        self._factor: Matrix | None = None
        n = design.width
        factor_cost = (design.height * n**2 / 2 + n**3 / 3) / DENSE_SPEED + 2 * design.height * n
        self._patience = int(factor_cost / (2 * design.product_cost + n**2) / 2)

    def update(self, weights: Vector, ridge: float | Vector) -> None:
        self._weights, self._ridge = weights, ridge
        self._diagonal = self.design.diagonal(weights) + ridge
        self._fresh = False

    def solve(self, right: Vector, tolerance: float) -> Vector:
        """An approximate solution, which is a descent direction however early the iteration stops."""
        if self.design.width <= WIDEST_FACTOR and not self._fresh:
            solution, converged = self._iterate(right, tolerance, self._patience)
            if converged:
                return solution
            self._factorise()
        return self._iterate(right, tolerance, 20 if self._fresh else MAX_ITERATIONS)[0]

    def _iterate(self, residual: Vector, tolerance: float, limit: int) -> tuple[Vector, bool]:
        solution, direction = np.zeros_like(residual), self._precondition(residual)
        size = residual @ direction
        target = tolerance**2 * size
        for _ in range(limit):
            margins = self.design.margins(direction)
            curvature = margins**2 @ self._weights + direction @ (self._ridge * direction)
            if not curvature > 0:
                break
            image = self.design.combine(self._weights * margins) + self._ridge * direction
            solution = solution + size / curvature * direction
            residual = residual - size / curvature * image
            preconditioned = self._precondition(residual)
            previous, size = size, residual @ preconditioned
            if size <= target:
                break
            direction = preconditioned + size / previous * direction
        return solution, bool(size <= target)

    def _precondition(self, residual: Vector) -> Vector:
        if self._factor is None:
            return residual / self._diagonal
        # The factor is of the matrix with a unit diagonal. Scaling by today's diagonal keeps an old one useful.
        self.design.spend(self._factor.size)
        scale = self._diagonal**-0.5
        return scale * dtrsv(self._factor, dtrsv(self._factor, scale * residual, trans=1))

    def _factorise(self) -> None:
        self._factor, self._fresh = None, True
        n = self.design.width
        self.design.spend(n**3 / 3 / DENSE_SPEED)
        matrix = self.design.gram(self._weights)
        scale = self._diagonal**-0.5
        matrix *= scale
        matrix *= scale[:, None]
        # Dependent columns leave the matrix singular to rounding, so its diagonal is raised until it factorises.
        for shift in (1e-14, 1e-12, 1e-9):
            np.fill_diagonal(matrix, 1 + shift)
            factor, failed = dpotrf(matrix)
            if not failed:
                self._factor = factor
                return
