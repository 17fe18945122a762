"""The real yfinance over the stand-in, on made-up prices."""

import datetime
import json
import threading
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from portfolio_cg.errors import DownloadError, InputError
from portfolio_cg.market import download_prices, frequency
from portfolio_cg.market.yahoo import cache, client
from tests.market.made_up import assert_same, walk, warned
from tests.standin import sitecustomize as standin

RANGE = ("2021-01-04", "2021-06-30")


def daily(tickers, *dates, **options):
    return download_prices(tickers, *(dates or RANGE), frequency="daily", **options)


def test_exchanges_align_on_their_own_dates_and_both_ends_count(yahoo):
    west = yahoo.serve("WEST", adjust=0.5)
    east = yahoo.serve("EAST.JK", currency="IDR", timezone="Asia/Jakarta", adjust=0.5)
    closes = pd.concat([west, east], axis=1)[: RANGE[1]]
    prices = daily("west, EAST.JK")
    assert_same(prices, closes / 2)
    assert warned(prices.attrs["warnings"], "USD (WEST)", "IDR (EAST.JK)", "--currency")
    weekly = download_prices(["WEST", "EAST.JK"], *RANGE, raw_close=True)
    np.testing.assert_allclose(weekly, closes.resample("W-FRI").last())


def test_the_default_is_three_years_of_finished_weeks(yahoo):
    today = pd.Timestamp(frequency.today())
    yahoo.serve("LIVE", walk(1200, ["LIVE"], today - pd.Timedelta(days=1198), "D").LIVE)
    index = download_prices("LIVE").index
    assert len(index) in (156, 157)
    assert index[-1].day_name() == "Friday"
    assert 1 <= (today - index[-1]).days <= 7
    yahoo.requests()
    download_prices("LIVE")
    assert yahoo.requests() == []


@pytest.mark.parametrize("pound_rate", ["GBPUSD=X", "GBP=X"])
def test_conversion_includes_pence(yahoo, pound_rate):
    pence = yahoo.serve("OAK.L", currency="GBp", timezone="Europe/London")
    dollars = yahoo.serve("ELM")
    per_pound, rupiah = walk(130, seed=1).ALDER / 70, walk(130, seed=2).ALDER * 140
    yahoo.serve(pound_rate, per_pound if "USD" in pound_rate else 1 / per_pound)
    yahoo.serve("IDR=X", rupiah.drop(rupiah.index[9]))
    rupiah.iloc[9] = rupiah.iloc[8]  # a holiday takes the rate before it
    expected = pd.DataFrame({"OAK.L": pence / 100 * per_pound * rupiah, "ELM": dollars * rupiah})
    prices = daily(["OAK.L", "ELM"], currency="idr")
    assert_same(prices, expected[: RANGE[1]])
    assert prices.attrs["warnings"] == ()
    yahoo.requests()
    assert_same(daily(["OAK.L", "ELM"], currency="IDR"), prices)
    assert_same(daily("OAK.L", currency="GBP"), pence[: RANGE[1]].to_frame() / 100)
    assert yahoo.requests() == []


def test_an_old_rate_is_not_stretched(yahoo):
    yahoo.serve("ELM")
    yahoo.serve("IDR=X", walk(20).ALDER)
    prices = daily("ELM", currency="IDR")
    assert prices.index[-1] == pd.Timestamp("2021-02-05")
    assert warned(prices.attrs["warnings"], "No exchange rate", "ELM", "2021-02-08")
    with pytest.raises(DownloadError, match="no exchange rate for XXX"):
        daily("ELM", currency="XXX")


@pytest.mark.parametrize("zone_known", [False, True])
@pytest.mark.parametrize(
    ("fault", "message"),
    [
        ("offline", "No network"),
        ("429", "rate limit"),
        ("500", "is down"),
        ("html", "is down"),
        ("finance-401", "is down"),
        ("finance-500", "is down"),
    ],
)
def test_failures_are_told_apart(yahoo, capfd, fault, message, zone_known):
    ticker = f"F{fault}{zone_known}".upper()
    yahoo.serve(ticker)
    if zone_known:
        daily(ticker)
    yahoo.fail(fault)
    with pytest.raises(DownloadError, match=f"{message}.*{ticker}"):
        daily(ticker, refresh=True)
    assert capfd.readouterr() == ("", "")


def test_an_unknown_ticker_fails_the_whole_download_without_retries(yahoo):
    yahoo.serve("ELM")
    with pytest.raises(DownloadError, match=r"does not know NOSUCH.*NOSUCH\.JK"):
        daily(["ELM", "NOSUCH"])
    assert sum("chart/NOSUCH" in line for line in yahoo.requests()) <= 4
    daily("ELM", offline=True)
    (yahoo.folder / "ELM.csv").unlink()
    with pytest.raises(DownloadError, match="does not know ELM"):
        daily("ELM", refresh=True)


@pytest.mark.parametrize(
    "dates", [("2001", "2002"), ("2023", "2024"), ("2021-01-09", "2021-01-10")]
)
def test_no_data_in_the_range(yahoo, dates):
    yahoo.serve("ELM")
    with pytest.raises(DownloadError, match="no data in the range for ELM"):
        daily("ELM", *dates)


def test_a_passing_rate_limit_is_retried(yahoo):
    closes = yahoo.serve("RETRY")
    yahoo.fail("429-once")
    assert_same(daily("RETRY"), closes[: RANGE[1]].to_frame())
    assert any(line.startswith("429") for line in yahoo.requests())


