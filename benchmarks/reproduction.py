"""Rewrites the tables of docs/reproduction.md. It needs CINA, MNIST and the three small portfolios."""

import shutil

import numpy as np
from documents import DOCS, options, rewrite, slpmm
from measuring import markdown

from slpmm import outputs
from slpmm.checks.regression import published_checks
from slpmm.plots.text.display import number, percent
from slpmm.plots.text.tables import rates_table
from slpmm.results.naming import builtin_look
from slpmm.results.replicates import POINTS
from slpmm.results.verdict import difference

PORTFOLIOS = "problem=dax,dowjones,sp100"
SWEEPS = {
    "figure2": ["experiment=figure2"],
    "figure3": ["experiment=figure3"],
    "figure4": ["experiment=figure4"],
    "figure5_at_hand": ["experiment=figure5", PORTFOLIOS],
    "figure5_equal": [PORTFOLIOS, "algorithm=slpmm,psg,ynw,aprid", "epochs=100", "seed=range(10)"],
    "figure5_as_published": ["experiment=figure5_as_published", PORTFOLIOS],
    "figure5_theorem": [
        PORTFOLIOS,
        "algorithm=slpmm",
        "algorithm.alpha=null",
        "algorithm.sigma=null",
        "seed=range(10)",
    ],
    "rates": ["experiment=rates"],
}


def method_name(name):
    return builtin_look(name)["label"]


def at(verdict, point):
    return {each.configuration.algorithm: each.at(point) for each in verdict.replicates}


def against_slpmm(methods, name):
    if name == "slpmm":
        return ""
    found = difference(methods[name], methods["slpmm"])
    return ("worse" if found.mean > 0 else "better") if found.clear else "tie"


def share_infeasible(replicates, columns):
    return percent(np.mean(replicates.curves("constraint")[:, columns] > 1e-12))


def reached(replicates, error, axis):
    """When the mean error of the last iterate first falls to `error`."""
    places, history, _ = replicates.mean_curve(axis, replicates.history("last"))
    return number(places[np.argmax(history <= error)], 2) if history.min() <= error else "never"


def classification(verdicts):
    rows, speeds = [], []
    for verdict in verdicts:
        last, averaged = (at(verdict, point) for point in POINTS)
        for name, each in last.items():
            late = each.curves("objective")[:, -30:]
            errors = [
                percent(each.error),
                against_slpmm(last, name),
                percent(averaged[name].error),
                against_slpmm(averaged, name),
            ]
            swings = [
                number(each.gap, 2),
                share_infeasible(each, slice(-30, None)),
                number(late.std(axis=1).mean(), 2),
            ]
            rows.append([verdict.label, method_name(name), *errors, *swings])
            if name in ("csa", "psg", "ynw"):
                theirs = [number(each.values(axis).mean(), 2) for axis in ("epoch", "cputime")]
                ours = [reached(last["slpmm"], each.error, axis) for axis in ("epoch", "cputime")]
                speeds.append([verdict.label, method_name(name), theirs[0], ours[0], theirs[1], ours[1]])
    header = ["data", "method", "error, last", "against SLPMM", "error, averaged", "against SLPMM", "gap, last"]
    return {
        "classification": markdown([*header, "infeasible in the last 300 steps", "swing of f there"], rows),
        "speed": markdown(
            ["data", "rival", "its epochs", "SLPMM's epochs to the same error", "its cputime (s)", "SLPMM's"], speeds
        ),
    }


def qcqp(verdict):
    last, averaged = (at(verdict, point) for point in POINTS)
    rows = [
        [
            *(method_name(name), number(each.gap, 2), against_slpmm(last, name)),
            *(number(averaged[name].gap, 2), against_slpmm(averaged, name)),
            *(reached(each, 0.05, "cputime"), number(each.curves("constraint").max(), 3)),
        ]
        for name, each in last.items()
    ]
    header = ["method", "gap, last", "against SLPMM", "gap, averaged", "against SLPMM", "cputime to 5% (s)"]
    return markdown([*header, "largest g at any checkpoint"], rows)


