"""Whether a problem keeps to the interface, and its functions agree with each other."""

import warnings
from collections.abc import Iterator

import numpy as np

from slpmm.base.arrays import Matrix, Vector
from slpmm.checks.faults import run_checks
from slpmm.problems.equalities import excesses
from slpmm.problems.oracle import Oracle, Sample
from slpmm.problems.problem import Problem
from slpmm.problems.slopes import wrong_slopes


def check_problem(problem: Problem, *, points: int = 5, draws: int = 400, seed: int = 0) -> list[str]:
    """Check that a problem keeps to the interface, and that its functions agree with each other.

    It checks shapes, projections, that a seed repeats its batches, subgradients against finite differences, and that
    the batches' means are the expectations. It warns of a start from which most variables cannot move, as in a network
    whose weights are all 0.

    Args:
        problem: The problem.
        points: At how many random points of its feasible set to check.
        draws: How many batches to draw for the check of their means.
        seed: It fixes the points and the batches.

    Returns:
        The names of the checks. If any fails, `ConformanceError` is raised instead, and says how.

    Example:
        >>> "finite differences" in slpmm.check_problem(slpmm.QCQP(dimension=3), points=2)
        True
    """
    rng, n, domain = np.random.default_rng(seed), problem.start.size, problem.domain

    def near_start() -> Vector:
        return problem.start + rng.standard_normal(n) / np.sqrt(n)

    test_points = [np.array(domain.project(near_start())) for _ in range(points)]

    def shapes() -> Iterator[str]:
        for x in test_points:
            given, rows = x.copy(), 1 + problem.constraint_batch + problem.n_equalities
            values, gradients = _stacked(Oracle(problem, seed).draw(), given)
            if values.shape != (rows,) or gradients.shape != (rows, n):
                yield f"values and subgradients have the shapes {values.shape} and {gradients.shape}"
            if not (np.isfinite(values).all() and np.isfinite(gradients).all()):
                yield f"a value or a subgradient is not finite at {x}"
            if not np.array_equal(given, x):
                yield "a function changed x in place"

    def projections() -> Iterator[str]:
        for weights in (None, rng.uniform(0.1, 10, n)) * points:
            v = 3 * near_start()
            z = domain.project(v.copy(), weights)
            pull = (v - z) * (1 if weights is None else weights)
            if not domain.contains(z):
                yield "projecting a projected point moves it"
            if any(pull @ (x - z) > 1e-7 * (1 + np.linalg.norm(pull)) for x in test_points):
                yield f"the {'Euclidean' if weights is None else 'weighted'} projection is not the nearest point"

    def determinism() -> Iterator[str]:
        first, second = (Oracle(problem, seed) for _ in range(2))
        for x in test_points:
            sample = first.draw()
            once, again, other = (_stacked(drawn, x.copy())[0] for drawn in (sample, sample, second.draw()))
            if not (np.array_equal(once, again) and np.array_equal(once, other)):
                yield "one seed gave two results; draw from the rng that `draw` is given, and nowhere else"

    def differences() -> Iterator[str]:
        oracle = Oracle(problem, seed)
        for x in test_points:
            samples = {"sampled": oracle.draw()}
            if problem.has_exact:
                samples["exact"] = oracle.exact()
            for kind, sample in samples.items():
                for row, slope, difference in _wrong_slopes(sample, x, rng.standard_normal(n) / np.sqrt(n)):
                    yield (
                        f"the {kind} subgradient of {'a constraint' if row else 'the objective'} has the slope "
                        f"{slope:.6g} where its values have {difference:.6g}"
                    )

    def unbiased() -> Iterator[str]:
        chosen, judged = np.sort(rng.permutation(problem.n_constraints)[:20]), problem.as_judged()
        streams = problem.objective_batches(rng), problem.constraint_batches(rng)
        for x in test_points[:2]:

            def observe(first: object, second: object, x: Vector = x) -> Vector:
                values = judged.constraint_values(x.copy(), second, chosen)
                return np.array([judged.objective(x.copy(), first)[0], *values])

            observed = np.array([observe(*map(next, streams)) for _ in range(draws)])
            truth = observe(None, None)
            # A validation sample is as uncertain as the mean of as many rows. A rare event may not have been drawn.
            validation_share = problem.batch_sizes[0] / (problem.validation_size or np.inf)
            noise = observed.std(axis=0, ddof=1) * np.sqrt(1 / draws + validation_share)
            scales = np.array([problem.objective_scale, *[problem.constraint_scale] * chosen.size])
            for row in np.flatnonzero(abs(observed.mean(axis=0) - truth) > 6 * noise + scales / draws):
                yield (
                    f"batches give {'a constraint' if row else 'the objective'} a mean of "
                    f"{observed[:, row].mean():.6g} ± {noise[row]:.2g}, and its expectation is {truth[row]:.6g}"
                )

    def equalities() -> Iterator[str]:
        every, m = np.arange(problem.n_constraints), problem.n_equalities
        for x, judged in zip(test_points, problem.evaluate(np.array(test_points))[1], strict=True):
            largest = excesses(problem.constraint_values(x.copy(), None, every), m).max()
            if abs(judged - largest) > 1e-5 * (abs(largest) + problem.constraint_scale):
                yield f"evaluate gives {judged:.6g}, and with |c| for each equality the largest is {largest:.6g}"
        if problem.is_convex:
            first, *others = (problem.constraints(x.copy(), None, every[:m])[1] for x in (problem.start, *test_points))
            for row in np.flatnonzero(~np.isclose(others, first, 1e-5, 1e-9).all(axis=(0, 2))):
                yield f"constraint {row} is an equality that is not linear, and so not convex: give convex=False"

    checks = {"shapes": shapes, "projections": projections, "determinism": determinism}
    checks |= {"finite differences": differences, "unbiased sampling": unbiased}
    passed = run_checks(problem, checks | ({"equalities": equalities} if problem.n_equalities else {}))
    if (stuck := _stuck_variables(problem, test_points, seed)) > n / 2:
        warnings.warn(
            f"From the start, {stuck:,} of the {n:,} variables cannot move: their subgradients are 0, and stay 0. "
            "Give another start. A network needs random weights, and not zeros.",
            stacklevel=2,
        )
    return passed


