"""The evidence for `slpmm_adaptive` and for variance reduction. Name parts to run only those."""

import sys
from functools import cache

import hard_cases
import numpy as np
import pandas as pd
from measuring import paper_settings, problems_at_hand, show
from scipy.stats import gmean

from slpmm import SLPMM, AdaptiveSLPMM, APriD, NeymanPearson, SSDPortfolio, load_problem
from slpmm.datasets.named.downloads import data_folder
from slpmm.results.options import Options
from slpmm.results.reference import Reference
from slpmm.results.run import VALUES
from slpmm.runners.running.driver import run_once
from slpmm.runners.spec import RunSpec

OURS = AdaptiveSLPMM()
METHODS = ["slpmm_adaptive", "slpmm", "aprid", "pmmsopt", "ynw", "gda", "conex", "csoa", "psg", "csa"]
SEEDS = range(100, 105)  # none of them was used in choosing the constants
SMALL = 0.005
"""An error below this is left out of the worst cases."""
FLOOR = 1e-5
"""A smaller error counts as this."""


@cache
def optimum(problem):
    found = problem.solve_exactly()
    if found.value is None:
        raise RuntimeError(f"{problem!r} has no certified optimum: {found.message}")
    return found.value


def error(problem, method, *, epochs=None, reduced=False, value=None):
    """As the verdict has it: the mean over the seeds, at the better of the last and the averaged point."""
    spec = RunSpec(
        problem,
        method,
        Options(iterations=None if epochs else 3000, epochs=epochs, record=1, variance_reduction=reduced),
    )
    runs = [run_once(spec, seed, catch=False) for seed in SEEDS]
    if any(run.status != "ok" for run in runs):
        return np.inf
    ends = np.array([[run.final(name) for name in VALUES] for run in runs])
    scales = problem.objective_scale, problem.constraint_scale
    reference = Reference(optimum(problem) if value is None else value, "certified", *scales)
    return max(reference.error(ends[:, ::2], ends[:, 1::2]).mean(axis=0).min(), FLOOR)


def against_rivals(label, cases):
    """`cases` gives each problem's name, the problem, and the rivals of which the best counts."""
    errors = {name: (error(each, OURS), min(error(each, rival) for rival in rivals)) for name, each, rivals in cases}
    ratios = {name: ours / theirs for name, (ours, theirs) in errors.items()}
    judged = {name: ratio for name, ratio in ratios.items() if errors[name][0] > SMALL}
    worst = max(judged, key=judged.get)
    return [
        label,
        len(ratios),
        f"{gmean(list(ratios.values())):.2f}",
        f"{judged[worst]:.1f} ({worst}: {errors[worst][0]:.1%} against {errors[worst][1]:.1%})",
        sum(ratio > 2 for ratio in judged.values()),
    ]


def generated():
    defaults = [SLPMM(), APriD()]
    kinds = {
        "markets": (hard_cases.market, [*defaults, paper_settings("market", "slpmm")[0]]),
        "heavy-tailed tables": (hard_cases.table, defaults),
    }
    rows = [
        against_rivals(f"{kind}, {half}", ((f"no. {number}", make(number), rivals) for number in numbers))
        for kind, (make, rivals) in kinds.items()
        for half, numbers in (("design", hard_cases.DEVELOPMENT), ("unseen", hard_cases.HELD_OUT))
    ]
    header = ["generated", "cases", "geometric mean", "worst", "above 2"]
    show("Error over that of the better of SLPMM and APriD, at 3,000 steps", header, rows)


def kdd():
    path = data_folder() / "kddcup99" / "kddcup.data_10_percent.gz"
    if not path.is_file():
        print(f"KDD Cup 99 is left out: there is no {path}.", file=sys.stderr)
        return
    table = pd.read_csv(path, header=None)
    attacks = (table.iloc[:, -1] != "normal.").to_numpy()
    problem = hard_cases.standardised(table.select_dtypes("number").to_numpy(float), attacks, 0.1)
    # The exact solver does not certify this optimum. The loss is positive, so a gap from 0 is an upper bound.
    errors = [f"{error(problem, method, value=0.0):.1%}" for method in (OURS, SLPMM(), APriD())]
    show("KDD Cup 99 at level 0.1 and 3,000 steps, with gaps from 0", ["SLPMM-adaptive", "SLPMM", "APriD"], [errors])


