"""The point at which a run starts."""

from typing import Any

import numpy as np

from slpmm.base.arrays import Vector
from slpmm.problems.oracle import START, random_streams
from slpmm.problems.problem import Problem


def start_of(problem: Problem, start: Any, seed: int) -> Vector:
    """`start` is the run's option: None for the problem's own start, "random", or a list of numbers."""
    if is_random(problem, start):
        return problem.random_start(random_streams(seed)[START])
    return problem.start if start is None else np.array(start, float)


def is_random(problem: Problem, start: Any) -> bool:
    """Whether the start depends on the seed: because the option asks for that, or by default, as for a network."""
    return bool(getattr(problem, "starts_at_random", False) if start is None else start == "random")
