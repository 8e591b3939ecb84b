from dataclasses import dataclass

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import slpmm
from slpmm import conf
from slpmm.checks.regression import REFERENCE
from slpmm.runners.planning.configs import Configs
from slpmm.runners.planning.targets import build

GLOBAL = np.random.default_rng(0)


def load(name):
    table = {"file": str(REFERENCE / "generated_groups.csv"), "reading": {"label": "label", "group": "group"}}
    return slpmm.load_problem(name, **(table if name == "fairness" else {}))


@pytest.mark.slow
@pytest.mark.parametrize("name", [name for name in conf.options("algorithm") if name not in ("psg", "unconstrained")])
def test_our_methods_conform(name):
    method, _ = build("algorithm", name, Configs().option("algorithm", name))
    assert "convergence" in slpmm.check_algorithm(method)


def test_the_control_that_ignores_the_constraints_is_caught():
    # It ends at (1, 1), which is √2/2 from the solution.
    with pytest.raises(slpmm.ConformanceError, match=r"conform:\n- convergence: after 20,000 steps it is 0\.7\d? from"):
        slpmm.check_algorithm(slpmm.Unconstrained())


@pytest.mark.slow
def test_psg_settles_where_its_penalty_does():
    # Its default α and γ are nearly equal, so it minimises f + [g]₊²/2. That is at (2/3, 2/3), 0.24 from the solution.
    with pytest.raises(
        slpmm.ConformanceError, match=r"conform:\n- convergence: after 20,000 steps it is 0\.2[34] from"
    ):
        slpmm.check_algorithm(slpmm.PSG())


@pytest.mark.parametrize("name", ["digits", "qcqp", "qcqp_active", "market", "digits10", "market_cvar", "fairness"])
def test_our_problems_conform(name):
    assert "unbiased sampling" in slpmm.check_problem(load(name))


@dataclass(frozen=True)
class Faulty:
    fault: str

    def steps(self, oracle, x, horizon):
        for step in slpmm.YNW().steps(oracle, x, horizon - (self.fault == "shapes")):
            if self.fault == "convergence":
                step.x = x = oracle.domain.project(x - 0.01 * oracle.draw().gradient(x))
            if self.fault == "determinism":
                step.x = oracle.domain.project(step.x + 1e-6 * GLOBAL.normal(size=x.size))
            yield slpmm.Step(step.x - 0.01 * (self.fault == "staying in C"))


def faults(check, subject):
    with pytest.raises(slpmm.ConformanceError) as raised:
        check(subject)
    return [line[2:].partition(":")[0] for line in str(raised.value).splitlines()[1:]]


@pytest.mark.slow
@pytest.mark.parametrize("fault", ["shapes", "staying in C", "determinism", "convergence"])
def test_each_fault_of_a_method_is_found_alone(fault):
    assert faults(slpmm.check_algorithm, Faulty(fault)) == [fault]


class RescalingBall(slpmm.FeasibleSet):
    dimension = 2

    def project(self, x, weights=None):
        return x / max(1, 3 * np.linalg.norm(x))


@pytest.mark.parametrize("fault", ["projections", "determinism", "finite differences", "unbiased sampling"])
def test_each_fault_of_a_problem_is_found_alone(fault):
    problem = slpmm.CustomProblem(
        lambda rng, size: (GLOBAL if fault == "determinism" else rng).normal(size=(size, 2)),
        lambda x, xi: (
            ((x - xi) ** 2).sum(axis=1).mean(),
            (2.02 if fault == "finite differences" else 2) * (x - xi.mean(axis=0)),
        ),
        lambda x, xi: (x.sum() + xi.mean() + 0.2 * (fault == "unbiased sampling"), np.ones(2)),
        RescalingBall() if fault == "projections" else slpmm.Reals(2),
        exact_objective=lambda x: (x @ x + 2, 2 * x),
        exact_constraints=lambda x: (x.sum(), np.ones(2)),
    )
    assert faults(lambda each: slpmm.check_problem(each, points=20), problem) == [fault]


def logistic(kind, n, slope_factor=1.0, offset=0.0, ridge=0.0):
    """A loss that is computed in the precision `kind`, with a ridge that is added in double precision."""

    def objective(x, rows):
        margins = rows @ x.astype(kind)
        value = np.logaddexp(0, margins).mean() + kind(offset)
        gradient = (rows.T @ (1 / (1 + np.exp(-margins))) / len(rows)) * kind(slope_factor)
        assert value.dtype == gradient.dtype == kind
        return float(value) + ridge * x @ x / 2, gradient + ridge * x

    def draw(rng, size):
        return (0.5 + rng.standard_normal((size, n))).astype(kind)

    return slpmm.CustomProblem(draw, objective, objective, slpmm.Reals(n), validation_size=500)


@settings(max_examples=30)
@given(
    st.sampled_from([1, 2, 30, 300]),
    st.sampled_from([{}, {"offset": -0.7}, {"offset": 1e5}, {"ridge": 0.1}, {"offset": 10, "ridge": 0.1}]),
    st.integers(0, 99),
)
def test_correct_gradients_in_single_precision_pass(n, options, seed):
    assert slpmm.check_problem(logistic(np.float32, n, **options), draws=30, seed=seed)


@pytest.mark.parametrize("n", [1, 30, 300])
@pytest.mark.parametrize(("kind", "factor"), [(np.float32, 1.02), (np.float32, -1), (np.float32, 0), (float, 1.0005)])
def test_wrong_gradients_are_caught_as_finely_as_the_precision_allows(kind, factor, n):
    assert faults(slpmm.check_problem, logistic(kind, n, factor)) == ["finite differences"]


def test_a_constant_with_a_slope_is_not_taken_for_coarse_rounding():
    problem = slpmm.CustomProblem(
        lambda rng, size: None, lambda x, _: (1.0, [0.1]), lambda x, _: (0.0, [0.0]), slpmm.Reals(1)
    )
    assert faults(slpmm.check_problem, problem) == ["finite differences"]


@pytest.mark.parametrize("name", ["digits", "qcqp_active", "market", "digits10", "market_cvar", "fairness"])
def test_a_constraint_whose_subgradient_is_two_percent_long_is_caught_also_among_kinks(name):
    problem = load(name)
    right = problem.constraints
    problem.constraints = lambda *arguments: (right(*arguments)[0], 1.02 * right(*arguments)[1])
    assert faults(lambda each: slpmm.check_problem(each, draws=30), problem) == ["finite differences"]


def test_a_start_from_which_nothing_moves_is_warned_of_and_an_idle_variable_is_not():
    def problem(start, used):
        def variance(x, _):
            return -(x[:used] @ x[:used]), -2 * x * (np.arange(5) < used)

        return slpmm.CustomProblem(lambda *_: None, variance, lambda x, _: (-1, 0 * x), slpmm.Ball(5, 1), start=start)

    with pytest.warns(UserWarning, match="5 of the 5 variables cannot move"):
        slpmm.check_problem(problem(np.zeros(5), 5), draws=5)
    assert slpmm.check_problem(problem(np.full(5, 0.1), 1), draws=5)


def test_from_torch_says_how_to_get_pytorch(monkeypatch):
    monkeypatch.setattr("slpmm.problems.custom.find_spec", lambda name: None)
    with pytest.raises(slpmm.InputError, match="needs PyTorch"):
        slpmm.CustomProblem.from_torch(None, None, None, ())
