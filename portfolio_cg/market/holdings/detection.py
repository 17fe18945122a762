"""Find the tables of positions among a statement's summaries and trades, and plan each."""

import re
from dataclasses import replace

from portfolio_cg.errors import InputError, LayoutError, at_command_line, listing, option
from portfolio_cg.market.cells import currency_of, is_number
from portfolio_cg.market.holdings.columns import COUNTS, LABELS, Column
from portfolio_cg.market.holdings.layout import CONDITIONS, HoldingsLayout
from portfolio_cg.market.holdings.plan import HoldingsPlan
from portfolio_cg.market.holdings.sections import Section
from portfolio_cg.market.holdings.trades import is_titled_trades, lists_trades, sample_numbers
from portfolio_cg.market.holdings.vocabulary import NOT_AN_ACCOUNT, OF_POSITIONS, says

_IN_MONEY = (Column.WEIGHT, Column.VALUE)


def detect(
    sections: list[Section], layout: HoldingsLayout, source: str, prefer_weights: bool
) -> list[HoldingsPlan]:
    """The plan of one table, or of several that are alike, such as a block for each account."""
    sections = _fitting(sections, layout, source)
    found = [plan for each in sections if (plan := _plan(each, prefer_weights))]
    if not found:
        raise _no_holdings(sections, source)
    trades = [plan for plan in found if not layout.rows and lists_trades(plan)]
    plans = [plan for plan in found if plan not in trades]
    # Trades under the very header of the holdings are doubtful, unless their title says so.
    headers = [plan.section.header for plan in plans]
    doubtful = [
        x for x in trades if x.section.header in headers and not is_titled_trades(x.section)
    ]
    if not plans or (doubtful and layout.sheet is None):
        raise LayoutError(
            f"{source} lists trades, not holdings, at {(doubtful or found)[0].section.top.line}. "
            "Export your positions instead.",
            "no row is a sale or a dividend, and you still hold them all",
            rows="positions",
        )
    if layout.sheet is not None:
        plans = _named(plans, str(layout.sheet), source)
    best = max(map(_table_rank, plans))
    chosen = [plan for plan in plans if layout.header_row or _table_rank(plan) == best]
    if len({(plan.measure, layout.header_row or plan.heading.text) for plan in chosen}) > 1:
        raise several_tables(plans, "with different columns")
    return chosen


def likeliest(sections: list[Section]) -> Section:
    """The section that is most like a table of positions, for a message."""
    return max(sections, key=lambda x: len(x.header or x.top.cells) * len(x.rows) + len(x.header))


def several_tables(plans: list[HoldingsPlan], why: str) -> LayoutError:
    """The refusal of tables that are not added up. It offers the first, by name if it can."""
    first, top = plans[0].section, plans[0].section.top
    others = {name.casefold()[:40] for plan in plans[1:] for name in plan.section.names}
    # The next export has another date in its title.
    lasting = (x for x in first.names if not re.search(r"\d[-/.]\d|\d{4}", x))
    name = next((x for x in lasting if x.casefold()[:40] not in others), None)
    by_line = {"sheet": top.sheet.title, "header_row": top.index + 1}
    alike = len({(plan.heading.text, _table_rank(plan)) for plan in plans}) == 1
    lines = "" if alike else "their lines as header_row, and "
    return LayoutError(
        f"{top.sheet.source} has tables of holdings {why}. Choose one with {_sheet_option()}, by "
        f"its name or line: {_titles(plans)}. To add them up, give a layout {lines}"
        'rows = "positions".',
        "you hold only the first",
        **({"sheet": name} if name else by_line),
    )


def _fitting(sections: list[Section], layout: HoldingsLayout, source: str) -> list[Section]:
    """The sections that have the header row and the columns that the layout states."""
    if any(layout.header_row or ()):
        sections = [each for each in sections if each.header]
        for line in set(layout.header_row or ()) - {each.top.index + 1 for each in sections}:
            raise InputError(f"{source} has no header at line {line}, which is its header_row.")
        sections = [each for each in sections if each.top.index + 1 in (layout.header_row or ())]
    fitting = []
    for each in sections:
        try:
            fitting.append(each.with_layout())
        except InputError:
            if layout.header_row and each.top.sheet.title is None:
                raise
    if sections and not fitting and likeliest(sections).header:
        likeliest(sections).with_layout()  # raises the mismatch
    return fitting or sections


def _plan(section: Section, prefer_weights: bool) -> HoldingsPlan | None:
    """A table's plan, or None if it does not say how much is held. A stated column wins."""
    counts: tuple[Column | None, ...] = (*COUNTS, Column.AMOUNT, None)
    meanings = (*_IN_MONEY, *counts) if prefer_weights else (*counts, *_IN_MONEY)
    stated = [each for each in (*COUNTS, Column.WEIGHT) if each in section.stated]
    if Column.VALUE in section.stated:
        meanings = (*counts, Column.VALUE)
    for meaning in stated[:1] or meanings:
        for column in section.numeric(meaning):
            if measure := _measure(section, column, meaning):
                return HoldingsPlan.of(section, measure, column)
    return None


