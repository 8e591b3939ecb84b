"""A CUTEst problem from S2MPJ (Gratton and Toint), with the noise of Na, Anitescu and Kolar (arXiv 2102.05320)."""

import re
from collections.abc import Iterator
from difflib import get_close_matches
from functools import cache
from importlib.metadata import version
from importlib.util import find_spec
from itertools import count, repeat
from pathlib import Path
from typing import Any

import numpy as np

from slpmm.base import validation
from slpmm.base.arrays import Indices, Matrix, Vector
from slpmm.base.errors import InputError, MissingDataError
from slpmm.problems.equalities import excesses
from slpmm.problems.optimum import Optimum
from slpmm.problems.problem import Problem
from slpmm.problems.sets.shapes import Box, Reals

NEEDS_OPTIPROFILER = "The CUTEst problems come with optiprofiler. Install the `cutest` extra: pip install '.[cutest]'"


class CUTEst(Problem):
    """The constraints are exact, and the bounds are the feasible set. Both scales are 1, as in the papers.

    Args:
        id: The problem's name in CUTEst, such as "HS39".
        noise: s. A draw adds a normal vector with the covariance s(I + 11ᵀ) to the objective's gradient.
    """

    name = "cutest"
    is_convex = False
    batch_sizes = (1, 0)

    def __init__(self, id: str, noise: float = 0.01) -> None:
        self.id, self.noise = str(id), validation.non_negative("noise", noise)
        source = _load(self.id)
        self._version = version("optiprofiler")  # stored runs are not reused with another
        equalities = source.m_linear_eq + source.m_nonlinear_eq
        if not source.mcon:
            raise InputError(f"The CUTEst problem {self.id} has no constraint besides any bounds.")
        domain = Box(source.xl, source.xu) if np.isfinite([source.xl, source.xu]).any() else Reals(source.n)
        super().__init__(domain, np.array(source.x0), source.mcon, sampling="independent", equalities=equalities)
        self.description = (
            f"{self.id}: {source.n} variables; {source.mcon} constraints, of which {equalities} must be 0. "
            "The gradient's noise is generated."
        )

    def objective_batches(self, rng: np.random.Generator) -> Iterator[Vector]:
        return (np.sqrt(self.noise) * (rng.standard_normal(self.start.size) + rng.standard_normal()) for _ in count())

    def constraint_batches(self, rng: np.random.Generator) -> Iterator[None]:
        return repeat(None)

    def objective(self, x: Vector, batch: Vector | None) -> tuple[float, Vector]:
        source, noise = _load(self.id), np.zeros(x.size) if batch is None else batch
        return source.fun(x) + noise @ (x - self.start), source.grad(x) + noise

    def constraints(self, x: Vector, batch: None, index: Indices) -> tuple[Vector, Matrix]:
        source = _load(self.id)
        jacobian = np.vstack([source.aeq, source.jceq(x), source.aub, source.jcub(x)])
        return self.constraint_values(x, batch, index), jacobian[index]

    def constraint_values(self, x: Vector, batch: None, index: Indices) -> Vector:
        source = _load(self.id)
        parts = source.aeq @ x - source.beq, source.ceq(x), source.aub @ x - source.bub, source.cub(x)
        return np.concatenate(parts)[index]

    def evaluate(self, points: Matrix) -> tuple[Vector, Vector]:
        every = np.arange(self.n_constraints)
        largest = [excesses(self.constraint_values(x, None, every), self.n_equalities).max() for x in points]
        return np.array([_load(self.id).fun(x) for x in points]), np.array(largest)

    def solve_exactly(self) -> Optimum:
        """The local solver's point from the problem's own start. Runs do not seek a lower minimum elsewhere."""
        from slpmm.problems.general.local import solve_locally

        return solve_locally(self, starts=1)

    def optimum_inputs(self) -> tuple[Any, ...]:
        return ()


@cache
def _load(name: str) -> Any:
    if not (package := find_spec("optiprofiler")):
        raise MissingDataError(NEEDS_OPTIPROFILER)
    from optiprofiler.problem_libs.s2mpj import s2mpj_load

    known = [path.stem for path in Path(str(package.origin)).parent.glob("problem_libs/s2mpj/src/python_problems/*.py")]
    if re.sub(r"(_\d+)+$", "", name) not in known:  # numbers after a name choose its size
        nearest = get_close_matches(name.upper(), known, n=3)
        raise InputError(
            f"CUTEst has no problem '{name}'." + (f" The nearest are {', '.join(nearest)}." * bool(nearest))
        )
    return s2mpj_load(name)
