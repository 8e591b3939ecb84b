"""A change of code or versions is seen and named. Comments, docstrings and plotting cost nothing."""

import os
import subprocess
import sys
from collections import Counter, OrderedDict, defaultdict
from functools import partial
from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from slpmm.base.startup import SOURCES
from slpmm.runners.hashing.content import ContentHasher
from slpmm.runners.hashing.syntax_trees import code_of

METHOD = """
from own_rules import shrink

@dataclass(frozen=True)
class Method:
    scale: float = 0.1
    color = "red"
    def steps(self, oracle, x, horizon):
        for k in range(horizon):
            try:
                x = x - shrink(k) * self.scale * oracle.draw().gradient(x)
            except KeyError:
                pass
            yield slpmm.Step(x, None or 1.0)

def plot():
    return "a line"
"""
RULES = "def shrink(k):\n    return 0.5 if k > 15 else 1\n"


@pytest.mark.parametrize(
    ("old", "new", "expected"),
    [
        ("    def steps", "    # a comment\n\n    def steps", 0),
        ("horizon):\n        for", 'horizon):\n        """A docstring."""\n        for', 0),
        ("Method:\n", 'Method:\n    """A docstring."""\n', 0),
        ("x, None or 1.0)", "\n x,\n None or 1.0,\n)", 0),
        ('"red"', '"blue"', 0),
        ('"a line"', '"a dot"', 0),
        ("k > 15", "k > 16", 2),
        ("x - shrink", "x + shrink", 2),
    ],
)
def test_only_an_edit_that_could_change_a_number_counts(project, old, new, expected):
    assert old in METHOD + RULES
    for edit, count in ((old, 2), (new, expected)):
        project.write("own.py", METHOD.replace(old, edit))
        project.write("own_rules.py", RULES.replace(old, edit), head="")
        assert project.computed("digits", project.load().Method()) == count
    assert ("not reused, because the code changed." in project.said) == bool(expected)


def test_a_notebooks_code_counts_as_it_is_loaded(project):
    def cell(factor):
        names = {"__name__": "__main__"}
        exec(f"import slpmm\nshrink = lambda k: 1 if k < 15 else {factor}", names)
        exec("from dataclasses import dataclass\n" + METHOD.replace("from own_rules import shrink", ""), names)
        return names["Method"]()

    assert [project.computed("digits", cell(factor)) for factor in (0.5, 0.5, 0.6)] == [2, 0, 2]


def test_an_edit_that_is_not_loaded_yet_does_not_take_the_old_codes_runs(project):
    project.write("own.py", METHOD)
    project.write("own_rules.py", RULES, head="")
    old = project.load()
    project.write("own_rules.py", RULES.replace("0.5", "0.6"), head="")
    assert project.computed("digits", old.Method()) == 2
    assert project.computed("digits", project.load().Method()) == 2


def test_the_packages_own_code_counts_by_its_syntax(project, monkeypatch):
    assert project.computed("digits") == 2
    for module, source in list(SOURCES.items()):
        edit = b"\nEDITED = 1\n" if module.startswith("slpmm.plots") else b'\n# A comment.\n"""A remark."""\n'
        monkeypatch.setitem(SOURCES, module, source + edit)
    monkeypatch.setitem(SOURCES, "slpmm.algorithms.csa", b"EDITED = 1")
    assert project.computed("digits") == 0
    for module in ("slpmm.algorithms.ynw", "slpmm.runners.running.driver", "slpmm.problems.rows.logistic"):
        monkeypatch.setitem(SOURCES, module, SOURCES[module] + b"\nEDITED = 1\n")
        assert project.computed("digits") == 2
        assert "because the code changed." in project.said


def test_a_methods_code_is_its_own_file_and_what_that_imports():
    used = code_of(["slpmm.algorithms.slpmm"]).keys()
    assert {"slpmm.algorithms.subproblem.kernels", "slpmm.problems.sets.projection"} <= used
    assert not {"slpmm.algorithms.ynw", "slpmm.plots.figures.style", "numpy"} & used


def test_another_version_is_named(project, monkeypatch):
    assert project.computed("digits") == 2
    was = np.__version__
    monkeypatch.setattr(np, "__version__", "9.9")
    assert project.computed("digits") == 2
    assert f"because the versions (from numpy {was} to numpy 9.9) changed." in project.said


