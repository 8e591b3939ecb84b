"""The one interface through which every algorithm sees every problem.

The compiled engine compiles the methods of `Sample` and `Oracle` as they stand here, so both engines count alike.
Its records cannot have fields that start with an underscore; a method should use only what the manual lists.
"""

from collections import deque
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from slpmm.base.arrays import Indices, Matrix, Vector, as_floats
from slpmm.base.errors import BudgetSpent, InputError
from slpmm.problems.problem import Problem
from slpmm.problems.sampling import index_batches
from slpmm.problems.streams import Batch, Snapshot, Stream, constraints_of, corrected, correction, objective_of

OBJECTIVE, CONSTRAINTS, SUBSETS, OWN, SECOND, START = range(6)
"""The random streams of a seed. A new one goes at the end, so that the others keep their numbers."""

_REMEMBERED = 16  # an exact sample charges nothing for another evaluation at one of this many latest points


def random_streams(seed: int) -> list[np.random.Generator]:
    """Independent generators for one seed, in the order of the names above."""
    return np.random.default_rng(seed).spawn(START + 1)


class Terms(NamedTuple):
    """What an oracle grants."""

    allowance: Vector
    """The most rows that may be drawn, and evaluated. The suite lowers it during a run, by what snapshots cost."""
    grants_exact: bool

    @classmethod
    def unlimited(cls) -> "Terms":
        """Any number of rows, and exact values."""
        return cls(np.full(2, np.inf), True)


@dataclass(slots=True)
class Constraints:
    """The constraints of one step, at one point.

    Attributes:
        index: The numbers of these constraints among all the problem's. No number repeats.
        values: The value of each on the batch. A constraint is met where its expected value is at most 0.
        jacobian: A matrix with a subgradient of each in its rows.
    """

    index: Indices
    values: Vector
    jacobian: Matrix


class Sample:
    """One step's batches, from `Oracle.draw`. Each method takes a point x, and may be called at any number of points.

    The objective's batch and the constraints' batch are each drawn, and counted, when first used.
    """

    __slots__ = ("constraint_batch", "declined", "has_constraints", "has_objective", "objective_batch", "oracle")

    def __init__(self, oracle: "Oracle") -> None:
        self.oracle = oracle
        self.objective_batch = self.constraint_batch = oracle.not_drawn
        self.has_objective = self.has_constraints = False
        self.declined = 0

    def value_and_gradient(self, x: Vector) -> tuple[float, Vector]:
        """The objective's value on this batch, and a subgradient."""
        oracle = self.oracle
        if not self.has_objective:
            self.objective_batch = oracle._take(oracle.objective_stream, oracle.not_drawn.functions)
            self.has_objective = True
            self._decline(0 if self.has_constraints else oracle.constraint_stream.rows)
        values, jacobian = oracle._evaluate(oracle.objective_stream, self.objective_batch, as_floats(x), True)
        return float(values[0]), jacobian[0]

    def gradient(self, x: Vector) -> Vector:
        """A subgradient of the objective on this batch."""
        return self.value_and_gradient(x)[1]

    def constraints(self, x: Vector) -> Constraints:
        """This step's constraints on their batch: which they are, their values and their subgradients."""
        oracle, batch = self.oracle, self._drawn_constraints()
        values, jacobian = oracle._evaluate(oracle.constraint_stream, batch, as_floats(x), True)
        return Constraints(batch.functions, values, jacobian)

    def constraint_values(self, x: Vector) -> Vector:
        """The values of `constraints`, without the cost of the subgradients."""
        oracle = self.oracle
        return oracle._evaluate(oracle.constraint_stream, self._drawn_constraints(), as_floats(x), False)[0]

    def second(self) -> "Sample":
        """An independent batch on this sample's constraints, from a stream of its own."""
        oracle, other = self.oracle, Sample(self.oracle)
        other.constraint_batch = oracle._take(oracle.second_stream, self._drawn_constraints().functions)
        other.has_constraints = True
        return other

    def _drawn_constraints(self) -> Batch:
        if not self.has_constraints:
            oracle = self.oracle
            self.constraint_batch = oracle._take(oracle.constraint_stream, next(oracle.subsets))
            self.has_constraints = True
            self._decline(0 if self.has_objective else oracle.objective_stream.rows)
        return self.constraint_batch

    def _decline(self, rows: int) -> None:
        """Note how many of this sample's rows the method has left unused so far."""
        self.oracle.rows_declined += rows - self.declined
        self.declined = rows


class _ExactSample(Sample):
    """A sample of the expectations themselves, which charges an epoch for each new point."""

    __slots__ = ("_index", "_points")

    def __init__(self, oracle: "Oracle", index: Indices) -> None:
        super().__init__(oracle)
        self._index = index
        self._points = deque[bytes](maxlen=_REMEMBERED)

    def value_and_gradient(self, x: Vector) -> tuple[float, Vector]:
        return self.oracle._problem.objective(self._charged(x), None)

    def constraints(self, x: Vector) -> Constraints:
        return Constraints(self._index, *self.oracle._problem.constraints(self._charged(x), None, self._index))

    def constraint_values(self, x: Vector) -> Vector:
        return self.oracle._problem.constraint_values(self._charged(x), None, self._index)

    def second(self) -> Sample:
        return self

    def _charged(self, x: Vector) -> Vector:
        oracle, point = self.oracle, as_floats(x)
        if (content := point.tobytes()) in self._points:
            self._points.remove(content)
        else:
            oracle._charge(oracle.epoch_size, oracle.epoch_size)
            oracle.used_exact = True
        self._points.append(content)
        return point


