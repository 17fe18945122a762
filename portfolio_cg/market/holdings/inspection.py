"""Report how a file of holdings was read, as far as the reading got."""

from dataclasses import replace

import pandas as pd

from portfolio_cg.errors import InputError
from portfolio_cg.market.cells import Conventions, Reading, Source, TableReading, source_name
from portfolio_cg.market.holdings.columns import COUNTS, LABELS, VALUES, Column
from portfolio_cg.market.holdings.detection import detect, likeliest
from portfolio_cg.market.holdings.entries import HELD
from portfolio_cg.market.holdings.layout import HoldingsLayout
from portfolio_cg.market.holdings.plan import HoldingsPlan
from portfolio_cg.market.holdings.result import Holdings, rows_of
from portfolio_cg.market.holdings.sections import Row, Section, sections_of
from portfolio_cg.market.holdings.statement import Statement
from portfolio_cg.market.tables import read_sheets

_RIVALS = {*LABELS, *COUNTS, *VALUES, Column.AMOUNT, Column.WEIGHT, Column.PRICE}


def reading_of(source: Source, conventions: Conventions) -> Reading:
    name, layout = source_name(source), HoldingsLayout.of(conventions)
    tables: list[TableReading] = []
    warnings: list[str] = []
    try:
        with layout.advising():
            sections = sections_of(read_sheets(source, layout, warnings), layout)
            tables = [_table(likeliest(sections), None, [])] if sections else []
            plans = detect(sections, layout, name, prefer_weights=False)
            tables = [_table(plan.section, plan, plans) for plan in plans]
            statement = Statement.of(plans, sections, warnings)
            tables = [
                _table(plan.section, plan, plans, [e.row for e in entries if e.kind in HELD])
                for plan, entries in statement.blocks
            ]
            holdings = statement.holdings()
    except InputError as error:
        return Reading("holdings", tables, None, warnings, str(error))
    doubts = dict.fromkeys(row.doubt for row in rows_of(holdings) if row.doubt)
    return Reading("holdings", tables, _values(holdings), [*holdings.warnings, *doubts])


def _table(
    section: Section,
    plan: HoldingsPlan | None,
    plans: list[HoldingsPlan],
    rows: list[Row] | None = None,
) -> TableReading:
    """Describe how a table was read. Without a plan, columns mean what their headers say."""
    sheet, layout = section.top.sheet, section.layout
    meanings = [x for x in Column if x != Column.OTHER and not (plan and x in _RIVALS)][::-1]
    uses = {at: x.name.lower().replace("_", " ") for x in meanings for at in section.columns(x)}
    uses |= dict.fromkeys(section.columns(*LABELS), "name")
    if plan:
        uses |= {at: key for key, columns in plan.columns_by_key().items() for at in columns}
    tops = [x.section.top for x in plans if x.section.top.sheet is sheet] or [section.top]
    headers = [top.index for top in tops if any(section.header)]
    lines = [index + 1 for index in headers] or [0]
    # Lines move in the next export, so they are given only if no header tells the table.
    named = headers and not (plan and isinstance(section.reference(plan.amount), int))
    keys = {} if named else {"header_row": lines if len(lines) > 1 else lines[0]}
    keys = layout.stated() | keys | (plan.layout_keys() if plan else {})
    header = section.header or [""] * len(section.top.cells)
    read = [row.index for row in (section.rows if rows is None else rows)]
    table = TableReading.of(sheet, headers, header, read, uses, keys)
    # A line of another table of holdings is that table's to report.
    others = {row.index + 1 for x in plans for row in x.section.rows if row.sheet is sheet}
    own = {row.index + 1 for row in section.rows}
    first = tops[0] is section.top
    skipped = {n: text for n, text in table.skipped.items() if n in own or first > (n in others)}
    return replace(table, skipped=skipped)


def _values(holdings: Holdings) -> pd.DataFrame:
    """A row for each position and each sum of cash."""
    rows = rows_of(holdings)
    amounts = [None if row.cash and holdings.kind != "weight" else row.amount for row in rows]
    values = [row.cash if row.cash and holdings.kind != "weight" else None for row in rows]
    columns = {
        "price": [row.price for row in rows],
        "value": [x or next(iter(row.values), None) for x, row in zip(values, rows, strict=True)],
    }
    return pd.DataFrame(
        {holdings.kind: amounts}
        | {key: [str(x or "") for x in each] for key, each in columns.items() if any(each)},
        pd.Index(["(cash)" if row.cash else row.name for row in rows], name="asset"),
    )