def _stuck_variables(problem: Problem, elsewhere: list[Vector], seed: int) -> int:
    """How many variables have no slope along a few short steps from the start, and do have one `elsewhere`."""
    oracle, rng = Oracle(problem, seed), np.random.default_rng(seed)

    def gradients(x: Vector) -> Matrix:
        return _stacked(oracle.exact() if problem.has_exact else oracle.draw(batches=100), x.copy())[1]

    x = np.array(problem.domain.project(problem.start.copy()))
    has_moved = np.zeros(x.size, bool)
    for _ in range(10):
        slopes = gradients(x)
        has_moved |= slopes.any(axis=0)
        if has_moved.mean() >= 0.5:  # too few are left for a warning
            return 0
        direction = rng.random(len(slopes)) @ slopes  # with random weights, as a pair of constraints would cancel
        x, before = np.array(problem.domain.project(x - 0.01 * direction / (np.linalg.norm(direction) or 1))), x
        has_moved |= x != before
    return int((~has_moved & np.any([gradients(point).any(axis=0) for point in elsewhere], axis=0)).sum())


def _wrong_slopes(sample: Sample, x: Vector, direction: Vector) -> Iterator[tuple[int, float, float]]:
    """Yield the rows whose subgradient disagrees with their values along `direction`, each with both slopes."""
    values, gradients = _stacked(sample, x.copy())
    unit, sizes = 1 + np.abs(x).max(), np.abs(values) + np.abs(gradients) @ (1 + np.abs(x))
    slopes = gradients @ direction
    for row, difference in wrong_slopes(lambda t: _stacked(sample, x + t * unit * direction)[0], unit * slopes, sizes):
        yield row, slopes[row], difference / unit


def _stacked(sample: Sample, x: Vector) -> tuple[Vector, Matrix]:
    """The objective in row 0, and the sample's constraints below it."""
    value, gradient = sample.value_and_gradient(x)
    g = sample.constraints(x)
    return np.concatenate(([value], g.values)), np.vstack((gradient, g.jacobian))
