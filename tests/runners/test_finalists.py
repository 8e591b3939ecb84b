from dataclasses import dataclass

import numpy as np
import pytest

import slpmm
from slpmm.results.sweep import FIRST_TUNING_SEED

PROBLEM = slpmm.QCQP(dimension=2)  # solved by x = 0
FIRST_THREE = [slpmm.Oracle(PROBLEM, FIRST_TUNING_SEED + k).rng.random() for k in range(3)]
QUICK = {"iterations": 1, "seeds": 2, "engine": "python", "quiet": True}


@dataclass(frozen=True)
class Lucky:
    """It ends `scale` from the optimum. But the setting 0.1 does so only on the first three seeds."""

    scale: float = 1.0
    elsewhere: float = 1.5

    def steps(self, oracle, x, horizon):
        is_unlucky = self.scale == 0.1 and oracle.rng.random() not in FIRST_THREE
        yield slpmm.Step(np.array([self.elsewhere if is_unlucky else self.scale, 0.0]))


def tuned(method=Lucky(), **how):
    return slpmm.tune(PROBLEM, method, over={"scale": [0.1, 0.2, 0.3, 0.4]}, **QUICK, **how)


def test_finalists_expose_a_lucky_setting(tmp_path):
    assert tuned().verdict["algorithm.scale"].tolist() == [0.1]
    result = tuned(finalists=3, out=tmp_path)
    assert result.verdict["algorithm.scale"].tolist() == [0.2]
    seeds = [[int(seed) - FIRST_TUNING_SEED for seed in each.split()] for each in result.tuning["seeds"]]
    assert seeds == [list(range(8))] * 3 + [[0, 1, 2]]
    assert result.tuning["error"][0] == pytest.approx((3 * 0.1**2 + 5 * 1.5**2) / 8 / 2 / PROBLEM.objective_scale)
    assert slpmm.load(tmp_path).tuning.equals(result.tuning)


def test_a_setting_that_met_fewer_seeds_does_not_beat_a_finalist():
    assert tuned(finalists=1).verdict["algorithm.scale"].tolist() == [0.1]


def test_if_every_finalist_diverges_the_next_setting_is_chosen():
    assert tuned(Lucky(elsewhere=np.inf), finalists=1).verdict["algorithm.scale"].tolist() == [0.2]


def test_more_finalists_than_trials_are_all_of_them():
    assert tuned(finalists=9).tuning["ok"].tolist() == [8] * 4


def test_the_command_resumes_and_refuses_a_negative_number(cli):
    line = "tune problem=iris algorithm=gda epochs=1 seed=0 engine=python --trials 5 --finalists"
    assert "Tuning: 10 in the grid, 0 reused" in cli(line, 2).err
    assert "Tuning: 15 in the grid, 10 reused" in cli(line, 3).err
    assert "finalists must be" in cli(line, -1).err
