"""A slow series meets the same days of the faster ones, however its rows are dated."""

import numpy as np
import pandas as pd
import pytest

from portfolio_cg.market import history_from_prices, history_from_returns
from tests.market.made_up import walk, warned

PRICES = walk(800)
DAILY = PRICES["ALDER"].rename("FUND")
FRIDAYS = DAILY[4::5]
SLOW = {
    "Fridays": FRIDAYS,
    "Wednesdays": DAILY[2::5],
    "Mondays": DAILY[::5],
    "Wednesdays with a hole": DAILY[2::5].drop(DAILY.index[202:302:5]),
    "weeks dated by their Monday": FRIDAYS.shift(-4, freq="D"),
    "weeks dated by the Sunday before": FRIDAYS.shift(-5, freq="D"),
    "weeks dated by the Sunday after": FRIDAYS.shift(2, freq="D"),
    "weeks that open on Wednesday": DAILY[1::5].shift(-6, freq="D"),
    "fortnights": DAILY[::10],
    "month ends": DAILY.resample("ME").last(),
    "months dated by their first day": DAILY.resample("MS").last(),
    "first days of months": DAILY.resample("BMS").first(),
    "third Fridays": DAILY.asfreq("WOM-3FRI"),
}


@pytest.mark.parametrize("name", SLOW)
def test_a_slow_copy_of_an_asset_has_its_returns(name):
    history = history_from_prices(pd.concat([PRICES, SLOW[name]], axis=1, sort=True))
    np.testing.assert_allclose(history.returns["FUND"], history.returns["ALDER"])
    assert len(history.returns) >= len(SLOW[name]) - 3
    assert warned(history.warnings, "FUND's row of")


def test_a_short_slow_history_costs_the_rest_no_rows():
    history = history_from_prices(PRICES.assign(FUND=DAILY[702::5]))
    assert history.left_out == ("FUND",)
    assert len(history.returns) == 159


@pytest.mark.parametrize("dated", ["MS", "BME"])
def test_monthly_returns_are_matched_by_month(dated):
    returns = walk(36, freq="ME").pct_change()[1:]
    other = returns["CEDAR"].set_axis(pd.date_range("2021-02", periods=35, freq=dated))
    table = pd.concat([returns[["ALDER", "BIRCH"]], other], axis=1, sort=True)
    np.testing.assert_array_equal(history_from_returns(table).returns, returns)
