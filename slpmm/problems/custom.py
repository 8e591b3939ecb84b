"""A problem made of a user's own NumPy functions."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import partial
from importlib.util import find_spec
from itertools import chain, count
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from slpmm.base import validation
from slpmm.base.arrays import Indices, Matrix, Vector
from slpmm.base.errors import NEEDS_TORCH, InputError
from slpmm.datasets.held_out import leak_warnings
from slpmm.problems.equalities import excesses, require_independent
from slpmm.problems.functions import Functions, pack
from slpmm.problems.measure import checked_metrics
from slpmm.problems.optimum import Optimum
from slpmm.problems.problem import NOMINAL_EPOCH, Problem
from slpmm.problems.rows.given_table import gather, split_table
from slpmm.problems.sampling import SCHEMES, Size, index_blocks, no_rows, resolve_size
from slpmm.problems.sets.shapes import FeasibleSet

Pair = tuple[ArrayLike, ArrayLike]
RowFunction = Callable[[Vector, Matrix], Pair]

# No run's stream has this key, so the validation sample is independent of every batch.
_VALIDATION_STREAM = np.random.SeedSequence(0, spawn_key=(2**31,))
# The exact solver may evaluate the functions this often, which costs about as much as recording a few runs.
_EVALUATIONS = 2000


class CustomProblem(Problem):
    """A problem of your own, from three NumPy functions and a feasible set.

    It is to minimise the expected objective over x in `domain`, while the expected value of every constraint is at
    most 0. Below, n is the number of variables and p the number of constraints. Give the problem to `solve`, `compare`
    or `tune`. `check_problem` tests your subgradients against finite differences. If your samples are the rows of a
    table, use `CustomProblem.from_rows`, and for a PyTorch module `CustomProblem.from_torch`.

    Args:
        draw: `draw(rng, size)` returns a batch of `size` samples, in any form that your other functions accept. It
            must take all its randomness from `rng`, a NumPy `Generator`, so that a seed repeats its run.
        objective: `objective(x, batch)` returns a pair: the mean value over the batch, and a subgradient of that
            mean, of shape (n,).
        constraints: `constraints(x, batch)` returns a pair: the p mean values over the batch, and their subgradients,
            of shape (p, n). For one constraint, a number and a vector will do. Write g(x) ≤ b as g(x) − b.
        domain: The feasible set: `Reals`, `Box`, `Ball`, `CappedSimplex`, a `Product` of those, or a `FeasibleSet`
            of your own. It also tells the number of variables.
        start: The point at which every method starts. The default is the point of the set nearest the origin.
        batch: How many samples a step draws for the objective. It draws as many again for the constraints.
        constraint_batch: How many of the constraints a step sees: a number, a share such as "10%", or "all".
        exact_objective: `exact_objective(x)` returns the same pair as `objective`, for the expectation itself. With
            the exact functions, reported values are exact and the problem is solved to find its optimum. That
            optimum is certified if the set is bounded and the functions are convex and smooth.
        exact_constraints: The same for `constraints`. Give both exact functions, or neither.
        validation_size: Without exact functions, reported values are estimates from one fixed sample of this size.
        optimum: The optimal value, if you know it. It is used as given, and not checked.
        objective_scale: A typical size of the objective. A gap to the optimum is divided by it when methods are judged.
        constraint_scale: A typical size of the constraints. A violation is divided by it.
        epoch_size: How many samples count as an epoch.
        names: A name for each variable. The default is x1, x2 and so on.
        name: What tables and figures call the problem.
        metrics: `metrics(x)` returns a dict of further numbers or truth values to report of a solution. Its keys
            must differ from the tables' own columns, such as "objective" and "seed".
        smooth: Whether the expectations are differentiable. Give False if they have kinks, and no KKT residual is
            reported: at a kink it need not be small at the optimum.
        convex: Whether the expectations are convex. Give False if they may not be. Nothing is then certified: the best
            of several starts of a local solver stands in for the optimum, or without exact functions the best run.
        equalities: The first so many constraints must be 0. Every step sees them all, and `constraint_batch` counts
            the others. A convex problem has only linear equalities.
        sampled_constraints: Give False if the constraints are exact. They then cost no rows, and `exact_constraints`
            is called for them. It may be left out: `constraints` then gets None as its batch.

    Example:
        Stock as little as possible, while the expected shortage is at most 0.2. The answer is −log(0.2) = 1.61.

        >>> import numpy as np
        >>> def draw(rng, size):
        ...     return rng.exponential(1.0, size)
        >>> def stock(x, demand):
        ...     return x[0], [1.0]
        >>> def shortage(x, demand):
        ...     return np.maximum(demand - x, 0).mean() - 0.2, [-(demand > x).mean()]
        >>> problem = slpmm.CustomProblem(draw, stock, shortage, slpmm.Box([0], [5]), batch=100)
        >>> slpmm.solve(problem, "slpmm_adaptive", iterations=1000, record=1, engine="python").x_avg.round(1)
        array([1.6])
    """

    def __init__(
        self,
        draw: Callable[[np.random.Generator, int], Any],
        objective: Callable[[Vector, Any], Pair],
        constraints: Callable[[Vector, Any], Pair],
        domain: FeasibleSet,
        *,
        start: ArrayLike | None = None,
        batch: int = 10,
        constraint_batch: Size = "all",
        exact_objective: Callable[[Vector], Pair] | None = None,
        exact_constraints: Callable[[Vector], Pair] | None = None,
        validation_size: int = 10_000,
        optimum: float | None = None,
        objective_scale: float = 1.0,
        constraint_scale: float = 1.0,
        epoch_size: int = NOMINAL_EPOCH,
        names: Sequence[str] | None = None,
        name: str = "custom",
        metrics: Callable[[Vector], Mapping[str, float | bool]] | None = None,
        smooth: bool = True,
        convex: bool = True,
        equalities: int = 0,
        sampled_constraints: bool = True,
    ) -> None:
        if not isinstance(domain, FeasibleSet):
            raise InputError(f"domain must be a feasible set such as Reals(n) or Box(lower, upper), not {domain!r}.")
        if not validation.boolean("sampled_constraints", sampled_constraints):
            exact_constraints = exact_constraints or partial(_without_batch, constraints)
        elif (exact_objective is None) != (exact_constraints is None):
            raise InputError("Give both exact_objective and exact_constraints, or neither.")
        n = domain.dimension
        first = np.array(domain.project(np.zeros(n)) if start is None else start, np.float64)
        if first.shape != (n,) or not np.isfinite(first).all():
            raise InputError(f"start must hold {n} finite numbers, one for each variable of the feasible set.")
        self._draw, self._objective, self._constraints = draw, objective, constraints
        self._exact_objective, self._exact_constraints = exact_objective, exact_constraints
        self._optimum = None if optimum is None else float(optimum)
        self.name, self._metrics = name, metrics
        self.is_smooth = validation.boolean("smooth", smooth)
        self.is_convex = validation.boolean("convex", convex)
        self.batch_sizes = (size := validation.whole("batch", batch), size if sampled_constraints else 0)
        self.epoch_size = validation.whole("epoch_size", epoch_size)
        self.objective_scale = validation.positive("objective_scale", objective_scale)
        self.constraint_scale = validation.positive("constraint_scale", constraint_scale)
        self._validation = None
        if exact_objective is None:
            size = self.validation_size = validation.whole("validation_size", validation_size)
            self._validation = draw(np.random.default_rng(_VALIDATION_STREAM), size)
            self.description = f"Values are estimates from a fixed validation sample of {size:,}."

        # Each function is called once now, so that a wrong shape is reported here and not by every run.
        samples = draw(np.random.default_rng(0), self.batch_sizes[0])
        values, _ = _unpack("constraints", self._constraints_on(first.copy(), (samples,)))
        super().__init__(domain, first, values.size, constraint_batch, "independent", names, equalities=equalities)
        for sampled_or_exact in ((samples,), None):
            self.objective(first.copy(), sampled_or_exact)
            self.constraints(first.copy(), sampled_or_exact, np.arange(values.size))
        self.assess(first)
        if equalities:
            self._refuse_dependent_equalities()

    def _refuse_dependent_equalities(self) -> None:
        """Only those that are linear at three points are judged. Others may be dependent at one point, and not next."""
        rng, index = np.random.default_rng(0), np.arange(self.n_equalities)
        try:
            found = [self.constraints(x, None, index) for x in (self.random_start(rng), self.random_start(rng))]
        except Exception:  # a function need not be defined at these points
            return
        values, jacobian = self.constraints(self.start.copy(), None, index)
        is_linear = np.all([(other == jacobian).all(axis=1) for _, other in found], axis=0)
        is_linear &= jacobian.any(axis=1)  # a function may be flat in these places alone
        require_independent(jacobian, jacobian @ self.start - values, np.flatnonzero(is_linear))

    @staticmethod
    def from_rows(
        rows: Any,
        objective: Callable[[Vector, Matrix], Pair],
        constraints: Callable[[Vector, Matrix], Pair],
        domain: FeasibleSet,
        batch: Size = 10,
        test: Any = None,
        *,
        sampling: str = "permutation",
        start: ArrayLike | None = None,
        constraint_batch: Size = "all",
        optimum: float | None = None,
        objective_scale: float = 1.0,
        constraint_scale: float = 1.0,
        names: Sequence[str] | None = None,
        name: str = "custom",
        metrics: Callable[[Vector], Mapping[str, float | bool]] | None = None,
        smooth: bool = True,
        convex: bool = True,
        equalities: int = 0,
        sampled_constraints: bool = True,
    ) -> "CustomProblem":
        """Make a problem whose samples are the rows of a table.

        An epoch is as many rows as the table has. Your functions on the whole table give the exact values, so the
        optimum is found, and variance reduction can be used. The optimum is certified if the set is bounded and the
        functions are convex and smooth. Runs are compiled if numba can compile both functions.

        Args:
            rows: A matrix or a DataFrame of finite numbers, with a row for each sample. It is copied.
            objective: `objective(x, rows)` returns a pair: the mean value over these rows, and a subgradient of that
                mean, of shape (n,). It gets a read-only matrix of floats, with the table's columns in their order.
            constraints: `constraints(x, rows)` returns a pair: the p mean values over these rows, and their
                subgradients, of shape (p, n). For one constraint, a number and a vector will do.
            domain: The feasible set. It also tells the number of variables, n.
            batch: How many rows a step draws for the objective, and again for the constraints: a number, a share such
                as "1%", or "all".
            test: The share of the rows to hold out, which are the same at every call, or a table of other rows to
                test on. Between two DataFrames, columns are matched by name.
            sampling: "permutation" to go through the rows in shuffled order, or "independent" to draw with replacement.
            start: The point at which every method starts. The default is the point of the set nearest the origin.
            constraint_batch: How many of the constraints a step sees: a number, a share such as "10%", or "all".
            optimum: The optimal value, if you know it. It is used as given, and not checked.
            objective_scale: A typical size of the objective. A gap is divided by it when methods are judged.
            constraint_scale: A typical size of the constraints. A violation is divided by it.
            names: A name for each variable. The default is x1, x2 and so on.
            name: What tables and figures call the problem.
            metrics: `metrics(x)` returns a dict of further numbers or truth values to report of a solution.
            smooth: Whether the functions are differentiable. Give False if they have kinks, and no KKT residual is
                reported.
            convex: Whether the functions are convex. Give False if they may not be. Nothing is then certified, and the
                best of several starts of a local solver stands in for the optimum.
            equalities: The first so many constraints must be 0. Every step sees them all, and `constraint_batch` counts
                the others. A convex problem has only linear equalities.
            sampled_constraints: Give False if the constraints are exact. They then cost no rows, and their
                function gets the whole table.

        Returns:
            The problem, for `solve`, `compare` or `tune`.

        Example:
            Fit a slope by least squares, while the mean prediction is at most 3. Without that limit the slope is 2.

            >>> def squares(x, rows):
            ...     residuals = rows[:, 0] * x[0] - rows[:, 1]
            ...     return (residuals**2).mean(), [2 * (residuals * rows[:, 0]).mean()]
            >>> def mean_prediction(x, rows):
            ...     return rows[:, 0].mean() * x[0] - 3, [rows[:, 0].mean()]
            >>> table = [[1, 2], [2, 4], [3, 6]]
            >>> problem = slpmm.CustomProblem.from_rows(table, squares, mean_prediction, slpmm.Box([0], [5]), batch=1)
            >>> problem.solve_exactly().x.round(3)
            array([1.5])
        """
        training_rows, test_rows = split_table(rows, test)
        return CustomOnRows(
            training_rows,
            test_rows,
            objective,
            constraints,
            domain,
            batch=batch,
            sampling=sampling,
            start=start,
            constraint_batch=constraint_batch,
            optimum=optimum,
            objective_scale=objective_scale,
            constraint_scale=constraint_scale,
            names=names,
            name=name,
            metrics=metrics,
            smooth=smooth,
            convex=convex,
            equalities=equalities,
            sampled_constraints=sampled_constraints,
        )

    @staticmethod
    def from_torch(
        make_model: Callable[[], Any],
        loss: Callable[..., Any],
        constraints: Callable[..., Any],
        rows: Any,
        batch: Size = 128,
        test: Any = None,
        *,
        equalities: int = 0,
        sampled_constraints: bool = True,
        sampling: str = "permutation",
        constraint_batch: Size = "all",
        objective_scale: float = 1.0,
        constraint_scale: float = 1.0,
        metrics: Callable[..., Mapping[str, Any]] | None = None,
        local_solver: bool = False,
        name: str = "network",
    ) -> Problem:
        """Make the problem of training a PyTorch module under constraints. It needs the extra `torch`.

        The variables are the module's trainable parameters. Each seed has initial weights of its own, which all methods
        share. Dropout is seeded by the batch, and is off when a point is judged. Errors are measured from the best
        feasible run. `Solution.model()` gives the trained module.

        Args:
            make_model: A function without arguments that returns a new module, on the CPU. A module that keeps running
                statistics, as a batch norm does by default, is refused.
            loss: `loss(model, *batch)` returns the batch's mean loss, as a tensor with one value.
            constraints: `constraints(model, *batch)` returns a vector of means, each of which must be at most 0.
            rows: A tuple of tensors with a row for each sample, such as (features, labels). They are copied.
            batch: How many rows a step draws for the loss, and again for the constraints: a number, a share such as
                "1%", or "all".
            test: The share of the rows to hold out, or a tuple of other tensors to test on.
            equalities: The first so many constraints must be 0.
            sampled_constraints: Give False if the constraints are exact, as those on the weights alone are. They then
                cost no rows, and their function gets all the rows.
            sampling: "permutation" to go through the rows in shuffled order, or "independent" to draw with replacement.
            constraint_batch: How many of the inequalities a step sees. Each costs a backward pass.
            objective_scale: A typical size of the loss. A gap is divided by it when methods are judged.
            constraint_scale: A typical size of the constraints, such as their level. A violation is divided by it.
            metrics: `metrics(model, *rows)` returns a dict of further numbers to report, on training and on test rows.
            local_solver: Whether a local solver gives the reference. It is slow, and tends to find an overfitted point.
            name: What tables and figures call the problem.

        Returns:
            The problem, for `solve`, `compare` or `tune`.
        """
        if not find_spec("torch"):
            raise InputError(NEEDS_TORCH)
        from slpmm.problems.networks.problem import OnNetwork

        return OnNetwork(
            make_model,
            loss,
            constraints,
            rows,
            batch,
            test,
            equalities=equalities,
            sampled_constraints=sampled_constraints,
            sampling=sampling,
            constraint_batch=constraint_batch,
            objective_scale=objective_scale,
            constraint_scale=constraint_scale,
            metrics=metrics,
            local_solver=local_solver,
            name=name,
        )

    def objective_batches(self, rng: np.random.Generator) -> Iterator[Any]:
        # Each batch is wrapped in a tuple, because `draw` may return None, which would ask for the expectation.
        return ((self._draw(rng, self.batch_sizes[0]),) for _ in count())

    constraint_batches = objective_batches

    def _constraints_on(self, x: Vector, batch: Any) -> Pair:
        return self._call(self._constraints, self._exact_constraints, x, batch if self.batch_sizes[1] else None)

    def _call(self, sampled: Callable[..., Pair], exact: Callable[..., Pair] | None, x: Vector, batch: Any) -> Pair:
        if batch is not None:
            return sampled(x, batch[0])
        return sampled(x, self._validation) if exact is None else exact(x)

    def objective(self, x: Vector, batch: Any) -> tuple[float, Vector]:
        value, gradient = _unpack("objective", self._call(self._objective, self._exact_objective, x, batch))
        if value.size != 1 or gradient.shape != x.shape:
            raise InputError(
                f"objective must return one value and a subgradient of shape {x.shape}, "
                f"not shapes {value.shape} and {gradient.shape}. Take the mean over the batch."
            )
        return value.item(), gradient

    def constraints(self, x: Vector, batch: Any, index: Indices) -> tuple[Vector, Matrix]:
        values, jacobian = _unpack("constraints", self._constraints_on(x, batch))
        jacobian, p = np.atleast_2d(jacobian), self.n_constraints
        if values.shape != (p,) or jacobian.shape != (p, x.size):
            raise InputError(
                f"constraints must return values of shape ({p},) and subgradients of shape {(p, x.size)}, "
                f"not shapes {values.shape} and {jacobian.shape}. Take the mean over the batch."
            )
        return values[index], jacobian[index]

    def evaluate(self, points: Matrix) -> tuple[Vector, Vector]:
        every, m = np.arange(self.n_constraints), self.n_equalities
        return (
            np.array([self.objective(x.copy(), None)[0] for x in points]),
            np.array([excesses(self.constraint_values(x.copy(), None, every), m).max() for x in points]),
        )

    def assess(self, x: Vector) -> dict[str, float | bool]:
        if self._metrics is None:
            return {}
        return checked_metrics(self._metrics(x.copy()) if callable(self._metrics) else None)

    def solve_exactly(self) -> Optimum:
        if self._optimum is not None:
            return Optimum("optimal", "Stated with the problem, and not checked.", value=self._optimum)
        if not self.has_exact:
            return Optimum("unavailable", "The problem has no exact functions to solve.")
        from slpmm.problems.general.local import solve_locally
        from slpmm.problems.general.solver import solve

        return solve(self, evaluations=_EVALUATIONS) if self.is_convex else solve_locally(self)


class CustomOnRows(CustomProblem):
    """What `CustomProblem.from_rows` returns. `options` are those of `CustomProblem`."""

    def __init__(
        self,
        rows: Matrix,
        test_rows: Matrix | None,
        objective: RowFunction,
        constraints: RowFunction,
        domain: FeasibleSet,
        *,
        batch: Size,
        sampling: str = "permutation",
        **options: Any,
    ) -> None:
        for name, function in (("objective", objective), ("constraints", constraints)):
            if not callable(function):
                raise InputError(f"{name} must be a function of x and a matrix of rows, not {function!r}.")
        self.rows = rows
        super().__init__(
            partial(_first_rows, rows),
            objective,
            constraints,
            domain,
            batch=resolve_size("batch", batch, len(rows)),
            exact_objective=partial(_on_all_rows, objective, rows),
            exact_constraints=partial(_on_all_rows, constraints, rows),
            epoch_size=len(rows),
            **options,
        )
        self.sampling = validation.one_of("sampling", sampling, SCHEMES)
        self.description = f"A table of {len(rows):,} rows."
        if test_rows is not None:
            # It has no `metrics`: they see no rows, and would only be repeated as if they were test results.
            self.held_out = CustomOnRows(test_rows, None, objective, constraints, domain, batch=batch, start=self.start)
            self.held_out.n_equalities = self.n_equalities  # set here, as few rows may make them dependent
            self.description = f"A table of {len(rows):,} rows, and {len(test_rows):,} more to test on."
            self.warnings = leak_warnings(rows, test_rows)

    def _blocks(self, rng: np.random.Generator) -> Iterator[Indices]:
        return index_blocks(rng, self.epoch_size, self.batch_sizes[0], self.sampling)

    def objective_batches(self, rng: np.random.Generator) -> Iterator[tuple[Matrix]]:
        return ((_read_only(self.rows[batch]),) for batch in chain.from_iterable(self._blocks(rng)))

    constraint_batches = objective_batches

    def kernels(self) -> tuple[Functions, Functions]:
        """Each `evaluate` is the user's own function, of which the compiled engine makes a kernel."""
        n, blocks = self.start.size, self._blocks if self.batch_sizes[1] else no_rows
        return (
            Functions(self._objective, pack(self.rows, numbers=(1, n)), self._blocks, gather),
            Functions(self._constraints, pack(self.rows, numbers=(self.n_constraints, n)), blocks, gather),
        )


