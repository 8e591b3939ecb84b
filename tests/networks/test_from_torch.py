"""`CustomProblem.from_torch`."""

import pickle
import re
from pathlib import Path

import cloudpickle
import numpy as np
import pytest

import slpmm

torch = pytest.importorskip("torch")
nn = torch.nn

RNG = np.random.default_rng(0)
FEATURES = torch.tensor(RNG.normal(size=(120, 3)), dtype=torch.float32)
TARGETS = FEATURES @ torch.tensor([1.0, -2, 0.5]) + 1
QUICK = {"iterations": 5, "record": 1}


def network(*middle):
    return lambda: nn.Sequential(nn.Linear(3, 8), *middle, nn.ReLU(), nn.Linear(8, 1), nn.Flatten(0))


def squares(model, features, targets):
    return ((model(features) - targets) ** 2).mean()


def mean_at_most_half(model, features, targets):
    return model(features).mean() - 0.5


def problem_of(make_model=None, loss=squares, constraints=mean_at_most_half, rows=(FEATURES, TARGETS), **options):
    return slpmm.CustomProblem.from_torch(make_model or network(), loss, constraints, rows, **{"batch": 16} | options)


def linear():
    return nn.Sequential(nn.Linear(3, 1, dtype=torch.float64), nn.Flatten(0))


@pytest.mark.parametrize("name", ["slpmm", "aprid", "mlalm", "sqp", "slsqp"])
def test_a_linear_module_gives_the_run_of_the_same_problem_in_numpy(name):
    table = np.column_stack([FEATURES, np.ones(120), TARGETS])

    def loss(x, rows):
        residuals = rows[:, :4] @ x - rows[:, 4]
        return (residuals**2).mean(), 2 * residuals @ rows[:, :4] / len(rows)

    def mean(x, rows):
        return rows[:, :4].mean(axis=0) @ x - 0.5, rows[:, :4].mean(axis=0)

    problems = (
        problem_of(linear, rows=(FEATURES.double(), TARGETS.double()), test=0.25, equalities=1),
        slpmm.CustomProblem.from_rows(table, loss, mean, slpmm.Reals(4), 16, 0.25, equalities=1),
    )
    ours, theirs = (slpmm.solve(each, name, epochs=8, start=np.ones(4), engine="python") for each in problems)
    assert [*ours.x, ours.objective_test, ours.constraint_test, ours.epochs] == pytest.approx(
        [*theirs.x, theirs.objective_test, theirs.constraint_test, theirs.epochs], abs=1e-8
    )


def test_each_seed_has_weights_of_its_own_which_all_methods_share():
    traces = slpmm.compare(problem_of(), ["slpmm", "ynw"], seeds=3, **QUICK).traces.query("iteration == 0")
    first = traces.pivot(index="seed", columns="algorithm", values="objective")
    assert (first["slpmm"].tolist(), first["slpmm"].nunique()) == (first["ynw"].tolist(), 3)


def test_dropout_is_fixed_by_the_batch_and_off_when_a_point_is_judged():
    problem = problem_of(network(nn.Dropout(0.5)), batch="all")
    oracle, x, state = slpmm.Oracle(problem, 0), problem.start, torch.get_rng_state()
    first, second = oracle.draw(), oracle.draw()
    values = [sample.value_and_gradient(x)[0] for sample in (first, second, first)]
    assert values[0] == values[2] != values[1]
    assert first.constraints(x).values == first.constraint_values(x)
    assert problem.evaluate(x[None])[0] == problem_of().evaluate(x[None])[0]
    assert torch.equal(state, torch.get_rng_state())
    assert "unbiased sampling" in slpmm.check_problem(problem_of(network(nn.Dropout(0.5))), draws=100)


def test_running_statistics_are_refused_by_name():
    with pytest.raises(slpmm.InputError, match=r"layer '1' \(BatchNorm1d\) keeps running statistics"):
        problem_of(network(nn.BatchNorm1d(8)))
    assert slpmm.solve(problem_of(network(nn.BatchNorm1d(8, track_running_stats=False))), **QUICK).status == "ok"


def test_the_trained_module_has_the_solution_s_values_and_the_user_s_own_is_left_alone():
    own = network(nn.Dropout(0.5))()
    own[0].bias.requires_grad_(False)
    before = [each.clone() for each in own.parameters()]
    result = slpmm.compare(problem_of(lambda: own), "slpmm", seeds=1, **QUICK)
    solution = pickle.loads(cloudpickle.dumps(result.solution()))
    for point, objective in (("last", solution.objective), ("averaged", solution.objective_avg)):
        assert squares(solution.model(point), FEATURES, TARGETS).item() == pytest.approx(objective)
    assert solution.x.size == 24 + 8 + 1
    assert all(map(torch.equal, before, own.parameters()))
    with pytest.raises(slpmm.InputError, match=r"Only a problem from CustomProblem\.from_torch"):
        slpmm.solve("digits", engine="python", **QUICK).model()