@pytest.mark.slow
def test_njit_sets_of_strings_and_a_library_on_the_path_have_one_key_in_every_process(project):
    project.write("site/vast/__init__.py", "STATE = [os.urandom(8)]\ndef same(x): return STATE and x", "import os\n")
    project.write("site/vast-1.dist-info/RECORD", "vast/__init__.py,,\n", head="")
    project.write(
        "own.py",
        """
        import numba
        from vast import same
        NAMES = {"bonds", "stocks", "gold", "cash"}
        SIZES = {name: len(name) for name in sorted(NAMES)}
        @numba.njit
        def double(x): return 2 * x
        def draw(rng, n):
            return same(double(rng.random(n))) + len(NAMES) + SIZES["gold"] + ("gold" in {"gold", "tin", "oil"})
        if __name__ == "__main__":
            from slpmm.runners.hashing.content import ContentHasher
            from slpmm.runners.reuse.probes import probe_problem
            content = ContentHasher().of(problem := custom(draw))
            print(content.data, content.code, probe_problem(problem))""",
    )
    path = os.pathsep.join(["site", *sys.path])
    printed = {
        subprocess.check_output([sys.executable, "own.py"], env=os.environ | {"PYTHONHASHSEED": k, "PYTHONPATH": path})
        for k in "12"
    }
    assert len(printed) == 1


VALUES = st.recursive(
    st.none() | st.integers(0, 2) | st.sampled_from(["", "0", "a", b"a"]),
    lambda inner: st.lists(inner, max_size=2) | st.tuples(inner) | st.dictionaries(st.sampled_from("ab"), inner),
    max_leaves=3,
)


@given(VALUES, VALUES)
def test_values_have_one_hash_exactly_if_they_are_equal_and_in_the_same_order(first, second):
    assert (ContentHasher().of(first).data == ContentHasher().of(second).data) == (repr(first) == repr(second))


@pytest.mark.parametrize(
    "holder",
    [dict, OrderedDict, Counter, SimpleNamespace, partial(defaultdict, float), partial(partial, print)],
)
def test_the_order_of_named_values_counts(holder):
    first, again, swapped = holder(a=1, b=2), holder(a=1, b=2), holder(b=2, a=1)
    assert ContentHasher().of(first).data == ContentHasher().of(again).data != ContentHasher().of(swapped).data


def test_so_does_the_order_of_a_set_of_numbers():
    first, second = set(range(0, 9, 8)), set(range(8, -1, -8))
    assert (first == second, list(first) == list(second)) == (True, False)
    assert ContentHasher().of(first).data != ContentHasher().of(second).data


def test_a_run_is_computed_again_after_a_dict_is_reordered(project):
    for phases, count in (("fast=1, slow=0.1", 2), ("fast=1, slow=0.1", 0), ("slow=0.1, fast=1", 2)):
        rules = f"RATES = dict(warm=0.5, {phases})\ndef shrink(k): return list(RATES.values())[k // 7]"
        project.write("own.py", METHOD)
        project.write("own_rules.py", rules, head="")
        assert project.computed("digits", project.load().Method()) == count


CONSTRUCTS = """
SIZE, RATE, WIDTH = 10, 20, 30
class Base:
    def first(self): return 40
    def second(self): return 41
class Thing(Base):
    limit: float = 50
    def value(self, a, b):
        class Inner:
            'Words.'
            width = WIDTH
            def fill(self): self.p, self.q = 60, 61
        from math import floor as rounded
        c, d = a, b
        while c < 70:
            c += 1
            if c == d: break
        return [SIZE * k for k in a[1:80]], (lambda: RATE)(), super().first(), c - d, Inner, rounded, f"{a!r}"
"""


@pytest.mark.parametrize(
    ("old", "new", "counts"),
    [
        *((str(number), str(number + 5), True) for number in range(10, 90, 10)),
        ("super().first", "super().second", True),
        ("c - d", "d - c", True),
        ("c, d = a, b", "d, c = a, b", True),
        ("c < ", "c <= ", True),
        ("break", "continue", True),
        ("floor", "ceil", True),
        ("!r", "!s", True),
        ("class Base", "# A comment.\nclass Base", False),
        ("Words", "Other words", False),
        ("limit: float", "limit: int", False),
    ],
)
def test_edits_to_constructs_whose_bytecode_differs_between_pythons(old, new, counts):
    def hashed(source):
        names = {"__name__": "__main__"}
        exec(source, names)
        content = ContentHasher().of(names["Thing"]())
        return content.data, content.code

    assert old in CONSTRUCTS
    assert (hashed(CONSTRUCTS) != hashed(CONSTRUCTS.replace(old, new))) == counts
