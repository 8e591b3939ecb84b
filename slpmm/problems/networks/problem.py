"""The problem that `CustomProblem.from_torch` returns."""

from collections.abc import Callable, Iterator, Sequence
from copy import copy
from functools import cached_property, partial
from itertools import repeat
from typing import Any

import numpy as np
import torch
from numpy.typing import NDArray

from slpmm.base import validation
from slpmm.base.arrays import Indices, Matrix, Vector
from slpmm.base.errors import InputError
from slpmm.problems.equalities import excesses
from slpmm.problems.measure import checked_metrics
from slpmm.problems.networks.gradients import as_rows, gradients_of
from slpmm.problems.networks.network import Network, lock, seeded
from slpmm.problems.optimum import Optimum
from slpmm.problems.problem import Problem
from slpmm.problems.rows.given_table import held_share
from slpmm.problems.sampling import Size, index_batches, resolve_size
from slpmm.problems.sets.shapes import Reals

Arrays = tuple[NDArray[Any], ...]
Batch = tuple[Indices, int]
"""The numbers of its rows, and the seed of its dropout."""


class OnNetwork(Problem):
    """The arguments are those of `CustomProblem.from_torch`."""

    is_convex = is_smooth = False
    shows_test_rows = True

    def __init__(
        self,
        make_model: Callable[[], Any],
        loss: Callable[..., Any],
        constraints: Callable[..., Any],
        rows: Any,
        batch: Size,
        test: Any,
        *,
        equalities: int,
        sampled_constraints: bool,
        sampling: str,
        constraint_batch: Size,
        objective_scale: float,
        constraint_scale: float,
        metrics: Callable[..., Any] | None,
        local_solver: bool,
        name: str,
    ) -> None:
        self._make_model, self._metrics = make_model, metrics
        self._functions = {"loss": loss, "constraints": constraints}
        self._rows, test_rows = _split(_checked("rows", rows), test)
        self._trains, self._local_solver = True, validation.boolean("local_solver", local_solver)
        self.name, self.epoch_size = name, len(self._rows[0])
        size = resolve_size("batch", batch, self.epoch_size)
        self.batch_sizes = size, size if validation.boolean("sampled_constraints", sampled_constraints) else 0
        self.objective_scale = validation.positive("objective_scale", objective_scale)
        self.constraint_scale = validation.positive("constraint_scale", constraint_scale)

        network = self._network
        start = self._own_start = network.x
        if not np.array_equal(start, Network(make_model, 0).x):
            raise InputError("make_model gave other weights for the same seed. Draw them with PyTorch's own generator.")
        # Each function is called now, so that a mistake is reported here and not by every run.
        buffers, first = network.buffers(), (np.arange(size), 0)
        self.n_constraints = self._call("constraints", start, first).numel()
        for kind in self._functions:
            if not self._call(kind, start, first).requires_grad:
                raise InputError(f"{kind} has no gradient. Compute it from the module, without .item() or .detach().")
        network.refuse_running_statistics(buffers)
        if not self.n_constraints:
            raise InputError("constraints must return at least one value.")
        names = [f"{name}[{j}]" for name, count in network.sizes.items() for j in range(count)]
        super().__init__(
            Reals(start.size), start, self.n_constraints, constraint_batch, sampling, names, equalities=equalities
        )
        self.evaluate(start[None])
        self.assess(start)
        self.description = f"A network of {start.size:,} weights, on {self.epoch_size:,} rows."
        if test_rows is not None:
            held_out = copy(self)
            held_out._rows, held_out.epoch_size = test_rows, len(test_rows[0])
            self.held_out = held_out
            self.description = f"{self.description[:-1]}, with {held_out.epoch_size:,} more to test on."

    @cached_property
    def _network(self) -> Network:
        return Network(self._make_model, 0)

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "_network"}  # a copy makes its own

    @property
    def starts_at_random(self) -> bool:
        """Whether each seed has weights of its own. It has, unless `start` was assigned another point."""
        return self.start is self._own_start

    def random_start(self, rng: np.random.Generator) -> Vector:
        return Network(self._make_model, int(rng.integers(2**63))).x

    def as_judged(self) -> Problem:
        without_dropout = copy(self)
        without_dropout._trains = False
        return without_dropout

    def objective_batches(self, rng: np.random.Generator) -> Iterator[Batch]:
        (dropout,) = rng.spawn(1)
        batches = index_batches(rng, self.epoch_size, self.batch_sizes[0], self.sampling)
        return ((rows, int(dropout.integers(2**63))) for rows in batches)

    def constraint_batches(self, rng: np.random.Generator) -> Iterator[Batch | None]:
        return self.objective_batches(rng) if self.batch_sizes[1] else repeat(None)

    def _tensors(self, batch: Batch | None) -> list[torch.Tensor]:
        """Copies, which a function may change."""
        return [torch.from_numpy(part.copy() if batch is None else part[batch[0]]) for part in self._rows]

    def _call(self, kind: str, x: Vector, batch: Batch | None, differentiate: bool = True) -> torch.Tensor:
        with seeded(0 if batch is None else batch[1]), torch.set_grad_enabled(differentiate):
            module = self._network.load(x, training=batch is not None and self._trains)
            found = self._functions[kind](module, *self._tensors(batch))
            if isinstance(found, list | tuple) and found and all(isinstance(each, torch.Tensor) for each in found):
                found = torch.cat([each.reshape(-1) for each in found])
            if not isinstance(found, torch.Tensor):
                raise InputError(f"{kind} must return a tensor, not {type(found).__name__}.")
            count = 1 if kind == "loss" else getattr(self, "n_constraints", found.numel())
            if found.numel() != count:
                raise InputError(
                    f"{kind} must return {count} value(s), not {found.numel()}. Take means over the batch."
                )
            return found.reshape(-1)

    def _with_gradients(self, kind: str, x: Vector, batch: Batch | None, index: Sequence[int]) -> tuple[Vector, Matrix]:
        with lock, torch.enable_grad():
            values = self._call(kind, x, batch)
            jacobian = as_rows(gradients_of([values[i] for i in index], self._network.parameters))
            return values.detach().numpy()[index].astype(np.float64), jacobian.numpy().astype(np.float64)

    def _values(self, kind: str, x: Vector, batch: Batch | None) -> Vector:
        with lock:
            return self._call(kind, x, batch, differentiate=False).detach().numpy().astype(np.float64)

    def objective(self, x: Vector, batch: Batch | None) -> tuple[float, Vector]:
        values, gradients = self._with_gradients("loss", x, batch, [0])
        return float(values[0]), gradients[0]

    def constraints(self, x: Vector, batch: Batch | None, index: Indices) -> tuple[Vector, Matrix]:
        return self._with_gradients("constraints", x, batch, index.tolist())

    def constraint_values(self, x: Vector, batch: Batch | None, index: Indices) -> Vector:
        return self._values("constraints", x, batch)[index]

    def evaluate(self, points: Matrix) -> tuple[Vector, Vector]:
        largest = [excesses(self._values("constraints", x, None), self.n_equalities).max() for x in points]
        return np.array([self._values("loss", x, None)[0] for x in points]), np.array(largest)

    def assess(self, x: Vector) -> dict[str, float | bool]:
        if self._metrics is None:
            return {}
        with seeded(0), torch.no_grad():
            found = self._metrics(self._network.load(x, training=False), *self._tensors(None))
        if isinstance(found, dict):
            found = {
                name: value.item() if getattr(value, "ndim", None) == 0 else value for name, value in found.items()
            }
        return checked_metrics(found)

    def module_maker(self) -> Callable[[Vector], torch.nn.Module]:
        # Not `self.model`, with which a solution would hold on to the data.
        return partial(_trained, self._make_model)

    def model(self, x: Vector) -> torch.nn.Module:
        """A new module with these weights, in evaluation mode."""
        return _trained(self._make_model, x)

    def solve_exactly(self) -> Optimum:
        if not self._local_solver:
            return Optimum("unavailable", "No local solver runs on a network, unless you give local_solver=True.")
        from slpmm.problems.general.local import solve_locally

        return solve_locally(self)


