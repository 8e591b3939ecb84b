"""Means over seeds along a run: the objective and the constraint, their errors, and what a method records."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes

from slpmm.base.arrays import Matrix, Vector
from slpmm.plots.figures.chart import blank, linear, logarithmic
from slpmm.plots.figures.style import BOUNDARY, MAX_BANDS, REFERENCE, Style, band_key, line_key
from slpmm.plots.text.sentences import trouble
from slpmm.results.replicates import EVALUATED, POINTS, Replicates
from slpmm.results.run import KKT, MULTIPLIER
from slpmm.results.statistics import mean_interval, stretches
from slpmm.results.verdict import Verdict

Lines = Sequence[tuple[Replicates, Style]]

STRETCHES = 15  # the last point's errors are smoothed by averaging over at most this many parts of a run
_AXES = {"epoch": "epochs", "cputime": "cputime (s)", EVALUATED: "epochs of rows evaluated"}


@dataclass(frozen=True)
class _Curve:
    x: Vector
    mean: Vector
    half: Vector
    """Half the width of the 95% interval."""
    label: str
    style: Style

    @property
    def settled(self) -> Vector:
        """The mean without the first steps, whose swings would flatten everything else."""
        return self.mean[max(1, len(self.mean) // 50) :]


def _span(values: Vector) -> float:
    return float(np.nanmax(values) - np.nanmin(values))


def _draw(panel: Axes, curves: list[_Curve], axis: str, floor: float = -np.inf) -> None:
    ends, crowded = [curve.x[-1] for curve in curves], len(curves) > MAX_BANDS
    # Curves of very different lengths get a logarithmic x axis.
    spread_out = min(ends) > 0 and max(ends) > 5 * min(ends)
    left = max(min(ends) / 100, min(curve.x[curve.x > 0][0] for curve in curves) / 1.2) if spread_out else 0.0
    for position, curve in enumerate(curves):
        shown = curve.x > 0 if spread_out else slice(None)
        x, mean, half = curve.x[shown], np.maximum(curve.mean[shown], floor), curve.half[shown]
        # Markers are staggered between curves, so that curves on top of each other still show theirs.
        count = 1 if len(curves) > 16 else 3 if crowded else 4
        places = (np.arange(count) + (position + 1) / len(curves)) / count
        first = max(left, x[0])
        targets = first * (x[-1] / first) ** places if spread_out else places * x[-1]
        marks = np.unique(np.searchsorted(x, targets).clip(max=len(x) - 1)).tolist()
        # A curve that swings is drawn thinner and underneath, or it would hide the others.
        swings = np.nansum(np.abs(np.diff(curve.settled)))
        rough = swings > 15 * _span(curve.settled) > 0
        depth = 2 + 0.4 / (1 + np.log1p(swings / (_span(curves[0].mean) or 1.0)))
        width = 0.6 if rough else 0.9 if crowded else 1.2
        panel.plot(x, mean, markevery=marks, linewidth=width, zorder=depth, label=curve.label, **curve.style)
        if np.isfinite(half).any() and not crowded:
            low, high = np.maximum(curve.mean[shown] - half, floor), np.maximum(curve.mean[shown] + half, floor)
            panel.fill_between(x, low, high, color=curve.style["color"], alpha=0.15, linewidth=0)
    if spread_out:
        logarithmic(panel, "x", left, max(ends) * 1.2)
    elif max(ends) > 0:
        linear(panel, "x", 0, max(ends) * 1.02)
    panel.set_xlabel(_AXES[axis])


def _label(method: Replicates) -> str:
    return method.label if method.complete else f"{method.label} [{trouble(method)}]"


def _keys(lines: Lines, *extra: Artist, banded: bool = True) -> list[Artist]:
    """A key for each curve, which says how many runs its mean leaves out."""
    keys = [line_key(_label(method), style) for method, style in lines]
    seeds = max(len(method.configuration.seeds) for method, _ in lines)
    banded &= seeds > 1 and 0 < sum(bool(method.ok) for method, _ in lines) <= MAX_BANDS
    return [*keys, *extra, *([band_key(seeds)] if banded else [])]


def _fit_values(panel: Axes, curves: list[_Curve], level: float | None) -> None:
    """Fit the y axis to the curves and to a level that is drawn beside them."""
    shown = np.concatenate([*(curve.settled for curve in curves), [] if level is None else [level]])
    low, high = np.nanmin(shown), np.nanmax(shown)
    if low > 1e-4 * min(np.nanmin(curve.settled) for curve in curves) > 0 and high > 6 * low:
        logarithmic(panel, "y", low / 1.25, high * 1.25)
    else:
        margin = 0.07 * (high - low) if high - low > 1e-5 * abs(high) + 1e-12 else 1e-3 * abs(high) + 1e-6
        linear(panel, "y", low - margin, high + margin)


def draw_values(
    verdict: Verdict, lines: Lines, quantity: str, point: str, axis: str, panel: Axes, *, rows: str = ""
) -> list[Artist]:
    """The `objective` or the `constraint` in the problem's own units. `rows` is `_test` for the held-out rows."""
    curves = _mean_curves(lines, quantity + POINTS[point] + rows, axis)
    if not curves:
        blank(panel, "no run recorded the test rows" if rows else "no run ended well")
        return _keys(lines)
    _draw(panel, curves, axis)
    optimum = verdict.instance.optimum
    level = optimum.value
    key = {"stated": "stated optimum", "local": "best known (local)"}.get(verdict.reference.kind, "optimum")
    if quantity != "objective":
        level = 0.0
    elif rows:
        level, key = None if level is None else optimum.metrics.get(quantity + rows), f"{key}, on the test rows"
    elif verdict.withdrawn:
        level, key = verdict.reference.value, "best found (optimum withdrawn)"
    if level is not None:
        panel.axhline(level, **(REFERENCE if quantity == "objective" else BOUNDARY))
    _fit_values(panel, curves, level)
    name = "objective" if quantity == "objective" else "largest constraint"
    panel.set_ylabel(f"{name}\n(test rows)" if rows else f"{name}\n(estimate)" if verdict.instance.estimated else name)
    if quantity != "objective" or level is None:
        return _keys(lines)
    return _keys(lines, line_key(key, REFERENCE))


