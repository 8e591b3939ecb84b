"""Trying what a bound on a user's problem rests on: that its subgradients are right, and its functions convex.

Only points of the set are judged. A trial can show a fault, and cannot prove that there is none.
"""

from collections.abc import Iterator
from contextlib import suppress
from itertools import islice

import numpy as np

from slpmm.base.arrays import Vector
from slpmm.problems.general.bounds import ExactFunctions, Stop, Tangents
from slpmm.problems.general.lagrangian import AugmentedLagrangian
from slpmm.problems.problem import Problem
from slpmm.problems.slopes import wrong_slopes

_POINTS = np.random.SeedSequence(0, spawn_key=(2**31 + 2,))  # no run's stream has this key
_SEEDED, _ROUNDS = 12, 6
_REACHES = (1.0, 0.03, 0.001) * 2
"""How much of the way to a seeded point each line covers. A gradient may be wrong only near the solution."""


class _WhereDefined(ExactFunctions):
    """The solver had no need of these points, so an error at one only means that a function is not defined there."""

    def at(self, x: Vector) -> Tangents:
        try:
            return super().at(x)
        except Exception as error:
            raise Stop(str(error)) from error


def faults(problem: Problem, anchor: Tangents, evaluations: int) -> Iterator[str]:
    """Yield reasons not to trust the tangents at `anchor` as a bound. The set must be bounded.

    Besides about 150 evaluations on lines, it spends up to that many `evaluations` on a descent from a seeded point.
    In many variables, points that are only drawn would miss the one direction in which a saddle falls.
    """
    functions, centre = _WhereDefined(problem, evaluations), np.array(problem.domain.project(anchor.x.copy()), float)
    seeded = list(_seeded_points(problem, functions, centre))
    if not seeded:
        yield "the functions are not defined at any seeded point of the set, so they could not be tried"
        return
    # Near a minimum a function may be a small difference of large terms, so its own size understates its rounding.
    scales = np.append(problem.objective_scale, np.full(problem.n_constraints, problem.constraint_scale))
    floor = np.minimum(scales, np.max([point.sizes(point.x - centre) for point in seeded], axis=0))
    between = []
    for end, reach in zip(seeded, _REACHES, strict=False):
        with suppress(Stop):
            line = reach * (end.x - centre)
            between.append(functions.at(centre + line / 2))
            yield from _wrong_subgradients(functions, between[-1], line, floor)
    for point, other in zip(seeded, [*seeded[1:], *seeded[:1]], strict=True):
        yield from below_tangents(point, other, floor)
    for point in (*seeded, *between):
        yield from below_tangents(anchor, point, floor)
    with suppress(Stop):
        descent = AugmentedLagrangian(_WhereDefined(problem, evaluations), seeded[0])
        for point, _ in islice(descent.rounds(), _ROUNDS):
            yield from below_tangents(anchor, functions.nearest(point.x), floor)


def below_tangents(first: Tangents, second: Tangents, floor: Vector | float = 0.0) -> Iterator[str]:
    """Yield a reason for each function that at one of the points lies below its tangent at the other."""
    for row in np.flatnonzero(first.lie_above(second, floor) | second.lie_above(first, floor)).tolist():
        if 0 < row <= first.equalities:
            yield f"{_name(row)} is an equality and is not linear, so the problem is not convex: give convex=False"
        else:
            yield f"{_name(row)} falls below its tangent, so it is not convex or its subgradient is wrong"


def _seeded_points(problem: Problem, functions: _WhereDefined, centre: Vector) -> Iterator[Tangents]:
    """Points between a random start and a random corner. Where a function is not defined, they move to the centre."""
    rng = np.random.default_rng(_POINTS)
    for _ in range(_SEEDED):
        inner, corner = problem.random_start(rng), problem.domain.minimise_linear(rng.standard_normal(centre.size))
        way = inner + rng.random() * (corner - inner) - centre
        for share in 0.25 ** np.arange(15):
            with suppress(Stop):
                yield functions.nearest(centre + share * way)
                break


def _wrong_subgradients(functions: ExactFunctions, point: Tangents, line: Vector, floor: Vector) -> Iterator[str]:
    def moved(step: float) -> Vector:
        return functions.at(point.x + step * line).values

    slopes, length = point.gradients @ line, np.linalg.norm(line)
    for row, difference in wrong_slopes(moved, slopes, point.sizes(line) + floor):
        yield (
            f"the subgradient of {_name(row)} is wrong: along a line it has the slope {slopes[row] / length:.6g}, "
            f"where the values have {difference / length:.6g}"
        )


def _name(row: int) -> str:
    """Constraints are numbered from 0, as their multipliers are."""
    return f"constraint {row - 1}" if row else "the objective"
