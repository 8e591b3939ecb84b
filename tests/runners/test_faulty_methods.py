"""What a method does to itself, and what goes wrong in it, stays with that method."""

import threading
from dataclasses import dataclass

import numpy as np
import pytest

import slpmm
from slpmm import InputError, Step

TOY = slpmm.QCQP(dimension=2)


def compare(methods, **options):
    return slpmm.compare(TOY, methods, **{"seeds": 3, "iterations": 2, "optimum": False, "quiet": True} | options)


class Halving:
    def __init__(self, **others):
        self.rates = {"step": 1.0}
        vars(self).update(others)

    def check(self, oracle):
        self.is_ready = True

    def steps(self, oracle, x, horizon):
        for _ in range(horizon):
            self.rates["step"] *= 0.5 * self.is_ready
            yield Step(np.full(x.size, self.rates["step"]))


@pytest.mark.slow
@pytest.mark.parametrize(("jobs", "others"), [(1, {}), (2, {}), (1, {"lock": threading.Lock(), "library": np})])
def test_every_run_starts_from_the_method_as_it_was_given(jobs, others):
    method = Halving(**others)
    result = compare(method, jobs=jobs)
    assert [result.solution(seed=seed).x.tolist() for seed in range(3)] == [[0.25, 0.25]] * 3
    assert vars(method) == {"rates": {"step": 1.0}} | others


def test_a_pass_that_finds_the_horizon_leaves_nothing_behind():
    @dataclass
    class Hungry:
        passes: int = 0

        def steps(self, oracle, x, horizon):
            self.passes += 1
            for _ in range(horizon):
                for _ in range(5):
                    oracle.draw().gradient(x)
                yield Step(np.full(x.size, self.passes))

    assert slpmm.solve(TOY, Hungry(), epochs=1, engine="python").x.tolist() == [1, 1]


@pytest.mark.parametrize("member", ["check", "rounds", "label", "color", "needs_exact", "deterministic", "steps"])
def test_a_fault_anywhere_in_a_method_fails_its_runs_alone(member):
    faulty = type("Faulty", (Halving,), {member: property(lambda self: 1 / 0)})()
    with pytest.warns(UserWarning, match="(?s)3 runs failed.*1 / 0"):
        runs = compare([faulty, "ynw"], engine="python").runs
    assert runs.status.tolist() == ["failed"] * 3 + ["ok"] * 3
    assert runs.reason[0] == "ZeroDivisionError: division by zero"


def test_a_method_that_cannot_be_sent_to_a_worker_fails_alone():
    with pytest.warns(UserWarning, match="cannot be sent to a worker"):
        runs = compare([Halving(lock=threading.Lock()), "ynw"], jobs=2, engine="python").runs
    assert runs.status.tolist() == ["failed"] * 3 + ["ok"] * 3


def test_a_method_that_must_be_compiled_and_cannot_be_fails_alone():
    with pytest.warns(UserWarning, match="Halving cannot run with engine=compiled"):
        runs = compare([Halving(), "ynw"], engine="compiled").runs
    assert runs.status.tolist() == ["failed"] * 3 + ["ok"] * 3
    with pytest.raises(InputError, match="Halving cannot run with engine=compiled"):
        compare(Halving(), engine="compiled")
