"""The oracle's metering, and what `compare` and `tune` do with a method that overspends."""

from dataclasses import dataclass

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import slpmm
from slpmm.base.errors import BudgetSpent
from slpmm.problems.oracle import Oracle, Terms
from slpmm.recording.recorder import Recorder
from slpmm.recording.tally import SNAPSHOT_ROWS
from slpmm.recording.variance_reduction import Snapshots
from slpmm.results.naming import builtin_method
from slpmm.results.options import Options
from slpmm.runners.running.driver import run_in_python, run_once
from slpmm.runners.spec import OracleRules, RunSpec

PROBLEM = slpmm.QCQP(dimension=2, n_constraints=2, multipliers=[1])  # batches of 10, in an epoch of 1,000


@dataclass(frozen=True)
class DoubleLoop:
    """Step k draws `first + k * more` gradients, and moves the first variable to k / 100."""

    first: int = 1
    more: int = 0

    def steps(self, oracle, x, horizon):
        for k in range(horizon):
            for _ in range(self.first + k * self.more):
                oracle.draw().gradient(x)
            x = np.array([(k + 1) / 100, 0.0])
            yield slpmm.Step(x)


@dataclass(frozen=True)
class Endless:
    """It takes `count` steps, whatever its horizon is, and then never yields again."""

    count: int = 3

    def steps(self, oracle, x, horizon):
        for k in range(self.count):
            oracle.draw().gradient(x)
            yield slpmm.Step(np.array([(k + 1) / 100, 0.0]))
        while True:
            oracle.draw().gradient(x)


def enforced(method, engine="python", problem=PROBLEM, **options):
    spec = RunSpec(problem, method, Options(engine=engine, record=4, **options), rules=OracleRules(True))
    return run_once(spec, 0, catch=False)


@pytest.mark.parametrize("engine", ["python", "compiled"])
@pytest.mark.parametrize("budget", ["epochs", "evaluations"])
def test_a_first_step_beyond_the_budget_leaves_the_start(engine, budget):
    run = enforced(DoubleLoop(first=40_000), engine, **{budget: 1})
    assert (run.status, run.cut_off, run.engine, run.final("iteration")) == ("ok", True, engine, 0)
    assert run.x.tolist() == run.x_avg.tolist() == PROBLEM.start.tolist()
    assert run.evaluations == 1.02


@pytest.mark.parametrize("engine", ["python", "compiled"])
def test_a_method_that_stops_yielding_ends_at_its_last_point(engine):
    run = enforced(Endless(), engine, evaluations=1)
    assert run.x.tolist() == [0.03, 0]
    assert run.x_avg == pytest.approx([0.02, 0])
    assert run.evaluations <= 1.02


def test_catching_the_error_gains_nothing():
    class Stubborn:
        def steps(self, oracle, x, horizon):
            for _ in range(1000):
                try:
                    oracle.draw().gradient(x)
                except BaseException:
                    continue
            yield slpmm.Step(x)

    assert enforced(Stubborn(), evaluations=1).evaluations == 1.02


@given(first=st.integers(1, 300), more=st.integers(0, 60), epochs=st.sampled_from([0.3, 1, 2.5]))
def test_no_double_loop_spends_more_than_its_budget(first, more, epochs):
    run = enforced(DoubleLoop(first, more), evaluations=epochs)
    steps = int(run.final("iteration"))
    assert (
        10 * (steps * first + more * steps * (steps - 1) / 2) <= 1000 * run.evaluations + 1e-6 <= 1020 * epochs + 1e-5
    )
    assert run.x[0] == (steps / 100 if steps else PROBLEM.start[0])


def test_snapshots_count_towards_the_allowance():
    terms = Terms(np.array([20_000, np.inf]), np.full(2, np.inf))
    recorder = Recorder(PROBLEM, 10**6, 1, 20_000, Snapshots(PROBLEM, 20, PROBLEM.epoch_size), terms=terms)
    run_in_python(PROBLEM, Endless(count=501), 0, recorder)  # a snapshot is due after 500 steps
    assert (recorder.cut_off, recorder.rows, recorder.tally.counts[SNAPSHOT_ROWS]) == (True, 20_000, 1000)


@pytest.mark.parametrize("name", ["slpmm", "psg", "pmmsopt"])
def test_a_method_that_keeps_to_its_budget_runs_as_it_would_unwatched(name):
    method = builtin_method(name)()
    run = enforced(method, evaluations=2)
    assert not run.cut_off
    assert run.x.tolist() == slpmm.solve(PROBLEM, method, evaluations=2, engine="python").x.tolist()


