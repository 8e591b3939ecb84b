"""Generated data, which needs no download: a market of any size, and a wide sparse table."""

import numpy as np
from scipy import sparse
from scipy.special import expit

from slpmm.base.errors import InputError
from slpmm.datasets.limits import check_shape
from slpmm.datasets.types import Categories, LabelledData, NumberedNames, Origin, ReturnsData, canonical

_SECTORS = 4


def market(scenarios: int = 2000, assets: int = 20, seed: int = 0) -> ReturnsData:
    """Daily-like returns from a factor model: mean + beta · market + sector + noise, with a heavy-tailed market.

    The benchmark is the equal-weight portfolio, so the problem is feasible at every cap. Means grow with beta, so the
    portfolio of highest mean is riskier than the benchmark and the dominance constraints bind. Every other asset earns
    more than its beta explains, so a portfolio can beat the benchmark without taking more risk.
    """
    for name, value, least in (("scenarios", scenarios, 2), ("assets", assets, 2), ("seed", seed, 0)):
        if isinstance(value, bool) or not isinstance(value, int | np.integer) or value < least:
            raise InputError(f"The market's {name} must be a whole number, at least {least}; got {value!r}.")
    check_shape("The generated market", (scenarios, assets))

    rng = np.random.default_rng(seed)
    rank = rng.permutation(assets)
    beta = 0.4 + 1.3 * rank / (assets - 1)
    means = 9e-4 * beta + np.where(rank % 2, 3e-4, -3e-4) - 3e-4 + rng.normal(0, 3e-5, assets)

    returns = rng.standard_normal((scenarios, assets))
    returns *= 0.003 + 0.004 * beta
    factor = 0.009 * rng.standard_t(8, scenarios).clip(-8, 8)
    sectors = 0.003 * rng.standard_normal((_SECTORS, scenarios))
    for asset in range(assets):
        returns[:, asset] += beta[asset] * factor + sectors[rank[asset] // 2 % _SECTORS]
    # The error of a sample mean is as large as the means themselves, and would undo the design for some seeds.
    returns += means - returns.mean(axis=0)

    names = tuple(f"asset{number}" for number in range(1, assets + 1))
    size = f"{scenarios:,} generated returns of {assets:,} assets"
    description = f"market: {size} (a factor model, seed {seed}); equal-weight benchmark."
    return ReturnsData(returns, returns.mean(axis=1), names, description)


def sparse_groups() -> LabelledData:
    """200,000 rows of 100,000 features, in two groups. Like a short text, a row holds 30 words that follow Zipf's law.

    The labels come from a logistic model. The second group uses the words of positive weight more often, so the model
    that fits best is unfair, and a fairness constraint binds.
    """
    rows, columns, words = 200_000, 100_000, 30
    rng = np.random.default_rng(0)
    weights, groups = rng.standard_normal(columns), (rng.random(rows) < 0.4).astype(np.int64)
    drawn = np.empty((rows, words), np.int64)
    for group, tilt in enumerate((0.0, 0.2)):
        frequencies = np.exp(tilt * weights) / (10 + np.arange(columns))
        size = np.count_nonzero(groups == group), words
        drawn[groups == group] = rng.choice(columns, size, p=frequencies / frequencies.sum())
    places = np.repeat(np.arange(rows), words), drawn.ravel()
    features = canonical(sparse.coo_array((np.ones(drawn.size), places), shape=(rows, columns)))
    scores = features @ weights
    labels = rng.random(rows) < expit(3 * (scores - scores.mean()) / scores.std())
    return LabelledData(
        features,
        NumberedNames(columns),
        Categories(labels.astype(np.int64), ("0", "1"), "sparse_groups"),
        groups=Categories(groups, ("a", "b"), "sparse_groups"),
        positive_class=1,
        origin=Origin(group="group"),
        description=f"sparse_groups: {rows:,} generated rows, {columns:,} features, up to {words} of them in a row.",
    )
