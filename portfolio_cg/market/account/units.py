"""Find each asset's unit: the currency of its prices, their scale, and its lot.

The user's `[instruments]` come first, then what the data states, then what the holdings show, and
last the exchange in the asset's name. What is still in doubt is refused.
"""

from collections.abc import Collection, Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import pandas as pd

from portfolio_cg.errors import InputError, listing, option
from portfolio_cg.market.account.instruments import (
    Doubt,
    Instrument,
    Instruments,
    instruments_title,
    refusal,
)
from portfolio_cg.market.currencies import (
    Money,
    currencies_in_words,
    meanings,
    minor_unit,
    mixed_or_minor,
    whole_unit,
)
from portfolio_cg.market.exchanges import (
    exchange_currency,
    exchange_of,
    may_quote_minor_units,
    usual_lot,
)
from portfolio_cg.market.funding import Funding
from portfolio_cg.market.holdings import Holdings, Matched, Position, match_holdings

SAME_PRICE = 1.25  # the most by which a price is taken to move between an export and the data
_SAME_CURRENCY = 1.07  # a larger gap may be that between the dollar and the euro
_HUNDREDTH = 0.01


@dataclass(frozen=True)
class Unit:
    """The unit of an asset's prices: a share costs its quote times `scale`, in `currency`.

    `currency` may be a minor unit. It is None if nothing tells it, and so is `lot` if neither the
    user nor the exchange does.
    """

    currency: str | None = None
    scale: float = 1.0
    lot: int | None = None

    def cost(self, quote: float) -> Money:
        """What one share costs, in whole units."""
        return Money(quote * self.scale, self.currency).in_whole_units()


@dataclass(frozen=True)
class Clues:
    """All that can tell the units, beside the data itself.

    `currency` is the account's, if the user gave it, and `has_rates` says that they gave rates too.
    `rows` are the holdings of each asset, `cash` the sums to be spent, and `unheld` the assets that
    no order buys, such as an index. `lot` and `default_unit` serve the assets that have none.
    `per_share` says that the source quotes nothing in percent. No unit is assumed for the assets
    that have `lost` theirs, which is given where it is known.
    """

    instruments: Instruments = field(default_factory=Instruments)
    currency: str | None = None
    has_rates: bool = False
    rows: Mapping[Any, Position] = field(default_factory=dict)
    cash: tuple[Money, ...] = ()
    unheld: Collection[Any] = ()
    lot: int | None = None
    default_unit: str | None = None
    per_share: bool = False
    lost: Mapping[Any, str | None] = field(default_factory=dict)

    def default_for(self, asset: object) -> str | None:
        """The default unit, unless that is pounds and the asset may be quoted in pence."""
        unclear = may_quote_minor_units(asset) and exchange_currency(asset) == self.default_unit
        return None if unclear else self.default_unit

    def with_holdings(self, holdings: Holdings, assets: pd.Index, funding: Funding) -> "Clues":
        """These clues and those of the holdings, whose own cash gives way to any other."""
        matched = match_holdings(holdings, assets, self.instruments.aliases())
        in_shares = holdings.kind == "shares"
        rows = {
            assets[at]: row if in_shares else replace(row, values=())
            for row, at in zip(matched.rows, matched.at, strict=True)
            if row.amount
        }
        sums = cash_in(holdings, matched) if funding.cash is None else (funding.cash,)
        cash = tuple(each for each in (*sums, *funding.others) if each.amount)
        return replace(self, rows=rows, cash=cash)


@dataclass(frozen=True)
class Units:
    """The units by asset, and the account's `currency`. `doubts` matter only for an order.

    `unstated` is the one of the `assumptions` that rests on nothing but the absence of a unit.
    """

    of: Mapping[Any, Unit]
    currency: str | None
    assumptions: tuple[str, ...]
    warnings: tuple[str, ...]
    doubts: Mapping[Any, Doubt]
    unstated: str | None


def cash_in(holdings: Holdings, matched: Matched) -> tuple[Money, ...]:
    """The cash as sums of money. A file of values has it as fractions of their total."""
    if holdings.worth is None:
        return matched.cash
    return tuple(Money(each.amount * holdings.worth, holdings.currency) for each in matched.cash)


def near(one: float, other: float, factor: float = SAME_PRICE) -> bool:
    """Whether two sizes are within a factor of each other."""
    return abs(other) / factor <= abs(one) <= abs(other) * factor