def _mean_curves(lines: Lines, column: str, axis: str) -> list[_Curve]:
    """A curve for each method that recorded this column. Where a mean is not finite, the curve has a gap."""
    curves = []
    for method, style in lines:
        if method.ok:
            values = method.curves(column)
            x, mean, half = method.mean_curve(axis, np.where(np.isfinite(values), values, np.nan))
            curve = _Curve(x, mean, half, method.label, style)
            if np.isfinite(curve.settled).any():
                curves.append(curve)
    return curves


def draw_recorded(verdict: Verdict, lines: Lines, column: str, panel: Axes) -> list[Artist]:
    """The norm of the multipliers beside the optimum's, or a logged value, for the methods that have it."""
    curves = _mean_curves(lines, column, "epoch")
    is_multiplier, optimum = column == MULTIPLIER, verdict.instance.optimum
    if not curves:
        blank(panel, "no run has multipliers" if is_multiplier else f"no run logged {column}")
        return []
    _draw(panel, curves, "epoch")
    # A stated optimum has no multipliers, and those of an infeasible problem are a certificate on another scale.
    is_known = is_multiplier and optimum.status == "optimal" and optimum.violation is not None and not optimum.stated
    level = math.hypot(*optimum.multipliers.values()) if is_known else None
    if level is not None:
        panel.axhline(level, **REFERENCE)
    _fit_values(panel, curves, level)
    panel.set_ylabel("norm of the multipliers" if is_multiplier else column)
    drawn = [(method, style) for method, style in lines if any(curve.label == method.label for curve in curves)]
    return _keys(drawn, *([line_key("optimum", REFERENCE)] if is_known else []))


def draw_residual(lines: Lines, panel: Axes) -> list[Artist]:
    """The KKT residual of the last point, on a logarithmic axis."""
    curves = _mean_curves(lines, KKT, "epoch")
    if not curves:
        blank(panel, "no run has a KKT residual: give trace_kkt=true")
        return []
    means = np.concatenate([curve.mean for curve in curves])
    high = max(float(np.nanmax(means)), 1e-12)
    low = max(float(np.nanmin(means)), 1e-12 * high)
    _draw(panel, curves, "epoch", floor=low / 2)
    logarithmic(panel, "y", low / 2, high * 2)
    panel.set_ylabel("KKT residual, last point")
    return _keys([(method, style) for method, style in lines if any(curve.label == method.label for curve in curves)])


