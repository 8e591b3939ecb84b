import re
import subprocess
import sys
from argparse import ArgumentParser
from pathlib import Path

import pytest

import slpmm
from slpmm import InputError
from slpmm.cli.data_flags import add_data_flags, data_settings
from slpmm.cli.parser import _parsers, parse


def settings(line, problem=None, **options):
    parser, chosen = ArgumentParser(), {"problem": [problem]} if problem else {}
    add_data_flags(parser)
    return data_settings(parser.parse_args(line.split()), chosen, **options), chosen.get("problem")


@pytest.mark.parametrize(
    ("flags", "family", "reading"),
    [
        ("--no-header", "neyman_pearson", {"header": False}),
        ("--label y --one-hot --table 2", "neyman_pearson", {"label": "y", "one_hot": True, "table": 2}),
        ("--label y --group sex", "fairness", {"label": "y", "group": "sex"}),
        ("--group sex --group sex", "fairness", {"group": "sex"}),
        ("--group sex --group origin --group age", "fairness", {"group": ["sex", "origin", "age"]}),
        ("--header", "neyman_pearson", {"header": True}),
        ("--returns --drop-missing", "ssd", {"kind": "returns", "drop_missing": True}),
        ("--benchmark DAX --drop a --drop b", "ssd", {"benchmark": "DAX", "drop": ["a", "b"]}),
    ],
)
def test_flags_choose_the_family(flags, family, reading):
    expected = {"file": "a.csv", "test_file": "b.csv", "reading": reading}
    assert settings(f"--data a.csv --test-data b.csv {flags}") == (expected, [family])


@pytest.mark.parametrize(
    ("line", "problem", "cause"),
    [
        ("--data a.csv --group sex", "multiclass", "--group is for problem=fairness, and this is problem=multiclass"),
        ("--data a.csv --prices", "fairness", "--prices is for problem=cvar or ssd"),
        ("--data a.csv --prices --label y", None, "--label is for"),
        ("--one-hot", "digits", "--one-hot says how to read a file"),
    ],
)
def test_a_flag_that_would_have_no_effect_is_refused(line, problem, cause):
    with pytest.raises(InputError, match=cause):
        settings(line, problem)


def test_a_users_own_problem_is_refused_nothing():
    assert settings("--data a.csv --label y", "cvar", users_problems={"cvar"})[0]["reading"] == {"label": "y"}


def test_prices_and_returns_exclude_each_other():
    with pytest.raises(SystemExit):
        settings("--data a.csv --prices --returns")


@pytest.mark.parametrize("command", _parsers()[1])
def test_no_flag_that_is_given_twice_loses_a_value(command):
    words = [command, "out"] if command == "report" else [command]
    for action in _parsers()[1][command]._actions:
        if not action.option_strings or action.nargs == 0:
            continue
        flag, (first, second, *_) = action.option_strings[0], action.choices or "12"
        if "repeated" in action.help:
            assert list(map(str, getattr(parse([*words, flag, first, flag, second]), action.dest))) == [first, second]
        else:
            with pytest.raises(InputError, match=f"{flag} takes one value, and is given both '{first}"):
                parse([*words, flag, first, flag, second])
    assert parse(words).name == command


def test_the_same_value_twice_is_accepted():
    assert parse(["run", "--jobs", "2", "seed=1", "--jobs=2"]).jobs == 2


def test_header_and_no_header_exclude_each_other():
    with pytest.raises(InputError, match="--no-header: not allowed with argument --header"):
        parse(["run", "--header", "--no-header"])


def test_the_flags_are_found_without_numpy():
    program = "import argparse, sys, slpmm.cli.data_flags as f; f.add_data_flags(argparse.ArgumentParser()); "
    subprocess.run([sys.executable, "-c", program + "assert 'numpy' not in sys.modules"], check=True)


def test_shared_code_imports_no_family():
    package = Path(slpmm.__file__).parent
    families = [path.parent.name for path in package.glob("problems/*/model.py")]
    families[families.index("equality")] = "problems.equality"  # the word alone is also a kind of constraint
    for path in (*package.glob("problems/*.py"), *package.glob("problems/general/*.py"), package / "cli/data_flags.py"):
        source = re.sub(r">>> .*", "", path.read_text(encoding="utf-8"))  # a docstring's example may use a family
        assert not [name for name in families if name in source.lower()], path
