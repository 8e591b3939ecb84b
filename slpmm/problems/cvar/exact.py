"""The exact optimum as a linear program, on those scenarios alone that come to lie in the tail.

HiGHS only proposes weights and duals. Feasibility and the bound are computed from all the scenarios.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.optimize import linprog

from slpmm.base.arrays import Matrix, Vector
from slpmm.problems.cvar.risk import conditional_value_at_risk, value_at_risk
from slpmm.problems.optimum import Optimum
from slpmm.problems.sets.shapes import CappedSimplex
from slpmm.problems.sets.weight_bounds import Bound

GAP = 1e-9
"""The largest gap and violation that count as optimal, in units of the mean absolute return."""
_OPTIONS = {"primal_feasibility_tolerance": 1e-10, "dual_feasibility_tolerance": 1e-10}


@dataclass(frozen=True)
class _Vertex:
    weights: Vector
    multiplier: float
    tail_losses: Vector
    """Each asset's mean loss under the duals' distribution. For any weights, their product is at most the CVaR."""


def solve(returns: Matrix, cap: Bound, floor: Bound, tail: float, limit: float, benchmark_risk: float) -> Optimum:
    """Minimise −E Rx over the capped simplex, subject to a CVaR of at most `limit`."""
    unit = float(np.abs(returns).mean()) or 1.0
    simplex, costs, losses = CappedSimplex(returns.shape[1], cap, floor), -returns.mean(axis=0), -returns / unit

    def lowest(direction: Vector) -> float:
        rounding = 1e-14 * float(np.abs(direction).max()) * simplex.leverage
        return float(direction @ simplex.minimise_linear(direction)) - rounding

    best = _solve_on_tail(losses, simplex, tail, costs / unit, limit / unit)
    if best is None:
        safest = _solve_on_tail(losses, simplex, tail, None, 0.0)
        if safest is None or (least := lowest(safest.tail_losses) * unit) <= limit:
            return Optimum("not_converged", "HiGHS finds no solution, and its duals do not prove that there is none.")
        message = f"No portfolio has a CVaR below {least:.6g}, and the limit is {limit:.6g}."
        advice = f" The least level that can be met is {least / benchmark_risk:.6g}." if benchmark_risk > 0 else ""
        return Optimum("infeasible", message + advice, multipliers={0: 1.0})
    weights = simplex.project(best.weights)
    value, portfolio_losses = float(costs @ weights), -(returns @ weights)
    bound = lowest(costs + best.multiplier * unit * best.tail_losses) - best.multiplier * limit
    violation = max(conditional_value_at_risk(portfolio_losses, tail) - limit, 0.0)
    if max(value - bound, violation) > GAP * unit:
        message = f"The linear program leaves a gap of {value - bound:.1e} and a violation of {violation:.1e}."
        return Optimum("not_converged", message, lower_bound=bound, upper_bound=None if violation else value)
    return Optimum(
        "optimal",
        f"A linear program. The duality gap, recomputed from its duals, is {value - bound:.1e}.",
        value=value,
        lower_bound=bound,
        gap=value - bound,
        violation=violation,
        multipliers={0: best.multiplier} if best.multiplier > 0 else {},
        x=np.append(weights, value_at_risk(portfolio_losses, tail)),
    )


def _solve_on_tail(
    losses: Matrix, simplex: CappedSimplex, tail: float, costs: Vector | None, limit: float
) -> _Vertex | None:
    """Solve on a growing set of scenarios, until no other has a loss above t. With no `costs`, minimise the CVaR."""
    count, n = losses.shape
    size = math.ceil(tail * count)
    chosen = np.argsort(-losses.mean(axis=1))[: size + size // 4 + n]
    while True:
        # The variables are the weights, t, and each chosen scenario's loss above t.
        k = len(chosen)
        risk = np.concatenate((np.zeros(n), [1.0], np.full(k, 1 / (tail * count))))
        rows = sparse.hstack([sparse.csr_array(losses[chosen]), -np.ones((k, 1)), -sparse.eye_array(k)])
        found = linprog(
            risk if costs is None else np.append(costs, np.zeros(k + 1)),
            rows if costs is None else sparse.vstack([rows, risk[None]]),
            np.zeros(k) if costs is None else np.append(np.zeros(k), limit),
            np.append(np.ones(n), np.zeros(k + 1))[None],
            [1.0],
            [*zip(simplex.lower, simplex.upper, strict=True), (None, None)] + [(0, None)] * k,
            method="highs-ds",
            options=_OPTIONS,
        )
        if found.status != 0:
            return None
        excess = losses @ found.x[:n] - found.x[n]
        excess[chosen] = -np.inf
        if excess.max() <= 1e-12:
            duals = np.zeros(count)
            duals[chosen] = np.maximum(-found.ineqlin.marginals[:k], 0)
            total = float(duals.sum())
            # Any distribution that gives no scenario more than 1 / (tail · N) bounds the CVaR from below.
            distribution = CappedSimplex(count, 1 / (tail * count)).project(duals / (total or 1.0))
            return _Vertex(found.x[:n], total, distribution @ losses)
        # Scenarios just below t are taken too, since the next vertex is likely to want them.
        wanted = min(2 * np.count_nonzero(excess > 0) + n, size // 2 + n, count - k)
        chosen = np.append(chosen, np.argsort(-excess)[:wanted])
