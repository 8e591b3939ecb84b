"""The exact optimum of the portfolio problem with second-order dominance constraints, by cutting planes.

HiGHS only proposes weights and duals. Feasibility and the bound are computed from the data.
"""

from dataclasses import dataclass

import numpy as np

from slpmm.base.arrays import Matrix, Vector, as_floats
from slpmm.problems.optimum import Optimum, active_multipliers
from slpmm.problems.sets.shapes import CappedSimplex
from slpmm.problems.sets.weight_bounds import Bound
from slpmm.problems.ssd.exact.dominance import ROUNDING, Cuts, Tails, dual_bound, largest_violation
from slpmm.problems.ssd.exact.master import Master, MasterError

# Tolerances are in units of the mean absolute return.
SHORTFALL = 1e-12
GAP = 1e-10
STRIDE = 0.2
"""How far from the best point toward the latest vertex cuts are sought."""


@dataclass(frozen=True)
class _Round:
    """The last round of cutting planes. `failure` says why it is not a solution, and is empty if it is one."""

    x: Vector
    cuts: Cuts
    duals: Vector
    bound: float
    number: int
    failure: str


def solve(returns: Matrix, benchmark: Vector, cap: Bound, floor: Bound = 0.0, *, max_rounds: int = 3000) -> Optimum:
    """Minimise −E Rx over the capped simplex, subject to E[yᵢ − Rx]₊ ≤ E[yᵢ − Y]₊ for each row i."""
    if not (returns.size and np.isfinite(returns).all() and np.isfinite(benchmark).all()):
        return Optimum("unavailable", "The returns are empty or hold a value that is not finite.")
    n = returns.shape[1]
    simplex = CappedSimplex(n, cap, floor)
    unit = float(np.abs(returns).mean()) or 1.0
    tails = Tails(returns / unit, benchmark / unit)

    best = _cutting_planes(tails, -tails.returns.mean(axis=0), simplex, max_rounds, elastic=False)
    value, bound = -float((returns @ best.x).mean()), best.bound * unit
    failure = best.failure
    if not failure and abs(value - bound) > GAP * unit:
        failure = f"the duality gap is {value - bound:.1e}"
    if not failure:
        return Optimum(
            "optimal",
            f"Cutting planes (rounds: {best.number}). The duality gap, recomputed from the duals of the cuts, "
            f"is {value - bound:.1e}.",
            value=value,
            lower_bound=bound,
            gap=value - bound,
            violation=largest_violation(returns @ best.x, benchmark),
            multipliers=_multipliers(best, benchmark),
            x=best.x,
        )

    closest = _cutting_planes(tails, np.zeros(n), simplex, max_rounds, elastic=True)
    if closest.bound > 0:
        weights = _multipliers(closest, benchmark)
        total = sum(weights.values())
        return Optimum(
            "infeasible",
            f"No portfolio with weights within their bounds dominates the benchmark: by duality, each one violates "
            f"some constraint by at least {closest.bound * unit / total:.2e}.",
            violation=largest_violation(returns @ closest.x, benchmark),
            multipliers={i: weight / total for i, weight in weights.items()},
            x=closest.x,
        )
    return Optimum(
        "not_converged",
        f"Cutting planes certified no optimum: {failure}.",
        lower_bound=bound if np.isfinite(bound) else None,
        violation=largest_violation(returns @ best.x, benchmark),
        x=best.x,
    )


def _cutting_planes(tails: Tails, costs: Vector, simplex: CappedSimplex, max_rounds: int, elastic: bool) -> _Round:
    """Minimise costs·x over dominating portfolios or, if `elastic`, the largest shortfall of a tail mean."""
    centre = simplex.centre
    centre_shortfall, no_cuts = tails.separate(centre, np.inf)
    last = _Round(centre, no_cuts, np.empty(0), -np.inf, 0, "no round was allowed")
    try:
        master = Master(costs, simplex, elastic)
        for number in range(1, max_rounds + 1):
            x, allowance, duals = master.solve()
            x = _onto_simplex(x, simplex)
            bound = dual_bound(costs, master.cuts, duals, simplex)
            # The least shortfall is only reported, so three digits of it are enough.
            allowed = 1.001 * allowance + SHORTFALL
            shortfall, cuts = tails.separate(x, allowed)
            if shortfall <= allowed:
                return _Round(x, master.cuts, duals, bound, number, "")
            if centre_shortfall <= allowed and costs @ (centre - x) <= ROUNDING:
                return _Round(centre, master.cuts, duals, bound, number, "")
            failure = f"after round {number} a tail mean falls short by {shortfall:.1e} of the mean absolute return"
            last = _Round(x, master.cuts, duals, bound, number, failure)

            # Vertices jump about. Cuts taken near the best point so far lie closer to the optimum.
            between = centre + STRIDE * (x - centre)
            shortfall, deeper = tails.separate(between, allowed)
            if shortfall <= max(centre_shortfall, allowed):
                centre, centre_shortfall = between, shortfall
            deeper = deeper.select(deeper.floors - deeper.rows @ x > allowed)
            master.add(deeper if len(deeper.sizes) else cuts)
    except MasterError as error:
        return _Round(last.x, last.cuts, last.duals, last.bound, last.number, str(error))
    return last


def _onto_simplex(x: Vector, simplex: CappedSimplex) -> Vector:
    """Remove what the tolerances of HiGHS leave of an error in the bounds and in the sum."""
    lower, upper = simplex.lower, simplex.upper
    x = np.clip(x, lower, upper)
    raised, room, lacking = x - lower, upper - x, 1 - x.sum()
    if lacking <= 0 and raised.any():
        x = lower + raised / raised.sum() * (1 - lower.sum())
    elif lacking > 0:
        if room[raised > 0].sum() >= lacking - ROUNDING:
            room[raised == 0] = 0
        if room.any():
            x = x + room * min(lacking / room.sum(), 1)
    return np.clip(x, lower, upper)


def _multipliers(found: _Round, benchmark: Vector) -> dict[int, float]:
    """The duals of the cuts as multipliers of the constraints gᵢ (see `dominance`)."""
    n, sizes = len(benchmark), found.cuts.sizes
    totals = np.bincount(np.argsort(benchmark, kind="stable")[sizes - 1], found.duals * n / sizes, minlength=n)
    return active_multipliers(as_floats(totals))
