"""An asset on several rows is added up, unless the rows may count the same shares twice."""

import math
import re
from collections import defaultdict
from dataclasses import replace

from portfolio_cg.errors import InputError
from portfolio_cg.market.holdings import vocabulary as vocab
from portfolio_cg.market.holdings.choice import several_tables
from portfolio_cg.market.holdings.entries import Entry, Kind
from portfolio_cg.market.holdings.layout import Layout
from portfolio_cg.market.holdings.vocabulary import Column, says, words
from portfolio_cg.market.vocabulary import month_number


def without_repeated_lots(entries: list[Entry]) -> list[Entry]:
    """Where rows are marked Summary and Lot, the lots only break their summary down."""
    marks = [{words(cell) for cell in entry.row.cells} for entry in entries]
    summed = {e.name for e, cells in zip(entries, marks, strict=True) if "summary" in cells}
    return [
        replace(entry, kind=Kind.NOTE) if "lot" in cells and entry.name in summed else entry
        for entry, cells in zip(entries, marks, strict=True)
    ]


def check_blocks(blocks: list[tuple[Layout, list[Entry]]]) -> None:
    """Tables are added up as accounts, so refuse those that may show the same holdings twice."""
    amounts = [defaultdict[str, float](float) for _ in blocks]
    for block, (_, entries) in zip(amounts, blocks, strict=True):
        for entry in entries:
            if entry.kind == Kind.POSITION:
                block[entry.name] += entry.amount
    names = [name for block in amounts for name in block]
    if len(set(names)) == len(names):
        return
    tables = [layout for layout, _ in blocks]
    titles = [" ".join(layout.section.names) for layout in tables]
    if len(set(map(_dates_in, titles)) - {()}) > 1:
        raise several_tables(tables, "of different dates")
    totals = {name: sum(block[name] for block in amounts) for name in set(names)}
    doubled = (all(math.isclose(2 * b[name], totals[name]) for name in totals) for b in amounts)
    if any(doubled) or says(vocab.NOT_AN_ACCOUNT, *titles):
        raise several_tables(tables, "that may repeat each other")


def _dates_in(title: str) -> tuple[str, ...]:
    dates = re.findall(r"\d{1,4}[-/.]\d\d?(?:[-/.]\d{1,4})?|\b(?:19|20)\d\d\b|\bQ[1-4]\b", title)
    return (*dates, *filter(month_number, words(title).split()))


def check_repeats(entries: list[Entry], layout: Layout) -> None:
    """Several rows of an asset are added up, so refuse those that need not be separate lots."""
    groups: dict[tuple[str, str], list[Entry]] = defaultdict(list)
    for entry in entries:
        if entry.kind == Kind.POSITION:
            groups[entry.name.casefold(), entry.account].append(entry)
    day, bought = layout.first(Column.DATE), layout.first(Column.PURCHASE_DATE)
    for group in groups.values():
        amounts, first = [entry.amount for entry in group], group[0]
        if len({entry.row.cell(day) for entry in group}) > 1:
            raise InputError(
                f"{first.row.sheet.source} lists {first.name} on several dates, so its rows may "
                "be trades or past holdings. Keep today's holdings, or if the rows are lots that "
                "you still hold, name the column of dates 'Purchase date'."
            )
        if bought is not None and min(amounts) < 0 < max(amounts):
            raise InputError(
                f"{first.row.sheet.source} lists trades, not holdings: {first.name} is bought and "
                "sold. Export your positions instead, or write them as asset,shares."
            )
        for entry in (group[0], group[-1]) if len(group) > 2 else ():
            if entry.amount and math.isclose(2 * entry.amount, sum(amounts)):
                raise InputError(
                    f"{entry.row.place} may be the sum of the other rows of {entry.name}, or one "
                    "more lot. Keep one row with all that you hold."
                )
