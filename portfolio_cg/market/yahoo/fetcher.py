"""Quotes from the cache, or else from Yahoo, several at a time: all of them, or an error."""

import contextlib
import re
import threading
from collections.abc import Callable
from dataclasses import dataclass, field
from datetime import date

from portfolio_cg.errors import DownloadError, PortfolioError, listing, option
from portfolio_cg.market.yahoo import cache, client
from portfolio_cg.market.yahoo.cache import Quotes
from portfolio_cg.market.yahoo.client import Failure
from portfolio_cg.market.yahoo.currency import (
    RATE_VALID_FOR,
    rate_tickers,
)

Progress = Callable[[int, int], None]
_THREADS = 4  # more would bring on the rate limit
_KEPT = "Finished tickers are kept in the cache."
_MESSAGES = {
    Failure.NO_NETWORK: "No network: Yahoo cannot be reached for {}. Check the connection and "
    "any proxy, or use {offline} for cached prices.",
    Failure.RATE_LIMIT: f"Yahoo's rate limit stopped {{}}. Try again in a few minutes. {_KEPT}",
    Failure.OUTAGE: f"Yahoo is down, or sent a broken reply, for {{}}. Try again later. {_KEPT}",
    Failure.UNKNOWN_TICKER: "Unknown ticker: Yahoo does not know {}, or it is delisted.",
    Failure.NO_DATA: "Yahoo has no data in the range for {}. Change {start} and {end}.",
}


class _UnknownTickerError(DownloadError):
    pass


@dataclass
class Fetcher:
    offline: bool
    refresh: bool
    progress: Progress
    warnings: list[str] = field(default_factory=list)

    def all_of(self, tickers: list[str], start: date, end: date) -> dict[str, Quotes]:
        """Each ticker's quotes, cut to the range."""
        found = {} if self.refresh else self._from_cache(tickers, start, end)
        if wanted := [ticker for ticker in tickers if ticker not in found]:
            if self.offline:
                raise DownloadError(
                    f"The cache has no prices of {listing(wanted)} from {start} to {end}. "
                    f"Run once without {option('offline', True)}."
                )
            found |= self._from_yahoo(wanted, start, end)
        cut = {ticker: found[ticker].between(start, end) for ticker in tickers}
        if empty := {name: Failure.NO_DATA for name, quotes in cut.items() if quotes.bars.empty}:
            raise _error(empty)
        return cut

    def dollar_rate(self, unit: str, start: date, end: date) -> Quotes:
        """The rate under whichever of its names is cached, or else known to Yahoo."""
        start -= RATE_VALID_FOR.to_pytimedelta()
        for ticker in sorted(rate_tickers(unit), key=lambda name: not cache.cached_quotes(name)):
            with contextlib.suppress(_UnknownTickerError):
                return self.all_of([ticker], start, end)[ticker]
        raise DownloadError(
            f"Yahoo has no exchange rate for {unit}. Check the {option('currency')} code."
        )

    def _from_cache(self, tickers: list[str], start: date, end: date) -> dict[str, Quotes]:
        found, old = {}, {}
        for ticker in tickers:
            entries = cache.cached_quotes(ticker)
            current = [quotes for quotes in entries if quotes.is_current(start, end)]
            # Offline, what was the latest at the time will do, with a warning.
            dated = [
                quotes
                for quotes in entries
                if self.offline and quotes.start <= start <= quotes.end and quotes.was_latest(end)
            ]
            if current or dated:
                found[ticker] = (current or dated)[0]
            if dated and not current:
                old[ticker] = dated[0].bars.index[-1]
        if old:
            ends = listing((f"{ticker} ({day:%Y-%m-%d})" for ticker, day in old.items()), 4)
            self.warnings.append(
                f"Offline: the cached prices may be out of date. They end: {ends}."
            )
        return found

    def _from_yahoo(self, tickers: list[str], start: date, end: date) -> dict[str, Quotes]:
        from concurrent.futures import ThreadPoolExecutor, as_completed

        give_up = threading.Event()
        found: dict[str, Quotes] = {}
        failures: dict[str, Failure] = {}
        unsaved: list[str] = []

        def work(ticker: str) -> None:
            if give_up.is_set():
                return
            outcome = client.fetch(ticker, start, end, give_up)
            if isinstance(outcome, Failure):
                failures[ticker] = outcome
                if outcome.may_pass:  # it has not passed, so the rest would fare no better
                    give_up.set()
                return
            found[ticker] = outcome
            if not cache.store(outcome):
                unsaved.append(ticker)

        self.progress(0, len(tickers))
        with client.raising_quietly(), ThreadPoolExecutor(_THREADS) as pool:
            try:
                jobs = [pool.submit(work, ticker) for ticker in tickers]
                for done, job in enumerate(as_completed(jobs), 1):
                    job.result()
                    self.progress(done, len(tickers))
            finally:
                give_up.set()
        if failures:
            general = next((each for each in failures.values() if each.may_pass), Failure.OUTAGE)
            raise _error({t: failures.get(t, general) for t in tickers if t not in found})
        if unsaved:
            self.warnings.append(f"Cannot write to {cache.cache_folder()}, so nothing is cached.")
        return found


def _error(failures: dict[str, Failure]) -> PortfolioError:
    sentences = []
    for failure in Failure:
        if tickers := [ticker for ticker in failures if failures[ticker] == failure]:
            options = {key: option(key) for key in ("offline", "start", "end")}
            sentences.append(_MESSAGES[failure].format(listing(tickers), **options))
            if failure == Failure.UNKNOWN_TICKER:
                sentences.append(_spelling_advice(tickers[0]))
    unknown = set(failures.values()) == {Failure.UNKNOWN_TICKER}
    return (_UnknownTickerError if unknown else DownloadError)(" ".join(sentences))


def _spelling_advice(ticker: str) -> str:
    if re.fullmatch(r"[A-Z]+\.[ABC]", ticker):
        return f"Yahoo writes a share class with a dash: {ticker.replace('.', '-')}."
    if "." in ticker:
        return "Check its spelling and its exchange suffix (.JK Jakarta, .L London, .DE Xetra)."
    return (
        f"Outside the US it needs an exchange suffix, as in {ticker}.JK (Jakarta), "
        f"{ticker}.L (London) or {ticker}.DE (Xetra)."
    )
