"""Define `Table`, a header and its rows on a sheet, with fast access to its cells."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from portfolio_cg.arrays import Floats, Indices
from portfolio_cg.errors import InputError, LayoutError
from portfolio_cg.market.cells import Sheet, is_event, is_missing, is_number, spread
from portfolio_cg.market.dates import Stamps, iso_stamps

if TYPE_CHECKING:
    from portfolio_cg.market.cells import Packed

NARROW = 12  # up to this width, splitting whole rows beats skipping parts of them
_CELLS_PER_BLOCK = 100_000
_WORTH_PACKING = 2_000
_WIDEST_PACKED = 120


@dataclass
class Table:
    """Rows of `width` cells. `rows`, `notes` and `header_rows` are positions in the sheet.

    A block that was cut from a wider table starts at that table's column `offset`.
    """

    sheet: Sheet
    title: str
    header: list[list[str]]
    width: int
    rows: list[int] = field(default_factory=list)
    notes: list[int] = field(default_factory=list)
    header_rows: Sequence[int] = ()
    offset: int = 0
    _coded: dict[int, tuple[Indices, list[str]]] = field(default_factory=dict, init=False)

    @property
    def name(self) -> str:
        return self.sheet.name

    def place(self, position: int) -> str:
        return self.sheet.place(self.rows[position])

    def cells(self, row: int) -> list[str]:
        return fitted(self.sheet.cells(row), self.width)

    def keys(self, skip: list[str | int]) -> dict[str, Any]:
        """The keys of a layout that find this table again. `skip` is what the user stated."""
        lines = [row + 1 for row in self.header_rows] or [0]
        between = [row + 1 for row in range(lines[-1], self.rows[0]) if any(self.sheet.cells(row))]
        skip = list(dict.fromkeys(skip + between))
        return {"header_row": lines if lines[1:] else lines[0]} | ({"skip": skip} if skip else {})

    @property
    def is_text(self) -> bool:
        """Whether the cells were written as text, unlike those of a workbook or a frame."""
        return self.sheet.title is None

    @property
    def keeps_names(self) -> bool:
        """Whether 'ALDER_close' beside 'BIRCH_close' keeps its suffix, as a caller's label must."""
        return False

    def cells_of(self, rows: list[int], columns: Sequence[int]) -> list[str]:
        """These cells, row by row."""
        found = []
        for row in rows:
            cells = self.sheet.unstripped(row)
            if len(cells) != self.width:
                self._check_row(row, cells)
                cells = self.cells(row)
            found += [cells[column] for column in columns]
        return found

    @cached_property
    def sample(self) -> list[tuple[str, ...]]:
        """Some cells of each column, from the first row to the last."""
        count = max(4, min(50, (20_000 if self.is_text else 4_000) // self.width))
        return self._columns(spread(self.rows, count))

    def _columns(self, rows: list[int]) -> list[tuple[str, ...]]:
        return list(zip(*map(self.cells, rows), strict=True))

    @cached_property
    def words(self) -> list[int]:
        """The columns of words. One that is empty so far may yet hold numbers."""
        return [
            column
            for column, cells in enumerate(self.sample)
            if not any(map(is_number, cells)) and not all(map(is_missing, cells))
        ]

    def stored(self, columns: Sequence[int]) -> list[bool]:
        """Which columns are held as numbers, and need no parsing. In a file none is."""
        return [False] * len(columns)

    def stored_numbers(self, columns: Sequence[int]) -> Floats:
        return np.empty((len(self.rows), 0))

    def has_percent_signs(self) -> bool:
        if self.packed:
            return b"%" in self.packed.data or "\uff05".encode() in self.packed.data
        texts = ("".join(map(self.sheet.records.__getitem__, rows)) for _, rows in self.blocks())
        return any("%" in text or "\uff05" in text for text in texts)

    def stamps(self, column: int) -> tuple[Indices, Stamps] | None:
        """A column's distinct times and each row's position among them, if all are ISO dates."""
        codes, cells = self.coded(column)
        return None if (stamps := iso_stamps(cells)) is None else (codes, stamps)

    def blocks(self) -> Iterator[tuple[int, list[int]]]:
        """A few rows at a time, which bounds the memory, each lot with its position."""
        step = max(1, _CELLS_PER_BLOCK // self.width)
        return (
            (start, self.rows[start : start + step]) for start in range(0, len(self.rows), step)
        )

    @cached_property
    def packed(self) -> "Packed | None":
        """The rows for a C parser, if they are many, narrow and regular."""
        if len(self.rows) < _WORTH_PACKING or not 1 < self.width <= _WIDEST_PACKED:
            return None
        from portfolio_cg.market.cells import Packed

        records = self.sheet.records[self.rows[0] : self.rows[-1] + 1]
        if len(records) > len(self.rows):
            records = list(map(self.sheet.records.__getitem__, self.rows))
        return Packed.of(records, self.sheet.separator, self.width)

    def texts(self, column: int) -> list[str]:
        codes, texts = self.coded(column)
        return [texts[code] for code in codes.tolist()]

    def coded(self, column: int) -> tuple[Indices, list[str]]:
        """A column's distinct texts and each row's position among them: long tables repeat."""
        if column not in self._coded:
            codes, cells = self._distinct(column)
            merged, texts = pd.factorize(np.array([cell.strip() for cell in cells], dtype=object))
            self._coded[column] = merged[codes], list(texts)
        return self._coded[column]

    def _distinct(self, column: int) -> tuple[Indices, list[str]]:
        if found := self.packed and self.packed.coded(column):
            return found[0], ["".join(self.sheet.split(cell)) for cell in found[1]]
        positions: dict[str, int] = {}
        cells = (self._cell(row, column) for row in self.rows)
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
        return replace(self, rows=rows)

    def _check_row(self, row: int, cells: list[str]) -> None:
        """Refuse a row of another width, unless nothing can have slipped into a wrong column."""
        if len(cells) > self.width:
            harmless = not any(cell.strip() for cell in cells[self.width :])
        else:
            harmless = any(map(is_event, cells)) or not any(map(is_number, cells[1:]))
        if not harmless:
            raise ragged(self.sheet.place(row), len(cells), self.width, skip=[row + 1])


def no_table(name: str) -> InputError:
    return InputError(f"{name} has no rows of numbers. It needs a header row with data below it.")


def ragged(place: str, count: int, width: int, **keys: Any) -> InputError:
    """The refusal of a row of `count` cells. `keys` would settle it if only that row is wrong."""
    way = (
        "Name every column, and put quotes around a number or name that holds the separator."
        if count > width
        else "If the file is not cut short, add a separator for each empty cell."
    )
    fault = f"{place} has {count:,} cells where {width:,} are expected. {way}"
    return LayoutError(fault, "only that row is wrong", **keys)


def fitted(cells: list[str], width: int) -> list[str]:
    return cells[:width] + [""] * (width - len(cells))
