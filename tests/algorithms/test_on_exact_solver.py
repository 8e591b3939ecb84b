"""`saa` and `warm_sqp`, which hand their problem to SciPy's SLSQP."""

from itertools import cycle

import numpy as np
import pytest

import slpmm
from slpmm.contest import posing
from slpmm.contest.rules import EDITIONS
from slpmm.results.options import Options
from slpmm.runners.running.driver import run_once
from slpmm.runners.spec import RunSpec

DRAWS = np.arange(1.0, 11.0)


class Listed(slpmm.Problem):
    """Minimise (x − 20)² subject to x ≤ E ξ, where every ten draws are 1 to 10."""

    batch_sizes = (1, 1)

    def __init__(self, equalities=0):
        super().__init__(slpmm.Reals(1), np.zeros(1), 1, equalities=equalities)

    def objective_batches(self, rng):
        return cycle(DRAWS)

    constraint_batches = objective_batches

    def objective(self, x, batch):
        return (x[0] - 20) ** 2, 2 * (x - 20)

    def constraints(self, x, batch, index):
        return x - (DRAWS.mean() if batch is None else batch), np.ones((1, 1))

    def evaluate(self, points):
        return (points[:, 0] - 20) ** 2, points[:, 0] - DRAWS.mean()


@pytest.mark.parametrize(("margin", "equalities"), [(0, 0), (1, 0), (2.5, 0), (1, 1)])
def test_saa_tightens_an_inequality_by_standard_errors(margin, equalities):
    solution = slpmm.solve(Listed(equalities), slpmm.SAA(share=0.1, margin=margin), iterations=100)
    standard_error = DRAWS.std(ddof=1) / np.sqrt(10)
    assert solution.x == pytest.approx([5.5 - margin * standard_error * (not equalities)], abs=1e-9)
    assert solution.x_avg == solution.x


@pytest.mark.parametrize("share", [0.02, 0.25])
def test_saa_draws_its_share_and_pays_for_each_evaluation(share):
    run = run_once(RunSpec(slpmm.load_problem("digits"), slpmm.SAA(share), Options(evaluations=50)), 0)
    points = run.evaluations / run.final("epoch")
    assert run.final("epoch") == pytest.approx(50 * share, rel=0.01)
    assert points == pytest.approx(round(points))
    assert 3 < points <= 1 / share + 1e-9


def test_saa_on_a_large_sample_reaches_the_known_optimum():
    problem = slpmm.QCQP(dimension=3, multipliers=[1, 0.5])
    solution = slpmm.solve(problem, slpmm.SAA(margin=0), iterations=100_000)
    assert solution.x == pytest.approx(problem.solve_exactly().x, abs=0.02)


def test_saa_keeps_to_one_choice_of_many_constraints():
    problem = slpmm.load_problem("market")
    solution = slpmm.solve(problem, "saa", evaluations=200)
    assert abs(solution.objective - problem.solve_exactly().value) < 0.05 * problem.objective_scale
    assert solution.constraint < 0.05 * problem.constraint_scale


def test_saa_refuses_what_its_solver_cannot_do():
    with pytest.raises(slpmm.InputError, match="too slow for 800 variables"):
        slpmm.solve(slpmm.QCQP(dimension=800, n_constraints=1), "saa", iterations=10)
    with pytest.raises(slpmm.InputError, match="share must be at most 1"):
        slpmm.SAA(share=2)


@pytest.mark.parametrize("name", ["breast_cancer", "diabetes"])
def test_warm_sqp_reaches_the_certified_optimum_sooner_than_slsqp(name):
    problem, rules = slpmm.load_problem(name), posing.oracle_rules(EDITIONS[2], "passes")
    optimum = problem.solve_exactly().value
    warm, plain = (
        run_once(RunSpec(problem, method, Options(evaluations=20), rules=rules), 0)
        for method in (slpmm.WarmSQP(), slpmm.SLSQP())
    )
    assert abs(warm.final("objective") - optimum) < min(1e-3, abs(plain.final("objective") - optimum) / 5)
    assert warm.final("constraint") < 1e-4
    assert (warm.evaluations <= 20, warm.cut_off) == (True, False)


def test_warm_sqp_stops_when_it_is_done():
    run = run_once(RunSpec(slpmm.load_problem("breast_cancer"), slpmm.WarmSQP(), Options(evaluations=500)), 0)
    assert run.evaluations < 60


@pytest.mark.parametrize(
    ("name", "epochs", "other"), [("iris", 5, slpmm.AdaptiveSLPMM()), ("market_cvar", 20, slpmm.SLSQP())]
)
def test_warm_sqp_falls_back(name, epochs, other):
    warm, plain = (slpmm.solve(name, each, evaluations=epochs, engine="python") for each in (slpmm.WarmSQP(), other))
    assert warm.x.tolist() == plain.x.tolist()


def test_warm_sqp_solves_a_problem_whose_gradients_have_no_noise():
    assert slpmm.solve(Listed(), "warm_sqp", evaluations=20).x == pytest.approx([5.5])
