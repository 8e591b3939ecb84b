"""`slpmm check`."""

import math
from argparse import Namespace
from collections.abc import Sequence
from pathlib import Path

from slpmm import conf
from slpmm.checks import regression
from slpmm.checks.regression import REFERENCE, Check, compare_own, own_numbers, read_own, write_own
from slpmm.cli.terminal import print_table
from slpmm.plots.text.display import TextTable, counted, number
from slpmm.plots.text.progress import notify
from slpmm.runners.runner import Runner


def check(arguments: Namespace) -> int:
    path = arguments.reference or REFERENCE / "own.csv"
    jobs = Runner(arguments.jobs).jobs  # a bad number is refused before any run
    if arguments.update:
        return _update(path)
    expected = read_own(path)
    algorithms, problems = list(conf.options("algorithm")), list(regression.cases()["problems"])
    # A user's file may be older than some methods and problems. The packaged one must have them all.
    named = {name for identity in expected for name in identity[:2]}
    newer = [name for name in (*algorithms, *problems) if name not in named] if arguments.reference else []
    algorithms, absent = [name for name in algorithms if name not in newer], regression.absent_data()
    found = own_numbers(algorithms, [name for name in problems if name not in (*newer, *absent)])
    expected = {identity: value for identity, value in expected.items() if identity[0] not in absent}
    checks = _show("Our own numbers", compare_own(expected, found), digits=10)
    due = len(checks)
    if newer:
        print(f"\nNot checked, because {path} has no numbers for them: {', '.join(newer)}.")
    if not arguments.own_only:
        due += regression.outside_checks_due()
        notify("Running ten seeds for each published curve, and the exact solvers.")
        checks += _show("Published values", list(regression.published_checks(jobs)), digits=4)
        checks += _show("Optima", list(regression.optimum_checks()), digits=12)
    if skipped := absent.intersection(problems) if arguments.own_only else absent:
        print(f"\nNot checked, because their data is not present: {', '.join(sorted(skipped))}.")
    if dropped := due - len(checks):
        print(f"\nMISS: {counted(dropped, 'check')} gave no result.")
    passed = sum(result.passed for result in checks)
    print(f"\n{passed} passed, {due - passed} failed")
    return int(passed != due)


def _update(path: Path) -> int:
    # Reading the file first keeps any other kind of file, such as the published values, from being overwritten.
    expected, absent = read_own(path) if path.exists() else {}, regression.absent_data()
    found = own_numbers(problems=[name for name in regression.cases()["problems"] if name not in absent])
    found |= {identity: value for identity, value in expected.items() if identity[0] in absent}
    moved = [result for result in compare_own(expected, found) if not result.passed]
    if broken := [identity for identity, value in found.items() if math.isnan(value)]:
        notify(f"Nothing was written: {broken[0][1]} on {broken[0][0]} does not end well.")
        return 1
    if moved:
        _show("What moved", moved, digits=10, miss="moved")
        changed = {(result.problem, result.subject, result.quantity) for result in moved}
        write_own(path, {identity: (found if identity in changed else expected)[identity] for identity in found})
    print(f"{len(moved)} of {len(found)} numbers moved in {path}.")
    return 0


def _show(title: str, checks: Sequence[Check], digits: int, miss: str = "MISS") -> list[Check]:
    rows = [
        [
            *(result.problem, result.subject, result.quantity),
            *(number(result.expected, digits), number(result.found, digits), number(result.tolerance, 2)),
            "ok" if result.passed else miss,
        ]
        for result in checks
    ]
    print_table(TextTable(["problem", "case", "quantity", "expected", "found", "tolerance", ""], rows), title, left=3)
    return list(checks)