def find_units(
    assets: pd.Index, stated: Mapping[Any, str], quotes: Mapping[Any, float], clues: Clues
) -> Units:
    """Find the units. `stated` has the data's own currencies, and `quotes` its last closes."""
    given = dict(zip(assets, clues.instruments.of_each(assets), strict=True))
    units: dict[Any, Unit] = {}
    shown: dict[Any, Unit] = {}
    for asset, instrument in given.items():
        lot = instrument.lot or clues.lot or usual_lot(asset)
        unit = Unit(instrument.currency or stated.get(asset), instrument.price_scale or 1.0, lot)
        if asset in clues.rows and asset in quotes:
            row = clues.rows[asset]
            if not (row.quoted_in or (row.price and row.price.currency)):
                unit = replace(unit, currency=unit.currency or clues.default_for(asset))
            found = _shown_by(row, asset, quotes[asset], unit, instrument)
            shown |= {asset: found} if found != unit else {}
        unit = shown.get(asset, unit)
        units[asset] = replace(unit, currency=unit.currency or clues.default_for(asset))
    signed = _settle_signs(units, clues)
    held = [asset for asset in assets if asset not in clues.unheld]
    currency = clues.currency and whole_unit(clues.currency)[0]
    known = {asset: code for asset in held if (code := units[asset].currency)}
    _refuse_several(known, currency)
    unknown = [asset for asset in held if asset not in known]
    assumed = _assumed_currency(unknown, known, currency, clues)
    currency = currency or next((whole_unit(code)[0] for code in known.values()), assumed)
    indices = [asset for asset in assets if asset in clues.unheld and not units[asset].currency]
    for asset in assets:
        if units[asset].currency is None:
            own = exchange_currency(asset) if asset in clues.unheld else assumed
            units[asset] = replace(units[asset], currency=own or currency)
    assumptions = [*_told_by_holdings(shown), *signed]
    warnings = [*clues.instruments.misspelt(assets), *_overruled(given, stated)]
    if indices and clues.currency and not clues.default_unit:
        taken = currencies_in_words({asset: units[asset].currency or "" for asset in indices})
        warnings.append(
            f"Nothing states the currency of the index, so it is taken as {taken}. If that is "
            f"wrong, state it under {instruments_title()}."
        )
    unstated = None
    if unknown:
        whose = "" if len(unknown) == len(held) else f" of {listing(unknown, 3)}"
        taken = (
            f"it is taken as {assumed}" if assumed else "all prices and sums are taken to share one"
        )
        unstated = f"Nothing states the currency of the prices{whose}, so {taken}."
        assumptions.append(unstated)
    borne_out = {asset for asset, row in clues.rows.items() if row.values}
    if not (clues.per_share or all(given[x].price_scale or x in borne_out for x in held)):
        assumptions.append("A price is taken as that of one share, and not as a percentage.")
    doubts = dict(
        [*_scale_doubts(shown, given, clues), *_row_doubts(units, shown, quotes, given, clues)]
    )
    return Units(units, currency, tuple(assumptions), tuple(warnings), doubts, unstated)


def _shown_by(row: Position, asset: object, quote: float, unit: Unit, given: Instrument) -> Unit:
    """The unit, with what is not stated filled in by comparing the holdings with the quote."""
    price, cost = row.price, quote * unit.scale
    worth = [
        Money(abs(value.amount / row.amount), value.currency).in_whole_units()
        for value in row.values
        if row.amount
    ]
    traded = (price and price.currency) or row.quoted_in
    if unit.currency is None or len(meanings(unit.currency)) > 1:
        found = _currency_shown(asset, quote, cost, price, worth, traded)
        if found and (unit.currency is None or whole_unit(found)[0] in meanings(unit.currency)):
            unit = replace(unit, currency=found)
    if given.price_scale is None and price and unit.cost(quote).amount == quote:
        # An exchange rate can be near a hundredth too, so the row's own figures must prove it.
        for each in worth:
            exact = any(near(each.amount, price.amount * x, 1.001) for x in (1, _HUNDREDTH))
            same = each.currency in (None, traded) and traded in (None, unit.currency)
            if exact and same and near(each.amount, quote * _HUNDREDTH):
                return replace(unit, scale=_HUNDREDTH)
    return unit


