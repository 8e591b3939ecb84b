"""The one interface through which every algorithm sees every problem.

The compiled engine compiles the methods of `Sample` and `Oracle` as they stand here, so both engines count alike.
Its records cannot have fields that start with an underscore; a method should use only what the manual lists.
"""

from collections import deque
from dataclasses import dataclass
from itertools import chain
from typing import NamedTuple

import numpy as np

from slpmm.base.arrays import Indices, Matrix, Vector, as_floats
from slpmm.base.errors import BudgetSpent, InputError
from slpmm.problems.equalities import constraint_subsets, floors, with_mirrors
from slpmm.problems.problem import Problem
from slpmm.problems.streams import Batch, Snapshot, Stream, constraints_of, corrected, correction, objective_of

OBJECTIVE, CONSTRAINTS, SUBSETS, OWN, SECOND, START = range(6)
"""The random streams of a seed. A new one goes at the end, so that the others keep their numbers."""

_REMEMBERED = 16  # an exact sample charges nothing for another evaluation at one of this many latest points


def random_streams(seed: int) -> list[np.random.Generator]:
    """Independent generators for one seed, in the order of the names above."""
    return np.random.default_rng(seed).spawn(START + 1)


class Terms(NamedTuple):
    """What an oracle grants. The suite lowers the two vectors during a run, by what snapshots cost."""

    allowance: Vector
    """The most rows that may be drawn, and evaluated."""
    budget: Vector
    """The rows that the run is meant to draw, and to evaluate."""
    grants_exact: bool = True
    takes_equalities: bool = False
    """Whether the method sees an equality once. If not, it sees two inequalities."""
    charges_each_part: bool = False
    """Whether the exact objective and the exact constraints each cost their own rows. If not, both cost one epoch."""

    @classmethod
    def unlimited(cls) -> "Terms":
        """Any number of rows, and exact values."""
        return cls(np.full(2, np.inf), np.full(2, np.inf))

    def mirrors(self, problem: Problem) -> int:
        """How many more constraints the method sees than the problem has."""
        return 0 if self.takes_equalities else problem.n_equalities

    def exact_rows(self, problem: Problem) -> int:
        """What the exact objective and constraints at one point cost together."""
        return sum(problem._rows_in_a_pass()) if self.charges_each_part else problem.epoch_size


@dataclass(slots=True)
class Constraints:
    """The constraints of one step, at one point.

    Attributes:
        index: The numbers of these constraints among all the problem's. No number repeats.
        values: The value of each on the batch. A constraint is met where its expected value is at most 0.
        jacobian: A matrix with a subgradient of each in its rows.
        floor: The least value of each one's multiplier: 0, or −∞ for an equality, which must be 0 to be met.
    """

    index: Indices
    values: Vector
    jacobian: Matrix
    floor: Vector = None  # type: ignore[assignment]

    def __post_init__(self) -> None:
        if self.floor is None:
            self.floor = np.zeros(len(self.values))


