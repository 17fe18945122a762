"""Tell a list of trades from a list of positions, by its words or else by its structure."""

import math
import re
from collections import defaultdict
from itertools import combinations, permutations

from portfolio_cg.market.cells import is_number, proven_marks, read_number
from portfolio_cg.market.dates import date_kind
from portfolio_cg.market.holdings.columns import Column
from portfolio_cg.market.holdings.plan import HoldingsPlan
from portfolio_cg.market.holdings.sections import Row, Section
from portfolio_cg.market.holdings.vocabulary import OF_LOTS, OF_TRADES, SHORT, TRADED, says

_SAMPLE = 60
_FEES = 0.05  # a payment is this near to its shares times their price
_SETTLEMENT_DAYS = 5


def is_titled_trades(section: Section) -> bool:
    return says(OF_TRADES, *section.names[:1])


def lists_trades(plan: HoldingsPlan) -> bool:
    """Whether the table's rows are purchases and sales. Dated lots that are held are not."""
    section = plan.section
    if plan.all(Column.TRADE) or is_titled_trades(section):
        return True
    if plan.all(Column.DATE) and any(map(section.texts, plan.all(Column.ACTION))):
        return True
    kinds = plan.all(Column.ACTION, Column.SIDE, Column.TYPE)
    if any(says(TRADED, *section.texts(column)) for column in kinds):
        return True
    others = [at for at in range(len(section.header)) if at != plan.amount]
    undecided = plan.all(None, Column.DATE, Column.PURCHASE_DATE, Column.SALE_DATE)
    dates = [at for at in undecided if at not in plan.labels and date_kind(section.texts(at)[:7])]
    if not (dates or plan.all(Column.DATE, Column.PURCHASE_DATE)):
        return False
    # Under a header that is known as something else, Buy and Sell may be analysts' ratings.
    unknown = [at for at in plan.all(None) if at not in (*dates, *plan.labels)]
    verbs = ([says(TRADED, text) for text in section.texts(at)] for at in unknown)
    return (
        any(found and all(found) for found in verbs)
        or any(_settles(section.rows, *pair) for pair in combinations(dates[:6], 2))
        or _pays_for_shares(plan, [at for at in others if at not in dates])
        or _changes_kind(plan, dates, [*unknown, *plan.all(Column.ACTION, Column.TYPE)])
    )


def _may_be_verb(cell: str) -> bool:
    return cell[:1].isalpha() and not says(OF_LOTS, cell)


def sample_numbers(section: Section, column: int, rows: list[Row] | None = None) -> list[float]:
    """A column's first numbers under its likeliest decimal mark. Zeros and other cells are NaN."""
    cells = [row.cell(column) for row in rows or section.rows[:_SAMPLE]]
    mark = next(proven_marks(cells), ".")
    return [read_number(cell, mark) or math.nan for cell in cells]


def _settles(rows: list[Row], one: int, other: int) -> bool:
    """Whether two columns of varying dates are mostly a few days apart, as trade and settlement."""
    pairs = {(row.cell(one), row.cell(other)) for row in rows[:_SAMPLE]}
    parts = [[re.findall(r"\d{1,4}", cell)[:3] for cell in pair] for pair in pairs]
    days_apart = [
        sum(abs(int(a) - int(b)) for a, b in zip(first, second, strict=True))
        for first, second in parts
        if len(first) == len(second) == 3 and (first[0] == second[0] or first[2] == second[2])
        if first[1] == second[1] or first[0] == second[0]
    ]
    near = sum(0 < days <= _SETTLEMENT_DAYS for days in days_apart)
    varying = all(len(set(cells)) > 1 for cells in zip(*pairs, strict=True))
    return varying and near > 1 and 2 * near >= len(pairs)


def _pays_for_shares(plan: HoldingsPlan, columns: list[int]) -> bool:
    """Whether some column is shares times a price, and is negative where shares come in."""
    section = plan.section
    if not plan.counts or (plan.side is not None and says(SHORT, *section.texts(plan.side))):
        return False  # a short position has a negative value too
    shares = sample_numbers(section, plan.amount)
    numbers = [sample_numbers(section, at) for at in columns[:40]]
    for sums, prices in permutations(numbers, 2):
        if not any(count * each < 0 for count, each in zip(shares, sums, strict=True)):
            continue
        triples = [each for each in zip(shares, prices, sums, strict=True) if each[1] > 0]
        fitting = [(n, sum_) for n, p, sum_ in triples if abs(abs(sum_ / n / p) - 1) < _FEES]
        # A sale looks like a short position whose value has no sign, unless all rows are so.
        opposite = [count for count, sum_ in fitting if count * sum_ < 0]
        paid = len(fitting) if len(opposite) == len(fitting) else sum(n > 0 for n in opposite)
        if 2 * len(fitting) > len(triples) and 4 * paid >= len(fitting) > 0:
            return True
    return False


def _changes_kind(plan: HoldingsPlan, dates: list[int], columns: list[int]) -> bool:
    """Whether an asset's rows differ in their date and in a word or a sign, as Buy from Sell.

    Lots may differ so too, but they are all valued at today's price.
    """
    section = plan.section
    by_asset: dict[tuple[str, ...], list[Row]] = defaultdict(list)
    keys = [*plan.labels[:1], *plan.all(Column.ACCOUNT)]
    for row in section.rows:
        if plan.labels and row.cell(keys[0]) and is_number(row.cell(plan.amount)):
            by_asset[(*map(row.cell, keys),)].append(row)
    for rows in by_asset.values():
        if all(len({row.cell(at) for row in rows} - {""}) < 2 for at in dates):
            continue
        shares = sample_numbers(section, plan.amount, rows)
        words = ({row.cell(at) for row in rows} for at in columns)
        worded = any(len(each) > 1 and all(map(_may_be_verb, each)) for each in words)
        values = [sample_numbers(section, at, rows) for at in plan.section.numeric(Column.VALUE)]
        prices = [[value / n for value, n in zip(each, shares, strict=True)] for each in values]
        valued = any(0 < max(each) < 1.001 * min(each) for each in prices)
        if min(shares) < 0 < max(shares) or (worded and not valued):
            return True
    return False
