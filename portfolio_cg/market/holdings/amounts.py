"""Add up the rows of a statement to shares or weights by asset, and to the cash beside them."""

import math
from dataclasses import replace

import numpy as np

from portfolio_cg.errors import InputError, LayoutError
from portfolio_cg.market.cells import read_number
from portfolio_cg.market.currencies import (
    COMMON_CODES,
    Money,
    currency_code,
    currency_named,
    meanings,
)
from portfolio_cg.market.holdings.columns import Column
from portfolio_cg.market.holdings.entries import Entry, Kind
from portfolio_cg.market.holdings.plan import HoldingsPlan
from portfolio_cg.market.holdings.result import Holdings, Position, holdings_of, in_one_currency
from portfolio_cg.market.holdings.vocabulary import MONEY_FUND, says, words

_MOST_LEVERAGE = 5  # weights that add up to more are something else
_ROUNDED_WEIGHTS = 0.02
_OUR_ORDERS = ["asset", "shares", "order", "price", "weight", "target"]


def in_shares(entries: list[Entry], warnings: list[str]) -> Holdings:
    counted = _without_expected_money(entries, warnings)
    warnings += filter(None, map(_cash_warning, counted))
    rows = [_position(entry, entry.amount, _cash_sum(entry)) for entry in counted]
    return holdings_of("shares", rows, warnings)


def with_our_orders(entries: list[Entry], plan: HoldingsPlan) -> list[Entry]:
    """The rows of our own CSV of orders, each at its own price, and the cash that they leave.

    An older file shows that cash only by its targets. Any other file's rows are unchanged.
    """
    header = plan.section.header
    if header[: len(_OUR_ORDERS)] != _OUR_ORDERS:
        return entries

    def cell(entry: Entry, title: str) -> str:
        return entry.row.cell(header.index(title) if title in header else None)

    def number(entry: Entry, title: str) -> float:
        return float(np.nan_to_num(read_number(cell(entry, title).replace(",", "."), ".") or 0))

    def as_ordered(entry: Entry) -> Entry:
        code = cell(entry, "order_currency")
        if not (code and entry.price):
            return entry
        value = replace(entry.price, amount=entry.amount * entry.price.amount)
        price = Money(number(entry, "order_price"), code)
        return replace(entry, price=price, quoted_in=code, values=(value,))

    largest, cash = max(entries, key=lambda e: number(e, "weight")), number(entries[0], "cash_left")
    if "cash_left" not in header:
        rest, weight = 1 - sum(number(e, "target") for e in entries), number(largest, "weight")
        if abs(rest) <= 1e-3 or weight <= 0:
            return entries
        cash = rest * largest.amount * number(largest, "price") / weight
    money = Money(cash, largest.quoted_in)
    return [*map(as_ordered, entries), Entry(largest.row, Kind.CASH, (), values=(money,))]


def in_weights(
    entries: list[Entry], plan: HoldingsPlan, in_percent: bool, warnings: list[str]
) -> Holdings:
    """Weights, from a column of weights or of values."""
    counted = _without_expected_money(entries, warnings)
    if plan.measure == Column.VALUE:
        return _from_values(counted, warnings)
    weights = [0 if math.isnan(entry.amount) else entry.amount for entry in counted]
    total, source = math.fsum(weights), plan.section.top.sheet.source
    divisor = 1 if in_percent else _divisor(total, plan, warnings)
    per_account = len({entry.account for entry in counted}) > 1 and total / divisor > 1.5
    unweighted = [e for e in counted if math.isnan(e.amount) and not math.isnan(e.value)]
    if (per_account or unweighted) and not any(math.isnan(entry.value) for entry in counted):
        return _from_values(counted, warnings)
    if per_account:
        raise InputError(
            f"{source} gives weights within each account, and those cannot be added up. Give "
            "shares or values, or weights of the whole."
        )
    if abs(total / divisor - 1) > _ROUNDED_WEIGHTS:
        warnings.append(
            f"The weights in {source} add up to {total / divisor:.1%}, not 100%. They are taken as "
            "written, and the difference as cash. For a percentage, add the % sign."
        )
    return _weighted(counted, [weight / divisor for weight in weights], warnings)


