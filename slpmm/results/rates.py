"""How the averaged iterate's gap and violation fall with the number of steps K."""

from dataclasses import dataclass

import numpy as np

from slpmm.base.arrays import Matrix, Vector
from slpmm.results.naming import builtin_method
from slpmm.results.verdict import Verdict

STATISTICS = {"mean": None, "90% quantile": 0.9, "99% quantile": 0.99}


@dataclass(frozen=True)
class Rate:
    """One statistic over seeds, at each K, with the slope of its logarithm against log K."""

    quantity: str
    statistic: str
    values: Vector
    slope: float
    low: float
    """The slope's 95% interval, from resampling the seeds. It covers their noise, and not a bend in the line."""
    high: float
    last_decade: float
    """The slope over the largest tenfold range of K alone."""


@dataclass(frozen=True)
class Rates:
    horizons: Vector
    seeds: int
    signed_gap: Vector
    """The mean of f − f*, which is what Theorem 1 bounds."""
    bound: Vector | None
    """Theorem 1's (κ_f² + ν_g² + R²) / (2√K), if the instance states its constants."""
    rates: list[Rate]


def _slope(horizons: Vector, values: Vector) -> float:
    if len(values) < 2 or not (values > 0).all():
        return np.nan
    return float(np.polyfit(np.log(horizons), np.log(values), 1)[0])


def _summarise(samples: Matrix, level: float | None) -> Vector:
    return samples.mean(axis=1) if level is None else np.quantile(samples, level, axis=1)


def measure_rates(verdict: Verdict) -> Rates | None:
    """None unless the instance has an optimum, and one method's configurations differ in K alone with every run ok."""
    optimum = verdict.optimal_value
    alike = all(list(method.variant) == ["iterations"] and method.complete for method in verdict.replicates)
    if optimum is None or not alike or len(verdict.methods) > 1:
        return None
    ordered = sorted(verdict.replicates, key=lambda method: method.variant["iterations"])
    if any(list(method.runs) != list(ordered[0].runs) for method in ordered):
        return None
    horizons = np.array([float(method.variant["iterations"]) for method in ordered])
    gaps: Matrix = np.array([method.values("objective_avg") for method in ordered]) - optimum
    violations: Matrix = np.maximum([method.values("constraint_avg") for method in ordered], 0)
    seeds = gaps.shape[1]
    # One seed's runs share their first batches, so a seed is resampled with all of its K.
    resamples = np.random.default_rng(0).integers(seeds, size=(500, seeds))
    late = horizons >= horizons[-1] / 10
    rates = []
    for quantity, samples in (("gap", abs(gaps)), ("violation", violations)):
        for statistic, level in STATISTICS.items():
            values = _summarise(samples, level)
            slopes = [_slope(horizons, _summarise(samples[:, drawn], level)) for drawn in resamples]
            low, high = np.quantile(slopes, [0.025, 0.975])
            slope, last_decade = _slope(horizons, values), _slope(horizons[late], values[late])
            rates.append(Rate(quantity, statistic, values, slope, low, high, last_decade))
    constants, configuration = verdict.instance.constants, ordered[0].configuration
    proved_for = getattr(builtin_method(configuration.algorithm), "proved_for", ())
    # Results that were stored before a setting existed ran at its default, for which the theorem was proved.
    settings_agree = all(configuration.config.get(f"algorithm.{name}", value) == value for name, value in proved_for)
    theorem_applies = bool(proved_for) and settings_agree
    theorem_applies &= not configuration.config.get("variance_reduction")
    bound = sum(value**2 for value in constants.values()) / (2 * np.sqrt(horizons))
    return Rates(horizons, seeds, gaps.mean(axis=1), bound if constants and theorem_applies else None, rates)
