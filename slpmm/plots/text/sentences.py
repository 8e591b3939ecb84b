"""What the terminal, the report and a notebook say of a sweep, in words."""

import shlex
from collections import defaultdict
from collections.abc import Callable, Sequence
from pathlib import PureWindowsPath
from typing import Any

import numpy as np

from slpmm.plots.text.display import amount, counted, exact_percent, joined, listed, number, percent
from slpmm.results.budgets import BUDGET_KEYS, by_swept_budget, extra_evaluations, measure, unequal
from slpmm.results.generalisation import TEST, failures_in_test, has_test, optimum_fails_in_test
from slpmm.results.grid_search import GridSearch
from slpmm.results.naming import describe, labelled
from slpmm.results.overall import CEILING, FEWEST_PROBLEMS, FLOOR_WITHOUT_OPTIMUM, Overall
from slpmm.results.replicates import Replicates
from slpmm.results.statistics import FEWEST_SEEDS
from slpmm.results.sweep import Sweep
from slpmm.results.verdict import Verdict

REFERENCES = {
    "certified": "the certified optimum",
    "stated": "the optimum that the problem states, which is not certified",
    "infimum": "the infimum, which no point attains",
    "local": "the best known value, as the problem is not convex",
    "best_found": "the best point found that is feasible within the tolerance",
    "withdrawn": "the best point found, as the claimed optimum is withdrawn",
    "none": "nothing, as there is no optimum and no feasible point",
}
"""What errors are measured from, for each kind of reference."""
REFERENCE_CAVEATS = {
    "stated": "Measured from a stated optimum.",
    "local": "Not convex: measured from the best known value.",
    "best_found": "Measured from the best point found.",
    "withdrawn": "Optimum withdrawn: a run disproved it. Measured from the best point found.",
    "none": "Violations alone: no run ended feasible.",
}
"""What a figure or table must say when its errors are not measured from a certified optimum."""


def title(verdict: Verdict) -> str:
    """The problem, with the settings that were swept or changed. A file is shown without its folder."""
    return labelled(verdict.instance.problem, _without_folders(verdict, verdict.instance.changed) | verdict.settings)


def short_titles(verdicts: Sequence[Verdict]) -> list[str]:
    """Each problem with only the settings that were swept. Files keep their folders if only those differ."""
    titles = [labelled(verdict.instance.problem, _without_folders(verdict, verdict.settings)) for verdict in verdicts]
    return titles if len(set(titles)) == len(titles) else [verdict.label for verdict in verdicts]


def _without_folders(verdict: Verdict, settings: dict[str, Any]) -> dict[str, Any]:
    return {
        key: PureWindowsPath(value).name if key in verdict.instance.files else value for key, value in settings.items()
    }


def heading(verdict: Verdict) -> str:
    """The title of a verdict table that is shown without the problem's description."""
    return title(verdict) + (" (values are estimates)" if verdict.instance.estimated else "")


def trouble(replicates: Replicates) -> str:
    """Such as "2 of 10 diverged"; empty if every run is ok."""
    bad = {status: count for status, count in replicates.counts.items() if count and status != "ok"}
    return ", ".join(f"{count} of {len(replicates.configuration.seeds)} {status}" for status, count in bad.items())


def verdict_text(verdict: Verdict, sweep: Sweep) -> str:
    """Which method did best, and all that a reader must know to trust that."""
    parts = [_budgets(verdict, sweep.command), *_ranking(verdict), _evaluations(verdict), _measured_from(verdict)]
    parts += [_assumption(verdict), *broken_rules([verdict])]
    return joined([*parts, _presets(verdict), _failures_in_test(verdict), _optimum_in_test(verdict)])


def _budgets(verdict: Verdict, command: str) -> str:
    groups = by_swept_budget(verdict.rivals)
    if not (ends := unequal(verdict.rivals)):
        return ""
    spent = measure(verdict.rivals)
    unit = {"epochs": "epochs", "evaluations": "epochs of evaluations", "cputime": "seconds"}[spent]
    span = f"from {amount(getattr(ends[0], spent))} to {amount(getattr(ends[1], spent))} {unit}"
    if len(groups) > 1 and not any(map(unequal, groups)):
        return f"The sweep varies the budget, {span}: compare methods at the same one."
    opening = f"Budgets differ, {span}, so the errors are not like for like."
    if spent == "cputime":
        return f"{opening} A method stopped early, or the machine's load changed; --force measures the steps again."
    if not any(method.configuration.budget.counts_steps for method in verdict.rivals):
        return f"{opening} A method stopped early, or takes steps too large for its budget."
    largest = [max((method.epochs for method in group if method.ok), default=0.0) for group in groups]
    epochs = [np.format_float_positional(most, 2, fractional=False, trim="-") for most in sorted(largest) if most]
    return f"{opening} For an equal budget, {_with_epochs(command, list(dict.fromkeys(epochs)))}."


