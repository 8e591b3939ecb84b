"""A user's program, written for the third release. It writes all that it sees to seen.json, in the working folder.

expected.json is what it saw of that release. Nothing in this folder may change to suit a later one.
"""

import inspect
import json
import re
import subprocess
import sys
from pathlib import Path

import numpy as np
from plugins import Logging, along_the_rows, distance

import slpmm

VALUES = ["objective", "constraint", "objective_avg", "constraint_avg"]
SHORT = {"engine": "python", "record": 3}
TABLES = ("runs", "traces", "summary", "verdict", "overall", "differences", "optima", "tuning")
arguments, names, numbers = {}, {}, {}


def described(argument):
    if argument.kind is argument.VAR_KEYWORD:
        return ["**", "KEYWORD_ONLY", "{}"]
    return [
        argument.name,
        argument.kind.name,
        "required" if argument.default is argument.empty else repr(argument.default),
    ]


def note_solution(name, solution):
    numbers[name] = [*(getattr(solution, value) for value in VALUES), solution.epochs, *solution.x[:2]]


def note_comparison(name, result):
    names.update({f"{name}: {table}": list(getattr(result, table)) for table in TABLES})
    numbers[f"{name}: errors"] = result.verdict["error"].tolist()
    numbers[f"{name}: overall"] = [*result.overall["error"], *result.overall["rank"].fillna(0).tolist()]


def printed(line):
    command = [sys.executable, "-m", "slpmm", *line.split()]
    return subprocess.run(command, capture_output=True, text=True, check=True).stdout


# Names, signatures and flags
names["slpmm"] = sorted(slpmm.__all__)
for name in names["slpmm"]:
    exported = getattr(slpmm, name)
    if name == "Vector" or name.endswith("Error"):
        continue
    functions = {} if name in ("Algorithm", "Comparison", "Solution") else {name: exported}
    if inspect.isclass(exported):
        names[name] = [member for member in dir(exported) if not member.startswith("_")]
        members = inspect.getmembers(exported, inspect.isfunction)
        functions |= {f"{name}.{member}": function for member, function in members if member in names[name]}
    for key, function in functions.items():
        arguments[key] = list(map(described, inspect.signature(function).parameters.values()))
for name in ("run", "tune", "leaderboard"):
    names[f"flags of slpmm {name}"] = sorted(set(re.findall(r"--[a-z][a-z-]+", printed(f"{name} --help"))))
names["configs"] = sorted(set(re.findall(r"^  (\w+)  ", printed("list"), flags=re.M)))

# That release's new methods and problems
for method in (slpmm.PBM(), slpmm.PooledSQP(), slpmm.SLSQP(), slpmm.SSLALM(), slpmm.Unconstrained()):
    note_solution(type(method).__name__, slpmm.solve("iris", method, evaluations=8, **SHORT))
for problem in ("wine", "breast_cancer_sigmoid", "diabetes_parity", "chance"):
    method = slpmm.SLPMM(dual_scale=3, decay=1)
    note_solution(problem, slpmm.solve(problem, method, seed=2, epochs=2, start="random", **SHORT))

# A problem on a table, and a method that logs
rows = np.random.default_rng(0).standard_normal((60, 2)) + 1
table = slpmm.CustomProblem.from_rows(rows, distance, along_the_rows, slpmm.Ball(2, 3.0), batch=5, test=0.25)
solution = slpmm.solve(table, Logging(inner=2), evaluations=6, start=[1.0, -1.0], **SHORT)
note_solution("table", solution)
names["a solution"], names["its trace"] = sorted(key for key in vars(solution) if key[0] != "_"), list(solution.trace)
numbers["table: recorded"] = [*solution.trace["step"][1:], *solution.trace["multiplier"][1:]]
numbers["table: optimum"] = [table.solve_exactly().value]

search = {"trials": 6, "tuning_seeds": 2, "seeds": 2, "epochs": 4, "quiet": True}
result = slpmm.tune({"table": table, "iris": "iris"}, [Logging(), "gda"], **search, **SHORT)
note_comparison("search", result)
numbers["search: scales"] = result.tuning["algorithm.scale"].tolist()
assert result.plot("overview", panel="multiplier").axes

# The leaderboard
note_comparison("standings", slpmm.leaderboard(problems=["iris", "wine", "qcqp_active"]))
note_comparison("entry", slpmm.leaderboard({"mine": slpmm.GDA(scale=0.3)}, ["iris"], quiet=True))
names["printed standings"] = re.findall(r"^\S.*?(?=  )", printed("leaderboard problem=iris"), flags=re.M)

Path("seen.json").write_text(json.dumps({"arguments": arguments, "names": names, "numbers": numbers}))
