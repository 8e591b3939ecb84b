"""The level of the whole verdict, through `compare`. The limits leave about three standard errors."""

from dataclasses import dataclass

import numpy as np
import pytest

import slpmm


def distance_from_zero():
    """Each batch is four normal numbers. The error of a point x is |x|."""
    objective, constraints = (
        lambda x, _=None: (abs(x[0]), np.sign(x)),
        lambda x, _=None: (x - 500, np.ones((1, 1))),
    )
    return slpmm.CustomProblem(
        lambda rng, size: rng.normal(size=4),
        lambda x, noise: (abs(x[0]), noise[int(x[0]) : int(x[0]) + 1]),
        constraints,
        slpmm.Box([-100], [100]),
        exact_objective=objective,
        exact_constraints=constraints,
        optimum=0.0,
    )


@dataclass(frozen=True)
class Noisy:
    """Its last and its averaged point are independent draws around `centre`, from entries `first` and `first + 1`."""

    first: int
    centre: float = 5.0

    def steps(self, oracle, x, horizon):
        sample = oracle.draw()
        last, averaged = (self.centre + sample.gradient(np.array([self.first + k], float)) for k in (0, 1))
        yield slpmm.Step(2 * averaged - last)
        yield slpmm.Step(last)


def told_apart(rival, seeds, comparisons):
    problem, found = distance_from_zero(), []
    for start in range(0, seeds * comparisons, seeds):
        options = {"seeds": range(start, start + seeds), "iterations": 2, "record": 1, "engine": "python"}
        result = slpmm.compare(problem, {"one": Noisy(0), "other": rival}, quiet=True, **options)
        better = result.summary.set_index("algorithm")[["objective", "objective_avg"]].min(axis=1)
        assert result.verdict.gap.tolist() == pytest.approx(better[result.verdict.algorithm].tolist())
        found.append(not result.verdict.tied_with_best.any())
    return np.mean(found)


@pytest.mark.slow
def test_identical_methods_are_rarely_told_apart():
    assert told_apart(Noisy(2), 10, 200) <= 0.07


def test_three_standard_deviations_are_found_with_four_seeds():
    assert told_apart(Noisy(2, centre=8), 4, 40) >= 0.8