def draw_ranked_error(verdict: Verdict, lines: Lines, panel: Axes) -> list[Artist]:
    """Each method's error in percent, at the point where it is judged. A curve ends at the error that is ranked."""
    curves = []
    for method, style in lines:
        if method.ok:
            x, rows = method.aligned(verdict.axis, 100 * method.history(method.point))
            if method.point == "last" and len(x) > 2:
                x, rows = (np.append(_smoothed(part[..., :-1]), part[..., -1:], axis=-1) for part in (x, rows))
            curves.append(_Curve(x, *mean_interval(rows), method.label, style))
    if not curves:
        blank(panel, "no run ended well")
        return _keys(lines)
    _draw_percentages(panel, curves, verdict, "error", decades=3)
    return _keys(lines, line_key("tolerance", BOUNDARY))


def draw_among_problems(draw: Callable[[Axes], Sequence[Artist]], lines: Lines, panel: Axes) -> list[Artist]:
    """Draw a panel whose legend serves other problems too: its keys are bare names, and it notes its own failures."""
    keys = list(draw(panel))
    names = {label: method.name for method, _ in lines for label in (method.label, _label(method))}
    for artist in (*keys, *panel.lines):
        artist.set_label(names.get(str(artist.get_label()), artist.get_label()))
    if troubles := [f"{method.name}: {trouble(method)}" for method, _ in lines if not method.complete]:
        backing = {"facecolor": "white", "alpha": 0.8, "linewidth": 0, "pad": 1}
        panel.text(0.03, 0.04, "\n".join(troubles), size=7.5, transform=panel.transAxes, bbox=backing, in_layout=False)
    return keys


def _smoothed(values: Matrix) -> Matrix:
    return stretches(values, int(np.clip(values.shape[-1] // 6, 5, STRETCHES)))


def _draw_percentages(panel: Axes, curves: list[_Curve], verdict: Verdict, name: str, decades: int) -> None:
    """Draw errors beside the tolerance. A log axis has no zero, so it ends this many decades below the tolerance."""
    target = 100 * verdict.tolerance
    floor = 10.0 ** (np.floor(np.log10(target)) - decades)
    _draw(panel, curves, verdict.axis, floor)
    panel.axhline(target, **BOUNDARY)
    shown = np.maximum(np.concatenate([*(curve.mean[1:] for curve in curves), [target]]), floor)
    logarithmic(panel, "y", shown.min() / 1.5, shown.max() * 1.5, zero_at=floor, unit="%")
    panel.set_ylabel(f"{name}\n(estimate)" if verdict.instance.estimated else name)


def draw_errors(verdict: Verdict, lines: Lines, quantity: str, point: str, panel: Axes) -> list[Artist]:
    """The `gap` or the `violation` in percent of its scale, on a log axis.

    The last point jumps between feasible and not from step to step, so each run is first averaged over stretches.
    """
    reference = verdict.reference

    def in_percent(method: Replicates) -> Matrix:
        if quantity == "gap":
            return 100 * reference.gap(method.curves("objective" + POINTS[point])) / reference.objective_scale
        return 100 * np.maximum(method.curves("constraint" + POINTS[point]), 0) / reference.constraint_scale

    # The bands of the last point's violation would reach zero, and so fill a log axis from top to bottom.
    banded = (quantity, point) != ("violation", "last")
    curves = []
    for method, style in lines:
        if not method.ok:
            continue
        x, rows = method.aligned(verdict.axis, in_percent(method))
        if point == "last":
            x, rows = _smoothed(x), _smoothed(rows)
        mean, half = mean_interval(rows)
        curves.append(_Curve(x, mean, half if banded else half * np.nan, method.label, style))
    if not curves or (quantity == "gap" and reference.value is None):
        blank(panel, "no optimum to measure a gap from" if curves else "no run ended well")
        return _keys(lines)
    _draw_percentages(panel, curves, verdict, quantity, decades=3 if quantity == "gap" else 2)
    return _keys(lines, line_key("tolerance", BOUNDARY), banded=banded)
