"""Orders from Python use the same units and traded closes as those of the command line."""

import copy
import pickle

import numpy as np
import pandas as pd
import pytest

import portfolio_cg as pcg

NAMES = ["ALDER", "BIRCH.DE", "CEDAR.L"]
UNITS = {"ALDER": {"currency": "USD"}, "*.DE": {"currency": "EUR"}, "*.L": {"currency": "GBp"}}
IN_EUROS = pd.Series([1 / 1.25, 1, 1.5 / 1.25 / 100], NAMES)
SHARES = pd.Series([100, 100, 10_000], NAMES)
SLICES = {
    "whole": lambda x: x,
    "start": lambda x: x.loc[:"2024-06"],
    "middle": lambda x: x.loc["2022":"2024", NAMES[::-1]],
    "monthly": lambda x: x.groupby(x.index.to_period("M")).tail(1).iloc[:-1],
    "copied": lambda x: copy.deepcopy(x.iloc[:-1]),
    "read again": lambda x: pcg.read_prices(x).iloc[:-3],
}


@pytest.fixture
def quoted(prices):
    return prices.iloc[:, :3].set_axis(NAMES, axis=1)


@pytest.fixture
def rates(prices):
    return pd.DataFrame({"EURUSD=X": 1.25, "GBPUSD=X": 1.5}, prices.index)


@pytest.fixture
def adjusted(quoted):
    """What `read_prices` gives for a file with currencies, closes and adjusted closes."""
    factor = np.linspace(0.8, 1, len(quoted))
    rows = [
        pd.DataFrame({"Ticker": name, "Currency": code, "Close": x, "Adj Close": x * factor})
        for (name, x), code in zip(quoted.items(), ("USD", "EUR", "GBp"), strict=True)
    ]
    pd.concat(rows).to_csv("long.csv")
    return pcg.read_prices("long.csv")


@pytest.fixture
def holdings():
    SHARES.rename("shares").rename_axis("asset").to_csv("held.csv")
    return pcg.read_holdings("held.csv")


@pytest.mark.parametrize("sliced", SLICES.values(), ids=SLICES)
@pytest.mark.parametrize("convert", [False, True])
def test_a_slice_keeps_its_units_and_traded_closes(
    quoted, adjusted, rates, holdings, sliced, convert
):
    euros = pcg.read_prices(adjusted, currency="EUR", rates=rates)
    given = sliced(euros if convert else adjusted)
    each = quoted.loc[given.index[-1]] * IN_EUROS
    for prices in (given, given.iloc[-1]):
        plan = pcg.allocate(
            pcg.estimate(euros), prices=prices, holdings=holdings, currency="EUR", rates=rates
        )
        assert plan.prices.to_dict() == pytest.approx(each.to_dict())
        assert plan.wealth == pytest.approx(each @ SHARES)
        assert not any("Only adjusted" in text for text in plan.warnings)


def test_risk_is_added_up_by_the_trading_currency(quoted, adjusted, rates, holdings):
    euros = pcg.read_prices(adjusted, currency="EUR", rates=rates).loc[:"2024"]
    values = quoted.loc[euros.index[-1]] * IN_EUROS * SHARES
    for held in (holdings, values / values.sum()):
        risk = pcg.assess(pcg.estimate(euros), held)
        expected = dict(zip(("USD", "EUR", "GBP"), values / values.sum(), strict=True))
        assert risk.by["currency"]["weight"].to_dict() == pytest.approx(expected)
        assert risk.currency == "EUR"


def test_a_stored_frame_keeps_the_units_of_its_last_row(quoted, adjusted, rates, holdings):
    stored = pickle.loads(pickle.dumps(adjusted))
    valued = pcg.value_holdings(holdings, stored, currency="EUR", rates=rates)
    assert valued.worth == pytest.approx(quoted.iloc[-1] * IN_EUROS @ SHARES)


def test_edited_prices_lose_their_units_and_closes(adjusted, rates, holdings):
    edited, terms = (adjusted * 1.01).iloc[:-50], {"currency": "EUR", "rates": rates}
    with pytest.raises(pcg.InputError, match="forgets its units"):
        pcg.value_holdings(holdings, edited, **terms)
    valued = pcg.value_holdings(holdings, edited, instruments=UNITS, **terms)
    assert valued.worth == pytest.approx(edited.iloc[-1] * IN_EUROS @ SHARES)
    assert any("Only adjusted closes for ALDER" in text for text in valued.warnings)


def test_the_currency_alone_does_not_pass_pence_for_euros(quoted, holdings):
    model, terms = pcg.estimate(quoted), {"holdings": holdings, "currency": "EUR"}
    with pytest.raises(pcg.InputError, match="Nothing states the unit"):
        pcg.allocate(model, prices=quoted, **terms)
    with pytest.raises(pcg.InputError, match="Nothing states the unit"):
        pcg.value_holdings(holdings, quoted.iloc[-1], currency="EUR")
    # One price by asset has always been taken in `currency`.
    plan = pcg.allocate(model, prices=quoted.iloc[-1] * IN_EUROS, **terms)
    assert plan.wealth == pytest.approx(quoted.iloc[-1] * IN_EUROS @ SHARES)
    assert any("CEDAR.L are taken as converted to EUR" in text for text in plan.warnings)
    stated = pcg.allocate(
        model, prices=quoted.iloc[-1] * IN_EUROS, instruments={"*": {"currency": "EUR"}}, **terms
    )
    assert not any("converted to EUR" in text for text in stated.warnings)


