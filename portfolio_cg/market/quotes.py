"""Value an account at prices that a caller gives in Python: a frame, a series or a mapping."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import replace
from decimal import Decimal
from numbers import Real
from typing import Any, NamedTuple, TypeAlias

import numpy as np
import pandas as pd

from portfolio_cg.errors import InputError, listing, option
from portfolio_cg.market.account import Account, Clues, Instruments, PriceList, value_account
from portfolio_cg.market.cells import Conventions, as_pandas, is_frame
from portfolio_cg.market.closes import Closes, LastCloses
from portfolio_cg.market.exchanges import exchange_currency
from portfolio_cg.market.frame_records import recorded_for
from portfolio_cg.market.funding import Funding
from portfolio_cg.market.history import positive_prices
from portfolio_cg.market.holdings import Holdings
from portfolio_cg.market.prices import currency_and_rates
from portfolio_cg.market.tables import MarketFiles, is_dates_by_assets
from portfolio_cg.severity import grave

Quotes: TypeAlias = "pd.DataFrame | pd.Series[float] | Mapping[Any, float]"


class GivenCloses(NamedTuple):
    """The last closes, the `stated` currency of some, and any one `currency` of their source.

    `converted_from` has the currencies in which the assets trade, if the prices were converted.
    `lost` has those whose unit was known until the prices were edited, as in `Clues`.
    """

    closes: LastCloses
    stated: Mapping[Any, str]
    currency: str | None
    converted_from: Mapping[Any, str]
    lost: Mapping[Any, str | None]


def last_closes(prices: Any, assets: pd.Index | None, related: object = None) -> GivenCloses:
    """The last prices above zero, under the labels of `assets` where that has the asset.

    `related` prices, such as those behind the model, may know their units.
    """
    currency = getattr(prices, "attrs", {}).get("currency")
    if isinstance(prices, Mapping | pd.Series):
        day = getattr(prices, "name", None)  # a frame's row is named by its date
        closes = LastCloses(_usable(prices), day if isinstance(day, pd.Timestamp) else None)
        stated: Mapping[Any, str] = {}
    else:
        closes, stated = _of_table(prices)
    recorded = recorded_for(prices, closes, related)
    closes, stated = recorded.applied_to(closes), {**recorded.currencies, **stated}
    labels = {str(asset): asset for asset in ([] if assets is None else assets)}

    def relabelled(by_asset: Any) -> dict[Any, Any]:
        return {labels.get(str(name), name): x for name, x in by_asset.items()}

    quotes = relabelled(closes.quotes)
    series = pd.Series(list(quotes.values()), pd.Index(list(quotes), tupleize_cols=False), float)
    closes = replace(closes, quotes=series, faults=relabelled(closes.faults))
    return GivenCloses(
        closes,
        relabelled(stated),
        currency,
        relabelled(recorded.converted_from),
        relabelled(recorded.lost),
    )


def _usable(prices: "Mapping[Any, Any] | pd.Series[Any]") -> "pd.Series[float]":
    if isinstance(prices, pd.Series) and prices.index.has_duplicates:
        repeated = listing(prices.index[prices.index.duplicated()].unique())
        raise InputError(f"prices lists {repeated} more than once. Keep one entry.")
    usable = {
        name: float(price)
        for name, price in prices.items()
        if isinstance(price, Real | Decimal) and 0 < float(price) < math.inf
    }
    return pd.Series(list(usable.values()), pd.Index(list(usable), tupleize_cols=False), float)


def _of_table(prices: Any) -> tuple[LastCloses, dict[Any, str]]:
    """A whole table also shows whether a last price is stale or has jumped."""
    if not (is_frame(prices) or np.ndim(prices) == 2):
        raise InputError(
            f"prices must be a frame, or a table of names and values, not {type(prices).__name__}."
        )
    frame = as_pandas(prices) if is_frame(prices) else pd.DataFrame(prices)
    if not (isinstance(frame.index, pd.DatetimeIndex) and is_dates_by_assets(frame, False)):
        files = MarketFiles(frame, Conventions(), daily=True)
        return files.closes().last(None, files.prices()), files.currencies()
    return Closes(positive_prices(frame.sort_index().astype(float), [])).last(None), {}


def account_at(
    given: GivenCloses,
    holdings: Holdings,
    assets: pd.Index,
    funding: Funding,
    instruments: Instruments,
    *,
    currency: str | None,
    rates: Any,
    outside: str | None,
    lot: int | None = None,
    for_orders: bool = True,
    in_currency: bool = False,
) -> Account:
    """The account at these closes.

    With `in_currency` and no `rates`, a price of no known unit is in the account's currency, with a
    warning if that is doubtful. Otherwise it is treated as a file's is.
    """
    code, own_rates = currency_and_rates(currency or given.currency, rates)
    priced = given.closes.quotes.index
    in_currency = in_currency and not own_rates
    clues = Clues(
        instruments,
        code,
        has_rates=own_rates is not None,
        lot=lot,
        unheld=set(priced.difference(assets)),
        default_unit=code if in_currency else None,
        lost={} if in_currency else given.lost,
    ).with_holdings(holdings, priced, funding)
    prices = PriceList.of(priced, given.closes, given.stated, clues, own_rates)
    try:
        account = value_account(
            holdings, assets, prices, funding, outside=outside, for_orders=for_orders
        )
    except InputError as error:
        if code and not own_rates and option("rates") in str(error):
            error.args = (f"{error} Here the rates are needed, since none are downloaded.",)
        raise
    doubts = _taken_as_converted(assets, given, clues, prices) if in_currency else ()
    return replace(account, warnings=(*prices.units.warnings, *doubts, *account.warnings))


def _taken_as_converted(
    assets: pd.Index, given: GivenCloses, clues: Clues, prices: PriceList
) -> Iterator[str]:
    """A warning for prices that are taken in the account's currency against the signs."""
    code = prices.currency
    abroad = [
        asset
        for asset, own in zip(assets, clues.instruments.of_each(assets), strict=True)
        if not (own.currency or asset in given.stated)
        and prices.units.of[asset].currency == code
        and (asset in given.lost or (code and exchange_currency(asset) not in (None, code)))
    ]
    if abroad:
        yield grave(
            f"The prices of {listing(abroad, 3)} are taken as converted to "
            f"{code or 'one currency'} already, though they may be in another unit. If they are as "
            f"quoted, the orders are wrong: give {option('instruments')}, {option('currency')} and "
            f"{option('rates')}."
        )
