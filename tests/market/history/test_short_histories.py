"""What a few returns show by chance is not copied into the years that are inferred."""

import numpy as np
import pandas as pd
import pytest

import portfolio_cg as pcg
from portfolio_cg.market import history_from_returns
from tests.market.made_up import warned

LONG = pcg.Limits(long_only=True)


def market(seed=0, assets=60):
    """Returns from one factor, and their true covariance."""
    rng = np.random.default_rng(seed)
    betas, own = rng.uniform(0.012, 0.028, assets), rng.uniform(0.02, 0.04, assets)
    returns = rng.normal(size=(260, 1)) * betas + rng.normal(size=(260, assets)) * own
    return returns, np.outer(betas, betas) + np.diag(own**2)


def test_the_forecast_stays_near_the_truth_when_half_the_assets_are_new():
    ratios, new = [], []
    for seed in range(6):
        returns, cov = market(seed)
        returns[:-12, :30] = np.nan
        model = pcg.estimate(returns=returns, missing="whole")
        weights, expected = pcg.optimize(model, LONG).weights, pcg.forecast(model, LONG)
        ratios.append(expected.annual_volatility / np.sqrt(weights @ cov @ weights))
        new.append(weights[:30].sum())
        assert warned(expected.warnings, "may be too low", "were inferred")
    assert np.mean(ratios) == pytest.approx(1, abs=0.15)
    assert np.mean(new) < 0.5


def test_a_few_inferred_returns_bring_no_doubt():
    returns, _ = market(assets=5)
    returns[100:110, 0] = np.nan
    assert pcg.forecast(pcg.estimate(returns=returns, missing="whole")).warnings == ()


def test_a_lucky_quarter_is_not_repeated_for_five_years():
    returns, _ = market()
    returns[:-12, 0] = np.nan
    returns[-12:, 0] += 0.03
    inferred = history_from_returns(returns, missing="whole").returns.to_numpy()[:-12, 0]
    assert abs(inferred.mean()) < 0.005


def test_a_new_money_fund_and_a_new_hedge_stay_what_they_are():
    returns, _ = market()
    noise = np.random.default_rng(1).normal(0, 1e-4, (260, 2))
    true = noise + np.column_stack([np.full(260, 8e-4), -returns[:, 5]])
    table = np.column_stack([true, returns])
    table[:-12, :2] = np.nan
    inferred = history_from_returns(table, missing="whole").returns.to_numpy()[:, :2]
    assert np.abs(inferred - true).max() < 1e-3


@pytest.mark.parametrize(("overlap", "linked"), [(0, False), (30, True)])
def test_two_groups_need_shared_dates(overlap, linked):
    returns = pd.DataFrame(market(assets=6)[0], columns=list("ABCDEF"))
    returns.iloc[150:, :3] = returns.iloc[: 150 - overlap, 3:] = np.nan
    found = history_from_returns(returns, missing="whole").warnings
    assert bool(warned(found, "count as uncorrelated", "D, E")) != linked


@pytest.mark.parametrize("after", [np.nan, 0])
@pytest.mark.parametrize("missing", ["auto", "whole"])
def test_returns_that_end_in_a_total_loss_are_left_out(missing, after):
    returns = market(assets=4)[0]
    returns[-3:, 0] = -1, after, after
    history = history_from_returns(returns, missing=missing)
    assert (history.left_out, history.returns.shape) == ((0,), (260, 3))
