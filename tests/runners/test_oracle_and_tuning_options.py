"""Larger batches, the budget that is left, pacing, ranges for tuning, and the KKT residual along a run."""

from dataclasses import dataclass

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import slpmm
from slpmm.results.options import Options
from slpmm.runners.running.driver import run_once
from slpmm.runners.spec import OracleRules, RunSpec

QCQP = slpmm.QCQP(dimension=3, n_constraints=4, constraint_batch=2, multipliers=[1])
RNG = np.random.default_rng(0)
NOISY = slpmm.EqualityClassifier(RNG.normal(size=(60, 4)), RNG.random(60) < 0.5, equalities=2, noise=0.2, batch=3)


@settings(max_examples=10)
@given(st.integers(1, 6), st.integers(0, 100))
def test_a_larger_sample_is_the_mean_of_the_usual_ones_and_costs_as_much(count, seed):
    x, whole, parts = np.arange(4.0), slpmm.Oracle(NOISY, seed), slpmm.Oracle(NOISY, seed)

    def seen(sample):
        g = sample.constraints(x)
        return np.concatenate([sample.gradient(x), g.values, g.jacobian.ravel(), sample.second().constraint_values(x)])

    assert seen(whole.draw(batches=count)) == pytest.approx(np.mean([seen(parts.draw()) for _ in range(count)], axis=0))
    assert (whole.rows_drawn, whole.rows_evaluated) == (parts.rows_drawn, parts.rows_evaluated) == (9 * count,) * 2


@pytest.mark.parametrize("count", [0, -1, 2.5, np.nan])
def test_a_number_of_batches_must_be_whole(count):
    with pytest.raises(ValueError, match="batches must be a whole number of at least 1"):
        slpmm.Oracle(QCQP, 0).draw(batches=count)


@dataclass(frozen=True)
class Growing:
    """A student's method: it mixes usual samples with growing ones, and stops when it cannot pay for the next."""

    scale: float = 0.1
    paces_itself = True
    logs = ("left",)

    def steps(self, oracle, x, horizon):
        multipliers, size, cost = np.zeros(oracle.n_constraints), 1, 0.0
        while oracle.remaining > 2 * cost:
            before = oracle.remaining
            sample = oracle.draw(batches=size) if size % 3 else oracle.draw()
            g = sample.constraints(x)
            multipliers[g.index] = np.maximum(multipliers[g.index] + self.scale * g.values, g.floor)
            x = oracle.domain.project(x - self.scale * (sample.gradient(x) + multipliers[g.index] @ g.jacobian))
            size, cost = size + 1, max(cost, before - oracle.remaining)
            yield slpmm.Step(x, multipliers=multipliers, log=(oracle.remaining,))


@dataclass(frozen=True)
class GrowingWithEqualities(Growing):
    takes_equalities = True


@pytest.mark.parametrize(
    ("problem", "method", "options"),
    [
        (QCQP, Growing(), {"epochs": 3}),
        (NOISY, Growing(), {"epochs": 40, "variance_reduction": True}),
        (NOISY, GrowingWithEqualities(), {"epochs": 20}),
    ],
)
def test_it_all_compiles_and_the_budget_left_is_the_budget_less_what_is_spent(problem, method, options):
    compiled, python = (slpmm.solve(problem, method, engine=engine, **options) for engine in ("compiled", "python"))
    assert [*compiled.x, *compiled.multipliers] == pytest.approx([*python.x, *python.multipliers], abs=1e-12)
    steps = compiled.trace[1:-1]  # a snapshot may follow the last step
    assert (steps["left"] + steps["epoch"]).tolist() == pytest.approx([options["epochs"]] * len(steps))
    assert 0.6 < compiled.epochs / options["epochs"] < 1


class Thrifty:
    """Its steps use half of a sample, so it needs twice the usual number."""

    paces_itself = True

    def __init__(self, leaves):
        self.leaves, self.starts = leaves, []

    def __deepcopy__(self, memo):
        return self

    def steps(self, oracle, x, horizon):
        self.starts.append(horizon)
        while oracle.remaining > self.leaves:
            yield slpmm.Step(x - oracle.draw().gradient(x))


@pytest.mark.parametrize("enforced", [False, True])
@pytest.mark.parametrize(("leaves", "steps"), [(0, 200), (1.5, 50), (-1, 200)])
def test_a_method_that_paces_itself_runs_once_and_is_still_held_to_the_budget(leaves, steps, enforced):
    method = Thrifty(leaves)
    run = run_once(RunSpec(QCQP, method, Options(epochs=2, engine="python"), rules=OracleRules(enforced)), 0)
    assert (method.starts, run.final("iteration"), run.final("epoch")) == ([100], steps, steps / 100)


