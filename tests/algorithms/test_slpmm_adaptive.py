from itertools import count
from math import log, sqrt
from pathlib import Path

import numpy as np
import pytest

from slpmm.algorithms.adaptive_scales import learn_metric
from slpmm.algorithms.slpmm_adaptive import AdaptiveSLPMM
from slpmm.base.errors import InputError
from slpmm.problems.neyman_pearson.model import NeymanPearson
from slpmm.problems.oracle import Oracle
from slpmm.problems.problem import Problem
from slpmm.problems.qcqp.model import QCQP
from slpmm.problems.sets.shapes import Ball, Box, CappedSimplex, FeasibleSet, Product, Reals
from slpmm.problems.ssd.model import SSDPortfolio


class Nearest(Problem):
    """Minimise weight · ‖x − target‖² / 2 subject to Ax ≤ b, with Gaussian noise in the gradient and in Ax − b."""

    batch_sizes = (1, 1)

    def __init__(self, domain, start, target, a, b, *, noise=0.0, weight=1.0, constraint_batch="all"):
        super().__init__(domain, np.array(start, float), len(b), constraint_batch)
        self.target, self.a, self.b = np.array(target, float), np.array(a, float), np.array(b, float)
        self.noise, self.weight = noise, weight

    def objective_batches(self, rng):
        return (self.noise * rng.standard_normal(self.target.size) for _ in count())

    def constraint_batches(self, rng):
        return (self.noise * rng.standard_normal(self.b.size) for _ in count())

    def objective(self, x, batch):
        return self.evaluate(x[None])[0][0] + batch @ x, self.weight * (x - self.target) + batch

    def constraints(self, x, batch, index):
        return (self.a @ x - self.b + batch)[index], self.a[index]

    def evaluate(self, points):
        return self.weight * ((points - self.target) ** 2).sum(axis=1) / 2, (points @ self.a.T - self.b).max(axis=1)


class Orthant(FeasibleSet):
    dimension = 2

    def project(self, x, weights=None):
        return np.maximum(x, 0.0)


def path(problem, horizon, method=None, seed=100):
    """Every iterate, and their weighted mean. Unlike the driver, this leaves NumPy's warnings on."""
    steps = list((method or AdaptiveSLPMM()).steps(Oracle(problem, seed), problem.start.copy(), horizon))
    points = np.array([step.x for step in steps])
    return points, np.average(points, axis=0, weights=[step.weight for step in steps])


def cautions(slopes):
    """Each variable's c after these subgradients of the objective, one a row."""
    n = slopes.shape[1]
    sums, floors = np.zeros((3, n)), np.array([np.ones(n), np.zeros(n)])
    for k, slope in enumerate(slopes, 1):
        learn_metric(sums, floors, slope, np.zeros((1, n)), np.zeros(1), float(k), np.empty(n))
    return floors[0]


def labelled():
    rng = np.random.default_rng(100)
    features = rng.standard_normal((400, 5))
    features[:, -1] = 1  # with an intercept, every level is feasible and binds
    return features, features @ [2.0, -1.0, 1.0, 0.0, 0.5] + rng.logistic(size=400) > 0


def test_two_steps_match_hand_arithmetic():
    # f = (x − 2)²/2 and g = x + 1/2 from x = 0, with K = 2. With one variable, D = 1 + θ. Let h = η / D.
    # Step 1: v₀ = −2, s = Λ = 2, θ = 1, r = (1/3)^¼ · min(2/2, (1/2)/1), ⟨|G|⟩ = 1/2, z = 0.6 + 3.
    length = (1 / 3) ** 0.25 * 0.5
    h = length / 2 / 2
    sigma = 1 / (4 * 0.5 / 2 + 0.3 * h)
    multiplier = sigma * (0.5 + 3.6 * sqrt(0.25 / 2) + 2 * h) / (1 + sigma * h)
    first = h * (2 - multiplier)
    # Step 2: κ = 1/2, the means move 3/4 of the way, and the first move was too short to raise r.
    v, g = first - 2, first + 0.5
    s = sqrt(4 / 2 + (v + multiplier) ** 2)
    h = 0.5**2 * 0.5**0.25 * length / s / (1 + min(1, s / (2 / 2 + abs(v + multiplier))))
    sigma = 1 / (4 * sqrt(2) * max(0.5, 3 / 4 * g) / (multiplier + sqrt(4 / 4 + 3 / 4 * v**2)) + 0.3 * h)
    z = 0.6 + 3 / (1 + 2 * (3 / 4 * multiplier**2) / (4 / 4 + 3 / 4 * v**2)) ** 4
    margin = z * sqrt((0.25 / 4 + 3 / 4 * g**2) / 2)
    multiplier = (multiplier + sigma * (g + margin - h * v)) / (1 + sigma * h)
    second = first - h * (v + multiplier)

    points, average = path(Nearest(Reals(1), [0], [2], [[1]], [-0.5]), 2)
    assert points[:, 0] == pytest.approx([first, second], rel=1e-12)
    assert average[0] == pytest.approx((first + 16 * second) / 17, rel=1e-12)