def _currency_shown(
    asset: object,
    quote: float,
    cost: float,
    price: Money | None,
    worth: list[Money],
    traded: str | None,
) -> str | None:
    home = exchange_currency(asset) if may_quote_minor_units(asset) else None
    whole = whole_unit(traded)[0] if traded else home
    if whole and (minor := minor_unit(whole)) and (whole == home or traded == minor):
        # 'GBP' beside a London price may still mean pence, so only sums of money prove pounds.
        sums = [each.amount for each in worth if each.currency in (None, whole)]
        size = whole_unit(minor)[1]
        if price and (traded == minor or not near(price.amount, cost)):
            in_minor = traded == minor or near(price.amount * size, cost)
            sums.insert(0, price.amount * (size if in_minor else 1))
        for each in sums:
            if near(each, cost) or near(each, cost * size):
                return whole if near(each, cost) else minor
        if whole == home:
            return None
    if traded and (price is None or near(price.amount, quote) or near(price.amount, cost)):
        return traded
    # A value may have been converted. The local one comes last, and an exchange overrules one.
    fitting = [each.currency for each in reversed(worth) if near(each.amount, cost)]
    usual = exchange_currency(asset)
    return next((x for x in fitting if x and usual in (None, *meanings(x))), traded)


def _settle_signs(units: dict[Any, Unit], clues: Clues) -> list[str]:
    """Replace each sign that currencies share, such as $, by a code. Return what was assumed."""
    stated = [clues.currency, *(each.currency for each in clues.cash)]
    stated += dict.fromkeys(unit.currency for unit in units.values())
    taken = set()
    for asset, unit in units.items():
        if unit.currency and len(meanings(unit.currency)) > 1:
            code = meaning_of(unit.currency, [exchange_currency(asset), *stated])
            units[asset] = replace(unit, currency=code)
            taken.add(f"{unit.currency} is taken as {code}.")
    return sorted(taken)


def meaning_of(currency: str, in_sight: Iterable[str | None]) -> str:
    """The first of the currencies in sight that a sign can stand for, or else its usual one."""
    codes = meanings(currency)
    return next((code for code in in_sight if code and code in codes), codes[0])


def _refuse_several(known: Mapping[Any, str], currency: str | None) -> None:
    codes = dict.fromkeys(whole_unit(code)[0] for code in known.values())
    if currency is None and len(codes) > 1:
        raise InputError(
            f"The assets are in several currencies, which cannot be added up: "
            f"{currencies_in_words(known)}. Name the account's, as in "
            f"{option('currency', next(iter(codes)))}, and the others are converted."
        )


def _assumed_currency(
    unknown: list[Any], known: Mapping[Any, str], currency: str | None, clues: Clues
) -> str | None:
    """The one currency that all the prices without a stated one can be in. Two are refused."""
    if not unknown:
        return None
    if lost := {asset: clues.lost[asset] for asset in unknown if asset in clues.lost}:
        raise refusal([_lost_doubt(lost)])
    usual = {exchange_currency(asset) for asset in unknown}
    codes = {*known.values(), *filter(None, usual), *filter(None, [currency])}
    london = any(map(may_quote_minor_units, unknown))
    money = clues.cash or any(row.price or row.values for row in clues.rows.values())
    if london and len(usual) == 1 and not (known or currency or money):
        return None  # shares pay for shares, so any one unit gives the same orders
    # Beside SAP.DE, a name without a suffix is likely to be American.
    abroad = {*usual, *map(exchange_currency, known)} - {None, "USD"}
    nothing_to_convert = clues.has_rates and not (usual - {None})
    if london or mixed_or_minor(codes) or (None in usual and abroad) or nothing_to_convert:
        raise refusal([_unit_doubt(unknown, known, currency)])
    in_cash = (meaning_of(each.currency, ()) for each in clues.cash if each.currency)
    return whole_unit(next(iter(codes), None) or next(in_cash, ""))[0] or None


def _lost_doubt(lost: Mapping[Any, str | None]) -> Doubt:
    return Doubt(
        f"Nothing states the unit of the prices of {listing(lost, 4)}, and the data had mixed or "
        "minor units. A frame forgets its units when it is changed, renamed or joined.",
        "you check the units below and fill in any CODE",
        {str(asset): {"currency": code or "CODE"} for asset, code in lost.items()},
        "If it was, give the prices as they were read.",
    )


