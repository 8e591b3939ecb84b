"""Careless entries. None may gain a rank by its mistake."""

from dataclasses import dataclass

import numpy as np
import pytest

import slpmm
from slpmm.base.errors import MissingDataError
from slpmm.contest import fingerprints, posing
from slpmm.plots import publish


@pytest.fixture(autouse=True)
def no_saved_figures(monkeypatch):
    monkeypatch.setattr(publish, "figures", lambda analysis: [])


@dataclass(frozen=True)
class SlowStart:
    def steps(self, oracle, x, horizon):
        for _ in range(horizon):
            *_, last = slpmm.SLPMM().steps(oracle, x, 10**6)
            yield slpmm.Step(last.x)


class Peeking:
    def steps(self, oracle, x, horizon):
        for _ in range(horizon):
            yield slpmm.Step(oracle.domain.project(x - oracle.exact().gradient(x)))


@dataclass(frozen=True)
class NoProjection:
    def steps(self, oracle, x, horizon):
        for _ in range(horizon):
            sample = oracle.draw()
            g = sample.constraints(x)
            x = x - 100 / np.sqrt(horizon) * (sample.gradient(x) + 10 * np.maximum(g.values, 0) @ g.jacobian)
            yield slpmm.Step(x)


def rows(result, name):
    return result.overall[result.overall["algorithm"] == name]


def test_a_method_that_works_long_before_its_first_step_is_judged_at_its_start(capsys):
    result = slpmm.leaderboard([SlowStart()], ["iris"])
    runs, problem = result.runs.query("algorithm == 'SlowStart'"), slpmm.load_problem("iris")
    assert runs["evaluations"].between(20, 20.4).all()
    assert runs["objective"].tolist() == pytest.approx([problem.evaluate(problem.start[None])[0][0]] * 20)
    assert (rows(result, "SlowStart")["rank"] > 10).all()
    assert "SlowStart ran out of budget in the middle of a step." in capsys.readouterr().err
    assert "judged at the point before it: SlowStart (on iris)" in " ".join(str(result).split())


def test_a_method_on_exact_values_is_left_out_with_independent_draws(capsys):
    result = slpmm.leaderboard({"mine": slpmm.SLSQP()}, ["iris", "qcqp_small"])
    assert set(rows(result, "mine")["regime"]) == {"passes"}
    assert rows(result, "mine")["rank"].tolist() == rows(result, "slsqp")["rank"].tolist() == [1, 1]
    assert "Left out: mine needs exact values" in capsys.readouterr().err
    assert rows(slpmm.leaderboard({"mine": slpmm.SLSQP()}, ["qcqp_small"], quiet=True), "mine").empty


def test_the_oracle_refuses_exact_values_to_a_method_that_does_not_declare_them():
    with pytest.warns(UserWarning, match="the leaderboard gives no exact values"):
        result = slpmm.leaderboard([Peeking()], ["iris", "qcqp_small"], quiet=True)
    statuses = result.runs.query("algorithm == 'Peeking'").groupby("regime")["status"].agg(set).to_dict()
    assert statuses == {"sampling": {"failed"}, "passes": {"ok"}}


@pytest.mark.slow
def test_both_engines_tell_a_method_that_there_are_no_exact_values():
    @dataclass(frozen=True)
    class Asking:
        def steps(self, oracle, x, horizon):
            for _ in range(horizon):
                oracle.draw().gradient(x)
                yield slpmm.Step(x * 0 + 0.1 * oracle.has_exact)

    result = slpmm.leaderboard([Asking()], ["qcqp_small"], quiet=True)
    assert set(result.runs.query("algorithm == 'Asking'")["engine"]) == {"compiled"}
    assert not result.solution("Asking", seed=0, track="untuned").x.any()


@pytest.mark.slow
def test_a_method_that_forgets_to_project_gains_nothing():
    name = "breast_cancer_sigmoid"
    result = slpmm.leaderboard([NoProjection()], [name], quiet=True)
    mine = result.verdict.query("algorithm == 'NoProjection' and track == 'untuned'").iloc[0]
    points = result.solutions[name].query(f"track == 'untuned' and point == '{mine['point']}'")
    lengths = np.linalg.norm(points.iloc[:, -11:].to_numpy(float), axis=1)
    assert mine["error"] >= np.mean(lengths / 5 - 1) - 1e-12 > 0.5  # the set is a ball of radius 5
    assert mine["runs_outside"] == 10
    assert (rows(result, "NoProjection")["rank"] > 10).all()
    assert "Ended outside the feasible set: NoProjection" in " ".join(str(result).split())


