"""Which figures a sweep gets, and what their titles say."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from slpmm.plots.figures.boards import leaderboard_figures
from slpmm.plots.figures.chart import Chart, Panel
from slpmm.plots.figures.curves import (
    STRETCHES,
    Lines,
    draw_among_problems,
    draw_errors,
    draw_ranked_error,
    draw_recorded,
    draw_residual,
    draw_values,
)
from slpmm.plots.figures.noise import NOISE, against_noise
from slpmm.plots.figures.style import Style, method_styles, shades
from slpmm.plots.figures.summaries import draw_overall, draw_profile, draw_ranking, draw_rates, draw_sensitivity
from slpmm.plots.text.display import MAX_PROBLEMS, counted, file_name, joined, listed
from slpmm.plots.text.sentences import (
    REFERENCE_CAVEATS,
    REFERENCES,
    caveats,
    mixed_engines,
    overall_caveats,
    settings_note,
    short_titles,
    solver_name,
    title,
)
from slpmm.results.analysis import Analysis
from slpmm.results.generalisation import TEST, has_test
from slpmm.results.grid_search import SCALE, grid_searches
from slpmm.results.profiles import profiles
from slpmm.results.rates import Rates
from slpmm.results.replicates import POINTS
from slpmm.results.run import KKT, MULTIPLIER, TEST_VALUES, TRACE_COLUMNS
from slpmm.results.verdict import Verdict

MAX_LINES = 30

Styles = dict[str, Style]


def figures(analysis: Analysis, point: str | None = None) -> list[Chart]:
    """All the figures of a sweep, not drawn yet.

    With `point`, every figure shows that point. Without it, values are the last point's, and each method's error is
    that of the point at which it is ranked.
    """
    analysis = analysis.at(point) if point else analysis
    sweep, verdicts = analysis.sweep, analysis.verdicts[:MAX_PROBLEMS]
    if analysis.rates:
        alone = len(analysis.rates) == 1
        return [
            _rates(sweep.experiment if alone else f"rates_{verdict.label}", verdict, rates)
            for verdict, rates in analysis.rates
        ]
    styles = _styles(analysis)
    if analysis.boards:
        return leaderboard_figures(analysis, styles)
    if sweep.figure == "noise" and all(NOISE in verdict.instance.config for verdict in analysis.verdicts):
        return [against_noise(analysis, styles, point or "last")]
    found = [_against_cputime(analysis, styles, point or "last")] if sweep.figure == "cputime" else []
    for verdict in verdicts:
        first = _convergence(verdict, _leading_lines(verdict, styles), point or "last", settings_note([verdict]))
        if sweep.figure == "epochs_and_cputime" and len(verdicts) == 1:
            first = replace(first, name=file_name(sweep.experiment))
        found += [first, _errors(verdict, styles, point), _ranking(verdict, styles, point)]
        found += _residual(verdict, _leading_lines(verdict, styles), point or "last")
        found += [*_sensitivity(analysis, verdict, styles), *_by_setting(verdict, styles, point or "last")]
    found += _profiles(analysis, styles)
    if len(analysis.verdicts) > 1:
        found.append(_overall(analysis, styles, point))
    taken: set[str] = set()
    for position, chart in enumerate(found):  # a user's method may be called `errors`, or a problem `profiles`
        if chart.name in taken:
            found[position] = replace(chart, name=f"{chart.name}_{position}")
        taken.add(chart.name)
    return found


def overview(analysis: Analysis, point: str | None = None) -> Chart:
    """A panel a problem, of the error that is ranked. It is drawn only on request."""
    analysis = analysis.at(point) if point else analysis
    verdicts, styles = analysis.verdicts[:MAX_PROBLEMS], _styles(analysis)
    panels = []
    for name, verdict in zip(short_titles(verdicts), verdicts, strict=True):
        lines = _leading_lines(verdict, styles)
        draw = partial(draw_among_problems, partial(draw_ranked_error, verdict, lines), lines)
        caveat = REFERENCE_CAVEATS.get(verdict.reference.kind)
        panels.append(Panel(verdict.label, name, draw, f"{name}: {caveat}" if caveat else ""))
    left_out = f"The first {len(verdicts)} of {len(analysis.verdicts)} problems"
    notes = [f"The {point} point" if point else "", left_out if len(verdicts) < len(analysis.verdicts) else ""]
    heading, caption = "\n".join([*notes, settings_note(verdicts)]), "The error on each problem, along the run."
    on_request = _on_request_by_problem(verdicts, styles, point or "last")
    return Chart("overview", heading, caption, panels, compact=True, on_request=on_request)


def _styles(analysis: Analysis) -> Styles:
    return method_styles(method for verdict in analysis.verdicts for method in verdict.replicates)


def _on_request(verdict: Verdict, lines: Lines, point: str) -> dict[str, list[Panel]]:
    """The panels of a problem that no saved figure has."""
    caveat = REFERENCE_CAVEATS.get(verdict.reference.kind, "")
    panels = [Panel("error", "", partial(draw_ranked_error, verdict, lines), caveat)]
    for quantity in ("objective", "constraint"):
        draw = partial(draw_values, verdict, lines, quantity, point, "epoch")
        panels.append(Panel(quantity, f"{quantity}, {point} point", draw))
        if any(has_test(method) for method, _ in lines):
            panels.append(Panel(quantity + TEST, f"{quantity}, {point} point", partial(draw, rows=TEST)))
    columns = {column for method, _ in lines for run in method.runs.values() for column in run.columns}
    recorded = {MULTIPLIER, *columns} - {*TRACE_COLUMNS, *TEST_VALUES}
    panels += [Panel(name, "", partial(draw_recorded, verdict, lines, name)) for name in sorted(recorded)]
    if _traces_kkt(lines) or KKT not in recorded:  # a method may log a number of its own under this name
        panels.append(Panel(KKT, "", partial(draw_residual, lines)))
    return {panel.name: [panel] for panel in panels}


def _traces_kkt(lines: Lines) -> bool:
    return any(method.configuration.config.get("trace_kkt") for method, _ in lines)


def _residual(verdict: Verdict, lines: Lines, point: str) -> Iterator[Chart]:
    if _traces_kkt(lines):
        on_request, caption = _on_request(verdict, lines, point), "The KKT residual of the last point, along the run."
        heading = f"{_name(verdict)}\n{settings_note([verdict])}"
        yield Chart(
            f"{file_name(verdict.label)}_kkt", heading, caption, on_request[KKT], verdict, on_request=on_request
        )


def _on_request_by_problem(verdicts: list[Verdict], styles: Styles, point: str) -> dict[str, list[Panel]]:
    """Under each name, a panel for every problem that has it."""
    found = defaultdict(list)
    for problem, verdict in zip(short_titles(verdicts), verdicts, strict=True):
        lines = _leading_lines(verdict, styles)
        for name, (panel,) in _on_request(verdict, lines, point).items():
            note = f"{problem}: {panel.note}" if panel.note else ""
            found[name].append(Panel(name, problem, partial(draw_among_problems, panel.draw, lines), note))
    return dict(found)


def _leading_lines(verdict: Verdict, styles: Styles) -> Lines:
    return [(method, styles[method.configuration.algorithm]) for method in verdict.leaders]


def _name(verdict: Verdict) -> str:
    return title(verdict) + (", generated data" if verdict.instance.generated else "")


def _name_and_status(verdict: Verdict) -> str:
    status = verdict.optimum_status.replace("_", " ")
    return _name(verdict) + (f", no optimum: {status}" if verdict.instance.optimum.value is None else "")


def _solver_time(verdict: Verdict) -> str:
    optimum = verdict.instance.optimum
    if optimum.value is None or optimum.stated or optimum.cputime is None:
        return ""
    return f"{solver_name(verdict).capitalize()}: {optimum.cputime:.2g} s."


def _convergence(verdict: Verdict, lines: Lines, point: str, note: str) -> Chart:
    """The layout of the paper's Figures 1 to 3."""
    times = joined([_solver_time(verdict), mixed_engines([method for method, _ in lines])])
    panels = [
        Panel(
            quantity + suffix,
            f"{quantity}, {point} point",
            partial(draw_values, verdict, lines, quantity, point, axis),
            panel_note,
        )
        for axis, suffix, panel_note in (("epoch", "", ""), ("cputime", "_cputime", times))
        for quantity in ("objective", "constraint")
    ]
    caption = f"The objective and the largest constraint value of the {point} point, along the run."
    heading, on_request = f"{_name_and_status(verdict)}\n{note}", _on_request(verdict, lines, point)
    return Chart(file_name(verdict.label), heading, caption, panels, verdict, on_request=on_request)


