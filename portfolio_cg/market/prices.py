"""Read or download a table of prices for a caller, as quoted or in one currency."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from portfolio_cg.entry import entry_point
from portfolio_cg.errors import InputError, option
from portfolio_cg.market.cells import Conventions, read_ratio, source_name
from portfolio_cg.market.currencies import (
    checked_currency,
    currencies_in_words,
    meanings,
    whole_unit,
)
from portfolio_cg.market.frequency import named_frequency, today
from portfolio_cg.market.history import DateLike, positive_prices
from portfolio_cg.market.rates import Rates
from portfolio_cg.severity import grave

if TYPE_CHECKING:
    from portfolio_cg.market.account import Units
    from portfolio_cg.market.yahoo import Download


@entry_point
def read_prices(
    source: Any,
    *,
    raw_close: bool = False,
    column: str | None = None,
    sheet: str | None = None,
    decimal: str | None = None,
    date_order: str | None = None,
    encoding: str | None = None,
    layout: Mapping[str, Any] | None = None,
    currency: str | None = None,
    rates: Any = None,
    instruments: Mapping[Any, Mapping[str, Any]] | None = None,
) -> pd.DataFrame:
    """Read prices from files, folders or frames, in any shape that the command line reads.

    Args:
        source: A path, a folder, a pandas, polars or Arrow frame, a list of those, or "-" for
            standard input.
        raw_close: Whether to read the close in place of the adjusted close. Orders need the close.
        column: The header of the column to read, where an asset has several.
        sheet: The name or number of the sheet or table to read.
        decimal: The decimal mark, "point" or "comma", where the file leaves it in doubt.
        date_order: The order of a date's parts, "dmy", "mdy" or "ymd", where that is in doubt.
        encoding: The code page of a text file, such as "cp1251", where that is in doubt.
        layout: The keys of `[layout.prices]`, which state how the file is read.
        currency: The code of a currency to convert all prices to.
        rates: Exchange rates by date, as a file or a frame. Without them, `currency` downloads any
            rates that it needs.
        instruments: The keys of `[instruments]` by ticker, which tell `currency` what to convert
            from.

    Returns:
        A frame of dates by assets, with NaN for a gap. A frame's own labels are kept, and so are
        times of day. Its `attrs` hold the `source`, the `column` that was read and any `warnings`,
        which `estimate` passes on. The frame, its slices and its rows also carry any known
        currencies and traded closes, while their names and last prices are unchanged.

    Raises:
        InputError: The source cannot be read, or can be read in two ways.

    Example:
        >>> pcg.example_prices().to_csv("prices.csv")
        >>> prices = pcg.read_prices("prices.csv")
        >>> prices.shape, prices.attrs["warnings"]
        ((261, 8), ())
    """
    from portfolio_cg.market import frame_records, unit_records
    from portfolio_cg.market.account import Clues, Instruments, find_units
    from portfolio_cg.market.closes import Closes
    from portfolio_cg.market.tables import MarketFiles

    target, own_rates = currency_and_rates(currency, rates)
    clues = Clues(Instruments.of(instruments), target, own_rates is not None)
    conventions = Conventions(encoding, decimal, date_order, sheet, column, layout=layout)
    files = MarketFiles(source, conventions)
    prices = _usable(files.prices(raw_close=raw_close))
    warnings = list(prices.attrs["warnings"])
    beside = unit_records.entries_beside(files.paths, prices, warnings)
    stated, converted_from = unit_records.currencies_in(beside), dict[Any, str]()
    if recorded := list(filter(frame_records.has_record, files.frames)):
        last = Closes(prices).last(None)
        for frame in recorded:
            own = frame_records.recorded_for(frame, last)
            stated, converted_from = stated | own.currencies, converted_from | own.converted_from
            clues = replace(clues, lost={**clues.lost, **own.lost})
    stated |= files.currencies()
    quoted, closes = prices, frame_records.traded_closes(prices, files, beside)
    if target:
        units = find_units(prices.columns, stated, {}, clues)
        prices = converted(prices, units, own_rates or rates_for(prices.index), target, warnings)
        closes = prices * (closes / quoted)
        converted_from = {
            x: each.currency or target for x, each in units.of.items()
        } | converted_from
        stated = dict.fromkeys(prices.columns, target)
    prices.attrs["warnings"] = tuple(dict.fromkeys([*warnings, *mixed_currencies(stated)]))
    if stated or closes is not prices:
        frame_records.keep_record(prices, closes, stated, converted_from)
    return prices


def _usable(prices: pd.DataFrame) -> pd.DataFrame:
    """The prices with those at or below zero made missing, and a warning of that."""
    warnings = list(prices.attrs["warnings"])
    usable = positive_prices(prices, warnings)
    if usable is not prices:  # zeros that last to the end are a total loss, which a backtest counts
        lasting = np.logical_and.accumulate(~(np.abs(prices.to_numpy()[::-1]) > 0))[::-1]
        usable = usable.mask(
            lasting & ((lasting & (prices.to_numpy() == 0)).sum(axis=0) >= 2), prices
        )
    usable.attrs = prices.attrs | {"warnings": tuple(warnings)}
    return usable


def converted(
    prices: pd.DataFrame, units: "Units", rates: Rates, target: str, warnings: list[str]
) -> pd.DataFrame:
    """A file's prices in the target currency."""
    currencies = {asset: unit.currency or target for asset, unit in units.of.items()}
    result = rates.converted(prices, currencies, target)
    result.attrs = prices.attrs | {"source": f"{prices.attrs['source']}, in {target}"}
    warnings += [*rates.warnings, *units.warnings, *filter(None, [units.unstated])]
    return result


