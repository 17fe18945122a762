from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import portfolio_cg as pcg
from tests.markets import random_prices, random_returns
from tests.oracle import clarabel_weights, direct_weights
from tests.real import panel_returns

LONG = pcg.Limits(long_only=True)


def plain_loop(returns, choose, window, rebalance, cost):
    """Money in each asset, period by period. Returns the net returns and the turnovers."""
    money, wealth, net, turnovers = np.zeros(returns.shape[1]), 1.0, [], []
    for t in range(window, len(returns)):
        before = wealth
        if (t - window) % rebalance == 0:
            target = choose(returns.iloc[t - window : t], money / wealth if t > window else None)
            traded = np.abs(target - money / wealth).sum()
            turnovers.append(traded / 2)
            money = target * wealth * (1 - cost * traded)
        money = money * (1 + returns.iloc[t].to_numpy())
        wealth = money.sum()
        net.append(wealth / before - 1)
    return np.array(net), turnovers[1:]


def assert_same(record, net, turnovers):
    wealth = np.r_[1, np.cumprod(1 + net)]
    np.testing.assert_allclose(record.returns, net, rtol=0, atol=1e-8)
    expected = {
        "annual_volatility": net.std(ddof=1) * 52**0.5,
        "annual_return": net.mean() * 52,
        "compound_return": wealth[-1] ** (52 / len(net)) - 1,
        "max_drawdown": (1 - wealth / np.maximum.accumulate(wealth)).max(),
        "turnover": np.mean(turnovers),
    }
    assert {name: getattr(record, name) for name in expected} == pytest.approx(expected, abs=1e-8)


def test_it_equals_a_plain_loop():
    prices = random_prices(0)
    result = pcg.backtest(prices, window=30, rebalance=4, cost_bps=25, estimator="sample")
    returns = prices.pct_change().iloc[1:]
    assert result.periods == 89
    for name, choose in {
        "sample": lambda past, _: direct_weights(past.cov()),
        "equal-weight": lambda past, _: np.full(5, 0.2),
    }.items():
        assert_same(result.strategies[name], *plain_loop(returns, choose, 30, 4, 0.0025))
    predicted = [1 / np.linalg.inv(returns[t - 30 : t].cov()).sum() for t in range(30, 119, 4)]
    expected = np.sqrt(52 * np.repeat(predicted, 4)[:89].mean())
    assert result.strategies["sample"].predicted_volatility == pytest.approx(expected)


def test_a_turnover_cap_starts_from_the_drifted_weights():
    returns, limits = random_returns(1, 8, 100), pcg.Limits(long_only=True, max_turnover=0.03)

    def choose(past, held):
        capped = (
            LONG if held is None else replace(limits, holdings=dict(zip(past, held, strict=True)))
        )
        return clarabel_weights(pcg.RiskModel.from_covariance(past.cov()), capped)

    result = pcg.backtest(
        returns=returns,
        limits=limits,
        window=30,
        rebalance=7,
        cost_bps=10,
        estimator="sample",
        periods_per_year=52,
    )
    assert_same(result.strategies["sample"], *plain_loop(returns, choose, 30, 7, 0.001))
    assert result.strategies["sample"].turnover == pytest.approx(0.03)


def test_no_real_stock_is_set_aside(shared_data):
    returns = panel_returns(shared_data, "indtrack6")
    result = pcg.backtest(returns=returns, limits=LONG, window=104, rebalance=4)
    assert (result.strategies["equal-weight"].weights == 1 / 457).all(axis=None)
    assert not result.strategies["auto"].failures


@settings(max_examples=10)
@given(st.integers(25, 69), st.integers(0, 4), st.sampled_from([np.nan, 0.0, 7.0]), st.booleans())
def test_later_prices_change_no_earlier_weight(row, asset, price, capped):
    prices = random_prices(2, periods=70)
    changed = prices.copy()
    changed.iloc[row:, asset] = price
    limits = replace(LONG, max_turnover=0.1 if capped else None)
    first, second = (
        pcg.backtest(each, limits, window=20, rebalance=3)
        .strategies["auto"]
        .weights.loc[: prices.index[row]]
        for each in (prices, changed)
    )
    pd.testing.assert_frame_equal(first, second, check_exact=True)


def test_assets_that_list_or_vanish():
    prices = random_prices(3, assets=3, periods=100)
    prices.iloc[:40, 0] = np.nan
    prices.iloc[76:, 1] = np.nan
    limits = pcg.Limits(min_weight=0.1, max_turnover=0.1)
    result = pcg.backtest(prices, limits, window=20, rebalance=10)
    for record in result.strategies.values():
        assert (record.weights > 0).to_numpy().T.tolist() == [
            [False] * 4 + [True] * 4,
            [True] * 6 + [False] * 2,
            [True] * 8,
        ]
        np.testing.assert_allclose(record.weights.sum(axis=1), 1)
    last_prices = prices.ffill()
    growth = (1 + result.strategies["equal-weight"].returns[50:60]).prod()
    assert growth == pytest.approx((last_prices.iloc[80] / last_prices.iloc[70]).mean())


