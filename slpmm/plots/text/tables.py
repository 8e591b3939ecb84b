"""Tables of rounded text, which the terminal, the report, a notebook and the LaTeX files show."""

from collections.abc import Callable, Sequence

import numpy as np

from slpmm.base.arrays import Vector
from slpmm.plots.text.display import TextTable, amount, joined, number, percent
from slpmm.plots.text.sentences import mixed_engines, solver_name, trouble
from slpmm.problems.measure import Measure
from slpmm.results.generalisation import TEST, has_test
from slpmm.results.naming import describe
from slpmm.results.overall import Overall
from slpmm.results.rates import Rates
from slpmm.results.replicates import POINTS, Replicates, mean
from slpmm.results.run import VALUES
from slpmm.results.statistics import mean_interval
from slpmm.results.sweep import Sweep
from slpmm.results.verdict import Verdict

SUMMARY_NOTE = "Means over the runs that ended well, ± half the width of their 95% interval."
VERDICT_NOTE = "An epoch is one pass over the data; evaluations are the rows evaluated, in epochs."


def _by_column(verdict: Verdict, columns: dict[str, Callable[[Replicates], str]]) -> TextTable:
    """A row for each method, best first. Each column has a function that gives a method's cell."""
    rows = [[method.label, *(cell(method) for cell in columns.values())] for method in verdict.ranked]
    return TextTable(["method", *columns], rows)


def _error(method: Replicates) -> str:
    half = method.error_interval[1] - method.error
    return percent(method.error) + (f" ± {percent(half)}" if half >= 1e-5 else "")


def _cputime(method: Replicates, mixed: bool) -> str:
    return amount(method.cputime) + (" in Python" if mixed and "python" in method.engines else "")


def _against_best(verdict: Verdict, method: Replicates) -> str:
    best, behind = verdict.best, verdict.behind.get(method)
    if not np.isfinite(method.error):
        return trouble(method)
    if method is best:
        text = "best" if len(verdict.rivals) > 1 else "–"
    elif method in verdict.apart:
        text = "not ranked"
    elif behind is None or np.isnan(behind.p_value):
        text = "too few seeds"
    elif not behind.clear:
        text = "tied"
    else:
        ratio = method.error / best.error if best.error >= 1e-5 else np.inf
        text = f"{amount(ratio)}× worse" if 1.05 < ratio < np.inf else "worse"
    return joined([text, trouble(method)], ", ")


def _tuned_to(method: Replicates, keys: list[str]) -> str:
    chosen = {key: value for key, value in method.settings.items() if key in keys}
    return describe(chosen) if method.configuration.point else "–"


def verdict_table(verdict: Verdict, sweep: Sweep) -> TextTable:
    """Each configuration's error, and what it used."""
    mixed = bool(mixed_engines(verdict.replicates))
    columns: dict[str, Callable[[Replicates], str]] = {
        "error": _error,
        "verdict": lambda method: _against_best(verdict, method),
        "point": lambda method: method.point if method.ok else "–",
        "solved": lambda method: f"{method.solved} of {len(method.runs)}",
        "epochs": lambda method: amount(method.epochs),
        "evaluations": lambda method: amount(method.evaluations),
        "cputime (s)": lambda method: _cputime(method, mixed),
    }
    if not verdict.reference.is_optimum:
        del columns["solved"]
    if verdict.instance.shows_test_rows and any(map(has_test, verdict.replicates)):
        columns["test loss"] = lambda method: number(mean(method.judged("objective", TEST)), 3)
        columns["test violation"] = lambda method: number(mean(method.judged("constraint", TEST).clip(0)), 2)
    if sweep.tuned:
        columns["tuned to"] = lambda method: _tuned_to(method, sweep.tuned)
    return _by_column(verdict, columns)


def overall_table(overall: Overall) -> TextTable:
    """Each method's standing over all problems."""
    rows = []
    for standing in overall.standings:
        rank = joined(
            [str(standing.rank or "not ranked"), "tied with the best" if standing.tied_with_best else ""], ", "
        )
        ends = f"{percent(standing.error_low)} to {percent(standing.error_high)}"
        interval = ends if np.isfinite(standing.error_low) else "too few problems"
        results = f"{standing.problems} of {overall.count}"
        rows.append([overall.names[standing.algorithm], percent(standing.error), interval, rank, results])
    return TextTable(["method", "error", "95% interval", "rank", "problems with a result"], rows)


def progress_table(verdict: Verdict) -> TextTable:
    """What each error is made of, and how soon it came within tolerance."""

    def arrival(method: Replicates, axis: str) -> str:
        return "never" if np.isinf(method.to_target(axis)) else amount(method.to_target(axis))

    columns: dict[str, Callable[[Replicates], str]] = {
        "objective's error": lambda method: percent(method.gap / verdict.reference.objective_scale),
        "constraint's violation": lambda method: percent(method.violation / verdict.reference.constraint_scale),
        "steps": lambda method: f"{mean(method.values('iteration')):,.0f}" if method.ok else "–",
    }
    if verdict.reference.is_optimum:
        columns["epochs until solved"] = lambda method: arrival(method, "epoch")
        columns["cputime until solved (s)"] = lambda method: arrival(method, "cputime")
    return _by_column(verdict, columns)


