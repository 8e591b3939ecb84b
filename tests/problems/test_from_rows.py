"""`CustomProblem.from_rows` in Python. `tests/engine/test_row_functions.py` has the compiled engine."""

from itertools import islice

import numpy as np
import pandas as pd
import pytest
from scipy import sparse

import slpmm
from slpmm import InputError

TABLE = np.column_stack((np.arange(20.0), np.arange(20.0) ** 2 / 100))
FRAME = pd.DataFrame(TABLE, columns=["a", "b"])


def distance(x, rows):
    return ((x[0] - rows[:, 0]) ** 2).mean(), 2 * (x - rows[:, 0].mean())


def limit(x, rows):
    return x[0] - rows[:, 1].mean(), [1.0]


def problem_on(rows=TABLE, objective=distance, constraints=limit, **options):
    return slpmm.CustomProblem.from_rows(rows, objective, constraints, slpmm.Box([-20], [20]), **options)


def test_exact_values_and_the_optimum_by_hand():
    # The first column has the mean 9.5 and the variance 33.25. The second has the mean 1.235.
    problem = problem_on()
    optimum = problem.solve_exactly()
    assert np.ravel(problem.evaluate(np.array([[2.0]]))) == pytest.approx([33.25 + 7.5**2, 2 - 1.235])
    assert (optimum.status, optimum.value) == ("optimal", pytest.approx(33.25 + (9.5 - 1.235) ** 2))
    assert "if the functions are convex" in optimum.message
    assert "unbiased sampling" in slpmm.check_problem(problem)


@pytest.mark.parametrize(("sampling", "sees_every_row"), [("permutation", True), ("independent", False)])
def test_an_epoch_is_the_table(sampling, sees_every_row):
    problem = problem_on(batch="25%", sampling=sampling)
    batches = [rows for (rows,) in islice(problem.objective_batches(np.random.default_rng(0)), 4)]
    assert [rows.shape for rows in batches] == [(5, 2)] * 4
    assert (sorted(np.vstack(batches)[:, 0]) == list(range(20))) == sees_every_row
    assert slpmm.solve(problem, "ynw", epochs=3, engine="python").trace.iteration.iloc[-1] == 6


def test_variance_reduction_removes_the_noise():
    problem = problem_on(np.random.default_rng(0).standard_normal((200, 2)) + np.array([0, 5]), batch=2)
    plain, reduced = (
        slpmm.solve(problem, slpmm.YNW(), epochs=30, engine="python", variance_reduction=reduces).x[0]
        for reduces in (False, True)
    )
    assert abs(reduced - problem.rows[:, 0].mean()) < 1e-8 < 1e-3 < abs(plain - problem.rows[:, 0].mean())


def test_a_share_of_the_rows_is_held_out():
    problem = problem_on(test=0.25)
    training, held = problem.rows[:, 0], problem.held_out.rows[:, 0]
    assert (problem.epoch_size, len(held), sorted([*training, *held])) == (15, 5, list(range(20)))
    assert np.array_equal(problem_on(FRAME, test=0.25).held_out.rows[:, 0], held)
    assert problem_on(test=0).held_out is None


def test_test_rows_are_matched_by_name_and_reported():
    other = pd.DataFrame({"note": ["x", "y"], "b": [1.0, 3.0], "a": [4, 6]})
    problem = problem_on(FRAME, test=other, metrics=lambda x: {"twice": 2 * x[0]})
    result = slpmm.compare(problem, "ynw", seeds=1, iterations=20, record=2, engine="python")
    (run,) = result.runs.itertuples()
    x = run.twice / 2
    assert (run.objective_test, run.constraint_test) == pytest.approx(((x - 5) ** 2 + 1, x - 2))
    assert "twice_test" not in result.runs


def test_test_rows_that_repeat_training_rows_get_a_warning():
    assert "100% of the test rows are copies" in problem_on(test=TABLE[:5]).warnings[0]


