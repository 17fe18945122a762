"""Value holdings and cash in one currency, as the `Account` that reports and orders use."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from portfolio_cg.arrays import Floats
from portfolio_cg.errors import InputError, listing, option
from portfolio_cg.market.account import reconciliation
from portfolio_cg.market.account.instruments import Doubt, refusal
from portfolio_cg.market.account.outside import (
    Sale,
    merged,
    outside_notes,
    sale_of,
    sales,
    stated_of,
)
from portfolio_cg.market.account.price_list import PriceList
from portfolio_cg.market.account.reconciliation import BareSums, Line
from portfolio_cg.market.account.units import SAME_PRICE, Unit, cash_in, meaning_of
from portfolio_cg.market.currencies import Money
from portfolio_cg.market.funding import Funding
from portfolio_cg.market.holdings import Holdings, Position, match_holdings, unchecked_total
from portfolio_cg.severity import grave


@dataclass(frozen=True, eq=False)
class Account:
    """Holdings and cash, valued in one currency.

    `shares`, `prices`, `quotes` and `units` are by asset. `prices` and `cash` are in `currency`.
    `sold` and `kept` lie outside the assets. `rates` are the exchange rates that were used, and
    `assumptions` say what was taken where nothing stated a unit. `doubts` bar orders in an asset.
    Where shares were worked out from a value, at most `most_sold` of them may be sold.

    `cash` includes the `deposit` and the `kept_cash`. Those, `fee` and `min_order` are the
    `Funding`, converted. `foreign_cash` is what the holdings have in other currencies.
    """

    assets: pd.Index
    shares: Floats
    prices: Floats
    quotes: Floats
    units: Sequence[Unit]
    cash: float
    currency: str | None
    sold: tuple[Sale, ...]
    kept: tuple[Position, ...]
    rates: Mapping[str, float]
    assumptions: tuple[str, ...]
    warnings: tuple[str, ...]
    doubts: Mapping[Any, Doubt]
    most_sold: Floats
    deposit: float = 0.0
    kept_cash: float = 0.0
    fee: float = 0.0
    min_order: float = 0.0
    foreign_cash: tuple[Money, ...] = ()

    @property
    def wealth(self) -> float:
        proceeds = sum(each.shares * each.price for each in self.sold)
        return float(self.shares @ self.prices + proceeds + self.cash)

    @property
    def weights(self) -> "pd.Series[float]":
        return pd.Series(self.shares * self.prices / self.wealth, self.assets, name="held")

    def check_orders(self, orders: Floats, target: Floats) -> None:
        """Refuse orders that rest on a doubtful price, unit or number of shares."""
        involved = self.assets[(orders != 0) | (target != 0)]
        doubts = [self.doubts[asset] for asset in involved if asset in self.doubts]
        for at in np.flatnonzero((orders < 0) & (-orders > self.most_sold)).tolist():
            cause = (
                f"The holdings give only the value of {self.assets[at]}, so a sale of "
                f"{-orders[at]:,.6g} shares may be more than you hold."
            )
            entries = {str(self.assets[at]): {"confirmed_close": float(self.quotes[at])}}
            way = "Give the numbers of shares."
            cause += f" You seem to hold {self.shares[at]:,.6g}."
            doubts.append(Doubt(cause, "you do hold that many", entries, way))
        if doubts:
            raise refusal(doubts)


def value_account(
    holdings: Holdings,
    assets: pd.Index,
    prices: PriceList,
    funding: Funding,
    *,
    outside: str | None = None,
    for_orders: bool = True,
) -> Account:
    """Value the holdings at the last closes, and reconcile them.

    A doubt about what is held is refused. Unless it is `for_orders`, it is only a warning.
    """
    cash = funding.cash
    if holdings.kind == "weight" and holdings.worth is None:
        raise InputError(
            f"Orders start from shares, not weights. Give {option('holdings')} with a column of "
            "shares, or of values."
        )
    if len(unpriced := assets.difference(prices.closes.quotes.index, sort=False)):
        raise InputError(f"There is no price above zero for {listing(unpriced)}. Give one.")
    matched = match_holdings(holdings, assets, prices.instruments.aliases())
    warnings = [*holdings.warnings, *matched.warnings, *prices.closes.warnings]
    warnings += outside_notes(matched.outside, assets, outside, bool(matched.rows))
    quotes = np.asarray(prices.closes.quotes.loc[assets], np.float64)
    stated = prices.instruments.of_each(assets)
    confirmed = np.array([each.confirms(x) for each, x in zip(stated, quotes, strict=True)])
    price = np.array([prices.price(asset) for asset in assets])
    shares, estimated = np.zeros(len(assets)), np.zeros(len(assets), bool)
    sellable = np.ones(len(assets))
    lines, others, file_cash = [], matched.outside, cash_in(holdings, matched)
    for row, at in zip(matched.rows, matched.at, strict=True):
        line = Line(assets[at], row, prices)
        if holdings.kind != "shares" and row.amount:
            line, exact = _counted(line)
            # With no price, nothing bears out the currency that a value is said to be in.
            unproved = holdings.kind == "value" and row.price is None
            estimated[at] |= (unproved or not exact) and not confirmed[at]
            sellable[at] = 0 if unproved else 1 / SAME_PRICE
        shares[at] += line.row.amount
        lines += [line] if line.row.amount and not confirmed[at] else []
    if holdings.kind != "shares" and outside == "sell":
        others = tuple(_counted_outside(row) if row.amount else row for row in others)
    bare = reconciliation.bare_sums(lines, prices)
    assumptions = list(prices.units.assumptions)
    sums = _in_currencies(file_cash, prices, bare.currency, assumptions) if cash is None else []
    own_cash = _cash(sums, prices, bare.currency)
    if own_cash < 0 and not funding.keep_cash:
        warnings.append(f"The cash in the holdings is {own_cash:,.2f}: a debt, which sales repay.")
    if cash is not None and (replaced := [each for each in file_cash if each.amount]):
        warnings.append(
            f"{option('cash')} replaces the cash of {listing(replaced)} in the holdings."
        )

    doubts = {
        asset: _close_doubt(asset, quote, prices)
        for asset, quote, is_confirmed in zip(assets, quotes, confirmed, strict=True)
        if asset in prices.closes.faults and not is_confirmed
    }
    found = [doubts[asset] for asset in assets[shares != 0] if asset in doubts]
    if for_orders or prices.rates or all(map(_has_rates, lines)):
        found += [*reconciliation.rate_doubts(lines), *reconciliation.row_doubts(lines)]
    found = found or list(reconciliation.sum_doubts(lines, warnings))
    if not (found or confirmed.any()):
        found += _total_doubts(holdings, file_cash, others, lines, prices, bare)
    scaled = [each for each in found if each.condition == reconciliation.SCALE_CONDITION]
    if scaled or (found and for_orders):
        raise refusal(scaled or found)
    warnings += [grave(f"{each.cause} The weights held may be wrong.") for each in found]
    if for_orders and estimated.any():
        warnings.append(
            f"The holdings give values, so the shares of {listing(assets[estimated])} are "
            "estimated from prices."
        )

    sold = sales(others, prices, bare, assumptions) if outside == "sell" else ()
    given, deposit, fee, min_order = (
        0.0 if each is None else _cash([each], prices, prices.currency)
        for each in (cash, funding.deposit, funding.fee, funding.min_order)
    )
    account = Account(
        assets,
        shares,
        price,
        quotes,
        [prices.units.of[asset] for asset in assets],
        own_cash + given + deposit,
        prices.currency,
        sold,
        () if outside == "sell" else merged(others),
        dict(prices.used_rates),
        tuple(assumptions),
        tuple(dict.fromkeys([*warnings, *(prices.rates.warnings if prices.rates else ())])),
        {**prices.units.doubts, **doubts},
        np.where(estimated, sellable * shares, np.inf),
        deposit,
        own_cash if funding.keep_cash else 0.0,
        fee,
        min_order,
        tuple(each for each in sums if each.in_whole_units().currency in prices.used_rates),
    )
    _check_wealth(account)
    return account


def _has_rates(line: Line) -> bool:
    return all(map(line.prices.converts, filter(None, (*line.row.values, line.row.price))))


def _counted(line: Line) -> tuple[Line, bool]:
    """A row that gives a value as one that gives shares, and whether their number is certain."""
    row, prices = line.row, line.prices
    own, stated = prices.price(line.asset), line.stated_price()
    code = row.values[0].currency
    worth = Money(row.values[0].amount, code and meaning_of(code, [prices.currency]))
    value = prices.value(worth, f"{row.place or 'The holdings'}: the value of {row.name}")
    shares = round(value / (stated or own), 6)
    # Only a whole number bears a price out.
    exact = abs(shares - round(shares)) <= (0.01 if stated else 1e-4)
    return replace(line, row=replace(row, amount=shares, values=())), exact


def _counted_outside(row: Position) -> Position:
    """An outside row's value as shares: one share, if it has no price in that currency."""
    value, price = row.values[0].in_whole_units(), row.price and row.price.in_whole_units()
    if price and price.amount > 0 and price.currency in (None, value.currency):
        return replace(row, amount=round(value.amount / price.amount, 6))
    return replace(row, amount=float(np.sign(value.amount)), price=None)