def test_a_budget_in_steps_leaves_endless_epochs_and_ends_at_the_horizon():
    assert slpmm.Oracle(QCQP, 0).remaining == np.inf
    assert slpmm.solve(QCQP, Thrifty(0), iterations=7, engine="python").trace["iteration"].iloc[-1] == 7


@dataclass(frozen=True)
class Heavy:
    """Its batches double, or it has an inner loop. It counts what it draws."""

    growth: float
    inner: int
    drawn = [0]  # noqa: RUF012

    def steps(self, oracle, x, horizon):
        multipliers = np.zeros(oracle.n_constraints)
        for k in range(horizon):
            for _ in range(self.inner):
                sample = oracle.draw(batches=int(self.growth**k))
                g = sample.constraints(x)
                self.drawn[0] += sample.batches
                x = oracle.domain.project(x - 0.3 * (sample.gradient(x) + multipliers[g.index] @ g.jacobian))
                multipliers[g.index] = np.maximum(multipliers[g.index] + 0.3 * g.values, 0)
            yield slpmm.Step(x)


@pytest.mark.slow
@pytest.mark.parametrize("method", [Heavy(1.5, 1), Heavy(1, 500)])
def test_the_check_limits_the_work_of_a_heavy_method(method):
    method.drawn[0] = 0
    assert "convergence" in slpmm.check_algorithm(method)
    assert method.drawn[0] < 7 * 20_000  # its 20,000 steps would draw at least 500 times as many


def test_the_check_takes_a_method_that_paces_itself():
    assert "convergence" in slpmm.check_algorithm(GrowingWithEqualities(0.3), iterations=2000)


def ranged(bounds, own):
    @dataclass(frozen=True)
    class Ranged:
        pull: type(own) = own
        tunable = (bounds,)

        def __post_init__(self):
            assert bounds.low <= self.pull <= bounds.high

        def steps(self, oracle, x, horizon):
            yield slpmm.Step(np.array([self.pull], float))

    return Ranged()


def tried(method, best, trials=20):
    def distance(x, _=None):
        return abs(x[0] - best), np.sign(x - best)

    problem = slpmm.CustomProblem(lambda *_: None, distance, lambda x, _: (-1, [0]), slpmm.Reals(1), optimum=0)
    options = {"seeds": 1, "tuning_seeds": 1, "iterations": 1, "engine": "python", "quiet": True}
    table = slpmm.tune(problem, method, trials=trials, **options).tuning
    return table["algorithm.pull"].tolist(), table.loc[table["chosen"], "algorithm.pull"].item()


@pytest.mark.parametrize(
    ("bounds", "own", "best", "nearest"),
    [
        (slpmm.Range("pull", 0.01, 1), 0.5, 5, 1),
        (slpmm.Range("pull", 0.001, 1), 0.5, 0.1, 0.1),
        (slpmm.Range("pull", -1, 1, log=False), 0.0, -0.5, -0.5),
        (slpmm.Range("pull", 1, 6), 2, 4.2, 4),
    ],
)
def test_a_search_keeps_to_a_range_and_finds_its_best_value(bounds, own, best, nearest):
    values, chosen = tried(ranged(bounds, own), best)
    assert (own in values, chosen, len(set(values))) == (True, nearest, 6 if type(own) is int else 20)


def test_a_range_that_makes_no_sense_is_explained():
    with pytest.raises(slpmm.InputError, match="low below high"):
        slpmm.Range("pull", 1, 1)
    with pytest.raises(slpmm.InputError, match="give log=False"):
        slpmm.Range("pull", 0, 1)

    @dataclass(frozen=True)
    class Outside(slpmm.GDA):
        tunable = (slpmm.Range("scale", 2, 3),)

    with pytest.raises(slpmm.InputError, match=r"from 2 to 3, but its value is 1\.0"):
        tried(Outside(), 0)


def test_the_kkt_residual_along_a_run_and_its_panel():
    def distance(x, _=None):
        return x @ x / 2, x

    problem = slpmm.CustomProblem(
        lambda *_: None, distance, lambda x, _: (x[0] - 1, [1, 0]), slpmm.Reals(2), start=[1, 8],
        exact_objective=distance, equalities=1, sampled_constraints=False,
    )  # fmt: skip
    options = {"seeds": 1, "iterations": 4, "engine": "python", "optimum": False}
    result = slpmm.compare(problem, slpmm.Unconstrained(scale=1), trace_kkt=True, **options)
    assert result.traces["kkt"].tolist() == pytest.approx([8, 4, 2, 1, 0.5])  # each step halves x
    (panel,) = result.plot(panel="kkt").axes
    assert (panel.get_yscale(), panel.lines[0].get_ydata()) == ("log", pytest.approx([8, 4, 2, 1, 0.5]))
    assert "kkt" not in slpmm.compare(problem, "unconstrained", **options).traces
    with pytest.raises(slpmm.InputError, match="trace_kkt is not possible: the problem is not smooth"):
        slpmm.solve("market", trace_kkt=True)
