"""The two engines against each other, on our methods and on the kinds that users write."""

import math
import signal
import subprocess
import sys
from dataclasses import dataclass

import numpy as np
import pytest
from numba import njit

import slpmm
from slpmm import SLPMM, YNW, InputError, NeymanPearson, Step, conf
from slpmm.engine import method as compiled
from slpmm.engine.guards import GuardError
from slpmm.recording.recorder import Recorder
from slpmm.results.options import Options
from slpmm.runners.running.driver import run_once
from slpmm.runners.running.engines import compiled_engine
from slpmm.runners.spec import RunSpec

RNG = np.random.default_rng(1)
SPARSE = RNG.normal(size=(300, 12)) * (RNG.random((300, 12)) < 0.15)
THREE_GROUPS = SPARSE, SPARSE[:, :4].sum(axis=1) > 0, np.sign(SPARSE[:, 2])
TWO_CLASSES = np.random.default_rng(1).normal(size=(60, 4)), np.arange(60) % 3 == 0
PROBLEMS = {
    "dense": lambda: slpmm.load_problem("digits", level=0.3),
    "sparse": lambda: NeymanPearson(SPARSE, SPARSE.sum(axis=1) > 0, level=0.6, sampling="independent"),
    "qcqp": lambda: slpmm.load_problem("qcqp_active", dimension=6),
    "some constraints": lambda: slpmm.load_problem("qcqp_active", dimension=6, constraint_batch=2),
    "ssd": lambda: slpmm.load_problem("market", negate_benchmark=True, scenarios=200),
    "cvar": lambda: slpmm.load_problem("market_cvar", scenarios=200),
    "multiclass": lambda: slpmm.load_problem("digits10"),
    "fairness": lambda: slpmm.FairClassifier(SPARSE, SPARSE[:, :4].sum(axis=1) > 0, SPARSE[:, 2] > 0, level=0.001),
    "sigmoid": lambda: slpmm.load_problem("digits_sigmoid"),
    "parity": lambda: slpmm.FairClassifier(*THREE_GROUPS, level=0.001, measure="parity"),
    "network": lambda: slpmm.FairClassifier(*THREE_GROUPS, level=0.01, measure="loss_gap", hidden=3),
    "chance": lambda: slpmm.load_problem("chance"),
    "equality": lambda: slpmm.EqualityClassifier(*TWO_CLASSES, np.eye(4)[:2] / 3, [0.1, -0.1]),
    "noisy equality": lambda: slpmm.EqualityClassifier(*TWO_CLASSES, np.eye(4)[:1] / 3, [0.1], noise=0.05),
}
TOY = slpmm.QCQP(dimension=3, n_constraints=2, multipliers=[1.0])
METHODS = {
    type(method).__module__.rpartition(".")[2]: method
    for name in slpmm.__all__
    if isinstance(kind := getattr(slpmm, name), type) and hasattr(kind, "label") and (method := kind())
    if not (getattr(method, "deterministic", False) or getattr(method, "python_only", False))
}
# As in the regression gate, inner solvers run to convergence or for a few steps; between, rounding decides.
METHODS["mlalm"] = slpmm.MLALM(dual_scale=0.05)  # its default step diverges on some of the problems
METHODS |= {"slpmm": SLPMM(tolerance=1e-12), "pmmsopt": slpmm.PMMSopt(inner_iterations=3)}
VARIANTS = {"psg basic": slpmm.PSG(schedule="basic"), "aprid euclidean": slpmm.APriD(projection="euclidean")}
VARIANTS["pbm adam"] = slpmm.PBM(adam=True, scale=0.1, first_multiplier=0.5, epoch_length=7)
VARIANTS["ssl_alm adam"] = slpmm.SSLALM(adam=True, scale=0.1, penalty=0)
VARIANTS["ssl_alm second"] = slpmm.SSLALM(second_batch=True)
VARIANTS["switching polyak"] = slpmm.Switching(polyak=True, repair_scale=0.5)
VARIANTS["slpmm decay"] = SLPMM(dual_scale=3, decay=2, tolerance=1e-12)
VARIANTS["slpmm apg"] = SLPMM(alpha=2, sigma=0.5, subproblem="apg", tolerance=1e-12)