def test_the_best_feasible_run_is_the_reference_and_the_verdict_shows_the_test_rows(capsys):
    def size(model, features, targets):
        return {"rows": torch.tensor(len(features))}

    problem = problem_of(test=(FEATURES[:30] + 1, TARGETS[:30]), metrics=size)
    result = slpmm.compare(problem, {"mine": slpmm.SLPMM(decay=1, dual_scale=10)}, seeds=1, iterations=200, record=1)
    (run,), suffix = result.runs.to_dict("records"), "_avg" * (result.verdict["point"].item() == "averaged")
    assert (result.optima["status"].item(), run["rows"], run["rows_test"]) == ("unavailable", 120, 30)
    header, row = (next(line for line in str(result).splitlines() if word in line) for word in ("test loss", "mine  "))
    assert header.endswith("test loss  test violation")
    expected = run[f"objective{suffix}_test"], max(run[f"constraint{suffix}_test"], 0)
    assert list(map(float, row.split()[-2:])) == pytest.approx(expected, rel=0.05)
    assert "NumPy" not in capsys.readouterr().err + str(result)


def test_the_local_solver_runs_on_request():
    optimum = problem_of(linear, rows=(FEATURES.double(), TARGETS.double()), local_solver=True).solve_exactly()
    assert (optimum.status, optimum.value) == ("local", pytest.approx((TARGETS.mean().item() - 0.5) ** 2, rel=0.1))


def test_runs_are_reused_until_the_code_or_the_data_changes(tmp_path, monkeypatch):
    monkeypatch.setattr("slpmm.plots.publish.publish", lambda *_: None)

    def stored(**given):
        slpmm.compare(problem_of(**given), "gda", seeds=1, out=tmp_path, quiet=True, **QUICK)
        return len(list(tmp_path.glob("store/runs/*")))

    other = TARGETS.clone()
    other[-1] += 1e-3
    changes = {}, {}, {"rows": (FEATURES, other)}, {"make_model": network(nn.Dropout(0.1))}
    changes += {"make_model": network(nn.Dropout(0.2))}, {"loss": lambda *given: 2 * squares(*given)}, {}
    assert [stored(**change) for change in changes] == [1, 1, 2, 3, 4, 5, 5]


@pytest.mark.slow
def test_runs_repeat_bit_for_bit_in_workers_and_in_threads():
    from joblib import parallel_config

    def points(**options):
        problem = problem_of(network(nn.Dropout(0.2)))
        result = slpmm.compare(problem, ["slpmm", "psg"], seeds=2, iterations=50, record=1, **options)
        return result.solutions["network"].to_csv()

    with parallel_config("threading", n_jobs=2):
        in_threads = points()
    assert points() == points(jobs=2) == in_threads


def test_a_run_holds_pytorch_to_one_thread_and_gives_the_others_back():
    seen, before = [], torch.get_num_threads()

    def loss(*given):
        seen.append(torch.get_num_threads())
        return squares(*given)

    problem = problem_of(loss=loss)
    torch.set_num_threads(2)
    seen.clear()
    slpmm.solve(problem, **QUICK)
    assert (set(seen), torch.get_num_threads()) == ({1}, 2)
    torch.set_num_threads(before)


def test_a_start_at_zero_is_warned_of():
    problem = problem_of()
    slpmm.check_problem(problem, draws=50)
    problem.start = np.zeros(41)
    with pytest.warns(UserWarning, match=r"of the 41 variables cannot move"):
        slpmm.check_problem(problem, draws=50)
    assert np.count_nonzero(slpmm.solve(problem, **QUICK).x) == 1


def numpy_weights():
    model = nn.Linear(3, 1)
    model.bias.data += np.random.default_rng().random()
    return model


@pytest.mark.parametrize(
    ("given", "fault"),
    [
        ({"make_model": nn.Linear(3, 1)}, "a function that returns a new module"),
        ({"make_model": nn.ReLU}, "no parameter to train"),
        ({"make_model": lambda: nn.LazyLinear(1)}, "is lazy"),
        ({"make_model": numpy_weights}, "other weights for the same seed"),
        ({"loss": lambda model, x, y: (model(x) - y) ** 2}, r"loss must return 1 value\(s\), not 16"),
        ({"loss": lambda *given: squares(*given).item()}, "loss must return a tensor, not float"),
        ({"constraints": lambda model, x, y: (model(x) > 0).float().mean()}, "constraints has no gradient"),
        ({"constraints": lambda model, x, y: model(x)}, r"constraints must return 16 value\(s\), not 120"),
        ({"rows": (FEATURES, TARGETS[1:])}, r"one number of rows.*\[120, 119\]"),
        ({"rows": (FEATURES.numpy(), TARGETS)}, "a tuple of tensors"),
        ({"rows": (FEATURES, TARGETS / 0)}, "Tensor 1 of rows has a missing or infinite value, in row 0"),
        ({"test": (FEATURES,)}, "as many tensors as rows"),
        ({"equalities": 2}, "more than the 1 constraints"),
    ],
)
def test_a_mistake_is_explained_before_any_run(given, fault):
    with pytest.raises(slpmm.InputError, match=fault):
        problem_of(**given)


@pytest.mark.slow
def test_the_manual_s_page_works_as_written():
    page = (Path(__file__).parents[2] / "docs/networks.md").read_text("utf-8")
    names = {"__name__": "__main__"}
    torch.manual_seed(0)
    exec("\n".join(re.findall(r"```python\n(.*?)```", page, flags=re.S)), names)
    for model in (names["trained"], names["model"]):
        assert model(names["inputs"]).mean().item() == pytest.approx(0.3, abs=0.1)
