"""What yfinance hides or remembers, and how a download backs off."""

import os
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

from portfolio_cg.errors import DownloadError
from portfolio_cg.market import download_prices
from portfolio_cg.market.yahoo import backoff, cache
from portfolio_cg.market.yahoo.failures import Failure
from tests.market.made_up import assert_same, warned
from tests.standin import sitecustomize as standin

RANGE = ("2021-01-04", "2021-06-30")
FOUR = ["ONE", "TWO", "THREE", "FOUR"]


def daily(tickers, **options):
    return download_prices(tickers, *RANGE, frequency="daily", **options)


def test_each_refresh_in_one_process_brings_new_prices(yahoo):
    closes = yahoo.serve("ELM")
    for adjust in (0.9, 0.8):
        yahoo.serve("ELM", closes, adjust=adjust)
        assert_same(daily("ELM", refresh=True), adjust * closes[: RANGE[1]].to_frame())


def test_a_ticker_that_was_unknown_is_asked_for_again(yahoo):
    with pytest.raises(DownloadError, match="does not know LATE"):
        daily("LATE")
    closes = yahoo.serve("LATE")
    assert_same(daily("LATE"), closes[: RANGE[1]].to_frame())


def test_a_close_is_not_passed_off_as_adjusted(yahoo):
    closes = yahoo.serve("BARE", adjust=0.5, adjclose=False)
    yahoo.serve("ELM")  # no dividend, so its two columns are equal too
    for offline in (False, True):
        prices = daily("BARE", offline=offline)
        assert_same(prices, closes[: RANGE[1]].to_frame())
        assert prices.attrs["column"] == "Close"
        assert warned(prices.attrs["warnings"], "no adjusted close for BARE,")
    assert daily(["ELM", "BARE"]).attrs["column"] == "Adj Close or Close"
    assert daily("ELM").attrs["column"] == "Adj Close"
    assert daily("BARE", raw_close=True).attrs["warnings"] == ()


def test_an_isin_is_looked_up(yahoo):
    closes = yahoo.serve("ELM", isin="XX0000000011")
    assert_same(daily("XX0000000011"), closes[: RANGE[1]].to_frame("XX0000000011"))
    with pytest.raises(DownloadError, match=r"Unknown ticker.*XX0000000029.*Check the ISIN"):
        daily("XX0000000029")
    yahoo.fail("finance-500")
    with pytest.raises(DownloadError, match="is down"):
        daily("XX0000000029")


def test_a_damaged_database_of_yfinance_is_named(yahoo):
    """In a process of its own, since yfinance opens the file only once."""
    yahoo.serve("ELM")
    damaged = cache.chosen_root() / "yfinance" / "tkr-tz.db"
    damaged.parent.mkdir(parents=True)
    damaged.write_text("not a database " * 99)
    run = subprocess.run(
        [sys.executable, "-m", "portfolio_cg", "fetch", "--tickers", "ELM"],
        env={**os.environ, "PYTHONPATH": str(Path(standin.__file__).parent)},
        capture_output=True,
        text=True,
    )
    assert run.returncode == 1
    assert f"{damaged} is damaged. Delete it" in run.stderr


def test_four_tickers_meet_a_rate_limit_with_no_more_requests_than_one(yahoo):
    yahoo.fail("429")
    charts = []
    for tickers in (["ONE"], FOUR):
        with pytest.raises(DownloadError, match=f"rate limit stopped {', '.join(tickers)}"):
            daily(tickers)
        charts.append(sum("/chart/" in line for line in yahoo.requests()))
    assert charts[0] == charts[1] == 2 * (1 + len(backoff.RETRY_WAITS))  # yfinance asks twice


@pytest.mark.parametrize(("passes", "attempts"), [(False, 4 + 2), (True, 4 + 1 + 3)])
def test_threads_that_fail_together_share_one_back_off(monkeypatch, passes, attempts):
    monkeypatch.setattr(backoff, "RETRY_WAITS", (0.001, 0.002))
    shared, together, calls = backoff.BackOff(), threading.Barrier(4, timeout=10), []

    def attempt():
        calls.append(None)
        if len(calls) <= 4:
            together.wait()
            return Failure.RATE_LIMIT
        return "quotes" if passes else Failure.RATE_LIMIT

    with ThreadPoolExecutor(4) as pool:
        outcomes = set(pool.map(shared.run, [attempt] * 4))
    assert outcomes == {"quotes" if passes else Failure.RATE_LIMIT}
    assert len(calls) == attempts


def test_dropped_packets_cost_under_a_minute(yahoo, monkeypatch):
    """On a clock that each request moves on by its whole timeout."""
    from curl_cffi import requests

    waited = []

    def dropped(self, method, url, timeout, **_):
        waited.append(timeout)
        raise requests.exceptions.Timeout("timed out")

    monkeypatch.setattr(requests.Session, "request", dropped)
    monkeypatch.setattr(backoff, "monotonic", lambda: sum(waited))
    with pytest.raises(DownloadError, match="No network"):
        daily(FOUR)
    assert 0 < sum(waited) < 50


def test_the_cache_folder_can_be_chosen(yahoo, monkeypatch, tmp_path):
    for name in ("HOME", "USERPROFILE"):
        monkeypatch.setenv(name, str(tmp_path))
    monkeypatch.setenv("PORTFOLIO_CG_CACHE", "~/kept")
    yahoo.serve("ELM")
    daily("ELM")
    assert len(list((tmp_path / "kept" / "prices-v1").rglob("*.json"))) == 1
    monkeypatch.setenv("PORTFOLIO_CG_CACHE", "")
    assert cache.cache_folder().parent.name in ("portfolio-cg", "Cache")
