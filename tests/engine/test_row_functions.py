"""A user's problem on a table, in the compiled engine."""

import subprocess
import sys
from functools import partial
from types import SimpleNamespace

import numpy as np
import pytest

import slpmm
from slpmm.engine import method as compiled
from slpmm.results.options import Options
from slpmm.runners.running.driver import run_once
from slpmm.runners.spec import RunSpec

TABLE = np.random.default_rng(0).standard_normal((60, 3)) + 1
LIMITS = np.array([0.2, 0.3, 0.4])


def squares(x, rows):
    residuals = rows[:, :2] @ x - rows[:, 2]
    return (residuals**2).mean(), 2 * residuals @ rows[:, :2] / len(rows)


def limits(x, rows):
    means = rows[:, :2].sum(axis=0) / len(rows)
    return np.array([x[0], x[1], means @ x]) - LIMITS, ((1, 0.0), [0.0, 1.0], means)


def problem_of(objective=squares, constraints=limits, table=TABLE, **options):
    return slpmm.CustomProblem.from_rows(table, objective, constraints, slpmm.Ball(2, 3), batch=4, **options)


def run(problem, engine="auto", seed=1, **options):
    return run_once(RunSpec(problem, slpmm.YNW(), Options(iterations=200, record=1, engine=engine, **options)), seed)


def assert_as_in_python(problem, engine, **options):
    done = run(problem, **options)
    assert (done.status, done.engine) == ("ok", engine), done.notice or done.reason
    assert done.x == pytest.approx(run(problem, "python", **options).x, abs=1e-10)
    return done


@pytest.mark.parametrize("reduces", [False, True])
@pytest.mark.parametrize("options", [{}, {"sampling": "independent", "constraint_batch": 2}])
def test_both_engines_give_the_same_run(options, reduces):
    assert_as_in_python(problem_of(**options), "compiled", variance_reduction=reduces)


def test_a_closures_new_array_counts_and_the_method_is_not_compiled_again(monkeypatch):
    def pulled_to(target):
        return problem_of(lambda x, rows: ((x - target) @ (x - target) / 2, x - target))

    run(slpmm.QCQP(dimension=2))
    monkeypatch.setattr(
        compiled, "machine_code", SimpleNamespace(**vars(compiled.machine_code) | {"read": lambda _: None})
    )
    built, original = [], compiled._compile
    monkeypatch.setattr(compiled, "_compile", lambda *given: built.append(given[1]) or original(*given))
    first, second = (assert_as_in_python(pulled_to(np.full(2, value)), "compiled").x for value in (-1.0, -2.0))
    assert (second < first - 0.5).all()
    assert built
    assert compiled._build_loop not in built


def with_axis(x, rows):
    means = rows[:, :2].mean(axis=0)
    return means @ x, means


def with_overflow(x, rows):
    large = len(rows) ** 40
    return x[0] * large / large, [1.0, 0.0]


def rounds_otherwise(x, rows):
    return x[0], [np.float32(0.1) * 3 * 1e9 % 100, 0.0]  # numba widens the product to double precision


@pytest.mark.parametrize(
    ("objective", "words"),
    [
        (with_axis, ["`means = rows[:, :2].mean(axis=0)`", "Write a.sum(axis=0)"]),
        (with_overflow, ["`large = len(rows) ** 40`", "64 bits"]),
        (rounds_otherwise, ["at step 1 it reaches another point", "np.float32(0.1)"]),
        (partial(squares), ["`objective` is a partial"]),
    ],
)
def test_pythons_result_stands_with_a_notice(objective, words):
    notice = assert_as_in_python(problem_of(objective), "python").notice
    assert all(word in notice for word in words), notice
    assert "engine=compiled" in run(problem_of(objective), "compiled").reason


def test_a_wrong_shape_or_index_later_in_the_run_is_pythons_error():
    def goes_wrong(x, rows):
        if x[0] < -0.1:
            return 0.0, np.ones(1)
        if x[0] > 0.1:
            return rows[len(rows), 0], np.ones(2)
        return 0.0, np.full(2, rows[0, 0])

    for sign, cause in ((1, "objective must return one value and a subgradient of shape (2,)"), (-1, "IndexError")):
        problem = problem_of(goes_wrong, table=sign * np.ones((8, 3)))
        assert cause in run(problem).reason


@pytest.mark.slow
def test_functions_without_a_file_run_compiled_in_workers():
    script = """
import numpy as np, slpmm
target = np.array([1.0, 2.0])
problem = slpmm.CustomProblem.from_rows(
    np.arange(40.0).reshape(20, 2) / 40,
    lambda x, rows: ((x - target) @ (x - target) / 2, x - target),
    lambda x, rows: (x[0] - rows[:, 0].mean(), [1, 0]),
    slpmm.Ball(2, 3),
)
runs = [slpmm.compare(problem, slpmm.YNW(), seeds=2, iterations=50, record=1, **how).runs
        for how in ({"jobs": 2}, {"engine": "python"})]
print(*runs[0].engine, np.allclose(runs[0].objective, runs[1].objective, rtol=1e-10))
"""
    done = subprocess.run([sys.executable, "-"], input=script, capture_output=True, text=True, check=False)
    assert done.stdout == "compiled compiled True\n", done.stderr
