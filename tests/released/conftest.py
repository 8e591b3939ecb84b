import json

import pytest


def assert_same_names(seen, expected):
    """Every name, flag, file and column is still there, in its order."""
    kept = {key: [each for each in seen.get(key, []) if each in old] for key, old in expected.items()}
    assert kept == expected


def assert_same_calls(seen, expected):
    for name, released in expected.items():
        # The default of `jobs` may change, since it changes no result.
        old, new = (
            [[*each[:2], "any"] if each[0] == "jobs" else each for each in arguments]
            for arguments in (released, seen[name])
        )
        positional = [each for each in old if each[1] != "KEYWORD_ONLY"]
        assert new[: len(positional)] == positional, name
        assert all(each in new for each in old), name
        assert all(each in old for each in new if each[2] == "required"), name


def assert_same_numbers(seen, expected):
    assert seen.keys() == expected.keys()
    for case, numbers in expected.items():
        assert seen[case] == pytest.approx(numbers, rel=1e-6, abs=1e-10, nan_ok=True), case


@pytest.fixture
def keeps_the_promise():
    """Compare the file in which a program noted what it sees with the one that it wrote under its own release."""

    def check(seen_file, expected_file):
        seen, expected = (json.loads(path.read_text()) for path in (seen_file, expected_file))
        assert_same_names(seen["names"], expected["names"])
        assert_same_calls(seen["arguments"], expected["arguments"])
        assert_same_numbers(seen["numbers"], expected["numbers"])

    return check