@pytest.mark.parametrize("scale", [1.0, 0.25])
def test_first_step_has_a_length_that_scale_sets(scale):
    # v₀ = −(3, 4), s = 5/√2, D = 1 + (9, 16) / 12.5 and r = (1/3)^¼ · (12.5 / 5) / √2. The constraint is far away.
    points, _ = path(Nearest(Reals(2), [0, 0], [3, 4], [[1, 0]], [100]), 100, AdaptiveSLPMM(scale))
    assert points[0] == pytest.approx(scale * (1 / 3) ** 0.25 * 0.5 * np.array([3 / 1.72, 4 / 2.28]), rel=1e-12)


def test_leaves_a_start_that_is_its_own_benchmark():
    returns = np.loadtxt(Path(__file__).with_name("stall.csv"), delimiter=",", skiprows=1, usecols=range(1, 6))
    problem = SSDPortfolio(returns, returns.mean(axis=1))
    f, g = problem.evaluate(path(problem, 3000)[1][None])
    optimum = -0.001352
    assert abs(f[0] - optimum) < (-returns.mean() - optimum) / 3
    assert g[0] < 0.005 * problem.constraint_scale


@pytest.mark.slow
def test_does_not_run_away_on_features_that_are_rare_and_large():
    rng = np.random.default_rng(2)
    positive = rng.random(20_000) < 0.8
    common = rng.normal(size=(20_000, 3)) + 2 * positive[:, None]
    rare = (rng.random((20_000, 20)) < np.geomspace(0.02, 1.5e-4, 20)) * rng.lognormal(0, 1.5, (20_000, 20))
    features = np.c_[common, rare * (1 - 0.9 * positive[:, None])]
    features = np.c_[(features - features.mean(axis=0)) / features.std(axis=0), np.ones(20_000)]
    problem = NeymanPearson(features, positive, level=0.1)
    f, g = problem.evaluate(path(problem, 3000)[1][None])
    assert abs(f[0] - problem.solve_exactly().value) < 0.05 * problem.objective_scale
    assert g[0] < 0.05 * problem.constraint_scale


def test_a_small_slope_that_only_follows_the_intercept_is_not_taken_for_a_small_unit():
    slopes = np.random.default_rng(0).normal(size=(300, 20))
    slopes[:, 0] += 1
    slopes[:, 1] = 1e-3 * slopes[:, 0]  # a centred feature, until its first large row
    assert cautions(slopes)[1] == 1
    slopes[:, 0] -= 1
    assert cautions(slopes)[1] < 1e-4


def test_a_slope_that_turns_steady_late_loses_its_caution_slowly():
    slopes = np.random.default_rng(0).normal(size=(1000, 20))
    slopes[:, 0] = np.repeat([0, 1e-6], 500)  # a rare feature, before and after a snapshot
    assert (492 / 1000) ** 8 < cautions(slopes)[0] < 0.1


def test_the_length_grows_slowly_while_one_variable_of_many_moves():
    # The slope is constant, so S/u² = (k + 3)/3. With T counted as 49, a step adds 1/(7√(S/u²)) of the distance.
    first = np.eye(100)[0]
    points, _ = path(Nearest(Reals(100), 1e-3 * first, 1e9 * first, [first], [1e12]), 400)
    covered, k = points[:, 0] - 1e-3, np.arange(2, 401)
    expected = (1 - (k - 1) / 400) ** 2 / (7 * np.sqrt((k + 3) / 3))
    assert (np.diff(covered) / covered[:-1])[100:] == pytest.approx(expected[100:], rel=0.01)


def test_a_noisy_constraint_that_costs_little_gets_a_wide_margin():
    problem = Nearest(Reals(2), [0, 0], [1.05, 1.05], [[1, 1]], [2], noise=1.0)
    totals = np.array([path(problem, 500, seed=seed)[1].sum() for seed in range(12)])
    assert 2 < (2 - totals.mean()) * sqrt(500) < 3.6  # in standard errors


@pytest.mark.parametrize("unit", [1e-6, 1e3])
def test_the_unit_of_the_features_does_not_matter(unit):
    features, positive = labelled()
    plain, _ = path(NeymanPearson(features, positive, level=0.3), 200)
    scaled, _ = path(NeymanPearson(unit * features, positive, level=0.3), 200)
    np.testing.assert_allclose(unit * scaled, plain, atol=1e-8)


def test_returns_in_percent_give_the_same_portfolios():
    returns = np.random.default_rng(100).normal(np.linspace(0, 2e-3, 8), 0.01, (200, 8))
    # Not the equal weights of the start: there every shortfall is at its kink, and rounding picks the subgradient.
    benchmark = returns[:, :6].mean(axis=1)
    plain, percent = (path(SSDPortfolio(u * returns, u * benchmark, cap=0.4), 100)[0] for u in (1, 100))
    np.testing.assert_allclose(percent, plain, atol=1e-8)


