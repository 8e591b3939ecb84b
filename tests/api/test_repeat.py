"""A colleague with a sweep's folder and its data gets the same numbers, and opening the folder runs nothing."""

import hashlib
import json
import os
import re
import shlex
import shutil
import subprocess
import sys
from importlib.metadata import version
from pathlib import Path

import numpy as np
import pytest

import slpmm
from slpmm.repeat import capture, folder
from slpmm.runners.planning import plan

SMALL = {"seeds": 2, "iterations": 10, "record": 3, "engine": "python", "optimum": False}
LINE = "run problem=digits iterations=10 record=3 engine=python --no-optimum --out out"
METHOD = """\
@dataclass(frozen=True)
class Descent:
    scale: float = 1.0
    damping: float = 1.0

    def steps(self, oracle, x, horizon):
        for _ in range(horizon):
            x = oracle.domain.project(x - RATE * self.scale / self.damping * oracle.draw().gradient(x))
            yield slpmm.Step(x)
"""
IMPORTS = "from dataclasses import dataclass\nimport numpy as np\nimport slpmm\n"
# Figures take seconds, and show nothing that the tables do not.
NO_FIGURES = "import slpmm.plots.publish\nslpmm.plots.publish.figures = lambda analysis: []\n"
NOTEBOOK = """\
import json, linecache, sys
namespace = {"__name__": "__main__"}
for number, cell in enumerate(json.loads(sys.argv[1])):
    name = f"<ipython-input-{number}-0>"
    linecache.cache[name] = len(cell), None, cell.splitlines(keepends=True), name
    exec(compile(cell, name, "exec"), namespace)
"""


@pytest.fixture
def python(tmp_path):
    (tmp_path / "site").mkdir()
    (tmp_path / "site/sitecustomize.py").write_text(NO_FIGURES)
    paths = os.pathsep.join([str(tmp_path / "site"), str(Path(slpmm.__file__).parents[1])])

    def run(*words, cwd):
        environment = os.environ | {"PYTHONPATH": paths}
        done = subprocess.run([sys.executable, *words], cwd=cwd, env=environment, capture_output=True, text=True)
        assert done.returncode == 0, done.stderr
        return done.stdout

    return run


@pytest.fixture
def author(tmp_path):
    """Writes the author's files, among them a table and a file that has nothing to do with the sweep."""

    def write(files):
        home = tmp_path / "author"
        for name, text in (files | {"private.py": "TOKEN = 'hunter2'"}).items():
            (home / name).parent.mkdir(parents=True, exist_ok=True)
            (home / name).write_text(text)
        rows = np.random.default_rng(0).normal(size=(40, 3))
        lines = [f"{a},{b},{int(a + c > 0)}\n" for a, b, c in rows]
        (home / "rows.csv").write_text("a,b,label\n" + "".join(lines))
        return home

    return write


@pytest.fixture
def colleague(tmp_path, python, numbers):
    """Move the results, delete the rest, and follow the README. Returns the files of `repeat/`."""

    def follow(home):
        received, table = tmp_path / "received", (home / "rows.csv").read_bytes()
        shutil.move(home / "out", received)
        shutil.rmtree(home)
        files = contents(received)
        assert not any("hunter2" in text or table.decode()[20:60] in text for text in files.values())
        assert str(tmp_path) not in "".join(files.values())
        again = shutil.copytree(received / "repeat", received / "again")
        ((checksum, place),) = re.findall(r"^(\w{64})  (.*)$", files["README.md"], re.MULTILINE)
        assert checksum == hashlib.sha256(table).hexdigest()
        (again / place).parent.mkdir(exist_ok=True)
        (again / place).write_bytes(table)
        command, check = (shlex.split(line) for line in re.findall(r"^python (?!-m pip)(.*)", files["README.md"], re.M))
        python(*command, cwd=again)
        assert numbers(again / check[-1]) == numbers(received)
        assert set(slpmm.load(received).runs.status) == {"ok"}
        assert python(*check, cwd=again) == "same\n"
        return files

    return follow


def contents(out):
    root = Path(out, "repeat")
    return {path.relative_to(root).as_posix(): path.read_text("utf-8") for path in root.rglob("*") if path.is_file()}


def source_names(files):
    return files.keys() - {"README.md", "requirements.txt", "contents.json"}


@pytest.mark.slow
def test_a_tuning_in_a_script_repeats(author, python, colleague):
    script = f"""{IMPORTS}import sys
from lab.rates import RATE
{METHOD}
problem = slpmm.load_problem("neyman_pearson", file="rows.csv")
method, start = Descent(damping=float(sys.argv[1])), problem.start + 0.1
slpmm.tune(problem, [method, "ynw"], start=start, points=3, decades=1, tuning_seeds=1, out="out", **{SMALL})
"""
    modules = {"lab/__init__.py": "", "lab/rates.py": "from .base import RATE", "lab/base.py": "RATE = 0.3"}
    home = author({"study.py": script, "lab/other.py": "KEY = 'hunter2'"} | modules)
    python("study.py", "2.5", cwd=home)
    assert source_names(colleague(home)) == {"study.py", *modules}


