"""Describe how a file was read, in the same form for every kind of file."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import pandas as pd

from portfolio_cg.display import Displayable, figures
from portfolio_cg.market.cells.sheets import Sheet
from portfolio_cg.provenance import Recorded


class ColumnReading(NamedTuple):
    """A column's `number` from 1, what it was taken for ("" if nothing), and two of its cells."""

    number: int
    header: str
    use: str
    first: str
    last: str


@dataclass(frozen=True)
class TableReading:
    """One table. `layout` has the keys that repeat its reading; `skipped` is text by line."""

    name: str
    layout: Mapping[str, Any]
    rows: int
    columns: Sequence[ColumnReading]
    skipped: Mapping[int, str]

    @classmethod
    def of(
        cls,
        sheet: Sheet,
        header_rows: Iterable[int],
        header: Sequence[str],
        rows: Sequence[int],
        uses: Mapping[int, str],
        layout: Mapping[str, Any],
    ) -> "TableReading":
        """Describe the `rows` that were read, counted from 0. Any other row counts as skipped."""
        first, last = (sheet.cells(rows[at]) if rows else [] for at in (0, -1))
        columns = [
            ColumnReading(
                at + 1, name, uses.get(at, ""), *("".join(x[at : at + 1]) for x in (first, last))
            )
            for at, name in enumerate(header)
        ]
        others = sorted(set(range(len(sheet.records))).difference(header_rows, rows))
        texts = {row + 1: ", ".join(filter(None, sheet.cells(row))) for row in others}
        skipped = {line: text for line, text in texts.items() if text}
        return cls(sheet.name, {**sheet.detected, **layout}, len(rows), columns, skipped)


@dataclass(frozen=True, repr=False)
class Reading(Displayable, Recorded):
    """How a file was read, as far as the reading got.

    Attributes:
        kind: "prices", "returns" or "holdings".
        tables: For each table, its `name`, its number of `rows`, what its `columns` were taken for,
            the `skipped` lines and its own `layout`.
        values: A row for each asset with what was read, or None if the file was refused.
        warnings: The reader's warnings.
        error: Why the file was refused, or None.
        layout: The keys that repeat this reading, to correct and give as `layout=`.

    Example:
        >>> pcg.example_prices().to_csv("prices.csv")
        >>> reading = pcg.inspect_file("prices.csv")
        >>> reading.layout["shape"], reading.error
        ('wide', None)
    """

    kind: str
    tables: Sequence[TableReading]
    values: pd.DataFrame | None
    warnings: Sequence[str]
    error: str | None = None

    @property
    def layout(self) -> dict[str, Any]:
        """The keys on which all the tables agree."""
        first, *others = [table.layout for table in self.tables] or [{}]
        return {key: x for key, x in first.items() if all(each.get(key) == x for each in others)}

    def to_frame(self) -> pd.DataFrame:
        """A copy of `values`, which is empty if the file was refused."""
        return pd.DataFrame() if self.values is None else self.values.rename_axis("asset").copy()

    def summary(self) -> "pd.Series[float]":
        """The numbers of tables, rows, skipped lines and assets."""
        return figures(
            tables=len(self.tables),
            rows=sum(table.rows for table in self.tables),
            skipped_lines=sum(len(table.skipped) for table in self.tables),
            assets=0 if self.values is None else len(self.values),
        )

    def _heading(self) -> str:
        return f"refused as {self.kind}. {self.error}" if self.error else f"read as {self.kind}"

    def _tables(self) -> Iterator[tuple[str, pd.DataFrame]]:
        yield "", self.to_frame().dropna(axis=1, how="all")
        for table in self.tables[:1]:
            yield (
                "column",
                pd.DataFrame(table.columns, columns=ColumnReading._fields).set_index("number"),
            )
