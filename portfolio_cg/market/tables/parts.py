"""Run detection and extraction on each of a file's tables, and report how each was read."""

from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import partial

import pandas as pd

from portfolio_cg.errors import InputError
from portfolio_cg.market.cells import Sheet, TableReading
from portfolio_cg.market.tables.blocks import blocks_of
from portfolio_cg.market.tables.detection import Phase, find_marks, structure_phases
from portfolio_cg.market.tables.extraction import read_panel
from portfolio_cg.market.tables.fields import choose_values, currency_column, is_adjusted
from portfolio_cg.market.tables.finder import find_tables, first_table
from portfolio_cg.market.tables.headers import RETURN_ROLES, UNADJUSTED_FIRST, column_names
from portfolio_cg.market.tables.layout import PriceLayout
from portfolio_cg.market.tables.panels import Panel
from portfolio_cg.market.tables.plan import PricePlan
from portfolio_cg.market.tables.table import Table
from portfolio_cg.market.vocabulary import Role


class Part:
    """A table, or one block of it. `plan` is the latest, also after a refusal."""

    def __init__(self, table: Table, own_name: str, layout: PriceLayout) -> None:
        self.plan = PricePlan(table, layout, own_name, column_names(table))
        self._structure: PricePlan | None = None
        self._panels: dict[tuple[object, ...], tuple[PricePlan, Panel]] = {}

    def panel(self, roles: tuple[Role, ...]) -> Panel:
        """The first of `roles` that the table has. The same columns are never parsed twice."""
        if self._structure is None:
            self._structure = self._detect(self.plan, *structure_phases(self.plan))
        plan = self._detect(self._structure, partial(choose_values, roles))
        returns = roles == RETURN_ROLES
        key = (returns, *(each.column for each in (*plan.chosen, *plan.factors)))
        if key not in self._panels:
            plan = self._detect(plan, find_marks)
            self._panels[key] = plan, read_panel(plan, returns)
        self.plan, panel = self._panels[key]
        return panel

    def _detect(self, plan: PricePlan, *phases: Phase) -> PricePlan:
        """Run the phases. A refusal leaves the plan of the last one that finished."""
        for phase in phases:
            warnings = list(plan.warnings)
            self.plan = plan = replace(phase(plan, warnings), warnings=tuple(warnings))
        return plan

    def uses(self) -> dict[int, str]:
        """What each column is taken for, in words. Those that are not read are left out."""
        plan, uses = self.plan, {}
        if plan.chosen and is_adjusted(plan.chosen[0]):
            with suppress(InputError):
                closes = choose_values(UNADJUSTED_FIRST, plan, []).chosen
                uses = {each.column: "closes for orders" for each in closes}
        uses |= {each.column: "adjustment factor" for each in plan.factors}
        read = {asset for _, panel in self._panels.values() for asset in panel.frame.columns}
        for each in plan.chosen:
            asset = plan.own_name if plan.shape == "single" else each.asset
            if plan.ticker is not None:
                uses[each.column] = "values"
            elif asset in read or not read:
                uses[each.column] = f"values of {asset}"
        keys = {currency_column(plan): "currency", plan.time: "time", plan.ticker: "ticker"}
        uses |= {column: use for column, use in keys.items() if column is not None}
        return uses | dict.fromkeys(plan.date, "date")

    def aliases(self) -> dict[str, set[str]]:
        """The assets of a long table by their other names, such as a ticker beside a PERMNO."""
        found: dict[str, set[str]] = {}
        if self.plan.tickers is not None:
            codes, assets = self.plan.tickers
            for other_codes, names in map(self.plan.table.coded, self.plan.aliases):
                for pair in pd.unique(other_codes * len(assets) + codes).tolist():
                    alias, asset = divmod(pair, len(assets))
                    found.setdefault(names[alias], set()).add(assets[asset])
        return found


@dataclass
class FileTables:
    """A file's sheets, and the tables on them that are `read`, each with its parts."""

    stem: str
    sheets: list[Sheet]
    read: list[tuple[Table, list[Part]]] = field(default_factory=list)

    def find_parts(self, layout: PriceLayout, roles: tuple[Role, ...], warnings: list[str]) -> None:
        """Take every sheet if each holds one asset; otherwise the first table, in its blocks."""
        tables = find_tables(self.sheets, layout, warnings)
        if 1 < len(tables) == len({table.sheet.title for table in tables}):
            parts = [Part(table, table.title, layout) for table in tables]
            with suppress(InputError):
                if all(part.panel(roles).unnamed for part in parts):
                    self.read = [(table, [part]) for table, part in zip(tables, parts, strict=True)]
                    return
        table = first_table(tables, warnings)
        self.read = [(table, [Part(table, self.stem, layout)])]
        if blocks := blocks_of(table, layout, warnings):
            self.read = [(table, [Part(x, x.title, replace(layout, shape=None)) for x in blocks])]

    def readings(self) -> list[TableReading]:
        """How each table was read. If none was found, every line counts as skipped."""
        found = [_table_reading(table, parts) for table, parts in self.read]
        return found or [TableReading.of(sheet, [], [], [], {}, {}) for sheet in self.sheets]


def _table_reading(table: Table, parts: list[Part]) -> TableReading:
    plans = [part.plan for part in parts]
    keys = plans[0].layout.stated()
    if table.sheet.title is None:
        keys.pop("sheet", None)  # the header's line tells the table
    keys |= table.keys(keys.get("skip", []))
    in_blocks = plans[0].table.sheet is not table.sheet
    keys |= {"shape": "blocks"} if in_blocks else plans[0].keys()
    uses = {x.plan.table.offset + at: use for x in parts for at, use in x.uses().items()}
    rows = sorted({row for plan in plans for row in plan.table.rows})
    cells = zip(*table.header, [""] * table.width, strict=True)
    header = [" / ".join(filter(None, column)) for column in cells]
    return TableReading.of(table.sheet, table.header_rows, header, rows, uses, keys)
