"""The switches against enumeration, and against figures from other solvers."""

import os
from itertools import combinations

import numpy as np
import pandas as pd
import pytest

import portfolio_cg as pcg
from portfolio_cg.assessment import switches
from tests.markets import random_model

CASES = range(int(os.environ.get("PORTFOLIO_CG_CASES", 20)))


def least_by_enumeration(matrix, weights, size):
    """Over each choice of assets to sell out of, and of others that share the proceeds freely."""
    least, floor = weights @ matrix @ weights, np.minimum(weights, 0)
    for chosen in combinations(range(len(weights)), size):
        for free in (list(x) for count in range(size) for x in combinations(chosen, count + 1)):
            new = weights.copy()
            new[list(chosen)], new[free] = floor[list(chosen)], 0
            ones = np.ones((len(free), 1))
            system = np.block([[matrix[np.ix_(free, free)], ones], [ones.T, 0]])
            sides = [*-(matrix @ new)[free], weights.sum() - new.sum()]
            new[free] = np.linalg.lstsq(system, sides)[0][:-1]
            if (new >= floor - 1e-12).all():
                least = min(least, new @ matrix @ new)
    return least


@pytest.mark.parametrize("seed", CASES)
def test_the_switches_equal_enumeration(seed):
    rng = np.random.default_rng(seed)
    assets = rng.integers(2, 8)
    loadings = rng.normal(0.3, 1, (assets, rng.integers(2, 12))) * rng.lognormal(
        -3, 0.5, (assets, 1)
    )
    if seed % 4 == 0:
        loadings[0] = loadings[-1]
    matrix = loadings @ loadings.T
    weights = 0.8 * rng.dirichlet(np.ones(assets)) * (rng.random(assets) < 0.7)
    weights[0], weights[-1] = weights[0] + 0.1, weights[-1] - 0.1 * (seed % 3 == 0)
    model = pcg.RiskModel.from_covariance(matrix)
    trades, now = pcg.assess(model, dict(enumerate(weights))).trades, weights @ matrix @ weights
    for size in range(2, min(4, assets) + 1):
        found = min([now, *(x.annual_volatility**2 for x in trades if len(x.changes) <= size)])
        assert found == pytest.approx(least_by_enumeration(matrix, weights, size), abs=2e-6 * now)
    for trade in trades:
        new = weights + trade.changes.reindex(range(assets), fill_value=0).to_numpy()
        assert trade.proven
        assert new.sum() == pytest.approx(weights.sum())
        assert (new >= np.minimum(weights, 0)).all()
        assert new @ matrix @ new == pytest.approx(trade.annual_volatility**2, abs=1e-9 * now)


@pytest.mark.parametrize("seed", range(3))
def test_a_search_that_cannot_cover_every_set_says_so_and_comes_close(seed, monkeypatch):
    model = random_model(seed, assets=30)
    weights = pd.Series(np.random.default_rng(seed).dirichlet(np.ones(12)), model.assets[:12])
    exact = pcg.assess(model, weights).trades
    monkeypatch.setattr(switches, "_MOST_SETS", 100)
    monkeypatch.setattr(switches, "_MOST_CANDIDATES", 20)
    for best, found in zip(exact, pcg.assess(model, weights).trades, strict=True):
        assert best.proven
        assert not found.proven
        assert 1 - 1e-12 <= found.annual_volatility / best.annual_volatility < 1.01


def test_the_least_risky_weights_need_no_switch():
    model = random_model(1)
    found = pcg.assess(model, 0.9 * pcg.optimize(model, pcg.Limits(long_only=True)).weights)
    assert found.trades == ()
    assert found.minimum_volatility == pytest.approx(found.annual_volatility)
    assert "If they were optimised on it" in found.warnings[-1]


def test_the_switches_of_the_dow_jones(shared_data):
    returns = pcg.read_returns(shared_data / "panels/DowJones.csv")
    model = pcg.estimate(returns=returns, estimator="sample", periods_per_year=52)
    found = pcg.assess(model, pd.Series(1 / 28, model.assets))
    two, three, four = found.trades
    assert np.sign(two.changes).to_dict() == {"S7": -1, "S6": 1}
    assert np.sign(three.changes).to_dict() == {"S7": -1, "S25": -1, "S6": 1}
    figures = found.annual_volatility, two.annual_volatility, three.annual_volatility
    assert figures == pytest.approx((0.177401, 0.172105, 0.167601), abs=1e-6)
    assert found.minimum_volatility == pytest.approx(0.144197, abs=1e-6)
    assert four.proven


@pytest.mark.parametrize(("size", "proven"), [(700, True), (702, False)])
def test_a_switch_is_proven_only_if_every_asset_was_searched(size, proven):
    variances = np.random.default_rng(0).uniform(1e-4, 4e-4, size)
    model = pcg.RiskModel.from_factors(np.full(size, 0.01), 1.0, variances)
    assert pcg.assess(model, dict.fromkeys(range(size), 1 / size)).trades[0].proven == proven
