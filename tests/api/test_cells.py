"""The statements that are kept of a notebook. The cells are written as IPython hands them to Python."""

import ast
import asyncio
import linecache
import shlex
import sys

import pytest

from slpmm.repeat import capture


class Shell:
    __module__ = "numpy"  # an installed library, as IPython is

    def get_ipython(self):
        return self

    def run_line_magic(self, *words):
        return ["a.csv"]

    get_ipython.__module__ = __module__
    system = getoutput = run_line_magic


@pytest.fixture
def notebook(monkeypatch, tmp_path):
    """Runs cells, and gives the script and the command that are kept for the call of `sweep` in the last."""
    monkeypatch.chdir(tmp_path)

    def run(*cells):
        origin = capture.Origin()
        namespace = {"__name__": "__main__", "_ih": [""], "get_ipython": Shell().get_ipython}
        namespace["sweep"] = lambda *_: capture._add_cells(origin, sys._getframe(1))
        for number, cell in enumerate(cells):
            name = f"<cell-{number}>"
            monkeypatch.setitem(linecache.cache, name, (len(cell), None, cell.splitlines(keepends=True), name))
            namespace["_ih"].append(cell)
            if waiting := eval(compile(cell, name, "exec", flags=ast.PyCF_ALLOW_TOP_LEVEL_AWAIT), namespace):
                asyncio.run(waiting)
        return origin.files[capture.CELLS].decode().strip().split("\n\n"), shlex.split(origin.command)

    return run


def test_one_needed_magic_does_not_bring_the_others(notebook):
    needed = ["files = get_ipython().getoutput('ls *.csv')", "sweep(files)"]
    secrets = ["get_ipython().run_line_magic('env', 'TOKEN=hunter2')", "get_ipython().system('login hunter2')"]
    statements, command = notebook(*secrets, *needed)
    assert statements == needed
    assert command[:3] == ["python", "-m", "IPython"]


def test_a_librarys_class_is_not_changed_by_a_call_on_its_instance(notebook):
    needed = ["from pathlib import Path", "sweep(Path('a.csv'))"]
    assert notebook(needed[0], "Path('key').write_text('hunter2')", needed[1]) == (needed, ["python", "cells.py"])


@pytest.mark.parametrize("between", ["\n", None], ids=["one cell", "two cells"])
def test_what_follows_an_await_is_kept(notebook, between):
    cells = ["await asyncio.sleep(0)\nscale = 2.0", "sweep(scale)"]
    kept = notebook("import asyncio\nscale = 1.0", *([between.join(cells)] if between else cells))
    assert kept == (["scale = 2.0", "sweep(scale)"], ["python", "cells.py"])


@pytest.mark.parametrize("awaiting", ["queue = await asyncio.sleep(0, queue)", "await queue.put(2.0)"])
def test_an_await_that_the_call_depends_on_is_kept_and_run_by_ipython(notebook, awaiting):
    needed = ["import asyncio", "queue = asyncio.Queue()", awaiting, "sweep(queue)"]
    statements, command = notebook(*needed)
    assert statements == needed
    assert command[:3] == ["python", "-m", "IPython"]
