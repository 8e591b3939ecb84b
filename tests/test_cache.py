"""A damaged cache is rebuilt, and a read-only one is used."""

import errno
import os
import shutil
import subprocess
import sys
import tempfile

import pytest
from hypothesis import given
from hypothesis import strategies as st

from slpmm.base.files import read_cached, temporary_folder, write_cached
from slpmm.kernels import clock, machine_code
from slpmm.kernels.compiler import FLOAT, kernel

KEPT = "Compiling; the result is kept for the next time.\n"
KERNEL = """
from slpmm.kernels.compiler import FLOAT, kernel
@kernel(FLOAT, allocates=False)
def triple(x):
    return 3 * x
print(triple(2.0))
"""
OPTIMUM = """
import slpmm
from slpmm.runners.hashing.content import ContentHasher
from slpmm.runners.planning.optima import find_optimum
for cap in %s:
    problem = slpmm.SSDPortfolio([[0.5, 0.25], [0.5, 0.25]], [0.0, 0.0], cap=cap)
    print(round(find_optimum(problem, ContentHasher(), lambda: print("solving")).value, 6))
"""


@pytest.fixture
def run(tmp_path):
    """Runs a script in a new process, with the cache `cache` beside it, and gives its output and its messages."""

    def start(source, prefix=()):
        script = tmp_path / "script.py"
        if not script.exists() or script.read_text() != source:
            script.write_text(source)
        environment = os.environ | {"SLPMM_CACHE": str(tmp_path / "cache")}
        done = subprocess.run([*prefix, sys.executable, script], env=environment, capture_output=True, text=True)
        assert done.returncode == 0, done.stderr
        return done.stdout.split(), done.stderr

    return start


@pytest.fixture
def read_only(tmp_path):
    """Takes away the right to write to the cache. Gives the words before a command that make this hold for root too."""
    if sys.platform == "win32":
        pytest.skip("a folder's mode does not stop writing on Windows")
    prefix = ["setpriv", "--bounding-set", "-dac_override"] if os.geteuid() == 0 else []
    (locked := tmp_path / "locked").mkdir(0o555)
    check = [*prefix, "sh", "-c", '! touch "$0/file"', locked]
    if (prefix and not shutil.which("setpriv")) or subprocess.run(check, capture_output=True).returncode:
        pytest.skip("cannot give up the right to write everywhere")

    def lock():
        for path in (tmp_path / "cache", *(tmp_path / "cache").rglob("*")):
            path.chmod(0o555)
        return prefix

    yield lock
    for path in (tmp_path / "cache", *(tmp_path / "cache").rglob("*")):
        path.chmod(0o755)


@given(st.binary(max_size=40), st.data())
def test_a_change_of_any_byte_a_lost_end_and_another_name_are_noticed(tmp_path_factory, content, data):
    path = tmp_path_factory.mktemp("cache") / "entry"
    write_cached(path, content)
    assert read_cached(path) == content
    assert read_cached(shutil.copy(path, path.with_name("other"))) is None
    stored = bytearray(path.read_bytes())
    place = data.draw(st.integers(0, len(stored) - 1))
    stored[place] ^= data.draw(st.integers(1, 255))
    for damaged in (stored, stored[:place]):
        path.write_bytes(damaged)
        assert read_cached(path) is None


def test_a_damaged_kernel_is_compiled_again_and_then_kept(run, tmp_path):
    assert run(KERNEL) == (["6.0"], KEPT)
    (path,) = (tmp_path / "cache").rglob("triple*")
    content = path.read_bytes()
    machine_code = content.index(b"\x7fELF") + 64 if sys.platform == "linux" else len(content) // 2
    path.write_bytes(content[:machine_code] + bytes(512) + content[machine_code + 512 :])
    assert [run(KERNEL), run(KERNEL)] == [(["6.0"], KEPT), (["6.0"], "")]


@pytest.mark.slow
@pytest.mark.skipif(sys.platform == "win32", reason="a limit on the size of files stands for a full disk")
@pytest.mark.parametrize("is_cached", [False, True])
def test_a_kernel_needs_no_room_on_any_disk(run, monkeypatch, is_cached):
    limited = f"""import resource, sys
if sys.flags.dont_write_bytecode:
    resource.setrlimit(resource.RLIMIT_FSIZE, (1000, 1000))
{KERNEL}"""
    monkeypatch.delenv("PYTHONDONTWRITEBYTECODE", raising=False)
    if is_cached:
        assert run(limited)[0] == ["6.0"]
    monkeypatch.setenv("PYTHONDONTWRITEBYTECODE", "1")
    assert run(limited)[0] == ["6.0"]