def test_joining_a_leaderboards_folder_keeps_its_standings(tmp_path, capsys):
    standings = slpmm.leaderboard({"mine": slpmm.GDA(scale=0.01)}, ["iris"], out=tmp_path, quiet=True).overall
    assert slpmm.load(tmp_path, all=True).overall.equals(standings)
    assert "The leaderboard is not joined" in capsys.readouterr().err
    slpmm.compare("iris", "ynw", seeds=2, epochs=1, engine="python", out=tmp_path, quiet=True)
    assert slpmm.load(tmp_path, all=True).runs["algorithm"].tolist() == ["ynw"] * 2
    assert "Left out 10 stored runs: on the leaderboard" in capsys.readouterr().err


def test_names_decide_nothing():
    class GDA(Peeking):
        pass

    result = slpmm.leaderboard({"limit": slpmm.GDA()}, ["iris"], quiet=True)
    assert rows(result, "limit")["rank"].notna().all()
    assert rows(slpmm.leaderboard({"mine": slpmm.Unconstrained()}, ["iris"], quiet=True), "mine")["rank"].isna().all()
    untuned, _ = slpmm.leaderboard([GDA()], ["iris"], quiet=True)._analysis.boards
    names = list(untuned.overall.names.values())
    assert len(names) == len(set(names))
    assert {"GDA", "your GDA"} <= set(names)


@pytest.mark.slow
def test_a_tuned_entry_keeps_its_trials_and_the_way_to_repeat_it(tmp_path, table):
    result = slpmm.leaderboard({"mine": slpmm.GDA()}, ["iris"], out=tmp_path, tune=True, quiet=True)
    tried = table(tmp_path / "tuning.csv")
    assert (len(tried), set(tried["track"]), set(tried["algorithm"])) == (40, {"tuned"}, {"mine"})
    keys = ["algorithm.scale", "algorithm.dual_scale", "variance_reduction"]
    reported = result.verdict.query("algorithm == 'mine' and track == 'tuned'")
    assert tried.query("chosen")[keys].to_numpy().tolist() == reported[keys].to_numpy().tolist()
    assert slpmm.load(tmp_path).tuning.equals(result.tuning)
    call = (tmp_path / "repeat" / "call.py").read_text()
    namespace = {}
    exec(
        call.replace("slpmm.leaderboard(", "again = slpmm.leaderboard(").replace("'results'", repr(str(tmp_path))),
        namespace,
    )
    assert namespace["again"].overall.equals(result.overall)


def test_curves_are_drawn_against_the_rows_evaluated():
    result = slpmm.leaderboard({"mine": slpmm.PSG()}, ["iris"], quiet=True)
    assert result.summary.query("algorithm == 'mine'")["epoch"].max() < 16, "it evaluates a batch more than once"
    panel = result.plot("iris").axes[0]
    ends = [line.get_xdata()[-1] for line in panel.lines if not line.get_label().startswith("_")]
    assert panel.get_xlabel() == "epochs of rows evaluated"
    assert ends == pytest.approx([20] * 5, rel=0.05)


def with_changed_iris(monkeypatch, factor):
    load = posing.load

    def changed(edition, name, regime):
        problem = load(edition, name, regime)
        if name == "iris":
            objective = problem.objective
            problem.objective = lambda x, batch: objective(x * factor, batch)
        return problem

    monkeypatch.setattr(posing, "load", changed)


@pytest.mark.slow
def test_a_problem_with_other_data_is_left_out_and_named(monkeypatch, capsys):
    with_changed_iris(monkeypatch, 1 + 1e-6)
    result = slpmm.leaderboard({"copy": slpmm.GDA()}, ["iris", "wine"])
    assert set(result.runs["problem"]) == {"wine"}
    assert rows(result, "copy")["error"].iloc[0] == pytest.approx(rows(result, "gda")["error"].iloc[0], rel=1e-6)
    assert "Left out: iris has other data" in capsys.readouterr().err
    assert "as the data differs from the leaderboard's: iris." in " ".join(str(result).split())
    with pytest.raises(MissingDataError, match="iris has other data"):
        slpmm.leaderboard({"copy": slpmm.GDA()}, ["iris"])


def test_a_fingerprint_sees_one_cell_and_not_the_last_bits():
    rng = np.random.default_rng(0)
    features, positive, groups = rng.normal(size=(5000, 8)), rng.random(5000) < 0.4, rng.integers(0, 3, 5000)

    def agrees(other_features=features, other_groups=groups):
        pairs = (features, groups), (other_features, other_groups)
        return fingerprints.agree(*(fingerprints.of(slpmm.FairClassifier(x, positive, g)) for x, g in pairs))

    one_cell, one_group = features.copy(), groups.copy()
    one_cell[77, 3] += 0.01
    one_group[77] = (one_group[77] + 1) % 3
    assert agrees(np.nextafter(features, np.inf))
    assert not agrees(one_cell)
    assert not agrees(other_groups=one_group)
    assert not agrees(features[:, ::-1])
