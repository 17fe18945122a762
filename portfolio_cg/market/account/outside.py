"""Refuse, keep or price for sale the holdings that are not among the assets in use."""

import math
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace

import pandas as pd

from portfolio_cg.errors import InputError, listing, nearest_name, option
from portfolio_cg.market.account.instruments import Doubt, Instrument, refusal
from portfolio_cg.market.account.price_list import PriceList
from portfolio_cg.market.account.reconciliation import BareSums
from portfolio_cg.market.account.units import debt_doubt, near
from portfolio_cg.market.currencies import (
    Money,
    currencies_in_words,
    meanings,
    minor_unit,
    whole_unit,
)
from portfolio_cg.market.exchanges import exchange_currency, may_quote_minor_units, usual_lot
from portfolio_cg.market.holdings import Position, match_names


@dataclass(frozen=True)
class Sale:
    """A holding that is sold whole. `price` is in the account's currency, `quote` in its own."""

    name: str
    shares: float
    price: float
    quote: Money
    lot: int | None = None


def check_outside(outside: str | None) -> None:
    if outside not in (None, "sell", "keep"):
        raise InputError(f"Unknown {option('outside')} '{outside}'. Choose from: sell, keep.")


def outside_notes(
    rows: Sequence[Position], assets: pd.Index, outside: str | None, any_inside: bool
) -> Iterator[str]:
    """Say what becomes of these rows, or refuse them if the user has not chosen."""
    check_outside(outside)
    if not rows:
        return
    names = list(dict.fromkeys(row.name for row in rows))
    if outside is None and (unread := [x.doubt for x in rows if x.doubt and not x.amount]):
        raise InputError(unread[0])
    if outside is None or (outside == "sell" and not any_inside and _look_renamed(rows)):
        raise _unmatched(rows[0], names, assets, any_inside)
    fate = "Sold" if outside == "sell" else "Kept, and left out of the wealth and the risk"
    shown = names if outside == "sell" else list(_with_worth(rows))
    yield f"{fate}, as outside the assets in use: {listing(shown)}."


def _with_worth(rows: Sequence[Position]) -> Iterator[str]:
    """Each name with its value in the holdings, so that the wealth can be reconciled."""
    by_name: dict[str, list[Position]] = {}
    for row in rows:
        by_name.setdefault(row.name, []).append(row)
    for name, own in by_name.items():
        values = [row.values[0] for row in own if row.values]
        if len(values) == len(own) and len({each.currency for each in values}) == 1:
            yield f"{name} (worth {Money(sum(each.amount for each in values), values[0].currency)})"
        else:
            yield name


def _look_renamed(rows: Sequence[Position]) -> bool:
    """Whether all go by ISINs or full names, so that a sale might only buy them back."""
    return all(len(row.name) >= 12 or " " in row.name for row in rows)


def _unmatched(first: Position, names: list[str], assets: pd.Index, any_inside: bool) -> InputError:
    place = f"{first.place}: " if first.place else ""
    meant = next(filter(None, (nearest_name(name, assets) for name in first.names)), None)
    cause = f"{place}'{first.name}' in the holdings is not among the assets in use."
    cause += f" Did you mean '{meant}'?" if meant else ""
    cause += f" Nor is {listing(names[1:], 4)}." if names[1:] else ""
    way = "To count such holdings, add them to the tickers or the prices that you give."
    way += f" To leave them out of the wealth, add {option('outside', 'keep')}."
    if not any_inside:
        cause = f"{place}no name in the holdings matches an asset in use: they have "
        cause += f"{listing(names, 3)}, and the data has {listing(assets, 3)}."
        cause = cause[0].upper() + cause[1:] if not place else cause
    else:
        way += f" To sell those that really are other securities, add {option('outside', 'sell')}."
    ticker = meant or "TICKER"
    condition = f"it is {meant}" if meant else "it is one of the assets, with its ticker for TICKER"
    return refusal([Doubt(cause, condition, {ticker: {"names": [first.name]}}, way)])


def merged(rows: Sequence[Position]) -> tuple[Position, ...]:
    """One row for each name, with the amounts added up."""
    by_name: dict[str, Position] = {}
    for row in rows:
        earlier = by_name.get(row.name)
        by_name[row.name] = replace(earlier, amount=earlier.amount + row.amount) if earlier else row
    return tuple(row for row in by_name.values() if row.amount)


def sales(
    rows: Sequence[Position], prices: PriceList, bare: BareSums, assumptions: list[str]
) -> tuple[Sale, ...]:
    """The rows as sales, one for each name."""
    sold: dict[str, Sale] = {}
    given = stated_of(rows, prices)
    for row in rows:
        if row.doubt:
            raise InputError(row.doubt)
        lot = given[row.name].lot or usual_lot(row.name)
        sale, earlier = (
            replace(sale_of(row, given[row.name], prices, bare), lot=lot),
            sold.get(row.name),
        )
        sold[row.name] = replace(earlier, shares=earlier.shares + sale.shares) if earlier else sale
    written = {row.name: {x.currency for x in (*row.values, row.price) if x} for row in rows}
    taken = {
        name: code
        for name, sale in sold.items()
        if (code := sale.quote.currency) and written[name] and code not in written[name]
    }
    if taken:
        assumptions.append(f"The prices of the sales are taken as {currencies_in_words(taken)}.")
    priced = (row.name for row in rows if row.price and not row.values)
    if unscaled := [x for x in priced if given[x].price_scale is None]:
        names = listing(dict.fromkeys(unscaled), 3)
        assumptions.append(f"The sale of {names} is priced by the share, not in percent of face.")
    return tuple(sale for sale in sold.values() if sale.shares)


