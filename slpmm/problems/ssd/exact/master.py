"""The linear program that a cutting-plane method re-solves as its cuts change, held in HiGHS."""

import highspy
import numpy as np

from slpmm.base.arrays import Vector
from slpmm.problems.sets.shapes import CappedSimplex
from slpmm.problems.ssd.exact.dominance import Cuts

MAGNIFICATION = 1e3
"""HiGHS takes no tolerance below 1e-10. On data of size 1, this factor makes that 1e-13."""
PATIENCE = 30
"""Rounds for which a cut may stay slack before it is removed."""
OPTIONS: dict[str, bool | int | float | str] = {
    "output_flag": False,
    "solver": "simplex",
    "presolve": "off",
    "simplex_scale_strategy": 0,
    "simplex_iteration_limit": 100_000,
    "primal_feasibility_tolerance": 1e-10,
    "dual_feasibility_tolerance": 1e-10,
    "small_matrix_value": 1e-12,
}


class MasterError(Exception):
    """HiGHS refused a call, or ended without an optimal basis."""


class Master:
    """Minimise  costs·x + t  over the capped simplex, subject to  rows x + t ≥ floors.  t = 0 unless `elastic`."""

    def __init__(self, costs: Vector, simplex: CappedSimplex, elastic: bool) -> None:
        n = len(costs)
        self.cuts = Cuts(np.empty((0, n)), np.empty(0), np.empty(0, np.intp))
        self._idle = np.empty(0, np.intp)
        self._highs = highs = highspy.Highs()
        # `threads` is left alone: HiGHS fails if it differs from that of an earlier solve in the process.
        for name, value in OPTIONS.items():
            _check(highs.setOptionValue(name, value), f"the option {name}")
        columns = np.arange(n + 1, dtype=np.int32)
        lower = np.r_[simplex.lower, 0] * MAGNIFICATION
        upper = np.r_[simplex.upper, np.inf if elastic else 0] * MAGNIFICATION
        _check(highs.addVars(n + 1, lower, upper), "the weights")
        _check(highs.changeColsCost(n + 1, columns, np.r_[costs, 1] * MAGNIFICATION), "the costs")
        _check(highs.addRow(MAGNIFICATION, MAGNIFICATION, n, columns[:n], np.ones(n)), "the budget")

    def add(self, cuts: Cuts) -> None:
        stale = self._idle > PATIENCE
        if stale.any():
            _check(self._highs.deleteRows(int(stale.sum()), np.flatnonzero(stale).astype(np.int32) + 1), "a deletion")
        for row, floor in zip(cuts.rows, cuts.floors, strict=True):
            entries = np.r_[row, 1]
            columns = np.flatnonzero(np.abs(entries) > 1e-12).astype(np.int32)
            _check(self._highs.addRow(floor * MAGNIFICATION, np.inf, len(columns), columns, entries[columns]), "a cut")
        self.cuts = self.cuts.select(~stale) + cuts
        self._idle = np.r_[self._idle[~stale], np.zeros(len(cuts.sizes), np.intp)]

    def solve(self) -> tuple[Vector, float, Vector]:
        """The weights x, the allowance t and the duals of `cuts`."""
        if not self._run():
            # A basis inherited from nearly parallel cuts can be too ill-conditioned to continue from.
            _check(self._highs.clearSolver(), "a restart")
            if not self._run():
                status = self._highs.modelStatusToString(self._highs.getModelStatus())
                raise MasterError(f"HiGHS ended with the status '{status}'")
        solution = self._highs.getSolution()
        point = np.array(solution.col_value) / MAGNIFICATION
        duals = np.maximum(np.array(solution.row_dual)[1:], 0) / MAGNIFICATION
        slack = self.cuts.rows @ point[:-1] + point[-1] - self.cuts.floors
        self._idle = np.where(slack > 1e-9, self._idle + 1, 0)
        return point[:-1], float(point[-1]), duals

    def _run(self) -> bool:
        finished = self._highs.run() != highspy.HighsStatus.kError
        return finished and self._highs.getModelStatus() == highspy.HighsModelStatus.kOptimal


def _check(status: highspy.HighsStatus, subject: str) -> None:
    if status != highspy.HighsStatus.kOk:
        raise MasterError(f"HiGHS refused {subject}")