class Oracle:
    """All that a method sees of a problem. It draws samples, and counts the rows that they use.

    A method's `steps` is given one. The objective, the constraints and the choice of constraints each have a random
    stream that depends on the seed alone, so for one seed every method meets the same batches in the same order.

    Args:
        problem: The problem to draw from.
        seed: The seed of all the streams.
        snapshots: The objective's and the constraints' `Snapshot`, which the suite gives for variance reduction.
        terms: The `Terms` that the suite gives where it enforces a budget. By default there is no limit.

    Attributes:
        domain: The `FeasibleSet`.
        n_constraints: How many constraints the problem has.
        constraint_batch: How many of them a sample holds.
        has_exact: Whether `exact` can be used.
        epoch_size: How many rows count as an epoch.
        rng: A NumPy `Generator` for the method's own random choices.

    Example:
        >>> problem = slpmm.QCQP(dimension=2, n_constraints=3)
        >>> oracle = slpmm.Oracle(problem, seed=0)
        >>> sample = oracle.draw()
        >>> g = sample.constraints(problem.start)
        >>> sample.gradient(problem.start).shape, g.index.tolist(), g.jacobian.shape
        ((2,), [0, 1, 2], (3, 2))
        >>> oracle.epochs  # two batches of 10, of an epoch of 1,000
        0.02
    """

    def __init__(
        self,
        problem: Problem,
        seed: int,
        snapshots: tuple[Snapshot, Snapshot] | None = None,
        terms: Terms | None = None,
    ) -> None:
        rngs = random_streams(seed)
        self.allowance, grants_exact = terms or Terms.unlimited()
        self.domain = problem.domain
        self.n_constraints = problem.n_constraints
        self.constraint_batch = problem.constraint_batch
        self.has_exact = problem.has_exact and grants_exact
        self.epoch_size = problem.epoch_size
        self.rng = rngs[OWN]
        self.rows_drawn = self.rows_evaluated = self.rows_declined = 0
        self.used_exact = False
        self._problem = problem
        self.not_drawn = Batch(None, np.zeros(1, np.int64), np.empty(0), np.empty((0, 0)))
        objective_snapshot, constraint_snapshot = snapshots or (Snapshot.blank(0, 0),) * 2
        objective_rows, constraint_rows = problem.batch_sizes
        self.objective_stream = Stream(
            problem.objective_batches(rngs[OBJECTIVE]), objective_of(problem), objective_rows, objective_snapshot
        )
        self.constraint_stream, self.second_stream = (
            Stream(problem.constraint_batches(rng), constraints_of(problem), constraint_rows, constraint_snapshot)
            for rng in (rngs[CONSTRAINTS], rngs[SECOND])
        )
        self.subsets = index_batches(
            rngs[SUBSETS], problem.n_constraints, problem.constraint_batch, problem.sampling, distinct=True
        )

    @property
    def epochs(self) -> float:
        """How many epochs of rows have been drawn so far."""
        return self.rows_drawn / self.epoch_size

    def draw(self) -> Sample:
        """Draw the batches of one step.

        Returns:
            A `Sample`. `gradient(x)` and `value_and_gradient(x)` evaluate the objective on it. `constraints(x)` gives
            the `index`, `values` and `jacobian` of this step's constraints, and `constraint_values(x)` the values
            alone. `second()` is a sample with an independent batch for the same constraints.
        """
        return Sample(self)

    def exact(self, index: Indices | None = None) -> Sample:
        """Return a `Sample` that gives the expectations themselves. It costs an epoch at each new point.

        Args:
            index: The numbers of the constraints that it is to hold. The default is all of them.
        """
        if not self._problem.has_exact:
            raise InputError("This problem has no exact evaluation.")
        if not self.has_exact:
            raise InputError(
                "With independent draws, the leaderboard gives no exact values. Ask oracle.has_exact first, or declare "
                "needs_exact = True to be left out there."
            )
        chosen = np.arange(self.n_constraints) if index is None else np.array(index, np.int64, ndmin=1)
        if chosen.ndim != 1 or np.any((chosen < 0) | (chosen >= self.n_constraints)):
            raise IndexError(f"Constraint indices run from 0 to {self.n_constraints - 1}.")
        return _ExactSample(self, chosen)

    def _charge(self, drawn: int, evaluated: int) -> None:
        """Count rows before they are used, or end the run if its budget does not cover them."""
        if self.rows_drawn + drawn > self.allowance[0] or self.rows_evaluated + evaluated > self.allowance[1]:
            raise BudgetSpent(self.rows_drawn, self.rows_evaluated)
        self.rows_drawn += drawn
        self.rows_evaluated += evaluated

    def _take(self, stream: Stream, index: Indices) -> Batch:
        self._charge(stream.rows, 0)
        drawn = stream.take(index)
        if not stream.snapshot.taken[0]:
            return Batch(drawn, index, self.not_drawn.offset, self.not_drawn.slope)
        point, exact_values, exact_jacobian, _ = stream.snapshot
        self._charge(0, stream.rows)
        values, jacobian = stream.evaluate(drawn, index, point, True)
        offset, slope = correction(as_floats(values), as_floats(jacobian), exact_values, exact_jacobian, index, point)
        return Batch(drawn, index, offset, slope)

    def _evaluate(self, stream: Stream, batch: Batch, x: Vector, differentiate: bool) -> tuple[Vector, Matrix]:
        self._charge(0, stream.rows)
        values, jacobian = stream.evaluate(batch.drawn, batch.functions, x, differentiate)
        if batch.offset.size:
            return corrected(as_floats(values), as_floats(jacobian), batch.offset, batch.slope, x)
        return values, jacobian
