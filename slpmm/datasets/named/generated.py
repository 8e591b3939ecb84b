"""A generated market, for portfolio runs that need no download and can have any size."""

import numpy as np

from slpmm.base.errors import InputError
from slpmm.datasets.limits import check_shape
from slpmm.datasets.types import ReturnsData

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