def _evaluations(verdict: Verdict) -> str:
    """Who evaluated more rows than the others. Of several swept budgets, the one with the widest gap is described."""
    found = [extra for group in by_swept_budget(verdict.rivals) if (extra := extra_evaluations(group))]
    if not found:
        return ""
    least, factors = max(found, key=lambda pair: max(pair[1].values()))
    (most, factor), *rest = factors.items()
    others = listed(f"{method.label} ({amount(times)} times)" for method, times in rest)
    sentence = f"{most.label} evaluated {amount(factor)} times as many rows as {least.label}."
    return f"{sentence} {others} also evaluated more." if rest else sentence


def _with_epochs(command: str, epochs: list[str]) -> str:
    """How to repeat the sweep with these budgets in epochs."""
    if not command.startswith("slpmm "):
        return f"pass `epochs={epochs[-1]}`, and no `iterations`"
    if "\n" in command:  # several sweeps, reported together
        return f"run each command with `epochs={','.join(epochs)}`, and no `iterations`"
    words = [word for word in shlex.split(command) if word.partition("=")[0].lstrip("+") not in BUDGET_KEYS]
    flags = next((position for position, word in enumerate(words) if word.startswith("-")), len(words))
    words.insert(flags, f"epochs={','.join(epochs)}")
    return f"run `{shlex.join(words)}`"


def _ranking(verdict: Verdict) -> list[str]:
    best, alone = verdict.best, len(verdict.rivals) == 1
    if not np.isfinite(best.error):
        return ["No ranking: every method that is ranked has a run that did not end well."]
    if verdict.reference.kind == "none":
        cause = "there is no optimum, and no run ended feasible."
        if verdict.instance.optimum.status == "infeasible":
            cause = f"the problem is infeasible. {verdict.instance.optimum.message}".strip()
        return [f"Nothing is solved: {cause}", f"{best.label} has the least violation, {best.violation:.2g}."]
    claim = "has an error of" if alone else "has the lowest error,"
    within = f", and is within {exact_percent(verdict.tolerance)} in {best.solved} of {counted(len(best.runs), 'run')}"
    result = f"{best.label} {claim} {percent(best.error)} at its {best.point} point"
    parts = [f"{result}{within}." if verdict.reference.is_optimum else f"{result}."]
    if not alone and len(best.runs) < FEWEST_SEEDS:
        parts.append(f"Telling methods apart takes at least {FEWEST_SEEDS} seeds.")
    elif verdict.tied:
        parts.append(f"It cannot be told apart from {listed(method.label for method in verdict.tied)}.")
    swept = {key for method in verdict.methods[best.configuration.algorithm] for key in method.variant}
    if swept - {*BUDGET_KEYS, "engine", "record"}:
        parts.append("Its setting is the best on these very seeds, which flatters it; tuning avoids that.")
    for method in [method for method in verdict.apart if not method.overspent][:1]:
        if np.isfinite(method.error):
            budget = f"{amount(method.epochs)} epochs of exact values"
            parts.append(f"{method.label}, not ranked, has {percent(method.error)} with {budget}.")
    return parts


def broken_rules(verdicts: Sequence[Verdict]) -> list[str]:
    """Who overspent, was stopped in the middle of a step, or ended outside the feasible set, on these problems."""
    methods = [(verdict, method) for verdict in verdicts for method in verdict.ranked]

    def named(fits: Callable[[Replicates], object]) -> str:
        problems = defaultdict(list)
        for verdict, method in methods:
            if fits(method):
                problems[method.label if len(verdicts) == 1 else method.name].append(verdict.instance.problem)
        return listed(name + f" (on {listed(where, 3)})" * (len(verdicts) > 1) for name, where in problems.items())

    notes = []
    if names := named(lambda method: method.overspent):
        most = max(method.budget_spent for _, method in methods if method.overspent)
        is_apart = all(method in verdict.apart for verdict, method in methods if method.overspent)
        notes.append(
            f"Over budget{', and so not ranked' * is_apart}: {names}, with up to {amount(most)} times as much."
        )
    if names := named(lambda method: any(run.cut_off for run in method.ok)):
        notes.append(f"Out of budget in the middle of a step, and judged at the point before it: {names}.")
    if names := named(lambda method: method.runs_outside):
        is_measured = all(run.outside for _, method in methods for run in method.ok if run.in_set is False)
        rule = (
            "The error there is at least the distance from the set, and at least the error of the set's nearest point."
            if is_measured
            else "The stored runs do not say how far. Run them again, so that leaving the set gains nothing."
        )
        notes.append(f"Ended outside the feasible set: {names}. {rule}")
    return notes