@entry_point
def download_prices(
    tickers: str | Iterable[str],
    start: DateLike | None = None,
    end: DateLike | None = None,
    *,
    frequency: str = "weekly",
    raw_close: bool = False,
    currency: str | None = None,
    rates: Any = None,
    offline: bool = False,
    refresh: bool = False,
) -> pd.DataFrame:
    """Download each period's last adjusted close from Yahoo Finance, through a cache.

    Downloads have been tested only against an offline stand-in and recorded replies.

    Args:
        tickers: Yahoo's symbols, with the exchange's suffix outside the US, or ISINs.
        start: The first date, inclusive. The default is three years before the end.
        end: The last date, inclusive. The default is today.
        frequency: "daily", "weekly" or "monthly".
        raw_close: Whether to take the close without its adjustment for dividends.
        currency: The code of a currency to convert all prices to.
        rates: Exchange rates by date, as a file or a frame. The default is Yahoo's.
        offline: Whether to use the cache alone.
        refresh: Whether to download again what the cache has.

    Returns:
        A frame of dates by tickers, as `read_prices` gives it.

    Raises:
        DownloadError: A ticker is unknown or has no prices, or Yahoo cannot be reached.

    Example:
        >>> prices = pcg.download_prices(["UNVR.JK", "TLKM.JK"], "2018", "2020")
        >>> list(prices.columns)
        ['UNVR.JK', 'TLKM.JK']
    """
    named_frequency(frequency)
    download = downloaded(tickers, start, end, currency, rates, offline=offline, refresh=refresh)
    return with_record(download, frequency, raw_close)


def downloaded(
    tickers: str | Iterable[str],
    start: DateLike | None,
    end: DateLike | None,
    currency: str | None,
    rates: Any,
    *,
    offline: bool,
    refresh: bool,
    progress: Callable[[int, int], None] = lambda done, total: None,
) -> "Download":
    """The download, converted if a currency is given."""
    from portfolio_cg.market.yahoo import Download, Fetcher

    target, own_rates = currency_and_rates(currency, rates)
    download = Download.of(tickers, start, end, Fetcher(offline, refresh, progress))
    return download.in_currency(target, own_rates or download.rates) if target else download


def with_record(download: "Download", frequency: str, raw_close: bool) -> pd.DataFrame:
    """The download's prices, with the record of their units in `attrs`."""
    from portfolio_cg.market.frame_records import keep_record

    prices = download.prices(frequency, raw_close=raw_close)
    closes = download.prices(frequency, raw_close=True).reindex(prices.index)
    prices.attrs["warnings"] += mixed_currencies(download.currencies)
    keep_record(prices, closes, download.currencies, download.converted_from)
    return prices


def whole_currencies(quoted_in: Mapping[Any, str | None]) -> dict[Any, str]:
    """Each asset's currency where it is known, with pounds in place of pence."""
    return {x: whole_unit(meanings(code)[0])[0] for x, code in quoted_in.items() if code}


def mixed_currencies(currencies: Mapping[Any, str]) -> tuple[str, ...]:
    """A warning if prices in several currencies stay as they are. Pence and pounds are one."""
    if len({*whole_currencies(currencies).values()}) < 2:
        return ()
    warning = (
        f"Mixed currencies, so exchange-rate risk is left out: {currencies_in_words(currencies)}. "
        f"Convert them with {option('currency')}."
    )
    return (grave(warning),)


def currency_and_rates(currency: object, rates: Any) -> tuple[str | None, Rates | None]:
    """Check both arguments. `rates` is a file, a frame, or one rate for each of Yahoo's names."""
    if currency is None and rates is not None:
        raise InputError(
            f"{option('rates')} needs the currency to convert to, as in "
            f"{option('currency', 'EUR')}."
        )
    code = None if currency is None else checked_currency(currency, option("currency"))
    if rates is None:
        return code, None
    if isinstance(rates, Mapping | pd.Series):
        row = {str(name): [read_ratio(x, f"The rate {name}")] for name, x in rates.items()}
        return code, Rates.from_table(pd.DataFrame(row), option("rates"))
    from portfolio_cg.market.tables import MarketFiles

    table = MarketFiles(rates, Conventions(), daily=True, has_layout=False).prices()
    return code, Rates.from_table(table, source_name(rates))


def rates_for(dates: pd.Index, *, offline: bool = False, refresh: bool = False) -> Rates:
    """Yahoo's exchange rates over the dates of a file. Nothing is fetched until one is needed."""
    from portfolio_cg.market.yahoo import Fetcher, yahoo_rates

    dated = isinstance(dates, pd.DatetimeIndex)
    first, last = (dates[0].date(), dates[-1].date()) if dated else (today(), today())
    return yahoo_rates(first, last, Fetcher(offline, refresh, lambda done, total: None))
