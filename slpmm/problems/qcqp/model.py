"""The stochastic quadratically constrained quadratic program (the paper's Section 5.3)."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import count

import numpy as np

from slpmm.base import validation
from slpmm.base.arrays import Indices, Matrix, Vector
from slpmm.base.errors import InputError
from slpmm.problems.functions import Data, Functions
from slpmm.problems.optimum import Optimum, active_multipliers
from slpmm.problems.problem import Problem
from slpmm.problems.qcqp import kernels as quadratic
from slpmm.problems.sampling import Size
from slpmm.problems.sets.shapes import Ball

_OBJECTIVE = np.zeros(1, np.int64)


@dataclass(slots=True)
class _Batch:
    """A key that fixes the noise, which is made when the batch is first evaluated, for the functions asked for."""

    key: Indices
    noise: Matrix | None = None


class QCQP(Problem):
    """A generated quadratic program with quadratic constraints and noisy coefficients, whose optimum is known.

    Function 0 is the objective and 1…p are the constraints. Function i has the mean ‖x‖²/2 + lᵢᵀx + cᵢ. The defaults
    give the paper's instance, in which every lᵢ is 0 and no constraint binds.

    Args:
        dimension: The number of variables.
        n_constraints: The number p of constraints.
        radius: The largest norm that x may have.
        spread: The size of the noise in the quadratic terms, whose entries are made of uniforms on ±`spread`.
        multipliers: The optimal multipliers of the first constraints. If one is positive, the lᵢ are shifted so that
            a point at half the radius is optimal with exactly these multipliers, and those constraints bind.
        instance_seed: The seed from which the coefficients are made.
        batch: How many draws a batch averages, or "all" for the expectation. An epoch is 1,000 draws.
        constraint_batch: How many of the constraints a step sees: a number, a share such as "10%", or "all".
        sampling: How a step's constraints are chosen: "independent" afresh, or "permutation" in shuffled order.
        graded: Whether constraint i has i times the slack and the noise of the first, as in the paper. With thousands
            of constraints, False keeps them all on one scale.

    Example:
        >>> slpmm.QCQP(dimension=10, multipliers=[1, 0.5]).solve_exactly().multipliers
        {0: 1.0, 1: 0.5}
    """

    name = "qcqp"

    generated = True

    def __init__(
        self,
        *,
        dimension: int = 100,
        n_constraints: int = 5,
        radius: float = 2.0,
        spread: float = 0.1,
        multipliers: Sequence[float] = (),
        instance_seed: int = 0,
        batch: Size = 10,
        constraint_batch: Size = "all",
        sampling: str = "independent",
        graded: bool = True,
    ) -> None:
        n, p = validation.whole("dimension", dimension), validation.whole("n_constraints", n_constraints)
        if n * n * (p + 1) > 10**8:
            raise InputError(f"A sample of {p + 1} matrices of {n} x {n} is above the limit of 10^8 entries.")
        self.radius, self.spread = validation.positive("radius", radius), validation.non_negative("spread", spread)
        super().__init__(Ball(n, radius), np.full(n, math.sqrt(radius / n)), p, constraint_batch, sampling)
        self._size = None if batch == "all" else validation.whole("batch", batch)
        self.batch_sizes = (self._size or self.epoch_size // 2,) * 2

        rng = np.random.default_rng(validation.whole("instance_seed", instance_seed, 0))
        self.anchor = rng.uniform(-1, 1, n) * radius / math.sqrt(n)
        """The paper's x̂."""
        self._slacks = np.arange(p + 1).clip(max=p if validation.boolean("graded", graded) else 1)
        self.constants = np.array([1.0] + [-1.0] * p) * (self.anchor @ self.anchor) / 2 - self._slacks
        self.linear = np.zeros((p + 1, n))
        self._solution, self._multipliers = np.zeros(n), _padded(multipliers, p)
        if self._multipliers.any():
            self._shift_linear_terms(rng)
        values, _ = self.evaluate(np.array([self.start, self._solution]))
        self.objective_scale = abs(float(values[0] - values[1]))
        self.description = f"Generated: {n} variables, {p} constraints, {np.count_nonzero(self._multipliers)} active."

    def _shift_linear_terms(self, rng: np.random.Generator) -> None:
        """Make the solution meet the KKT conditions. The constants stay, so the origin is still strictly feasible."""
        direction = rng.standard_normal(self.start.size)
        direction /= np.linalg.norm(direction)
        length = self.radius / 2
        self._solution = length * direction
        across = rng.standard_normal(self.linear[1:].shape) * self.radius / math.sqrt(self.start.size)
        across -= np.outer(across @ direction, direction)
        wanted = np.where(self._multipliers > 0, 0.0, -1.0)
        self.linear[1:] = across + np.outer((wanted - self.constants[1:] - length**2 / 2) / length, direction)
        self.linear[0] = -self._solution - self._multipliers @ (self._solution + self.linear[1:])

    def objective_batches(self, rng: np.random.Generator) -> Iterator[_Batch]:
        return (_Batch(key) for block in _keys(rng) for key in block)

    constraint_batches = objective_batches

    def _data(self, first: int) -> Data:
        sizes = self._size or 0, first, int(self._slacks[-1])
        return quadratic.packed(self.linear, self.constants, self.anchor, self.spread, *sizes)

    def _functions(self, first: int, x: Vector, batch: _Batch | None, index: Indices) -> tuple[Vector, Matrix]:
        data = self._data(first)
        if batch is None:
            return quadratic.evaluate(data, index, np.empty((0, 0)), index, x, True)
        if batch.noise is None:
            batch.noise = quadratic.prepare(data, batch.key, index)
        return quadratic.evaluate(data, batch.key, batch.noise, index, x, True)

    def objective(self, x: Vector, batch: _Batch | None) -> tuple[float, Vector]:
        values, gradients = self._functions(0, x, batch, _OBJECTIVE)
        return values[0], gradients[0]

    def constraints(self, x: Vector, batch: _Batch | None, index: Indices) -> tuple[Vector, Matrix]:
        return self._functions(1, x, batch, index)

    def kernels(self) -> tuple[Functions, Functions]:
        objective, constraints = (
            Functions(quadratic.evaluate, self._data(first), _keys, quadratic.prepare) for first in (0, 1)
        )
        return objective, constraints

    def evaluate(self, points: Matrix) -> tuple[Vector, Vector]:
        values = (points**2).sum(axis=1, keepdims=True) / 2 + points @ self.linear.T + self.constants
        return values[:, 0], values[:, 1:].max(axis=1)

    def theorem_constants(self) -> dict[str, float]:
        n, radius = self.start.size, self.radius
        bend = self.spread * n  # bounds ‖Δ‖ for every draw, as √n bounds ‖b‖
        if bend > 1:  # a sampled function need not be convex
            return {}
        lengths, anchor = np.linalg.norm(self.linear, axis=1), float(np.linalg.norm(self.anchor))
        mean_high = radius**2 / 2 + lengths * radius + self.constants
        nearest = np.minimum(lengths, radius)
        mean_low = nearest**2 / 2 - lengths * nearest + self.constants
        noise = bend * (radius**2 + anchor**2) / 2 + math.sqrt(n) * (radius + anchor) + self._slacks
        return {
            "diameter": 2 * radius,
            "kappa_f": float((1 + bend) * radius + lengths[0] + math.sqrt(n)),
            "nu_g": float(np.linalg.norm((np.maximum(mean_high, -mean_low) + noise)[1:])),
        }

    def solve_exactly(self) -> Optimum:
        if refusal := self._refusal_to_solve_as(QCQP):
            return refusal
        x, multipliers = self._solution, self._multipliers
        values, gradients = self._functions(0, x, None, np.arange(self.n_constraints + 1))
        weights = np.concatenate(([1.0], multipliers))
        # The Lagrangian is a quadratic with Hessian (Σ weights)·I, so its minimum over ℝⁿ is a lower bound.
        slope = weights @ self.linear
        bound = float(weights @ self.constants - slope @ slope / (2 * weights.sum()))
        if max(abs(values[0] - bound), values[1:].max()) > 1e-9 * (1 + weights @ np.abs(self.constants)):
            return Optimum("unavailable", "The coefficients have changed since the optimum was built into them.")
        return Optimum(
            "optimal",
            "In closed form, and checked against the KKT conditions and the Lagrangian dual.",
            value=float(values[0]),
            lower_bound=bound,
            gap=float(values[0] - bound),
            residual=float(np.abs(weights @ gradients).max()),
            violation=max(float(values[1:].max()), 0.0),
            multipliers=active_multipliers(multipliers),
            x=x,
        )


def _keys(rng: np.random.Generator) -> Iterator[Indices]:
    return (rng.bit_generator.random_raw((256, 1)).view(np.int64) for _ in count())


def _padded(multipliers: Sequence[float], p: int) -> Vector:
    if not isinstance(multipliers, list | tuple | np.ndarray) or len(multipliers) > p:
        raise InputError(f"multipliers must be a list of at most {p} numbers, not {multipliers!r}.")
    given = [validation.non_negative("each of multipliers", value) for value in multipliers]
    return np.array(given + [0.0] * (p - len(given)))
