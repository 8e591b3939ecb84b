"""On the leaderboard, exact values cost what the same rows cost in batches."""

import numpy as np
import pytest

import slpmm
from slpmm.problems.oracle import Terms
from slpmm.results.options import Options
from slpmm.runners.running.driver import run_once
from slpmm.runners.spec import OracleRules, RunSpec

BY_PART = Terms.unlimited()._replace(charges_each_part=True)
ROWS = np.random.default_rng(0).normal(size=(40, 8))


@pytest.mark.parametrize(
    ("problem", "objective", "constraints"),
    [
        ("iris", 50, 100),
        ("wine", 71, 107),
        ("diabetes", 442, 442),
        ("market", 2000, 2000),
        (slpmm.EqualityClassifier(ROWS, ROWS[:, 0] > 0), 40, 0),
    ],
)
def test_each_part_costs_its_own_rows_once_at_a_point(problem, objective, constraints):
    problem = slpmm.load_problem(problem) if isinstance(problem, str) else problem
    oracle = slpmm.Oracle(problem, 0, terms=BY_PART)
    exact, spent = oracle.exact(), []
    for ask in (exact.gradient, exact.value_and_gradient, exact.constraints, exact.constraint_values):
        ask(problem.start)
        spent.append(oracle.rows_evaluated)
    assert spent == [objective, objective, objective + constraints, objective + constraints]
    assert (oracle.exact_cost, slpmm.Oracle(problem, 0).exact_cost) == (oracle.epochs, 1)


@pytest.mark.parametrize("engine", ["python", "compiled"])
def test_a_snapshot_costs_as_much(engine):
    def run(by_part):
        options = Options(epochs=20, variance_reduction=True, engine=engine)
        rules = OracleRules(enforces_budget=True, charges_each_part=by_part)
        return run_once(RunSpec(slpmm.load_problem("diabetes"), slpmm.GDA(), options, rules=rules), 0)

    # Three snapshots, and steps of 20 rows out of 442.
    assert [run(by_part).final("iteration") for by_part in (False, True)] == [17 * 442 // 20, 14 * 442 // 20]
