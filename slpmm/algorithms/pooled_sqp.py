from collections.abc import Iterator
from dataclasses import dataclass
from math import sqrt

import numpy as np

from slpmm.algorithms.algorithm import Step, require_all_constraints
from slpmm.algorithms.subproblem.full_metric import solve_in_full_metric
from slpmm.base.arrays import Matrix, Vector
from slpmm.base.errors import InputError
from slpmm.problems.oracle import Oracle, Sample

_MOST_CONSTRAINTS, _MOST_ENTRIES = 50, 5_000_000


@dataclass(frozen=True)
class PooledSQP:
    """Pools every batch into one quadratic model of each function, and now and then moves to the models' optimum.

    This is our own method, and has no guarantees. Function 0 is the objective, and 1…p are the constraints. The model
    of function i at x has the value mᵢ, the slope aᵢ and the curvature cᵢSᵢ. x rests for k/15 steps, from 2 to 200,
    which give values Fᵢ and subgradients vᵢ. Then, with z = x − Π(start), and e = x − x̄ from before the stage:

        pool     mᵢ, aᵢ, x̄ = the means of Fᵢ, vᵢ, x over all steps so far, in which step k weighs k²(K + 1 − k)
        scatter  Sᵢ = the mean of (vᵢ − aᵢ)(vᵢ − aᵢ)ᵀ + v̄ᵢv̄ᵢᵀ/10, with the stage's mean v̄ᵢ; step k weighs about √k
        size     cᵢ = the mean of |(vᵢ(x) − vᵢ(x − e))ᵀe| / eᵀSᵢe on each stage's last batch, over about k/3 steps
        weigh    μᵢ = max(|λᵢ|, s₀/sᵢ),   sᵢ² = ‖aᵢ‖² + tr Sᵢ,   σ² = the diagonal of Σ μᵢ²Sᵢ
        ridge    δⱼ = (√n / k) min(‖σ‖ / r, 30σⱼ / |zⱼ|),   r = ‖z‖, or a first guess if that is more
        move     d = argmin over x + d in C of  (a₀ + (1 − k/K)δz)ᵀd + dᵀ(diag δ + Σ μᵢcᵢSᵢ)d / 2,
                 subject to mᵢ + aᵢᵀd ≤ 0 as far as multipliers λᵢ ≤ 1.5μᵢ can enforce it; d is cut to the length r
        carry    x ← x + d,   mᵢ ← mᵢ + aᵢᵀd + cᵢdᵀSᵢd / 2,   aᵢ ← aᵢ + cᵢSᵢd

    The manual gives the reason for each constant, the method's relatives, and where it is weak. It has no settings.

    Example:
        >>> problem = slpmm.QCQP(dimension=2, multipliers=[1])  # solved by x = (0.99, 0.16)
        >>> slpmm.solve(problem, slpmm.PooledSQP(), iterations=500, engine="python").x.round(1)
        array([1. , 0.2])
    """

    label, color, marker, linestyle = "Pooled SQP", "#117733", "8", "-"
    takes_equalities = True

    def check(self, oracle: Oracle) -> None:
        n, p = oracle.domain.dimension, oracle.n_constraints
        if p > _MOST_CONSTRAINTS or (p + 1) * n * n > _MOST_ENTRIES:
            raise InputError(
                f"it keeps a matrix for each function, and {p + 1:,} matrices of {n:,} x {n:,} are too much work. Its "
                f"limits are {_MOST_CONSTRAINTS} constraints and {_MOST_ENTRIES:,} entries. Try slpmm_adaptive."
            )
        require_all_constraints(oracle)

    def steps(self, oracle: Oracle, x: Vector, horizon: int) -> Iterator[Step]:
        x = start = mean_x = oracle.domain.project(x).astype(np.float64)
        n, functions = x.size, oracle.n_constraints + 1
        values, slopes, scatters = np.zeros(functions), np.zeros((functions, n)), np.zeros((functions, n, n))
        sizes, probes, variances = np.zeros(functions), np.zeros(functions), np.zeros((functions, n))
        duals, multipliers, normal = np.zeros(functions), np.zeros(functions - 1), np.zeros(n)
        k, total, first_guess = 0, 0.0, 0.0
        while k < horizon:
            length = min(max(2, k // 15), 200, horizon - k)
            weights = np.empty(length)
            stage_values, stage_slopes = np.empty((functions, length)), np.empty((functions, length, n))
            for j in range(length):
                k += 1
                sample = oracle.draw()
                stage_values[:, j], stage_slopes[:, j] = _evaluate(sample, x)
                weights[j] = float(k) ** 2 * (horizon + 1 - k)
                if j < length - 1:
                    yield Step(x, 0.0, multipliers=multipliers)

            offset = x - mean_x
            seen = np.abs((stage_slopes[:, -1] - _evaluate(sample, mean_x)[1]).dot(offset))
            total += weights.sum()
            share = weights.sum() / total
            mean_x = mean_x + share * offset
            values += stage_values.dot(weights) / total - share * values
            for i in range(functions):
                slopes[i] += weights.dot(stage_slopes[i]) / total - share * slopes[i]
                scatters[i] += min(1.0, 1.5 * length / k) * (_scatter(stage_slopes[i], slopes[i]) - scatters[i])
                variances[i], predicted = np.diag(scatters[i]), offset.dot(scatters[i].dot(offset))
                if predicted > 0:
                    probes[i] += 1
                    sizes[i] += (seen[i] / predicted - sizes[i]) / min(probes[i], max(5, k / 600))

            # The subproblem has each function divided by its s, so `duals` and `mu` have no units.
            norms = np.sqrt((slopes * slopes + variances).sum(axis=1))
            first_guess = first_guess or _first_guess(x, values[norms > 0] / norms[norms > 0])
            norms[norms == 0] = 1.0
            radius, mu = max(first_guess, float(np.linalg.norm(x - start))), np.maximum(np.abs(duals), 1.0)
            sigma = np.sqrt(((mu / norms) ** 2).dot(variances)) + 1e-6
            ridge = sqrt(n) / k / np.maximum(radius / np.linalg.norm(sigma), np.abs(x - start) / (30 * sigma))
            metric, rows = np.diag(ridge), slopes / norms.reshape(-1, 1)
            rows[0] += (1 - k / horizon) * ridge * (x - start)
            for i in range(functions):
                metric += mu[i] * sizes[i] / norms[i] * scatters[i]
            most = np.minimum(1.5 * mu[1:], 1e6)
            excess, m = values[1:] / norms[1:], oracle.n_equalities
            move = solve_in_full_metric(oracle.domain, x, metric, rows, excess, most, duals[1:], normal, m)
            move *= radius / max(radius, float(np.linalg.norm(move)))

            for i in range(functions):
                change = sizes[i] * scatters[i].dot(move)
                values[i] += (slopes[i] + change / 2).dot(move)
                slopes[i] += change
            x, multipliers = x + move, duals[1:] * norms[0] / norms[1:]
            yield Step(x, 0.0, multipliers=multipliers)  # with no weight, the averaged point is the last one too


def _evaluate(sample: Sample, x: Vector) -> tuple[Vector, Matrix]:
    """The values and subgradients of the objective and of all constraints, in that order."""
    g = sample.constraints(x)
    values, slopes = np.empty(g.values.size + 1), np.empty((g.values.size + 1, x.size))
    values[0], slopes[0] = sample.value_and_gradient(x)
    values[1:], slopes[1:] = g.values, g.jacobian
    return values, slopes


def _scatter(subgradients: Matrix, slope: Vector) -> Matrix:
    """A stage's term of S."""
    misses, mean = subgradients - slope, subgradients.sum(axis=0) / len(subgradients)
    scatter = misses.T.dot(misses) / len(misses)
    if (mean - slope).dot(mean - slope) > 0.99 * np.trace(scatter):  # misses that hardly vary show no correlations
        scatter = np.diag(np.diag(scatter))
    return scatter + np.outer(mean / 10, mean)


def _first_guess(x: Vector, distances_to_zero: Vector) -> float:
    """The shortest of ‖x‖ and the |mᵢ| / sᵢ that is not as good as 0. A short guess is safer, since r can double."""
    lengths = np.append(np.abs(distances_to_zero), np.linalg.norm(x))
    return float(lengths[lengths > 1e-6 * lengths.max()].min()) if lengths.max() > 0 else 1.0