def spec(method, engine="auto", problem=TOY, steps=40, **rest):
    return RunSpec(
        problem, method, Options(iterations=None if "epochs" in rest else steps, record=4, engine=engine, **rest)
    )


def run(*arguments, **options):
    return run_once(spec(*arguments, **options), 3)


def unchecked(method, steps=40):
    """The compiled loop alone, as it runs for the seeds on which the engines are not compared."""
    recorder = Recorder(TOY, steps, 1)
    compiled.compile_method(method).run(TOY, method, 3, recorder)
    return recorder.x


def agree(ours, theirs):
    assert (ours.status, ours.engine, theirs.engine) == ("ok", "compiled", "python"), ours.notice or ours.reason
    untimed = [np.delete(done.trace, 2, axis=1) for done in (ours, theirs)]
    assert untimed[0] == pytest.approx(untimed[1], rel=1e-6, abs=1e-10, nan_ok=True)  # a multiplier may be empty
    assert (ours.evaluations, ours.offered) == (theirs.evaluations, theirs.offered)


def test_every_built_in_sampling_method_is_compared():
    assert METHODS.keys() == conf.options("algorithm").keys() - {"palem", "saa", "slsqp", "warm_sqp"}


@pytest.mark.slow
@pytest.mark.parametrize("family", PROBLEMS)
@pytest.mark.parametrize("name", METHODS | VARIANTS)
def test_both_engines_give_the_same_run(name, family):
    method, problem = (METHODS | VARIANTS)[name], PROBLEMS[family]()
    try:
        spec(method, problem=problem).checked()
    except InputError:
        assert name in ("sfls", "fw_csoa", "pooled_sqp", "sqp")
        return
    agree(*(run(method, engine, problem, 300) for engine in ("compiled", "python")))


@pytest.mark.slow
@pytest.mark.parametrize("family", PROBLEMS)
@pytest.mark.parametrize("name", ["csa", "psg", "conex"])
def test_both_engines_agree_on_a_budget_and_with_variance_reduction(name, family):
    settings = {"problem": PROBLEMS[family](), "epochs": 30, "variance_reduction": True}
    ours, theirs = (run(METHODS[name], engine, **settings) for engine in ("compiled", "python"))
    agree(ours, theirs)
    assert ours.evaluations > 1.2 * ours.trace[-1, 1]


RATE, SHIFT = 0.5, np.array([0.01, 0.0, -0.01])


@njit
def halve(x):
    return x / 2


def shrink(x):
    return RATE * halve(x)


class Base:
    def steps(self, oracle, x, horizon):
        kept = [oracle.draw() for _ in range(3)]  # these outlive many refills of their batches' buffer
        for k in range(horizon):
            direction = self.direction(kept[k % 3], x) + oracle.draw().gradient(x)
            direction += 0.01 * oracle.rng.standard_normal(x.size) + SHIFT * oracle.epochs
            before, x = x, oracle.domain.project(x - self.step * shrink(direction), weights=1 + abs(x))
            if k % 2:
                yield Step(x, weight=k**2, averaged=before)
            else:
                yield slpmm.Step(x)


@dataclass(frozen=True)
class Elaborate(Base):
    scale: float = 1.0

    @property
    def step(self):
        return self.scale / 10

    def direction(self, sample, x):
        g = sample.constraints(x)
        return g.jacobian[g.values > -math.inf].sum(axis=0) * self.scale / 10


@pytest.mark.slow
def test_helpers_inheritance_properties_and_randomness_compile():
    agree(*(run(Elaborate(), engine, steps=600) for engine in ("compiled", "python")))


@pytest.mark.slow
def test_a_changed_global_is_seen_and_other_settings_compile_nothing(monkeypatch):
    before = run(Elaborate(), "compiled").x
    with monkeypatch.context() as patch:
        patch.setattr(compiled, "_loaded", {})
        patch.setattr(compiled, "_compile", lambda *_: pytest.fail("it was on disk"))
        assert np.array_equal(run(Elaborate(), "compiled").x, before)
        agree(*(run(Elaborate(2), engine, TOY) for engine in ("compiled", "python")))
    monkeypatch.setattr(sys.modules[__name__], "RATE", 0.25)
    ours = run(Elaborate(), "compiled")
    agree(ours, run(Elaborate(), "python"))
    assert not np.allclose(ours.x, before)


