"""Get every ticker's quotes from the cache or from Yahoo, and raise an error if any fails."""

import contextlib
from collections.abc import Callable
from dataclasses import dataclass, field
from datetime import date

from portfolio_cg.errors import DownloadError, InputError, listing, option
from portfolio_cg.market.rates import RATE_VALID_FOR, Pair
from portfolio_cg.market.yahoo import cache, client
from portfolio_cg.market.yahoo.backoff import BackOff
from portfolio_cg.market.yahoo.cache import Quotes
from portfolio_cg.market.yahoo.failures import Failure, UnknownTickerError, download_error
from portfolio_cg.severity import minor

Progress = Callable[[int, int], None]
_QUOTED_IN_DOLLARS = ("AUD", "EUR", "GBP", "NZD")
_THREADS = 4  # more would bring on the rate limit


@dataclass
class Fetcher:
    offline: bool
    refresh: bool
    progress: Progress
    warnings: list[str] = field(default_factory=list)

    def __post_init__(self) -> None:
        if self.offline and self.refresh:
            raise InputError(
                f"{option('offline', True)} uses only the cache and {option('refresh', True)} "
                "ignores it. Keep one."
            )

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
            raise download_error(empty)
        return cut

    def dollar_rate(self, unit: str, start: date, end: date) -> Pair:
        """The rate under whichever of its two names is cached, or else known to Yahoo."""
        start -= RATE_VALID_FOR.to_pytimedelta()
        pairs = {f"{unit}USD=X": (unit, "USD"), f"{unit}=X": ("USD", unit)}
        names = list(pairs)[:: 1 if unit in _QUOTED_IN_DOLLARS else -1]
        for ticker in sorted(names, key=lambda name: not cache.cached_quotes(name)):
            with contextlib.suppress(UnknownTickerError):
                closes = self.all_of([ticker], start, end)[ticker].bars["Close"]
                return Pair(ticker, *pairs[ticker], closes[closes > 0])
        raise DownloadError(
            f"Yahoo has no exchange rate for {unit}. Check the code, or give {option('rates')}."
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

        back_off = BackOff()
        found: dict[str, Quotes] = {}
        failures: dict[str, Failure] = {}
        unsaved: list[str] = []

        def work(ticker: str) -> None:
            outcome = back_off.run(lambda: client.fetch(ticker, start, end))
            if isinstance(outcome, Failure):
                failures[ticker] = outcome
            elif outcome is not None:
                found[ticker] = outcome
                if not cache.store(outcome):
                    unsaved.append(ticker)

        self.progress(0, len(tickers))
        with client.raising_quietly(), ThreadPoolExecutor(_THREADS) as pool:
            try:
                work(tickers[0])  # alone, so that a Yahoo that refuses all is asked only once
                self.progress(1, len(tickers))
                jobs = [pool.submit(work, ticker) for ticker in tickers[1:]]
                for done, job in enumerate(as_completed(jobs), 2):
                    job.result()
                    self.progress(done, len(tickers))
            finally:
                back_off.stop()
        if failures:
            general = next((each for each in failures.values() if each.may_pass), Failure.OUTAGE)
            raise download_error({t: failures.get(t, general) for t in tickers if t not in found})
        if unsaved:
            self.warnings.append(
                minor(
                    "The cache folder cannot be written, so nothing is cached. Name another "
                    "in the environment variable PORTFOLIO_CG_CACHE."
                )
            )
        return found