def _measure(section: Section, column: int, meaning: Column | None) -> Column | None:
    """What a column counts, or None if its cells do not bear its header out."""
    heading, texts = section.headings[column], section.texts(column)
    ranking = len(texts) > 2 and texts == [str(place + 1) for place in range(len(texts))]
    if ranking and len(heading.ranks) > 1 and meaning not in section.stated:
        return None  # Position may be the place in a list
    if meaning is None:
        return Column.SHARES if _gives_values(section, column) else None
    if meaning == Column.AMOUNT:
        if heading.currency or all(map(currency_of, texts)):
            return None if any(map(section.numeric, _IN_MONEY)) else Column.VALUE
        # The check of each row's value will then show whether these are shares.
        checkable = section.numeric(Column.PRICE) and section.numeric(Column.VALUE)
        if not (checkable or heading.in_lots):
            return None
    if meaning in _IN_MONEY:
        return meaning
    return Column.LOTS if meaning == Column.LOTS or heading.in_lots else Column.SHARES


def _gives_values(section: Section, column: int) -> bool:
    """Whether a column times the price is the value in most rows, as only the shares are."""
    columns = [column, *section.numeric(Column.PRICE)[:1], *section.numeric(Column.VALUE)[:1]]
    if len(columns) < 3:
        return False
    rows = zip(*(sample_numbers(section, at) for at in columns), strict=True)
    fits = [abs(n * price / value - 1) < 1e-3 for n, price, value in rows if 0 < price != 1]
    return sum(fits) > max(1, 0.7 * len(fits))


def _no_holdings(sections: list[Section], source: str) -> InputError:
    for section in sections:
        for column in (at for each in (*COUNTS, Column.WEIGHT) for at in section.columns(each)):
            return _with_guess(
                f"{section.top.place} has no numbers under '{section.header[column] or column + 1}'"
                ". Give each asset a row with a plain number there.",
                section,
            )
    needs = f"{source} needs the header 'asset,shares', 'asset,weight' or 'asset,value'"
    if not sections:
        return InputError(f"{needs}, but is empty.")
    section = likeliest(sections)
    unknown = listing(
        repr(section.header[at]) for at in section.columns(None) if section.header[at]
    )
    has = listing(filter(None, section.header)) or "none"
    fault = f". These headers are not known: {unknown}." if unknown else f", but has {has}."
    return _with_guess(needs + fault, section)


def _with_guess(message: str, section: Section) -> LayoutError:
    """A refusal that offers the first column of words, and the first of whole numbers."""
    width = len(section.header) or max(len(row.cells) for row in section.rows)
    section = replace(section, header=section.header or [""] * width)
    numeric = section.numeric(Column.AMOUNT, None)
    numeric.sort(key=lambda at: not all(map(str.isdecimal, section.texts(at))))
    numeric.sort(key=lambda at: says(NOT_AN_ACCOUNT, section.header[at]))
    wordy = [at for at in range(width) if not all(map(is_number, section.texts(at)))]
    names = [at for at in (*section.columns(*LABELS), *wordy) if at not in numeric[:1]]
    if not (numeric and names):
        return LayoutError(message)
    key, column = section.fitting_key(numeric[0]), section.reference(numeric[0])
    keys = {} if any(section.header) else {"header_row": 0}
    condition = f"column {column!r} {CONDITIONS[key]}"
    return LayoutError(
        message, condition, **keys, name=section.reference(names[0]), **{key: column}
    )


def _sheet_option() -> str:
    return option("holdings_sheet" if at_command_line() else "sheet")


def _titles(plans: list[HoldingsPlan]) -> str:
    return listing(
        f"'{next(iter(each.section.names), each.heading.text)[:40]}' at {each.section.top.line}"
        for each in plans
    )


def _named(plans: list[HoldingsPlan], sheet: str, source: str) -> list[HoldingsPlan]:
    """The tables that have this title, sheet or header line."""

    def names(section: Section) -> list[str]:
        line = section.top.index + 1
        return [*(name.casefold()[:40] for name in section.names), str(line), f"line {line}"]

    chosen = [each for each in plans if sheet.strip().casefold()[:40] in names(each.section)]
    if not chosen:
        raise InputError(
            f"{source} has no table of holdings '{sheet}'. Give {_sheet_option()} a name or a "
            f"line: {_titles(plans)}."
        )
    return chosen


def _table_rank(plan: HoldingsPlan) -> tuple[bool, bool, bool]:
    """A table's rank: higher if it is tagged as positions, names them and counts their shares."""
    return says(OF_POSITIONS, plan.section.tag or ""), bool(plan.all(*LABELS)), plan.counts
