from dataclasses import dataclass
from math import ceil, sqrt

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from slpmm import CSA, PALEM, PSG, YNW, NeymanPearson, Oracle, PMMSopt, Step
from slpmm.results.options import Options
from slpmm.runners.running.driver import run_once
from slpmm.runners.spec import RunSpec

RNG = np.random.default_rng(0)
PROBLEM = NeymanPearson(RNG.normal(size=(200, 3)) + np.arange(200)[:, None] % 2, np.arange(200) % 2 == 1, level=0.6)


def run(method, epochs=None, iterations=100, record=10, **rest):
    options = Options(iterations=None if epochs else iterations, epochs=epochs, record=record, engine="python", **rest)
    return run_once(RunSpec(PROBLEM, method, options), 0, catch=False)


@dataclass(frozen=True)
class Drawing:
    """Draws `samples(k, horizon)` samples at step k. Its point shows the horizon that it was told."""

    samples: object

    def steps(self, oracle, x, horizon):
        for k in range(1, horizon + 1):
            for _ in range(self.samples(k, horizon)):
                sample = oracle.draw()
                sample.gradient(x), sample.constraints(x)
            yield Step(np.full(3, float(horizon)))


HABITS = {
    "one": lambda k, horizon: 1,
    "twenty": lambda k, horizon: 20,
    "every third step": lambda k, horizon: int(k % 3 == 0),
    "growing": lambda k, horizon: ceil(k / 20),
    "by the horizon": lambda k, horizon: ceil(sqrt(horizon) / 4),
    "shrinking": lambda k, horizon: 1 + 10 // k,
}


@pytest.mark.parametrize("habit", HABITS)
@pytest.mark.parametrize("epochs", [100, 173.5])
def test_every_habit_of_drawing_ends_at_the_budget_and_knows_its_horizon(habit, epochs):
    done = run(Drawing(HABITS[habit]), epochs)
    steps, spent = done.trace[-1, :2]
    assert 0.95 * epochs <= spent <= 1.02 * epochs
    assert steps >= 0.97 * done.x[0]
    assert np.diff(done.trace[:, 1]) == pytest.approx(np.full(10, epochs / 10), abs=0.025 * epochs)


@given(st.integers(1, 12), st.floats(0.05, 12))
def test_coarse_steps_take_the_last_whole_step_that_fits(samples, epochs):
    step, spent = samples / 10, run(Drawing(lambda k, horizon: samples), epochs).trace[-1, 1]
    assert spent <= max(1.02 * epochs, step) + 1e-9
    assert spent >= 0.95 * epochs - 1e-9 or spent + step > 1.02 * epochs - 1e-9


def test_epochs_and_the_matching_iterations_are_the_same_run():
    assert np.array_equal(run(YNW(), epochs=10).x, run(YNW(), iterations=100).x)


def test_a_method_that_declines_batches_gets_more_steps():
    by_steps, by_epochs = run(CSA()), run(CSA(), epochs=10)
    assert by_steps.trace[-1, 1] < 9 < 9.5 <= by_epochs.trace[-1, 1] <= 10.2
    assert by_steps.offered == 10


def test_a_method_that_ends_by_itself_or_never_is_still_run():
    class Five(Drawing):
        def steps(self, oracle, x, horizon):
            return super().steps(oracle, x, 5)

    class Endless(Drawing):
        def steps(self, oracle, x, horizon):
            return super().steps(oracle, x, 10**9)

    assert run(Five(HABITS["one"]), 10).trace[-1, :2].tolist() == [5, 0.5]
    assert run(Endless(lambda k, horizon: 2), 10).trace[-1, :2].tolist() == [50, 10]


def test_palem_keeps_its_rounds():
    done = run(PALEM(rounds=2), epochs=1)
    assert (done.trace[-1, 0], done.used_exact) == (2, True)


def test_an_exact_sample_costs_an_epoch_at_each_new_point():
    oracle, x = Oracle(PROBLEM, 0), np.zeros(3)
    exact = oracle.exact()
    assert (oracle.epochs, oracle.used_exact) == (0, False)
    exact.gradient(x), exact.constraints(x), exact.constraint_values(x)
    assert (oracle.epochs, oracle.used_exact) == (1, True)
    x[0] = 1
    exact.gradient(x), exact.gradient(np.zeros(3))
    assert (oracle.epochs, oracle.rows_evaluated) == (2, 400)


def test_full_gradients_are_held_to_the_budget_without_any_flag():
    class Descent:
        def steps(self, oracle, x, horizon):
            exact = oracle.exact()
            for _ in range(horizon):
                x = x - 0.1 * exact.gradient(x)
                yield Step(x)

    done = run(Descent(), epochs=7)
    assert (done.trace[-1, :2].tolist(), done.used_exact, run(YNW()).used_exact) == ([7, 7], True, False)


def test_evaluations_count_every_pass_over_a_batch():
    assert run(YNW()).evaluations == 10
    assert run(PSG()).evaluations == 15  # the constraints' batch at two points
    one_trial = run(PMMSopt(inner_iterations=1))
    assert (one_trial.trace[-1, 1], one_trial.evaluations) == (10, 20)


def test_a_second_batch_is_counted_and_disturbs_no_other_stream():
    plain, double, x = Oracle(PROBLEM, 0), Oracle(PROBLEM, 0), np.ones(3)
    for _ in range(3):
        sample = double.draw()
        first, second = sample.constraints(x), sample.second().constraints(x)
        assert first.values == plain.draw().constraints(x).values != second.values
    assert (plain.rows_drawn, double.rows_drawn, double.rows_declined) == (30, 60, 30)
