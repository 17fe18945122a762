"""Prices that lag the market are named, and honest ones are not."""

import numpy as np
import pandas as pd
import pytest

from portfolio_cg.market import history_from_prices, history_from_returns
from tests.market.made_up import warned

SMOOTH = "smoothed or interpolated"


def stocks(assets=6, rows=200, seed=0):
    """Heavy tails, and a crash that lasts two rows."""
    rng = np.random.default_rng(seed)
    moves = 0.01 * (rng.standard_t(4, (rows, 1)) + rng.standard_t(4, (rows, assets)))
    moves[50:52] -= 0.2
    dates = pd.date_range("2015-01-02", periods=rows, freq="W-FRI")
    return pd.DataFrame(100 * np.cumprod(1 + moves, axis=0), dates).add_prefix("S")


LAGGING = {
    "appraised": lambda prices: prices.ewm(alpha=0.3).mean(),
    "quarterly marks": lambda prices: prices[::13].reindex(prices.index).interpolate(),
    "a bridged hole": lambda prices: prices.mask(abs(np.arange(200) - 120) < 60).interpolate(),
}


@pytest.mark.parametrize("assets", [6, 300])
@pytest.mark.parametrize("missing", ["auto", "keep"])
@pytest.mark.parametrize("lag", LAGGING)
def test_smoothed_prices_are_named(lag, missing, assets):
    prices = stocks(assets)
    prices["S3"] = LAGGING[lag](prices.S3).round(2)
    assert warned(history_from_prices(prices, missing=missing).warnings, SMOOTH, ": S3. ")


def test_market_prices_and_interest_are_not():
    for seed in range(20):
        prices = stocks(30, seed=seed).assign(FUND=np.cumprod(1 + np.linspace(0, 1e-3, 200)))
        assert not warned(history_from_prices(prices).warnings, SMOOTH)


def test_scenarios_may_come_in_any_order():
    ranked = stocks().pct_change()[1:].sort_values("S0").to_numpy()
    assert not warned(history_from_returns(ranked).warnings, SMOOTH)
    assert warned(history_from_returns(ranked, frequency="weekly").warnings, SMOOTH)


def test_weekends_do_not_end_a_stale_run():
    prices = stocks().set_axis(pd.date_range("2021-01-04", periods=200))
    prices.iloc[70:99, 0] = prices.iloc[70, 0]
    prices.loc[prices.index.day_of_week > 4, "S0"] = np.nan
    found = history_from_prices(prices, missing="keep").warnings
    assert warned(found, "Stale", "S0 (20 rows to 2021-04-12)")
