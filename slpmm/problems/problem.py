"""What every problem family provides. Algorithms never see this; they see the `Oracle` built on it."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from slpmm.base import validation
from slpmm.base.arrays import Indices, Matrix, Vector
from slpmm.base.errors import InputError
from slpmm.problems.functions import Functions
from slpmm.problems.measure import Measure
from slpmm.problems.optimum import Optimum
from slpmm.problems.sampling import SCHEMES, Size, resolve_size
from slpmm.problems.sets.shapes import CompiledSet, FeasibleSet

NOMINAL_EPOCH = 1000
"""Draws in an epoch, for a problem that samples a distribution and has no rows."""


@dataclass(frozen=True)
class ProblemConfig:
    """What a problem was built from."""

    settings: dict[str, Any] = field(default_factory=dict)
    """Every setting, under keys such as `problem.level`."""
    changed: dict[str, Any] = field(default_factory=dict)
    """Those that the user set to other values than the problem's own."""
    presets: dict[str, Any] = field(default_factory=dict)
    """The budget and the methods' settings that the config recommends."""


class Problem(ABC):
    """The base class of all problems: minimise E F(x, ξ) over x in `domain`, subject to E Gᵢ(x, ξ) ≤ 0.

    `CustomProblem` is the easy way to state a problem of your own. A subclass sets `batch_sizes` and writes the five
    abstract methods. A batch is whatever its streams yield, and the batch `None` asks for the exact expectation.

    Args:
        domain: The feasible set.
        start: The point at which every method starts.
        n_constraints: How many constraints there are.
        constraint_batch: How many of them a step sees: a number, a share such as "1%", or "all".
        sampling: "permutation" to go through the rows and the constraints in shuffled order, or "independent".
        names: A name for each variable. The default is x1, x2 and so on.
        equalities: The first so many constraints must be 0. Every step sees them, and `constraint_batch` then counts
            the other constraints.

    Attributes:
        name: What tables and figures call the problem.
        description: How the data was read or made, in a line or two.
        generated: Whether the data is made up. Figures then say so.
        batch_sizes: How many rows a batch holds for the objective, and how many for the constraints. If the second
            is 0, the constraints are exact.
        epoch_size: How many rows or samples count as an epoch.
        validation_size: The size of the fixed sample that stands in for the expectations; None if they are exact.
        objective_scale: A gap to the optimum is divided by this when methods are judged.
        constraint_scale: A violation of the constraints is divided by this.
        measures: How the entries of `assess` are shown. One that is not listed is shown as a number, under its name.
        is_smooth: Whether its functions are differentiable. Only then is the KKT residual of a solution reported.
        is_convex: Whether its functions are convex. If not, a local solver's best value stands in for the optimum.
        held_out: The same problem on rows that no method sees. Only its `evaluate` and `assess` are used.
        shows_test_rows: Whether the verdict's table has the objective and the violation on those rows.

    Example:
        >>> problem = slpmm.QCQP(dimension=2, n_constraints=3)
        >>> isinstance(problem, slpmm.Problem), problem.n_constraints, problem.start.tolist()
        (True, 3, [1.0, 1.0])
    """

    name = "problem"
    description = ""
    generated = False
    warnings: tuple[str, ...] = ()
    batch_sizes: tuple[int, int]
    epoch_size = NOMINAL_EPOCH
    validation_size: int | None = None
    objective_scale = 1.0
    constraint_scale = 1.0
    measures: Mapping[str, Measure] = {}
    is_smooth = True
    is_convex = True
    held_out: "Problem | None" = None
    n_equalities = 0
    shows_test_rows = False

    loaded_from: "ProblemConfig | None" = None
    """The config that built it, if one did. It stays with the object, whatever name the object is given."""

    def __init__(
        self,
        domain: FeasibleSet,
        start: Vector,
        n_constraints: int,
        constraint_batch: Size = "all",
        sampling: str = "permutation",
        names: Sequence[str] | None = None,
        *,
        equalities: int = 0,
    ) -> None:
        self.domain = self._first_domain = domain
        self.start = start
        self.n_constraints = n_constraints
        if m := validation.whole("equalities", equalities, 0):
            self.n_equalities = m
        if m > n_constraints:
            raise InputError(f"equalities is {m}, which is more than the {n_constraints} constraints that there are.")
        self.constraint_batch = min(
            m + resolve_size("constraint_batch", constraint_batch, n_constraints - m), n_constraints
        )
        self.sampling = validation.one_of("sampling", sampling, SCHEMES)
        self.names = [f"x{j + 1}" for j in range(start.size)] if names is None else [str(name) for name in names]
        if len(self.names) != start.size:
            raise InputError(f"There are {len(self.names)} names for {start.size} variables.")

    def __repr__(self) -> str:
        constraints = "1 constraint" if self.n_constraints == 1 else f"{self.n_constraints} constraints"
        return f"<{type(self).__name__} '{self.name}': {constraints}, x in {self.domain!r}>"

    @property
    def has_exact(self) -> bool:
        """Whether the expectations can be computed exactly."""
        return self.validation_size is None

    @abstractmethod
    def objective_batches(self, rng: np.random.Generator) -> Iterator[Any]:
        """Return an endless stream of batches for the objective.

        Args:
            rng: The only source of randomness that the stream may use.
        """

    @abstractmethod
    def constraint_batches(self, rng: np.random.Generator) -> Iterator[Any]:
        """Return an endless stream of batches for the constraints.

        Args:
            rng: The only source of randomness that the stream may use.
        """

    @abstractmethod
    def objective(self, x: Vector, batch: Any) -> tuple[float, Vector]:
        """Return the mean of F over a batch, and a subgradient of that mean.

        Args:
            x: The point.
            batch: A batch from `objective_batches`, or None for the expectation.
        """

    @abstractmethod
    def constraints(self, x: Vector, batch: Any, index: Indices) -> tuple[Vector, Matrix]:
        """Return the mean of each Gᵢ over a batch, and a matrix with a subgradient in each row.

        Args:
            x: The point.
            batch: A batch from `constraint_batches`, or None for the expectation.
            index: The numbers of the constraints that are wanted.
        """

    def constraint_values(self, x: Vector, batch: Any, index: Indices) -> Vector:
        """Return the values of `constraints` alone. Override it where that is quicker.

        Args:
            x: The point.
            batch: A batch from `constraint_batches`, or None for the expectation.
            index: The numbers of the constraints that are wanted.
        """
        return self.constraints(x, batch, index)[0]

    @abstractmethod
    def evaluate(self, points: Matrix) -> tuple[Vector, Vector]:
        """Return the expected objective at each point, and the largest expected constraint. These judge a run.

        An equality counts with its absolute value.

        Args:
            points: A matrix with a point in each row.
        """

    def random_start(self, rng: np.random.Generator) -> Vector:
        """Return a random point of the feasible set, for `start=random` and for the local solver.

        It is uniform in a box, a ball or a simplex. Where a set has no bounds, it lies about 1 away from `start`.

        Args:
            rng: The only source of randomness that may be used.
        """
        n = self.start.size
        x = self.start + rng.standard_normal(n) / np.sqrt(n)
        if isinstance(self.domain, CompiledSet):
            parts = self.domain.describe()
            bounded = np.isfinite(parts.lower) & np.isfinite(parts.upper)
            x[bounded] = rng.uniform(parts.lower[bounded], parts.upper[bounded])
            for block in parts.simplices:
                floors = parts.lower[block]
                x[block] = floors + (1 - floors.sum()) * rng.dirichlet(np.ones(floors.size))
            for block, radius in parts.balls:
                direction = rng.standard_normal(x[block].size)
                x[block] = radius * rng.random() ** (1 / direction.size) * direction / np.linalg.norm(direction)
        return np.array(self.domain.project(x), float)

    def assess(self, x: Vector) -> dict[str, float | bool]:
        """Return further measures of a solution by name, such as its error rates.

        Args:
            x: The solution.
        """
        return {}

    def evaluate_held_out(self, points: Matrix) -> tuple[Vector, Vector]:
        """Return what `evaluate` does, on the held-out rows. The problem must have some.

        Args:
            points: A matrix with a point in each row.
        """
        assert self.held_out is not None
        return self.held_out.evaluate(points)

    def assess_held_out(self, x: Vector) -> dict[str, float | bool]:
        """Return the objective, the constraint and the measures on the held-out rows; nothing if there are none.

        Args:
            x: The solution.
        """
        if self.held_out is None:
            return {}
        objective, constraint = self.evaluate_held_out(x[None])
        return {"objective": float(objective[0]), "constraint": float(constraint[0])} | self.held_out.assess(x)

    def as_judged(self) -> "Problem":
        """The problem without what only training has, such as dropout, so that its batches are unbiased."""
        return self

    def module_maker(self) -> Callable[[Vector], Any] | None:
        """What turns a point into a PyTorch module, if the problem is on a network."""
        return None

    def kernels(self) -> tuple[Functions, Functions] | None:
        """The objective and the constraints for the compiled engine, if the family has them."""
        return None

    def predict(self, x: Vector, rows: Any) -> Any:
        """Apply a solution to new rows.

        Args:
            x: The solution.
            rows: A file or a DataFrame in the form of the problem's data, or an array.

        Returns:
            An array with each row's class (True for a positive row, if there are two), or the portfolio's returns.
        """
        raise InputError(f"The problem {self.name} has no rows to apply a solution to.")

    def recipe(self) -> dict[str, Any]:
        """All that it takes to apply a solution to new rows without this package, as JSON; empty if it has no rows."""
        return {}

    def theorem_constants(self) -> dict[str, float]:
        """`diameter`, `kappa_f` and `nu_g` of the paper's Assumptions 1 to 3, where they are known to hold."""
        return {}

    def solve_exactly(self) -> Optimum:
        """Return the `Optimum`: the optimal value with its evidence, or the reason why there is none."""
        return Optimum("unavailable", "The problem has no exact solver.")

    def _rows_in_a_pass(self) -> tuple[int, int]:
        """How many rows the objective's batches take to cover their data once, and how many the constraints' take."""
        return self.epoch_size, self.epoch_size if self.batch_sizes[1] else 0

    def _changes_to(self, family: type["Problem"]) -> list[str]:
        """The parts of the family's definition that a subclass, or an assignment to this object, has replaced."""
        changes = [
            name
            for name in ("objective", "constraints", "constraint_values", "evaluate")
            if name in vars(self) or getattr(type(self), name) is not getattr(family, name)
        ]
        if self.domain is not self._first_domain:
            changes.append("domain")
        return changes

    def _refusal_to_solve_as(self, family: type["Problem"]) -> Optimum | None:
        """Return why the family's exact solver does not fit this changed problem, or None if it does fit."""
        changes = self._changes_to(family)
        # A subclass with its own `solve_exactly` may call the family's solver on purpose, so it is not refused.
        if not changes or type(self).solve_exactly is not family.solve_exactly:
            return None
        return Optimum(
            "unavailable",
            f"{type(self).__name__} has its own {' and '.join(changes)}, which the built-in exact solver would ignore. "
            "Give it its own solve_exactly.",
        )

    def optimum_inputs(self) -> tuple[Any, ...] | None:
        """All that the optimum depends on besides what the problem holds, or None if it is not to be cached."""
        return None