def test_options_are_passed_on():
    options = {"start": [3], "names": ["level"], "name": "mine", "objective_scale": 2, "constraint_scale": 4}
    problem = problem_on(optimum=7, smooth=False, **options)
    assert {name: getattr(problem, name) for name in options} == options
    assert (problem.solve_exactly().value, problem.is_smooth, problem_on().is_smooth) == (7, False, True)
    assert (
        problem_on(constraints=lambda x, rows: (np.zeros(4), np.zeros((4, 1))), constraint_batch=2).constraint_batch
        == 2
    )


def test_neither_the_user_nor_a_function_can_change_the_table():
    table = TABLE.copy()
    problem = problem_on(table)
    table[:] = 0
    assert np.array_equal(problem.rows, TABLE)

    def centres(x, rows):
        rows -= rows.mean()
        return distance(x, rows)

    with pytest.raises(ValueError, match="read-only"):
        problem_on(objective=centres)


@pytest.mark.parametrize("seed", range(12))
def test_an_equality_as_two_constraints_is_certified(seed):
    rng = np.random.default_rng(seed)
    n = int(rng.integers(2, 8))
    table = rng.standard_normal((50, n + 1)) + rng.standard_normal(n + 1)

    def squares(x, rows):
        residuals = rows[:, :n] @ x - rows[:, n]
        return (residuals**2).mean(), 2 * residuals @ rows[:, :n] / len(rows)

    def mean_is_one(x, rows):
        means = rows[:, :n].mean(axis=0)
        return [means @ x - 1, 1 - means @ x], [means, -means]

    features, means = table[:, :n], table[:, :n].mean(axis=0)
    kkt = np.block([[features.T @ features, means[:, None]], [means, 0]])
    best = np.linalg.solve(kkt, np.append(features.T @ table[:, n], 1))[:n]
    optimum = slpmm.CustomProblem.from_rows(table, squares, mean_is_one, slpmm.Ball(n, 20)).solve_exactly()
    assert (optimum.status, optimum.value) == ("optimal", pytest.approx(squares(best, table)[0], rel=1e-6))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"rows": TABLE[:, 0]}, r"rows must be a matrix .* shape \(20,\)"),
        ({"rows": TABLE[:0]}, "at least one row"),
        ({"rows": "table.csv"}, "must be a matrix or a DataFrame .* not str"),
        ({"rows": [[1, 2], [3]]}, "the same length"),
        ({"rows": TABLE * 1j}, "real numbers"),
        ({"rows": sparse.csr_array(TABLE)}, "toarray"),
        ({"rows": FRAME.assign(city="Oslo")}, "Column 'city' of rows must hold a number"),
        ({"rows": FRAME.assign(day=pd.Timestamp("2020-01-01"))}, "Column 'day' of rows must hold a number"),
        ({"rows": FRAME.assign(b=FRAME.b.where(FRAME.a != 3))}, "Column 'b' of rows has a missing .* row 3"),
        ({"rows": TABLE[:1], "test": 0.5}, "one row only"),
        ({"test": 1.5}, "test must be at least 0 and below 1"),
        ({"test": TABLE[:, :1]}, "test has 1 columns, and rows has 2"),
        ({"test": TABLE + np.inf}, "of test has a missing or infinite"),
        ({"rows": FRAME, "test": FRAME[["a"]]}, "test has no column 'b'"),
        ({"batch": 0}, "batch must be a positive whole number"),
        ({"sampling": "shuffled"}, "shuffled"),
        ({"smooth": "no"}, "smooth must be true or false"),
        ({"objective": None}, "objective must be a function"),
        ({"objective": lambda x, rows: 1.0}, "objective must return a pair"),
        ({"objective": lambda x, rows: (rows[:, 0], x)}, "Take the mean over the batch"),
        ({"constraints": lambda x, rows: (rows[:, 0], rows[:, :1])}, "Take the mean over the batch"),
    ],
)
def test_bad_input_is_refused_with_its_cause(arguments, message):
    with pytest.raises(InputError, match=message):
        problem_on(**arguments)