def _against_cputime(analysis: Analysis, styles: Styles, point: str) -> Chart:
    """The layout of the paper's Figures 4 and 5: a row a problem, with the true constraint value beside it."""
    sweep, verdicts = analysis.sweep, analysis.verdicts[:MAX_PROBLEMS]
    panels = [
        Panel(
            quantity,
            f"{_name_and_status(verdict)}. {_solver_time(verdict)}".rstrip(". ")
            if quantity == "objective"
            else _name(verdict),
            partial(draw_values, verdict, _leading_lines(verdict, styles), quantity, point, "cputime"),
            mixed_engines(verdict.leaders),
        )
        for verdict in verdicts
        for quantity in ("objective", "constraint")
    ]
    missing = f"Not run, for lack of data: {listed(sweep.missing)}" if sweep.missing else ""
    heading = "\n".join(["" if point == "last" else "The averaged point", missing, settings_note(verdicts)])
    caption, on_request = f"The {point} point against cputime.", _on_request_by_problem(verdicts, styles, point)
    return Chart(file_name(sweep.experiment), heading, caption, panels, on_request=on_request)


def _errors(verdict: Verdict, styles: Styles, point: str | None) -> Chart:
    lines = _leading_lines(verdict, styles)
    panels = [
        Panel(
            quantity,
            f"{quantity}, {shown} point" + (", smoothed" if shown == "last" else ""),
            partial(draw_errors, verdict, lines, quantity, shown),
        )
        for shown in ([point] if point else POINTS)
        for quantity in ("gap", "violation")
    ]
    caption = (
        f"The two parts of the error: the objective's gap from {REFERENCES[verdict.reference.kind]}, and the violation "
        f"of the constraints. The last point's are means over at most {STRETCHES} stretches of the run."
    )
    heading = "\n".join([_name(verdict), settings_note([verdict]), REFERENCE_CAVEATS.get(verdict.reference.kind, "")])
    on_request = _on_request(verdict, lines, point or "last")
    return Chart(f"{file_name(verdict.label)}_errors", heading, caption, panels, verdict, on_request=on_request)


