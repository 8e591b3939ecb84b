"""The regression gate behind `slpmm check`: its runs, and their comparison with the numbers in `reference/`."""

import csv
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cache
from importlib.util import find_spec
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np
from omegaconf import OmegaConf

from slpmm import conf
from slpmm.base.errors import InputError, RefusalError
from slpmm.base.files import replacing
from slpmm.datasets.named.downloads import data_folder, inventory
from slpmm.problems.general.local import solve_locally
from slpmm.recording.machine import one_thread
from slpmm.results.run import VALUES
from slpmm.runners.planning.configs import Configs
from slpmm.runners.planning.overrides import read_grid
from slpmm.runners.planning.plan import Plan
from slpmm.runners.runner import Runner

REFERENCE = Path(__file__).parent.parent / "reference"

RELATIVE_TOLERANCE = 1e-6
"""Far above what another CPU or BLAS changes, and far below what a 1% change to a step size does."""

_COLUMNS = ["problem", "algorithm", "quantity", "value"]

Numbers = dict[tuple[str, str, str], float]
"""By problem, algorithm and quantity."""


@dataclass(frozen=True)
class Check:
    problem: str
    subject: str
    quantity: str
    expected: float
    found: float
    tolerance: float

    @property
    def passed(self) -> bool:
        """Never true if either number is missing or infinite."""
        return abs(self.found - self.expected) <= self.tolerance < math.inf


def read_rows(path: Path) -> list[dict[str, str]]:
    with path.open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


def read_own(path: Path) -> Numbers:
    try:
        rows = read_rows(path)
        if not rows or list(rows[0]) != _COLUMNS:
            raise ValueError(f"it needs the columns {', '.join(_COLUMNS)} and no others")
        return {(row["problem"], row["algorithm"], row["quantity"]): float(row["value"]) for row in rows}
    except (OSError, KeyError, ValueError, TypeError, csv.Error) as error:
        raise InputError(f"{path} is not a file of our own reference numbers: {error}.") from error


def write_own(path: Path, numbers: Numbers) -> None:
    with replacing(path) as scratch, scratch.open("w", encoding="utf-8", newline="") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(_COLUMNS)
        writer.writerows([*identity, f"{value:.12g}"] for identity, value in numbers.items())


def compare_own(expected: Numbers, found: Numbers) -> list[Check]:
    """A number that only one side has is a miss."""
    checks = []
    for identity in dict.fromkeys([*found, *expected]):
        value = expected.get(identity, math.nan)
        tolerance = RELATIVE_TOLERANCE * abs(value) + 1e-10  # the absolute part is for a constraint value near 0
        checks.append(Check(*identity, value, found.get(identity, math.nan), tolerance))
    return checks


@cache
def cases() -> Any:
    return OmegaConf.to_container(OmegaConf.load(REFERENCE / "cases.yaml"))


def own_numbers(algorithms: Sequence[str] = (), problems: Sequence[str] = (), changes: Sequence[str] = ()) -> Numbers:
    """The final values of every method on one problem of each family. A run that is not ok gives NaN, which fails. No
    store is used, so that no outdated run can pass.
    """
    numbers = {}
    for algorithm, problem in product(algorithms or conf.options("algorithm"), problems or cases()["problems"]):
        words = [*cases()["every_run"], *cases()["problems"][problem], *cases()["algorithms"].get(algorithm, [])]
        try:
            plan = _plan(problem, [f"algorithm={algorithm}", *words, *changes])
        except RefusalError:
            continue  # if the reference has numbers for this pair, their checks fail
        (run,) = Runner(optimum=False).run(plan).runs.values()
        for name in VALUES:
            numbers[problem, algorithm, name] = run.final(name)
    return numbers


def absent_data() -> set[str]:
    """The named problems and the files whose data is not at hand."""
    absent, configs = {entry.name for entry in inventory() if not entry.present}, Configs()
    absent |= {name for name in conf.options("problem") if configs.option("problem", name).get("dataset") in absent}
    absent |= set() if find_spec("optiprofiler") else {"cutest"}
    return absent | {name for name in cases()["files"] if not _file(name).is_file()}


def published_checks(jobs: int | None) -> Iterator[Check]:
    """Each published curve whose data is present, against the mean of ten seeds at the checkpoints in its window."""
    rows = _present_rows("published.csv")
    for problem, setting in dict.fromkeys((row["problem"], row["setting"]) for row in rows):
        curves = [row for row in rows if (row["problem"], row["setting"]) == (problem, setting)]
        words = [f"algorithm={','.join(row['algorithm'] for row in curves)}", "seed=range(10)", *_overrides(setting)]
        runner = Runner(jobs, optimum=any(row["quantity"] == "gap" for row in curves))
        (verdict,) = runner.run(_plan(problem, words)).verdicts
        for row in curves:
            (series,) = (method for method in verdict.replicates if method.configuration.algorithm == row["algorithm"])
            found = math.nan
            if series.complete:
                steps = series.curves("iteration")[0]
                values = series.curves("constraint" if row["quantity"] == "constraint" else "objective")
                found = float(np.mean(values[:, steps > steps[-1] - int(row["last_iterations"])]))
            if row["quantity"] == "gap":
                found -= _value(verdict.instance.optimum.value)
            yield Check(problem, row["algorithm"], row["quantity"], float(row["value"]), found, float(row["tolerance"]))


def optimum_checks() -> Iterator[Check]:
    for row in _present_rows("optima.csv"):
        plan = _plan(row["problem"], ["algorithm=csa", *_overrides(row["setting"])])  # any method will do: none runs
        plan.find_optima()
        expected, found = float(row["optimum"]), _value(plan.instances[0].optimum.value)
        tolerance = float(row["tolerance"] or float(row["relative_tolerance"]) * abs(expected))
        yield Check(row["problem"], row["setting"], "optimum", expected, found, tolerance)
    for row in _present_rows("nonconvex.csv"):
        yield _best_known_check(row)


def outside_checks_due() -> int:
    """How many checks of published values and of optima the data at hand allows."""
    return sum(len(_present_rows(name)) for name in ("published.csv", "optima.csv", "nonconvex.csv"))


def _best_known_check(row: dict[str, str]) -> Check:
    """The local solver's first start usually meets the value. Only if it does not are the other starts tried."""
    plan = _plan(row["problem"], ["algorithm=csa", *_overrides(row["setting"])])
    expected = float(row["best_known"])
    tolerance = float(row["relative_tolerance"]) * abs(expected)
    with one_thread():
        first = solve_locally(plan.problems[0], starts=1)
    check = Check(row["problem"], row["setting"], "best known", expected, _value(first.value), tolerance)
    if check.passed:
        return check
    plan.find_optima()
    return replace(check, found=_value(plan.instances[0].optimum.value))


def _present_rows(name: str) -> list[dict[str, str]]:
    absent = absent_data()
    return [row for row in read_rows(REFERENCE / name) if row["problem"] not in absent]


def _overrides(setting: str) -> list[str]:
    return [f"problem.{word}" for word in setting.split()]


def _file(name: str) -> Path:
    return Path(cases()["files"][name]["file"].format(data=data_folder(), here=REFERENCE))


def _plan(name: str, words: Sequence[str]) -> Plan:
    """The plan of these overrides on a built-in problem, or on one of the cases' files."""
    if (case := cases()["files"].get(name)) is None:
        return Plan(read_grid([f"problem={name}", *words]))
    data = {"file": str(_file(name)), "reading": case.get("reading", {})}
    return Plan(read_grid([f"problem={case['problem']}", *words], data=data))


def _value(value: float | None) -> float:
    return math.nan if value is None else value
