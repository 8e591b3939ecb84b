"""The leaderboard's problems and budgets. docs/leaderboard.md gives the reasons. After a change: `make leaderboard`."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any

from slpmm.base.errors import InputError, unknown

SAMPLING, PASSES = REGIMES = ("sampling", "passes")
SEEDS = list(range(10))
TUNING_SEEDS = 3
CHECKPOINTS = 10


@dataclass(frozen=True)
class Rules:
    """The defaults are those of the archive. Other values show how far a conclusion depends on them."""

    trials: int = 40
    samples: int = 2000
    """The budget when sampling: as many rows as this many of the problem's usual batches hold."""
    epochs: float = 20
    """The budget in passes."""
    batch_factor: int = 1
    violation_weight: float = 1.0


@dataclass(frozen=True)
class Task:
    """A built-in problem, as the leaderboard poses it."""

    family: str
    regimes: tuple[str, ...]
    """Sampling needs a distribution or a table of 1,500 rows. Passes need a table, and not a huge one."""
    held_out: bool
    """Whether its data played no part in the design of `pooled_sqp`."""
    settings: Mapping[str, Any] = field(default_factory=dict)


TASKS = {
    "iris": Task("neyman_pearson", (PASSES,), held_out=False),
    "breast_cancer": Task("neyman_pearson", (PASSES,), held_out=False),
    "cina": Task("neyman_pearson", REGIMES, held_out=False, settings={"level": 0.3}),
    "mnist": Task("neyman_pearson", (SAMPLING,), held_out=True, settings={"level": 0.3}),
    "wine": Task("multiclass", (PASSES,), held_out=True),
    "digits10": Task("multiclass", REGIMES, held_out=True),
    "diabetes": Task("fairness", (PASSES,), held_out=True),
    "adult": Task("fairness", REGIMES, held_out=False),
    "market": Task("ssd", REGIMES, held_out=False),
    "sp100": Task("ssd", REGIMES, held_out=True),
    "dax_cvar": Task("cvar", REGIMES, held_out=False),
    "sp500_cvar": Task("cvar", REGIMES, held_out=True),
    "qcqp_active": Task("qcqp", (SAMPLING,), held_out=False),
    # Not convex:
    "breast_cancer_sigmoid": Task("neyman_pearson", (PASSES,), held_out=False),
    "digits_sigmoid": Task("neyman_pearson", REGIMES, held_out=True),
    "cina_sigmoid": Task("neyman_pearson", REGIMES, held_out=False),
    "diabetes_parity": Task("fairness", (PASSES,), held_out=True),
    "adult_parity": Task("fairness", (PASSES,), held_out=False),
    "adult_network": Task("fairness", (SAMPLING,), held_out=False),
    "chance": Task("chance", (SAMPLING,), held_out=False),
}


def task_names(problems: str | Iterable[str] | None) -> list[str]:
    """The chosen problems in the leaderboard's order. None chooses all."""
    if problems is None:
        return list(TASKS)
    chosen = list(problems) if isinstance(problems, Iterable) and not isinstance(problems, str) else [problems]
    for name in chosen:
        if not isinstance(name, str):
            raise InputError(f"The leaderboard's problems are chosen by name, such as 'iris'; not {name!r}.")
        if name not in TASKS:
            raise unknown("problem of the leaderboard", name, TASKS)
    if not chosen:
        raise InputError("problems holds no problem.")
    return [name for name in TASKS if name in chosen]