def _measured_from(verdict: Verdict) -> str:
    kind = verdict.reference.kind
    if verdict.withdrawn:
        instead = f" Errors are measured from {REFERENCES['best_found']}, and nothing counts as solved."
        return verdict.instance.optimum.message + ("" if kind == "none" else instead)
    if kind in ("certified", "none"):
        return bounds(verdict)
    source, optimum = REFERENCES[kind], verdict.instance.optimum
    if kind == "local":
        opening = "Errors are measured from the best known value, and nothing counts as solved."
        return joined([opening, optimum.message, optimum.caveat])
    if kind == "best_found":
        source += ", not a certified optimum, so nothing counts as solved, and even 0% may be far from optimal"
    return joined([f"Errors are measured from {source}.", bounds(verdict)])


def _assumption(verdict: Verdict) -> str:
    optimum = verdict.instance.optimum
    if optimum.value is None and optimum.caveat:  # an assumption was tried, and failed
        return optimum.caveat
    if optimum.untried:
        return "The stored certificate assumes convexity and right gradients. Run the sweep again to have them tried."
    if optimum.assumes_convexity and optimum.status != "infeasible":  # there, the solver's message is quoted
        return "The certificate assumes that the functions are convex."
    return ""


def solver_name(verdict: Verdict) -> str:
    optimum = verdict.instance.optimum
    return "local solver" if optimum.status == "local" or optimum.starts else "exact solver"


def bounds(verdict: Verdict) -> str:
    """What the exact solver proved, where it did not reach the optimum."""
    optimum = verdict.instance.optimum
    if optimum.status != "not_converged":
        return ""
    ends = {"at least": optimum.lower_bound, "at most": optimum.upper_bound}
    known = [f"{side} {number(end, 7)}" for side, end in ends.items() if end is not None and np.isfinite(end)]
    return f"The optimum is {' and '.join(known)}." if known else ""


def _presets(verdict: Verdict) -> str:
    has_presets = {method.name: method.configuration.presets for method in verdict.rivals}
    if len(set(has_presets.values())) < 2:
        return ""
    having = listed(name for name in has_presets if has_presets[name])
    lacking = listed(name for name in has_presets if not has_presets[name])
    return f"The problem presets settings for {having}, but none for {lacking}."


def _failures_in_test(verdict: Verdict) -> str:
    failed = {method: failures_in_test(method) for method in verdict.ranked if has_test(method)}
    failed = {method: runs for method, runs in failed.items() if runs.size}
    if not failed:
        return ""
    cases = listed(
        f"{method.label} in {runs.size} of {counted(len(method.ok), 'run')}" for method, runs in failed.items()
    )
    worst = max(method.judged("constraint", TEST)[runs].max() for method, runs in failed.items())
    return f"Feasible in training, but not on the test rows: {cases}. The constraint there reaches {worst:.2g}."


def _optimum_in_test(verdict: Verdict) -> str:
    if not optimum_fails_in_test(verdict.instance):
        return ""
    excess = verdict.instance.optimum.metrics[f"constraint{TEST}"]
    point = "the local solver's point" if verdict.reference.kind == "local" else "the exact optimum"
    return f"Even {point} violates the constraint on the test rows, by {excess:.2g}."


def caveats(verdict: Verdict) -> list[str]:
    """What a reader of a table or a figure of errors must be told."""
    notes = [
        "The budgets differ." if any(map(unequal, by_swept_budget(verdict.rivals))) else "",
        _evaluations(verdict),
        "Too few seeds to tell methods apart." if verdict.tied and len(verdict.best.runs) < FEWEST_SEEDS else "",
        REFERENCE_CAVEATS.get(verdict.reference.kind, ""),
        *broken_rules([verdict]),
    ]
    return [note for note in notes if note]


def settings_note(verdicts: Sequence[Verdict]) -> str:
    """How the setting that stands for each method was chosen; empty if there was no choice."""
    if any(len(verdict.leaders) < len(verdict.replicates) for verdict in verdicts):
        return "Each method at its best setting on these seeds"
    return "Settings tuned on other seeds" if any(verdict.tuned for verdict in verdicts) else ""