def _trained(make_model: Callable[[], Any], x: Vector) -> torch.nn.Module:
    module = Network(make_model, 0).load(x, training=False)
    for parameter in module.parameters():  # each gets memory of its own, as some ways of saving a module require
        parameter.data = parameter.data.clone()
    return module


def _checked(name: str, tensors: Any) -> Arrays:
    """Copies of the tensors, as arrays, which reach the workers without a further copy."""
    parts = (tensors,) if isinstance(tensors, torch.Tensor) else tensors
    if not isinstance(parts, tuple | list) or not parts or not all(isinstance(each, torch.Tensor) for each in parts):
        raise InputError(f"{name} must be a tuple of tensors, such as (features, labels). Use torch.as_tensor.")
    lengths = [len(each) if each.ndim else 0 for each in parts]
    if len(set(lengths)) > 1 or not lengths[0]:
        raise InputError(f"The tensors of {name} must have one number of rows, and not 0. They have {lengths}.")
    try:
        arrays = tuple(each.detach().cpu().numpy().copy() for each in parts)
    except TypeError as error:
        raise InputError(f"{name} must be dense tensors of a type that NumPy has: {error}") from error
    for position, array in enumerate(arrays):
        if not np.isfinite(array).all():
            row = np.argwhere(~np.isfinite(array))[0, 0]
            raise InputError(f"Tensor {position} of {name} has a missing or infinite value, in row {row}.")
    return arrays


def _split(rows: Arrays, test: Any) -> tuple[Arrays, Arrays | None]:
    if test is not None and not np.isscalar(test):
        test_rows = _checked("test", test)
        if [(each.shape[1:], each.dtype) for each in test_rows] != [(each.shape[1:], each.dtype) for each in rows]:
            raise InputError("test must have as many tensors as rows, each with the same type and shape of a row.")
        return rows, test_rows
    if (held := held_share(len(rows[0]), test)) is None:
        return rows, None
    return tuple(each[~held] for each in rows), tuple(each[held] for each in rows)
