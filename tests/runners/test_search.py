"""`tune --trials`."""

from dataclasses import dataclass, replace
from itertools import product

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import slpmm
from slpmm import InputError, Step
from slpmm.runners.planning.proposals import first_points, next_points

# f = x on [0, 10], so a method's error is where it ends.
LINE = slpmm.CustomProblem(
    lambda rng, size: rng.random(size),
    lambda x, _: (x[0], [1.0]),
    lambda x, _: (-1.0, [0.0]),
    slpmm.Box([0], [10]),
    optimum=0.0,
    validation_size=10,
    name="line",
)


@dataclass(frozen=True)
class Bowl:
    """Its error is least at a scale of 1e5, beyond the first range, a dual scale of 0.1 and a decay of 2."""

    scale: float = 1.0
    dual_scale: float = 1.0
    decay: float = 0.0
    other: float = 1.0

    def steps(self, oracle, x, horizon):
        distance = np.hypot(np.log10(self.scale) - 5, np.log10(self.dual_scale) + 1)
        for _ in range(horizon):
            yield Step(np.array([0.01 * (1 + distance) * (3 - self.decay) * self.other]))


@dataclass(frozen=True)
class Declared(Bowl):
    careful: bool = False
    mode: str = "a"
    width: int = 10

    tunable = ("other", "careful", ("mode", ("b", "c")), "width")


def tune(methods, **options):
    usual = {"iterations": 1, "engine": "python", "seeds": 2, "tuning_seeds": 1, "quiet": True}
    return slpmm.tune(LINE, methods, **usual | options)


def test_the_search_goes_past_its_first_range_and_finds_the_best_setting():
    tuning = tune(Bowl(), trials=40).tuning
    assert (
        len(tuning) == len(tuning.drop_duplicates(["algorithm.scale", "algorithm.dual_scale", "algorithm.decay"])) == 40
    )
    assert "algorithm.other" not in tuning
    (best,) = tuning[tuning.chosen].to_dict("records")
    assert best["algorithm.scale"] > 1e4
    assert best["algorithm.decay"] == 2
    assert best["error"] == tuning.error.min() < 0.015


def test_every_method_gets_as_many_trials_and_one_with_nothing_to_tune_is_reported():
    result = slpmm.tune("iris", ["csa", "aprid", "pooled_sqp"], trials=14, epochs=1, engine="python", quiet=True)
    assert result.tuning.algorithm.value_counts().to_dict() == {"csa": 14, "aprid": 14}
    assert set(result.runs.algorithm) == {"csa", "aprid", "pooled_sqp"}
    assert set(result.tuning.seeds) == {"1000000 1000001 1000002"}


def test_a_method_declares_what_is_tuned():
    tuning = tune(Declared(), trials=12).tuning
    assert {name for name in tuning if "." in name} == {
        f"algorithm.{name}" for name in ("other", "careful", "mode", "width")
    }
    assert set(tuning["algorithm.mode"]) == {"a", "b", "c"}
    assert set(tuning["algorithm.careful"]) == {False, True}
    assert tuning["algorithm.width"].dtype == "int64"


def test_values_that_are_given_are_searched_within_the_same_trials():
    tuning = tune(Bowl(), trials=16, over={"other": [0.5, 2.0], "decay": [0.0, 0.5]}).tuning
    assert (len(tuning), set(tuning["algorithm.other"]), set(tuning["algorithm.decay"])) == (16, {0.5, 2}, {0, 0.5})


@pytest.mark.parametrize(
    ("tunable", "cause"),
    [("scale", "must be a tuple"), (("sclae",), "none of its settings"), (("mode",), "List choices")],
)
def test_a_bad_declaration_is_explained(tunable, cause):
    with pytest.raises(InputError, match=cause):
        tune(type("Bad", (Declared,), {"tunable": tunable})(), trials=5)


@pytest.mark.slow
def test_more_trials_resume_from_the_store_and_any_number_of_workers_finds_the_same(cli, table):
    line = "tune problem=iris algorithm=gda epochs=1 engine=python seed=0 --tuning-seeds 1"
    assert "12 to compute" in cli(line, "--trials", 14, "--out", "a").err
    again = cli(line, "--trials", 20, "--out", "a")
    assert [row for row in again.err.splitlines() if row.startswith("Tuning:")] == [
        "Tuning: 12 in the grid, 12 reused from the store, 0 to compute.",
        "Tuning: 4 in the grid, 2 reused from the store, 2 to compute.",
        "Tuning: 4 in the grid, 0 reused from the store, 4 to compute.",
    ]
    assert "the best decay" not in again.err
    assert cli(line, "--trials", 20, "--out", "b", "--jobs", 2).code == 0
    assert table("a/tuning.csv").equals(table("b/tuning.csv"))
    assert slpmm.load("a").tuning.shape == table("a/tuning.csv").shape


@pytest.mark.parametrize("trials", [0, 2.5, "many"])
def test_a_bad_number_of_trials_is_refused(trials):
    with pytest.raises(InputError, match="trials"):
        tune(replace(Bowl(), scale=2), trials=trials)


@settings(max_examples=15)
@given(st.lists(st.sampled_from([0, 2, 3]), min_size=1, max_size=4), st.integers(0, 100))
def test_proposals_are_new_and_valid_whatever_the_errors_are(choices, seed):
    rng, errors, points = np.random.default_rng(seed), {}, first_points(choices, 3)
    assert points[0] == (0,) * len(choices)
    for _ in range(4):
        assert len(set(points) - errors.keys()) == len(points)
        assert all(0 <= place < count for point in points for place, count in zip(point, choices, strict=True) if count)
        errors |= {point: rng.choice([0, np.inf, rng.random()]) for point in points}
        points = next_points(choices, 3, errors)
    assert points or errors.keys() == set(product(*map(range, choices)))


def test_a_real_setting_is_searched_alike_however_its_value_is_written():
    whole, real = (tune(Bowl(dual_scale=value), trials=16).tuning for value in (1, 1.0))
    assert whole["algorithm.dual_scale"].tolist() == real["algorithm.dual_scale"].tolist()
    assert whole["algorithm.dual_scale"].min() < 0.1
    assert tune(Declared(other=1), trials=12).tuning["algorithm.other"].min() < 0.1


@dataclass(frozen=True)
class Picky(Bowl):
    def __post_init__(self):
        if self.scale > 10:
            raise ValueError("scale must be at most 10")


def test_a_refused_setting_costs_one_trial(capsys):
    tuning = tune(Picky(), trials=20, quiet=False).tuning
    refused = tuning["algorithm.scale"] > 10
    assert len(tuning) == 20
    assert 0 < refused.sum() < 20
    assert np.isinf(tuning["error"]).tolist() == refused.tolist()
    assert not (tuning["chosen"] & refused).any()
    assert "refuses some of the settings" in capsys.readouterr().err
