"""An upgrade of any library that a method rests on is seen, though none of them has a `__version__`."""

import shutil

import pytest
from scipy.special import cython_special

from slpmm.runners.hashing.content import ContentHasher

METHOD = """
import own_front

class Method:
    def steps(self, oracle, x, horizon):
        for k in range(horizon):
            yield slpmm.Step(x + %s(k))
def make(): return custom(lambda rng, n: np.ones(n))
"""
LATE = "def shift(k): return %d if k > 15 else 0"
WRAPPER = "import own_back\ndef shift(k): return own_back.shift(k)"


@pytest.fixture
def install(project, monkeypatch):
    """Writes a library as an installer would. With no `name` it gets no record."""
    site = project.folder / "site-packages"
    site.mkdir()
    monkeypatch.syspath_prepend(site)

    def write(module, source, name=None, version=1, requires="", from_repository=False):
        project.write(site / module / "__init__.py", source, head="")
        if name:
            for old in site.glob(f"{name.replace('-', '_')}-*"):
                shutil.rmtree(old)
            record = site / f"{name.replace('-', '_')}-{version}.dist-info"
            project.write(record / "METADATA", f"Name: {name}\nVersion: {version}\n{requires}", head="")
            project.write(record / "RECORD", f"{module}/__init__.py,sha256={source.encode().hex()},1\n", head="")
            if from_repository:
                project.write(record / "direct_url.json", "{}", head="")

    return write


def check_upgrade(project, upgrade, call="own_front.shift"):
    project.write("own.py", METHOD % call)
    for release, count in ((1, 2), (1, 0), (3, 2)):
        upgrade(release)
        own = project.load()
        assert project.computed(own.make(), own.Method()) == count
        assert project.result.runs.objective.tolist() == [2 * (release - 1) ** 2] * 2
    assert "because the versions" in project.said


@pytest.mark.slow
@pytest.mark.parametrize("name", ["own_front", "Another-Name", None])
def test_a_library_under_its_own_name_another_or_none(project, install, name):
    check_upgrade(project, lambda release: install("own_front", LATE % release, name, release))


def test_a_library_from_a_repository_whose_version_stays(project, install):
    check_upgrade(project, lambda release: install("own_front", LATE % release, "own_front", from_repository=True))


def test_a_library_that_another_requires(project, install):
    install("own_front", WRAPPER, "own_front", requires="Requires-Dist: Own.Middle>=1\nRequires-Dist: own-absent\n")
    install("own_middle", "", "own-middle", requires="Requires-Dist: own-back[fast] (>=1); python_version > '3'\n")
    check_upgrade(project, lambda release: install("own_back", LATE % release, "own-back", release))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("front", "call"), [("import own_back", "own_front.own_back.shift"), ("from own_back import *", "own_front.shift")]
)
def test_a_library_that_is_reached_as_an_attribute_of_another(project, install, front, call):
    install("own_front", front, "own_front")
    check_upgrade(project, lambda release: install("own_back", LATE % release, "own-back", release), call)


def test_a_library_that_is_not_used_costs_nothing(project, install):
    install("own_front", LATE % 1, "own_front", requires="Requires-Dist: own-back; extra == 'test'\n")
    project.write("own.py", METHOD % "own_front.shift")
    for release, count in ((1, 2), (2, 0)):
        install("own_back", "", "own-back", release)
        own = project.load()
        assert project.computed(own.make(), own.Method()) == count


def test_a_function_written_in_c_names_its_library():
    assert "scipy.special.cython_special" in ContentHasher().of(cython_special.expit).modules
