"""`Limits`, `assess` and `allocate` take what `read_holdings` gives."""

from pathlib import Path

import pandas as pd
import pytest

import portfolio_cg as pcg

LAST = {"ALDER": 101.50, "CEDAR": 108.63, "HAZEL": 34.18}
VALUES = {"ALDER": 300 * 101.50, "CEDAR": 150 * 108.63, "HAZEL": 400 * 34.18}
WEALTH = sum(VALUES.values()) + 5000


def weights_now(model, holdings, **options):
    best = pcg.optimize(model, pcg.Limits(long_only=True, holdings=holdings), **options)
    now = best.to_frame()["weight_now"]
    return now[now != 0].to_dict(), best


def held(text):
    Path("held.csv").write_text(text, "utf-8")
    return pcg.read_holdings("held.csv")


@pytest.mark.parametrize("form", ["wide", "ended", "reversed", "long"])
def test_shares_are_valued_at_the_latest_prices(prices, form):
    if form == "long":
        prices = prices.rename_axis(columns="ticker").stack().rename("close").reset_index()
    model = pcg.estimate(
        prices[::-1] if form == "reversed" else prices, end="2023" if form == "ended" else None
    )
    now, best = weights_now(model, pcg.read_holdings("shares.csv"), keep_cash=True)
    assert now == pytest.approx({asset: x / WEALTH for asset, x in VALUES.items()})
    assert best.weights.sum() == pytest.approx(1 - 5000 / WEALTH)
    assert any("2025-12-26" in each and f"{WEALTH:,.2f}" in each for each in best.warnings)


def test_values_and_other_spellings_become_weights(model):
    now, _ = weights_now(model, held("asset,value\nalder,600\nELM,300\nCash,100\n"))
    assert now == pytest.approx({"ALDER": 0.6, "ELM": 0.3})


def test_the_way_out_for_a_holding_outside_works(prices, model):
    holdings = held("asset,shares,price\nALDER,100,101.5\nOTHER,10,50\n")
    with pytest.raises(pcg.InputError, match=r"(?s)outside='keep'.*value_holdings"):
        weights_now(model, holdings)
    kept = pcg.value_holdings(holdings, prices, assets=model.assets, outside="keep")
    sold = pcg.value_holdings(holdings, prices, assets=model.assets, outside="sell")
    assert weights_now(model, kept)[0] == {"ALDER": 1}
    assert weights_now(model, sold)[0] == pytest.approx({"ALDER": 10150 / 10650})
    assert weights_now(model, sold, keep_cash=True)[1].weights.sum() == pytest.approx(1)


def test_shares_need_prices_and_a_backtest_refuses_them(prices):
    holdings = pcg.read_holdings("shares.csv")
    model = pcg.estimate(returns=prices.pct_change())
    with pytest.raises(pcg.InputError, match=r"value_holdings\(holdings, prices\)"):
        weights_now(model, holdings)
    assert pcg.assess(model, pcg.value_holdings(holdings, LAST)).wealth == pytest.approx(WEALTH)
    with pytest.raises(pcg.InputError, match="cannot start from shares"):
        pcg.backtest(prices, pcg.Limits(holdings=holdings))


@pytest.mark.parametrize("names", [("A.L", "B.L"), ("A.DE", "B.T")])
def test_prices_of_doubtful_or_mixed_units_are_never_added(prices, names):
    model = pcg.estimate(prices.iloc[:, :2].set_axis(names, axis=1))
    holdings = held(f"asset,shares\n{names[0]},10\n{names[1]},10\nCash,100\n")
    with pytest.raises(pcg.InputError, match="value_holdings"):
        pcg.assess(model, holdings)


def test_several_currencies_are_converted(prices):
    units = {"ALDER": {"currency": "USD"}, "*": {"currency": "GBp"}}
    rates = {"GBPUSD=X": 1.25}
    holdings = held("asset,shares\nALDER,10\nCEDAR,1000\n")
    valued = pcg.value_holdings(holdings, prices, currency="USD", rates=rates, instruments=units)
    assert valued.worth == pytest.approx(1015 + 1086.3 * 1.25)
    assert valued.amounts["ALDER"] == pytest.approx(1015 / valued.worth)


def test_orders_from_valued_holdings_start_from_their_shares(prices, model):
    holdings = pcg.read_holdings("shares.csv")
    plans = [
        pcg.allocate(model, prices=prices, holdings=each)
        for each in (holdings, pcg.value_holdings(holdings, prices))
    ]
    assert plans[0].orders.equals(plans[1].orders)
    assert plans[1].starting_shares["ALDER"] == 300


@pytest.mark.parametrize("factor", [100, float("nan")])
def test_a_frame_of_prices_shows_a_jumped_or_stale_close(prices, model, factor):
    prices.iloc[-(1 if factor == 100 else 5) :, 0] *= factor
    with pytest.raises(pcg.InputError, match="The last close of ALDER"):
        pcg.allocate(model, prices=prices, cash=1e5)


def test_integer_labels_are_kept(prices):
    model = pcg.estimate(prices.set_axis(range(10, 18), axis=1))
    holdings = pcg.Holdings("shares", pd.Series({"10": 300.0, "12": 150.0}))
    assert list(weights_now(model, holdings)[0]) == [10, 12]


def test_a_holding_that_is_kept_outside_is_named_with_its_value(prices):
    holdings = held("asset,shares,value\nALDER,100,10150\nOTHER,10,500\nOTHER,6,320\n")
    kept = pcg.value_holdings(holdings, prices, outside="keep")
    assert any("OTHER (worth 820" in text for text in kept.warnings)


def test_a_shared_suffix_does_not_make_a_name_a_likely_misspelling(prices):
    frame = prices.iloc[:, :2].set_axis(["ALV.DE", "BAYN.DE"], axis=1)
    for name, hinted in (("SAP.DE", False), ("BAYM.DE", True)):
        with pytest.raises(pcg.InputError, match="add them to the tickers") as refusal:
            pcg.value_holdings(held(f"asset,shares\nALV.DE,1\n{name},1\n"), frame)
        assert ("Did you mean" in str(refusal.value)) == hinted


def test_shares_given_as_weights_get_a_warning(model):
    best = pcg.optimize(model, pcg.Limits(holdings={"ALDER": 100, "ELM": 200}))
    assert any("add up to 30,000%" in text for text in best.warnings)
