"""What was written for the first release keeps working, and gives the same numbers."""

import subprocess
import sys
from pathlib import Path

import pytest

HERE = Path(__file__).parent


@pytest.mark.slow
def test_the_program_sees_the_same_names_arguments_and_numbers(tmp_path, keeps_the_promise):
    subprocess.run([sys.executable, HERE / "program.py"], cwd=tmp_path, check=True)
    keeps_the_promise(tmp_path / "seen.json", HERE / "expected.json")


def test_a_reference_file_of_that_release_still_passes(cli):
    result = cli("check --own-only --reference", HERE / "own.csv")
    assert result.code == 0
    assert "96 passed, 0 failed" in result.out
    assert "gda" in result.out.partition("Not checked")[2]