def test_exact_values_are_metered_before_they_are_given():
    oracle = Oracle(PROBLEM, 0, terms=Terms(np.array([np.inf, 2500.0]), np.full(2, np.inf)))
    exact = oracle.exact()
    exact.gradient(np.zeros(2)), exact.gradient(np.ones(2)), exact.constraints(np.ones(2))
    with pytest.raises(BudgetSpent):
        exact.gradient(np.full(2, 0.5))
    assert oracle.rows_evaluated == 2000


@dataclass(frozen=True)
class Patient:
    """Its one step is a whole run of SLPMM, of this many samples."""

    inner: int = 2000
    tunable = (("inner", (40, 2000)),)

    def steps(self, oracle, x, horizon):
        for _ in range(horizon):
            *_, last = slpmm.SLPMM().steps(oracle, x, self.inner)
            yield slpmm.Step(last.x)


def test_compare_shows_a_method_that_overspends_and_does_not_rank_it():
    result = slpmm.compare(PROBLEM, [Patient(), "slpmm"], seeds=3, epochs=1, engine="python", quiet=True)
    verdict = result.verdict.set_index("algorithm")
    assert verdict["error"]["Patient"] < verdict["error"]["slpmm"]
    assert verdict["epochs"].to_dict() == {"slpmm": 1, "Patient": 40}
    assert verdict["rank"].isna().to_dict() == verdict["overspent"].to_dict() == {"slpmm": False, "Patient": True}
    assert result.overall.set_index("algorithm")["rank"].isna().to_dict() == {"slpmm": False, "Patient": True}
    assert "Over budget, and so not ranked: Patient, with up to 40 times as much." in str(result)


@pytest.mark.parametrize(
    ("spent", "ranked"),
    [((1.0, 1.1), "ab"), ((1.0, 1.11), "a"), ((1.09, 1.15), "a"), ((2, 2.1), "ab"), ((2, 30), "a")],
)
def test_a_tenth_is_allowed_and_the_most_frugal_always_stands(made_up, spent, ranked):
    runs = {name: [{"steps": 0.5, "epochs": epochs}] for name, epochs in zip("ab", spent, strict=True)}
    (verdict,) = made_up(runs, each={name: {"config": {"epochs": 1}} for name in "ab"}).verdicts
    assert "".join(method.name for method in verdict.rivals) == ranked


def test_tuning_does_not_favour_the_setting_that_overspends(capsys):
    result = slpmm.tune(PROBLEM, Patient(), trials=2, seeds=2, epochs=1, engine="python")
    tried = result.tuning.set_index("algorithm.inner")
    assert tried["chosen"].to_dict() == {40: True, 2000: False}
    assert tried["error"][2000] >= 1  # that of the start
    assert "Patient ran out of budget in the middle of a step, in tuning trials" in capsys.readouterr().err


def test_methods_take_turns_seed_by_seed(monkeypatch):
    from slpmm.runners import runner

    order, run_to_store = [], runner.run_to_store

    def noting(spec, seed, watch):
        order.append((spec.problem.start.size, seed, type(spec.method).__name__))
        return run_to_store(spec, seed, watch)

    monkeypatch.setattr(runner, "run_to_store", noting)
    problems = {"two": PROBLEM, "three": slpmm.QCQP(dimension=3)}
    slpmm.compare(problems, ["ynw", "csa"], seeds=[5, 1], iterations=2, engine="python", jobs=1, quiet=True)
    assert order == [(size, seed, name) for size in (2, 3) for seed in (5, 1) for name in ("YNW", "CSA")]


def test_runs_of_another_length_are_not_reused_for_a_budget_in_seconds(tmp_path, monkeypatch, capsys):
    from slpmm.runners.planning import plan

    measured = iter([30, 20])
    monkeypatch.setattr(plan, "measured_horizon", lambda spec: next(measured))
    monkeypatch.setattr("slpmm.plots.publish.figures", lambda analysis: [])

    def steps(**more):
        result = slpmm.compare(PROBLEM, "gda", seconds=0.03, record=1, engine="python", out=tmp_path, **more)
        return result.traces.groupby("seed")["iteration"].max().tolist()

    assert [steps(seeds=4), steps(seeds=2, force=True), steps(seeds=4)] == [[30] * 4, [20] * 2, [20] * 4]
    assert "2 stored runs are not reused, because the steps that fit" in capsys.readouterr().err