def test_one_compilation_serves_every_family(monkeypatch):
    run(YNW(), "compiled")
    monkeypatch.setattr(compiled, "_compile", lambda *_: pytest.fail("compiled again"))
    assert {run(YNW(0.3), "compiled", problem()).status for problem in PROBLEMS.values()} == {"ok"}


def test_a_damaged_cache_is_rebuilt(monkeypatch, tmp_path):
    class Still:
        def steps(self, oracle, x, horizon):
            yield Step(x / 2)

    monkeypatch.setenv("SLPMM_CACHE", str(tmp_path))
    run(Still())
    (path,) = (tmp_path / "methods").iterdir()
    path.write_bytes(path.read_bytes()[:-100] + bytes(100))
    monkeypatch.setattr(compiled, "_loaded", {})
    agree(run(Still()), run(Still(), "python"))


@dataclass(frozen=True)
class Faulty:
    """Sound until step 20."""

    fault: int

    def steps(self, oracle, x, horizon):
        table, far = np.zeros((2, 3)), np.array([0, 7])
        for k in range(horizon):
            sample, fault = oracle.draw(), self.fault if k == 20 else -1
            if k == 30:
                later = 0.5
            if fault == 0:
                x[0] = x[k]
            elif fault == 1:
                x[:2] = x[far]
            elif fault == 2:
                x[far] = np.ones(2)
            elif fault == 3:
                table[k] = x
            elif fault == 4:
                x = table[far, :].sum(axis=0)
            elif fault == 5:
                x += np.ones(5)
            elif fault == 6:
                x = x + np.ones(5)
            elif fault == 7:
                x = sample.gradient(x[:2])
            elif fault == 8:
                x = x[:2]
            elif fault == 9:
                x[np.ones(9) > 0] = 0.0
            elif fault == 10:
                x[np.arange(3)] = np.ones(2)
            elif fault == 11:
                x = table @ np.ones(2)
            elif fault == 12:
                x = oracle.domain.project(np.ones(4))
            elif fault == 13:
                x = x * k**-1
            elif fault == 14:
                x = x + k**20 / 1e26
            elif fault == 15:
                x[1:] += x[:-1]
            elif fault == 16:
                square = np.outer(x, x + 1)
                square += square.T
                x = square[1].copy()
            elif fault == 17:
                table += x
                table -= table[0]
                x = table[1].copy()
            elif fault == 18:
                x += x[::-1]
            elif fault == 19:
                x = x * (1 / (k - 20.0))
            elif fault == 20:
                x = x * max(0.5, (1 - k / 10) ** 0.9)
            elif fault == 21:
                x = x * min(0.5, math.log(k - 20))
            elif fault == 22:
                x = x * min(0.5, math.exp(k * 100))
            elif fault == 23:
                x = x * min(1, int(math.inf))
            elif fault == 24:
                x = x * later
            yield Step(x)


@pytest.mark.slow
@pytest.mark.parametrize("fault", range(13))
def test_a_wrong_shape_or_index_is_an_error_in_both_engines(fault):
    strict, lenient, plain = (run(Faulty(fault), engine) for engine in ("compiled", "auto", "python"))
    assert (strict.status, strict.reason, len(strict.trace)) == ("failed", plain.reason, 3)
    assert (lenient.status, lenient.reason) == ("failed", plain.reason)
    with pytest.raises((IndexError, ValueError)):
        unchecked(Faulty(fault))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("fault", "line", "advice"),
    [
        (13, "x = x * k**-1", "float(k)"),
        (14, "x = x + k**20 / 1e26", "float(k)"),
        (15, "x[1:] += x[:-1]", "a = a + b"),
        (16, "square += square.T", "a = a + b"),
        (17, "table -= table[0]", "a = a + b"),
        (18, "x += x[::-1]", "a = a + b"),
    ],
)
def test_what_compiled_code_would_get_wrong_is_left_to_python(fault, line, advice):
    lenient = run(Faulty(fault))
    assert (lenient.engine, lenient.x.tolist()) == ("python", run(Faulty(fault), "python").x.tolist())
    assert f"`{line}`" in lenient.notice
    assert advice in lenient.notice
    assert run(Faulty(fault), "compiled").status == "failed"
    with pytest.raises(GuardError):
        unchecked(Faulty(fault))


