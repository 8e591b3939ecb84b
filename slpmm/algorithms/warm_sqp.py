from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from slpmm.algorithms.algorithm import Step
from slpmm.algorithms.deterministic import Solver, evaluated, why_unsolvable
from slpmm.algorithms.slpmm_adaptive import AdaptiveSLPMM
from slpmm.base.arrays import Matrix, Vector
from slpmm.problems.oracle import Oracle, Sample
from slpmm.problems.sets.for_slsqp import as_constraints
from slpmm.problems.sets.shapes import CompiledSet

_FEWEST_EPOCHS = 15
_WARM_EPOCHS = 2
_PROBE = 1e-4  # the length of the moves by which curvature is measured


@dataclass(frozen=True)
class WarmSQP:
    """A stochastic start, a change of variables that evens out the curvature, and then SLSQP on exact values.

    This is our own method: it is not from a paper, and has no guarantees. It has no settings.

    1. Two epochs of `slpmm_adaptive` give a point x₀ and multipliers λ.
    2. About one more epoch gives the covariance M of the batches' gradients of the Lagrangian there. For losses such as
       the logistic, M is nearly a multiple of the Hessian. A quarter of an epoch of differences finds that multiple.
    3. The rest of the budget goes to SciPy's SLSQP, in the variables y of x = x₀ + M^(−1/2) y.

    It is plain `slsqp` where M cannot be had: with bounds on single variables, or if two epochs have fewer batches than
    there are variables. It is plain `slpmm_adaptive` with a budget under 15 epochs, or on a problem that
    is too large for SLSQP.

    Example:
        >>> problem = slpmm.QCQP(dimension=2, multipliers=[1])  # solved by x = (0.99, 0.16)
        >>> slpmm.solve(problem, slpmm.WarmSQP(), evaluations=20).x.round(2)
        array([0.99, 0.16])
    """

    label, color, marker, linestyle = "Warm SQP", "#EE4488", (3, 1, 0), (0, (6, 1))
    needs_exact = takes_equalities = paces_itself = python_only = True

    def steps(self, oracle: Oracle, x: Vector, horizon: int) -> Iterator[Step]:
        x, budget = oracle.domain.project(x), horizon * oracle.sample_cost
        is_short = min(budget + oracle.sample_cost, oracle.remaining) < _FEWEST_EPOCHS
        if is_short or why_unsolvable(oracle, oracle.n_constraints):
            yield from AdaptiveSLPMM().steps(oracle, x, horizon)
            return
        per_epoch, basis = int(1 / oracle.sample_cost), None
        if _WARM_EPOCHS * per_epoch >= max(x.size, 4) and not _has_bounds(oracle):
            for step in AdaptiveSLPMM().steps(oracle, x, _WARM_EPOCHS * per_epoch):
                yield Step(step.x, 0.0)  # with no weight, the averaged point is the last one too
            assert step.multipliers is not None
            x, basis = step.x.copy(), _whitening(oracle, step.x, step.multipliers, per_epoch)
        left = oracle.remaining if np.isfinite(oracle.remaining) else budget - oracle.epochs
        solver = Solver(oracle, lambda point: evaluated(oracle.exact(), point), x, basis)
        for point in solver.points(int(left / oracle.exact_cost + 1e-9)):
            yield Step(point, 0.0)


def _has_bounds(oracle: Oracle) -> bool:
    assert isinstance(oracle.domain, CompiledSet)
    bounds, _ = as_constraints(oracle.domain.describe())
    return bool(np.isfinite([bounds.lb, bounds.ub]).any())


def _whitening(oracle: Oracle, x: Vector, multipliers: Vector, per_epoch: int) -> Matrix | None:
    """A basis in which the Lagrangian's curvature near x is about 1 in every direction. None if none is found."""

    def gradient(sample: Sample, point: Vector) -> Vector:
        g = sample.constraints(point)
        return sample.gradient(point) + multipliers[g.index] @ g.jacobian

    n = x.size
    samples = [oracle.draw() for _ in range(int(per_epoch * (1.6 if per_epoch < 5 * n else 0.7)))]
    gradients = np.array([gradient(sample, x) for sample in samples])
    scatter = np.atleast_2d(np.cov(gradients.T))
    # Few batches leave directions unseen, so the covariance is drawn towards its diagonal, and kept invertible.
    scatter += np.diag(0.1 * n / len(samples) * np.diag(scatter) + 1e-4 * np.trace(scatter) / n)
    if not 0 < np.trace(scatter) < np.inf:
        return None
    variances, axes = np.linalg.eigh(scatter)
    basis, curvatures = axes / np.sqrt(variances), []
    for sample, at_x in list(zip(samples, gradients, strict=True))[: max(2, per_epoch // 4)]:
        unit = oracle.rng.normal(size=n)
        direction = basis @ unit / np.linalg.norm(unit)
        length = _PROBE / np.linalg.norm(direction)
        curvatures.append((gradient(sample, x + length * direction) - at_x) @ direction / length)
    return basis / np.sqrt(np.mean(curvatures)) if np.mean(curvatures) > 0 else None
