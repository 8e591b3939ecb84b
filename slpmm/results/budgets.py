"""Whether methods were given the same amount of data, and did as much work on it."""

from collections import defaultdict
from collections.abc import Sequence
from operator import attrgetter

from slpmm.results.budget import BUDGET_KEYS
from slpmm.results.replicates import Replicates

_ALIKE = 1.1
_ALIKE_IN_TIME = 1.25  # times vary with the load on the machine
_MORE_WORK = 1.5


def measure(rivals: Sequence[Replicates]) -> str:
    """What their budgets are compared by: the name of a property of `Replicates`."""
    kinds = {method.configuration.budget.kind for method in rivals}
    return (
        {"evaluations": "evaluations", "seconds": "cputime"}.get(kinds.pop(), "epochs") if len(kinds) == 1 else "epochs"
    )


def unequal(rivals: Sequence[Replicates]) -> tuple[Replicates, Replicates] | None:
    """The method that was given the least and the one that spent the most, by `measure`, if they are not alike.

    Batches that a method declined count as given to it.
    """
    ran, spent = [method for method in rivals if method.ok], measure(rivals)
    if not ran:
        return None
    given = "offered" if spent == "epochs" else spent
    least, most = min(ran, key=attrgetter(given)), max(ran, key=attrgetter(spent))
    alike = _ALIKE_IN_TIME if spent == "cputime" else _ALIKE
    return (least, most) if getattr(most, spent) > alike * getattr(least, given) else None


def by_swept_budget(rivals: Sequence[Replicates]) -> list[list[Replicates]]:
    """A list for each budget, if the user swept it on purpose; otherwise one list of all."""
    if not any(key in method.variant for method in rivals for key in BUDGET_KEYS):
        return [list(rivals)]
    groups = defaultdict(list)
    for method in rivals:
        groups[method.configuration.budget].append(method)
    return list(groups.values())


def extra_evaluations(rivals: Sequence[Replicates]) -> tuple[Replicates, dict[Replicates, float]] | None:
    """The method that evaluated the fewest rows, and the factor of each that evaluated over 1.5 times as many.

    As in `unequal`, a method is credited with the batches that it declined. Unequal budgets get a warning of their own,
    so with those a method is named only if it also evaluates more for each row drawn.
    """

    if measure(rivals) == "evaluations":  # `unequal` then says all that there is to say
        return None

    def credited(method: Replicates) -> float:
        return method.evaluations + method.offered - method.epochs

    def is_over(work: float, other: float) -> bool:
        # To one decimal, or chance would decide on a method that takes 1.5 by design, as PSG does.
        return round(work / other, 1) > _MORE_WORK

    counted = [method for method in rivals if method.evaluations > 0 and method.epochs > 0]
    if not counted:
        return None
    least, budgets_differ = min(counted, key=credited), unequal(rivals)
    factors = {
        method: method.evaluations / least.evaluations
        for method in sorted(counted, key=lambda method: -method.evaluations)
        if is_over(method.evaluations, credited(least))
        and (not budgets_differ or is_over(method.evaluations / method.epochs, least.evaluations / least.epochs))
    }
    return (least, factors) if factors else None


def unranked(replicates: Sequence[Replicates]) -> list[Replicates]:
    """The methods that had more than the others: those that overspent, and those on exact values that have their own
    budget or whose steps drew far more. It is never all of them: of several that overspent, the most frugal stand.
    """
    sampled = [method.offered for method in replicates if method.ok and not method.uses_exact]

    def has_own_budget(method: Replicates) -> bool:
        budget = method.configuration.budget
        drew_more = bool(sampled) and not method.epochs <= _ALIKE * max(sampled)
        return method.uses_exact and (budget.from_method or (budget.counts_steps and drew_more))

    apart = [method for method in replicates if has_own_budget(method) or method.overspent]
    if len(apart) < len(replicates):
        return apart
    least = min((method.budget_spent for method in replicates if method.overspent), default=None)
    if least is None:
        return []
    return [method for method in replicates if not (method.overspent and method.budget_spent <= _ALIKE * least)]