def test_a_full_temporary_folder_is_named():
    with pytest.raises(OSError, match="TMPDIR") as caught, temporary_folder():
        raise OSError(errno.ENOSPC, "No space left on device")
    assert caught.value.filename == tempfile.gettempdir()


def test_importing_compiles_nothing_and_a_call_compiles_only_what_it_needs(run, tmp_path):
    imports = "import slpmm\nfor name in slpmm.__all__: getattr(slpmm, name)\n"
    assert run(imports) == ([], "")
    run(imports + "from slpmm.kernels.sums import dot\nimport numpy\ndot(numpy.ones(1), numpy.ones(1))")
    assert [path.name.partition("-")[0] for path in (tmp_path / "cache").glob("*/*")] == ["dot"]


def test_cached_code_finds_the_large_kernel_that_it_calls(run):
    source = (
        KERNEL.replace("allocates=False", "large=True")
        + """
@kernel(FLOAT)
def ninefold(x):
    return triple(triple(x))
print(ninefold(2.0))
"""
    )
    source = source.replace("print(triple(2.0))", "")
    assert [run(source), run(source)] == [(["18.0"], KEPT), (["18.0"], "")]


def test_the_clock_stands_still_while_a_kernel_is_compiled(monkeypatch):
    now = [0.0]
    monkeypatch.setattr(clock, "_read", lambda: now[0])
    monkeypatch.setattr(clock, "_skipped", clock._Skipped())
    monkeypatch.setattr(machine_code, "read", lambda path: now.__setitem__(0, now[0] + 100))

    @kernel(FLOAT)
    def inner(x):
        return x + 1

    @kernel(FLOAT)
    def outer(x):
        return inner(x) * 2

    assert (outer(1.0), now[0], clock.cpu_seconds()) == (4, 200, 0)


@pytest.mark.slow
def test_workers_compile_side_by_side_and_progress_is_shown(run, tmp_path):
    source = """
import slpmm
from contextlib import nullcontext
from slpmm.engine import method
from slpmm.runners.planning.overrides import read_grid
from slpmm.runners.planning.plan import Plan
from slpmm.runners.runner import Runner

method._compile = None  # so this process can only load what its workers have compiled
for _ in range(2):
    plan = Plan(read_grid(["problem=iris", "algorithm=csa,unconstrained", "iterations=5", "seed=0"]))
    runner = Runner(2, optimum=False, progress=lambda title, total: print(title, total) or nullcontext(lambda: None))
    print(*{run.engine for run in runner.run(plan).runs.values()})
"""
    assert run(source) == (["Compiling", "3", "Runs", "2", "compiled", "Runs", "2", "compiled"], KEPT)


def test_a_kernel_compiles_without_numbas_private_option(run):
    without = "from numba.core.cpu import CPUTargetOptions\nCPUTargetOptions._nrt = None\n"
    assert run(without + KERNEL)[0] == ["6.0"]


@pytest.mark.slow
def test_a_read_only_kernel_is_used_and_a_missing_one_is_not_said_to_be_kept(run, read_only):
    run(KERNEL)
    prefix = read_only()
    assert run(KERNEL, prefix) == (["6.0"], "")
    printed, said = run(KERNEL.replace("triple", "another"), prefix)
    assert (printed, "cannot be written" in said, KEPT in said) == (["6.0"], True, False)


def test_a_read_only_cache_with_nothing_in_it_does_no_harm(run, read_only, tmp_path):
    (tmp_path / "cache").mkdir()
    printed, said = run(KERNEL, read_only())
    assert (printed, "cannot be written" in said, KEPT in said) == (["6.0"], True, False)


@pytest.mark.slow
def test_a_read_only_optimum_is_used_and_a_missing_one_is_solved(run, read_only, tmp_path):
    assert run(OPTIMUM % [1.0])[0] == ["solving", "-0.5"]
    assert run(OPTIMUM % [1.0, 0.5], read_only()) == (["-0.5", "solving", "-0.375"], "")