def test_a_row_needs_the_exchange_rates_of_its_date(adjusted, rates, holdings):
    with pytest.raises(pcg.InputError, match="in the week to 2025-12-26"):
        pcg.value_holdings(holdings, adjusted.iloc[-1], currency="EUR", rates=rates.loc[:"2023"])


def test_prices_for_the_crises_do_not_value_the_shares(prices, model):
    holdings = pcg.read_holdings("shares.csv")
    wealth = pcg.assess(model, holdings, prices=prices.iloc[:100]).wealth
    assert wealth == pytest.approx(300 * 101.50 + 150 * 108.63 + 400 * 34.18 + 5000)


@pytest.mark.parametrize("own", ["dollars", {"ALDER": "USD"}, "[]"])
def test_the_users_own_attrs_are_no_record(prices, own):
    frame = prices.copy()
    frame.attrs["units"] = own
    valued = pcg.value_holdings(pcg.read_holdings("shares.csv"), pcg.read_prices(frame))
    assert valued.worth == pcg.value_holdings(pcg.read_holdings("shares.csv"), frame).worth


def test_no_function_changes_its_arguments(adjusted, rates, holdings):
    returns, weights = adjusted.pct_change(), pd.Series([0.5, 0.3, 0.2], NAMES)
    given = (adjusted, rates, returns, weights, holdings.amounts)
    before = copy.deepcopy(given)
    model = pcg.estimate(pcg.read_prices(adjusted, currency="EUR", rates=rates))
    limits = pcg.Limits(long_only=True, holdings=weights)
    pcg.estimate(returns=pcg.read_returns(returns))
    pcg.forecast(model, limits, relative_to=weights, warm_start=weights)
    pcg.frontier(model, limits, 3, expected_returns=weights)
    pcg.backtest(adjusted, limits, rebalance=52)
    pcg.assess(model, weights, prices=adjusted)
    pcg.allocate(model, weights, prices=adjusted, holdings=holdings, currency="EUR", rates=rates)
    for now, then in zip(given, before, strict=True):
        assert now.equals(then)
        assert now.attrs == then.attrs


PLAIN = dict(zip(NAMES, "ABC", strict=True))
EDITS = {
    "renamed": lambda x: x.rename(columns=str.lower),
    "rounded": lambda x: x.iloc[:-9].round(1),
    "resampled": lambda x: x.resample("MS").last(),
    "joined": lambda x: x.join(pd.Series(50.0, x.index, name="D")),
}


@pytest.mark.parametrize("edit", EDITS.values(), ids=EDITS)
def test_prices_that_had_mixed_units_are_never_added_one_for_one(adjusted, rates, edit):
    pd.read_csv("long.csv").replace(PLAIN).to_csv("plain.csv", index=False)
    quoted = pcg.read_prices("plain.csv")
    given = edit(quoted)
    euros = pcg.read_prices(quoted, currency="EUR", rates=rates)
    model = pcg.estimate(euros.set_axis(given.columns[:3], axis=1))
    with pytest.raises(pcg.InputError, match="forgets its units"):
        pcg.allocate(model, prices=given, cash=10_000)
    plan = pcg.allocate(model, prices=given.iloc[-1], cash=10_000, currency="EUR")
    assert any("taken as converted to EUR" in text for text in plan.warnings)


def test_the_advice_for_converted_prices_does_not_convert_them_again(adjusted, rates, holdings):
    euros = pcg.read_prices(adjusted, currency="EUR", rates=rates)
    with pytest.raises(pcg.InputError) as refusal:
        pcg.value_holdings(holdings, euros.round(1), currency="EUR", rates=rates)
    assert "'CEDAR.L': {'currency': 'EUR'}" in str(refusal.value)


def test_frames_that_are_read_together_keep_their_closes(quoted, adjusted, rates, holdings):
    parts = pcg.read_prices([adjusted[NAMES[:1]], adjusted[NAMES[1:]]]).loc[:"2023"]
    valued = pcg.value_holdings(holdings, parts, currency="EUR", rates=rates)
    assert valued.worth == pytest.approx(quoted.loc[:"2023"].iloc[-1] * IN_EUROS @ SHARES)


@pytest.mark.parametrize("order", [1, -1])
def test_two_listings_of_one_symbol_keep_their_own_entries(prices, order):
    entries = [("MRK", {"currency": "USD"}), ("MRK.DE", {"currency": "EUR"})][::order]
    terms = {"currency": "EUR", "rates": {"EURUSD=X": 1.25}, "instruments": dict(entries)}
    rows = {"Symbol": ["MRK.DE", "MRK"], "Shares": [10, 100], "Price": [101.5, 100.0]}
    german, american = (prices[["ALDER"]].set_axis([x], axis=1) for x in ("MRK.DE", "MRK"))
    held = pcg.read_holdings(pd.DataFrame(rows))
    sold = pcg.value_holdings(held, german, outside="sell", **terms)
    assert sold.worth == pytest.approx(10 * 101.5 + 100 * 100 / 1.25)
    plan = pcg.allocate(pcg.estimate(american), prices=american, cash=1000, **terms)
    assert plan.prices["MRK"] == pytest.approx(101.5 / 1.25)


def test_a_sale_does_not_take_the_entry_of_an_asset_in_use(prices):
    bond = prices[["ALDER"]].set_axis(["MRK.DE"], axis=1)
    rows = {"Symbol": ["MRK.DE", "MRK"], "Shares": [1000, 100], "Price": [101.5, 100.0]}
    held, stated = pcg.read_holdings(pd.DataFrame(rows)), {"MRK.DE": {"price_scale": 0.01}}
    with pytest.raises(pcg.InputError, match="price at which MRK would be sold"):
        pcg.value_holdings(held, bond, outside="sell", instruments=stated)