def test_a_seven_day_asset_does_not_push_out_the_five_day_ones():
    prices = random_prices(5, 4, 400).set_axis(pd.date_range("2021-01-01", periods=400))
    prices.iloc[prices.index.day_of_week >= 5, 1:] = np.nan
    result = pcg.backtest(prices, window=140, rebalance=30, estimator="sample")
    assert (result.strategies["equal-weight"].weights == 0.25).all(axis=None)
    shared = prices.iloc[1:141].dropna().pct_change().dropna()
    np.testing.assert_allclose(
        result.strategies["sample"].weights.iloc[0], direct_weights(shared.cov())
    )


def test_selling_a_suspended_asset_dodges_no_loss():
    prices = random_prices(6, 2, 60)
    prices.iloc[36:45, 0] = np.nan
    crashed = prices.copy()
    crashed.iloc[45:, 0] *= 0.5
    calm, hit = (pcg.backtest(each, window=20, rebalance=20) for each in (prices, crashed))
    wealth = [(1 + each.strategies["equal-weight"].returns[:25]).prod() for each in (calm, hit)]
    value_when_it_reopens = 0.5 * prices.iloc[45, 0] / prices.iloc[20, 0]
    assert wealth[0] - wealth[1] == pytest.approx(value_when_it_reopens / 2)
    assert "(of 2): A0 (1)" in hit.warnings[-1]


def test_a_hole_in_the_dates_is_not_one_periods_return():
    prices = random_prices(7)
    result = pcg.backtest(prices.drop(prices.index[60:90]), window=20)
    assert prices.index[90] not in result.strategies["auto"].returns
    assert "long gap" in result.warnings[0]


def test_idle_cash_is_not_a_low_risk():
    prices = random_prices(7, 3, 100)
    prices.iloc[:40, 0] = np.nan
    result = pcg.backtest(prices, pcg.Limits(max_weight=0.4), window=20, rebalance=10)
    record = result.strategies["auto"]
    assert record.returns[:40].isna().all()
    assert record.annual_volatility == pytest.approx(record.returns[40:].std() * 52**0.5)
    assert "start only at" in result.warnings[-1]


def test_a_failed_rebalance_keeps_the_holdings():
    prices = random_prices(3, assets=3, periods=61)
    prices.iloc[36:, 1] = np.nan  # two assets cannot fill a portfolio at 40% each
    result = pcg.backtest(prices, pcg.Limits(max_weight=0.4), window=20, rebalance=10)
    record = result.strategies["auto"]
    assert list(record.failures) == list(prices.index[[41, 51]])
    assert "2 of 4 rebalances failed" in result.warnings[-1]
    bought_and_held = record.weights.iloc[1] @ (prices.ffill().iloc[60] / prices.iloc[30])
    assert (1 + record.returns[10:]).prod() == pytest.approx(bought_and_held)


def test_a_strategy_that_never_trades_has_no_figures():
    options = {"returns": random_returns(0, 30, 40), "window": 20}
    result = pcg.backtest(estimator=["sample", "oas"], **options)
    assert np.isnan(result.strategies["sample"].annual_volatility)
    assert result.strategies["oas"].annual_volatility > 0
    with pytest.raises(pcg.InputError, match="singular"):
        pcg.backtest(estimator="sample", **options)


def test_ruin_ends_the_record():
    returns = random_returns(0, 2, 40)
    returns.iloc[30, 0] = 0.9
    limits = pcg.Limits(assets={"A0": {"max": -1.5}})
    result = pcg.backtest(returns=returns, limits=limits, window=20, rebalance=5)
    assert result.strategies["auto"].max_drawdown == 1
    assert result.strategies["auto"].returns.iloc[11:].isna().all()
    assert "lost everything" in result.warnings[-1]


def test_jobs_and_a_cluster_change_nothing():
    from distributed import LocalCluster

    def weights(**where):
        result = pcg.backtest(random_prices(4), LONG, window=20, rebalance=2, **where)
        return result.strategies["auto"].weights

    pd.testing.assert_frame_equal(weights(), weights(jobs=2), check_exact=True)
    with LocalCluster(
        n_workers=1, host="127.0.0.1", protocol="tcp", processes=False, dashboard_address=None
    ) as cluster:
        pd.testing.assert_frame_equal(
            weights(), weights(scheduler=cluster.scheduler_address), check_exact=True
        )


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"window": 118}, "shorter window="),
        ({"rebalance": 0}, "rebalance="),
        ({"cost_bps": -1}, "cost_bps="),
    ],
)
def test_a_bad_schedule_is_named(options, message):
    with pytest.raises(pcg.InputError, match=message):
        pcg.backtest(random_prices(0), **options)