def _ranking(verdict: Verdict, styles: Styles, point: str | None) -> Chart:
    few = len(verdict.replicates) <= 13
    shown = [method for method in verdict.ranked if few or method in verdict.leaders][:MAX_LINES]
    notes = [settings_note([verdict]) if len(shown) == len(verdict.leaders) else "", " ".join(caveats(verdict))]
    heading = "\n".join([_name(verdict) + (f", {point} point" if point else ""), *notes])
    panel = Panel("error", "", partial(draw_ranking, verdict, shown, styles))
    caption = "Each method's error with its 95% interval. The best and its ties are in bold."
    height = _height_of_rows([method.label for method in shown])
    return Chart(f"{file_name(verdict.label)}_verdict", heading, caption, [panel], verdict, height, leads=True)


def _overall(analysis: Analysis, styles: Styles, point: str | None) -> Chart:
    overall = analysis.overall
    subject = f"Over {counted(overall.count, 'problem')}" + (f", {point} point" if point else "")
    heading = "\n".join([subject, *overall_caveats(overall, analysis.sweep)])
    panel = Panel("error", "", partial(draw_overall, overall, styles))
    caption = "The geometric mean of each method's errors over all problems. The best and its ties are in bold."
    return Chart("overall", heading, caption, [panel], None, _height_of_rows([*overall.names.values()]), leads=True)


