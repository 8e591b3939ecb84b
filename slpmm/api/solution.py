"""One run, as the Python interface gives it."""

import textwrap
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from slpmm.base import validation
from slpmm.base.arrays import Vector
from slpmm.base.errors import InputError
from slpmm.plots.text.display import number, percent
from slpmm.problems.problem import Problem
from slpmm.problems.rows.prediction import ProblemOnRows
from slpmm.results.replicates import POINTS
from slpmm.results.run import VALUES, Run

Predictor = Callable[[Vector, Any], Any]

_FAR = 0.1
"""The violation, as a share of the problem's constraint scale, above which a point is far from feasible."""


@dataclass(frozen=True, repr=False, eq=False)
class Solution:
    """One run, as `solve` and `Comparison.solution` give it.

    A name that ends in `_avg` is of the averaged point. One that ends in `_test` is a value on the held-out rows, and
    is NaN if there are none. If the run diverged, all points and values are NaN.

    Attributes:
        status: "ok", "diverged" or "failed". "ok" means that the run ended, and not that its point is feasible.
        reason: Why the run is not ok.
        x: The last point.
        objective: The objective there.
        constraint: The largest constraint value there. The point is feasible if this is at most 0.
        cputime: The seconds that the method took, without the evaluation of checkpoints.
        estimated: Whether the values come from a validation sample, because the problem has no exact ones.
        metrics: The problem's own measures, such as a classifier's error rates.
        trace: A row for each checkpoint, up to the last sound one.
        epochs: The rows that were drawn, in epochs.
        evaluations: The rows that were evaluated, in epochs. A batch that is used twice counts twice.
        engine: "compiled" or "python".
        multipliers: The method's last multipliers, one for each constraint. None if it has none.
        kkt: The KKT residual of the last point. It is NaN unless the problem is smooth and has exact values.

    Example:
        >>> solution = slpmm.solve("digits", "ynw", iterations=100, record=4, engine="python")
        >>> solution.trace["iteration"].tolist()
        [0, 25, 50, 75, 100]
    """

    status: str
    reason: str
    x: Vector
    x_avg: Vector
    objective: float
    constraint: float
    objective_avg: float
    constraint_avg: float
    cputime: float
    estimated: bool
    metrics: dict[str, float | bool]
    trace: pd.DataFrame
    epochs: float = np.nan
    evaluations: float = np.nan
    engine: str = "python"
    objective_test: float = np.nan
    constraint_test: float = np.nan
    objective_avg_test: float = np.nan
    constraint_avg_test: float = np.nan
    _predict: Predictor | None = None
    multipliers: Vector | None = None
    kkt: float = np.nan
    kkt_avg: float = np.nan
    _warning: str = ""
    _model: Callable[[Vector], Any] | None = None

    def predict(self, rows: Any, point: str = "last") -> Any:
        """Apply the solution to new rows.

        Args:
            rows: A file, a DataFrame or an array, in the form of the data that the problem was made from.
            point: "last" or "averaged".

        Returns:
            For each row, a classifier's predicted label or a portfolio's return.
        """
        x = self._point(point, "predict with")
        if self._predict is None:
            raise InputError("The problem has no rows to apply a solution to.")
        return self._predict(x, rows)

    def model(self, point: str = "last") -> Any:
        """Make the trained module of a problem from `CustomProblem.from_torch`.

        Args:
            point: "last" or "averaged".

        Returns:
            A new PyTorch module with that point's weights, in evaluation mode.
        """
        x = self._point(point, "make a module of")
        if self._model is None:
            raise InputError(
                "Only a problem from CustomProblem.from_torch has a module. If these results come from a folder, "
                "make the problem again, and call problem.model(solution.x)."
            )
        return self._model(x)

    def _point(self, point: str, purpose: str) -> Vector:
        x: Vector = getattr(self, "x" + POINTS[validation.one_of("point", point, list(POINTS))])
        if self.status != "ok":
            raise InputError(f"The run has no point to {purpose}: it {self.status} ({self.reason}).")
        return x

    def __repr__(self) -> str:
        if self.status != "ok":
            return f"Solution({self.status}: {self.reason})"
        steps = self.trace["iteration"].iloc[-1]
        head = f"Solution after {steps:,} steps, {self.epochs:.3g} epochs and {self.cputime:.2g} s"
        lines = [head + ", values are estimates" * self.estimated]
        for point, suffix in POINTS.items():
            x = getattr(self, f"x{suffix}")
            shown = np.array2string(x, precision=4, threshold=6, edgeitems=2, suppress_small=True, max_line_width=200)
            lines.append(f"  {point:<8}  {self._values(suffix)}  x {shown}")
            if not np.isnan(self.objective_test):
                lines.append(f"  {'':<8}  {self._values(suffix + '_test')}  on held-out rows")
        return "\n".join([*lines, *textwrap.wrap(self._warning, 100)])

    def _values(self, suffix: str) -> str:
        objective, constraint = getattr(self, f"objective{suffix}"), getattr(self, f"constraint{suffix}")
        return f"objective {number(objective, 6)}  constraint {number(constraint, 3)}"


def predictor(problem: Problem) -> Predictor | None:
    """As little of the problem as it takes, so that a solution does not hold on to the data."""
    if isinstance(problem, ProblemOnRows) and type(problem).predict is ProblemOnRows.predict:
        return problem.rule.apply
    return None if type(problem).predict is Problem.predict else problem.predict


def infeasibility_warning(run: Run, constraint_scale: float, estimated: bool) -> str:
    """What to say if a sound run's last point is far from feasible, or else nothing."""
    last, averaged = run.final("constraint"), run.final("constraint_avg")
    if run.status != "ok" or not last > _FAR * constraint_scale:
        return ""
    advice = [
        f"The last point is far from feasible: a constraint is violated by {number(last, 3)}, "
        f"which is {percent(last / constraint_scale)} of the problem's constraint scale."
    ]
    if averaged <= _FAR * constraint_scale:
        advice.append(f"The averaged point, x_avg, does better: its largest constraint is {number(averaged, 3)}.")
    advice.append("Try more epochs, the method 'slpmm_adaptive', slpmm.tune, or standardized features.")
    if not estimated:
        advice.append("The problem's solve_exactly() may find the optimum, or show that no point is feasible.")
    return " ".join(advice)


def solution_of(
    run: Run, dimension: int, constraint_scale: float, estimated: bool, predict: Predictor | None, model: Any
) -> Solution:
    """A run as the user sees it."""
    trace = pd.DataFrame(run.trace, columns=list(run.columns)).astype({"iteration": int})
    ok, nowhere = run.status == "ok", np.full(dimension, np.nan)
    final = {name: run.final(name) for name in (*VALUES, "cputime", "epoch")}
    values: dict[str, Any] = {f"{name}_test": run.metrics.get(f"{name}_test", np.nan) for name in VALUES}
    values |= {"epochs": final.pop("epoch"), "evaluations": run.evaluations, "engine": run.engine} | final
    values |= {"x": run.x.copy() if ok else nowhere, "x_avg": run.x_avg.copy() if ok else nowhere}
    values |= run.residuals | {"multipliers": run.multipliers.copy() if run.multipliers.size else None}
    values |= {"_warning": infeasibility_warning(run, constraint_scale, estimated), "_model": model}
    return Solution(
        run.status, run.reason, estimated=estimated, metrics=dict(run.metrics), trace=trace, _predict=predict, **values
    )
