import json
import runpy
import subprocess
import sys
from importlib.util import find_spec
from pathlib import Path

import numpy as np
import pytest
from scipy import optimize, stats

import slpmm

EXAMPLES = Path(__file__).parent.parent / "examples"


@pytest.mark.slow
@pytest.mark.parametrize("name", sorted(path.stem for path in EXAMPLES.glob("*.py") if "gradients" not in path.stem))
def test_an_example_runs_and_conforms(name, capsys, tmp_path, monkeypatch):
    if name == "network":
        pytest.importorskip("torch")
    monkeypatch.chdir(tmp_path)
    runpy.run_path(str(EXAMPLES / f"{name}.py"), run_name="__main__")
    assert capsys.readouterr().out.startswith("wrote" if name == "online" else "passed:")
    assert Path(f"{name}.png").stat().st_size > 0


def with_gradients_from(library, expression, folder):
    """Run that library's example, and then evaluate `expression` among its names.

    This takes a process of its own, since JAX, once imported, warns at every later fork.
    """
    if find_spec(library) is None:
        pytest.skip(f"needs {library}")
    script = f"""{(EXAMPLES / f"{library}_gradients.py").read_text("utf-8")}
assert slpmm.compare(problem, "gda", seeds=2, iterations=20, record=1).runs.status.tolist() == ["ok", "ok"]
print([np.asarray(each).tolist() for each in ({expression})])"""
    done = subprocess.run([sys.executable, "-"], input=script.encode(), capture_output=True, cwd=folder)
    assert done.returncode == 0, done.stderr.decode()
    assert done.stdout.startswith(b"passed:")
    return json.loads(done.stdout.splitlines()[-1])


def test_jax_reaches_the_answer_found_by_hand(tmp_path):
    found = with_gradients_from("jax", "slpmm.solve(problem, record=1).x_avg", tmp_path)
    assert found == pytest.approx([0.5, 0.5], abs=0.02)


def test_the_online_totals_by_hand():
    # YNW with T = 4 steps by c/4, and no queue acts in time: x₁ goes 0, 1/4, 1/2, 3/4.
    online = runpy.run_path(str(EXAMPLES / "online.py"))
    problem = online["Drifting"](0)
    problem.costs[:], problem.a[:], problem.b[:] = [-1, 0], [[1, 0], [0, 1], [0, 1]], [0.7, 1, 1]
    assert online["play"](slpmm.YNW(), problem, 4) == pytest.approx((4 * 0.7 - 1.5, 1.5 - 4 * 0.7, 0.05))


def test_the_online_figure_shows_totals_within_the_theorems_order():
    online = runpy.run_path(str(EXAMPLES / "online.py"))
    regret, violation, _ = online["draw"](instances=1).axes
    assert [line.get_label() for line in regret.lines] == ["SLPMM", "YNW"]
    assert regret.lines[1].get_ydata()[0] == online["play"](slpmm.YNW(), online["Drifting"](0), 100)[0]
    for line in (*regret.lines, *violation.lines):
        assert (line.get_ydata() < 5 * np.sqrt(line.get_xdata())).all()


def test_the_problem_solved_by_hand():
    problem = runpy.run_path(str(EXAMPLES / "by_hand.py"))["nearest_point"]()
    assert slpmm.solve(problem, "palem").x == pytest.approx([0.6, 1.2], abs=1e-5)
    assert slpmm.solve(problem, iterations=10_000, record=1).x_avg == pytest.approx([0.6, 1.2], abs=0.02)


@pytest.mark.slow
def test_the_cvar_portfolio_agrees_with_the_formula_for_normal_returns():
    example = runpy.run_path(str(EXAMPLES / "cvar_portfolio.py"))
    mean = example["MEAN"]

    def cvar(w):
        deviation = np.hypot(example["MARKET_EXPOSURE"] @ w, np.linalg.norm(example["OWN_RISK"] * w))
        return -mean @ w + deviation * stats.norm.pdf(stats.norm.ppf(0.1)) / 0.1

    constraints = [{"type": "eq", "fun": lambda w: w.sum() - 1}, {"type": "ineq", "fun": lambda w: 3 - cvar(w)}]
    best = optimize.minimize(lambda w: -mean @ w, np.full(4, 0.25), bounds=[(0, 1)] * 4, constraints=constraints)
    weights = slpmm.solve(example["cvar_portfolio"](), iterations=20_000, record=1).x_avg[:4]
    assert (mean @ weights, cvar(weights)) == pytest.approx((-best.fun, 3), rel=0.03)


@pytest.mark.slow
def test_the_weighted_rows_agree_with_slsqp():
    example = runpy.run_path(str(EXAMPLES / "row_weights.py"))
    table = example["survey"]()

    def mean_square(values):
        return np.average(values**2, weights=table.weight)

    def predictions(x):
        return x[0] * table.age + x[1] * table.income

    limit = {"type": "ineq", "fun": lambda x: 1 - mean_square(predictions(x))}
    best = optimize.minimize(
        lambda x: mean_square(predictions(x) - table.spending), [0, 0], constraints=limit, tol=1e-12
    )
    problem = example["row_weights"]()
    optimum = problem.solve_exactly()
    assert (optimum.status, optimum.value) == ("optimal", pytest.approx(best.fun, rel=1e-6))
    assert slpmm.solve(problem, epochs=50, record=1).x_avg == pytest.approx(best.x, abs=0.02)


def test_the_equality_agrees_with_slsqp():
    example = runpy.run_path(str(EXAMPLES / "equality.py"))
    returns = example["monthly_returns"]()
    equalities = {"type": "eq", "fun": lambda w: [w.sum() - 1, (returns @ w).mean() - 0.8]}
    best = optimize.minimize(
        lambda w: (returns @ w).var(), np.full(4, 0.25), bounds=[(0, 1)] * 4, constraints=equalities, tol=1e-12
    )
    optimum = example["target_return"]().solve_exactly()
    assert (optimum.status, optimum.value) == ("optimal", pytest.approx(best.fun, rel=1e-6))
    assert optimum.x == pytest.approx(best.x, abs=1e-4)


@pytest.mark.slow
def test_the_examples_run_from_the_command_line_in_workers(spawn, table, tmp_path):
    line = (
        "run problem=cvar,by_hand algorithm=descent_ascent,slpmm iterations=50 record=2 --jobs 2 --out out --config-dir"
    )
    assert spawn(line, EXAMPLES).wait(180) == 0
    runs = table(tmp_path / "out/runs.csv")
    assert (runs.status.tolist(), runs.estimated.tolist()) == (["ok"] * 4, [True, True, False, False])
