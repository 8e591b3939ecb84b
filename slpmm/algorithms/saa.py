from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np

from slpmm.algorithms.algorithm import Range, Step
from slpmm.algorithms.deterministic import Evaluation, Solver, evaluated, require_solvable
from slpmm.base import validation
from slpmm.base.arrays import Vector
from slpmm.base.errors import InputError
from slpmm.problems.oracle import Oracle, Sample

_PARTS = 10


@dataclass(frozen=True)
class SAA:
    """Sample-average approximation (Shapiro, Dentcheva and Ruszczyński 2009): draw one sample, and solve its problem.

    With a budget of K usual batches, the sample holds `share` · K of them. SciPy's SLSQP may then evaluate it at
    1 / `share` points, each of which is charged, and solves

        minimise F(x) over x in C   subject to   Gᵢ(x) + `margin` · sᵢ(x) ≤ 0

    Here sᵢ is the standard error of Gᵢ, from ten parts of the sample. The solver is not told its slope, and an equality
    has none. Where a batch holds only some of the constraints, the sample keeps to those of its first batch.

    It plans for a budget in which each reuse of a batch counts, also where only the rows drawn do.

    Args:
        share: the part of the budget that one evaluation of the sample costs. Default 0.05.
        margin: by how many standard errors each constraint is tightened. Default 1.

    Example:
        >>> problem = slpmm.QCQP(dimension=2, multipliers=[1])  # solved by x = (0.99, 0.16)
        >>> slpmm.solve(problem, slpmm.SAA(), iterations=2000).x.round(1)
        array([1. , 0.2])
    """

    share: float = 0.05
    margin: float = 1.0

    label, color, marker, linestyle = "SAA", "#00838F", "4", (0, (4, 1, 1, 1))
    tunable = (Range("share", 0.005, 0.5), Range("margin", 0, 3, log=False))
    takes_equalities = paces_itself = python_only = True

    def __post_init__(self) -> None:
        if validation.positive("share", self.share) > 1:
            raise InputError(f"share must be at most 1, not {self.share:g}.")
        validation.non_negative("margin", self.margin)

    def check(self, oracle: Oracle) -> None:
        require_solvable(oracle, oracle.constraint_batch)

    def steps(self, oracle: Oracle, x: Vector, horizon: int) -> Iterator[Step]:
        batches = max(1, round(self.share * horizon))
        sizes = [len(part) for part in np.array_split(range(batches), min(_PARTS, batches))]
        if oracle.constraint_batch == oracle.n_constraints:
            parts = [oracle.draw(size) for size in sizes]
        else:  # only `second` gives more batches on the same constraints, and they have the size of the first
            sizes = [sizes[-1]] * len(sizes)
            first = oracle.draw(sizes[0])
            parts = [first, *(first.second() for _ in sizes[1:])]
        mean = partial(self._tightened_mean, parts, np.divide(sizes, sum(sizes)), oracle.n_equalities)
        for point in Solver(oracle, mean, oracle.domain.project(x)).points(horizon // sum(sizes)):
            yield Step(point, 0.0)  # with no weight, the averaged point is the last one too

    def _tightened_mean(self, parts: list[Sample], weights: Vector, equalities: int, x: Vector) -> Evaluation:
        values, jacobians = map(np.array, zip(*(evaluated(part, x) for part in parts), strict=True))
        means = weights @ values
        standard_errors = np.sqrt(weights @ (values - means) ** 2 / max(len(parts) - 1, 1))
        means[1 + equalities :] += self.margin * standard_errors[1 + equalities :]
        return means, np.tensordot(weights, jacobians, 1)
