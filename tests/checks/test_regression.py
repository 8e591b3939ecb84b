import platform
import shutil
from itertools import product
from pathlib import Path

import pytest

from slpmm import conf
from slpmm.checks import regression
from slpmm.checks.regression import REFERENCE, cases, compare_own, own_numbers, read_own, read_rows
from slpmm.runners.planning.configs import Configs

EXPECTED = read_own(REFERENCE / "own.csv")


def missed_problems(algorithm, problems, changes=()):
    expected = {key: value for key, value in EXPECTED.items() if key[0] in problems and key[1] == algorithm}
    found = own_numbers([algorithm], problems, changes)
    return {check.problem for check in compare_own(expected, found) if not check.passed}


def problems_of(algorithm):
    return sorted({problem for problem, name, _ in EXPECTED if name == algorithm} - regression.absent_data())


def test_every_method_has_numbers_on_every_family_that_it_does_not_refuse():
    refused = {("digits", "fw_csoa"), ("digits", "sfls"), ("market", "sfls"), ("market", "pooled_sqp")}
    refused |= {("generated_network", "fw_csoa"), ("generated_network", "sfls")}  # its set has no bounds either
    with_equalities = {"generated_equalities", "generated_sphere", "cutest"}  # which are on all of space
    refused |= set(product(with_equalities, ["fw_csoa", "sfls"]))
    refused |= set(product(cases()["problems"].keys() - with_equalities, ["sqp"]))
    pairs = set(product(cases()["problems"], conf.options("algorithm")))
    assert {key[:2] for key in EXPECTED} == pairs - refused


@pytest.mark.slow
@pytest.mark.parametrize("algorithm", conf.options("algorithm"))
def test_a_step_one_percent_longer_is_caught_on_every_family(algorithm):
    if algorithm in ("pooled_sqp", "saa", "slsqp", "warm_sqp"):  # they have no step to lengthen
        return
    setting, configs = "rho" if algorithm == "palem" else "scale", Configs()
    for problem in problems_of(algorithm):
        config = configs.option("problem", cases()["files"].get(problem, {}).get("problem", problem))
        value = (configs.option("algorithm", algorithm) | config.get("presets", {}).get(algorithm, {}))[setting]
        assert missed_problems(algorithm, [problem], [f"algorithm.{setting}={1.01 * value}"]) == {problem}


@pytest.mark.slow
@pytest.mark.skipif(platform.machine() != "x86_64", reason="names x86 processors")
def test_the_numbers_hold_with_the_kernels_of_an_old_processor(spawn):
    old = {
        "OPENBLAS_CORETYPE": "Nehalem",
        "NUMBA_CPU_NAME": "generic",
        "NPY_DISABLE_CPU_FEATURES": "X86_V3 X86_V4 AVX512_ICL AVX512_SPR",
    }
    process = spawn("check --own-only", **old)
    assert process.wait(600) == 0, process.log.read_text()


def test_a_miss_exits_with_1_and_update_mends_only_what_moved(cli, monkeypatch):
    monkeypatch.setitem(cases(), "problems", {"digits": []})  # `make regression` runs them all
    lines = (REFERENCE / "own.csv").read_text().splitlines(True)
    original = "".join(line for line in lines if line.startswith(("problem,", "digits,")))
    expected = {key: value for key, value in EXPECTED.items() if key[0] == "digits"}
    value = f"{EXPECTED['digits', 'csa', 'objective']:.12g}"
    Path("own.csv").write_text(original.replace(value, "0.5"))
    result = cli("check --own-only --reference own.csv")
    assert (result.code, result.out.count("MISS")) == (1, 1)
    assert f"1 of {len(expected)} numbers moved" in cli("check --update --reference own.csv").out
    assert read_own(Path("own.csv")) == pytest.approx(expected, rel=1e-9)


