"""Runs that disprove an optimum. `made_up` has the optimum 1, the scales 2 and 0.5, and the tolerance 10%."""

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pytest

import slpmm
from slpmm.cli.terminal import print_results
from slpmm.plots.text.sentences import verdict_text
from slpmm.problems.optimum import Optimum

PRICED = Optimum("optimal", "", 1.0, lower_bound=1.0, violation=0.0, multipliers={0: 1.0, 3: 2.0})
SLACK = Optimum("optimal", "", 1.0, lower_bound=1.0, violation=0.0)
BOUNDED = Optimum("not_converged", "", lower_bound=1.0, upper_bound=2.0)
STATED, INFEASIBLE = Optimum("optimal", "", 1.0), Optimum("infeasible", "")
QUICK = {"iterations": 3, "record": 1, "engine": "python", "quiet": True}


@pytest.mark.parametrize(
    ("optimum", "end", "withdrawn"),
    [
        (PRICED, (0.999, 0), True),
        (PRICED, (5, -1, 0.999, -1), True),
        (PRICED, (1 - 1e-9, -1), False),
        (PRICED, (0.97, 0.01), False),
        (PRICED, (0.9, 0.01), True),
        (PRICED, (-50, 0.06), False),
        (SLACK, (0.97, 0.01), True),
        (BOUNDED, (0.5, 0), True),
        (BOUNDED, (0.5, 0.01), False),
        (BOUNDED, (1.5, 0), False),
        (STATED, (0.9, 0), True),
        (STATED, (0.996, 0), False),
        (INFEASIBLE, (7, 0), True),
        (INFEASIBLE, (7, 0.01), False),
    ],
)
def test_only_what_rounding_and_a_violation_cannot_explain_withdraws(made_up, optimum, end, withdrawn):
    (verdict,) = made_up({"a": [[end]]}, instance={"optimum": optimum}).verdicts
    assert (verdict.reference.kind == "withdrawn") == withdrawn


def test_an_estimate_disproves_nothing(made_up):
    assert made_up({"a": [[(0, -1)]]}, instance={"estimated": True}).verdicts[0].reference.kind == "certified"


@pytest.mark.parametrize(
    ("optimum", "said"),
    [
        (PRICED, None),
        (replace(PRICED, assumes_convexity=True), "The certificate assumes that the functions are convex."),
        (replace(PRICED, message="This holds if the functions are convex."), "Run the sweep again to have them tried."),
    ],
)
def test_the_verdict_says_what_a_certificate_assumes(made_up, optimum, said):
    analysis = made_up({"a": [[(1.5, 0)]]}, instance={"optimum": optimum})
    text = verdict_text(analysis.verdicts[0], analysis.sweep)
    assert said in text if said else "convex" not in text


def two_valleys(lowest=-1.2):
    """The exact solver finds the valley at 0.93, with 0.483. That at −1, with −0.5, is too narrow for its trials."""
    objective, constraints = (
        lambda x, _=None: (-0.5, 0 * x) if abs(x[0] + 1) < 1e-9 else ((x[0] - 0.93) ** 2 + 0.483, 2 * (x - 0.93)),
        lambda x, _=None: (x - 5, np.ones((1, 1))),
    )
    exact = {"exact_objective": objective, "exact_constraints": constraints}
    return slpmm.CustomProblem(
        lambda *_: None, objective, constraints, slpmm.Box([lowest], [1.2]), start=[0.8], **exact
    )


@dataclass(frozen=True)
class GoTo:
    place: float

    def steps(self, oracle, x, horizon):
        for _ in range(horizon):
            yield slpmm.Step(np.full(x.size, self.place))


def test_a_local_minimum_loses_its_certificate_everywhere(capsys, monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    problem = two_valleys()
    assert problem.solve_exactly().value == pytest.approx(0.483, abs=1e-3)
    methods = {"local": GoTo(0.93), "deeper": GoTo(-1.0)}
    for result in (slpmm.compare(problem, methods, seeds=4, out="out", **QUICK), slpmm.load("out", all=True)):
        assert result.verdict[["algorithm", "error", "reference"]].iloc[0].tolist() == ["deeper", 0, -0.5]
        assert (set(result.verdict.reference_kind), set(result.verdict.solved)) == ({"withdrawn"}, {0})
        assert result.optima[["status", "value", "lower_bound"]].iloc[0].tolist() == ["withdrawn", None, None]
        assert result.runs.optimum.isna().all()
    print_results(result._analysis)
    printed = " ".join(capsys.readouterr().out.split())
    for text in (repr(result), printed, Path("out/report.html").read_text("utf-8")):
        assert "The certificate is withdrawn: deeper (seed 0) ended feasible with an objective of -0.5" in text
    for name in ("verdict.tex", "summary.tex"):
        assert "withdrawn" in Path("out", name).read_text("utf-8")
    (legend,) = result.plot().legends
    assert "best found (optimum withdrawn)" in [" ".join(text.get_text().split()) for text in legend.texts]


def test_tuning_does_not_prefer_the_false_optimum():
    result = slpmm.tune(two_valleys(), GoTo(0.0), over={"place": [0.93, -1.0]}, seeds=1, **QUICK)
    assert (result.runs["algorithm.place"][0], result.verdict.reference_kind[0]) == (-1, "withdrawn")


def test_a_method_that_leaves_the_set_disproves_nothing():
    result = slpmm.compare(two_valleys(lowest=0.7), GoTo(-1.0), seeds=1, **QUICK)
    assert result.runs[["objective", "constraint"]].iloc[0].tolist() == [-0.5, -6]
    assert result.verdict.reference_kind[0] == "certified"


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "settings"), [("digits", {"level": 0.1}), ("market", {}), ("market_cvar", {}), ("qcqp_active", {})]
)
def test_infeasible_points_below_a_convex_optimum_leave_it_standing(name, settings):
    options = QUICK | {"iterations": 1500, "tolerance": 10}
    result = slpmm.compare(slpmm.load_problem(name, **settings), ["psg", "slpmm_adaptive"], seeds=3, **options)
    assert (result.runs[["objective", "objective_avg"]].min(axis=1) < result.runs.optimum).any()
    assert set(result.verdict.reference_kind) == {"certified"}
