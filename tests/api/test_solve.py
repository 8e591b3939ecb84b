import subprocess
import sys
from dataclasses import dataclass

import numpy as np
import pytest

import slpmm


def test_every_public_name_exists():
    assert all(getattr(slpmm, name) is not None for name in slpmm.__all__)


@pytest.mark.slow
def test_using_it_configures_nothing_global():
    script = """
import logging, sys, matplotlib
before = dict(dict.items(matplotlib.rcParams))
import slpmm
slpmm.compare("qcqp", "slpmm", seeds=1, iterations=3).plot()
from hydra.core.global_hydra import GlobalHydra
assert not GlobalHydra.instance().is_initialized() and not logging.root.handlers
assert "matplotlib.pyplot" not in sys.modules and dict(dict.items(matplotlib.rcParams)) == before
print("clean")
"""
    assert subprocess.run([sys.executable, "-c", script], capture_output=True, text=True).stdout == "clean\n"


def test_solve_compare_and_the_command_agree(cli, table):
    cli("run problem=market algorithm=psg seed=3 iterations=40 --out out")
    solution = slpmm.solve("market", "psg", seed=3, iterations=40)
    result = slpmm.compare("market", ["psg"], seeds=[3], iterations=40)
    assert solution.objective == result.runs.objective[0] == table("out/runs.csv").objective[0]
    assert "after 40 steps" in repr(solution)
    assert "PSG has an error of" in repr(result)


@pytest.mark.slow
def test_a_class_from_a_notebook_runs_in_workers_and_its_errors_are_shown():
    @dataclass(frozen=True)
    class Local:
        broken: bool = False

        def steps(self, oracle, x, horizon):
            for _ in range(horizon):
                yield slpmm.Step(oracle.rng.normal(size=x.size) * (1 / (not self.broken)))

    methods = {"fine": Local(), "broken": Local(True)}
    with pytest.warns(UserWarning, match="2 runs failed(.|\n)*ZeroDivisionError"):
        result = slpmm.compare("qcqp", methods, seeds=2, iterations=3, jobs=2)
    assert result.runs.status.tolist() == ["ok", "ok", "failed", "failed"]
    assert result.runs.objective[1] == slpmm.solve("qcqp", Local(), seed=1, iterations=3).objective
    with pytest.raises(ZeroDivisionError):
        slpmm.solve("qcqp", Local(True))


def test_a_diverged_solution_has_no_numbers():
    solution = slpmm.solve("digits", slpmm.YNW(1e40))
    assert repr(solution).startswith("Solution(diverged: at step 1")
    assert np.isnan([solution.objective, *solution.x]).all()


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: slpmm.solve("digits", slpmm.YNW), "Give an instance"),
        (lambda: slpmm.solve("digits", "adam"), "Unknown algorithm"),
        (lambda: slpmm.load_problem("digits", levl=1), "Did you mean 'level'"),
        (lambda: slpmm.compare("digits", [slpmm.YNW(1), slpmm.YNW(2)]), "Name them with a dict"),
        (lambda: slpmm.compare("digits", []), "no algorithms"),
    ],
)
def test_mistakes_are_explained(call, cause):
    with pytest.raises(slpmm.InputError, match=cause):
        call()


def test_a_notice_is_said_once_and_is_no_warning(capsys):
    @dataclass(frozen=True)
    class Careful:
        def steps(self, oracle, x, horizon):
            for _ in range(horizon):
                yield slpmm.Step(np.random.default_rng(0).normal(size=x.size) * len(sys.argv[:1]))

    for seed in range(2):
        assert slpmm.solve("digits", Careful(), seed=seed, iterations=3).engine == "python"
    assert capsys.readouterr().err.count("runs in Python") == 1
    for quiet, count in ((False, 1), (True, 0)):
        slpmm.compare("digits", Careful(), seeds=2, iterations=[3, 4], quiet=quiet)
        assert capsys.readouterr().err.count("runs in Python") == count


@dataclass(frozen=True)
class Visit:
    """It stays at `usually`, and takes its last step to `last`."""

    usually: float
    last: float

    def steps(self, oracle, x, horizon):
        for k in range(1, horizon + 1):
            yield slpmm.Step(np.full(1, self.last if k == horizon else self.usually))


def at_most_zero(unit):
    def line(x, rows):
        return unit * x[0], [unit]

    return slpmm.CustomProblem.from_rows([[0.0]], line, line, slpmm.Box([-1], [1]), batch=1, constraint_scale=unit)


@pytest.mark.parametrize("unit", [1e-6, 1.0, 1e6])
@pytest.mark.parametrize("usually", [-0.5, 0.5])
def test_a_point_far_from_feasible_comes_with_a_warning_and_advice(unit, usually):
    with pytest.warns(UserWarning, match=r"far from feasible.* 50% of .*more epochs.*solve_exactly") as caught:
        solution = slpmm.solve(at_most_zero(unit), Visit(usually, 0.5), iterations=20, engine="python")
    (warning,) = caught
    assert (solution.status, warning.filename) == ("ok", __file__)
    assert str(warning.message) in " ".join(repr(solution).split())
    assert f"violated by {unit / 2:.3g}," in str(warning.message)
    assert ("x_avg" in str(warning.message)) == (usually < 0)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("last", [-1.0, 0.09, np.nan])
def test_a_point_that_is_nearly_feasible_or_has_diverged_comes_without_that_warning(last):
    assert "feasible" not in repr(slpmm.solve(at_most_zero(1e6), Visit(0.0, last), iterations=20, engine="python"))


def test_a_solution_of_a_comparison_says_that_it_is_far_from_feasible():
    result = slpmm.compare(at_most_zero(1.0), Visit(0.5, 0.5), seeds=1, iterations=20, engine="python", optimum=False)
    assert "far from feasible" in repr(result.solution())
