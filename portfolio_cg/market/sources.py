"""From the data flags to data: choose the source, and refuse flags that it cannot honour."""

from collections.abc import Callable
from dataclasses import dataclass, field, fields

import numpy as np
import pandas as pd

from portfolio_cg.errors import InputError, listing, option
from portfolio_cg.files import bundled_path
from portfolio_cg.market.frequency import days_of, detect_frequency, named_frequency
from portfolio_cg.market.history import (
    POLICIES,
    History,
    check_periods_per_year,
    few,
    history_from_prices,
    history_from_returns,
    picked,
    split_tickers,
    when,
    within,
)
from portfolio_cg.market.tables import Conventions, read_covariance

_BUNDLED_FILE = "malik2021_table5.csv"
_BUNDLED_SOURCE = "Malik 2021, Table 5"
_STALE_DAYS = 7

_TEXT_FLAGS = {"encoding", "decimal", "sheet"}
_HISTORY_FLAGS = {"start", "end", "frequency", "missing", "periods_per_year"}
_FILE_FLAGS = _TEXT_FLAGS | _HISTORY_FLAGS | {"date_order", "column"}
_FLAGS_OF = {
    "the bundled moments": {"periods_per_year", "offline"},
    "a download": _HISTORY_FLAGS | {"raw_close", "currency", "offline", "refresh"},
    "prices": _FILE_FLAGS | {"prices", "raw_close"},
    "returns": _FILE_FLAGS | {"returns", "percent"},
    "cov": _TEXT_FLAGS | {"cov", "periods_per_year", "frequency"},
}


@dataclass(frozen=True)
class Loaded:
    """Either a history or ready moments. `warnings` includes the history's.

    `last_close` sizes orders. It is in whole units of `currency`, where that is known.
    """

    history: History | None
    covariance: pd.DataFrame | None
    mean: pd.Series | None
    source: str
    bundled: bool
    periods_per_year: float
    warnings: tuple[str, ...]
    last_close: pd.Series | None = None
    currency: str | None = None


@dataclass(frozen=True)
class Request:
    """The data flags. A field's default means that its flag was not given."""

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
    offline: bool = False
    refresh: bool = False
    conventions: Conventions = field(default_factory=Conventions)

    def load(
        self, keep_gaps: bool, last_close: bool, progress: Callable[[int, int], None]
    ) -> Loaded:
        check_periods_per_year(self.periods_per_year)
        if self.frequency is not None:
            named_frequency(self.frequency)
        assets = split_tickers(self.tickers) if self.tickers else []
        if self.prices or self.returns is not None:
            return self._from_files(assets, keep_gaps, last_close)
        if self.cov is not None:
            self._allow("cov")
            moments = read_covariance(self.cov, self.conventions)
            usual = named_frequency(self.frequency).per_year if self.frequency else 1
            return self._moments(*moments, assets, self.cov, usual)
        matrix, mean = read_covariance(bundled_path(_BUNDLED_FILE))
        assets = " ".join(assets).split()
        bare = set(map(str.upper, assets)) <= set(matrix.index)
        if bare and not (assets and (self.start or self.end)):
            self._allow("the bundled moments")
            return self._moments(matrix, mean, assets, _BUNDLED_SOURCE, 52)
        return self._from_yahoo(assets, keep_gaps, last_close, progress)

    def _from_files(self, assets: list[str], keep_gaps: bool, last_close: bool) -> Loaded:
        from portfolio_cg.market.tables import MarketFiles

        self._allow("prices" if self.prices else "returns")
        files = MarketFiles(self.prices or self.returns or "", self.conventions, assets)
        if not self.prices:
            return self._loaded(self._history(files.returns(), keep_gaps), None, [])
        history = self._history(files.prices(raw_close=self.raw_close), keep_gaps)
        return self._loaded(history, *(files.closes() if last_close else (None, [])))

    def _from_yahoo(
        self,
        tickers: list[str],
        keep_gaps: bool,
        last_close: bool,
        progress: Callable[[int, int], None],
    ) -> Loaded:
        from portfolio_cg.market.yahoo import Download

        self._allow("a download")
        download = Download.of(
            tickers,
            self.start,
            self.end,
            self.currency,
            offline=self.offline,
            refresh=self.refresh,
            progress=progress,
        )
        prices = download.prices(self.frequency or "weekly", raw_close=self.raw_close)
        closes = download.closes() if last_close else None
        return self._loaded(self._history(prices, keep_gaps), closes, [])

    def _allow(self, source: str) -> None:
        given = [
            each.name
            for holder in (self, self.conventions)
            for each in fields(holder)
            if each.name not in ("tickers", "conventions")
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

    def _history(self, frame: pd.DataFrame, keep_gaps: bool) -> History:
        # Aligning looks at later rows, so a backtest does it only when the user asks.
        causal = keep_gaps and self.missing in (None, "auto", "whole")
        prepare = history_from_prices if self.returns is None else history_from_returns
        return prepare(
            frame,
            frequency=self.frequency,
            start=self.start,
            end=self.end,
            missing="keep" if causal else self.missing or "auto",
            periods_per_year=self.periods_per_year,
        )

    def _loaded(self, history: History, closes: pd.DataFrame | None, adjusted: list[str]) -> Loaded:
        warnings = list(history.warnings)
        if adjusted:
            warnings.append(
                f"Only adjusted closes for {few(adjusted)}: unless they are recent, they differ "
                "from the prices that orders would meet."
            )
        last = None if closes is None else _last_close(within(closes, None, self.end), warnings)
        per_year = history.periods_per_year
        currency = None if closes is None else closes.attrs.get("currency")
        return Loaded(
            history, None, None, history.source, False, per_year, tuple(warnings), last, currency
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


def _named(source: str) -> str:
    return option(source) if source.isidentifier() else source


def _last_close(closes: pd.DataFrame, warnings: list[str]) -> pd.Series:
    """Each asset's last price. An asset without any is not listed."""
    closes = closes.dropna(axis=1, how="all").dropna(how="all")
    values = closes.to_numpy()
    rows = len(values) - 1 - (~np.isnan(values))[::-1].argmax(axis=0)
    stale = rows < len(values) - 1
    if isinstance(closes.index, pd.DatetimeIndex) and stale.any():
        days = days_of(closes.index)
        stale = days[-1] - days[rows] > max(_STALE_DAYS, detect_frequency(days).days)
    if stale.any():
        cases = [
            f"{closes.columns[i]} ({when(closes.index, rows[i])})"
            for i in np.flatnonzero(stale).tolist()
        ]
        warnings.append(f"The last close is stale, so orders may miss the price: {few(cases)}.")
    return pd.Series(values[rows, np.arange(len(rows))], closes.columns, name="close")