def _in_currencies(
    sums: Sequence[Money], prices: PriceList, bare: str | None, assumptions: list[str]
) -> list[Money]:
    """The sums with a code for each sign, such as $. `bare` is the currency of one with neither."""
    in_sight = [bare, prices.currency, *(unit.currency for unit in prices.units.of.values())]
    coded = []
    for each in (each for each in sums if each.amount):
        code = meaning_of(each.currency, in_sight) if each.currency else bare
        if code != each.currency and (prices.used_rates or code != prices.currency):
            assumptions.append(f"The cash of {each} is taken as {code}.")
        coded.append(Money(each.amount, code))
    return coded


def _cash(sums: Sequence[Money], prices: PriceList, bare: str | None) -> float:
    """The sums added up in the account's currency."""
    coded = _in_currencies(sums, prices, bare, [])
    return sum((prices.value(each, f"The cash of {each.amount:,.2f}") for each in coded), 0.0)


def _close_doubt(asset: object, quote: float, prices: PriceList) -> Doubt:
    cause = f"The last close of {asset}, {quote:g}, {prices.closes.faults[asset]}."
    way = f"It would size the orders, so correct the prices, or stop earlier with {option('end')}."
    entries = {str(asset): {"confirmed_close": float(quote)}}
    return Doubt(cause, "a live quote agrees with it", entries, way)


