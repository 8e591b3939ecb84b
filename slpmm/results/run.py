"""The record of one run."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from slpmm.base.arrays import Matrix, Vector

Status = Literal["ok", "diverged", "failed"]
STATUSES: tuple[Status, ...] = ("ok", "diverged", "failed")
VALUES = ("objective", "constraint", "objective_avg", "constraint_avg")
TRACE_COLUMNS = ("iteration", "epoch", "cputime", *VALUES)
"""Every trace begins with these. Since store format 3, `MULTIPLIER`, any `TEST_VALUES` and the logged names follow."""
MULTIPLIER = "multiplier"
KKT = "kkt"
TEST_VALUES = tuple(f"{name}_test" for name in VALUES)


@dataclass(frozen=True)
class Run:
    status: Status
    reason: str = ""
    """Why the run diverged or failed."""
    trace: Matrix = field(default_factory=lambda: np.empty((0, len(TRACE_COLUMNS))))
    """A row for each checkpoint that was reached. Read it through `curve` and `final`."""
    x: Vector = field(default_factory=lambda: np.empty(0))
    """The last point; empty unless the run is `ok`."""
    x_avg: Vector = field(default_factory=lambda: np.empty(0))
    metrics: dict[str, float | bool] = field(default_factory=dict)
    """The problem's own measures: `NAME` of the last point and `NAME_avg` of the averaged one. With held-out rows,
    each of these and of `VALUES` is also here with `_test` after it.
    """
    traceback: str = ""
    environment: dict[str, str] = field(default_factory=dict)
    """The machine and the library versions that computed it."""
    evaluations: float = np.nan
    """Rows evaluated, in epochs. Like `offered`, it is NaN for a run of store format 1."""
    offered: float = np.nan
    """The epochs that the method would have drawn had it declined no batch of a sample that it used."""
    used_exact: bool = False
    """Whether the method evaluated an exact sample. The snapshots of variance reduction do not count."""
    engine: str = "python"
    """`compiled` or `python`."""
    notice: str = ""
    """What the user should be told of this run, such as why it was not compiled."""
    files: dict[str, str] = field(default_factory=dict)
    """The files that a user's problem or method read for itself, each with the digest of its content."""
    probe: str = ""
    """For a user's method, a digest of its first few steps."""
    in_set: bool | None = None
    """Whether both final points lie in the feasible set. It is None for a run of store format 1 or 2."""
    columns: Sequence[str] = TRACE_COLUMNS
    """The names of the trace's columns."""
    multipliers: Vector = field(default_factory=lambda: np.empty(0))
    """The last multipliers; empty if the method gives none."""
    residuals: dict[str, float] = field(default_factory=dict)
    """The KKT residuals `kkt` and `kkt_avg` of the two final points, if the problem has them."""
    cut_off: bool = False
    """Whether the oracle ended the run between two steps, because its budget was spent."""
    outside: dict[str, float] = field(default_factory=dict)
    """If the last point lies outside the feasible set: its relative `distance` from the nearest point of the set, and
    the `objective` and the `constraint` there. The averaged point's have `_avg`. It is empty before store format 4.
    """
    evaluated: Vector = field(default_factory=lambda: np.empty(0))
    """`evaluations` at each checkpoint. It is empty before store format 4."""
    horizon: int | None = None
    """With a budget in seconds, the number of steps that stood for it."""

    def curve(self, name: str) -> Vector:
        """One column of the trace. It is all NaN if the run has no such column."""
        if name not in self.columns:
            return np.full(len(self.trace), np.nan)
        return self.trace[:, self.columns.index(name)]

    def final(self, name: str) -> float:
        """An entry of `metrics` or `residuals`, or else a column's last value. NaN if there is none."""
        if self.status != "ok":
            return np.nan
        if name in self.metrics:  # first, because a user's measure may have the name of a newer column
            return float(self.metrics[name])
        return self.residuals[name] if name in self.residuals else float(self.curve(name)[-1])

    def in_the_set(self, name: str) -> float:
        """One of `VALUES`, at the point of the feasible set that is nearest to the final point."""
        return self.outside[name] if name in self.outside else self.final(name)

    def agrees_with(self, other: "Run") -> bool:
        """Whether two runs with one key read the same files and have the same probe, as far as both recorded them."""
        same_files = all(other.files.get(path, digest) == digest for path, digest in self.files.items())
        return same_files and (self.probe == other.probe or not (self.probe and other.probe))
