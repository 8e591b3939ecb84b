import numpy as np
import pytest
from scipy.optimize import linprog

from slpmm.base.errors import InputError
from slpmm.datasets.named.generated import market


def best_means(data, cap=0.2):
    """The highest mean return with the dominance constraints (by cutting planes on tail means) and without them."""
    returns, benchmark = 1e3 * data.returns, 1e3 * data.benchmark
    periods, assets = returns.shape
    counts = np.arange(1, periods + 1)
    floors = np.cumsum(np.sort(benchmark)) / counts
    cuts, bounds, means = [np.zeros(assets)], [0.0], []
    for _ in range(500):
        result = linprog(-returns.mean(axis=0), cuts, bounds, np.ones((1, assets)), [1], (0, cap))
        assert result.success
        means.append(-result.fun / 1e3)
        order = np.argsort(returns @ result.x)
        gaps = floors - np.cumsum((returns @ result.x)[order]) / counts
        worst = gaps.argmax()
        if gaps[worst] < 1e-6:
            return means[-1], means[0]
        cuts.append(-returns[order[: worst + 1]].mean(axis=0))
        bounds.append(-floors[worst])
    raise AssertionError("the cutting planes did not converge")


@pytest.mark.parametrize("arguments", [(), (2000, 20, 1), (300, 12, 2), (10000, 40, 0)])
def test_constraints_bind_and_leave_room_to_beat_the_benchmark(arguments):
    data = market(*arguments)
    constrained, free = best_means(data)
    assert constrained > data.benchmark.mean() + 1e-4
    assert free > constrained + 1e-4


def test_returns_are_daily_like_and_depend_on_the_seed_alone():
    data = market()
    assert data.returns.shape == (2000, 20)
    assert data.returns.flags.c_contiguous
    assert 0.005 < data.returns.std(axis=0).min() < data.returns.std(axis=0).max() < 0.03
    assert "generated" in data.description
    assert np.array_equal(data.returns, market().returns)
    assert not np.array_equal(data.returns, market(seed=1).returns)


@pytest.mark.parametrize("arguments", [(1, 20, 0), (100, 2.5, 0), (100, 20, -1), (10**7, 10**3, 0)])
def test_impossible_sizes_are_refused(arguments):
    with pytest.raises(InputError):
        market(*arguments)
