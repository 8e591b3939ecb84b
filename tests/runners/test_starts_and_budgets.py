"""A chosen start, and budgets in evaluations and in seconds."""

from dataclasses import dataclass

import numpy as np
import pytest

import slpmm
from slpmm import InputError, Step
from slpmm.recording import recorder
from slpmm.runners.reuse import outcomes
from slpmm.runners.starts import start_of

TOY = slpmm.QCQP(dimension=3, n_constraints=2, multipliers=[1.0])
QUICK = {"engine": "python", "optimum": False, "quiet": True, "record": 1}


class Still:
    deterministic = True

    def steps(self, oracle, x, horizon):
        yield Step(x)


@pytest.mark.parametrize("given", [np.array([0.1, 0.2, 0.3]), [0.1, 0.2, 0.3], (0.1, 0.2, 0.3)])
def test_a_given_start_is_one_value_and_not_a_sweep(given):
    assert slpmm.compare(TOY, Still(), seeds=1, start=given, **QUICK).solution().x.tolist() == [0.1, 0.2, 0.3]


@pytest.mark.parametrize("engine", ["python", "compiled"])
def test_the_trace_begins_at_the_start(engine):
    start = np.array([0.1, 0.2, 0.3])
    solution = slpmm.solve(TOY, slpmm.YNW(1e-12), iterations=1, start=start, engine=engine)
    assert solution.trace.objective[0] == TOY.evaluate(start[None])[0][0]
    assert solution.x == pytest.approx(start)


def test_a_random_start_differs_by_seed_and_not_by_method_and_leaves_the_batches_alone():
    result = slpmm.compare(TOY, [Still(), "ynw"], seeds=3, iterations=5, start="random", **QUICK)
    first = result.traces.query("iteration == 0").pivot(index="seed", columns="algorithm", values="objective")
    assert first.Still.tolist() == first.ynw.tolist()
    assert first.Still.nunique() == 3
    given = slpmm.solve(TOY, "ynw", seed=2, iterations=5, start=result.solution("Still", seed=2).x, engine="python")
    assert given.x.tolist() == result.solution("ynw", seed=2).x.tolist()


@pytest.mark.parametrize("name", ["digits", "qcqp", "market_cvar", "digits10"])
def test_random_starts_lie_in_the_set(name):
    problem = slpmm.load_problem(name)
    starts = [start_of(problem, "random", seed) for seed in range(5)]
    assert all(map(problem.domain.contains, starts))
    assert np.ptp(starts, axis=0).min() > 0


@pytest.mark.parametrize(
    ("start", "message"), [([1.0, 2.0], "2 entries"), ("zero", '"random" or a vector'), ([np.nan] * 3, "finite")]
)
def test_a_bad_start_is_refused(start, message):
    with pytest.raises(InputError, match=message):
        slpmm.compare(TOY, "ynw", start=start, **QUICK)


def test_the_command_line_sweeps_over_starts(cli, table):
    line = "run problem=qcqp problem.dimension=2 algorithm=ynw iterations=1 engine=python start=null,random,[0.5,0]"
    assert cli(line).code == 0
    assert table("out/run/runs.csv").objective.nunique() == 3


@pytest.mark.parametrize("reduced", [False, True])
@pytest.mark.parametrize("name", ["slpmm", "csa", "psg", "conex", "pmmsopt"])
def test_a_budget_in_evaluations_is_spent(name, reduced):
    solution = slpmm.solve("digits", name, evaluations=20, variance_reduction=reduced, record=4)
    assert solution.evaluations == pytest.approx(20, rel=0.02)
    if name == "psg" and not reduced:  # it evaluates the constraints' batch twice
        assert solution.epochs == pytest.approx(20 / 1.5, rel=0.02)


def test_equal_evaluations_are_an_equal_budget():
    said = repr(slpmm.compare("digits", ["ynw", "conex"], seeds=1, evaluations=3, **QUICK))
    assert "Budgets differ" not in said
    assert "times as many rows" not in said


def test_two_budgets_are_refused():
    with pytest.raises(InputError, match="epochs or seconds, not both"):
        slpmm.solve(TOY, epochs=1, seconds=1)


CLOCK = {"now": 0.0, "slowness": 1.0}


@dataclass(frozen=True)
class Costly:
    """Its steps take a time that only the test's clock shows, which grows with the step if `growth` is set."""

    cost: float
    growth: float = 0.0

    def steps(self, oracle, x, horizon):
        for k in range(horizon):
            np.ticks(self.cost + self.growth * k)
            yield Step(x + k)


@pytest.fixture
def clock(monkeypatch, tmp_path):
    def ticks(seconds):
        CLOCK["now"] += seconds * CLOCK["slowness"]

    # Under NumPy's name, so that the clock is no part of the method's key.
    monkeypatch.setattr(np, "ticks", ticks, raising=False)
    monkeypatch.setitem(CLOCK, "slowness", 1.0)
    monkeypatch.setattr(recorder, "cpu_seconds", lambda: CLOCK["now"])
    monkeypatch.setattr(outcomes, "_in_memory", {})
    monkeypatch.setattr(outcomes, "cache_folder", lambda name: tmp_path / "cache")
    monkeypatch.setattr("slpmm.plots.publish.figures", lambda _: [])


def steps_of(result):
    return result.traces.groupby("algorithm", sort=False).iteration.max().tolist()


def test_a_budget_in_seconds_is_spent(clock):
    methods = {"quick": Costly(1e-3), "slow": Costly(1e-2), "slowing": Costly(1e-3, 1e-6)}
    result = slpmm.compare(TOY, methods, seeds=2, seconds=2, **QUICK)
    assert steps_of(result)[:2] == [2000, 200]
    assert result.runs.cputime.tolist() == pytest.approx([2] * 6, rel=0.02)
    assert "Budgets differ" not in repr(result)


def test_the_measured_steps_are_kept_in_the_cache_and_in_the_store(clock, tmp_path, monkeypatch):
    def steps(**options):
        outcomes._in_memory.clear()
        return steps_of(slpmm.compare(TOY, Costly(1e-2), **{"seeds": 1, "seconds": 1} | QUICK | options))

    assert steps(out=tmp_path / "out") == [100]
    CLOCK["slowness"] = 2.0
    assert steps() == [100]
    assert slpmm.solve(TOY, Costly(1e-2), seconds=1, record=1, engine="python").trace.iteration.max() == 100
    monkeypatch.setattr(outcomes, "cache_folder", lambda name: tmp_path / "another cache")
    assert steps(out=tmp_path / "out", seeds=[7]) == [100]
    assert steps(out=tmp_path / "out", force=True) == [50]