def _with_interval(values: Vector) -> str:
    centre, half = map(float, mean_interval(values))
    return number(centre) if np.isnan(half) or half == 0 else f"{number(centre)} ± {number(half, 2)}"


def summary_table(verdict: Verdict, residuals: bool = True) -> TextTable:
    """The final values of both points, in the problem's own units. With held-out rows, a second line has theirs.

    With `residuals`, each point's KKT residual follows its constraint, if any run has one.
    """
    rows, mixed = [], bool(mixed_engines(verdict.replicates))
    has_kkt = residuals and any(run.residuals for method in verdict.replicates for run in method.ok)

    def cells(values: list[str], kkt: Sequence[str] = ("", "")) -> list[str]:
        return [*values[:2], kkt[0], *values[2:], kkt[1]] if has_kkt else values

    for method in verdict.replicates:
        status = joined([f"{len(method.ok)} ok", trouble(method)], ", ")
        seconds = _cputime(method, mixed)
        finals = [_with_interval(method.values(name)) for name in VALUES]
        kkt = [number(mean([run.residuals.get(name, np.nan) for run in method.ok]), 2) for name in ("kkt", "kkt_avg")]
        rows.append([method.label, status, *cells(finals, kkt), seconds])
        if has_test(method):
            in_test = [_with_interval(method.values(name + TEST)) for name in VALUES]
            rows.append([f"{method.label}, test rows", "", *cells(in_test), ""])
    optimum = verdict.instance.optimum
    if optimum.stated:
        rows.append(["stated optimum", "not certified", *cells([number(optimum.value), "", "", ""]), ""])
    elif optimum.starts_agreeing == 0:
        rows.append(["best known value", "from a run", *cells([number(optimum.value), "", "", ""]), ""])
    elif optimum.cputime is not None or verdict.withdrawn:
        constraint = None if optimum.value is None else optimum.metrics.get("constraint", optimum.violation)
        found = [number(optimum.value), number(constraint, 1 if abs(constraint or 0) < 1e-8 else 4)]
        source = "claimed optimum" if optimum.cputime is None else solver_name(verdict)
        seconds = "" if optimum.cputime is None else amount(optimum.cputime)
        rows.append([source, verdict.optimum_status.replace("_", " "), *cells([*found, "", ""]), seconds])
        if f"objective{TEST}" in optimum.metrics:
            in_test = [number(optimum.metrics[name + TEST]) for name in ("objective", "constraint")]
            rows.append([f"{solver_name(verdict)}, test rows", "", *cells([*in_test, "", ""]), ""])
    mark = " (estimate)" if verdict.instance.estimated else ""
    names = [f"{name}, {point}{mark}" for point in POINTS for name in ("objective", "constraint")]
    return TextTable(["method", "runs", *cells(names, [f"KKT, {point}" for point in POINTS]), "cputime (s)"], rows)


def measures_table(verdict: Verdict) -> TextTable | None:
    """The problem's own measures of both points, on the training rows and on any that were held out."""
    sample = next((method.ok[0].metrics for method in verdict.replicates if method.ok), {})
    measures = {
        name: verdict.instance.measures.get(name) or Measure(name, "yes_no" if isinstance(value, bool) else "number")
        for name, value in sample.items()
        if f"{name}_avg" in sample
    }
    if not measures:
        return None

    def cells(values: Callable[[str], Vector], suffix: str, tested: bool) -> list[str]:
        return [
            _measured(values(name + suffix), measure)
            + (f" (test {_measured(values(name + suffix + TEST), measure)})" if tested else "")
            for name, measure in measures.items()
        ]

    rows = [
        [method.label, point, *cells(method.values, suffix, has_test(method))]
        for method in verdict.replicates
        for point, suffix in POINTS.items()
    ]
    if exact := verdict.instance.optimum.metrics:
        found = cells(lambda name: np.array([exact.get(name, np.nan)], float), "", f"objective{TEST}" in exact)
        rows.append([solver_name(verdict), "optimum" if verdict.reference.is_optimum else "best known", *found])
    return TextTable(["method", "point", *(measure.label for measure in measures.values())], rows)


def _measured(values: Vector, measure: Measure) -> str:
    if measure.format == "number" or np.isnan(mean(values)):
        return number(mean(values))
    return f"{values.sum():.0f} of {values.size}" if measure.format == "yes_no" else f"{100 * mean(values):.2f}%"


def rates_table(rates: Rates) -> TextTable:
    rows = []
    for rate in rates.rates:
        interval = f"{rate.low:.3f} to {rate.high:.3f}"
        rows.append([rate.quantity, rate.statistic, f"{rate.slope:.3f}", interval, f"{rate.last_decade:.3f}"])
    return TextTable(["quantity", "statistic", "slope", "95% interval", "slope over the last decade"], rows)