class Sample:
    """One step's batches, from `Oracle.draw`. Each method takes a point x, and may be called at any number of points.

    The objective's batch and the constraints' batch are each drawn, and counted, when first used.
    """

    __slots__ = (
        "batches", "constraint_batch", "declined", "has_constraints", "has_objective", "objective_batch", "oracle"
    )  # fmt: skip

    def __init__(self, oracle: "Oracle", batches: int = 1) -> None:
        self.oracle, self.batches = oracle, batches
        self.objective_batch = self.constraint_batch = oracle.not_drawn
        self.has_objective = self.has_constraints = False
        self.declined = 0

    def value_and_gradient(self, x: Vector) -> tuple[float, Vector]:
        """The objective's value on this batch, and a subgradient."""
        oracle = self.oracle
        if not self.has_objective:
            self.objective_batch = oracle._take(oracle.objective_stream, oracle.not_drawn.functions, self.batches)
            self.has_objective = True
            self._decline(0 if self.has_constraints else oracle.constraint_stream.rows * self.batches)
        values, jacobian = oracle._evaluate(oracle.objective_stream, self.objective_batch, as_floats(x), True)
        return float(values[0]), jacobian[0]

    def gradient(self, x: Vector) -> Vector:
        """A subgradient of the objective on this batch."""
        return self.value_and_gradient(x)[1]

    def constraints(self, x: Vector) -> Constraints:
        """This step's constraints on their batch: which they are, their values and their subgradients."""
        return self._constraints(as_floats(x), True)

    def constraint_values(self, x: Vector) -> Vector:
        """The values of `constraints`, without the cost of the subgradients."""
        return self._constraints(as_floats(x), False).values

    def second(self) -> "Sample":
        """An independent batch on this sample's constraints, from a stream of its own. Each call draws a new one."""
        oracle, other = self.oracle, Sample(self.oracle, self.batches)
        other.constraint_batch = oracle._take(oracle.second_stream, self._drawn_constraints().functions, self.batches)
        other.has_constraints = True
        return other

    def _constraints(self, x: Vector, differentiate: bool) -> Constraints:
        oracle, batch = self.oracle, self._drawn_constraints()
        values, jacobian = oracle._evaluate(oracle.constraint_stream, batch, x, differentiate)
        index, m = batch.functions, oracle.n_mirrors
        if m:
            p = oracle.n_constraints - m
            index, values, jacobian = with_mirrors(index, as_floats(values), as_floats(jacobian), m, p)
        return Constraints(index, values, jacobian, oracle.floor)

    def _drawn_constraints(self) -> Batch:
        if not self.has_constraints:
            oracle = self.oracle
            self.constraint_batch = oracle._take(oracle.constraint_stream, next(oracle.subsets), self.batches)
            self.has_constraints = True
            self._decline(0 if self.has_objective else oracle.objective_stream.rows * self.batches)
        return self.constraint_batch

    def _decline(self, rows: int) -> None:
        """Note how many of this sample's rows the method has left unused so far."""
        self.oracle.rows_declined += rows - self.declined
        self.declined = rows


