"""Load the data that the flags ask for, and refuse a flag that its source cannot honour."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, fields, replace
from datetime import date, timedelta
from typing import TYPE_CHECKING, Any, TypeAlias

import pandas as pd

from portfolio_cg.errors import DownloadError, InputError, listing, option
from portfolio_cg.files import bundled_path
from portfolio_cg.market.cells import Conventions
from portfolio_cg.market.frequency import named_frequency, today
from portfolio_cg.market.history import (
    POLICIES,
    History,
    check_periods_per_year,
    compounded_levels,
    date_range,
    history_from_prices,
    history_from_returns,
    picked,
    positive_prices,
    split_tickers,
    within,
)
from portfolio_cg.market.prices import (
    converted,
    currency_and_rates,
    mixed_currencies,
    rates_for,
    whole_currencies,
)
from portfolio_cg.market.rates import Rates
from portfolio_cg.market.tables import read_covariance
from portfolio_cg.provenance import recording
from portfolio_cg.severity import grave

if TYPE_CHECKING:
    from portfolio_cg.market.account import Clues, PriceList
    from portfolio_cg.market.closes import LastCloses

CluesFor: TypeAlias = "Callable[[pd.Index], Clues]"
"""Gives what the user's settings and holdings tell about the units of these assets."""

Levels: TypeAlias = Callable[[date, date], pd.DataFrame]
"""Gives the source's prices in the account's currency, over at least these dates if it has them."""

_BUNDLED_FILE = "malik2021_table5.csv"
BUNDLED_SOURCE = "Malik 2021, Table 5"
BUNDLED_PER_YEAR = 52

_TEXT_FLAGS = {"encoding", "decimal", "sheet"}
_HISTORY_FLAGS = {"start", "end", "frequency", "missing", "periods_per_year"}
_FILE_FLAGS = _TEXT_FLAGS | _HISTORY_FLAGS | {"date_order", "column"}
_PRICE_FLAGS = {"raw_close", "currency", "rates", "offline", "refresh"}
_FLAGS_OF = {
    "the bundled moments": {"periods_per_year", "offline"},
    "a download": _HISTORY_FLAGS | _PRICE_FLAGS,
    "prices": _FILE_FLAGS | _PRICE_FLAGS | {"prices"},
    "returns": _FILE_FLAGS | {"returns", "percent", "log_returns"},
    "cov": _TEXT_FLAGS | {"cov", "periods_per_year", "frequency"},
}


@dataclass(frozen=True)
class Loaded:
    """Either a history or ready moments. `warnings` includes the history's.

    `price_list` values holdings and sizes orders. It is there if the data has prices and the
    command asked for it. `currencies` are those in which the assets trade, where that is known, and
    `levels` reach beyond the history's dates.
    """

    history: History | None
    covariance: pd.DataFrame | None
    mean: pd.Series | None
    source: str
    bundled: bool
    periods_per_year: float
    warnings: tuple[str, ...]
    price_list: "PriceList | None" = None
    currencies: Mapping[Any, str] = field(default_factory=dict)
    levels: Levels | None = None


