"""Find the rows and tables that may count the same shares or cash twice."""

import math
import re
from collections import defaultdict
from collections.abc import Callable
from dataclasses import replace
from itertools import accumulate, pairwise, takewhile

from portfolio_cg.errors import LayoutError
from portfolio_cg.market.cells import is_missing
from portfolio_cg.market.dates import is_day
from portfolio_cg.market.holdings import vocabulary as vocab
from portfolio_cg.market.holdings.columns import Column
from portfolio_cg.market.holdings.detection import several_tables
from portfolio_cg.market.holdings.entries import HELD, Entry, Kind
from portfolio_cg.market.holdings.plan import HoldingsPlan
from portfolio_cg.market.holdings.vocabulary import says, words
from portfolio_cg.market.vocabulary import month_number

_OTHER_PRICE = 1.6  # two rows of one security are not valued so far apart


def without_repeated_lots(entries: list[Entry]) -> list[Entry]:
    """Skip lots that break down the row above: marked Lot under a Summary, or named by a day."""
    entries, at = entries.copy(), 0
    while at < len(entries):
        below = (entries[each] for each in range(at + 1, len(entries)))
        lots = list(takewhile(_may_be_lot, below)) if entries[at].kind == Kind.POSITION else []
        sums = enumerate(accumulate(lot.amount for lot in lots), 1)
        count = next((n for n, total in sums if math.isclose(total, entries[at].amount)), 0)
        entries[at + 1 : at + 1 + count] = (replace(lot, kind=Kind.LOT) for lot in lots[:count])
        at += 1 + len(lots)
    marks = [set(map(str.lower, entry.row.cells)) for entry in entries]
    summed = {e.name for e, cells in zip(entries, marks, strict=True) if "summary" in cells}
    return [
        replace(entry, kind=Kind.LOT) if "lot" in cells and entry.name in summed else entry
        for entry, cells in zip(entries, marks, strict=True)
    ]


def _may_be_lot(entry: Entry) -> bool:
    return is_day(entry.name) if entry.names else entry.price is not None


def without_repeated_cash(entries: list[Entry]) -> list[Entry]:
    """Skip 'Settled cash', which is part of the 'Cash' beside it, and 'Total cash' over parts."""

    def without(rows: list[Entry], repeated: Callable[[Entry], bool]) -> list[Entry]:
        return [
            replace(e, kind=Kind.NOTE) if e.kind == Kind.CASH and repeated(e) else e for e in rows
        ]

    whole = {e.account for e in entries if e.kind == Kind.CASH and says(vocab.ALL_CASH, e.name)}
    entries = without(entries, lambda e: e.account in whole and says(vocab.PART_OF_CASH, e.name))
    parts = any(e.kind == Kind.CASH and not says(vocab.PERHAPS_TOTAL, e.name) for e in entries)
    return without(entries, lambda e: parts and says(vocab.PERHAPS_TOTAL, e.name))


def check_accounts(entries: list[Entry]) -> None:
    """Refuse an account such as 'All accounts' beside others."""
    accounts = {e.account: e for e in entries[::-1] if e.kind in (Kind.POSITION, Kind.CASH)}
    for account, entry in accounts.items():
        if len(accounts) > 1 and says(vocab.ALL_ACCOUNTS, account):
            message = f"{entry.row.place}: the account '{account}' may repeat the other accounts."
            raise LayoutError(message, "it does", skip=[account])


def check_blocks(blocks: list[tuple[HoldingsPlan, list[Entry]]]) -> None:
    """Refuse tables that may show the same holdings twice, since they would be added up."""
    amounts = [defaultdict[str, float](float) for _ in blocks]
    for block, (_, entries) in zip(amounts, blocks, strict=True):
        for entry in entries:
            if entry.kind == Kind.POSITION:
                block[entry.name] += entry.amount
    names, tables = [name for block in amounts for name in block], [plan for plan, _ in blocks]
    # A fund of funds lists what its funds hold in a second table, of the same title and worth.
    worths = sorted(sum(e.value for e in rows if e.kind in HELD and e.values) for _, rows in blocks)
    titles = [" ".join(plan.section.names) for plan in tables]
    alike = len(set(titles)) == 1 and not tables[0].section.tag and tables[0].all(Column.WEIGHT)
    if alike and any(low > 0.9995 * high > 0 for low, high in pairwise(worths)):
        raise several_tables(tables, "of the same worth, which may repeat each other")
    if len(set(names)) == len(names):
        return
    if len(set(map(_dates_in, titles)) - {()}) > 1:
        raise several_tables(tables, "of different dates")
    totals = {name: sum(block[name] for block in amounts) for name in set(names)}
    doubled = (all(math.isclose(2 * b[name], totals[name]) for name in totals) for b in amounts)
    if any(doubled) or says(vocab.NOT_AN_ACCOUNT, *titles):
        raise several_tables(tables, "that may repeat each other")


