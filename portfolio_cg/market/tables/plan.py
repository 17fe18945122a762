"""Define `PricePlan`, which holds every decision about how to read a table."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from portfolio_cg.arrays import Indices
from portfolio_cg.market.cells import MARK_NAMES, NameOrNumber, column_reference
from portfolio_cg.market.tables.headers import ValueColumn
from portfolio_cg.market.tables.layout import PriceLayout
from portfolio_cg.market.tables.table import Table
from portfolio_cg.market.vocabulary import Role, plain, role_of


@dataclass(frozen=True)
class PricePlan:
    """How one table is read. Detection fills the fields in order, and columns count from 0."""

    table: Table  # loses its notes and totals on the way
    layout: PriceLayout
    own_name: str  # for a lone asset that the table does not name
    names: list[str]  # one for each column
    date: tuple[int, ...] = ()  # several, if year, month and day stand apart
    time: int | None = None
    date_format: str | None = None
    key_columns: frozenset[int] = frozenset()  # all that date, label or name the rows
    date_order: str | None = None  # None if the dates leave no doubt
    index: pd.Index = field(default_factory=lambda: pd.RangeIndex(0))  # days, or labels
    times: pd.Index | None = None  # only if some day has rows of several times
    moved_days: tuple[str, ...] = ()  # warnings that apply if the days are used, not the times
    ticker: int | None = None
    tickers: tuple[Indices, list[str]] | None = None  # each row's asset, and the assets
    aliases: tuple[int, ...] = ()  # further columns that name the assets
    shape: str | None = None
    numbers: Sequence[ValueColumn] = ()
    chosen: Sequence[ValueColumn] = ()
    factors: Sequence[ValueColumn] = ()
    marks: Mapping[int, str] = field(default_factory=dict)  # of the columns that have decimals
    warnings: tuple[str, ...] = ()

    def position(self, key: str, wanted: NameOrNumber) -> int:
        """The column that a key of the layout gives, by its name in any row of the header."""
        header = next((row for row in (self.names, *self.table.header) if wanted in row), None)
        return self.layout.position(key, wanted, header or self.names, self.table.name)

    def stated_values(self) -> set[int]:
        """The column that the user gave for the values, if that is one column and not a field."""
        wanted = self.layout.wanted
        if isinstance(wanted, int) or (wanted and self.names.count(wanted) == 1):
            return {self.position("value", wanted)}
        return set()

    def reference(self, column: int) -> NameOrNumber:
        """How a layout gives a column. In a tall header, the word for the date comes first."""
        rows = (row for row in self.table.header if role_of(row[column]) == Role.DATE)
        return column_reference(column, next(rows, self.names))

    def keys(self) -> dict[str, Any]:
        """The keys of a layout that repeat the decisions about the columns."""
        dates = list(map(self.reference, self.date))
        undated = 0 if self.shape in ("wide", "single") else None
        marks = set(self.marks.values())
        keys = {
            "decimal": MARK_NAMES[marks.pop()] if len(marks) == 1 else None,
            "shape": self.shape,
            "date": dates if len(dates) > 1 else next(iter(dates), undated),
            "time": None if self.time is None else self.reference(self.time),
            "date_order": self.date_order,
            "date_format": self.date_format,
            "ticker": None if self.ticker is None else self.reference(self.ticker),
            "value": self._value(),
        }
        return {key: value for key, value in keys.items() if value is not None}

    def _value(self) -> NameOrNumber | None:
        """The field that was chosen for every asset; its column's number if its name is no use."""
        fields = {each.field for each in self.chosen}
        if len(fields) != 1 or (name := fields.pop()) is None:
            return None
        alike = [each for each in self.numbers if plain(each.field or "") == plain(name)]
        named = self.table.header and plain(name) and len(alike) == len(self.chosen)
        return name if named else self.chosen[0].column + 1
