"""Downloads in minor units and in several currencies, and the record that `fetch` keeps of them."""

import numpy as np
import pandas as pd
import pytest

import portfolio_cg as pcg
from tests.market.made_up import walk, warned

END = "2021-06-30"
DATES = ("--start", "2021-01-04", "--end", END)
ORDERS = ("--long-only", "--no-forecast", "--format", "json")


@pytest.mark.parametrize(
    ("minor", "whole", "parts"),
    [("GBp", "GBP", 100), ("ILA", "ILS", 100), ("KWF", "KWD", 1000), ("USX", "USD", 100)],
)
def test_orders_are_sized_in_whole_units(yahoo, cli, minor, whole, parts):
    small = yahoo.serve("SMALL", currency=minor)[END]
    large = yahoo.serve("LARGE", currency=whole)[END]
    for more in ((), ("--currency", whole), ("--currency", minor)):
        plan = cli("allocate", "--tickers", "SMALL", "LARGE", *DATES, *ORDERS, "--cash", 900, *more)
        assert plan.json["currency"] == whole
        assert plan.json["prices"] == pytest.approx({"SMALL": small / parts, "LARGE": large})
        assert plan.json["quote_currencies"] == {"SMALL": minor, "LARGE": whole}


@pytest.mark.parametrize(("currency", "factor"), [("GBp", 0.01), ("GBP", 100)])
@pytest.mark.parametrize("rows", [slice(-14, None), slice(30, 50), slice(None, 20)])
def test_a_feed_that_switches_unit_is_put_right(yahoo, currency, factor, rows):
    right = walk(130, ["OAK.L"])["OAK.L"]
    served = right.copy()
    served.iloc[rows] *= factor
    yahoo.serve("OAK.L", served, currency=currency)
    prices = pcg.download_prices("OAK.L", *DATES[1::2], frequency="daily")
    np.testing.assert_allclose(prices["OAK.L"], right[:END])
    assert warned(prices.attrs["warnings"], "switch between GBp and GBP")


def test_cash_in_two_currencies_is_converted(yahoo, cli, file):
    close = yahoo.serve("1111.T", currency="JPY", timezone="Asia/Tokyo")[END]
    yen = yahoo.serve("JPY=X", 140 + walk(130).ALDER / 100)[END]
    yahoo.serve("ELM")
    rows = f"1111.T,100,{close},JPY,{100 * close}\nCash,,,USD,1000\nCash,,,JPY,50000\n"
    held = file(f"Symbol,Quantity,Price,Currency,Market Value\n{rows}", "held.csv")
    flags = "allocate", "--tickers", "ELM", "1111.T", *DATES, *ORDERS, "--holdings", held
    assert "several currencies" in cli(*flags).err
    plan = cli(*flags, "--currency", "USD").json
    assert plan["starting_cash"] == pytest.approx(1000 + 50_000 / yen)
    assert plan["wealth"] == pytest.approx(1000 + (50_000 + 100 * close) / yen)
    assert (plan["quotes"]["1111.T"], plan["lot_sizes"]["1111.T"]) == (close, 100)
    assert plan["warnings"] == []


def test_a_price_file_is_converted_at_yahoos_rates(yahoo, file):
    dollars = yahoo.serve("EURUSD=X", 1 + walk(130).ALDER / 1000)
    prices = walk(100)
    stated = {"*": {"currency": "USD"}, "CEDAR": {"currency": "EUR"}}
    read = pcg.read_prices(file(prices.to_csv()), currency="EUR", instruments=stated)
    np.testing.assert_allclose(read.ALDER, prices.ALDER / dollars[prices.index])
    np.testing.assert_allclose(read.CEDAR, prices.CEDAR)


def test_a_bad_exchange_rate_is_not_blamed_on_the_stock(yahoo):
    pence = yahoo.serve("OAK.L", currency="GBp")
    rate = pd.Series(1.25, pence.index)
    yahoo.serve("GBPUSD=X", rate.mask(rate.index == "2021-03-12", 0.8))
    prices = pcg.download_prices("OAK.L", *DATES[1::2], frequency="daily", currency="USD")
    np.testing.assert_allclose(prices["OAK.L"], pence[:END] / 80)
    assert warned(prices.attrs["warnings"], "GBPUSD=X", "2021-03-12")


@pytest.fixture
def fetched(yahoo, cli, tmp_path):
    """The flags that read a fetched file of adjusted prices in pence and pounds, and its closes."""
    closes = {
        "OAK.L": yahoo.serve("OAK.L", currency="GBp", adjust=0.9)["2021-06-25"],
        "ASH.L": yahoo.serve("ASH.L", currency="GBP")["2021-06-25"],
    }
    flags = "--tickers", *closes, "--start", "2021", "--end", "2021-06-25"
    printed = cli("fetch", *flags).err
    assert "are in GBp (OAK.L), GBP (ASH.L)" in printed
    assert "last prices are adjusted" in printed
    assert "Warning" not in cli("fetch", *flags, "-o", tmp_path / "p.csv").err
    return ("allocate", "--prices", tmp_path / "p.csv", "--cash", "£900", *ORDERS), closes


def test_a_fetched_file_keeps_its_units_and_traded_closes(cli, fetched):
    flags, closes = fetched
    plan = cli(*flags).json
    assert plan["quotes"] == pytest.approx(closes)
    assert plan["prices"]["OAK.L"] == pytest.approx(closes["OAK.L"] / 100)
    assert warned(cli(*flags, "--end", "2021-05").json["warnings"], "Only adjusted closes")


def test_the_record_does_not_outlive_an_edit(cli, fetched, tmp_path):
    (pd.read_csv(tmp_path / "p.csv", index_col=0) / [100, 1]).to_csv(tmp_path / "p.csv")
    assert "Nothing states the unit of the prices of OAK.L" in cli(*fetched[0]).err
    (tmp_path / "p.units.json").write_text('{"format": 1, "assets": 3}')
    assert "cannot be read" in cli("optimize", "--prices", tmp_path / "p.csv").err


def test_a_downloaded_row_carries_its_units_to_allocate(yahoo):
    yahoo.serve("OAK.L", currency="GBp")
    prices = pcg.download_prices("OAK.L", *DATES[1::2])
    model, last = pcg.estimate(prices=prices), prices.iloc[-1]
    for given in (
        {"prices": last},
        {"prices": last.to_dict(), "currency": "GBP"},  # the model's prices vouch for these
        {"prices": last / 100, "instruments": {"*": {"currency": "GBP"}}},
    ):
        assert pcg.allocate(model, cash=900, **given).prices.iloc[0] == pytest.approx(
            last.iloc[0] / 100
        )
    with pytest.raises(pcg.InputError, match="GBp or in GBP"):
        pcg.allocate(model, cash=900, prices=(last + 1).to_dict(), currency="GBP")
