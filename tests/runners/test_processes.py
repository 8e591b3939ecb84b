"""Sweeps in real processes, with things going wrong."""

import os
import signal

import psutil
import pytest

SWEEP = "run problem=digits algorithm=probe seed=range(8) iterations=300 engine=python --config-dir own --out out"


def alive(processes):
    def is_alive(process):
        try:
            return process.status() != psutil.STATUS_ZOMBIE
        except psutil.NoSuchProcess:
            return False

    return [process for process in processes if is_alive(process)]


@pytest.fixture
def undisturbed(cli, numbers):
    """The probe is YNW under another name."""
    assert cli("run problem=digits algorithm=ynw seed=range(8) iterations=300 engine=python --out plain").code == 0
    return tuple(sorted(line.replace("ynw", "probe") for line in part) for part in numbers("plain"))


@pytest.mark.slow
def test_jobs_and_order_change_no_number(cli, numbers):
    rest = "iterations=60 record=20"
    first = cli(f"run problem=digits,qcqp_active,market algorithm=glob(*) seed=0,1 {rest} --out one")
    # FW-CSOA refuses digits, Pooled SQP refuses market, SFLS refuses both, and SQP all three.
    assert (first.code, first.err.count("Left out: ")) == (0, 7)
    assert cli(f"run problem=market,digits,qcqp_active algorithm=glob(*) seed=1,0 {rest} --out two --jobs 2").code == 0
    assert numbers("one") == numbers("two")


@pytest.mark.slow
@pytest.mark.parametrize(
    ("sent", "to_group", "jobs", "code"),
    [
        (signal.SIGINT, True, 2, 130),
        (signal.SIGINT, True, 1, 130),
        (signal.SIGTERM, False, 2, 143),
        (signal.SIGKILL, False, 2, -9),
    ],
)
def test_a_signal_loses_no_finished_run_and_leaves_no_worker(
    sent, to_group, jobs, code, probe, spawn, stored, until, numbers, undisturbed, tmp_path
):
    process = spawn(SWEEP, "--jobs", jobs, PROBE_HOLD_AFTER="4")
    until(lambda: (len(stored()), len(probe())) == (4, 4 + jobs))
    before, family = stored(), psutil.Process(process.pid).children(recursive=True)
    (os.killpg if to_group else os.kill)(process.pid, sent)
    assert process.wait(60) == code
    if sent != signal.SIGKILL:
        assert not alive(each for each in family if each.pid in probe())
        assert "Traceback" not in process.log.read_text()
    until(lambda: not alive(family), 30)

    started = len(probe())
    assert spawn(SWEEP).wait(180) == 0
    assert len(probe()) - started == 8 - len(before)
    assert before.items() <= stored().items()
    assert numbers(tmp_path / "out") == undisturbed


@pytest.mark.slow
def test_a_killed_worker_is_replaced_and_its_run_repeated(probe, spawn, stored, until, numbers, undisturbed, tmp_path):
    process = spawn(SWEEP, "--jobs", 2, PROBE_HOLD_AFTER="3")
    until(lambda: (len(stored()), len(probe())) == (3, 5))
    os.kill(probe()[-1], signal.SIGKILL)
    until(lambda: len(probe()) > 5)  # or the other worker might start more runs before the death is seen
    (tmp_path / "go").touch()
    assert process.wait(180) == 0
    assert len(probe()) == 10  # both runs that were in flight are repeated, and no finished one
    assert numbers(tmp_path / "out") == undisturbed


@pytest.mark.slow
def test_a_run_that_always_kills_its_worker_fails_alone(probe, spawn, table, tmp_path):
    process = spawn(SWEEP, "--jobs", 2, "seed=0", "algorithm=probe,slpmm", "algorithm.fault=crash,none")
    assert process.wait(180) == 1
    runs = table(tmp_path / "out/runs.csv")
    assert runs.status.tolist() == ["failed", "ok", "ok"]
    assert "worker died" in runs.reason[0]


@pytest.mark.slow
def test_an_exception_exits_with_1_and_is_retried(probe, spawn, table, tmp_path):
    words = "seed=0,1", "algorithm.fault=raise,none"
    assert spawn(SWEEP, *words).wait(180) == 1
    assert table(tmp_path / "out/summary.csv")[["ok", "failed"]].to_numpy().tolist() == [[0, 2], [2, 0]]
    assert "RuntimeError: out of order" in (tmp_path / "out/report.html").read_text()
    assert spawn(SWEEP, *words, PROBE_MENDED="1").wait(180) == 0
    assert len(probe()) == 6


@pytest.mark.slow
def test_a_write_that_finds_no_room_ends_clearly_and_leaves_the_store_sound(
    probe, spawn, stored, numbers, undisturbed, tmp_path
):
    process = spawn(SWEEP, PROBE_FULL_AFTER="3")
    assert process.wait(180) == 1
    message = process.log.read_text()
    assert "store/runs" in message
    assert "Traceback" not in message
    assert len(stored()) == len(list((tmp_path / "out/store/runs").iterdir())) == 3
    assert spawn(SWEEP).wait(180) == 0
    assert numbers(tmp_path / "out") == undisturbed


@pytest.mark.slow
def test_two_sweeps_can_share_a_folder(probe, spawn, until, cli, numbers, undisturbed, table, tmp_path):
    both = [spawn(SWEEP, seeds, PROBE_HOLD_AFTER="0") for seeds in ("seed=range(6)", "seed=range(3,8)")]
    until(lambda: len(probe()) == 2)
    (tmp_path / "go").touch()
    assert [process.wait(180) for process in both] == [0, 0]
    assert table(tmp_path / "out/runs.csv").seed.tolist() in ([*range(6)], [*range(3, 8)])
    assert cli("report out --all").code == 0
    assert numbers("out") == undisturbed
