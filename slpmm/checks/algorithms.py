"""Whether a method keeps to the interface."""

from collections.abc import Iterator
from itertools import islice

import numpy as np

from slpmm.algorithms.algorithm import Algorithm, Step
from slpmm.base.arrays import Matrix, Vector
from slpmm.base.errors import InputError
from slpmm.checks.faults import ConformanceError, run_checks
from slpmm.problems.custom import CustomProblem
from slpmm.problems.oracle import Oracle
from slpmm.problems.problem import Problem
from slpmm.problems.sets.shapes import Ball, Box, CappedSimplex, FeasibleSet, Reals
from slpmm.results.options import Options
from slpmm.runners.running.driver import run_once
from slpmm.runners.spec import RunSpec


def check_algorithm(algorithm: Algorithm, *, iterations: int = 20_000, tolerance: float = 0.15) -> list[str]:
    """Check that a method keeps to the interface, on small problems with each kind of feasible set.

    It must yield `horizon` finite points in the set, repeat itself for a seed, and converge on a known instance.

    Args:
        algorithm: The method.
        iterations: The number of steps that it gets to converge.
        tolerance: How near the solution its last or averaged point must end. A method that ignores the constraint
            ends 0.7 away.

    Returns:
        The names of the checks. If any fails, `ConformanceError` is raised instead, and says how.

    Example:
        >>> slpmm.check_algorithm(slpmm.SLPMM(), iterations=1000)
        ['shapes', 'staying in C', 'determinism', 'convergence']
    """

    def spec(problem: Problem, steps: int) -> RunSpec:
        return RunSpec(problem, algorithm, Options(iterations=steps, record=1, engine="python"))

    problems = [_nearest_point(domain) for domain in (Reals(2), Box([0, 0], [0.4, 2]), CappedSimplex(2, 0.7))]
    problems.append(_nearest_point(Ball(2, 0.9), slack=2))
    refusals = []
    for problem in list(problems):
        try:
            spec(problem, 1).checked()
        except InputError as error:  # a method may say that it is not for a kind of problem
            refusals.append(str(error))
            problems.remove(problem)
    if not problems:
        raise ConformanceError(f"{algorithm!r} runs on none of the test problems: {refusals[0]}")
    horizon = int(spec(problems[0], 50).budget.amount)

    def steps_on(problem: Problem) -> Iterator[Step]:
        method = spec(problem, horizon).checked().method
        return islice(method.steps(Oracle(problem, 0), problem.start.copy(), horizon), horizon + 1)

    def points(problem: Problem) -> list[Vector]:
        return [np.array(step.x) for step in steps_on(problem)]

    def shapes() -> Iterator[str]:
        for problem in problems:
            steps = list(steps_on(problem))
            if len(steps) != horizon:
                yield f"asked for {horizon} steps, it gave {len(steps) if len(steps) < horizon else 'more'}"
            if not all(isinstance(step, Step) and np.shape(step.x) == problem.start.shape for step in steps):
                yield f"each step must be Step(x), with x of shape {problem.start.shape}"
            if not all(np.isfinite(step.x).all() and 0 <= step.weight < np.inf for step in steps):
                yield "a point is not finite, or a weight is negative or not finite"

    def staying() -> Iterator[str]:
        for problem in problems:
            if not all(problem.domain.contains(x, 1e-8) for x in points(problem)):
                yield f"a point lies outside {problem.domain!r}; end each step with oracle.domain.project"

    def determinism() -> Iterator[str]:
        for problem in problems:
            if not np.array_equal(points(problem), points(problem), equal_nan=True):
                yield "one seed gave two results; take random numbers from oracle.rng, and keep no state in globals"

    def convergence() -> Iterator[str]:
        problem = problems[0]
        solution = [0.4, 0.6] if isinstance(problem.domain, Box) else [0.5, 0.5]
        run = run_once(spec(problem, iterations), 0, catch=False)
        if run.status != "ok":
            yield f"it diverged: {run.reason}"
        elif (distance := min(np.linalg.norm(x - np.asarray(solution)) for x in (run.x, run.x_avg))) > tolerance:
            yield f"after {run.final('iteration'):,.0f} steps it is {distance:.2g} from the solution {solution}"

    checks = {"shapes": shapes, "staying in C": staying, "determinism": determinism, "convergence": convergence}
    return run_checks(algorithm, checks)


def _nearest_point(domain: FeasibleSet, slack: int = 0) -> Problem:
    """Return the problem of the point nearest to (1, 1) with x₁ + x₂ ≤ 1, seen through noise.

    With `slack` more constraints, which never bind, a step sees all but one of the constraints.
    """
    bounds = 1.0 + 2 * np.arange(1 + slack)

    def constraints(x: Vector, normal: Vector) -> tuple[Vector, Matrix]:
        return normal @ x - bounds, np.tile(normal, (bounds.size, 1))

    return CustomProblem(
        lambda rng, size: 1 + 0.1 * rng.standard_normal((size, 2)),
        lambda x, batch: (((x - batch) ** 2).sum(axis=1).mean() / 2, x - batch.mean(axis=0)),
        lambda x, batch: constraints(x, batch.mean(axis=0)),
        domain,
        constraint_batch=max(1, slack),
        exact_objective=lambda x: (((x - 1) ** 2).sum() / 2 + 0.01, x - 1),
        exact_constraints=lambda x: constraints(x, np.ones(2)),
    )