@pytest.mark.parametrize(
    ("fault", "error"), list(enumerate(["ZeroDivision", "Type", "Value", "Overflow", "Overflow", "UnboundLocal"], 19))
)
def test_an_error_of_python_s_does_not_become_a_number(fault, error):
    done = run(Faulty(fault))
    assert (done.status, done.reason.partition(":")[0]) == ("failed", f"{error}Error")
    assert f"in Python it raises {error}" in done.notice
    with pytest.raises((GuardError, ZeroDivisionError)):
        unchecked(Faulty(fault))


class Branching:
    def decay(self, k, power=0.5):
        return 1.0 / (k + 1) ** power

    def steps(self, oracle, x, horizon):
        for k in range(horizon):
            if k % 10 == 0:
                rates = [j / 10 for j in range(3)]
            x = x - sum(rates) * self.decay(k, 0.5 if k < 20 else 1.0) * oracle.draw().gradient(x)
            yield Step(x)


def test_a_call_with_a_branch_in_it_keeps_self_and_a_late_variable_is_no_error():
    agree(run(Branching()), run(Branching(), "python"))


RATES = np.empty(0)


class Scheduled:
    def steps(self, oracle, x, horizon):
        yield Step(x * RATES[-1])


def test_a_large_global_array_counts_as_it_is_now(monkeypatch):
    def factor():
        return unchecked(Scheduled(), 1)[0] / TOY.start[0]

    monkeypatch.setattr(sys.modules[__name__], "RATES", np.full(200_000, 0.5))
    assert factor() == 0.5
    RATES[-1] = 0.25
    monkeypatch.setattr(sys.modules[__name__], "RATES", np.full(200_000, 0.5))
    assert factor() == 0.5


class Sorting:
    def steps(self, oracle, x, horizon):
        for _ in range(horizon):
            x = x - 0.1 * oracle.draw().gradient(x)
            yield Step(np.apply_along_axis(np.sort, 0, x))


class Remembering:
    def __init__(self):
        self.seen = []

    def steps(self, oracle, x, horizon):
        self.seen.append(horizon)
        yield Step(x)


class GlobalNoise:
    def steps(self, oracle, x, horizon):
        yield Step(x + 0 * np.random.rand())  # noqa: NPY002


class Exact:
    def steps(self, oracle, x, horizon):
        yield Step(x - oracle.exact().gradient(x))


class MeanOverRows:
    def steps(self, oracle, x, horizon):
        yield Step(x - oracle.draw().constraints(x).jacobian.mean(axis=0))


class ScalarStart:
    def steps(self, oracle, x, horizon):
        momentum = 0
        for _ in range(horizon):
            momentum = 0.9 * momentum + x
            yield Step(momentum)


class Child(SLPMM):
    def steps(self, oracle, x, horizon):
        yield from super().steps(oracle, x, horizon)


class Careful:
    def steps(self, oracle, x, horizon):
        try:
            x = 1 / x
        finally:
            x = x / 2
        yield Step(x)


class Ties:
    def steps(self, oracle, x, horizon):
        yield Step(x[x.argsort()])


class PassesOn:
    def double(self, x, factor=2.0):
        return factor * x

    def steps(self, oracle, x, horizon):
        yield Step(twice(self.double, x))


def twice(function, x):
    return function(function(x, 3.0), 3.0)


class UnreadProperty:
    mu = 0.0

    @property
    def base(self):
        return 1 / self.mu

    def steps(self, oracle, x, horizon):
        yield Step(x * self.base if self.mu else x)


