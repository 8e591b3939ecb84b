"""Feasible sets C, with Euclidean and diagonally weighted projections."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from slpmm.base import validation
from slpmm.base.arrays import Matrix, Vector, as_floats
from slpmm.base.errors import InputError
from slpmm.datasets.types import NumberedNames
from slpmm.problems.sets import projection
from slpmm.problems.sets.projection import BALL, BOX, KIND, LOWER, SIMPLEX, STOP, UPPER
from slpmm.problems.sets.weight_bounds import Bound, checked_bounds


class FeasibleSet:
    """The base class of feasible sets, which are closed and convex.

    For a set of your own, give a subclass a `dimension` (the number of variables) and a `project`. If the set is
    bounded, also write `minimise_linear`, which some methods and the certificate of an optimum need.

    Example:
        >>> import numpy as np
        >>> class Orthant(slpmm.FeasibleSet):
        ...     dimension = 2
        ...     def project(self, x, weights=None):
        ...         return np.maximum(x, 0)
        >>> Orthant().contains(np.array([1.0, -1.0]))
        False
    """

    dimension: int

    def project(self, x: Vector, weights: Vector | None = None) -> Vector:
        """Return the point z of the set that is nearest to x, which minimises Σ wⱼ(zⱼ − xⱼ)².

        Args:
            x: The point to project.
            weights: The positive weights w. By default all are 1.
        """
        raise NotImplementedError

    def minimise_linear(self, direction: Vector) -> Vector:
        """Return a point u of the set that minimises directionᵀu.

        Args:
            direction: A vector with an entry for each variable.
        """
        raise NotImplementedError

    @property
    def bounded(self) -> bool:
        """Whether `minimise_linear` has a finite answer for every direction."""
        return type(self).minimise_linear is not FeasibleSet.minimise_linear

    @property
    def largest_norm(self) -> float:
        """A bound on ‖x‖ over the set."""
        if not self.bounded:
            return np.inf
        axes = np.eye(self.dimension)
        return float(np.linalg.norm([max(abs(self.minimise_linear(d) @ d) for d in (e, -e)) for e in axes]))

    def contains(self, x: Vector, tolerance: float = 1e-9) -> bool:
        """Return whether a point lies in the set.

        Args:
            x: The point.
            tolerance: How far a projection may move an entry. It is relative to the largest entry, if that exceeds 1.
        """
        return bool(np.abs(self.project(x) - x).max() <= tolerance * max(1.0, np.abs(x).max()))


@dataclass(frozen=True)
class Description:
    """A set as general solvers want it: bounds, blocks of variables that sum to 1, and blocks within a radius."""

    lower: Vector
    upper: Vector
    simplices: list[slice]
    balls: list[tuple[slice, float]]


class CompiledSet(FeasibleSet):
    """A built-in set. Kernels read it from its `table`, whose layout `slpmm.problems.sets.projection` describes."""

    def __init__(self, table: Matrix, text: str) -> None:
        self.table = table
        self.dimension = table.shape[1]
        self._ones = np.ones(self.dimension)
        self._text = text

    def __repr__(self) -> str:
        return self._text

    def project(self, x: Vector, weights: Vector | None = None) -> Vector:
        return projection.project(self.table, as_floats(x), self._ones if weights is None else as_floats(weights))

    def minimise_linear(self, direction: Vector) -> Vector:
        return projection.minimise_linear(self.table, as_floats(direction))

    @property
    def bounded(self) -> bool:
        return bool(np.isfinite(self.table[[LOWER, UPPER]]).all())

    @property
    def largest_norm(self) -> float:
        # Each block is farthest from the origin at a corner, or on its sphere.
        parts = self.describe()
        lower, upper = parts.lower, parts.upper
        outward = np.where(upper >= -lower, -1.0, 1.0)
        # With unequal bounds, a simplex's farthest corner is a knapsack problem. So x² is bounded by its chord between
        # the bounds, which is linear, and exceeds it by (upper − x)(x − lower).
        unequal = [block for block in parts.simplices if np.ptp(lower[block]) or np.ptp(upper[block])]
        for block in unequal:
            outward[block] = -(lower[block] + upper[block])
        corner = self.minimise_linear(outward)
        excess = sum((upper[block] - corner[block]) @ (corner[block] - lower[block]) for block in unequal)
        return math.hypot(np.linalg.norm(corner), math.sqrt(excess))

    def describe(self) -> Description:
        """The set's bounds and blocks, for solvers that take constraints and not a projection."""
        kinds, upper = self.table[KIND], self.table[UPPER]
        stops = np.unique(self.table[STOP]).astype(int).tolist()
        blocks = [slice(start, stop) for start, stop in zip([0, *stops], stops, strict=False)]
        return Description(
            self.table[LOWER],
            upper,
            [block for block in blocks if kinds[block.start] == SIMPLEX],
            [(block, float(upper[block.start])) for block in blocks if kinds[block.start] == BALL],
        )


def _block(kind: int, dimension: int, lower: ArrayLike, upper: ArrayLike) -> Matrix:
    table = np.empty((4, validation.whole("dimension", dimension)))
    table[KIND], table[STOP], table[LOWER], table[UPPER] = kind, dimension, lower, upper
    return table


class Reals(CompiledSet):
    """All of ℝⁿ: the variables are free.

    Args:
        dimension: The number of variables.

    Example:
        >>> slpmm.Reals(3).bounded
        False
    """

    def __init__(self, dimension: int) -> None:
        super().__init__(_block(BOX, dimension, -np.inf, np.inf), f"Reals({dimension})")

    def project(self, x: Vector, weights: Vector | None = None) -> Vector:
        return x


