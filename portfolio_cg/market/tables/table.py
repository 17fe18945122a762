"""A table on a sheet: its header, and access to its cells that stays quick at any size."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from portfolio_cg.arrays import Indices
from portfolio_cg.errors import InputError
from portfolio_cg.market.tables.numerals import is_event, is_number
from portfolio_cg.market.tables.packed import Packed
from portfolio_cg.market.tables.sheets import Sheet, spread

NARROW = 12  # up to this width, splitting whole rows beats skipping parts of them
_CELLS_PER_BLOCK = 100_000
_WORTH_PACKING = 2_000
_WIDEST_PACKED = 30


@dataclass
class Table:
    """Rows of `width` cells. `rows` and `notes` are positions among the sheet's records."""

    sheet: Sheet
    title: str
    header: list[list[str]]
    width: int
    rows: list[int] = field(default_factory=list)
    notes: list[int] = field(default_factory=list)

    @property
    def name(self) -> str:
        sheet = self.sheet
        return sheet.source if sheet.title is None else f"{sheet.source}, sheet '{sheet.title}'"

    def place(self, position: int) -> str:
        return self.sheet.place(self.rows[position])

    def cells(self, row: int) -> list[str]:
        return fitted(self.sheet.cells(row), self.width)

    @cached_property
    def sample(self) -> list[tuple[str, ...]]:
        """Some cells of each column, from the first row to the last."""
        count = max(4, min(50, 20_000 // self.width))
        return list(zip(*map(self.cells, spread(self.rows, count)), strict=True))

    def blocks(self) -> Iterator[tuple[int, list[int]]]:
        """A few rows at a time, which bounds the memory, each lot with its position."""
        step = max(1, _CELLS_PER_BLOCK // self.width)
        return (
            (start, self.rows[start : start + step]) for start in range(0, len(self.rows), step)
        )

    @cached_property
    def packed(self) -> Packed | None:
        """The rows for a C parser, if they are many, narrow and regular."""
        if len(self.rows) < _WORTH_PACKING or not 1 < self.width <= _WIDEST_PACKED:
            return None
        records = list(map(self.sheet.records.__getitem__, self.rows))
        return Packed.of(records, self.sheet.separator, self.width)

    def texts(self, column: int) -> list[str]:
        codes, texts = self.coded(column)
        return [texts[code] for code in codes.tolist()]

    def coded(self, column: int) -> tuple[Indices, list[str]]:
        """A column's distinct texts and each row's position among them: long tables repeat."""
        if self.packed:
            return self.packed.coded(column)
        positions: dict[str, int] = {}
        cells = (self._cell(row, column).strip() for row in self.rows)
        codes = [positions.setdefault(cell, len(positions)) for cell in cells]
        return np.array(codes, dtype=np.intp), list(positions)

    def _cell(self, row: int, column: int) -> str:
        record, sheet = self.sheet.records[row], self.sheet
        cells = sheet.split(record) if '"' in record else record.split(sheet.separator, column + 1)
        return cells[column] if column < len(cells) else ""

    def without(self, positions: Sequence[int]) -> "Table":
        gone = set(positions)
        rows = [row for position, row in enumerate(self.rows) if position not in gone]
        if not rows:
            raise no_table(self.name)
        return Table(self.sheet, self.title, self.header, self.width, rows, self.notes)

    def check_row(self, row: int, cells: list[str]) -> None:
        """Refuse a row of another width, unless nothing can have slipped into a wrong column."""
        if len(cells) > self.width:
            harmless = not any(cell.strip() for cell in cells[self.width :])
        else:
            harmless = any(map(is_event, cells)) or not any(map(is_number, cells[1:]))
        if not harmless:
            raise ragged(self.sheet.place(row), len(cells), self.width)


def no_table(name: str) -> InputError:
    return InputError(f"{name} has no rows of numbers. It needs a header row with data below it.")


def ragged(place: str, count: int, width: int) -> InputError:
    way = (
        "Name every column, and put quotes around a number or name that holds the separator."
        if count > width
        else "If the file is not cut short, add a separator for each empty cell."
    )
    return InputError(f"{place} has {count:,} cells where {width:,} are expected. {way}")


def fitted(cells: list[str], width: int) -> list[str]:
    return cells[:width] + [""] * (width - len(cells))