@pytest.mark.parametrize(
    ("kind", "line", "advice"),
    [
        (Sorting, "apply_along_axis", "with a loop"),
        (Remembering, "self.seen", "a variable of steps"),
        (GlobalNoise, "np.random", "oracle.rng"),
        (Exact, "oracle.exact()", "always runs in Python"),
        (MeanOverRows, ".mean(axis=0)", "a.sum(axis=0) / a.shape[0]"),
        (ScalarStart, "momentum = 0", "np.zeros(x.size)"),
        (Child, "super()", "Write the loop"),
        (Careful, "x = 1 / x", "with `if`"),
        (Ties, "x.argsort()", 'kind="mergesort"'),
        (PassesOn, "twice(self.double, x)", "a function outside the class"),
        (UnreadProperty, "self.base", "for every setting"),
    ],
)
def test_a_method_that_cannot_be_compiled_runs_with_a_notice_that_names_the_line(kind, line, advice):
    notice, done = compiled_engine(spec(kind())).notice, run(kind())
    assert (done.status, done.engine, done.notice) == ("ok", "python", notice)
    place, quoted, rest = notice.split("`", 2)
    assert place.startswith(f"{kind.__name__} runs in Python, which is slower: test_engines.py, line")
    assert line in quoted
    assert advice in rest
    with pytest.raises(InputError, match=r"engine=compiled.*test_engines\.py, line"):
        compiled_engine(spec(kind(), "compiled"))


def test_a_variable_that_python_finds_unset_is_not_taken_for_zero():
    class Forgetful:
        def steps(self, oracle, x, horizon):
            for k in range(horizon):
                if k > 0:
                    step = 0.1
                yield Step(x - step)

    assert run(Forgetful()).reason.startswith("UnboundLocalError")


def test_a_subclass_that_changes_a_family_is_not_run_on_the_family_s_kernels():
    class Flat(slpmm.QCQP):
        def objective(self, x, batch):
            return 0.0, np.zeros(x.size)

    problem = Flat(dimension=3)
    done = run(YNW(), problem=problem)
    assert (done.engine, done.notice) == ("python", "")
    assert done.x == pytest.approx(problem.start, abs=0.02)
    assert run(YNW(), problem=slpmm.QCQP(dimension=3)).x != pytest.approx(problem.start, abs=0.2)
    with pytest.raises(InputError, match="problem is written in Python"):
        spec(YNW(), "compiled", problem).checked()


def test_the_qp_route_stays_in_python():
    done = run(SLPMM(subproblem="qp"), problem=PROBLEMS["ssd"](), steps=3)
    assert (done.status, done.engine) == ("ok", "python")
    assert "SciPy" in done.notice


def test_divergence_is_the_same_in_both_engines():
    ours, theirs = (run(YNW(1e30), engine, PROBLEMS["dense"]()) for engine in ("compiled", "python"))
    assert (ours.status, ours.reason, ours.engine) == ("diverged", theirs.reason, "compiled")


class Stuck:
    def steps(self, oracle, x, horizon):
        for k in range(horizon):
            while k == 20 and x[0] < 9:
                x[1] = 0.0
            yield Step(x)


@pytest.mark.skipif(not hasattr(signal, "setitimer"), reason="needs a timer signal")
@pytest.mark.parametrize("method", [YNW(), Stuck()])
def test_a_signal_ends_a_run_that_would_take_years(method):
    compiled_engine(spec(method, "compiled"))
    before = signal.signal(signal.SIGALRM, signal.default_int_handler)
    try:
        signal.setitimer(signal.ITIMER_REAL, 0.5)
        with pytest.raises(KeyboardInterrupt):
            run(method, "compiled", steps=10**15)
    finally:
        signal.signal(signal.SIGALRM, before)


def test_work_on_other_threads_is_warned_of(monkeypatch):
    ticks = iter(range(1000))
    assert run(YNW(), "python").notice == ""
    monkeypatch.setattr("slpmm.recording.recorder.process_seconds", lambda: next(ticks))
    assert "other threads" in run(YNW(), "python").notice


@pytest.mark.slow
def test_code_that_is_compiled_after_a_method_does_not_call_the_method_s_own_copies():
    script = """
import numba, numpy as np, slpmm
from slpmm.problems.sets.projection import project
slpmm.solve("qcqp", "slpmm", iterations=5, engine="compiled")
later = numba.njit(lambda table, v: project(table, v, np.ones(2)) + project(table, 2 * v, np.ones(2)))
assert np.allclose(later(slpmm.Ball(2).table, np.array([3.0, 4.0])), [1.2, 1.6])
"""
    assert subprocess.run([sys.executable, "-c", script], check=False).returncode == 0
