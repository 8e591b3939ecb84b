"""Whether a method keeps to the interface."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from functools import cache
from itertools import groupby, islice

import numpy as np

from slpmm.algorithms.algorithm import Algorithm, Step
from slpmm.base.arrays import Matrix, Vector
from slpmm.base.errors import BudgetSpent, InputError
from slpmm.checks.faults import ConformanceError, run_checks
from slpmm.problems.custom import CustomProblem
from slpmm.problems.oracle import Oracle
from slpmm.problems.problem import Problem
from slpmm.problems.sets.shapes import Ball, Box, CappedSimplex, FeasibleSet, Reals
from slpmm.results.options import Options
from slpmm.results.run import Run
from slpmm.runners.running.driver import run_once
from slpmm.runners.spec import OracleRules, RunSpec

_DEFAULT_STEPS = 20_000
_WITH_EQUALITY = " of a problem with an equality, whose multiplier is negative; see g.floor"
_MOST_WORK = 3  # times that of a method that evaluates one sample in each step


def check_algorithm(algorithm: Algorithm, *, iterations: int = _DEFAULT_STEPS, tolerance: float = 0.15) -> list[str]:
    """Check that a method keeps to the interface, on small problems with each kind of feasible set.

    It must yield `horizon` finite points in the set, repeat itself for a seed, and converge on a known instance. If
    it takes equalities, it must also converge on an instance that has one.

    Args:
        algorithm: The method.
        iterations: The number of steps that it gets to converge. A method with large batches or an inner loop gets
            fewer: as many as take three times the usual work.
        tolerance: How near the solution its last or averaged point must end. A method that ignores the constraint
            ends 0.7 away.

    Returns:
        The names of the checks. If any fails, `ConformanceError` is raised instead, and says how.

    Example:
        >>> slpmm.check_algorithm(slpmm.SLPMM(), iterations=1000)
        ['shapes', 'staying in C', 'determinism', 'convergence']
    """

    def spec(problem: Problem, steps: int) -> RunSpec:
        """A run that the oracle ends after a few times the usual work, so that no method takes minutes."""
        asked = RunSpec(problem, algorithm, Options(iterations=steps, record=1, engine="python"))
        if asked.paces_itself:
            asked = replace(asked, options=Options(epochs=asked.budget.epochs(problem), record=1, engine="python"))
        step_rows = sum(problem.batch_sizes) + problem.epoch_size * getattr(algorithm, "needs_exact", False)
        return replace(asked, rules=OracleRules(most_rows=_MOST_WORK * max(iterations, _DEFAULT_STEPS) * step_rows))

    problems = [_nearest_point(domain) for domain in (Reals(2), Box([0, 0], [0.4, 2]), CappedSimplex(2, 0.7))]
    problems.append(_nearest_point(Ball(2, 0.9), slack=2))
    if spec(problems[0], 1).takes_equalities:
        problems += [_nearest_point(domain, is_equality=True) for domain in (Reals(2), Box([0, 0], [2, 2]))]
    refusals = []
    for problem in list(problems):
        try:
            spec(problem, 1).checked()
        except InputError as error:  # a method may say that it is not for a kind of problem
            refusals.append(str(error))
            problems.remove(problem)
    if not problems:
        raise ConformanceError(f"{algorithm!r} runs on none of the test problems: {refusals[0]}")
    first_run = spec(problems[0], 50)
    horizon = first_run.budget.horizon(problems[0])

    def take_steps(problem: Problem) -> tuple[list[Step], bool]:
        """Copies of the first steps, and whether the method was left to end by itself."""
        asked = spec(problem, 50).checked()
        oracle, steps = Oracle(problem, 0, terms=asked.terms()), []
        with suppress(BudgetSpent):
            for step in islice(asked.method.steps(oracle, problem.start.copy(), horizon), horizon + 1):
                steps.append(replace(step, x=np.array(step.x)) if isinstance(step, Step) else step)
                if oracle.rows_evaluated > asked.rules.most_rows / 50:
                    break
            else:
                return steps, True
        return steps, False

    steps_on = cache(take_steps)

    def points(steps: list[Step]) -> list[Vector]:
        return [step.x for step in steps]

    def shapes() -> Iterator[str]:
        for problem in problems:
            steps, has_ended = steps_on(problem)
            if not (steps or has_ended):
                yield "it gave no step in all the work that the check allows; yield a Step in the inner loop too"
            if has_ended and len(steps) != horizon and not (steps and first_run.paces_itself):
                yield f"asked for {horizon} steps, it gave {len(steps) if len(steps) < horizon else 'more'}"
            if not all(isinstance(step, Step) and np.shape(step.x) == problem.start.shape for step in steps):
                yield f"each step must be Step(x), with x of shape {problem.start.shape}"
            if not all(np.isfinite(step.x).all() and 0 <= step.weight < np.inf for step in steps):
                yield "a point is not finite, or a weight is negative or not finite"

    def staying() -> Iterator[str]:
        for problem in problems:
            if not all(problem.domain.contains(x, 1e-8) for x in points(steps_on(problem)[0])):
                yield f"a point lies outside {problem.domain!r}; end each step with oracle.domain.project"

    def determinism() -> Iterator[str]:
        for problem in problems:
            if not np.array_equal(points(steps_on(problem)[0]), points(take_steps(problem)[0]), equal_nan=True):
                yield "one seed gave two results; take random numbers from oracle.rng, and keep no state in globals"

    def convergence() -> Iterator[str]:
        for _, (problem, *_) in groupby(problems, lambda problem: problem.n_equalities):
            solution = (
                [1.5, 1.5] if problem.n_equalities else [0.4, 0.6] if isinstance(problem.domain, Box) else [0.5, 0.5]
            )
            run = run_once(spec(problem, iterations), 0, catch=False)
            # Its step sizes may suit only a run that it can finish.
            if run.cut_off and run.final("iteration") > 0 and _distance(run, solution) > tolerance:
                run = run_once(spec(problem, int(run.final("iteration"))), 0, catch=False)
            if run.status != "ok":
                yield f"it diverged: {run.reason}"
            elif (distance := _distance(run, solution)) > tolerance:
                steps, hint = run.final("iteration"), _WITH_EQUALITY * problem.n_equalities
                yield f"after {steps:,.0f} steps it is {distance:.2g} from the solution {solution}{hint}"

    checks = {"shapes": shapes, "staying in C": staying, "determinism": determinism, "convergence": convergence}
    return run_checks(algorithm, checks)


def _distance(run: Run, solution: list[float]) -> float:
    return float(min(np.linalg.norm(x - np.asarray(solution)) for x in (run.x, run.x_avg)))


def _nearest_point(domain: FeasibleSet, slack: int = 0, is_equality: bool = False) -> Problem:
    """Return the problem of the point nearest to (1, 1) with x₁ + x₂ ≤ 1, seen through noise.

    With `slack` more constraints, which never bind, a step sees all but one of the constraints. The equality
    is x₁ + x₂ = 3.
    """
    bounds = np.array([3.0]) if is_equality else 1.0 + 2 * np.arange(1 + slack)

    def constraints(x: Vector, normal: Vector) -> tuple[Vector, Matrix]:
        return normal @ x - bounds, np.tile(normal, (bounds.size, 1))

    return CustomProblem(
        lambda rng, size: 1 + 0.1 * rng.standard_normal((size, 2)),
        lambda x, batch: (((x - batch) ** 2).sum(axis=1).mean() / 2, x - batch.mean(axis=0)),
        lambda x, batch: constraints(x, batch.mean(axis=0)),
        domain,
        constraint_batch=max(1, slack),
        equalities=int(is_equality),
        exact_objective=lambda x: (((x - 1) ** 2).sum() / 2 + 0.01, x - 1),
        exact_constraints=lambda x: constraints(x, np.ones(2)),
    )
