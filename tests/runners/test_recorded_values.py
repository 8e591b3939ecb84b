"""Multipliers, a method's own log, values on held-out rows and the KKT residual."""

from dataclasses import dataclass

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import slpmm
from slpmm import Step
from slpmm.problems.kkt import kkt_residual

TOY = slpmm.QCQP(dimension=3, n_constraints=2, multipliers=[1.0])


@dataclass(frozen=True)
class Logging:
    stop_at: int = 99
    logs = ("k", "half")

    def steps(self, oracle, x, horizon):
        multipliers = np.zeros(2)
        for k in range(1, min(horizon, self.stop_at) + 1):
            multipliers[0], multipliers[1] = 3 * k, -4 * k
            yield Step(x, multipliers=multipliers, log=(k, k / 2))


@pytest.mark.parametrize("engine", ["python", "compiled"])
@pytest.mark.parametrize(("stop_at", "steps"), [(99, [4, 8, 12]), (6, [4, 6])])
def test_checkpoints_hold_the_norm_of_the_multipliers_and_the_log(engine, stop_at, steps):
    solution = slpmm.solve(TOY, Logging(stop_at), iterations=12, record=3, engine=engine)
    assert solution.trace[["multiplier", "k", "half"]].values[1:].tolist() == [[5 * k, k, k / 2] for k in steps]
    assert solution.multipliers.tolist() == [3 * steps[-1], -4 * steps[-1]]


def test_they_are_stored_and_empty_for_a_method_without(tmp_path, monkeypatch):
    monkeypatch.setattr("slpmm.plots.publish.figures", lambda _: [])
    slpmm.compare(TOY, [Logging(), "csa"], seeds=1, iterations=4, record=1, engine="python", out=tmp_path)
    result = slpmm.load(tmp_path)
    last = result.traces.query("iteration == 4").set_index("algorithm")[["multiplier", "half"]]
    assert last.loc["Logging"].tolist() == [20, 2]
    assert last.loc["csa"].isna().all()
    assert (result.solution("Logging").multipliers.tolist(), result.solution("csa").multipliers) == ([12, -16], None)


@pytest.mark.parametrize(
    ("logs", "extras", "message"),
    [
        ((), {"log": (1.0,)}, "one number for each name"),
        (("a",), {"log": (1.0, 2.0)}, "one number for each name"),
        (("objective",), {"log": (1.0,)}, "'objective', which is already in use"),
        (("a", "a"), {"log": (1.0, 2.0)}, "'a', which is already in use"),
        ((), {"multipliers": np.ones(3)}, "each of the 2 constraints"),
    ],
)
def test_a_wrong_log_or_wrong_multipliers_are_named(logs, extras, message):
    method = type("Wrong", (), {"logs": logs, "steps": lambda self, oracle, x, horizon: [Step(x, **extras)]})()
    with pytest.raises(ValueError, match=message):
        slpmm.solve(TOY, method, engine="python")


def test_members_and_metrics_that_had_the_new_names_keep_their_meaning():
    class Older:
        def __init__(self):
            self.logs = ["objective"]

        def steps(self, oracle, x, horizon):
            self.logs.append(horizon)
            yield Step(x, multipliers=np.ones(1))

    problem = nearest_point(slpmm.Reals(2), metrics=lambda x: {"kkt": 7.0, "multiplier": 8.0})
    runs = slpmm.compare(problem, Older(), seeds=1, optimum=False).runs
    assert runs[["status", "kkt", "kkt_avg", "multiplier"]].values.tolist() == [["ok", 7, 7, 8]]


@pytest.mark.slow
@pytest.mark.parametrize(
    "name",
    [
        "slpmm",
        "ynw",
        "aprid",
        "gda",
        "conex",
        "csoa",
        "pmmsopt",
        "palem",
        "slpmm_adaptive",
        "fw_csoa",
        "sfls",
        "ssl_alm",
        "pbm",
    ],
)
def test_the_multipliers_reach_the_known_ones(name):
    problem = slpmm.load_problem("qcqp_active", dimension=6)
    known = np.zeros(problem.n_constraints)
    known[:2] = 1.0, 0.5
    ends = [slpmm.solve(problem, name, iterations=40_000, record=1, seed=seed).multipliers for seed in range(3)]
    assert np.mean(ends, axis=0) == pytest.approx(known, abs=0.15)


@pytest.mark.parametrize("name", ["digits", "market_cvar"])
def test_the_curves_on_held_out_rows_end_at_the_final_values(name):
    problem = slpmm.load_problem(name, test=0.25)
    solution = slpmm.solve(problem, "ynw", iterations=50, record=5, engine="python")
    for column in ("objective_test", "constraint_test", "objective_avg_test", "constraint_avg_test"):
        assert solution.trace[column].iloc[-1] == pytest.approx(getattr(solution, column), rel=1e-10)
    if name == "digits":  # at x = 0 every row's loss is log 2
        assert solution.trace["objective_test"][0] == pytest.approx(np.log(2))


def nearest_point(domain, **options):
    """Minimise ‖x − (1, 1)‖² / 2 subject to x₁ + x₂ ≤ 1."""
    exact = {
        "exact_objective": lambda x: (((x - 1) ** 2).sum() / 2, x - 1),
        "exact_constraints": lambda x: (x.sum() - 1, np.ones(2)),
    }
    sampled = [lambda x, _, function=function: function(x) for function in exact.values()]
    return slpmm.CustomProblem(lambda rng, size: None, *sampled, domain, **exact, **options)


@pytest.mark.parametrize(
    ("domain", "x", "expected"),
    [
        (slpmm.Reals(2), [0.5, 0.5], 0),
        (slpmm.Reals(2), [0, 0], (2 / 3) ** 0.5),  # 2(λ − 1)² + λ² is least at λ = 2/3
        (slpmm.Reals(2), [1, 0], 0.5**0.5),
        (slpmm.Reals(2), [2, 2], 2**0.5),  # no positive multiplier helps
        (slpmm.Box([0, 0], [0.4, 2]), [0.4, 0.6], 0),
        (slpmm.Ball(2, 0.5), [0.125**0.5] * 2, 0),
        (slpmm.CappedSimplex(2), [0.5, 0.5], 0),
    ],
)
def test_the_kkt_residual_by_hand(domain, x, expected):
    assert kkt_residual(nearest_point(domain), np.array(x, float)) == pytest.approx(expected, abs=1e-12)


@given(st.floats(0.1, 10), st.floats(0.1, 10), st.tuples(st.floats(-2, 2), st.floats(-2, 2)))
def test_the_kkt_residual_is_in_the_objective_s_scale(objective_scale, constraint_scale, x):
    scaled = nearest_point(slpmm.Reals(2), objective_scale=objective_scale, constraint_scale=constraint_scale)
    plain = kkt_residual(nearest_point(slpmm.Reals(2)), np.array(x))
    assert kkt_residual(scaled, np.array(x)) == pytest.approx(plain / objective_scale, abs=1e-12)


def test_only_smooth_problems_have_a_kkt_residual():
    problems = {"smooth": TOY, "kinked": slpmm.load_problem("market_cvar", scenarios=200)}
    result = slpmm.compare(problems, "ynw", seeds=1, iterations=20, engine="python", optimum=False)
    assert result.runs.kkt.isna().tolist() == [False, True]
    assert result.runs.kkt_avg[0] == kkt_residual(TOY, result.solution(problem="smooth").x_avg)
    assert kkt_residual(TOY, TOY.solve_exactly().x) < 1e-12
