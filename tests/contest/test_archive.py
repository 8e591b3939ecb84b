"""The archive against today's code. If one of these fails, a change has moved its numbers: run `make leaderboard`."""

from dataclasses import replace

import numpy as np
import pytest

import slpmm
from slpmm import conf
from slpmm.base.errors import MissingDataError
from slpmm.contest import archive, fingerprints
from slpmm.contest.limit import Limit
from slpmm.contest.rules import SEEDS, TASKS
from slpmm.contest.running import Contest
from slpmm.results.naming import builtin_method
from slpmm.results.run import VALUES, Run
from slpmm.runners.planning.configs import Configs
from slpmm.runners.planning.targets import defaults_of
from slpmm.runners.runner import Runner
from slpmm.runners.running.horizon import HIGH

ARCHIVE = archive.read()
METHODS = sorted({entry.algorithm for entry in ARCHIVE.sweep.configurations})


def entry(problem, regime, track, method):
    verdicts = {(verdict.instance.problem, *verdict.settings.values()): verdict for verdict in ARCHIVE.verdicts}
    return verdicts[problem, regime, track].methods[method][0]


def assert_repeats(problem, regime, archived, seed=3):
    """Run one seed again, from nothing but the archive's description of it and the rules' problem."""
    config, name = archived.configuration.config, archived.configuration.algorithm
    kind = Limit if name == "limit" else builtin_method(name)
    method = kind(**{key: config[f"algorithm.{key}"] for key in defaults_of(kind)})
    contest = Contest({}, Runner(), print)
    try:
        loaded = contest._load(problem, regime)
    except MissingDataError:
        pytest.skip(f"needs the data of {problem}")
    (instance, *_) = (instance for instance in ARCHIVE.sweep.instances if instance.problem == problem)
    assert fingerprints.agree(fingerprints.of(loaded), instance.fingerprint)
    assert config["evaluations"] == pytest.approx(contest._budget(regime, loaded))
    options = {key: config[key] for key in ("evaluations", "variance_reduction")}
    found = slpmm.solve(loaded, method, seed=seed, record=1, engine="python", **options).trace.iloc[-1]
    scales = np.array([loaded.objective_scale, loaded.constraint_scale] * 2)
    expected = np.array([archived.runs[seed].final(name) for name in VALUES])
    assert found[list(VALUES)].to_numpy(float) / scales == pytest.approx(expected / scales, abs=1e-5)


def test_it_has_every_method_and_problem_and_is_small():
    assert set(METHODS) == conf.options("algorithm").keys() - {"palem", "sqp", "mlalm", "switching"} | {"limit"}
    places = {(instance.problem, instance.place.regime) for instance in ARCHIVE.sweep.instances}
    assert places == {(name, regime) for name, task in TASKS.items() for regime in task.regimes}
    assert len(ARCHIVE.sweep.instances) == 2 * len(places)
    assert all(list(method.runs) == SEEDS for verdict in ARCHIVE.verdicts for method in verdict.replicates)
    assert sum(path.stat().st_size for path in archive.FOLDER.iterdir()) < 2_000_000


@pytest.mark.parametrize("track", ["untuned", "tuned"])
@pytest.mark.parametrize("method", [name for name in METHODS if name != "limit"])
def test_each_method_repeats_its_archived_run(method, track):
    archived = entry("wine", "passes", track, method)
    if track == "untuned":
        defaults = defaults_of(builtin_method(method))
        assert {key: archived.configuration.config[f"algorithm.{key}"] for key in defaults} == defaults
    assert_repeats("wine", "passes", archived)


@pytest.mark.slow
@pytest.mark.parametrize(("problem", "regime"), [(name, regime) for name in TASKS for regime in TASKS[name].regimes])
def test_each_problem_repeats_an_archived_run(problem, regime):
    assert_repeats(problem, regime, entry(problem, regime, "untuned", "gda"))


def test_the_limit_repeats():
    assert_repeats("cina", "sampling", entry("cina", "sampling", "untuned", "limit"))


def test_the_search_repeats_its_choice_and_the_solver_its_optimum():
    contest = Contest({"gda": Configs().option("algorithm", "gda")}, Runner(), print)
    contest.plan(["iris"])
    (_, tuned) = contest.run(tune=True).verdicts
    archived = entry("iris", "passes", "tuned", "gda")
    assert tuned.best.configuration.config == archived.configuration.config
    assert tuned.best.errors == pytest.approx(archived.errors, abs=1e-7)


def test_a_constraint_binds_on_every_problem():
    for verdict in ARCHIVE.verdicts:
        best = min(method.error for method in verdict.replicates if not method.configuration.control)
        assert best < verdict.methods["unconstrained"][0].error, verdict.label


def test_every_run_kept_to_its_budget():
    for verdict in ARCHIVE.verdicts:
        for method in verdict.replicates:
            budget = method.configuration.config["evaluations"]
            assert all(run.evaluations <= HIGH * budget for run in method.ok), (verdict.label, method.label)


def test_writing_keeps_the_final_values_and_runs_that_have_none(tmp_path):
    contest = Contest({"ynw": Configs().option("algorithm", "ynw")}, Runner(), print, optima=archive.optima(ARCHIVE))
    contest.plan(["iris"])
    fresh = contest.run(tune=False)
    (key, _), *_ = fresh.runs
    fresh = replace(fresh, runs=fresh.runs | {(key, 9): Run("diverged", "at once")})
    archive.write(fresh, tmp_path)
    runs = archive.read(tmp_path).runs
    lost = runs[archive.KEY_PREFIX + key, 9]
    assert (lost.status, lost.reason, len(lost.trace)) == ("diverged", "at once", 0)
    before, after = fresh.runs[key, 0], runs[archive.KEY_PREFIX + key, 0]
    assert [after.final(name) for name in VALUES] == pytest.approx([before.final(name) for name in VALUES], abs=1e-9)
    assert after.curve("constraint") == pytest.approx(before.curve("constraint"), rel=0.02)
    assert after.curve("epoch").tolist() == before.curve("epoch").tolist()