@pytest.mark.slow
def test_a_command_with_configs_and_data_repeats(author, python, colleague):
    home = author(
        {
            "mine/descent.py": f"{IMPORTS}RATE = 0.3\n{METHOD}",
            "mine/algorithm/plain.yaml": "_target_: descent.Descent\nscale: 0.7",
            "mine/algorithm/damped.yaml": "defaults: [plain, _self_]\ndamping: 3",
            "mine/algorithm/unused.yaml": "_target_: private.hunter2",
        }
    )
    line = "-m slpmm run algorithm=damped,ynw algorithm.scale=1,2 iterations=10 record=3 engine=python --no-optimum"
    python(*line.split(), "--out=out", "--config-dir", home / "mine", "--data", home / "rows.csv", cwd=home)
    expected = {"descent.py", "configs/algorithm/plain.yaml", "configs/algorithm/damped.yaml"}
    assert source_names(colleague(home)) == expected


@pytest.mark.slow
def test_a_notebook_repeats_without_its_other_statements(author, python, colleague):
    cells = [
        f"{IMPORTS}import os\nimport private\nx = 'hunter2'\nos.environ['KEY'] = 'hunter2'",
        "RATE = 9.0",
        METHOD,
        "rng = np.random.default_rng(1)\nnp.random.seed(4)\nskipped = rng.random(), np.random.rand()",
        "settings = {'scale': rng.random()}\nsettings['damping'] = 1 + np.random.rand()\nprint(settings, x)",
        "methods = [Descent(**settings)]\nmethods.append('ynw')",
        "RATE = 0.3\nproblem = slpmm.load_problem('neyman_pearson', file=os.path.join('rows.csv'))",
        f"result = slpmm.compare(problem, methods, **{SMALL})\nlater = 'hunter2'",
        "RATE = 5.0",
        "result.save('out')",
    ]
    home = author({})
    python("-c", NOTEBOOK, json.dumps(cells), cwd=home)
    assert source_names(colleague(home)) == {"cells.py"}


def test_a_call_of_plain_values_is_written_out(numbers):
    slpmm.compare("digits", {"bold": slpmm.YNW(scale=2), "psg": "psg"}, **SMALL).save("out")
    files = contents("out")
    exec(files["call.py"], {})
    assert numbers("results") == numbers("out")
    assert f"numpy=={version('numpy')}" in files["requirements.txt"].split()
    assert all(re.fullmatch(r"[\w-]+==[\w.+!]+", line) for line in files["requirements.txt"].splitlines())


def test_a_budget_in_seconds_repeats_on_a_faster_machine(monkeypatch, numbers):
    monkeypatch.setattr(plan, "measured_horizon", lambda spec: 7)
    slpmm.compare("digits", "ynw", out="out", force=True, **SMALL | {"iterations": None, "seconds": 1})
    monkeypatch.setattr(plan, "measured_horizon", lambda spec: 70)
    files = contents("out")
    assert "mkdir -p results/store\ncp -r ../store/sweeps results/store" in files["README.md"]
    shutil.copytree("out/store/sweeps", "results/store/sweeps")
    exec(files["call.py"], {})
    assert numbers("results") == numbers("out")


def test_opening_a_folder_runs_none_of_its_code(cli, python):
    cli(LINE)
    for name in ("call.py", "cells.py", "__init__.py", "descent.py"):
        Path("out/repeat", name).write_text("raise SystemExit('it ran')")
    before = contents("out")
    watched = """import os, sys, slpmm.cli
events = []
def note(event, arguments):
    if event == "open" and "repeat" in str(arguments[0]).split(os.sep)[:2]:
        events.append(os.path.basename(arguments[0]))
    if event == "pickle.find_class" and not any("numba" in frame for frame in stack()):
        events.append(arguments)
def stack():
    frame = sys._getframe()
    while frame := frame.f_back:
        yield frame.f_code.co_filename
sys.addaudithook(note)
slpmm.load("out").save("out")
assert slpmm.cli.main(["report", "out"]) == 0
assert set(events) == {"README.md", "contents.json"}, events
"""
    python("-c", watched, cwd=".")
    assert contents("out") == before


def test_redrawing_keeps_it_true_and_a_later_sweep_replaces_it(cli):
    slpmm.compare("digits", "psg", out="out", **SMALL)
    Path("out/repeat/notes.txt").write_text("mine")
    cli(LINE, "algorithm=ynw")
    files = contents("out")
    assert source_names(files) == {"notes.txt"}
    cli("report out --all")
    assert "other runs" in contents("out")["README.md"].splitlines()[0]
    cli("report out")
    assert contents("out") == files
    slpmm.load("out").save("copy")
    assert not Path("copy/repeat").exists()


def test_only_its_own_files_are_removed(cli):
    Path("out/repeat").mkdir(parents=True)
    Path("out/repeat/README.md").write_text("mine")
    assert "files that no sweep wrote" in cli(LINE, "algorithm=ynw").err
    assert contents("out") == {"README.md": "mine"}
    Path("kept.txt").write_text("mine")
    Path("out/repeat/contents.json").write_text(json.dumps({"files": ["../../kept.txt"]}))
    cli(LINE, "algorithm=ynw")
    assert Path("kept.txt").read_text() == "mine"


@pytest.mark.parametrize(("module", "step"), [(capture, "_add_plan"), (folder, "_readme")])
def test_a_failure_costs_no_results_and_leaves_no_old_command(cli, monkeypatch, module, step):
    cli(LINE, "algorithm=psg")
    monkeypatch.setattr(module, step, lambda *_: 1 / 0)
    result = cli(LINE, "algorithm=ynw")
    said = contents("out").get("README.md", result.err)
    assert (result.code, slpmm.load("out").runs.algorithm.tolist()) == (0, ["ynw"])
    assert "division by zero" in said
    assert "slpmm run" not in said
