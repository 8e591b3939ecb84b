"""The evidence for `pooled_sqp`, on the data sets that it was designed on and on others.

It rewrites its tables in docs/methods/pooled_sqp.md. Name parts to run only those: limit, passes, times.
"""

import sys
from functools import cache

import hard_cases
import numpy as np
import pandas as pd
from documents import rewrite
from measuring import markdown, problems_at_hand, show_machine
from scipy.io import loadmat
from scipy.stats import gmean
from sklearn import datasets

import slpmm
from slpmm.contest.limit import Limit
from slpmm.datasets.named import sets
from slpmm.datasets.named.downloads import data_folder
from slpmm.datasets.options import Options
from slpmm.datasets.types import dense
from slpmm.results.reference import Reference

STEPS, LEVEL = 2000, 0.3
SEEDS = range(1000, 1030)  # none of them was used in the design


def named(name):
    data, _ = sets.labelled(name, Options(), keep_zero=False, multiclass=False)
    return dense(data.features), data.positive


def spambase():
    content = loadmat(data_folder() / "spambase" / "spambase.mat")
    return dense(content["X"]), content["y"].ravel() > 0


def adult():
    table = pd.read_csv(data_folder() / "adult" / "adult.data", header=None)
    return pd.get_dummies(table[[0, 4, 10, 11, 12, 1, 5, 6, 7]]).to_numpy(float), table[14].str.contains(">").to_numpy()


def kdd():
    table = pd.read_csv(data_folder() / "kddcup99" / "kddcup.data_10_percent.gz", header=None)
    return table.select_dtypes("number").to_numpy(float), (table.iloc[:, -1] != "normal.").to_numpy()


def wine():
    features, kind = datasets.load_wine(return_X_y=True)
    return features[:, 1:9], kind == 1  # all thirteen features would separate the classes


def coarse_mnist():
    pixels, is_eight = named("mnist10")
    return pixels.reshape(-1, 7, 4, 7, 4).mean(axis=(2, 4)).reshape(-1, 49), is_eight


# Every table is standardised and has an intercept, which makes a rare feature a large one.
TABLES = {
    "design": {
        "iris": lambda: named("iris"),
        "breast cancer (correlated)": lambda: named("breast_cancer"),
        "Spambase (rare features)": spambase,
        "CINA (rare features, 25% positive)": lambda: named("cina"),
        "Adult (rare features, 24% positive)": adult,
        "KDD Cup 99 (heavy tails, 80% positive)": kdd,
    },
    "others": {
        "diabetes (correlated)": lambda: named("diabetes"),
        "wine, eight features": wine,
        "digits, even against odd (rare features)": lambda: named("digits"),
        "digits, 8 against the rest (10% positive)": lambda: named("digits10"),
        "MNIST at 7 x 7, 8 against the rest (10% positive)": coarse_mnist,
    },
}


@cache
def table(half, name, sampling):
    scaled = hard_cases.standardised(*TABLES[half][name](), LEVEL, sampling)
    optimum = scaled.solve_exactly()
    # If no optimum is certified, the best feasible value found stands in for it.
    value = optimum.value if optimum.value is not None else float(scaled.evaluate(optimum.x[None])[0][0])
    return scaled, Reference(value, "certified", scaled.objective_scale, scaled.constraint_scale)


def errors(problem, reference, method, **budget):
    """Each seed's error, at the point that is better in the mean."""
    runs = [slpmm.solve(problem, method, seed=seed, record=1, **budget) for seed in SEEDS]
    at_points = [reference.error(*problem.evaluate(np.array([run.x, run.x_avg]))) for run in runs]
    return min(np.transpose(at_points), key=np.mean)


def limit():
    rows = []
    for half, tables in TABLES.items():
        ratios = []
        for name in tables:
            problem, reference = table(half, name, "independent")
            runs = [slpmm.solve(problem, Limit(), seed=seed, iterations=STEPS, engine="python") for seed in SEEDS]
            has_limit = np.array([run.status == "ok" for run in runs])
            best = np.mean([reference.error(run.objective, run.constraint) for run in runs if run.status == "ok"])
            pooled, adaptive = (
                errors(problem, reference, method, iterations=STEPS) for method in ("pooled_sqp", "slpmm_adaptive")
            )
            ratios.append([pooled[has_limit].mean() / best, adaptive[has_limit].mean() / best])
            seeds = "" if has_limit.all() else f" ({has_limit.sum()} seeds)"
            rows.append([name, f"{best:.2%}{seeds}", *(f"{ratio:.2f}" for ratio in ratios[-1]), f"{pooled.max():.1%}"])
            print(rows[-1], file=sys.stderr, flush=True)
        means = gmean(np.maximum(ratios, 1))  # nothing is gained from a table on which the limit overfits
        rows.append([f"**Geometric mean, {half}**", "", *(f"**{mean:.2f}**" for mean in means), ""])
    header = [
        "table",
        "the sample-average optimum's error",
        "`pooled_sqp` over it",
        "`slpmm_adaptive` over it",
        "worst seed",
    ]
    return markdown(header, rows)


def passes():
    rows = []
    for half, tables in TABLES.items():
        ratios = []
        for name in tables:
            problem, reference = table(half, name, "permutation")
            pooled, adaptive = (
                errors(problem, reference, method, evaluations=20).mean() for method in ("pooled_sqp", "slpmm_adaptive")
            )
            ratios.append(adaptive / pooled)
            rows.append([name.partition(" (")[0], f"{pooled:.3%}", f"{adaptive:.3%}", f"{ratios[-1]:.1f}"])
            print(rows[-1], file=sys.stderr, flush=True)
        rows.append([f"**Geometric mean, {half}**", "", "", f"**{gmean(ratios):.1f}**"])
    return markdown(["table", "`pooled_sqp`", "`slpmm_adaptive`", "ratio"], rows)


def times():
    def cputime(problem, method, **budget):
        return min(slpmm.solve(problem, method, record=1, **budget).trace["cputime"].iloc[-1] for _ in range(5))

    names = "chance", "dax_cvar", "adult", "digits", "sp100_cvar", "qcqp_active", "cina", "cina_sigmoid", "mnist"
    rows = [
        [f"`{problem.name}`", problem.start.size]
        + [
            f"{cputime(problem, slpmm.PooledSQP(), iterations=k) / cputime(problem, slpmm.SLPMM(), iterations=k):.1f}"
            for k in (300, 3000)
        ]
        for problem in problems_at_hand(*names)
    ]
    return markdown(["problem", "variables", "300 steps", "3,000 steps"], rows)


if __name__ == "__main__":
    show_machine()
    for part in sys.argv[1:] or ("limit", "passes", "times"):
        result = {"limit": limit, "passes": passes, "times": times}[part]()
        print(result)
        rewrite("methods/pooled_sqp.md", {f"pooled-{part}": result})