def stated_of(rows: Sequence[Position], prices: PriceList) -> dict[str, Instrument]:
    """What is stated of these rows. The priced assets are matched too, and keep their entries."""
    if not rows:
        return {}
    names = dict.fromkeys([*map(str, prices.closes.quotes.index), *(row.name for row in rows)])
    return dict(zip(names, prices.instruments.of_each(names), strict=True))


def sale_of(row: Position, given: Instrument, prices: PriceList, bare: BareSums) -> Sale:
    """A row's sale, at its own value or price, or else at the data's last close."""
    place = row.place or "The holdings"
    what = f"{place}: the price of {row.name}"
    price = row.price
    value = row.values[0] if row.values else None
    each = abs(value.amount / row.amount) if value else math.nan
    stated = (price.currency or row.quoted_in) if price else None
    in_minor_unit = stated and whole_unit(stated)[1] != 1
    # A value that is the shares times the price is in the price's unit, whatever that is.
    local = price and value and not _is_code(value.currency) and near(each, price.amount, 1.001)
    if price and (in_minor_unit or local or not value):
        if not value and given.price_scale is None:
            _check_scale(row, prices)
        label = given.currency or stated or (value.currency if value else None)
        unit = label if given.currency else _price_unit(row, label, prices, bool(value))
        quote = Money(price.amount, unit)
        scale = 1 if local else given.price_scale or 1
        return Sale(
            row.name, row.amount, prices.value(Money(price.amount * scale, unit), what), quote
        )
    if value:
        cost = Money(each, _value_unit(row, value, prices, bare))
        worth = prices.value(cost, what)
        quote = Money(price.amount, stated) if price and _is_code(stated) else cost
        if (minor := minor_unit(quote.currency or "")) and not (row.is_debt or given.price_scale):
            with suppress(InputError):  # 'GBP' may stand beside pence, which the value then shows
                in_minor = Money(quote.amount, minor)
                quote = in_minor if near(prices.value(in_minor, what), worth) else quote
        return Sale(row.name, row.amount, worth, quote)
    quotes = prices.closes.quotes
    if (at := match_names([row.name], quotes.index)[0]) < 0:
        raise InputError(
            f"{place}: {row.name} has no price to be sold at. Give it a price or a value, or use "
            f"{option('outside', 'keep')}."
        )
    asset = quotes.index[at]
    quote = Money(float(quotes.iloc[at]), prices.units.of[asset].currency)
    return Sale(row.name, row.amount, prices.price(asset), quote)


def _check_scale(row: Position, prices: PriceList) -> None:
    """Refuse a price with no value beside it, if it may be in percent of face."""
    if row.is_debt:
        raise refusal([debt_doubt(row, row.name)])
    if scaled := [asset for asset, unit in prices.units.of.items() if unit.scale != 1]:
        cause = (
            f"The price of {scaled[0]} is not that of one share, and nothing tells whether the "
            f"price at which {row.name} would be sold is."
        )
        condition = "one share costs its whole price (or write 0.01 for percent of face)"
        raise refusal([Doubt(cause, condition, {row.name: {"price_scale": 1}})])


def _is_code(currency: str | None) -> bool:
    return currency is not None and len(meanings(currency)) == 1


def _possible(row: Position, sign: str | None, prices: PriceList) -> list[str | None]:
    """The currencies that a figure of this row can be in, if it has just this sign or none."""
    usual = exchange_currency(row.name) or (row.quoted_in if _is_code(row.quoted_in) else None)
    in_use = (unit.cost(1).currency for unit in prices.units.of.values())
    codes = list(dict.fromkeys([usual] if usual else [*in_use, prices.currency]))
    return ([x for x in codes if x in meanings(sign)] or [meanings(sign)[0]]) if sign else codes


def _price_unit(row: Position, label: str | None, prices: PriceList, valued: bool) -> str | None:
    """The unit of a sale's price. It is refused if it could be either of two."""
    codes = [label] if _is_code(label) else _possible(row, label, prices)
    minor = minor_unit(codes[0] or "")
    in_use = {unit.currency for unit in prices.units.of.values()}
    # 'GBP' beside a London price may still mean pence, unless a value bears it out.
    maybe_minor = minor in in_use - {None} or may_quote_minor_units(row.name)
    in_doubt = minor and maybe_minor and not valued
    if in_doubt or len(codes) > 1:
        cause = f"Nothing states the unit of the price at which {row.name} would be sold."
        usual = "USD" if "USD" in codes else codes[0] or "USD"  # the name has no suffix
        entries = {row.name: {"currency": minor if in_doubt else usual}}
        raise refusal([Doubt(cause, "the unit below, which is only a guess, is right", entries)])
    return codes[0]


def _value_unit(row: Position, value: Money, prices: PriceList, bare: BareSums) -> str | None:
    """The currency of a sale's value, which the file may or may not have converted."""
    if _is_code(value.currency):
        return value.currency
    codes = _possible(row, value.currency, prices)
    fits = value.currency is None or bare.currency in meanings(value.currency)
    # Exactly a hundredth of the price is more likely pence or percent than a rate of exchange.
    hundredth = row.price and near(100 * value.amount / row.amount, row.price.amount, 1.001)
    if hundredth and not bare.converted and codes != [bare.currency]:
        if may_quote_minor_units(row.name):
            return codes[0]
    elif fits and (bare.converted or row.price or codes == [bare.currency]):
        return bare.currency
    if not fits and len(codes) == 1:
        return codes[0]
    raise InputError(
        f"{row.place or 'The holdings'}: nothing states the currency of the value at which "
        f"{row.name} would be sold. Name it in the header or the cell, as in 'Value "
        f"{prices.currency or 'USD'}', or use {option('outside', 'keep')}."
    )