def _divisor(total: float, plan: HoldingsPlan, warnings: list[str]) -> float:
    """100 if weights without a % sign are percentages."""
    source = plan.section.top.sheet.source
    if total > 1.5 and plan.heading.in_percent:
        return 100
    if abs(total - 100) < 1:
        warnings.append(f"The weights in {source} add up to 100, so are read as percent.")
        return 100
    if total > _MOST_LEVERAGE:
        message = f"The weights in {source} add up to {total:g}. Write 0.6 or 60%."
        raise LayoutError(message, "they are shares", shares=plan.section.reference(plan.amount))
    return 1


def _from_values(entries: list[Entry], warnings: list[str]) -> Holdings:
    """Weights and their total worth, or the values themselves if their currencies differ."""
    values = [entry.values[0] if entry.values else _cash_sum(entry) for entry in entries]
    sums = [(value or Money(0)).in_whole_units() for value in values]
    if (worth := in_one_currency(sums)) is None:
        rows = [_position(entry, entry.value, _cash_sum(entry)) for entry in entries]
        return holdings_of("value", rows, warnings)
    if not worth.amount > 0:
        raise InputError(
            f"The values in {entries[0].row.sheet.source} add up to {worth.amount:g}. Give shares "
            "or weights."
        )
    weighted = _weighted(entries, [each.amount / worth.amount for each in sums], warnings)
    return replace(weighted, worth=worth.amount, currency=worth.currency)


def _weighted(entries: list[Entry], weights: list[float], warnings: list[str]) -> Holdings:
    rows = [
        _position(entry, weight, None if entry.kind == Kind.POSITION else Money(weight))
        for entry, weight in zip(entries, weights, strict=True)
    ]
    return holdings_of("weight", rows, warnings)


def _position(entry: Entry, amount: float, cash: Money | None) -> Position:
    """The public form of a row. Cash keeps its name only if it could be an asset of that name."""
    names = ("",) if cash and (math.isnan(amount) or not entry.names) else entry.names
    amount = 0.0 if math.isnan(amount) else amount
    place, doubt = entry.row.place, None if cash else entry.doubt
    figures = entry.price, entry.values, entry.quoted_in
    return Position(names, amount, place, *figures, cash, doubt, entry.is_debt)


def _cash_warning(entry: Entry) -> str | None:
    """Say so where a row that counts as cash may be a security."""
    if entry.kind == Kind.POSITION or math.isnan(entry.amount):
        return None
    if entry.name.isupper() and " " not in entry.name and not entry.values:
        return f"{entry.row.place}: {entry.name} counts as cash, unless an asset has that name."
    if says(MONEY_FUND, entry.name) and not entry.name.endswith("**"):
        return (
            f"{entry.row.place}: the money fund {entry.name} counts as cash, unless it is an asset "
            "in use. Sell it first if your broker does not draw on it."
        )
    return None


def _cash_sum(entry: Entry) -> Money | None:
    """A cash row's sum in the currency in which it is held: its last value, or its quantity."""
    if entry.kind == Kind.POSITION:
        return None
    codes = [word for word in words(entry.name).upper().split() if word in COMMON_CODES]
    own = currency_code(codes[0] if codes else entry.name) or currency_named(" ".join(entry.names))
    if entry.counted_in and own not in meanings(entry.counted_in):
        own = entry.counted_in
    if not entry.values:
        if math.isnan(entry.amount) and entry.row.has_number:
            message = f"{entry.row.place}: {entry.name} has no sum in a column of shares or values."
            raise LayoutError(message, "it is to be left out", skip=[entry.row.index + 1])
        return Money(0 if math.isnan(entry.amount) else entry.amount, own or entry.quoted_in)
    value = next((x for x in entry.values if x.currency != entry.currency), entry.values[0])
    converted = abs(entry.amount - value.amount) > 1 and entry.amount != 1
    if converted and own and value.currency not in (None, "$", own):
        return Money(entry.amount, own)
    return value if converted or value.currency else Money(value.amount, own)


def _without_expected_money(entries: list[Entry], warnings: list[str]) -> list[Entry]:
    """Drop money that is due, which cannot be spent yet. Money that is owed lowers the cash."""
    kept = []
    for entry in entries:
        if entry.kind == Kind.UNSETTLED and (money := _cash_sum(entry)):
            owed = money.amount < 0
            outcome = "is taken off the cash" if owed else "has not settled, and is not counted"
            warnings.append(f"{entry.row.place}: {entry.name} of {money.amount:,.2f} {outcome}.")
            if not owed:
                continue
        kept.append(entry)
    if not kept:
        raise InputError(f"{entries[0].row.sheet.source} has no holdings. Add a row for each.")
    return kept
