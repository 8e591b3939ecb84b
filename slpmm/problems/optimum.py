"""What an exact solver reports: a value with its evidence, or the reason that there is none."""

from dataclasses import dataclass, field
from typing import Literal

from slpmm.base.arrays import Vector

Status = Literal["optimal", "local", "separable", "infeasible", "not_converged", "unavailable"]


@dataclass(frozen=True)
class Optimum:
    """The outcome of solving a problem exactly. Only the statuses `optimal` and `local` come with a `value`.

    A `local` value is the lowest that a local solver found on a nonconvex problem. A lower one may exist.
    """

    status: Status
    message: str
    """One or two sentences for the user: how the value was certified or found, or why there is none."""
    value: float | None = None
    lower_bound: float | None = None
    """A proven bound on the optimal value. For `separable` data it is the infimum, which no point attains."""
    gap: float | None = None
    """Duality gap: the objective at `x` less `lower_bound`."""
    residual: float | None = None
    """Largest entry of the KKT stationarity residual at `x`."""
    violation: float | None = None
    """The largest violation of a constraint at `x`."""
    multipliers: dict[int, float] = field(default_factory=dict)
    """The multipliers that are not 0, by constraint index. Only those of equalities can be negative."""
    x: Vector | None = field(default=None, repr=False, compare=False)
    cputime: float | None = None
    """CPU seconds of the solver on one thread."""
    caveat: str = ""
    """What a user should be told, with a value or without one."""
    upper_bound: float | None = None
    """The objective at a feasible point, where the bounds do not meet and so there is no `value`."""
    metrics: dict[str, float | bool] = field(default_factory=dict)
    """At the solver's point: the largest `constraint`, the measures, and with `_test` the values on held-out rows."""
    starts: int | None = None
    """How many starts the local solver tried."""
    starts_agreeing: int | None = None
    """How many of them ended at the `local` value. It is 0 once a run has lowered that value."""
    assumes_convexity: bool = False
    """Whether the bound, or the proof of infeasibility, holds only if a user's functions are convex."""

    @property
    def untried(self) -> bool:
        """Whether it is a stored certificate of a user's functions whose gradients and convexity were never tried."""
        return not self.assumes_convexity and "if the functions are convex" in self.message

    @property
    def stated(self) -> bool:
        """Whether the value was given with the problem, and no bound certifies it."""
        return self.status != "local" and self.value is not None and self.lower_bound is None


def active_multipliers(multipliers: Vector, equalities: int = 0) -> dict[int, float]:
    """A vector of multipliers in the form that `Optimum` holds."""
    return {i: float(value) for i, value in enumerate(multipliers) if value > 0 or (i < equalities and value < 0)}
