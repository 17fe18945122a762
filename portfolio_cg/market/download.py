"""Prices of several tickers, from the cache or from Yahoo: all of them, or an error."""

import re
import threading
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from datetime import date, timedelta

import pandas as pd

from portfolio_cg.errors import DownloadError, InputError, PortfolioError, listing
from portfolio_cg.market import cache, yahoo
from portfolio_cg.market.cache import Quotes
from portfolio_cg.market.checks import first_cases, positive_prices
from portfolio_cg.market.currency import (
    RATE_VALID_FOR,
    converted,
    currencies_in_words,
    currency_code,
    rate_tickers,
    whole_unit,
)
from portfolio_cg.market.frames import DateLike, date_range
from portfolio_cg.market.frequency import last_prices, named_frequency, today
from portfolio_cg.market.yahoo import Failure

Progress = Callable[[int, int], None]
SOURCE = "Yahoo Finance"
_THREADS = 4  # more would bring on the rate limit
_KEPT = "Finished tickers are kept in the cache."
_MESSAGES = {
    Failure.NO_NETWORK: "No network: Yahoo cannot be reached for {}. Check the connection and "
    "any proxy, or use --offline for cached prices.",
    Failure.RATE_LIMIT: f"Yahoo's rate limit stopped {{}}. Try again in a few minutes. {_KEPT}",
    Failure.OUTAGE: f"Yahoo is down, or sent a broken reply, for {{}}. Try again later. {_KEPT}",
    Failure.UNKNOWN_TICKER: "Unknown ticker: Yahoo does not know {}, or it is delisted.",
    Failure.NO_DATA: "Yahoo has no data in the range for {}. Change --start and --end.",
}


def download_prices(
    tickers: str | Iterable[str],
    start: DateLike | None = None,
    end: DateLike | None = None,
    *,
    frequency: str = "weekly",
    raw_close: bool = False,
    currency: str | None = None,
    offline: bool = False,
    refresh: bool = False,
) -> pd.DataFrame:
    """Each period's last adjusted close from Yahoo: dates by tickers, with NaN for gaps.

    Both dates are inclusive; the default is the last three years. `attrs` is as in `read_prices`.
    """
    named_frequency(frequency)
    download = Download.of(tickers, start, end, currency, offline=offline, refresh=refresh)
    return download.prices(frequency, raw_close=raw_close)


def split_tickers(tickers: str | Iterable[str]) -> list[str]:
    """Commas separate names as well as a list does."""
    given = [tickers] if isinstance(tickers, str) else map(str, tickers)
    names = [name.strip() for text in given for name in text.split(",") if name.strip()]
    if not names:
        raise InputError("No ticker is given. Name some, as in --tickers UNVR.JK TLKM.JK.")
    return list(dict.fromkeys(names))


@dataclass(frozen=True)
class Download:
    """Daily bars by ticker, and the currency that each is now in."""

    bars: dict[str, pd.DataFrame]
    currencies: dict[str, str]
    source: str
    warnings: tuple[str, ...]

    @classmethod
    def of(
        cls,
        tickers: str | Iterable[str],
        start: DateLike | None,
        end: DateLike | None,
        currency: str | None,
        *,
        offline: bool,
        refresh: bool,
        progress: Progress = lambda done, total: None,
    ) -> "Download":
        if offline and refresh:
            raise InputError("--offline uses only the cache and --refresh ignores it. Keep one.")
        names = _symbols(tickers)
        target = None if currency is None else currency_code(currency)
        first, last = _range(start, end)
        fetcher = _Fetcher(offline, refresh, progress)
        quotes = fetcher.all_of(names, first, last)
        bars = {name: each.bars for name, each in quotes.items()}
        currencies = {name: each.currency for name, each in quotes.items()}
        if target:
            needed = rate_tickers(list(quotes.values()), target)
            rates = fetcher.all_of(needed, first - RATE_VALID_FOR.to_pytimedelta(), last)
            bars = {name: converted(each, target, rates) for name, each in quotes.items()}
            currencies = dict.fromkeys(names, target)
            lost = _side_by_side(
                {name: bars[name].isna() & quotes[name].bars.notna() for name in names}, "Close"
            )
            if (lacking := lost.to_numpy() == 1).any():
                fetcher.warnings.append(
                    f"No exchange rate, so the price is missing: {first_cases(lost, lacking)}."
                )
        elif len({whole_unit(code)[0] for code in currencies.values()}) > 1:
            fetcher.warnings.append(
                f"Mixed currencies, so exchange-rate risk is left out: "
                f"{currencies_in_words(currencies)}. Convert them with --currency."
            )
        source = f"{SOURCE}, in {target}" if target else SOURCE
        return cls(bars, currencies, source, tuple(fetcher.warnings))

    def prices(self, frequency: str, *, raw_close: bool) -> pd.DataFrame:
        column, warnings = "Close" if raw_close else "Adj Close", list(self.warnings)
        daily = positive_prices(_side_by_side(self.bars, column), warnings).dropna(how="all")
        period = named_frequency(frequency)
        frame = daily if daily.empty or period.days == 1 else last_prices(daily, period)
        if frame.empty:
            raise InputError(f"The range holds no finished {period.name} period. Start earlier.")
        frame.attrs = {"source": self.source, "column": column, "warnings": tuple(warnings)}
        return frame

    def closes(self) -> pd.DataFrame:
        """Daily closes to size orders by, which only one unit of money allows."""
        if len(set(self.currencies.values())) > 1:
            raise InputError(
                f"Orders need prices in one currency, but these are in "
                f"{currencies_in_words(self.currencies)}. Add --currency, naming that of your cash."
            )
        return positive_prices(_side_by_side(self.bars, "Close"), [])


