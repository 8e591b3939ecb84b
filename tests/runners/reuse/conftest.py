import importlib
import sys
import textwrap
from pathlib import Path

import numpy as np
import pytest

import slpmm
from slpmm.runners.hashing import modules
from slpmm.runners.hashing import modules as versions

HEAD = """
import functools, importlib, os
from dataclasses import dataclass
from pathlib import Path
import numpy as np
import slpmm

def objective(x, batch):
    return ((x - batch.mean()) ** 2).sum(), 2 * (x - batch.mean())

def constraints(x, batch):
    return x.sum() - 9, np.ones(2)

EXACT = dict(exact_objective=lambda x: objective(x, np.ones(1)), exact_constraints=lambda x: constraints(x, None))

def custom(draw):
    return slpmm.CustomProblem(draw, objective, constraints, slpmm.Reals(2), **EXACT)
"""


class Project:
    """A user's folder. `table.npy` holds ones, and no probe meets the entry that `edit` changes."""

    def __init__(self, folder, capsys):
        self.folder, self._capsys = folder, capsys
        self.edit(1.0)

    def write(self, name, text, head=HEAD):
        (self.folder / name).parent.mkdir(parents=True, exist_ok=True)
        (self.folder / name).write_text(head + textwrap.dedent(text))

    def edit(self, last):
        np.save(self.folder / "table.npy", np.append(np.ones(50_000), last))

    def forget(self):
        for name in [name for name in sys.modules if name.startswith("own")]:
            del sys.modules[name]
        for member in (*vars(modules).values(), *vars(versions).values()):
            if hasattr(member, "cache_clear"):
                member.cache_clear()
        importlib.invalidate_caches()

    def load(self):
        """`own.py`, as a new process would find it."""
        self.forget()
        return importlib.import_module("own")

    def stored(self):
        return {path: path.stat().st_ino for path in self.folder.glob("out/store/runs/*.npz")}

    def computed(self, problem, method="ynw", **options):
        """How many of two runs are computed. `said` and `result` keep the rest."""
        before = self.stored()
        usual = {"seeds": 2, "iterations": 20, "record": 2, "engine": "python", "optimum": False, "out": "out"}
        self.result = slpmm.compare(problem, method, **usual | options)
        assert set(self.result.runs.status) == {"ok"}
        self.said = self._capsys.readouterr().err
        return len(self.stored().items() - before.items())


@pytest.fixture
def project(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)  # Python misses an edit made within the same second
    monkeypatch.setattr("slpmm.plots.publish.publish", lambda *_, **__: None)
    project = Project(Path(tmp_path), capsys)
    yield project
    project.forget()
