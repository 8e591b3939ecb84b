"""The whole run on which a user's method must agree with Python, and what happens when the engine itself breaks."""

import os
import subprocess
import sys
from dataclasses import dataclass, replace

import numpy as np
import pytest

import slpmm
from slpmm import InputError, Step
from slpmm.engine.agreement import DisagreementError, PythonError, beside_python
from slpmm.recording.recorder import Recorder
from slpmm.runners.reuse import outcomes
from slpmm.runners.running import engines
from slpmm.runners.running.driver import run_in_python

TOY = slpmm.QCQP(dimension=3, n_constraints=2, multipliers=[1.0])


@dataclass(frozen=True)
class Walk:
    """Descent, or a chaotic map. `rounding` and `fault` play what another engine might do differently."""

    chaotic: bool = False
    yields_copy: bool = False
    rounding: float = 0.0
    fault: str = ""

    def steps(self, oracle, x, horizon):
        for k in range(horizon - (self.fault == "ends early")):
            gradient = oracle.draw().gradient(x) * (1 + self.rounding)
            x = np.sin(4 * gradient) if self.chaotic else x - 0.01 * gradient
            fault = self.fault if k >= 700 else ""
            if fault == "jump":
                x = x + 1e-5
            if fault == "creeps":
                x = x + 1e-14 * 2.0 ** min(k - 700, 35)
            if fault == "draws more":
                oracle.draw().constraints(x)
            if fault == "raises":
                raise ZeroDivisionError
            if fault == "diverges":
                x = x * np.nan
            averaged = 2 * x if fault == "average" else None
            yield Step(x.copy() if self.yields_copy else x, 1 + (fault == "weight"), averaged)


def check(in_python, **as_compiled):
    def other_engine(problem, method, seed, recorder):
        run_in_python(problem, replace(method, **as_compiled), seed, recorder)

    recorder = Recorder(TOY, 1000, 1)
    beside_python(other_engine, run_in_python, {__file__})(TOY, in_python, 0, recorder)
    return recorder


@pytest.mark.parametrize("yields_copy", [False, True])
def test_rounding_that_grows_is_no_disagreement(yields_copy):
    method = Walk(chaotic=True, yields_copy=yields_copy)
    alone = slpmm.solve(TOY, method, iterations=1000, engine="python")
    assert np.abs(check(method, rounding=4e-16).x - alone.x).max() > 0.01


@pytest.mark.slow
@pytest.mark.parametrize("chaotic", [False, True])
@pytest.mark.parametrize("fault", ["jump", "draws more", "diverges", "average", "weight"])
def test_a_late_jump_is_found_at_its_step_even_in_a_chaotic_run(fault, chaotic):
    with pytest.raises(DisagreementError, match="at step 701 "):
        check(Walk(chaotic), rounding=4e-16, fault=fault)


@pytest.mark.parametrize("yields_copy", [False, True])
def test_a_difference_that_grows_slowly_is_not_excused_in_a_run_that_is_not_chaotic(yields_copy):
    with pytest.raises(DisagreementError, match=r"at step 72\d "):
        check(Walk(yields_copy=yields_copy), fault="creeps")


@pytest.mark.parametrize(("python", "compiled"), [("ends early", ""), ("", "ends early")])
def test_both_engines_must_take_as_many_steps(python, compiled):
    with pytest.raises(DisagreementError, match="at step 1,000 "):
        check(Walk(fault=python), fault=compiled)


def test_python_goes_on_to_the_end_after_the_runs_have_drifted_apart():
    with pytest.raises(PythonError):
        check(Walk(chaotic=True, yields_copy=True, fault="raises"), rounding=4e-16, fault="")


@dataclass
class Counting:
    """Compiled code reads a property once. Python reads this one at every step from `late` on, and sees it change."""

    late: int
    reads: int = 0

    @property
    def factor(self):
        self.reads += 1
        return 1.0 if self.reads == 1 else 0.5

    def steps(self, oracle, x, horizon):
        for k in range(horizon):
            x = x - 0.01 * oracle.draw().gradient(x)
            if k == self.late:
                x = x * self.factor * self.factor
            yield Step(x)


@pytest.fixture
def checks(monkeypatch, tmp_path):
    """An empty cache of outcomes, and the list of the methods that are then checked."""
    checked, original = [], engines.compare_with_python
    monkeypatch.setattr(outcomes, "_in_memory", {})
    monkeypatch.setattr(outcomes, "cache_folder", lambda name: tmp_path / name)
    monkeypatch.setattr(engines, "compare_with_python", lambda *given: checked.append(given[0]) or original(*given))
    return checked


def test_where_the_engines_disagree_python_s_result_stands(checks, capsys):
    methods = {"within the run": Counting(late=150), "beyond it": Counting(late=500)}
    auto, python = (
        slpmm.compare(TOY, methods, seeds=[4, 5], iterations=200, engine=engine, optimum=False).runs
        for engine in ("auto", "python")
    )
    assert auto.engine.tolist() == ["python", "python", "compiled", "compiled"]
    assert auto.objective.tolist() == pytest.approx(python.objective.tolist(), rel=1e-12)
    notice = capsys.readouterr().err
    assert "at step 151 it reaches another point" in notice
    assert "`x = x * self.factor * self.factor`" in notice
    assert slpmm.solve(TOY, Counting(late=500), iterations=501).engine == "python"
    with pytest.raises(InputError, match="at step 151"):
        slpmm.solve(TOY, Counting(late=150), iterations=200, engine="compiled")


def test_a_check_is_paid_for_once_for_each_setting_and_problem(checks, tmp_path):
    def new_checks(problem=TOY, late=500, **options):
        outcomes._in_memory.clear()  # as in a new process
        checks.clear()
        slpmm.compare(problem, Counting(late), **{"seeds": 3, "iterations": 30, "optimum": False} | options)
        return len(checks)

    assert [new_checks(), new_checks(), new_checks(seeds=[7], record=2)] == [1, 0, 0]
    assert [new_checks(late=600), new_checks(iterations=31), new_checks(slpmm.QCQP(dimension=4))] == [1, 1, 1]
    assert [new_checks(force=True), new_checks()] == [1, 0]
    for path in (tmp_path / "checks").iterdir():
        path.write_bytes(path.read_bytes().replace(b"false", b"true "))
    assert new_checks() == 1


@pytest.mark.slow
@pytest.mark.parametrize(
    "change",
    [
        "del numba.core.untyped_passes.InlineClosureLikes",
        "numba.core.compiler_machinery.PassManager.add_pass_after = lambda *_: int('no such pass')",
    ],
)
def test_if_the_engine_cannot_load_the_run_is_in_python_and_says_why(change):
    script = f"""
import numba.core.untyped_passes, slpmm, slpmm.runners.running.driver
{change}
class Halving:
    def steps(self, oracle, x, horizon):
        yield slpmm.Step(x / {os.getpid()})
done = slpmm.solve(slpmm.QCQP(dimension=2), Halving())
print(done.status, done.engine)
"""
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=False)
    assert done.stdout == "ok python\n", done.stderr
    assert "Halving runs in Python" in done.stderr
    assert "InlineClosureLikes" in done.stderr or "no such pass" in done.stderr
