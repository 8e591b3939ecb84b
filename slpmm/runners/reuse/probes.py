"""Probes: hashes of what a user's problem or method computes on fixed inputs, in Python.

A probe notices a change in data that no hash of content can follow, such as an environment variable or a database.
"""

from collections.abc import Callable, Iterator
from itertools import islice
from typing import Any

import numpy as np

from slpmm.base import interrupts
from slpmm.base.errors import BudgetSpent
from slpmm.problems.oracle import Oracle
from slpmm.problems.problem import Problem
from slpmm.recording.machine import one_thread
from slpmm.runners.hashing.content import digest
from slpmm.runners.spec import RunSpec

_STEPS = 3


def probe_problem(problem: Problem) -> str:
    """A hash of the problem's values, subgradients and measures, on fixed batches at two fixed points."""

    def outputs() -> Iterator[Any]:
        oracle, start = Oracle(problem, 0), problem.start
        points = [start, problem.domain.project(start + np.random.default_rng(0).standard_normal(start.size) / 10)]
        for x in points:
            sample = oracle.draw()
            yield from sample.value_and_gradient(x.copy())
            g = sample.constraints(x.copy())
            yield from (g.values, g.jacobian)
        for part in (problem, problem.held_out) if problem.held_out else (problem,):
            yield from part.evaluate(np.array(points))
            yield list(part.assess(np.array(points[1])).values())

    return _hash_outputs(outputs, np.float64)


def probe_method(spec: RunSpec) -> str:
    """A hash of the method's first steps. They are rounded, because a worker may have another processor."""

    def outputs() -> Iterator[Any]:
        oracle = Oracle(spec.problem, 0, terms=spec.terms())
        steps = spec.checked().method.steps(oracle, spec.problem.start.copy(), _STEPS)
        for step in islice(steps, _STEPS):
            yield from (step.x, step.weight, step.x if step.averaged is None else step.averaged)

    return _hash_outputs(outputs, np.float32)


def _hash_outputs(outputs: Callable[[], Iterator[Any]], precision: type) -> str:
    results: list[object] = []
    with one_thread(), np.errstate(all="ignore"):
        try:
            for output in outputs():
                results.append(np.asarray(output, precision).tobytes())
        except (Exception, SystemExit, BudgetSpent) as error:  # the runs will report it
            interrupts.check()
            results.append(type(error).__name__)
    return digest(results)