def _unit_doubt(unknown: list[Any], known: Mapping[Any, str], currency: str | None) -> Doubt:
    """The doubt about prices with no stated unit. It suggests their exchanges' usual ones."""
    settled = {exchange_of(asset) for asset in known}
    entries: dict[str, dict[str, object]] = {}
    for asset in unknown:
        suffix, code = exchange_of(asset), exchange_currency(asset) or "USD"
        several = sum(exchange_of(other) == suffix for other in unknown[:50]) > 1
        pattern = f"*.{suffix}" if suffix else "*"
        key = pattern if several and suffix not in settled and (suffix or not known) else str(asset)
        entries[key] = {"currency": (may_quote_minor_units(asset) and minor_unit(code)) or code}
    why = "the account has several currencies"
    if london := next(filter(may_quote_minor_units, unknown), None):
        code = exchange_currency(london) or ""
        why = f".{exchange_of(london)} prices can be in {minor_unit(code)} or in {code}"
    elif currency and not known:
        why = f"they may or may not be in {currency}"
    elif not known:
        why = "their exchanges have different currencies"
    elif len(set(known.values())) == 1:
        why = f"they may or may not be in {next(iter(known.values()))} like the others"
    return Doubt(
        f"Nothing states the unit of the prices of {listing(unknown, 4)}, and {why}.",
        "the units below, which are only the usual ones, are right",
        entries,
    )


def _scale_doubts(
    shown: Mapping[Any, Unit], given: Mapping[Any, Instrument], clues: Clues
) -> Iterator[tuple[Any, Doubt]]:
    """Doubts about the assets not held, if the holdings show that some prices are in percent."""
    scaled = [
        asset for asset, unit in shown.items() if unit.scale != (given[asset].price_scale or 1)
    ]
    for asset, instrument in given.items() if scaled else ():
        if asset not in clues.rows and instrument.price_scale is None:
            cause = (
                f"The holdings show that one {scaled[0]} costs a hundredth of its quote, and "
                f"nothing tells whether {asset} does."
            )
            entries = {str(asset): {"price_scale": 1}}
            yield asset, Doubt(cause, "one share costs its whole quote (or write 0.01)", entries)


def _row_doubts(
    units: Mapping[Any, Unit],
    shown: Mapping[Any, Unit],
    quotes: Mapping[Any, float],
    given: Mapping[Any, Instrument],
    clues: Clues,
) -> Iterator[tuple[Any, Doubt]]:
    """Doubts about a bond without a value, another listing, or a currency that fits loosely."""
    for asset, row in clues.rows.items():
        own = units[asset].cost(1).currency
        elsewhere = row.quoted_in and own not in meanings(whole_unit(row.quoted_in)[0])
        if elsewhere and not (row.price or row.values or given[asset].currency):
            cause = (
                f"The holdings have {row.name} in {row.quoted_in}, and its prices are in {own}, so "
                "they may be those of another security."
            )
            entries = {str(asset): {"currency": units[asset].currency}}
            way = "Give its ticker with the exchange, as in SAP.DE."
            yield asset, Doubt(cause, "it is the same security", entries, way)
        if row.is_debt and not (row.values or given[asset].price_scale or clues.per_share):
            yield asset, debt_doubt(row, asset)
        labelled = row.quoted_in or (row.price and row.price.currency) or exchange_of(asset)
        if asset in shown and row.values and not (labelled or given[asset].currency):
            cost = units[asset].cost(quotes[asset])
            each = Money(abs(row.values[-1].amount / row.amount), row.values[-1].currency)
            if each.currency and not near(
                each.in_whole_units().amount, cost.amount, _SAME_CURRENCY
            ):
                cause = (
                    f"The holdings value one {asset} at {each}, and its last close is "
                    f"{quotes[asset]:g}. Either its price has moved, or it is in another currency."
                )
                guess = {str(asset): {"currency": "USD"}}
                yield asset, Doubt(cause, "its prices are in the currency below", guess)


def debt_doubt(row: Position, asset: object) -> Doubt:
    cause = f"{row.name} is a bond, and nothing tells whether its price is in percent of face."
    return Doubt(cause, "it is (or else write 1)", {str(asset): {"price_scale": _HUNDREDTH}})


def _told_by_holdings(shown: Mapping[Any, Unit]) -> Iterator[str]:
    if codes := {asset: unit.currency for asset, unit in shown.items() if unit.currency}:
        yield f"The holdings show the prices to be in {currencies_in_words(codes)}."
    if scaled := [asset for asset, unit in shown.items() if unit.scale == _HUNDREDTH]:
        yield f"The holdings show that {listing(scaled, 3)} costs a hundredth of its quote."


def _overruled(given: Mapping[Any, Instrument], stated: Mapping[Any, str]) -> Iterator[str]:
    cases = [
        f"{asset} is taken in {each.currency} as you state, though its source says {stated[asset]}"
        for asset, each in given.items()
        if each.currency and asset in stated and each.currency not in meanings(stated[asset])
    ]
    if cases:
        yield f"{listing(cases, 3)}."
