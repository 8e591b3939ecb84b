"""The base class of problems on a table, and how their solutions are applied to new rows."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from itertools import chain
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray

from slpmm.base.arrays import Indices, Vector
from slpmm.base.errors import InputError
from slpmm.datasets import advice
from slpmm.datasets.encoding import Encoding
from slpmm.datasets.returns import ReturnsEncoding
from slpmm.problems.problem import Problem
from slpmm.problems.sampling import index_blocks

_INSTRUCTIONS = {
    "sign": "Turn a row into features as `encoding` says. The solution has a weight for each, in that order. The row "
    "is of the class `encoding.positive` if the sum of weight times feature is above 0.",
    "network": "Turn a row into features as `encoding` says. For each of the `hidden` units in turn, the solution has "
    "a weight for each feature. Then it has an output weight for each unit, and last a bias. A unit's value is tanh of "
    "the sum of weight times feature. The row is of the class `encoding.positive` if the bias plus the sum of output "
    "weight times value is above 0.",
    "largest": "Turn a row into features as `encoding` says. For each of `encoding.classes` in turn, the solution has "
    "a weight for each feature. The row is of the first class with the largest sum of weight times feature.",
    "weights": "Take `encoding.columns`, oldest row first. If `encoding.unit` is prices, a return is a price over "
    "the one before, less 1; else the cells are returns. The solution begins with a weight for each column, in that "
    "order. A period's return is the sum of weight times return.",
}


@dataclass(frozen=True)
class Rule:
    """How a solution is applied to new rows, which `encoding` turns into features.

    The kinds `sign` and `network` give True for a positive row, `largest` a row's class, and `weights` the portfolio's
    return. A network has `hidden` units.
    """

    kind: Literal["sign", "network", "largest", "weights"]
    encoding: Any
    hidden: int = 0

    def apply(self, x: ArrayLike, rows: Any) -> NDArray[Any]:
        point, n = np.asarray(x, float), len(self.encoding.names)
        size = n * len(self.encoding.classes) if self.kind == "largest" else n
        if self.kind == "network":
            size = self.hidden * (n + 1) + 1
        if self.kind == "weights" and point.ndim == 1:
            point = point[:n]  # a portfolio may have further variables, such as CVaR's threshold
        if point.shape != (size,) or not np.isfinite(point).all():
            raise InputError(f"A solution of this problem has {size:,} finite weights.")
        with advice.reworded(advice.for_predict):
            features = self.encoding.apply(rows)
        if self.kind == "network":
            layer, output = np.split(point[:-1], [self.hidden * n])
            return np.asarray(np.tanh(features @ layer.reshape(-1, n).T) @ output + point[-1] > 0)
        scores = np.asarray(features @ point.reshape(-1, n).T)
        if self.kind == "largest":
            return _as_labels(self.encoding.classes)[scores.argmax(axis=1)]
        return scores[:, 0] > 0 if self.kind == "sign" else scores[:, 0]


def _as_labels(classes: tuple[str, ...]) -> NDArray[Any]:
    """Classes that are all numbers come back as numbers, so that they equal the labels in a user's table."""
    for kind in (int, float):
        try:
            numbers = [kind(name) for name in classes]
        except ValueError:
            continue
        if len(set(numbers)) == len(classes):
            return np.array(numbers)
    return np.array(classes, object)


def predict(recipe: Mapping[str, Any], x: ArrayLike, rows: Any) -> NDArray[Any]:
    """What `Problem.predict` gives, from the problem's saved recipe alone."""
    if recipe.get("kind") not in _INSTRUCTIONS:
        raise InputError("This solution cannot be applied to rows: its folder does not say how to read them.")
    encoding = ReturnsEncoding if recipe["kind"] == "weights" else Encoding
    return Rule(recipe["kind"], encoding.from_description(recipe["encoding"]), recipe.get("hidden", 0)).apply(x, rows)


class ProblemOnRows(Problem):
    """A problem whose samples are the rows of a table, and whose solutions apply to new rows by its `rule`.

    Both engines take their batches from the two `_blocks` methods. By default these draw from all the rows.
    """

    rule: Rule

    def _objective_blocks(self, rng: np.random.Generator) -> Iterator[Indices]:
        return index_blocks(rng, self.epoch_size, self.batch_sizes[0], self.sampling)

    _constraint_blocks = _objective_blocks

    def objective_batches(self, rng: np.random.Generator) -> Iterator[Indices]:
        return chain.from_iterable(self._objective_blocks(rng))

    def constraint_batches(self, rng: np.random.Generator) -> Iterator[Indices]:
        return chain.from_iterable(self._constraint_blocks(rng))

    def predict(self, x: Vector, rows: Any) -> NDArray[Any]:
        return self.rule.apply(x, rows)

    def recipe(self) -> dict[str, Any]:
        return {
            "rule": _INSTRUCTIONS[self.rule.kind],
            "kind": self.rule.kind,
            **({"hidden": self.rule.hidden} if self.rule.hidden else {}),
            "encoding": self.rule.encoding.describe(),
        }

    def optimum_inputs(self) -> tuple[Any, ...]:
        return ()
