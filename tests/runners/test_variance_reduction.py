import numpy as np
import pytest

from slpmm import SLPMM, AdaptiveSLPMM, InputError, NeymanPearson, SSDPortfolio
from slpmm.problems.oracle import Oracle
from slpmm.recording.tally import WEIGHT, Tally
from slpmm.recording.variance_reduction import Snapshots, snapshot_count
from slpmm.results.options import Options
from slpmm.runners.running.driver import run_once
from slpmm.runners.spec import RunSpec


def classes(**settings):
    """100 rows of each class, so that ten batches of ten are one pass over each."""
    rng = np.random.default_rng(0)
    positive = np.arange(200) < 100
    features = np.c_[rng.normal(size=(200, 3)) + 0.7 * positive[:, None], np.ones(200)]
    return NeymanPearson(features, positive, level=0.5, **settings)


def portfolio():
    returns = np.random.default_rng(0).normal(0.001, 0.01, (100, 4))
    return SSDPortfolio(returns, returns[:, 0], batch=10, constraint_batch=7)


def oracle_with_snapshot(problem, point):
    snapshots = Snapshots(problem, 100, problem.epoch_size)
    snapshots.take(Tally.starting_at(point), 0)
    return Oracle(problem, 0, snapshots.pair)


def run(problem, method, reduced, **budget):
    length = {"iterations": budget.get("steps"), "epochs": budget.get("epochs")}
    spec = RunSpec(problem, method, Options(**length, record=1, engine="python", variance_reduction=reduced))
    return run_once(spec, 0, catch=False)


@pytest.mark.parametrize("make", [classes, portfolio])
def test_the_batches_of_one_pass_average_to_the_exact_functions(make):
    problem = make()
    problem.constraint_batch = problem.n_constraints
    there, x = np.random.default_rng(1).dirichlet(np.ones(4), 2)
    oracle = oracle_with_snapshot(problem, there)
    samples = [oracle.draw() for _ in range(10)]
    values, gradients = zip(*(sample.value_and_gradient(x) for sample in samples), strict=True)
    assert np.mean(values) == pytest.approx(problem.objective(x, None)[0], abs=1e-12)
    assert np.mean(gradients, axis=0) == pytest.approx(problem.objective(x, None)[1], abs=1e-12)

    totals = np.zeros((problem.n_constraints, 5))
    for sample in samples:
        g = sample.constraints(x)
        totals[g.index] += np.c_[g.values, g.jacobian] / 10
    exact = problem.constraints(x, None, np.arange(problem.n_constraints))
    assert totals == pytest.approx(np.column_stack(exact), abs=1e-12)


@pytest.mark.parametrize("make", [classes, portfolio])
def test_at_the_snapshot_a_batch_is_exact(make):
    problem, x = make(), np.array([0.1, 0.2, 0.3, 0.4])
    sample = oracle_with_snapshot(problem, x).draw()
    assert sample.gradient(x) == pytest.approx(problem.objective(x, None)[1], abs=1e-12)
    g = sample.constraints(x)
    values, jacobian = problem.constraints(x, None, g.index)
    assert np.c_[g.values, g.jacobian] == pytest.approx(np.c_[values, jacobian], abs=1e-12)
    assert sample.constraint_values(x) == pytest.approx(values, abs=1e-12)


def test_a_snapshot_is_at_the_weighted_mean_of_the_points_since_the_last():
    snapshots, tally = Snapshots(classes(), 100, 1), Tally.starting_at(np.full(4, 9.0))
    for total, weight, mean in ((2.0, 4.0, 0.5), (8.0, 6.0, 3.0), (8.0, 6.0, 9.0)):  # no new weight: the latest point
        tally.total[:], tally.counts[WEIGHT] = total, weight
        snapshots.take(tally, 0)
        assert all((each.point == mean).all() for each in snapshots.pair)


def test_snapshots_take_under_a_fifth_of_any_budget():
    assert [snapshot_count(epochs) for epochs in (0.5, 14.9, 15, 150, 1e6)] == [0, 0, 2, 29, 50]
    assert all(snapshot_count(epochs) < epochs / 5 for epochs in np.geomspace(0.1, 1e4, 200))


def test_snapshots_are_charged_to_a_budget_of_epochs():
    # Ten steps are an epoch. Of 30 epochs, 5 go to snapshots, and the batches after the first are evaluated twice.
    result = run(classes(), SLPMM(), True, epochs=30)
    assert [result.final("iteration"), result.final("epoch")] == [250, 30]
    assert result.evaluations == pytest.approx(30 + 20)


def test_snapshots_add_to_the_epochs_of_a_number_of_steps():
    result = run(classes(), SLPMM(), True, steps=300)
    assert [result.final("iteration"), result.final("epoch")] == [300, 35]


@pytest.mark.parametrize(("batch", "epochs"), [(10, 14), ("all", 60)], ids=["short budget", "whole data"])
def test_it_does_not_start_where_it_cannot_pay(batch, epochs):
    plain, reduced = (run(classes(batch=batch), SLPMM(), flag, epochs=epochs) for flag in (False, True))
    assert (reduced.x == plain.x).all()
    assert reduced.evaluations == plain.evaluations


def test_it_cuts_the_adaptive_methods_error_twentyfold_at_150_epochs():
    problem = classes()
    optimum = problem.solve_exactly().value

    def error(reduced):
        result = run(problem, AdaptiveSLPMM(), reduced, epochs=150)
        f, g = problem.evaluate(np.array([result.x, result.x_avg]))
        return np.maximum(abs(f - optimum), g).min()

    assert error(True) < error(False) / 20


def test_it_is_refused_without_exact_values():
    problem = classes()
    problem.validation_size = 1000
    RunSpec(problem, SLPMM(), Options(iterations=10)).checked()
    with pytest.raises(InputError, match="variance_reduction needs exact values"):
        RunSpec(problem, SLPMM(), Options(iterations=10, variance_reduction=True)).checked()