def _side_by_side(bars: dict[str, pd.DataFrame], column: str) -> pd.DataFrame:
    series = {name: each[column].astype(float) for name, each in bars.items()}
    return pd.concat(series, axis=1, sort=True).rename_axis("Date")


def _symbols(tickers: str | Iterable[str]) -> list[str]:
    names = [word for name in split_tickers(tickers) for word in name.split()]
    if strange := [name for name in names if not yahoo.is_symbol(name.upper())]:
        raise InputError(
            f"Unknown ticker {listing(strange)}: Yahoo's names have only letters, digits and "
            "the signs . - ^ = & and start with a letter, a digit or ^."
        )
    return list(dict.fromkeys(name.upper() for name in names))


def _range(start: DateLike | None, end: DateLike | None) -> tuple[date, date]:
    first, last = date_range(start, end)
    latest = today() + timedelta(days=1)
    last = min(last or latest, latest)
    first = first or (pd.Timestamp(last) - pd.DateOffset(years=3)).date()
    if first > last:
        raise InputError(f"--start {first} is in the future. Choose an earlier date.")
    return first, last


@dataclass
class _Fetcher:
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
                    "Run once without --offline."
                )
            found |= self._from_yahoo(wanted, start, end)
        cut = {ticker: found[ticker].between(start, end) for ticker in tickers}
        if empty := {name: Failure.NO_DATA for name, quotes in cut.items() if quotes.bars.empty}:
            raise _error(empty)
        return cut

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
            outcome = yahoo.fetch(ticker, start, end, give_up)
            if isinstance(outcome, Failure):
                failures[ticker] = outcome
                if outcome.may_pass:  # it has not passed, so the rest would fare no better
                    give_up.set()
                return
            found[ticker] = outcome
            if not cache.store(outcome):
                unsaved.append(ticker)

        self.progress(0, len(tickers))
        with yahoo.raising_quietly(), ThreadPoolExecutor(_THREADS) as pool:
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
            sentences.append(_MESSAGES[failure].format(listing(tickers)))
            if failure == Failure.UNKNOWN_TICKER:
                sentences.append(_spelling_advice(tickers[0]))
    return DownloadError(" ".join(sentences))


def _spelling_advice(ticker: str) -> str:
    if ticker.endswith("=X"):
        return "That is an exchange rate: check the code given to --currency."
    if re.fullmatch(r"[A-Z]+\.[ABC]", ticker):
        return f"Yahoo writes a share class with a dash: {ticker.replace('.', '-')}."
    if "." in ticker:
        return "Check its spelling and its exchange suffix (.JK Jakarta, .L London, .DE Xetra)."
    return (
        f"Outside the US it needs an exchange suffix, as in {ticker}.JK (Jakarta), "
        f"{ticker}.L (London) or {ticker}.DE (Xetra)."
    )