def _height_of_rows(names: list[str]) -> float:
    return 0.6 + len(names) * (0.36 if any(len(name) > 16 for name in names) else 0.2)


def _sensitivity(analysis: Analysis, verdict: Verdict, styles: Styles) -> Iterator[Chart]:
    place = verdict.best.configuration.instance
    tuned = [search for search in analysis.searches if search.best.configuration.instance == place]
    for key in analysis.sweep.tuned or [SCALE]:
        searches = [search for search in tuned or grid_searches(verdict, [key]) if len(search.grid.get(key, ())) > 1]
        if searches:
            option = key.rpartition(".")[2]
            subject = f"error against {option}" + (", on the tuning seeds" if tuned else "")
            if any(len(search.keys) > 1 for search in searches):
                subject += ", at the best of the other tuned settings"
            panel = Panel("error", "", partial(draw_sensitivity, searches[:MAX_LINES], key, styles))
            name = f"{file_name(verdict.label)}_{file_name(option)}"
            yield Chart(name, f"{_name(verdict)}: {subject}", f"The {subject}.", [panel], verdict)


def _by_setting(verdict: Verdict, styles: Styles, point: str) -> Iterator[Chart]:
    """For each method whose settings were swept, a figure with a curve for each setting."""
    for algorithm, variants in verdict.methods.items():
        count = len(variants)
        if count > 1:
            picked = [variants[round(k)] for k in np.linspace(0, count - 1, min(count, MAX_LINES))]
            lines = list(zip(picked, shades(styles[algorithm], len(picked)), strict=True))
            note = f"{len(picked)} of {count} settings" if len(picked) < count else ""
            chart = _convergence(verdict, lines, point, note)
            name = f"{chart.name}_{file_name(algorithm)}"
            yield replace(chart, name=name, caption=f"{variants[0].name} by setting.")


def _profiles(analysis: Analysis, styles: Styles) -> Iterator[Chart]:
    costs = profiles(analysis.verdicts)
    if len(costs) < 2:
        return
    verdicts = [verdict for verdict in analysis.verdicts if verdict.reference.is_optimum]
    leaders = [leader for verdict in verdicts for leader in verdict.leaders if leader.configuration.algorithm in costs]
    names = {leader.configuration.algorithm: leader.name for leader in leaders}
    sides = (
        ("performance", "cputime until solved / the quickest's", mixed_engines(leaders)),
        ("data", "epochs until solved", ""),
    )
    panels = []
    for side, (name, cost, note) in enumerate(sides):
        lines = [(names[method], pair[side], styles[method]) for method, pair in costs.items()]
        panels.append(
            Panel(name, f"{name} profile", partial(draw_profile, lines, cost, analysis.sweep.tolerance), note)
        )
    caption = "How many runs are solved at each cost, over all problems and seeds. Higher is better."
    yield Chart("profiles", f"{listed(map(title, verdicts), 3)}\n{settings_note(verdicts)}", caption, panels)


def _rates(name: str, verdict: Verdict, rates: Rates) -> Chart:
    panels = [
        Panel(quantity + suffix, f"{quantity}, {statistic}", partial(draw_rates, rates, quantity, not suffix))
        for statistic, suffix in (("mean", ""), ("quantiles", "_quantiles"))
        for quantity in ("gap", "violation")
    ]
    caption = "Slopes are least-squares fits, with 95% intervals from resampling the seeds."
    heading = f"{_name(verdict)}: the averaged point, {rates.seeds} seeds"
    return Chart(file_name(name), heading, caption, panels, verdict)
