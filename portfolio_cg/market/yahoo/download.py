"""Build a table of Yahoo's prices on the exchanges' own dates, and get its exchange rates."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from datetime import date, timedelta

import numpy as np
import pandas as pd

from portfolio_cg.errors import DownloadError, InputError, listing, option
from portfolio_cg.market.currencies import minor_unit, whole_unit
from portfolio_cg.market.frequency import last_prices, named_frequency, today
from portfolio_cg.market.history import DateLike, date_range, positive_prices, split_tickers, when
from portfolio_cg.market.rates import Rates
from portfolio_cg.market.yahoo import client
from portfolio_cg.market.yahoo.failures import ISIN
from portfolio_cg.market.yahoo.fetcher import Fetcher
from portfolio_cg.severity import grave

SOURCE = "Yahoo Finance"
_MOST_MOVE = np.log(1.15)  # on the day on which a feed changes its unit


@dataclass(frozen=True)
class Download:
    """Daily closes and adjusted closes by ticker, and the currency of each where Yahoo gives it.

    `unadjusted` names the tickers for which Yahoo sent no adjusted close. `converted_from` has the
    currencies in which they trade, once they are converted.
    """

    closes: pd.DataFrame
    adjusted: pd.DataFrame
    currencies: Mapping[str, str]
    source: str
    warnings: tuple[str, ...]
    unadjusted: tuple[str, ...]
    rates: Rates
    converted_from: Mapping[str, str] = field(default_factory=dict)

    @classmethod
    def of(
        cls,
        tickers: str | Iterable[str],
        start: DateLike | None,
        end: DateLike | None,
        fetcher: Fetcher,
    ) -> "Download":
        """The prices as quoted. `rates` are Yahoo's for the same range, fetched when needed."""
        names, (first, last) = _symbols(tickers), _range(start, end)
        quotes = fetcher.all_of(names, first, last)
        warnings = list(fetcher.warnings)
        bars = {
            name: _in_one_unit(each.bars, name, each.currency, warnings)
            for name, each in quotes.items()
        }
        return cls(
            _side_by_side(bars, "Close"),
            _side_by_side(bars, "Adj Close"),
            {name: each.currency for name, each in quotes.items() if each.currency},
            SOURCE,
            tuple(warnings),
            tuple(name for name, each in quotes.items() if not each.is_adjusted),
            yahoo_rates(first, last, fetcher),
        )

    def in_currency(
        self, target: str, rates: Rates, stated: Mapping[str, str] | None = None
    ) -> "Download":
        """Each day's prices converted. `stated` currencies replace Yahoo's."""
        currencies = {**self.currencies, **(stated or {})}
        if unknown := [name for name in self.closes if name not in currencies]:
            raise DownloadError(
                f"Yahoo gives no currency for {listing(unknown)}. Drop {option('currency')}."
            )
        return replace(
            self,
            closes=rates.converted(self.closes, currencies, target),
            adjusted=rates.converted(self.adjusted, currencies, target),
            currencies=dict.fromkeys(currencies, target),
            converted_from=currencies,
            source=f"{SOURCE}, in {target}",
            warnings=tuple(dict.fromkeys((*self.warnings, *rates.warnings))),
        )

    def prices(self, frequency: str, *, raw_close: bool) -> pd.DataFrame:
        """Each finished period's last price."""
        column, warnings = "Close" if raw_close else "Adj Close", list(self.warnings)
        daily = positive_prices(self.closes if raw_close else self.adjusted, warnings)
        daily, period = daily.dropna(how="all"), named_frequency(frequency)
        frame = daily if daily.empty or period.days == 1 else last_prices(daily, period)
        if frame.empty:
            raise InputError(f"The range holds no finished {period.name} period. Start earlier.")
        if self.unadjusted and not raw_close:
            column = "Close" if len(self.unadjusted) == frame.shape[1] else "Adj Close or Close"
            warnings.append(
                f"Yahoo sent no adjusted close for {listing(self.unadjusted)}, so the close is "
                "used, which leaves out dividends."
            )
        frame.attrs = {"source": self.source, "column": column, "warnings": tuple(warnings)}
        return frame


def yahoo_rates(first: date, last: date, fetcher: Fetcher) -> Rates:
    """Exchange rates for this range, each downloaded when it is first needed."""
    own = replace(fetcher, progress=lambda done, total: None, warnings=[])
    return Rates(SOURCE, [], lambda unit: own.dollar_rate(unit, first, last), own.warnings)


def _in_one_unit(
    bars: pd.DataFrame, ticker: str, currency: str, warnings: list[str]
) -> pd.DataFrame:
    """Undo a feed's switches between pence and pounds. Of two such levels, the higher is pence."""
    whole, scale = whole_unit(currency)
    minor = minor_unit(whole)
    closes = bars["Close"][bars["Close"] > 0]
    if minor is None or currency == "USD" or len(closes) < 2:
        return bars
    parts = 1 / whole_unit(minor)[1]
    steps = np.diff(np.log(closes.to_numpy()))
    switches = np.sign(steps) * (np.abs(np.abs(steps) - np.log(parts)) < _MOST_MOVE)
    levels = np.append(0, np.cumsum(switches))
    if np.ptp(levels) != 1:
        return bars
    wrong = levels - (levels.min() if scale == 1 else levels.max())
    warnings.append(
        grave(
            f"Yahoo's prices of {ticker} switch between {minor} and {whole}, first on "
            f"{when(closes.index, np.flatnonzero(switches)[0] + 1)}. All are put in {currency}, "
            "which Yahoo names as their unit. Check the last against a live quote."
        )
    )
    factor = pd.Series(parts**-wrong, closes.index).reindex(bars.index, fill_value=1.0)
    return bars.mul(factor, axis=0)


def _side_by_side(bars: dict[str, pd.DataFrame], column: str) -> pd.DataFrame:
    series = {name: each[column].astype(float) for name, each in bars.items()}
    return pd.concat(series, axis=1, sort=True).rename_axis("Date")


def is_ticker(name: str) -> bool:
    """Whether the name could be one listing's symbol. An ISIN stands for many listings."""
    return client.is_symbol(name) and not re.fullmatch(ISIN, name)


def _symbols(tickers: str | Iterable[str]) -> list[str]:
    names = [word for name in split_tickers(tickers) for word in name.split()]
    if strange := [name for name in names if not client.is_symbol(name.upper())]:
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
        raise InputError(f"{option('start')} {first} is in the future. Choose an earlier date.")
    return first, last