def _dates_in(title: str) -> tuple[str, ...]:
    dates = re.findall(r"\d{1,4}[-/.]\d\d?(?:[-/.]\d{1,4})?|\b(?:19|20)\d\d\b|\bQ[1-4]\b", title)
    return (*dates, *filter(month_number, words(title).split()))


def repeat_doubts(entries: list[Entry], plan: HoldingsPlan) -> dict[str, str]:
    """The doubt of each asset whose rows need not be separate lots, by its name in lower case."""
    groups: dict[tuple[str, str], list[Entry]] = defaultdict(list)
    for entry in entries:
        if entry.kind == Kind.POSITION:
            groups[entry.name.casefold(), entry.account].append(entry)
    day, bought = plan.first(Column.DATE), plan.first(Column.PURCHASE_DATE)
    doubts = {}
    for group in groups.values():
        amounts, first = [entry.amount for entry in group], group[0]
        if len({entry.row.cell(day) for entry in group}) > 1:
            raise LayoutError(
                f"{first.row.sheet.source} lists {first.name} on several dates, so its rows may "
                "be trades or past holdings. Keep today's holdings.",
                "the rows are lots that you still hold",
                rows="positions",
            )
        # Of two equal rows, one sums the other up if it alone has no day of purchase.
        undated = [entry for entry in group if len(group) > 1 and not _dated(entry, group, bought)]
        lone = undated if len(undated) == 1 < len(group) else []
        ends = (group[0], group[-1]) if len(group) > 2 and undated else lone
        for entry in (end for end in ends if end in undated):
            if entry.amount and math.isclose(2 * entry.amount, sum(amounts)):
                message = (
                    f"{entry.row.place} may be the sum of the other rows of {entry.name}. If it "
                    "is, remove it."
                )
                error = LayoutError(message, "it is one more lot", rows="positions")
                doubts[entry.name.casefold()] = plan.section.layout.message(error)
    return doubts


def _dated(entry: Entry, group: list[Entry], bought: int | None) -> bool:
    """Whether a row has a day of purchase. Under an unknown header, that is a date that varies."""
    if bought is not None:
        return not is_missing(entry.row.cell(bought))
    ends = {*group[0].row.cells}.intersection(group[1].row.cells, group[-1].row.cells)
    return any(map(is_day, set(entry.row.cells) - ends))


def twin_doubts(entries: list[Entry], plan: HoldingsPlan) -> dict[str, str]:
    """The doubt of each name that two securities may share, as a stock and a bond can."""
    classes = plan.all(Column.ASSET_CLASS, Column.TYPE)

    def nature(entry: Entry) -> list[bool]:
        cells = [entry.row.cell(column) for column in classes]
        return [says(meaning, *cells) for meaning in (vocab.DEBT, vocab.DERIVATIVE)]

    firsts: dict[str, Entry] = {}
    doubts = {}
    for entry in entries if plan.counts else ():
        if entry.kind != Kind.POSITION or not entry.amount:
            continue
        first = firsts.setdefault(entry.name.casefold(), entry)
        if first is entry:
            continue
        low, high = sorted(abs(each.value / each.amount) for each in (first, entry))
        differences = {
            "kind": nature(first) != nature(entry),
            "currency": len({_listed_in(first), _listed_in(entry)} - {None}) > 1,
            "value a share": high > _OTHER_PRICE * low > 0 and first.in_lots == entry.in_lots,
        }
        if what := next((what for what, differs in differences.items() if differs), None):
            message = (
                f"{entry.row.place}: {entry.name} has another {what} than at {first.row.line}, so "
                "it may be another security. Give it a name of its own, or merge the two rows."
            )
            error = plan.section.row_error(entry.row, message, "it is to be left out")
            doubts[entry.name.casefold()] = plan.section.layout.message(error)
    return doubts


def _listed_in(entry: Entry) -> str | None:
    return (entry.price and entry.price.currency) or entry.quoted_in
