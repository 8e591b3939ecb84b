"""Running a problem's exact solver: timed like the methods, cached, and never fatal."""

import json
from collections.abc import Callable
from dataclasses import asdict, replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from slpmm.base.files import cache_folder, read_cached, write_cached
from slpmm.kernels.clock import cpu_seconds
from slpmm.problems.optimum import Optimum
from slpmm.problems.problem import Problem
from slpmm.recording.machine import environment, one_thread
from slpmm.results.sweep import optimum_from_json
from slpmm.runners.hashing.content import ContentHasher, digest
from slpmm.runners.hashing.modules import in_slpmm, versions_of
from slpmm.runners.hashing.syntax_trees import code_of


def find_optimum(
    problem: Problem, hasher: ContentHasher, starting: Callable[[], None] = lambda: None, *, force: bool = False
) -> Optimum:
    """`starting` is called before a solve that may take a while. `force` solves again, and replaces what is cached."""
    optimum = _cached(problem, hasher, starting, force)
    return replace(optimum, x=None, metrics=_measured(problem, optimum))


def _measured(problem: Problem, optimum: Optimum) -> dict[str, float | bool]:
    if optimum.value is None or optimum.x is None:
        return {}
    x = np.asarray(optimum.x)
    try:
        in_test = {f"{name}_test": value for name, value in problem.assess_held_out(x).items()}
        return {"constraint": float(problem.evaluate(x[None])[1][0])} | problem.assess(x) | in_test
    except Exception:  # a user's `metrics`, which fails again in the runs, and is reported there
        return {}


def _cached(problem: Problem, hasher: ContentHasher, starting: Callable[[], None], force: bool) -> Optimum:
    if (inputs := problem.optimum_inputs()) is None:
        return _solve(problem)
    path = _cache_file(problem, inputs, hasher)
    if path and not force and (stored := read_cached(path)):
        return optimum_from_json(json.loads(stored))
    starting()
    optimum = _solve(problem)
    if path and optimum.cputime is not None:
        described = asdict(optimum) | {"x": None if optimum.x is None else optimum.x.tolist()}
        write_cached(path, json.dumps(described).encode())
    return optimum


def _cache_file(problem: Problem, inputs: tuple[Any, ...], hasher: ContentHasher) -> Path | None:
    """The optimum's file in the cache, named by the problem's hash. None if more than that can change the optimum."""
    content = hasher.of((problem, inputs))
    # A user's function may read a file that has changed, unless its author has listed what the optimum depends on.
    listed_by_user = not in_slpmm(problem.optimum_inputs.__module__)
    if hasher.of(inputs).code or (content.code and not listed_by_user):
        return None
    code = code_of({__name__, *filter(in_slpmm, content.modules)})
    # The machine is part of the key because the solver's time is reported beside the methods'.
    key = digest(content.data, content.code, code, versions_of(content.modules | content.users), environment())
    return cache_folder("optima") / key[:32]


def _solver_of(problem: Problem) -> Callable[[], Optimum]:
    """The problem's own solver. A nonconvex problem with exact values and no solver gets the local one."""
    has_solver = "solve_exactly" in vars(problem) or type(problem).solve_exactly is not Problem.solve_exactly
    if has_solver or problem.is_convex or not problem.has_exact:
        return problem.solve_exactly
    from slpmm.problems.general.local import solve_locally

    return partial(solve_locally, problem)


def _solve(problem: Problem) -> Optimum:
    try:
        for _ in range(2):  # a short solve is timed again, because the first also imports its libraries
            with one_thread():
                started = cpu_seconds()
                optimum = _solver_of(problem)()
                seconds = cpu_seconds() - started
            if seconds > 2:
                break
    except Exception as error:
        return Optimum("not_converged", f"The exact solver stopped with {type(error).__name__}: {error}")
    solved_here = optimum.status != "unavailable" and (optimum.value is None or optimum.x is not None)
    return replace(optimum, cputime=seconds if solved_here else None)