@dataclass(frozen=True)
class Request:
    """The data flags. A field's default means that its flag was not given.

    `latest_closes` is no flag: it has the price list look past `end`, to value today's holdings.
    """

    tickers: list[str] | None = None
    prices: list[str] | None = None
    returns: str | None = None
    cov: str | None = None
    start: str | None = None
    end: str | None = None
    frequency: str | None = None
    periods_per_year: float | None = None
    missing: str | None = None
    raw_close: bool = False
    currency: str | None = None
    rates: str | None = None
    offline: bool = False
    refresh: bool = False
    conventions: Conventions = field(default_factory=Conventions)
    latest_closes: bool = False

    def load(
        self,
        keep_gaps: bool,
        last_close: bool,
        progress: Callable[[int, int], None],
        clues: "CluesFor | None" = None,
    ) -> Loaded:
        """The data. `keep_gaps` is for backtests, and `last_close` asks for a price list."""
        check_periods_per_year(self.periods_per_year)
        if self.frequency is not None:
            named_frequency(self.frequency)
        assets = split_tickers(self.tickers) if self.tickers else []
        if self.prices or self.returns is not None:
            return self._from_files(assets, keep_gaps, last_close, clues)
        if self.cov is not None:
            self._allow("cov")
            moments = read_covariance(self.cov, self.conventions)
            usual = named_frequency(self.frequency).per_year if self.frequency else 1
            return self._moments(*moments, assets, self.cov, usual)
        matrix, mean = bundled_moments()
        assets = " ".join(assets).split()
        bare = set(map(str.upper, assets)) <= set(matrix.index)
        if bare and not (assets and (self.start or self.end)):
            self._allow("the bundled moments")
            return self._moments(matrix, mean, assets, BUNDLED_SOURCE, BUNDLED_PER_YEAR)
        return self._from_yahoo(assets, keep_gaps, last_close, progress, clues)

    def _from_files(
        self, assets: list[str], keep_gaps: bool, last_close: bool, clues: "CluesFor | None"
    ) -> Loaded:
        from portfolio_cg.market import unit_records
        from portfolio_cg.market.tables import MarketFiles

        self._allow("prices" if self.prices else "returns")
        target, own_rates = currency_and_rates(self.currency, self.rates)
        paths, daily = self.prices or self.returns, self.frequency is not None
        files = MarketFiles(paths, self.conventions, assets, daily)
        if not self.prices:
            returns = files.returns()
            return self._loaded(returns, keep_gaps, [], lambda *_: compounded_levels(returns))
        prices = whole = files.prices(raw_close=self.raw_close)
        warnings: list[str] = []
        recorded = unit_records.entries_beside(self.prices, prices, warnings)
        stated = unit_records.currencies_in(recorded) | files.currencies()
        if not (target or last_close):
            warnings += mixed_currencies(stated)
            return self._loaded(prices, keep_gaps, warnings, lambda *_: whole, stated)

        def rates_over(table: pd.DataFrame) -> Rates:
            return own_rates or rates_for(table.index, offline=self.offline, refresh=self.refresh)

        end = None if self.latest_closes else self.end
        closes = unit_records.with_traded_closes(files.closes(), recorded, end)
        prices = within(whole, self.start, end) if target else whole
        rates = rates_over(prices) if target else None
        last = closes.last(end, prices)
        price_list = self._price_list(prices.columns, stated, last, target, rates, clues)
        units = price_list.units
        if target and rates:
            prices = converted(within(prices, None, self.end), units, rates, target, warnings)

        def levels(first: date, last: date) -> pd.DataFrame:
            return converted(whole, units, rates_over(whole), target, []) if target else whole

        return self._loaded(prices, keep_gaps, warnings, levels, stated, price_list)

    def _from_yahoo(
        self,
        tickers: list[str],
        keep_gaps: bool,
        last_close: bool,
        progress: Callable[[int, int], None],
        clues: "CluesFor | None",
    ) -> Loaded:
        from portfolio_cg.market.closes import Closes
        from portfolio_cg.market.yahoo import Download, Fetcher

        self._allow("a download")
        target, own_rates = currency_and_rates(self.currency, self.rates)
        fetcher = Fetcher(self.offline, self.refresh, progress)
        download = Download.of(tickers, self.start, self.end, fetcher)
        assets, stated, end = download.closes.columns, download.currencies, self._past_end()
        price_list, given = None, {}
        warnings = [] if target or last_close else list(mixed_currencies(stated))
        if target or last_close:
            recent = download
            try:
                if self.latest_closes and end:
                    recent = Download.of(tickers, download.closes.index[0], None, fetcher)
                    warnings += recent.warnings
            except DownloadError as error:
                old = grave(f"The holdings are valued at the closes of {end}. {error}")
                warnings += [] if self.offline else [old]  # offline, those are the latest known
            rates = (own_rates or recent.rates) if target else None
            last = Closes(positive_prices(recent.closes, [])).last(None)
            price_list = self._price_list(assets, stated, last, target, rates, clues)
            own = zip(assets, price_list.instruments.of_each(assets), strict=True)
            given = {asset: each.currency for asset, each in own if each.currency}

        def prices_of(quoted: Download, frequency: str) -> pd.DataFrame:
            if target:
                quoted = quoted.in_currency(target, own_rates or quoted.rates, given)
            return quoted.prices(frequency, raw_close=self.raw_close)

        def levels(first: date, last: date) -> pd.DataFrame:
            # Every ticker has prices in the estimate's range, so one that includes it cannot fail.
            first = min(first - timedelta(days=7), download.closes.index[0].date())
            until = max(last, end) if end else None
            return prices_of(Download.of(tickers, first, until, fetcher), "daily")

        prices = prices_of(download, self.frequency or "weekly")
        return self._loaded(prices, keep_gaps, warnings, levels, stated, price_list)

    def _past_end(self) -> date | None:
        end = date_range(None, self.end)[1]
        return end if end and end < today() else None

    def _price_list(
        self,
        assets: pd.Index,
        stated: Mapping[Any, str],
        last: "LastCloses",
        target: str | None,
        rates: Rates | None,
        clues: "CluesFor | None",
    ) -> "PriceList":
        from portfolio_cg.market.account import Clues, PriceList

        known = clues(assets) if clues else Clues()
        known = replace(
            known, currency=target, has_rates=bool(self.rates), per_share=not self.prices
        )
        return PriceList.of(assets, last, stated, known, rates)

    def _allow(self, source: str) -> None:
        given = [
            each.name
            for holder in (self, self.conventions)
            for each in fields(holder)
            if each.name not in ("tickers", "conventions", "latest_closes", "shared", "layout")
            and getattr(holder, each.name) != each.default
        ]
        for name in given:
            flag = option(name)
            if name in ("returns", "cov") and name != source:
                raise InputError(f"{_named(source)} and {flag} are two sources of data. Keep one.")
            if name not in _FLAGS_OF[source]:
                takers = " or ".join(
                    _named(key) for key, flags in _FLAGS_OF.items() if name in flags
                )
                way = " Yahoo's names for the bundled stocks end in .JK." * ("bundled" in source)
                raise InputError(
                    f"{flag} does not apply to {_named(source)}, only to {takers}.{way}"
                )
        if self.missing == "keep":
            raise InputError(
                f"Unknown {option('missing')} 'keep'. Choose from: {listing(POLICIES)}."
            )

    def _loaded(
        self,
        frame: pd.DataFrame,
        keep_gaps: bool,
        warnings: list[str],
        levels: Levels,
        stated: Mapping[Any, str] | None = None,
        price_list: "PriceList | None" = None,
    ) -> Loaded:
        # Aligning looks at later rows, so a backtest does it only when the user asks.
        causal = keep_gaps and self.missing in (None, "auto", "whole")
        prepare = history_from_prices if self.returns is None else history_from_returns
        history = prepare(
            frame,
            frequency=self.frequency,
            start=self.start,
            end=self.end,
            missing="keep" if causal else self.missing or "auto",
            periods_per_year=self.periods_per_year,
        )
        warnings = [
            *warnings,
            *history.warnings,
            *(price_list.units.warnings if price_list else ()),
        ]
        units = price_list.units.of if price_list else {}
        codes = {**(stated or {}), **{x: unit.currency for x, unit in units.items()}}
        return Loaded(
            history,
            covariance=None,
            mean=None,
            source=history.source,
            bundled=False,
            periods_per_year=history.periods_per_year,
            warnings=tuple(dict.fromkeys(warnings)),
            price_list=price_list,
            currencies=whole_currencies(codes),
            levels=levels,
        )

    def _moments(
        self,
        matrix: pd.DataFrame,
        mean: pd.Series | None,
        assets: list[str],
        source: str,
        usual_per_year: float,
    ) -> Loaded:
        warnings = matrix.attrs["warnings"]
        if assets:
            names = picked(assets, matrix.index, source)
            matrix, mean = matrix.loc[names, names], None if mean is None else mean[names]
        per_year = float(self.periods_per_year or usual_per_year)
        return Loaded(None, matrix, mean, source, self.cov is None, per_year, warnings)


def bundled_moments() -> tuple[pd.DataFrame, "pd.Series[float] | None"]:
    """The paper's weekly covariance and means."""
    with recording(pass_on=False):  # they are part of the version, and no file of the user's
        return read_covariance(bundled_path(_BUNDLED_FILE))


def _named(source: str) -> str:
    return option(source) if source.isidentifier() else source
