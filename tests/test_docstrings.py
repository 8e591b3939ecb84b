"""Each public function and class describes its arguments, and has an example that runs."""

import doctest
import inspect
import re
from functools import cached_property

import pytest

import slpmm

NAMES = [name for name in slpmm.__all__ if name != "Vector"]  # that one is NumPy's own type
# The suite makes these, and a user never calls their classes.
MADE_BY_THE_SUITE = ("Comparison", "Solution", "Oracle")


def members(name):
    """The object itself, and the public methods that its class defines."""
    public = getattr(slpmm, name)
    yield name, public
    for member_name, member in vars(public).items() if inspect.isclass(public) else ():
        # A built-in method's or problem's own versions of the interface are described once, on the base class.
        is_inherited = any(hasattr(base, member_name) for base in (*public.__mro__[1:], slpmm.Algorithm))
        is_described_elsewhere = public is not slpmm.Algorithm and (is_inherited or member_name == "check")
        if isinstance(member, cached_property):
            continue
        if inspect.isroutine(member) and not member_name.startswith("_") and not is_described_elsewhere:
            yield f"{name}.{member_name}", getattr(public, member_name)


def arguments(function):
    if inspect.isclass(function) and (issubclass(function, Exception) or function.__name__ in MADE_BY_THE_SUITE):
        return []
    return [name for name in inspect.signature(function).parameters if name not in ("self", "args", "kwargs")]


@pytest.mark.parametrize("name", NAMES)
def test_every_argument_is_described(name):
    for label, function in members(name):
        described = re.findall(r"^ +\**(\w+): \S", function.__doc__ or "", re.MULTILINE)
        assert function.__doc__, label
        assert [argument for argument in arguments(function) if argument not in described] == [], label


@pytest.mark.parametrize("name", NAMES)
def test_the_examples_run(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    runner = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE)
    for label, function in members(name):
        example = doctest.DocTestParser().get_doctest(function.__doc__ or "", {"slpmm": slpmm}, label, None, 0)
        assert example.examples or label != name, f"{name} has no example"
        assert runner.run(example).failed == 0, label