def _total_doubts(
    holdings: Holdings,
    cash: Sequence[Money],
    others: Sequence[Position],
    lines: Sequence[Line],
    prices: PriceList,
    bare: BareSums,
) -> list[Doubt]:
    """Doubts about the file's total. It is checked only if all its rows can be valued."""
    if (stated := unchecked_total(holdings)) is None:
        return []
    try:
        total = _cash([stated], prices, bare.currency)
        given = stated_of(others, prices)
        valued = [sale_of(row, given[row.name], prices, bare) for row in others if row.amount]
        money = _cash(cash, prices, bare.currency)
    except InputError:
        return []
    positions = sum(np.sign(line.row.amount) * line.ours for line in lines)
    positions += sum(each.shares * each.price for each in valued)
    return list(reconciliation.total_doubts(lines, total, (positions + money, positions)))


def _check_wealth(account: Account) -> None:
    if account.wealth > 0:
        return
    invested = account.wealth - account.cash
    if account.cash < 0 < invested:
        raise InputError(
            f"A withdrawal of {-account.cash:,.2f} leaves nothing of holdings worth "
            f"{invested:,.2f}. Withdraw less."
        )
    if account.shares.any():
        raise InputError("The holdings are worth nothing in total. Check the numbers of shares.")
    raise InputError(
        f"There is nothing to invest. Give {option('cash')} above zero, or {option('holdings')} "
        "in shares."
    )