def test_a_passing_outage_is_not_remembered(yahoo, monkeypatch):
    closes, chart = yahoo.serve("BLIP"), standin.chart
    outage = [standin.error(500, "Internal Server Error")] * 2

    def recovering(ticker, query):
        return outage.pop() if outage and "period1" in query else chart(ticker, query)

    monkeypatch.setattr(standin, "chart", recovering)
    assert_same(daily("BLIP"), closes[: RANGE[1]].to_frame())
    assert not outage


def test_a_lasting_fault_stops_the_rest(yahoo):
    yahoo.fail("429")
    with pytest.raises(DownloadError, match="and 94 more"):
        daily([f"MANY{number}" for number in range(100)])
    assert not any("MANY50" in line for line in yahoo.requests())


def test_tickers_are_fetched_at_the_same_time(yahoo, monkeypatch):
    together, download = threading.Barrier(3, timeout=10), client._download

    def meeting(line, ticker, *dates):
        if ticker != "FIRST":
            together.wait()
        return download(line, ticker, *dates)

    monkeypatch.setattr(client, "_download", meeting)
    tickers = [yahoo.serve(name).name for name in ("FIRST", "ONE", "TWO", "THREE")]
    assert list(daily(tickers)) == tickers


def test_the_cache_serves_repeats_and_narrower_ranges(yahoo):
    closes = yahoo.serve("ELM")
    with pytest.raises(DownloadError, match="without --offline"):
        daily("ELM", offline=True)
    first = daily("ELM")
    yahoo.requests()
    np.testing.assert_array_equal(daily("ELM"), first)
    assert_same(
        daily("ELM", "2021-02", "2021-02", offline=True), closes["2021-02":"2021-02"].to_frame()
    )
    with pytest.raises(DownloadError, match="without --offline"):
        daily("ELM", "2021", "2021", offline=True)
    assert yahoo.requests() == []
    daily("ELM", refresh=True)
    assert yahoo.requests()


def test_adjusted_closes_of_two_downloads_are_never_spliced(yahoo):
    closes = yahoo.serve("ELM")
    daily("ELM", RANGE[0], "2021-03")
    yahoo.serve("ELM", closes, adjust=0.9)  # a dividend has changed every earlier adjusted close
    assert_same(daily("ELM"), 0.9 * closes[: RANGE[1]].to_frame())
    assert len(list(yahoo.cache.rglob("*.json"))) == 1


def test_an_entry_that_was_the_latest_expires_except_offline(yahoo):
    yahoo.serve("ELM")
    daily("ELM")
    (entry,) = cache.cached_quotes("ELM")
    cache.store(replace(entry, fetched=datetime.datetime(2021, 6, 30, 12, tzinfo=datetime.UTC)))
    yahoo.requests()
    assert warned(daily("ELM", "2021-01-04", "2022", offline=True).attrs["warnings"], "out of date")
    assert yahoo.requests() == []
    daily("ELM")
    assert yahoo.requests()


@pytest.mark.parametrize(
    "damage",
    [
        lambda text: text[:200],
        lambda text: "[]",
        lambda text: text.replace("99.", "11.").replace("100.", "11."),
    ],
)
def test_a_damaged_entry_is_downloaded_again(yahoo, damage):
    yahoo.serve("ELM")
    first = daily("ELM")
    (path,) = yahoo.cache.rglob("*.json")
    path.write_text(damage(path.read_text()))
    yahoo.requests()
    assert_same(daily("ELM"), first)
    assert yahoo.requests()


def test_readers_never_see_half_of_a_write(yahoo):
    yahoo.serve("ELM")
    daily("ELM")
    (entry,) = cache.cached_quotes("ELM")

    def write_then_read(_):
        return cache.store(entry) and len(cache.cached_quotes("ELM")) == 1

    with ThreadPoolExecutor(4) as pool:
        assert all(pool.map(write_then_read, range(40)))


def test_a_cache_that_cannot_be_written_only_warns(yahoo):
    yahoo.serve("ELM")
    yahoo.cache.write_text("a file in the way")
    assert warned(daily("ELM").attrs["warnings"], "nothing is cached")


@pytest.mark.parametrize("ticker", ["../x", "=1+1", "[red]x", "A/B?c"])
def test_strange_tickers_reach_neither_yahoo_nor_a_path(yahoo, ticker):
    with pytest.raises(InputError, match="Unknown ticker"):
        daily(ticker)
    assert yahoo.requests() == []
    yahoo.serve("ELM")
    daily("ELM")
    cache.store(replace(cache.cached_quotes("ELM")[0], ticker=ticker))
    assert [path.parent.parent for path in yahoo.cache.rglob("*.json")] == [
        cache.cache_folder()
    ] * 2
    assert cache.cached_quotes(ticker)[0].ticker == ticker


def test_the_stored_format_stays_readable(yahoo):
    """An entry as version 1 wrote it, with made-up prices. Never edit it to make a test pass."""
    quotes = {
        "ticker": "OAK.L",
        "currency": "GBp",
        "start": "2021-01-01",
        "end": "2021-01-06",
        "fetched": "2021-03-01T12:00:00+00:00",
        "dates": ["2021-01-04", "2021-01-05", "2021-01-06"],
        "close": [100.0, None, 102.0],
        "adjusted": [90.0, 91.0, 92.0],
    }
    digest = "9c738f48baa728c9d99b3f105c09927668283c705d8919e2c1aca640848d3568"
    path = yahoo.cache / "portfolio-cg/prices-v1/OAK_L-835c64e9ed0b/2021-01-01_2021-01-06.json"
    path.parent.mkdir(parents=True)
    path.write_text(json.dumps({"format": 1, "sha256": digest, "quotes": quotes}))
    prices = daily("OAK.L", "2021-01-01", "2021-01-06", currency="GBP", offline=True)
    assert prices["OAK.L"].tolist() == pytest.approx([0.9, 0.91, 0.92])