def units():
    digits, market = load_problem("digits"), load_problem("market")
    features = np.vstack([digits.positives.matrix, digits.negatives.matrix])
    positive = np.arange(len(features)) < digits.positives.count
    own_units = np.geomspace(0.01, 100, features.shape[1])
    changes = {
        "digits, features times 1000": (digits, NeymanPearson(1000 * features, positive)),
        "digits, columns times 0.01 to 100": (digits, NeymanPearson(own_units * features, positive)),
        "market, in percent": (market, SSDPortfolio(100 * market.returns, 100 * market.benchmark, cap=market.cap)),
    }
    rows = [[label, *(f"{error(each, OURS):.3%}" for each in pair)] for label, pair in changes.items()]
    show("Error at 3,000 steps", ["change of units", "before", "after"], rows)


def reduction():
    levels = (1.0, 0.3)
    small = {
        (name, level): load_problem("iris", dataset=name, level=level)
        for name in ("iris", "diabetes", "breast_cancer")
        for level in levels
    }
    small |= {("digits", level): load_problem("digits", level=level) for level in levels}
    others = {name: load_problem(name) for name in ("digits10", "market", "market_cvar")}
    # Each case has a label, a problem, and the named problem whose presets it takes.
    cases = [(f"{name} {level:g}", each, "digits") for (name, level), each in small.items()]
    cases += [(name, each, name) for name, each in others.items()]
    budgets, rows = (15, 40, 150), []
    for name in METHODS:
        gains, costs = {}, {}
        for label, problem, presets in cases:
            method = paper_settings(presets, name)[0]
            for epochs in budgets:
                plain, reduced = (error(problem, method, epochs=epochs, reduced=flag) for flag in (False, True))
                gains[label, epochs] = plain / reduced
                costs[f"{label}, {epochs} epochs: {plain:.2%} to {reduced:.2%}"] = reduced / plain
        labels = [label for label, _, _ in cases]
        groups = labels[: len(small)], labels[len(small) :]
        means = [gmean([gains[label, epochs] for label in group]) for group in groups for epochs in budgets]
        worst = max(costs, key=costs.get)
        dear = f"{sum(cost > 1.5 for cost in costs.values())} of {len(costs)}"
        rows.append([name, *(f"{mean:.3g}" for mean in means), f"{costs[worst]:.1f} ({worst})", dear])
    header = [f"{group}, {epochs}" for group in ("two classes", "others") for epochs in budgets]
    show(
        "Variance reduction: the geometric mean of the gain, by epochs",
        ["method", *header, "worst cost", "costs above 1.5"],
        rows,
    )


def speed():
    for problem in problems_at_hand("cina"):
        specs = [
            RunSpec(problem, method, Options(iterations=3000, record=1, engine="compiled"))
            for method in (OURS, SLPMM())
        ]
        seconds = [[run_once(spec, 0).final("cputime") for spec in specs] for _ in range(30)]
        ours, plain = 1e3 * np.min(seconds, axis=0)
        row = [f"{ours:.1f}", f"{plain:.1f}", f"{ours / plain:.2f}"]
        show("3,000 compiled steps on CINA, in ms", ["SLPMM-adaptive", "SLPMM", "ratio"], [row])


if __name__ == "__main__":
    parts = {part.__name__: part for part in (generated, kdd, units, speed, reduction)}
    if unknown := set(sys.argv[1:]) - parts.keys():
        sys.exit(f"There is no part {min(unknown)}. The parts are {', '.join(parts)}.")
    for name in sys.argv[1:] or parts:
        parts[name]()