class _ExactSample(Sample):
    """A sample of the expectations themselves, which charges for each new point."""

    __slots__ = ("_index", "_points")

    def __init__(self, oracle: "Oracle", index: Indices) -> None:
        super().__init__(oracle)
        self._index = index
        paid = deque[bytes](maxlen=_REMEMBERED)
        self._points = paid, paid.copy() if oracle._terms.charges_each_part else paid

    def value_and_gradient(self, x: Vector) -> tuple[float, Vector]:
        return self.oracle._problem.objective(self._charged(x, OBJECTIVE), None)

    def _constraints(self, x: Vector, differentiate: bool) -> Constraints:
        oracle, index, p = self.oracle, self._index, self.oracle._problem.n_constraints
        stream, floor = oracle.constraint_stream, np.where(index < oracle.n_equalities, -np.inf, 0.0)
        point = self._charged(x, CONSTRAINTS) if stream.rows else x
        if not oracle.n_mirrors:
            return Constraints(index, *stream.evaluate(None, index, point, differentiate), floor)
        own, places = np.unique(index % p, return_inverse=True)
        values, jacobian = stream.evaluate(None, own, point, differentiate)
        signs = np.where(index < p, 1.0, -1.0)
        return Constraints(
            index, signs * values[places], signs[:, None] * jacobian[places] if differentiate else jacobian
        )

    def second(self) -> Sample:
        return self

    def _charged(self, x: Vector, part: int) -> Vector:
        oracle, point, paid = self.oracle, as_floats(x), self._points[part]
        if (content := point.tobytes()) in paid:
            paid.remove(content)
        else:
            rows = oracle._problem._rows_in_a_pass()[part] if oracle._terms.charges_each_part else oracle.epoch_size
            oracle._charge(rows, rows)
            oracle.used_exact = True
        paid.append(content)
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
        n_constraints: How many constraints the method sees. Unless it declares `takes_equalities = True`, it sees each
            equality as two inequalities.
        n_equalities: The first so many constraints are equalities. It is 0 for a method that does not take them.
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
        terms = terms or Terms.unlimited()
        self.allowance, self.budget = terms.allowance, terms.budget
        self.domain = problem.domain
        self.n_mirrors = terms.mirrors(problem)
        self.n_equalities = problem.n_equalities - self.n_mirrors
        self.n_constraints = problem.n_constraints + self.n_mirrors
        self.constraint_batch = problem.constraint_batch + self.n_mirrors
        self.floor = floors(self.constraint_batch, self.n_equalities)
        self.floor.flags.writeable = False
        self.has_exact = problem.has_exact and terms.grants_exact
        self.epoch_size = problem.epoch_size
        self.rng = rngs[OWN]
        self.rows_drawn = self.rows_evaluated = self.rows_declined = 0
        self.used_exact = False
        self._problem, self._terms = problem, terms
        self.not_drawn = Batch(None, np.zeros(1, np.int64), 0, np.empty(0), np.empty((0, 0)))
        objective_snapshot, constraint_snapshot = snapshots or (Snapshot.blank(0, 0),) * 2
        objective_rows, constraint_rows = problem.batch_sizes
        self.objective_stream = Stream(
            problem.objective_batches(rngs[OBJECTIVE]), objective_of(problem), objective_rows, objective_snapshot
        )
        self.constraint_stream, self.second_stream = (
            Stream(problem.constraint_batches(rng), constraints_of(problem), constraint_rows, constraint_snapshot)
            for rng in (rngs[CONSTRAINTS], rngs[SECOND])
        )
        self.subsets = chain.from_iterable(constraint_subsets(problem, rngs[SUBSETS]))

    @property
    def epochs(self) -> float:
        """How many epochs of rows have been drawn so far."""
        return self.rows_drawn / self.epoch_size

    @property
    def remaining(self) -> float:
        """The epochs of budget that are left. It is infinite if the budget is in steps or in seconds."""
        rows = min(self.budget[0] - self.rows_drawn, self.budget[1] - self.rows_evaluated)
        return max(rows, 0.0) / self.epoch_size

    @property
    def sample_cost(self) -> float:
        """The epochs that a usual sample costs, if its objective and its constraints are each evaluated once."""
        return (self.objective_stream.rows + self.constraint_stream.rows) / self.epoch_size

    @property
    def exact_cost(self) -> float:
        """The epochs that the exact objective and constraints cost at a new point. On the leaderboard it may be 2."""
        return self._terms.exact_rows(self._problem) / self.epoch_size

    def draw(self, batches: int = 1) -> Sample:
        """Draw the batches of one step.

        Args:
            batches: The sample is the mean of so many usual ones, on the same constraints, and costs as much as they.

        Returns:
            A `Sample`. `gradient(x)` and `value_and_gradient(x)` evaluate the objective on it. `constraints(x)` gives
            the `index`, `values` and `jacobian` of this step's constraints, and `constraint_values(x)` the values
            alone. `second()` is a sample with an independent batch for the same constraints.
        """
        if not batches >= 1 or batches != int(batches):
            raise ValueError("batches must be a whole number of at least 1.")
        return Sample(self, int(batches))

    def exact(self, index: Indices | None = None) -> Sample:
        """Return a `Sample` that gives the expectations themselves. It costs `exact_cost` at each new point.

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

    def _take(self, stream: Stream, index: Indices, batches: int) -> Batch:
        rows = stream.rows * batches
        self._charge(rows, 0)
        drawn = stream.take(index, batches if rows else 1)
        if not (stream.snapshot.taken[0] and rows):
            return Batch(drawn, index, rows, self.not_drawn.offset, self.not_drawn.slope)
        point, exact_values, exact_jacobian, _ = stream.snapshot
        self._charge(0, rows)
        values, jacobian = stream.evaluate(drawn, index, point, True)
        offset, slope = correction(as_floats(values), as_floats(jacobian), exact_values, exact_jacobian, index, point)
        return Batch(drawn, index, rows, offset, slope)

    def _evaluate(self, stream: Stream, batch: Batch, x: Vector, differentiate: bool) -> tuple[Vector, Matrix]:
        self._charge(0, batch.rows)
        values, jacobian = stream.evaluate(batch.drawn, batch.functions, x, differentiate)
        if batch.offset.size:
            return corrected(as_floats(values), as_floats(jacobian), batch.offset, batch.slope, x)
        return values, jacobian
