import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import portfolio_cg as pcg
from portfolio_cg.risk import Estimator, operator_of, variance_path, why_singular
from tests.markets import random_returns
from tests.risk import transcription

both = pytest.mark.parametrize("name", ["dynamic", "static"])
markets = st.builds(random_returns, st.integers(0, 10**6), st.integers(1, 30), st.integers(3, 40))


def fitted(returns, name="dynamic", per_year=52):
    returns = np.asarray(returns)
    return Estimator(name).fit(returns, pd.RangeIndex(returns.shape[1]), per_year, time_series=True)


def matrix(*arguments):
    return operator_of(fitted(*arguments)).dense()


def assert_close(ours, expected, tolerance=1e-8):
    scale = np.sqrt(np.outer(expected.diagonal(), expected.diagonal()))
    np.testing.assert_allclose(ours / scale, expected / scale, rtol=0, atol=tolerance)


def with_index_funds(stocks, seed=0):
    """The stocks' mean and its opposite, each with a little tracking error."""
    errors = np.random.default_rng(seed).normal(0, 3e-4, (len(stocks), 2))
    return np.c_[stocks, np.outer(np.mean(stocks, axis=1), [1, -1]) + errors]


@pytest.mark.parametrize("periods", [1, 2, 31, 32, 33, 64, 200])
def test_the_variance_path_follows_its_recursion(periods):
    returns = np.array(random_returns(0, 3, periods))
    returns[5:12, 1], returns[-1, 2] = 0, 0.9
    expected = np.array([transcription.variance_path(series) for series in returns.T]).T
    np.testing.assert_allclose(variance_path(returns), expected, rtol=1e-12)
    np.testing.assert_allclose(variance_path(returns[:, 1]), expected[:, 1], rtol=1e-12)


def test_a_series_that_never_moves_has_no_variance():
    np.testing.assert_array_equal(variance_path(np.zeros(40)), np.zeros(41))


@pytest.mark.parametrize(("assets", "periods"), [(12, 80), (300, 12)])
@pytest.mark.parametrize(("per_year", "echo"), [(52, 1 / 6), (252, 1 / 3)])
def test_hedges_jumps_and_stale_rows_follow_the_formulas(assets, periods, per_year, echo):
    stocks = np.array(random_returns(4, assets, periods))
    stocks[3:8, 0], stocks[9, 1] = 0, 0.8
    returns = with_index_funds(stocks)
    assert_close(matrix(returns, "dynamic", per_year), transcription.dynamic(returns, echo))


@both
@given(markets, st.integers(0, 99))
def test_the_scale_drift_and_order_of_assets_change_nothing_else(name, returns, seed):
    rng, assets = np.random.default_rng(seed), returns.shape[1]
    scale, order = 10 ** rng.uniform(-6, 3, assets), rng.permutation(assets)
    changed = ((returns.to_numpy() + rng.normal(0, 0.01, assets)) * scale)[:, order]
    expected = (matrix(returns, name) * np.outer(scale, scale))[np.ix_(order, order)]
    assert_close(matrix(changed, name), expected, 1e-6)


@given(markets)
def test_static_ignores_the_order_of_rows(returns):
    shuffled = returns.sample(frac=1, random_state=0)
    assert_close(matrix(shuffled, "static"), matrix(returns, "static"), 1e-6)


@both
@given(markets, st.sampled_from(["plain", "stale", "holidays", "copy", "copies", "jump", "ticks"]))
def test_awkward_returns_give_a_definite_covariance_of_the_right_size(name, returns, kind):
    returns = np.array(returns)
    if kind == "stale":
        returns[1:, 0] = 0
    elif kind == "holidays":
        returns[2::3] = returns[3::3] = 0
    elif kind == "copy":
        returns[:, -1] = returns[:, 0]
    elif kind == "copies":
        returns[:] = returns[:, :1]
    elif kind == "jump":
        returns[-1, 0] = 50
    elif kind == "ticks":
        returns = np.sign(returns) / 100
        returns[0] = -returns[1]
    model = fitted(returns, name)
    covariance, sample = operator_of(model).dense(), returns.var(axis=0, ddof=1)
    scaled = covariance / np.sqrt(np.outer(sample, sample))
    assert np.linalg.eigvalsh(scaled)[0] > -1e-12
    assert why_singular(model) is None or kind in ("copy", "copies", "ticks", "holidays")
    assert scaled.diagonal().min() > 0.1
    assert scaled.diagonal().max() < (2 * len(returns) if kind == "stale" else 10)


def test_one_asset_keeps_its_sample_variance_when_order_has_no_meaning():
    returns = random_returns(0, 1, 15)
    assert matrix(returns, "static")[0, 0] == pytest.approx(returns.var().iloc[0])


def test_an_asset_that_has_turned_wild_counts_as_riskier_than_one_that_has_calmed():
    returns = np.random.default_rng(0).normal(0, 0.01, (104, 10))
    returns[-26:, 0] *= 3
    returns[:, 1] = returns[::-1, 0]
    wild, calmed = matrix(returns).diagonal()[:2]
    assert wild > 1.5 * calmed


def test_a_suspension_is_not_mistaken_for_calm():
    returns = np.random.default_rng(0).normal(0, 0.02, (104, 10))
    trading = matrix(returns)[0, 0]
    returns[-40:, 0] = 0
    assert matrix(returns)[0, 0] > 0.8 * trading


@both
def test_a_jump_stays_in_the_variance_of_its_own_asset(name):
    returns = np.random.default_rng(0).normal(0, 0.01, (39, 2))
    returns[20, 0] = -0.3
    volatility = np.sqrt(matrix(returns, name).diagonal())
    np.testing.assert_allclose(volatility, returns.std(axis=0, ddof=1), rtol=0.2)


@both
@pytest.mark.parametrize("stocks", [20, 60])
def test_a_true_hedge_survives(name, stocks):
    returns = with_index_funds(random_returns(1, stocks, 600).to_numpy())
    ours, best = (
        (returns[104:] @ pcg.optimize(fitted(returns[:104], each)).weights.to_numpy()).std()
        for each in (name, "nonlinear")
    )
    assert ours < 1.15 * best


def test_it_follows_a_market_whose_volatilities_move():
    rng = np.random.default_rng(0)
    levels = np.exp(np.cumsum(rng.normal(0, 0.05, (500, 30)), axis=0))
    returns = 0.01 * levels * (rng.normal(size=(500, 30)) + 0.6 * rng.normal(size=(500, 1)))

    def realised(name):
        starts = range(104, 496, 8)
        held = [np.linalg.solve(matrix(returns[t - 104 : t], name), np.ones(30)) for t in starts]
        return np.std([returns[t : t + 4] @ w / w.sum() for t, w in zip(starts, held, strict=True)])

    assert realised("dynamic") < 0.97 * min(realised("static"), realised("single-factor"))


@both
def test_a_broad_portfolio_keeps_the_risk_of_its_crashes(name):
    rng = np.random.default_rng(0)
    returns = rng.normal(0, 0.02, (208, 40)) + rng.normal(0, 0.01, (208, 1))
    returns[5::13] -= 0.08
    assert matrix(returns, name).mean() == pytest.approx(returns.mean(axis=1).var(), rel=0.15)
