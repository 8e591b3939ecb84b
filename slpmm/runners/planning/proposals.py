"""Which settings a search tries next. It depends on nothing but the errors so far, so a search can be repeated.

A point has a whole number for each axis. On a logarithmic axis that counts quarters of a decade from the method's own
value, and on any other it is the position among the choices, of which the method's own is first. A bounded
axis counts its own even steps from the method's value.
"""

from collections.abc import Mapping, Sequence
from itertools import combinations, islice, product

import numpy as np

from slpmm.base.arrays import Matrix
from slpmm.results.overall import CEILING, FLOOR

Point = tuple[int, ...]
Choices = int | range
"""Of one axis: the number of its choices, 0 for a logarithmic one, or the places of a bounded one."""

PER_DECADE = 4
_FIRST_ROUND = 12
_BOLDNESS = (1, 1, 3, 20)
"""For each point of a later round, how much the uncertainty counts. The last point looks where least is known."""
_MOVES = (-6, -4, -2, -1, 0, 1, 2, 4, 6)
_FARTHEST = 30 * PER_DECADE  # so that no setting overflows


def first_points(choices: Sequence[Choices], decades: float) -> list[Point]:
    """The method's own settings, and then others spread evenly over `decades` to each side of them."""
    return list(islice(dict.fromkeys([(0,) * len(choices), *_spread(choices, decades)]), _FIRST_ROUND))


def next_points(choices: Sequence[Choices], decades: float, errors: Mapping[Point, float]) -> list[Point]:
    """The most promising untried points, by a Gaussian process that is fitted to the logarithms of the errors.

    They lie in the first range or near the three best points, so the search follows a good point beyond that range.
    """
    from sklearn.gaussian_process import GaussianProcessRegressor, kernels  # slow to import, and only a search needs it

    # Errors follow a trend over many decades, and have valleys about a decade wide.
    kernel = 2**2 * kernels.Matern(8.0, nu=2.5) + 0.3**2 * kernels.Matern(1.3, nu=2.5)
    near = (point for centre in sorted(errors, key=errors.__getitem__)[:3] for point in _around(centre, choices))
    candidates = [point for point in dict.fromkeys([*near, *_spread(choices, decades)]) if point not in errors]
    if len(candidates) <= len(_BOLDNESS):
        return candidates
    # How badly a poor setting fails says nothing about where the best one lies.
    values = np.log10(np.clip(list(errors.values()), FLOOR, CEILING))
    values = np.minimum(values, np.quantile(values, 0.75))
    values = (values - values.max()) / (np.ptp(values) or 1.0)
    known, unknown, chosen = _coordinates(list(errors), choices), _coordinates(candidates, choices), []
    for boldness in _BOLDNESS:
        process = GaussianProcessRegressor(kernel, alpha=0.03**2, optimizer=None)
        mean, deviation = process.fit(known, values).predict(unknown, return_std=True)
        best = int(np.round(mean - boldness * deviation, 6).argmin())  # rounded, so that rounding breaks no tie
        # Until it has been run, the point counts as if the prediction were right. That keeps a round's points apart.
        known, values = np.vstack([known, unknown[best]]), np.append(values, mean[best])
        chosen.append(candidates.pop(best))
        unknown = np.delete(unknown, best, axis=0)
    return chosen


def _spread(choices: Sequence[Choices], decades: float) -> list[Point]:
    from scipy.stats import qmc  # slow to import

    reach = round(decades * PER_DECADE)
    shares = qmc.Halton(len(choices), scramble=False).random(129)[1:]
    places = [axis if isinstance(axis, range) else range(axis) or range(-reach, reach + 1) for axis in choices]
    low, width = np.array([axis.start for axis in places]), np.array([len(axis) for axis in places])
    return [tuple(point) for point in (low + (shares * width).astype(int)).tolist()]


def _around(centre: Point, choices: Sequence[Choices]) -> list[Point]:
    """The points that differ from this one on at most two axes."""

    def near(place: int, axis: Choices) -> Sequence[int]:
        if isinstance(axis, range):
            return list(dict.fromkeys(min(max(place + move, axis[0]), axis[-1]) for move in _MOVES))
        return range(axis) or [place + move for move in _MOVES if abs(place + move) <= _FARTHEST]

    options = [near(place, axis) for place, axis in zip(centre, choices, strict=True)]
    points: list[Point] = []
    for axes in combinations(range(len(centre)), min(2, len(centre))):
        points += product(*(options[axis] if axis in axes else [place] for axis, place in enumerate(centre)))
    return points


def _coordinates(points: Sequence[Point], choices: Sequence[Choices]) -> Matrix:
    """Where the process sees the points, in decades. Two choices are about half a decade apart."""
    columns = np.transpose(points)
    parts = [
        0.4 * np.eye(count)[column] if isinstance(count, int) and count else column[:, None] / PER_DECADE
        for column, count in zip(columns, choices, strict=True)
    ]
    return np.hstack(parts)