def overall_text(overall: Overall) -> str:
    """Which method did best over all problems."""
    best = overall.standings[0]
    if not best.wins:
        return "No ranking: no method that is ranked has a result on a whole problem."
    interval = f" (95% interval {percent(best.error_low)} to {percent(best.error_high)})"
    error = percent(best.error) + (interval if np.isfinite(best.error_low) else "")
    tied = listed(overall.names[standing.algorithm] for standing in overall.standings if standing.tied_with_best)
    result = f"{overall.names[best.algorithm]} ranks first, with a geometric mean error of {error}."
    return f"{result} These problems cannot tell it from {tied}." if tied else result


def overall_caveats(overall: Overall, sweep: Sweep) -> list[str]:
    """What a reader of the standings over all problems must be told."""
    verdicts, notes = overall.verdicts, []
    if overall.count < FEWEST_PROBLEMS:
        notes.append(f"Too few problems for an interval, or to tell methods apart: that takes {FEWEST_PROBLEMS}.")
    if lacking := listed(overall.names[standing.algorithm] for standing in overall.standings if not standing.complete):
        rule = f"A lacking result counts as {percent(CEILING)}, and ranks a method behind those with more results."
        notes.append(f"Not every problem has a result for {lacking}. {rule}")
    titles = zip(short_titles(verdicts), verdicts, strict=True)
    if unknown := listed(name for name, verdict in titles if not verdict.reference.is_optimum):
        least = exact_percent(FLOOR_WITHOUT_OPTIMUM)
        notes.append(f"No optimum is known for {unknown}, so an error there counts as at least {least}.")
    if overall.count < len(verdicts):
        notes.append("The instances of one problem count as one problem together.")
    return notes + conditions(verdicts, sweep)


def conditions(verdicts: Sequence[Verdict], sweep: Sweep) -> list[str]:
    """How the settings were chosen, and what was unequal or left out, on any of these problems."""
    notes = []
    if chosen := settings_note(verdicts):
        notes.append(f"{chosen}.")
    if any(unequal([method for method in verdict.leaders if method in verdict.rivals]) for verdict in verdicts):
        notes.append("The budgets differ.")
    return notes + broken_rules(verdicts) + left_out(sweep, "Not run")


def left_out(sweep: Sweep, opening: str) -> list[str]:
    """The problems that have no runs, by the reason."""
    reasons = {
        "for lack of data": [name for name in sweep.missing if name not in sweep.differing],
        "as the data differs from the leaderboard's": sweep.differing,
    }
    return [f"{opening}, {reason}: {listed(names, len(names))}." for reason, names in reasons.items() if names]


def mixed_engines(replicates: Sequence[Replicates]) -> str:
    """A warning that some runs were compiled and others were not; empty if all had the same engine."""
    replicates = [method for method in replicates if not np.isnan(method.cputime)]
    if len({engine for method in replicates for engine in method.engines}) < 2:
        return ""
    in_python = listed(method.label for method in replicates if "python" in method.engines)
    return f"Times are not comparable: {in_python} ran in Python, the rest compiled."


def largest_shares(verdict: Verdict, count: int = 10) -> str:
    """The largest weights in the best method's first solution, for a problem such as a portfolio; otherwise empty."""
    best, instance = verdict.best, verdict.instance
    seed, run = next(((seed, run) for seed, run in best.runs.items() if run.status == "ok"), (0, None))
    if run is None or not run.x.size or not instance.shares:
        return ""
    x, suffix = (run.x, "") if best.point == "last" else (run.x_avg, "_avg")
    held = sorted((j for j in instance.shares if abs(x[j]) >= 5e-4), key=lambda j: -abs(x[j]))
    weights = listed((f"{instance.names[j]} {100 * x[j]:.1f}%" for j in held), count)
    outcomes = [
        measure.yes if run.metrics[name + suffix] else measure.no
        for name, measure in instance.measures.items()
        if measure.format == "yes_no" and name + suffix in run.metrics
    ]
    return joined([f"Weights of {best.label} (seed {seed}, {best.point} point): {weights}.", *outcomes])


def tuning_choice(search: GridSearch) -> str:
    point = f", at the {search.point} point" if search.point else ""
    return f"{search.label} on {search.verdict.label}: {describe(search.chosen)}{point}"


def tuning_warning(search: GridSearch) -> str:
    """Why the chosen setting may not be the best one; empty if there is no reason to doubt it."""
    subject = f"{search.label} on {search.verdict.label}"
    if not np.isfinite(search.best.error):
        return f"{subject}: no setting on the grid ended well on every tuning seed."
    edges = [f"the best {key.rpartition('.')[2]}, {search.chosen[key]:g}," for key in search.edges]
    if not edges:
        return ""
    verb, better = ("is", "a better one") if len(edges) == 1 else ("are", "better ones")
    return f"{subject}: {' and '.join(edges)} {verb} at the edge of the grid; {better} may lie beyond."