def test_each_constraint_may_have_its_own_unit():
    units = np.array([1e-3, 1e3])
    points, _ = path(Nearest(Reals(2), [0, 0], [3, 4], np.diag(units), units), 500)
    assert points[-1] == pytest.approx([1, 1], abs=1e-3)


def test_columns_of_unlike_units_are_solved_as_well_as_like_ones():
    features, positive = labelled()
    optimum = NeymanPearson(features, positive, level=0.3).solve_exactly().value
    problem = NeymanPearson(features * [1e-2, 1e2, 1, 10, 0.1], positive, level=0.3)
    f, g = problem.evaluate(path(problem, 2000)[1][None])
    assert abs(f[0] - optimum) < 0.02
    assert g[0] < 0.005


@pytest.mark.parametrize("level", [0.3, log(2)], ids=["infeasible start", "start on the boundary"])
def test_full_batches_reach_the_optimum_and_leave_an_empty_column_alone(level):
    features, positive = labelled()
    problem = NeymanPearson(np.column_stack((features, np.zeros(400))), positive, level=level, batch="all")
    points, _ = path(problem, 500)
    f, g = problem.evaluate(points[-1:])
    assert (f[0], g[0]) == pytest.approx((problem.solve_exactly().value, 0), abs=1e-3)
    assert not points[:, -1].any()


@pytest.mark.parametrize(
    ("domain", "target", "solution"),
    [
        (Box([-1, -1], [1, 1]), [3, 3], [0.6, 1]),
        (Ball(2), [3, 3], [0.6, 0.8]),
        (CappedSimplex(3, 0.7), [3, 1, 0], [0.6, 0.4, 0]),
        (Product(CappedSimplex(2), Ball(2), Reals(1)), [3, 0, 3, 4, -7], [0.6, 0.4, 0.6, 0.8, -7]),
        (Orthant(), [3, -3], [0.6, 0]),
    ],
    ids=["box", "ball", "simplex", "product", "own set"],
)
def test_stays_in_the_set_and_converges_from_a_start_outside(domain, target, solution):
    n = domain.dimension
    points, average = path(Nearest(domain, np.full(n, -5), target, np.eye(1, n), [0.6]), 500)
    assert all(domain.contains(x) for x in points)
    assert points[-1] == pytest.approx(solution, abs=5e-3)
    assert average == pytest.approx(solution, abs=5e-3)


def test_noise_leaves_the_average_near_the_optimum_and_on_the_safe_side():
    _, average = path(Nearest(Reals(2), [0, 0], [2, 2], [[1, 1]], [2], noise=0.3), 3000)
    assert average == pytest.approx([1, 1], abs=0.03)
    assert average.sum() < 2


def test_one_binding_constraint_among_many_sampled_ones_is_enforced():
    problem = Nearest(Reals(2), [0, 0], [3, 0], np.tile([1, 0], (40, 1)), [1] + [5] * 39, constraint_batch=4)
    assert path(problem, 2000)[1] == pytest.approx([1, 0], abs=0.15)  # ignoring it gives (3, 0)


def test_converges_on_the_qcqp():
    problem = QCQP(dimension=20)
    f, g = problem.evaluate(path(problem, 300)[1][None])
    assert f[0] - problem.solve_exactly().value < 0.01 * problem.objective_scale
    assert g[0] < 0


@pytest.mark.parametrize("b", [-1.0, 0.0, 1.0])
def test_nothing_moves_when_every_subgradient_is_zero(b):
    points, _ = path(Nearest(Reals(2), [1, 2], [0, 0], [[0, 0]], [b], weight=0.0), 20)
    assert (points == [1, 2]).all()


def test_finds_a_feasible_point_when_there_is_no_objective():
    points, _ = path(Nearest(Reals(2), [3, 3], [0, 0], [[1, 1]], [1], weight=0.0), 100)
    assert -10 < points[-1].sum() <= 1


def test_leaves_a_start_that_minimises_the_objective_but_is_infeasible():
    points, _ = path(Nearest(Reals(2), [2, 2], [2, 2], [[1, 1]], [2]), 500)
    assert points[-1] == pytest.approx([1, 1], abs=1e-3)


def test_draws_one_sample_a_step():
    problem = NeymanPearson(*labelled())
    oracle = Oracle(problem, 100)
    assert len(list(AdaptiveSLPMM().steps(oracle, problem.start, 7))) == 7
    assert oracle.rows_drawn == 7 * (10 + 10)


@pytest.mark.parametrize("scale", [0, -1.0, float("nan"), float("inf"), "1", True])
def test_rejects_a_bad_scale(scale):
    with pytest.raises(InputError, match="scale must be a positive number"):
        AdaptiveSLPMM(scale)
