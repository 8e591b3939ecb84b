"""A real Dask scheduler and two workers on loopback. They start in a folder that has none of the user's files."""

import json
import os
import shutil
import signal
import socket
from pathlib import Path

import joblib
import pytest

import slpmm.algorithms.ynw

Client = pytest.importorskip("distributed").Client


@pytest.fixture
def cluster(spawn, until, tmp_path, probe):
    elsewhere = tmp_path / "elsewhere"
    elsewhere.mkdir()
    options = {"module": "dask", "cwd": elsewhere, "SLPMM_DATA": str(elsewhere)}
    loopback = "--host 127.0.0.1 --no-dashboard --dashboard-address 127.0.0.1:0"

    def start(workers=2, nanny="--nanny", **environment):
        described = elsewhere / "scheduler.json"
        scheduler = spawn(f"scheduler {loopback} --port 0 --scheduler-file", described, **options)
        until(lambda: described.exists() and described.read_text().rstrip().endswith("}"))
        scheduler.address = json.loads(described.read_text())["address"]
        line = f"worker {scheduler.address} {loopback} --nthreads 1 {nanny}"
        for worker in [spawn(line, **options, **environment) for _ in range(workers)]:
            until(lambda worker=worker: "Registered to" in worker.log.read_text())
        return scheduler

    return start


def test_a_cluster_gives_the_serial_numbers_though_a_worker_is_killed(
    cluster, spawn, probe, until, stored, numbers, tmp_path
):
    line = "run problem=digits,market algorithm=probe,slpmm seed=range(4) iterations=200 engine=python --config-dir own"
    scheduler = cluster(nanny="--no-nanny", PROBE_HOLD_AFTER="2")
    process = spawn(line, "--out", "out", "--scheduler", scheduler.address)
    until(lambda: len(probe()) == 4 and stored())
    assert len(set(probe())) == 2
    os.kill(probe()[-1], signal.SIGKILL)
    (tmp_path / "go").touch()
    assert process.wait(180) == 0, process.log.read_text()
    assert spawn(line, "--out", "serial").wait(180) == 0
    assert numbers(tmp_path / "out") == numbers(tmp_path / "serial")


@pytest.mark.slow
def test_a_run_that_always_kills_its_worker_fails_alone(cluster, spawn, table, tmp_path):
    line = "run problem=digits algorithm=probe,slpmm,ynw algorithm.fault=crash,none iterations=50 engine=python"
    process = spawn(line, "--config-dir", "own", "--out", "out", "--scheduler", cluster().address)
    assert process.wait(300) == 1, process.log.read_text()
    assert table(tmp_path / "out/runs.csv").status.tolist() == ["failed", "ok", "ok", "ok"]


@pytest.mark.slow
def test_losing_the_scheduler_ends_the_sweep_and_keeps_its_runs(cluster, spawn, probe, until, stored):
    scheduler = cluster(workers=1, PROBE_HOLD_AFTER="2")
    line = "run problem=digits algorithm=probe seed=range(6) iterations=50 engine=python --config-dir own --out out"
    process = spawn(line, "--scheduler", scheduler.address)
    until(lambda: len(stored()) == 2)
    scheduler.kill()
    assert process.wait(120) == 1
    assert "Traceback" not in process.log.read_text()
    assert len(stored()) == 2


@pytest.mark.slow
def test_a_scheduler_without_workers_is_given_up_on(cluster, spawn):
    process = spawn("run problem=qcqp algorithm=slpmm --wait 1 --scheduler", cluster(workers=0).address)
    assert process.wait(120) == 1
    assert "no worker for 1 s" in process.log.read_text()


@pytest.mark.slow
def test_an_unreachable_scheduler_is_bad_input(spawn):
    with socket.socket() as unused:
        unused.bind(("127.0.0.1", 0))
        process = spawn(f"run problem=qcqp algorithm=slpmm --scheduler tcp://127.0.0.1:{unused.getsockname()[1]}")
        assert process.wait(120) == 2
    assert process.log.read_text().startswith("slpmm: error: Cannot reach a Dask scheduler at tcp://127.0.0.1")


OVERLAY = """
import os, sys
import slpmm.algorithms
slpmm.algorithms.__path__.insert(0, os.environ["OVERLAY"])  # so that a test can edit a file of the package
if __name__ == "__main__":
    from slpmm.cli import script
    sys.exit(script())
"""


@pytest.mark.slow
def test_a_worker_that_loaded_a_method_before_its_edit_is_refused(cluster, spawn, table, tmp_path):
    (tmp_path / "overlaid.py").write_text(OVERLAY)
    method = Path(shutil.copy(slpmm.algorithms.ynw.__file__, tmp_path))
    scheduler = cluster(1, f"--no-nanny --preload {tmp_path / 'overlaid.py'}", OVERLAY=str(tmp_path))

    def run(*words):
        line = "run problem=qcqp algorithm=ynw iterations=20 engine=python --out out"
        return spawn(line, *words, module="overlaid", OVERLAY=str(tmp_path)).wait(180)

    assert run("--scheduler", scheduler.address) == 0
    old = table(tmp_path / "out/runs.csv").objective[0]
    method.write_text(method.read_text().replace("self.scale", "0.5 * self.scale"))
    assert run("--scheduler", scheduler.address) == 1
    assert "another version of slpmm.algorithms.ynw" in table(tmp_path / "out/runs.csv").reason[0]
    assert run() == 0
    assert table(tmp_path / "out/runs.csv").objective[0] != old


@pytest.mark.slow
def test_a_worker_with_another_numpy_is_refused_also_under_parallel_config(cluster):
    with Client(cluster(workers=1).address) as client, joblib.parallel_config("dask"):
        client.run(lambda: setattr(__import__("numpy"), "__version__", __import__("numpy").__version__ + "+other"))
        with pytest.warns(UserWarning, match=r"numpy \S+other, not"):
            runs = slpmm.compare("qcqp", "ynw", seeds=2, iterations=5, engine="python").runs
    assert set(runs.status) == {"failed"}


@pytest.mark.slow
def test_a_killed_client_leaves_nothing_on_the_scheduler(cluster, spawn, probe, until):
    scheduler = cluster(workers=1, PROBE_HOLD_AFTER="0")

    def held(dask_scheduler):
        plugins = [*dask_scheduler.plugins, *dask_scheduler.worker_plugins]
        return len(dask_scheduler.tasks), sum(name.startswith("slpmm") for name in plugins)

    def on_worker(dask_worker):
        return sum(name.startswith("slpmm") for name in dask_worker.plugins)

    line = "run problem=digits algorithm=probe seed=range(4) iterations=50 engine=python --config-dir own --scheduler"
    process = spawn(line, scheduler.address)
    until(probe)
    with Client(scheduler.address, set_as_default=False) as client:
        assert client.run_on_scheduler(held)[1] == 2
        process.kill()
        until(lambda: client.run_on_scheduler(held) == (0, 0) and not any(client.run(on_worker).values()), 30)