class Box(CompiledSet):
    """The points with lower ≤ x ≤ upper in every entry.

    Args:
        lower: A bound for each variable, which may be −inf. One number serves for all, if `upper` is a vector.
        upper: A bound for each variable, which may be inf. One number serves for all, if `lower` is a vector.

    Example:
        >>> slpmm.Box(0, [1, 2]).project([-1, 5])
        array([0., 2.])
    """

    def __init__(self, lower: ArrayLike, upper: ArrayLike) -> None:
        try:
            low, high = np.broadcast_arrays(as_floats(lower), as_floats(upper))
        except ValueError as error:
            raise InputError(f"A box needs numeric bounds of equal length: {error}") from error
        if low.ndim != 1 or not np.all((low <= high) & (low < np.inf) & (high > -np.inf)):
            raise InputError("A box needs vectors of bounds with lower <= upper in every entry.")
        super().__init__(_block(BOX, low.size, low, high), f"Box({low}, {high})")


class Ball(CompiledSet):
    """The points with a Euclidean norm of at most `radius`.

    Args:
        dimension: The number of variables.
        radius: The largest norm.

    Example:
        >>> slpmm.Ball(2).project([3, 4])
        array([0.6, 0.8])
    """

    def __init__(self, dimension: int, radius: float = 1.0) -> None:
        radius = validation.positive("radius", radius)
        super().__init__(_block(BALL, dimension, -radius, radius), f"Ball({dimension}, radius={radius:g})")


class CappedSimplex(CompiledSet):
    """The points whose entries lie between `floor` and `cap` and sum to 1, such as a portfolio's weights.

    Args:
        dimension: The number of variables.
        cap: The most that an entry may be: one number for all, a list with one for each, or a mapping or a pandas
            Series with one for each name. The caps must sum to at least 1.
        floor: The least that an entry may be, in the same forms. It may be negative. The floors must sum to at most 1.
        names: A name for each variable, for bounds that are given by name. The default is x1, x2 and so on.

    Example:
        >>> slpmm.CappedSimplex(3, cap=0.5).project([1, 0, 0])
        array([0.5 , 0.25, 0.25])
        >>> slpmm.CappedSimplex(3, cap=[2, 1, 0.5], floor=-0.2).minimise_linear([1, 2, 3])
        array([ 1.4, -0.2, -0.2])
    """

    def __init__(
        self, dimension: int, cap: Bound = 1.0, floor: Bound = 0.0, *, names: Sequence[str] | None = None
    ) -> None:
        n = validation.whole("dimension", dimension)
        if names is not None and len(names) != n:
            raise InputError(f"There are {len(names)} names for {n} variables.")
        self.floor, self.cap = checked_bounds(floor, cap, NumberedNames(n) if names is None else list(map(str, names)))
        # A cap or a short sale that the other bounds put out of reach is cut back, since its size would cost digits.
        lower = np.broadcast_to(self.floor, n)
        upper = np.minimum(self.cap, lower + max(1 - lower.sum(), 0))
        lower = np.maximum(lower, np.minimum(upper - max(upper.sum() - 1, 0), 0))
        text = f"CappedSimplex({dimension}, cap={_shown(self.cap if np.ndim(self.cap) else upper.max())}"
        text += f", floor={_shown(self.floor)})" if np.any(self.floor) else ")"
        super().__init__(_block(SIMPLEX, n, lower, upper), text)
        self.lower, self.upper = self.table[LOWER], self.table[UPPER]

    @property
    def centre(self) -> Vector:
        """Equal entries, or the nearest point to them if the bounds forbid those."""
        equal = np.full(self.dimension, 1 / self.dimension)
        return equal if self.contains(equal, 1e-12) else self.project(equal)

    @property
    def leverage(self) -> float:
        """A bound on Σ|xⱼ| over the set. It is 1 if no entry can be negative."""
        return 1 - 2 * float(np.minimum(self.lower, 0).sum())

    def lowest(self, directions: Matrix) -> Vector:
        """Return the minimum of directionᵀu over the set, for many directions at once.

        Args:
            directions: A matrix with a direction in each row.
        """
        order = np.argsort(directions, axis=1)
        room, used = (self.upper - self.lower)[order], np.zeros(order.shape)
        np.cumsum(room[:, :-1], axis=1, out=used[:, 1:])
        corners = self.lower[order] + np.clip(1 - self.lower.sum() - used, 0, room)
        return np.vecdot(np.take_along_axis(directions, order, axis=1), corners)


def _shown(bound: float | Vector) -> str:
    return np.array2string(np.asarray(bound), threshold=8, separator=", ") if np.ndim(bound) else f"{bound:g}"


class Product(CompiledSet):
    """The first variables lie in the first set, the next ones in the second, and so on.

    Args:
        *factors: The sets, each a `Reals`, `Box`, `Ball`, `CappedSimplex` or `Product`.

    Example:
        >>> slpmm.Product(slpmm.Ball(2), slpmm.Box([0], [1])).project([3, 4, 5])
        array([0.6, 0.8, 1. ])
    """

    def __init__(self, *factors: CompiledSet) -> None:
        if not factors or not all(isinstance(factor, CompiledSet) for factor in factors):
            raise InputError("A product is made of Reals, Box, Ball and CappedSimplex sets.")
        table = np.concatenate([factor.table for factor in factors], axis=1)
        sizes = [factor.dimension for factor in factors]
        table[STOP] += np.repeat(np.cumsum(sizes) - sizes, sizes)
        super().__init__(table, f"Product({', '.join(map(repr, factors))})")
