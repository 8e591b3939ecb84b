"""The description of a run. It is made in planning, and reaches the worker unchanged."""

import traceback
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np

from slpmm.algorithms.algorithm import Algorithm, Step, fresh_copy
from slpmm.base.arrays import Vector
from slpmm.base.errors import InputError
from slpmm.problems.kkt import why_no_residual
from slpmm.problems.oracle import Oracle, Terms
from slpmm.problems.problem import Problem
from slpmm.problems.sets.shapes import CompiledSet, Reals
from slpmm.results.budget import BUDGET_KEYS, Budget
from slpmm.results.options import Options
from slpmm.results.run import Status
from slpmm.runners.hashing.provenance import Provenance
from slpmm.runners.starts import is_random

_REPLACED_BY_KERNELS = ("objective", "constraints", "constraint_values", "objective_batches", "constraint_batches")


class OracleRules(NamedTuple):
    """What the oracle holds a method to."""

    enforces_budget: bool = False
    """Whether it ends a run whose rows are spent, even between two steps."""
    grants_exact: bool = True
    most_rows: float = np.inf
    """The most rows that it lets a run evaluate, whatever the budget is."""
    charges_each_part: bool = False
    """As in `Terms`."""


@dataclass(frozen=True)
class RunSpec:
    """A method on a problem, with all that a run needs but its seed."""

    problem: Problem
    method: Algorithm
    options: Options
    provenance: Provenance | None = None
    """In a sweep, the code and the data that the run's key stands for."""
    forced_by: str = ""
    """With `force`, an id of the sweep. A compiled method is then checked against Python again, once in this sweep."""
    measured_horizon: int | None = None
    """With a budget in seconds, the number of steps that takes that long."""
    rules: OracleRules = field(default_factory=OracleRules)

    @property
    def budget(self) -> Budget:
        return Budget.among(vars(self.options), horizon=self.measured_horizon).for_method(self.method)

    @property
    def draws_samples(self) -> bool:
        """False for a method that declares that it works on exact values alone."""
        is_exact = all(getattr(self.method, name, False) for name in ("needs_exact", "deterministic"))
        return not (is_exact or self.budget.from_method)

    @property
    def reduces_variance(self) -> bool:
        return self.options.variance_reduction and self.draws_samples

    @property
    def settings(self) -> dict[str, Any]:
        """The options as they take effect, which is how they are stored."""
        options = vars(self.options).items()
        others = {key: value for key, value in options if key not in BUDGET_KEYS and value is not None}
        if not self.options.trace_kkt:  # so that these runs join those of earlier releases
            del others["trace_kkt"]
        return {self.budget.kind: self.budget.amount, **others, "variance_reduction": self.reduces_variance}

    @property
    def logs(self) -> tuple[str, ...]:
        """The names of the numbers that the method logs. A member `logs` of another kind is the method's own affair."""
        names = getattr(self.method, "logs", ())
        return tuple(names) if isinstance(names, tuple | list) and all(isinstance(name, str) for name in names) else ()

    @property
    def ignores_seed(self) -> bool:
        """Whether one run serves every seed."""
        return bool(getattr(self.method, "deterministic", False)) and not is_random(self.problem, self.options.start)

    @property
    def paces_itself(self) -> bool:
        return getattr(self.method, "paces_itself", False) is True

    @property
    def takes_equalities(self) -> bool:
        """A built-in method declares this of its own `steps`, and not of those that a subclass writes."""
        owner = next((kind for kind in type(self.method).__mro__ if "takes_equalities" in vars(kind)), object)
        if owner.__module__.startswith("slpmm.algorithms.") and "takes_equalities" not in vars(self.method):
            return getattr(self.method.steps, "__func__", None) is vars(owner)["steps"]
        return getattr(self.method, "takes_equalities", False) is True

    def terms(self, share: float = 1.0) -> Terms:
        """The terms of an oracle that grants this share of the budget, if the budget is enforced."""
        rows = self.budget.limit(self.problem)
        budget = np.array((np.inf, rows) if self.budget.counts_evaluations else (rows, np.inf))
        allowance = share * budget if self.rules.enforces_budget else np.full(2, np.inf)
        allowance[1] = min(allowance[1], self.rules.most_rows)
        return Terms(allowance, budget, self.rules.grants_exact, self.takes_equalities, self.rules.charges_each_part)

    def checked(self) -> "RunSpec":
        """This spec with a copy of its method that has passed its own `check`. Raises `InputError` if it cannot run."""
        method = fresh_copy(self.method)
        if isinstance(method, type) or not callable(getattr(method, "steps", None)):
            raise InputError(f"{method!r} is not an algorithm: that is an object with `steps(oracle, x, horizon)`.")
        if getattr(method, "needs_exact", False) and not self.problem.has_exact:
            raise InputError("it needs exact values and subgradients, which the problem does not give.")
        if getattr(method, "needs_exact", False) and not self.rules.grants_exact:
            raise InputError("it needs exact values, and the leaderboard gives none with independent draws.")
        if hasattr(method, "check"):
            method.check(Oracle(self.problem, 0, terms=self.terms(np.inf)))
        if self.options.engine == "compiled" and (reason := self.why_only_python()):
            raise InputError(f"engine=compiled is not possible: {reason}")
        if self.options.variance_reduction and not self.problem.has_exact:
            raise InputError("variance_reduction needs exact values and subgradients, which the problem does not give.")
        if self.options.trace_kkt and (reason := why_no_residual(self.problem)):
            raise InputError(f"trace_kkt is not possible: {reason}.")
        if isinstance(start := self.options.start, list) and len(start) != self.problem.start.size:
            raise InputError(
                f"start has {len(start)} entries, and the problem has {self.problem.start.size} variables."
            )
        return replace(self, method=method)

    def why_only_python(self) -> str:
        """What keeps the run in Python whatever the method's code is like. It is empty if nothing does."""
        problem, domain = self.problem, self.problem.domain
        if not self.draws_samples:
            return "it draws no samples, and its time goes to an inner solver."
        if getattr(self.method, "python_only", False) is True:
            return "the method declares python_only."
        if not isinstance(domain, CompiledSet) or type(domain).project not in (CompiledSet.project, Reals.project):
            return "the feasible set is written in Python."
        # The family's kernels do not compute what a subclass does that overrides one of the family's functions.
        family = next(base for base in type(problem).__mro__ if "kernels" in vars(base))
        changed = [name for name in _REPLACED_BY_KERNELS if getattr(type(problem), name) is not getattr(family, name)]
        if changed or vars(problem).keys() & _REPLACED_BY_KERNELS or problem.kernels() is None:
            return "the problem is written in Python."
        return ""


@dataclass(frozen=True)
class BrokenMethod:
    """Stands in for a method that failed before its runs began. They are recorded as failed, and the sweep goes on."""

    reason: str
    traceback: str = ""
    status: Status = "failed"
    """A setting that the method refuses in tuning is `diverged`: a result of the search, and no fault."""

    @classmethod
    def by(cls, error: BaseException) -> "BrokenMethod":
        return cls(f"{type(error).__name__}: {error}", "".join(traceback.format_exception(error)))

    def steps(self, oracle: Oracle, x: Vector, horizon: int) -> Iterator[Step]:
        raise RuntimeError(self.reason)
