"""A loss that a holder would bear is in the figures, or else is named."""

import numpy as np
import pandas as pd
import pytest

import portfolio_cg as pcg
from tests.market.made_up import warned


def prices(rows=80, freq="W-FRI"):
    """Four assets that hardly move, so that a loss can be read off the final wealth."""
    moves = np.random.default_rng(0).normal(0, 1e-4, (rows, 4))
    dates = pd.date_range("2020-01-03", periods=rows, freq=freq)
    return pd.DataFrame(100 * np.cumprod(1 + moves, axis=0), dates, list("ABCD"))


def run(table, **options):
    result = pcg.backtest(table, **{"window": 20, "rebalance": 4, **options})
    return (1 + result.strategies["equal-weight"].returns).prod(), result.warnings


@pytest.mark.parametrize("left", [0.2, 0])
@pytest.mark.parametrize("copied_down", [False, True])
def test_a_suspended_holding_cannot_be_sold_before_it_reopens(copied_down, left):
    table = prices()
    table.iloc[30:60, 0] = table.iloc[29, 0] if copied_down else np.nan
    table.iloc[60:, 0] *= left
    assert run(table)[0] == pytest.approx(1 - (1 - left) / 4, abs=2e-3)


def test_a_default_in_the_last_of_the_resampled_periods_counts():
    table = prices(396, "B")
    table.iloc[-3:, 0] = 0
    assert run(table, frequency="weekly")[0] == pytest.approx(0.75, abs=2e-3)


@pytest.mark.parametrize(("assets", "missing"), [("ABCD", "common"), ("A", "auto")])
def test_a_default_that_ends_the_rows_is_named(assets, missing):
    table = prices()[list(assets)]
    table.iloc[60:, 0] = 0
    assert warned(run(table, missing=missing)[1], "no figure shows that total loss: A.")


@pytest.mark.parametrize("copied_down", [False, True])
def test_a_holding_that_vanishes_is_named_and_the_advice_works(copied_down):
    table = prices()
    table.iloc[50:, 0] = table.iloc[49, 0] if copied_down else np.nan
    assert warned(run(table)[1], "hides any final loss", "A (2020-12-11)")
    table.iloc[-2:, 0] = 0
    wealth, warnings = run(table)
    assert wealth == pytest.approx(0.75, abs=2e-3)
    assert not warned(warnings, "hides any final loss")


@pytest.mark.parametrize(("first", "named"), [(40, True), (5, False)])
def test_the_move_across_a_closed_market_is_given_if_it_was_held(first, named):
    table = prices()
    table.iloc[first:] *= 0.8
    warnings = run(table.drop(table.index[first : first + 8]))[1]
    assert bool(warned(warnings, "leave out", "-20.0%")) == named


def test_costs_may_be_given_as_a_percentage():
    assert run(prices(), cost_bps="1%")[0] == pytest.approx(0.99, abs=2e-3)