def portfolio_row(verdict, label, each, comparison=""):
    objective, seconds = (each.values(name).mean() for name in ("objective", "cputime"))
    worst = each.values("constraint")
    violation = [f"{(worst > 1e-12).sum()} of {worst.size}", number(max(worst.max(), 0), 2)]
    return [
        verdict.label,
        label,
        f"{1e4 * objective:.3f}",
        *violation,
        percent(each.error),
        comparison,
        f"{each.epochs:.0f}",
        number(seconds, 2),
    ]


def portfolios(verdicts, theorem=(), methods=None):
    rows = []
    for position, verdict in enumerate(verdicts):
        last, optimum = at(verdict, "last"), verdict.instance.optimum
        rows += [
            portfolio_row(verdict, method_name(name), last[name], against_slpmm(last, name)) for name in methods or last
        ]
        if theorem:
            last["theorem"] = at(theorem[position], "last")["slpmm"]
            rows.append(
                portfolio_row(verdict, "SLPMM, α = √K, σ = 1/√K", last["theorem"], against_slpmm(last, "theorem"))
            )
        rows.append(
            [verdict.label, "exact solver", f"{1e4 * optimum.value:.3f}", *[""] * 5, number(optimum.cputime, 2)]
        )
    return markdown(
        [
            "data",
            "method",
            "f × 10⁴",
            "runs infeasible",
            "worst violation",
            "error",
            "against SLPMM",
            "epochs",
            "cputime (s)",
        ],
        rows,
    )


def equal_epochs(verdicts):
    rows = []
    for verdict in verdicts:
        last, averaged = (at(verdict, point) for point in POINTS)
        for name, each in last.items():
            errors = [text for own in (last, averaged) for text in (percent(own[name].error), against_slpmm(own, name))]
            rows.append([verdict.label, each.name, *errors, f"{each.epochs:.0f}", number(each.cputime, 2)])
    header = ["data", "method", "error, last", "against SLPMM", "error, averaged", "against SLPMM"]
    return markdown([*header, "epochs", "cputime (s)"], rows)


def rates(measured):
    values = {(rate.quantity, rate.statistic): rate.values for rate in measured.rates}
    columns = [measured.signed_gap, measured.bound, values["gap", "mean"], values["violation", "mean"]]
    rows = [
        [f"{horizon:,.0f}", *(number(column[k], 3) for column in columns)]
        for k, horizon in enumerate(measured.horizons)
    ]
    slopes = rates_table(measured)
    return {
        "rates": markdown(["K", "mean f − f*", "Theorem 1's bound on it", "mean gap", "mean violation"], rows),
        "slopes": markdown(slopes.header, slopes.rows),
    }


def main():
    arguments, found = options(__doc__), {}
    for name, words in SWEEPS.items():
        slpmm("run", *words, "--jobs", arguments.jobs, "--out", arguments.out / name)
        found[name] = outputs.read(arguments.out / name, print)
    published = [
        [
            each.problem,
            method_name(each.subject),
            each.quantity,
            *map(number, (each.expected, each.found, each.tolerance)),
            "yes" if each.passed else "**no**",
        ]
        for each in published_checks(int(arguments.jobs))
    ]
    tables = {
        "published": markdown(["problem", "method", "quantity", "published", "ours", "tolerance", "met"], published),
        **classification(found["figure2"].verdicts + found["figure3"].verdicts),
        "qcqp": qcqp(found["figure4"].verdicts[0]),
        "portfolios": portfolios(found["figure5_at_hand"].verdicts, found["figure5_theorem"].verdicts),
        "equal-epochs": equal_epochs(found["figure5_equal"].verdicts),
        "as-published": portfolios(found["figure5_as_published"].verdicts, methods=["slpmm"]),
        **rates(found["rates"].rates[0][1]),
    }
    rewrite("reproduction.md", tables)
    for folder in ("figure2", "figure3", "figure4", "figure5_at_hand", "rates"):
        name = f"{folder.partition('_')[0]}.png"
        shutil.copy(arguments.out / folder / "figures" / name, DOCS / name)


if __name__ == "__main__":
    main()
