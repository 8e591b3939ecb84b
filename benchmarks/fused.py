"""The second yardstick: a whole run as one numba function over the suite's kernels, with no Python between steps."""

from itertools import islice
from math import ceil, sqrt

import numpy as np
from numba import njit

from slpmm import QCQP, SSDPortfolio
from slpmm.algorithms.subproblem import kernels as subproblem
from slpmm.problems.qcqp import kernels as quadratic
from slpmm.problems.rows import logistic
from slpmm.problems.rows.portfolios import negative_return
from slpmm.problems.rows.storage import DenseRows
from slpmm.problems.sampling import index_batches
from slpmm.problems.sets import projection
from slpmm.problems.ssd import kernels as shortfall

METHODS = ("slpmm", "csa", "psg", "ynw", "aprid")
compiled = njit(fastmath={"reassoc", "contract"}, error_model="numpy")


@compiled
def as_drawn(data, batch, index):
    return batch


def classification(loss):
    @compiled
    def gradient(data, batch, x):
        slope = np.zeros(x.size)
        loss(*data[0], batch, x, slope)
        return slope

    @compiled
    def constraints(data, batch, index, x, differentiate):
        slope = np.zeros(x.size * differentiate)
        value = loss(*data[1], batch, x, slope)
        return np.full(1, value - data[2]), slope.reshape(1, slope.size)

    return gradient, as_drawn, constraints


@compiled
def portfolio_gradient(data, batch, x):
    return negative_return(data[0], x.size, batch, x)[1]


@compiled
def portfolio_constraints(data, batch, index, x, differentiate):
    return shortfall.sampled_constraints(data[0], data[1], batch, index, x, differentiate)


@compiled
def quadratic_gradient(data, key, x):
    return (
        x
        + quadratic.noise_terms(
            quadratic.draw_noise(np.uint64(key[0]), np.zeros(1, np.int64), x.size, data[2], data[3]), x
        )[1][0]
    )


@compiled
def quadratic_draw(data, key, index):
    noise = quadratic.draw_noise(np.uint64(key[0]), index + 1, data[0].size, data[2], data[3])
    return noise, data[1][index + 1] - quadratic.noise_terms(noise, data[0])[0] - (index + 1) * noise[:, -1]


@compiled
def quadratic_constraints(data, batch, index, x, differentiate):
    values, jacobian = quadratic.noise_terms(batch[0], x)
    return values + batch[1] + x @ x / 2, jacobian + x


def whole_run(gradient, draw, constraints, unconstrained):
    @compiled
    def loop(method, data, table, x, p, first, second, subsets, scale, alpha, sigma, tolerance, basic):
        horizon, n = len(second), x.size
        floor = np.zeros(subsets.shape[1])
        duals, total, previous, used = np.zeros(p), np.zeros(n), x, 0
        ones, metric, m, v, largest = np.ones(n), np.full(n, alpha), np.zeros(n), np.zeros(n), np.zeros(n)
        for k in range(1, horizon + 1):
            index = subsets[k - 1]
            batch = draw(data, second[k - 1], index)
            values, jacobian = constraints(data, batch, index, x, True)
            z, step = duals[index], scale / sqrt(k if method == 1 else horizon)
            if method == 1 and values.max() > step:
                slope = jacobian[values.argmax()]
            else:
                slope = gradient(data, first[used], x)
                used += 1
            if method == 0 and unconstrained:
                point = np.empty(n)
                z[0] = subproblem.closed_form(x, slope, values, jacobian, z, metric, sigma, floor, point)
            elif method == 0:
                point, z, _ = subproblem.apg(
                    table, x, slope, values, jacobian, z, metric, sigma, floor, tolerance, 100_000
                )
            else:
                pull = 0.0
                if method == 2 and basic:
                    step, beta, pull = scale * k**-0.875, k**-0.5, k**-0.75
                    z = (1 - beta) * z + beta * values
                elif method == 2:
                    step, pull = scale * ceil(k / 10) ** -0.752, scale * ceil(k / 10) ** -0.751
                    beta = ceil(max(k - 1, 1) / 10) ** -0.501
                    z = (1 - beta) * z + beta * constraints(
                        data, batch, index, previous + (x - previous) / beta, False
                    )[0]
                elif method > 2:
                    pull = scale / horizon if method == 3 else step
                for i in range(z.size):
                    if z[i] > 0:
                        weight = pull / step * z[i]
                        for j in range(n):
                            slope[j] += weight * jacobian[i, j]
                if method == 4:
                    share = 0.01 / max(1.0, slope @ slope / 10)
                    for j in range(n):
                        m[j], v[j] = 0.9 * m[j] + 0.1 * slope[j], 0.99 * v[j] + share * slope[j] ** 2
                        largest[j] = max(largest[j], v[j])
                        slope[j] = m[j] / (sqrt(largest[j]) + 1e-15)
                    z = np.maximum(z + step * values, 0.0)
                point = x - step * slope
                if not unconstrained:
                    point = projection.project(table, point, ones)
                if method == 3:
                    z = np.maximum(z + values + jacobian @ (point - x), 0.0)
            duals[index] = z
            previous, x = x, point
            total += x
        return x, total

    return loop


def operands(rows):
    """What the loss kernel takes before the batch."""
    if isinstance(rows, DenseRows):
        return rows.matrix, rows.sign
    matrix = rows.matrix
    return matrix.data, matrix.indices.astype(np.uint32), matrix.indptr.astype(np.int64), rows.width, rows.sign


def runner(problem):
    """A function like `baseline.run`. Its first call compiles it."""
    if isinstance(problem, QCQP):
        data = problem.anchor, problem.constants, problem.batch_sizes[0], problem.spread
        loop = whole_run(quadratic_gradient, quadratic_draw, quadratic_constraints, False)
    elif isinstance(problem, SSDPortfolio):
        data = problem.returns, problem.benchmark
        loop = whole_run(portfolio_gradient, as_drawn, portfolio_constraints, False)
    else:
        data = operands(problem.positives), operands(problem.negatives), problem.level
        dense = isinstance(problem.positives, DenseRows)
        loop = whole_run(*classification(logistic.dense_loss if dense else logistic.sparse_loss), True)

    def run(name, settings, horizon, seed=0):
        first, second, third = np.random.default_rng(seed).spawn(3)
        subsets = index_batches(third, problem.n_constraints, problem.constraint_batch, problem.sampling)
        streams = problem.objective_batches(first), problem.constraint_batches(second), subsets
        drawn = [np.array([getattr(batch, "key", batch) for batch in islice(stream, horizon)]) for stream in streams]
        alpha, sigma = (
            getattr(settings, "alpha", None) or sqrt(horizon),
            getattr(settings, "sigma", None) or 1 / sqrt(horizon),
        )
        options = (
            settings.scale,
            alpha,
            sigma,
            getattr(settings, "tolerance", 0.0),
            getattr(settings, "schedule", "") == "basic",
        )
        return loop(
            METHODS.index(name), data, problem.domain.table, problem.start, problem.n_constraints, *drawn, *options
        )[0]

    return run
