"""How close `tune --trials` comes to a full grid over the scale, the dual step and the decay, and how much is luck.

The grid chooses on three seeds, and every choice is judged on ten others. The leaderboard's search is also repeated on
other tuning seeds, to see how far its result moves. It rewrites two tables of docs/sweeps.md, and needs some data.
"""

from unittest.mock import patch

import numpy as np
import pandas as pd
from documents import options, rewrite
from measuring import markdown

import slpmm
from slpmm.results.statistics import mean_interval
from slpmm.results.sweep import FIRST_TUNING_SEED

PROBLEMS = ["breast_cancer", "wine", "diabetes", "market", "market_cvar", "german", "hypothyroid", "ftse100_cvar"]
METHODS = {"slpmm": slpmm.SLPMM(), "aprid": slpmm.APriD(), "gda": slpmm.GDA(), "ynw": slpmm.YNW()}
DUAL_SCALES = [float(f"{value:.3g}") for value in np.logspace(-3, 3, 13)]
REPEATS = 4


def log_errors(jobs, repeat=0, **how):
    with patch("slpmm.runners.planning.tuning.FIRST_TUNING_SEED", FIRST_TUNING_SEED + 100 * repeat):
        result = slpmm.tune(PROBLEMS, METHODS, epochs=20, record=1, jobs=int(jobs), quiet=True, **how)
    return np.log(result.verdict.set_index(["algorithm", "problem"])["error"].clip(1e-5, 10))


def against_the_grid(name, logarithms):
    centre, half = mean_interval(logarithms.groupby("problem").mean().to_numpy())
    overall = f"**{np.exp(centre):.2f}** ({np.exp(centre - half):.2f} to {np.exp(centre + half):.2f})"
    means = [f"{np.exp(logarithms[method].mean()):.2f}" for method in METHODS]
    return [name, *means, overall, f"{np.exp(logarithms.min()):.2f} to {np.exp(logarithms.max()):.2f}"]


def luck(name, repeats):
    """The factors within which other tuning seeds leave the ratio of two methods, 95 times in 100."""
    spread = 1.96 * np.sqrt(2 * pd.concat(repeats, axis=1).var(axis=1).mean())
    return [name, *(f"{np.exp(spread / np.sqrt(count)):.2f}" for count in (1, 5, 40))]


if __name__ == "__main__":
    jobs = options(__doc__).jobs
    searches = {
        name: [log_errors(jobs, repeat, trials=40, finalists=finalists) for repeat in range(REPEATS)]
        for name, finalists in (("40 trials", 0), ("40 trials, 4 finalists", 4))
    }
    grid = log_errors(jobs, over={"dual_scale": DUAL_SCALES, "decay": [0, 1, 2]})
    # The first repeat has the grid's own tuning seeds.
    rows = [against_the_grid(name, repeats[0] - grid) for name, repeats in searches.items()]
    tables = {
        "search": markdown(["search", *(f"`{name}`" for name in METHODS), "all", "range"], rows),
        "luck": markdown(["search", "on one problem", "over 5", "over 40"], [luck(*each) for each in searches.items()]),
    }
    print(*tables.values(), sep="\n\n")
    rewrite("sweeps.md", tables)
