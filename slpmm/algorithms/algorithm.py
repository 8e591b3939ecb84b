"""What a method is, what it yields, and what it may require of a problem in its `check`."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from copy import copy, deepcopy
from dataclasses import dataclass
from typing import Protocol

from slpmm.base import validation
from slpmm.base.arrays import Vector
from slpmm.base.errors import InputError
from slpmm.problems.oracle import Oracle
from slpmm.problems.sets.shapes import CompiledSet


@dataclass(slots=True)
class Step:
    """The outcome of one iteration, which a method's `steps` yields.

    Args:
        x: the new point.
        weight: this step's weight in the averaged point. Default 1.
        averaged: the point that enters the average. The default, None, means `x`.
        multipliers: the method's multipliers, one for each constraint, on the scale of the problem's own. Their norm
            is recorded at checkpoints, and the last ones are kept.
        log: further numbers to record at checkpoints, one for each name in the method's `logs`.

    Example:
        >>> import numpy as np
        >>> slpmm.Step(np.zeros(2), weight=0.5, log=(3.0,))
        Step(x=array([0., 0.]), weight=0.5, averaged=None, multipliers=None, log=(3.0,))
    """

    x: Vector
    weight: float = 1.0
    averaged: Vector | None = None
    multipliers: Vector | None = None
    log: Sequence[float] = ()


@dataclass(frozen=True)
class Range:
    """An entry of a method's `tunable`: a setting that tuning searches between two bounds, which it may reach.

    Args:
        name: The setting.
        low: Its least value.
        high: Its greatest value.
        log: Whether the values are spread evenly on a logarithmic axis. If not, they are on a linear one.

    Example:
        >>> slpmm.Range("momentum", 0.01, 1)
        Range(name='momentum', low=0.01, high=1, log=True)
    """

    name: str
    low: float
    high: float
    log: bool = True

    def __post_init__(self) -> None:
        if not validation.finite("low", self.low) < validation.finite("high", self.high):
            raise InputError(f"The range of {self.name} needs low below high, not {self.low!r} and {self.high!r}.")
        if validation.boolean("log", self.log) and self.low <= 0:
            raise InputError(f"The range of {self.name} is logarithmic, so low must be above 0. Or give log=False.")


class Algorithm(Protocol):
    """A method is a frozen dataclass of settings with the generator `steps`. These members are optional:

    - `label`, `color`, `marker` and `linestyle`, for tables and figures;
    - `scale`, the step-size factor that `slpmm tune` varies;
    - `tunable`, the settings that `slpmm tune --trials` searches: a tuple of names, of `Range`s, and of pairs such as
      `("schedule", ("fast", "slow"))`. By default they are `scale`, `dual_scale` and `decay`, as far as it has them;
    - `takes_equalities = True`, if it handles equalities itself. Otherwise it sees each as two inequalities;
    - `paces_itself = True`, if it plans its run by `oracle.remaining`. It then runs once, and may stop early. Any
      other method is run again with another `horizon` until it spends its budget of epochs;
    - `python_only = True`, if there is no point in trying to compile it, as when it calls SciPy;
    - `logs`, a tuple with a name for each number in a step's `log`;
    - `needs_exact = True`, if it cannot do without `oracle.exact`. A problem that has none is then refused;
    - `deterministic = True`, if it draws nothing, so that one run serves every seed;
    - `rounds`, a number of steps of its own, which takes the place of `iterations`;
    - `check(oracle)`, which raises `InputError` if the method cannot run on that problem.

    Example:
        >>> from dataclasses import dataclass
        >>> @dataclass(frozen=True)
        ... class Descent:  # it ignores the constraints
        ...     scale: float = 0.05
        ...
        ...     def steps(self, oracle, x, horizon):
        ...         for _ in range(horizon):
        ...             x = oracle.domain.project(x - self.scale * oracle.draw().gradient(x))
        ...             yield slpmm.Step(x)
        >>> problem = slpmm.QCQP(dimension=2)  # solved by x = (0, 0), where no constraint binds
        >>> abs(slpmm.solve(problem, Descent(), iterations=200, engine="python").x).round(1)
        array([0., 0.])
    """

    def steps(self, oracle: Oracle, x: Vector, horizon: int) -> Iterator[Step]:
        """Run the method.

        Args:
            oracle: draws samples of the objective and the constraints, and holds the feasible set as `domain`.
            x: the starting point, which may lie outside the feasible set.
            horizon: the number of steps, K in the methods' equations.

        Yields:
            A `Step` after each of the `horizon` iterations.
        """


def fresh_copy(method: Algorithm) -> Algorithm:
    """A copy for one run, so that changes to `self` reach no other. What cannot be copied, as a lock, is shared."""
    with suppress(Exception):
        return deepcopy(method)
    duplicate, copies = copy(method), dict[int, object]()
    for name, value in getattr(method, "__dict__", {}).items():
        with suppress(Exception):
            attempt = dict(copies)
            vars(duplicate)[name] = deepcopy(value, attempt)
            copies = attempt  # so that two attributes that are one object stay one
    return duplicate


def decayed(k: int, horizon: int, decay: float) -> tuple[float, float]:
    """The factor of the steps that follow k earlier ones, and the new point's weight in the average."""
    if decay == 0:
        return 1.0, 1.0
    return (1 - k / horizon) ** decay, ((k + 1) / horizon) ** (2 * decay)


def require_bounded_set(oracle: Oracle) -> None:
    """Raise `InputError` unless the feasible set is known to be bounded."""
    if oracle.domain.bounded:
        return
    if isinstance(oracle.domain, CompiledSet):
        raise InputError("it needs a bounded feasible set, and this problem's is unbounded.")
    raise InputError(f"it needs a bounded feasible set. If {type(oracle.domain).__name__} is, give it minimise_linear.")


def require_all_constraints(oracle: Oracle) -> None:
    """Raise `InputError` unless each sample holds every constraint."""
    if oracle.constraint_batch < oracle.n_constraints:
        raise InputError(
            f"it needs all {oracle.n_constraints:,} constraints at each step, and a sample holds "
            f"{oracle.constraint_batch:,}. Set problem.constraint_batch=all."
        )
