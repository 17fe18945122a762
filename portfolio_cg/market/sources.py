"""From the data flags to data: choose the source, and refuse flags that it cannot honour."""

from collections.abc import Callable
from dataclasses import dataclass, field, fields
from typing import TYPE_CHECKING

import pandas as pd

from portfolio_cg.errors import InputError, listing, option
from portfolio_cg.files import bundled_path
from portfolio_cg.market.cells import Conventions
from portfolio_cg.market.frequency import named_frequency
from portfolio_cg.market.history import (
    POLICIES,
    History,
    check_periods_per_year,
    history_from_prices,
    history_from_returns,
    picked,
    split_tickers,
)
from portfolio_cg.market.tables import read_covariance

if TYPE_CHECKING:
    from portfolio_cg.market.closes import Closes

_BUNDLED_FILE = "malik2021_table5.csv"
_BUNDLED_SOURCE = "Malik 2021, Table 5"

_TEXT_FLAGS = {"encoding", "decimal", "sheet"}
_HISTORY_FLAGS = {"start", "end", "frequency", "missing", "periods_per_year"}
_FILE_FLAGS = _TEXT_FLAGS | _HISTORY_FLAGS | {"date_order", "column"}
_FLAGS_OF = {
    "the bundled moments": {"periods_per_year", "offline"},
    "a download": _HISTORY_FLAGS | {"raw_close", "currency", "offline", "refresh"},
    "prices": _FILE_FLAGS | {"prices", "raw_close"},
    "returns": _FILE_FLAGS | {"returns", "percent", "log_returns"},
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
        paths, daily = self.prices or self.returns, self.frequency is not None
        files = MarketFiles(paths, self.conventions, assets, daily)
        if not self.prices:
            return self._loaded(self._history(files.returns(), keep_gaps), None)
        prices = files.prices(raw_close=self.raw_close)
        history = self._history(prices, keep_gaps)
        return self._loaded(history, files.closes() if last_close else None, prices)

    def _from_yahoo(
        self,
        tickers: list[str],
        keep_gaps: bool,
        last_close: bool,
        progress: Callable[[int, int], None],
    ) -> Loaded:
        from portfolio_cg.market.closes import Closes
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
        closes = Closes.in_one_currency(download.closes()) if last_close else None
        return self._loaded(self._history(prices, keep_gaps), closes)

    def _allow(self, source: str) -> None:
        given = [
            each.name
            for holder in (self, self.conventions)
            for each in fields(holder)
            if each.name not in ("tickers", "conventions", "shared")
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

    def _loaded(
        self, history: History, closes: "Closes | None", adjusted: pd.DataFrame | None = None
    ) -> Loaded:
        warnings, used = list(history.warnings), history.returns.columns
        last = None if closes is None else closes.last(self.end, used, adjusted, warnings)
        return Loaded(
            history,
            covariance=None,
            mean=None,
            source=history.source,
            bundled=False,
            periods_per_year=history.periods_per_year,
            warnings=tuple(warnings),
            last_close=last,
            currency=None if closes is None else closes.currency,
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
