import sys

from slpmm.plots.text.progress import notify, progress


def count(total, delay):
    with progress("Runs", total, delay) as advance:
        for _ in range(total):
            advance()


def test_a_log_gets_a_line_at_every_tenth(capsys):
    count(50, delay=0)
    assert capsys.readouterr().err.splitlines() == [f"Runs: {done} of 50" for done in range(5, 51, 5)]


def test_a_notebook_gets_one_line_that_is_redrawn_and_short_work_shows_nothing(capsys, monkeypatch):
    monkeypatch.setitem(sys.modules, "ipykernel", sys)
    count(4, delay=1e6)
    assert capsys.readouterr().err == ""
    count(4, delay=0)
    shown = capsys.readouterr().err
    assert shown.count("\n") == 1
    assert shown.startswith(f"Runs [{'-' * 30}] 0 of 4")
    assert shown.split("\r")[-2].startswith(f"Runs [{'#' * 30}] 4 of 4  took")


def test_a_notice_is_wrapped_only_on_a_terminal_and_its_command_stays_whole(capsys, monkeypatch):
    prose, command = " ".join(["word"] * 30), "slpmm run" + " algorithm.scale=1" * 8
    notify(f"{prose}\n{command}")
    assert capsys.readouterr().err.splitlines() == [prose, command]
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    monkeypatch.setenv("COLUMNS", "200")
    notify(f"{prose}\n{command}")
    assert capsys.readouterr().err.splitlines() == [prose[:99], prose[100:], command]
