"""The leaderboard's standings: one board for each regime and track, with convex and nonconvex problems apart."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from slpmm.base.arrays import Vector
from slpmm.results.overall import CEILING, FLOOR, Overall, interval
from slpmm.results.sweep import Place
from slpmm.results.verdict import Verdict

UNTUNED, TUNED = "untuned", "tuned"


class Estimate(NamedTuple):
    """A geometric mean over problems, with its 95% interval. Each is NaN if there are too few problems for it."""

    value: float
    low: float
    high: float
    problems: int


@dataclass(frozen=True)
class Board:
    regime: str
    track: str
    convex: bool
    verdicts: list[Verdict]

    @cached_property
    def overall(self) -> Overall:
        names = [verdict.instance.problem for verdict in self.verdicts]
        return Overall(self.verdicts, dict(zip(names, _weights(self.verdicts), strict=True)))

    @property
    def leader(self) -> str:
        return self.overall.standings[0].algorithm

    def ratio(self, method: str, other: str, *, held_out: bool = False) -> Estimate:
        """The first method's error over the other's, on the problems on which both have a result."""
        logarithms = np.log(np.clip([self.overall.errors[method], self.overall.errors[other]], FLOOR, CEILING))
        differences = logarithms[0] - logarithms[1]
        shared = [
            k
            for k, verdict in enumerate(self.verdicts)
            if np.isfinite(differences[k]) and (place_of(verdict).held_out or not held_out)
        ]
        if not shared:
            return Estimate(np.nan, np.nan, np.nan, 0)
        shared.sort(key=lambda k: self.verdicts[k].instance.problem)  # as in `standings`, for the same resamples
        weights = _weights([self.verdicts[k] for k in shared])
        low, high = np.exp(interval(differences[shared, None], weights)[:, 0])
        return Estimate(float(np.exp(np.average(differences[shared], weights=weights))), low, high, len(shared))


def place_of(verdict: Verdict) -> Place:
    assert verdict.instance.place is not None, "only the leaderboard has boards"
    return verdict.instance.place


def _weights(verdicts: Sequence[Verdict]) -> Vector:
    """Every family weighs the same, and its problems share its weight."""
    families = [place_of(verdict).family for verdict in verdicts]
    sizes = Counter(families)
    return np.array([1 / sizes[family] for family in families])


def boards(verdicts: Sequence[Verdict]) -> list[Board]:
    """Convex before nonconvex, then sampling before passes, then untuned before tuned."""
    groups = defaultdict(list)
    for verdict in verdicts:
        place = place_of(verdict)
        groups[place.regime, place.track, verdict.reference.kind != "local"].append(verdict)
    found = [Board(*place, group) for place, group in groups.items()]
    return sorted(found, key=lambda board: (not board.convex, board.regime != "sampling", board.track == TUNED))
