"""Small methods, written at random from statements that numba and NumPy may treat differently, in both engines.

A generated method has many statements and a `plan` that says which to run at each step, so that one compilation serves
many examples.
"""

import math
import random
import re
from dataclasses import dataclass
from functools import cache

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import slpmm
from slpmm.engine.method import compile_method
from slpmm.recording.recorder import Recorder
from slpmm.runners.running.driver import run_in_python

TOY = slpmm.QCQP(dimension=3, n_constraints=2, multipliers=[1.0])
STATEMENTS = 16

# Every name in capitals is replaced by one of its choices.
GRAMMAR = {
    "STATEMENT": [
        *("VIEW UPDATE VIEW", "VIEW UPDATE VECTOR", "SQUARE UPDATE SQUARE", "SQUARE UPDATE VIEW", "VIEW[:] = VIEW"),
        *("SQUARE[:, :] = SQUARE", "VIEW[order] = VIEW", "x = VECTOR + 0.0", "a = NUMBER", "a = NUMBER", "late = a"),
        *("n = WHOLE", "x[WHOLE] = NUMBER", "H[WHOLE, WHOLE] = NUMBER"),
    ],
    "UPDATE": ["+=", "-=", "*="],
    "VIEW": ["x", "x[::-1]", "H[0]", "H[2]", "H[:, 1]"],
    "SQUARE": ["H", "H.T", "H[::-1]"],
    "VECTOR": ["NUMBER * VIEW", "np.maximum(VIEW, NUMBER)", "VIEW[order]", "VIEW / NUMBER", "np.sign(VIEW)"],
    "NUMBER": [
        *("a", "late", "float(WHOLE)", "a / WHOLE", "a ** 0.5", "math.sqrt(a)", "math.log(abs(a))", "a % 0.75"),
        *("float(x[WHOLE])", "self.rate(k, 0.5 if n > 0 else 1.0)", "max(-1.0, min(a, 1.0))"),
    ],
    "WHOLE": ["n", "k - 2", "n // (k - 1)", "(n - k) % 3", "int(a)", "round(a)", "math.floor(a)", "n * n"],
}
SOURCE = """
@dataclass
class Generated:
    plan: np.ndarray
    first: float

    def rate(self, k, power=0.25):
        return 1.0 / (k + 1) ** power

    def steps(self, oracle, x, horizon):
        H, order, a, n = np.arange(9.0).reshape(3, 3) / 8, np.array([2, 0, 1]), self.first, -1
        for k in range(horizon):
            choice = self.plan[k]
            if choice < 0:
                late = 0.5
{branches}
            yield slpmm.Step(x + H[0] + 2 * H[1] + 4 * H[2] + a + n)
"""


@cache
def generated(seed):
    rng = random.Random(seed)

    def statement(number):
        text = "STATEMENT"
        while name := next((name for name in GRAMMAR if name in text), None):
            choice = rng.choice(GRAMMAR[name])
            text = text.replace(name, f"({choice})" if name in ("NUMBER", "WHOLE") else choice, 1)
        # `H.T += y` would assign to an attribute, so the left side gets a name first.
        return re.sub(r"(.*) ([-+*]=)", rf"view{number} = \1; view{number} \2", text)

    branches = [f"            elif choice == {number}: {statement(number)}" for number in range(STATEMENTS)]
    namespace = {"__name__": __name__, "dataclass": dataclass, "math": math, "np": np, "slpmm": slpmm}
    exec(SOURCE.format(branches="\n".join(branches)), namespace)
    return namespace["Generated"]


def outcome(loop, method):
    """The last and the averaged point, or None if the loop raised."""
    recorder = Recorder(TOY, method.plan.size, 1)
    try:
        with np.errstate(all="ignore"):
            loop(TOY, method, 0, recorder)
    except Exception:
        return None
    return [recorder.steps, *recorder.tally.x, *recorder.tally.total]


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(3))
def test_compiled_code_gives_python_s_numbers_or_raises(seed):
    agreed = []

    @settings(max_examples=300)
    @given(st.lists(st.integers(-1, STATEMENTS - 1), min_size=1, max_size=5), st.sampled_from([-1.5, 0.0, 0.5, 2.5]))
    def in_both_engines(plan, first):
        method = generated(seed)(np.array(plan), first)
        python = outcome(run_in_python, method)
        compiled = outcome(compile_method(method).run, method)
        if compiled is not None:
            assert python is not None
            assert compiled == pytest.approx(python, rel=1e-12, abs=1e-12, nan_ok=True)
            agreed.append(plan)

    in_both_engines()
    assert len(agreed) >= 30  # raising at every plan would pass too