@pytest.mark.parametrize("name", ["published.csv", "optima.csv", "nonconvex.csv"])
def test_update_never_touches_numbers_from_outside(cli, name):
    shutil.copy(REFERENCE / name, name)
    assert cli("check --update --reference", name).code == 2
    assert Path(name).read_bytes() == (REFERENCE / name).read_bytes()


@pytest.mark.slow
def test_a_published_value_or_an_optimum_that_is_not_met_is_a_miss(monkeypatch, tmp_path):
    header = "problem,algorithm,quantity,last_iterations,runs,value,tolerance,setting"
    (tmp_path / "published.csv").write_text(
        f"{header}\nqcqp,psg,gap,100,1,0.00308,0.0011,\nqcqp,psg,gap,900,1,0.03,0.001,\n"
    )
    rows = ["level=1,0.0068952,1e-6,", "level=0.3,0.0068952,1e-6,", "level=1,0.0069,,1e-3", "level=1,0.0069,,1e-4"]
    (tmp_path / "optima.csv").write_text(
        "problem,setting,optimum,tolerance,relative_tolerance\n" + "".join(f"digits,{row}\n" for row in rows)
    )
    rows = ["width=0.05,-1.026541175,1e-7", "width=0.06,-1.026541175,1e-7"]
    (tmp_path / "nonconvex.csv").write_text(
        "problem,setting,best_known,relative_tolerance\n" + "".join(f"chance,{row}\n" for row in rows)
    )
    shutil.copy(REFERENCE / "cases.yaml", tmp_path)
    monkeypatch.setattr(regression, "REFERENCE", tmp_path)
    checks = [*regression.published_checks(1), *regression.optimum_checks()]
    assert [check.passed for check in checks] == [True, False] * 4
    assert regression.outside_checks_due() == len(checks)


def test_a_check_that_gives_no_result_fails_the_gate(cli, monkeypatch):
    def met(problem):
        return regression.Check(problem, "", "optimum", 1.0, 1.0, 0.1)

    monkeypatch.setattr("slpmm.cli.check.own_numbers", lambda *_: EXPECTED)
    monkeypatch.setattr(regression, "_present_rows", lambda name: [{}] * 2)
    monkeypatch.setattr(regression, "published_checks", lambda jobs: map(met, "ab"))
    monkeypatch.setattr(regression, "optimum_checks", lambda: map(met, "cdef"))
    assert cli("check").code == 0
    monkeypatch.setattr(regression, "optimum_checks", lambda: map(met, "cde"))
    result = cli("check")
    assert result.code == 1
    assert "1 check gave no result" in result.out
    assert f"{len(EXPECTED) + 5} passed, 1 failed" in result.out


def test_only_a_users_file_may_lack_a_method_and_none_may_lack_a_number(cli, monkeypatch):
    Path("own.csv").write_text(
        "".join(
            line
            for line in (REFERENCE / "own.csv").read_text().splitlines(True)
            if ",csa," in line or "quantity" in line
        )
    )
    monkeypatch.setattr(
        conf,
        "options",
        lambda group, *folder, real=conf.options: {
            name: text for name, text in real(group, *folder).items() if group != "algorithm" or name in ("csa", "gda")
        },
    )
    result = cli("check --own-only --reference own.csv")
    assert result.code == 0
    assert "has no numbers for them: gda." in result.out
    monkeypatch.setattr("slpmm.cli.check.REFERENCE", Path())
    assert cli("check --own-only").code == 1
    Path("own.csv").write_text(Path("own.csv").read_text().rstrip().rpartition("\n")[0])
    assert cli("check --own-only --reference own.csv").out.count("MISS") == 1


def test_a_named_problem_is_absent_with_its_data(monkeypatch, tmp_path):
    monkeypatch.setenv("SLPMM_DATA", str(tmp_path))
    checked = {row["problem"] for row in read_rows(REFERENCE / "optima.csv")} - regression.absent_data()
    assert checked - {"sp500", "cutest"} == {"digits", "digits10"}
