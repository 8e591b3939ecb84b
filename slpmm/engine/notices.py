"""Telling a user which line keeps a run in Python, and what to write instead."""

import linecache
import re
from collections.abc import Sequence
from pathlib import Path

Line = tuple[str, int]
"""A file's name and a line's number."""

# Each pattern is tried on the user's line followed by the cause. The first that fits gives the advice.
_ADVICE = {
    r"cannot read what it returns": "Return a pair of numbers or arrays, as in `return value, gradient`",
    r"Cannot unify": "Give the variable one type throughout: start an array as np.zeros(x.size), and not as 0 or None",
    r"Variable .* is not defined|before it has a value": "Give the variable a first value before the loop",
    r"share memory": "Write a = a + b in place of a += b, or add b.copy()",
    r"negative whole power|64 bits": "Make one of the numbers a float, as in float(k) ** -1",
    r"equal entries": 'Write np.argsort(a, kind="mergesort"), which keeps equal entries in their order',
    r"super\(\)|\.steps\(|yield from|not itself a generator": "Write the loop, with its `yield Step(x)`, in steps",
    r"`try` and `with`": "Test for the case with `if`",
    r"np\.random|\brandom\.": "Draw from oracle.rng, as in oracle.rng.standard_normal(x.size)",
    r"oracle\.exact": "A method on exact values always runs in Python",
    r"\bprint\(": "Remove the print",
    r"self\.\w+(\[.*\])? *(\*\*|[-+*/@])?=(?!=)|self\.\w+\.(append|extend)": "Keep what changes in a variable of steps",
    r"self\.\w+ raised": "Let the property return a number for every setting, or make it a method",
    r"can only be called": "Call it where it is needed, or make it a function outside the class",
    r"self\.\w+ is not a number": "Make it a number, a tuple of numbers or a NumPy array",
    r"keepdims": "Leave out keepdims, and index the result with [:, None]",
    r"\bmean\(.*(axis|, *\d\)|\(\d\))|\.mean\(\d\)": "Write a.sum(axis=0) / a.shape[0] for a.mean(axis=0)",
    r"\bnorm\(.*axis": "Write np.sqrt((a * a).sum(axis=1)) for np.linalg.norm(a, axis=1)",
    r"\b(a?max|a?min|std|var|prod|any|all|median|cumsum|sort)\(.*axis": "Loop over the rows in place of axis=",
    r"\b(einsum|tensordot|matmul)\(": "Write the product with @ or np.outer",
    r"\b(sum|max|min|any|all|tuple)\((?!\[).* for .* in ": "Put the generator expression in square brackets",
    r"\bdeque\b": "Keep the history in an array, and write to its row k % length",
    r"\b(vstack|hstack|stack|concatenate)\(|np\.[rc]_": "Pass a tuple of arrays of one dimension, or fill an array",
    r"\bwhere=|\bout=|output array": "Assign the result with =, and choose entries with np.where",
    r"Untyped global name|Module\(": "Use only NumPy, math, and plain functions, numbers and arrays of your own",
}
_OTHERWISE = "Write it with a loop or simpler NumPy calls, or give engine=python"


class NotCompilableError(Exception):
    """The message names the line at fault."""


def at_line(line: Line, cause: str) -> str:
    """As in "mine.py, line 7, `m = 0`: CAUSE. ADVICE."."""
    text = _text(line)
    advice = next((advice for pattern, advice in _ADVICE.items() if re.search(pattern, f"{text}\n{cause}")), _OTHERWISE)
    return f"{place(line)}: {cause.rstrip('.')}. {advice}."


def place(line: Line) -> str:
    text = _text(line)
    location = f"{Path(line[0]).name}, line {line[1]}"
    return f"{location}, `{text}`" if text else location


def of_numba_error(error: Exception, functions: Sequence[Line]) -> str:
    """Why numba refused a method, given the first line of each of its functions."""
    message = re.sub(r"\x1b\[\d*m", "", str(error))
    files = {Path(file).name: file for file, _ in functions}
    mentions = re.findall(r'File "([^"]*)", line (\d+)|Raised from (.*) \((\d+)\)', message)
    named = [(Path(file or other).name, int(number or other_number)) for file, number, other, other_number in mentions]
    line = next(((files[name], number) for name, number in named if name in files), functions[0])
    parts = [part.strip() for part in message.splitlines() if part.strip() and not part.startswith("Failed in")]
    cause = re.split(r":|\. Raised from| of type |(?= Function\()", parts[0])[0] if parts else type(error).__name__
    if variable := re.match(r"Cannot unify .* for '(\w+)", cause):
        # numba names the head of the loop. The line to change is the one that gives the variable its first value.
        start = max((first for file, first in functions if file == line[0] and first <= line[1]), default=line[1])
        assigns = re.compile(rf"[\w, =]*\b{variable[1]}\b[\w, ]*=(?!=)")
        earlier = ((line[0], number) for number in range(start, line[1] + 1))
        line = next((candidate for candidate in earlier if assigns.match(_text(candidate))), line)
        return f"{place(line)}: {variable[1]} changes its type later on. {_ADVICE['Cannot unify']}."
    if cause.startswith(("No implementation", "Invalid use", "- Resolution failure")):
        cause = "numba does not know this function with these arguments"
    return at_line(line, "compiled code cannot change an attribute" if cause.endswith("setattr") else cause)


def _text(line: Line) -> str:
    return linecache.getline(*line).strip()
