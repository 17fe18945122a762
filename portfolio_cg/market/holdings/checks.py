"""Check a reading against what the file itself says: its totals and its values."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import accumulate

from portfolio_cg.errors import LayoutError
from portfolio_cg.market.currencies import Money
from portfolio_cg.market.holdings import vocabulary as vocab
from portfolio_cg.market.holdings.columns import Column
from portfolio_cg.market.holdings.entries import Entry, Kind
from portfolio_cg.market.holdings.entry_reader import is_contract, is_near
from portfolio_cg.market.holdings.plan import HoldingsPlan
from portfolio_cg.market.holdings.result import in_one_currency
from portfolio_cg.market.holdings.vocabulary import says

_ROUNDING = 1e-3
_ACCRUALS = 0.01  # a total may include a little interest that no row shows
_PER_CENT = 0.01  # bonds are priced in percent, and London shares in pence


def with_totals_found(entries: list[Entry]) -> list[Entry]:
    """Tell the totals among rows that look like positions: by their names, or by adding up."""
    groups = [e.kind == Kind.POSITION and math.isnan(e.amount) and not e.price for e in entries]
    trial = [_as_total(e) if group else e for e, group in zip(entries, groups, strict=True)]
    entries = entries.copy()
    for at, entry in enumerate(entries):
        is_group = groups[at] and entry.values and _mismatch(trial, at, "value") <= _ROUNDING
        if is_group or (entry.kind == Kind.POSITION and _is_total(entries, at)):
            entries[at] = _as_total(entry)
    return entries


def _as_total(entry: Entry) -> Entry:
    return replace(entry, kind=Kind.TOTAL, in_lots=False, doubt=None)


def _is_total(entries: list[Entry], at: int) -> bool:
    """Whether a row is named as a total. If that may be a ticker, it must also add up."""
    name, priced = entries[at].name, entries[at].price is not None
    if not vocab.is_total(name):
        return False
    last = all(entry.kind == Kind.NOTE for entry in entries[at + 1 :])
    if (priced or says(vocab.TICKER_OR_TOTAL, name)) and not last:
        return False
    if says(vocab.TOTAL, name):
        spelt_as_word = not (name.isupper() or name.islower() or priced)
        return spelt_as_word or _mismatch(entries, at, "amount") <= _ACCRUALS
    return not priced and _mismatch(entries, at, "amount") <= _ROUNDING


def total_warnings(entries: list[Entry], plan: HoldingsPlan) -> Iterator[str]:
    """Refuse a total that no run of rows adds up to: a row is then missing or misread."""
    by_value = _values_add_up(entries)
    for at, entry in enumerate(entries):
        if entry.kind != Kind.TOTAL:
            continue
        figure = "amount" if math.isnan(entry.value) or not by_value else "value"
        if figure == "amount" and plan.measure == Column.VALUE:
            continue
        stated = getattr(entry, figure)
        mismatch = 0.0 if math.isnan(stated) else _mismatch(entries, at, figure)
        if not entry.names and not math.isnan(entry.amount):
            mismatch = max(mismatch, _mismatch(entries, at, "amount"))
        if mismatch > _ACCRUALS and not (entry.names or says(vocab.TOTAL, *entry.row.cells)):
            message = f"{entry.row.place} has no name, and is no total. Name its asset."
            raise plan.section.row_error(entry.row, message)
        if mismatch > _ACCRUALS:
            message = f"{entry.row.place} gives a total of {stated:,.10g}, and the rows"
            if plan.section.layout.skip:
                yield f"{message} that are not skipped do not add up to it."
                continue
            message += " do not add up to it. Correct the rows."
            raise plan.section.row_error(entry.row, message, "you left some out on purpose")
        if mismatch > _ROUNDING:
            yield f"{entry.row.place}: the rows add up to within {mismatch:.1%} of this total only."


def unchecked_total(entries: list[Entry]) -> Money | None:
    """The only total of value, if the rows' values cannot be added up to check it."""
    totals = [entry.values[0] for entry in entries if entry.kind == Kind.TOTAL and entry.values]
    return totals[0] if len(totals) == 1 and not _values_add_up(entries) else None


def _values_add_up(entries: list[Entry]) -> bool:
    """Whether positions have values, and all values are in one currency."""
    valued = any(entry.values for entry in entries if entry.kind == Kind.POSITION)
    values = (entry.values[0] for entry in entries if entry.values and entry.kind != Kind.NOTE)
    return valued and in_one_currency(values) is not None


def _mismatch(entries: list[Entry], at: int, figure: str) -> float:
    """How near, as a share of it, a total is to the sum of a run of rows above it or below it."""
    total, differences = getattr(entries[at], figure), [math.inf]
    for left_out in ((), (Kind.UNSETTLED,), (Kind.UNSETTLED, Kind.CASH)):
        for run in (entries[:at][::-1], entries[at + 1 :]):
            differences += (abs(each - total) for each in _group_sums(run, figure, left_out))
    return float(min(differences) / (abs(total) or 1))


def _group_sums(run: list[Entry], figure: str, left_out: Sequence[Kind]) -> Iterator[float]:
    """The running sum, wherever a group may end: at another total, a caption or a new account."""
    dividers = (Kind.TOTAL, Kind.NOTE)
    figures = [0 if e.kind in (*dividers, Kind.LOT, *left_out) else getattr(e, figure) for e in run]
    sums = accumulate(0 if math.isnan(each) else each for each in figures)
    for total, entry, after in zip(sums, run, [*run[1:], None], strict=False):
        if after is None or after.kind in dividers or _are_apart(entry, after):
            yield total


def _are_apart(one: Entry, other: Entry) -> bool:
    return one.account != other.account or abs(one.row.index - other.row.index) != 1


def with_values_checked(entries: list[Entry], plan: HoldingsPlan) -> list[Entry]:
    """Doubt a row whose value is far from its shares times its price, unless by a currency."""
    sums = [money for entry in entries for money in (entry.price, *entry.values) if money]
    sums += [Money(1, entry.quoted_in) for entry in entries]
    rates = plan.section.numeric(Column.EXCHANGE_RATE)
    converted = not in_one_currency(sums) or any(len({*plan.section.texts(c)}) > 1 for c in rates)
    classes, layout = plan.all(Column.ASSET_CLASS, Column.TYPE), plan.section.layout

    def checked(entry: Entry) -> Entry:
        if entry.kind != Kind.POSITION or entry.doubt or not (plan.counts and entry.price):
            return entry
        expected = entry.amount * entry.price.amount
        # A short position's value is written with either sign.
        ratios = [abs(x.amount / expected) for x in entry.values if abs(expected) > 1 and x.amount]
        if not ratios or any(0.5 < ratio < 2 or is_near(ratio, _PER_CENT) for ratio in ratios):
            return entry
        if converted or is_contract(entry.names, map(entry.row.cell, classes)):
            return entry
        error = LayoutError(
            f"{entry.row.place}: {entry.amount:,.10g} shares of {entry.name} at "
            f"{entry.price.amount:,.10g} are not worth the {entry.value:,.10g} that the row "
            "states. If the header leaves out a unit, add it, as in 'Qty (lots)'.",
            "the shares are right, and the price is in another unit",
            **layout.plus("ignore", plan.section.reference(plan.price or 0)),
        )
        if layout.price:  # a column cannot be both stated and ignored
            error.keys = {}
        return replace(entry, doubt=layout.message(error))

    return list(map(checked, entries))
