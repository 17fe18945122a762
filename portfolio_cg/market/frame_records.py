"""Keep each asset's currency and traded closes with a frame of prices, also when it is sliced.

As in a units record, an entry counts only while the frame still has the price that was recorded
for its last day, so a conversion or an edit by the user cannot make it mislead.
"""

import math
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from portfolio_cg.errors import InputError
from portfolio_cg.market.closes import LastCloses, only_adjusted_warning
from portfolio_cg.market.currencies import mixed_or_minor
from portfolio_cg.market.tables import MarketFiles
from portfolio_cg.market.unit_records import Entry, currencies_in, entries_of, record_of

_KEY = "units"


class _Record(str):
    """A units record that also has the earlier rows. It is text, so that a frame can be stored."""

    prices: pd.DataFrame
    closes: pd.DataFrame
    adjusted: frozenset[str]
    converted_from: Mapping[Any, str]

    def __deepcopy__(self, memo: object) -> "_Record":
        return self  # pandas copies `attrs` at every operation

    def __reduce__(self) -> tuple[type[str], tuple[str]]:
        return str, (str(self),)

    def traded(self, prices: "pd.Series[float]") -> "pd.Series[float]":
        """The closes that go with one asset's prices, wherever those are still as recorded."""
        own, closes = (
            x[str(prices.name)].reindex(prices.index) for x in (self.prices, self.closes)
        )
        return closes.where(own == prices)

    def rewound(self, entries: dict[str, Entry], day: pd.Timestamp) -> dict[str, Entry]:
        """The entries as they stood on that day. A close that is not known is NaN."""
        dates = self.prices.index
        if not isinstance(dates, pd.DatetimeIndex) or (dates.tz is None) != (day.tz is None):
            return entries
        prices, closes = self.prices.to_numpy()[dates <= day], self.closes.to_numpy()[dates <= day]
        return {
            asset: replace(entries[asset], price=float(own[at[-1]]), close=float(traded[at[-1]]))
            for asset, own, traded in zip(self.prices.columns, prices.T, closes.T, strict=True)
            if len(at := (own > 0).nonzero()[0])
        }


class RecordedUnits(NamedTuple):
    """What a frame's record tells of its assets: their `currencies`, and the traded `closes`.

    `only_adjusted` are those whose prices are adjusted, and whose traded close is not known.
    `converted_from` has the currencies in which they trade, if the frame was converted. If it had
    several units or a minor one, `lost` has the assets that it can no longer vouch for, each with
    its former unit where that is known.
    """

    currencies: dict[Any, str]
    closes: dict[Any, float]
    only_adjusted: list[Any]
    converted_from: dict[Any, str]
    lost: dict[Any, str | None]

    def applied_to(self, last: LastCloses) -> LastCloses:
        """The last closes, with each adjusted price put back to the one that was traded."""
        quotes = [self.closes.get(asset, price) for asset, price in last.quotes.items()]
        return replace(
            last,
            quotes=pd.Series(quotes, last.quotes.index, float, last.quotes.name),
            warnings=(*last.warnings, *only_adjusted_warning(self.only_adjusted)),
        )


def keep_record(
    prices: pd.DataFrame,
    closes: pd.DataFrame,
    currencies: Mapping[Any, str],
    converted_from: Mapping[Any, str],
) -> None:
    """Put a record in `attrs`. `closes` is shaped like `prices`, and is NaN where not known."""
    record = _Record(record_of(prices, closes, currencies))
    record.prices = prices.set_axis([str(asset) for asset in prices], axis=1).copy()
    differ = ((closes.to_numpy() != prices.to_numpy()) & (prices.to_numpy() > 0)).any(axis=0)
    record.closes = (
        closes.set_axis(record.prices.columns, axis=1).copy() if differ.any() else record.prices
    )
    record.prices.attrs = record.closes.attrs = {}
    record.adjusted = frozenset(record.prices.columns[differ])
    record.converted_from = converted_from
    prices.attrs[_KEY] = record


def has_record(prices: object) -> bool:
    return _KEY in getattr(prices, "attrs", ())


def recorded_for(prices: object, last: LastCloses, related: object = None) -> RecordedUnits:
    """What the record of a frame or a row tells, given its `last` prices.

    pandas drops a record in a join, so that of `related` prices stands in where there is none.
    """
    own = has_record(prices)
    try:
        record = getattr(prices if own else related, "attrs", {})[_KEY]
        entries = entries_of(record)
    except (ValueError, KeyError, TypeError, AttributeError):  # `attrs` are the user's too
        return RecordedUnits({}, {}, [], {}, {})
    units = currencies_in(entries)
    adjusted, traded_in = frozenset[str](), dict[str, str]()
    if isinstance(record, _Record):
        adjusted = record.adjusted if own else adjusted
        traded_in = {str(asset): code for asset, code in record.converted_from.items()}
        entries = record.rewound(entries, last.day) if last.day else entries
    assets = last.quotes.index
    valid = {
        asset: entry
        for asset, price in last.quotes.items()
        if (entry := entries.get(str(asset))) and entry.describes(float(price))
    }
    closes = {asset: each.close for asset, each in valid.items() if not math.isnan(each.close)}
    mixed = mixed_or_minor([*units.values(), *traded_in.values()])
    former = units if own else units | traded_in
    # A name that the record lacks may be one of its assets, renamed.
    maybe_adjusted = (
        x for x in assets if str(x) in adjusted or (adjusted and str(x) not in entries)
    )
    return RecordedUnits(
        {asset: each.currency for asset, each in valid.items() if each.currency},
        closes,
        [asset for asset in maybe_adjusted if asset not in closes],
        {asset: traded_in[str(asset)] for asset in valid if str(asset) in traded_in},
        {asset: former.get(str(asset)) for asset in assets if mixed and asset not in valid},
    )


def traded_closes(
    prices: pd.DataFrame, files: MarketFiles, beside: Mapping[str, Entry]
) -> pd.DataFrame:
    """The traded closes of the `prices` that the files gave, with NaN where one is not known."""
    records = [x for frame in files.frames if isinstance(x := frame.attrs.get(_KEY), _Record)]
    if not (files.adjusted or records or beside):
        return prices
    closes, assets = prices.to_numpy(copy=True), prices.columns
    if files.adjusted:
        closes[:, assets.isin(files.adjusted)] = math.nan
        with suppress(InputError):  # a fault among the closes does not spoil the adjusted prices
            own = files.closes()
            known = own.prices.drop(columns=list(own.only_adjusted)).reindex_like(prices)
            closes = np.where(np.isnan(closes), known.to_numpy(), closes)
    for at, asset in enumerate(map(str, assets)):
        for record in (each for each in records if asset in each.adjusted):
            closes[:, at] = record.traded(prices.iloc[:, at])
        if entry := beside.get(asset):  # such a record has the last close alone
            closes[:, at] = np.where(prices.index == entry.date, entry.close, math.nan)
    return pd.DataFrame(closes, prices.index, assets)