def _read_only(rows: Matrix) -> Matrix:
    """A view that a function cannot change, since the same rows are evaluated again."""
    view = rows.view()
    view.flags.writeable = False
    return view


def _first_rows(rows: Matrix, rng: np.random.Generator, size: int) -> Matrix:
    """The batch on which `CustomProblem` tries the functions. Runs take theirs from `objective_batches`."""
    return _read_only(rows[:size])


def _on_all_rows(function: RowFunction, rows: Matrix, x: Vector) -> Pair:
    return function(x, _read_only(rows))


def _without_batch(constraints: Callable[[Vector, Any], Pair], x: Vector) -> Pair:
    try:
        return constraints(x, None)
    except (TypeError, AttributeError) as error:
        cause = f"With sampled_constraints=False, constraints gets None as its batch, and it raised: {error}."
        raise InputError(f"{cause} Let it ignore the batch, or give exact_constraints.") from error


def _unpack(name: str, returned: Any) -> tuple[Vector, Vector]:
    """The pair that a user's function returned, copied: it may be x itself, or a buffer that the function reuses."""
    if not isinstance(returned, tuple | list) or len(returned) != 2:
        raise InputError(f"{name} must return a pair: the values and their subgradients.")
    return np.array(returned[0], np.float64, ndmin=1, order="C"), np.array(returned[1], np.float64, ndmin=1, order="C")
