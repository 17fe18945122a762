"""Cut a file into its tables, each from one header to the next, and read their cells."""

import math
import re
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import islice

from portfolio_cg.errors import LayoutError
from portfolio_cg.market.cells import (
    DecimalRule,
    Sheet,
    column_reference,
    currency_of,
    is_missing,
    is_number,
    proven_marks,
    read_number,
)
from portfolio_cg.market.currencies import currency_code
from portfolio_cg.market.holdings.columns import COUNTS, LABELS, VALUES, Column
from portfolio_cg.market.holdings.layout import HoldingsLayout
from portfolio_cg.market.holdings.vocabulary import (
    COUNTED,
    OF_VALUES,
    OF_WEIGHTS,
    HeaderCell,
    header_cell,
    says,
)
from portfolio_cg.market.vocabulary import plain


@dataclass(frozen=True)
class Row:
    """A row that is not empty. `index` counts from 0."""

    sheet: Sheet = field(repr=False)
    index: int
    cells: list[str]
    after_blank: bool

    @property
    def place(self) -> str:
        return self.sheet.place(self.index)

    @property
    def line(self) -> str:
        """The place, without the file's name."""
        return self.place.removeprefix(f"{self.sheet.source}, ")

    @cached_property
    def filled(self) -> list[str]:
        return [cell for cell in self.cells if not is_missing(cell)]

    @cached_property
    def has_number(self) -> bool:
        return any(map(is_number, self.cells))

    def cell(self, column: int | None) -> str:
        return "" if column is None or column >= len(self.cells) else self.cells[column]

    def __str__(self) -> str:
        return f"{self.line} ('{next(filter(None, self.cells))[:30]}')"


@dataclass(frozen=True, eq=False)
class Section:
    """A header with the rows below it. What precedes a sheet's first header has an empty one.

    `stated` has the columns that the layout gives, and `marks` the decimal marks by column.
    """

    layout: HoldingsLayout
    top: Row
    header: list[str]
    titles: list[str]
    rows: list[Row]
    stated: Mapping[Column, list[int]] = field(default_factory=dict)
    marks: Mapping[int, str] = field(default_factory=dict)

    @cached_property
    def headings(self) -> list[HeaderCell]:
        return list(map(header_cell, self.header))

    @cached_property
    def _by_meaning(self) -> dict[Column | None, list[int]]:
        taken = {column for columns in self.stated.values() for column in columns}
        free = [(at, each.ranks) for at, each in enumerate(self.headings) if at not in taken]
        found: dict[Column | None, list[int]] = {None: [at for at, ranks in free if not ranks]}
        for _, at, meaning in sorted(
            ((rank, at, meaning) for at, ranks in free for meaning, rank in ranks.items()),
            key=lambda each: each[:2],
        ):
            found.setdefault(meaning, []).append(at)
        return found

    def columns(self, *meanings: Column | None) -> list[int]:
        """The columns with these meanings, the likeliest first. None means an unknown header.

        If the layout gives columns for the first meaning, they are the only ones.
        """
        if meanings[0] and meanings[0] in self.stated:
            return self.stated[meanings[0]]
        found = [at for each in meanings for at in self._by_meaning.get(each, ())]
        return list(dict.fromkeys(found)) if found else found

    def numeric(self, *meanings: Column | None) -> list[int]:
        """Those of `columns` that hold numbers. A value headed with a currency comes first."""
        columns = [at for at in self.columns(*meanings) if any(map(is_number, self.texts(at)))]
        if meanings[0] == Column.VALUE and Column.VALUE not in self.stated:
            columns.sort(key=lambda column: not self.headings[column].currency)
        return columns

    def texts(self, column: int) -> list[str]:
        """The column's cells that are not missing."""
        if column not in self._texts:
            self._texts[column] = [x for row in self.rows if not is_missing(x := row.cell(column))]
        return self._texts[column]

    @cached_property
    def _texts(self) -> dict[int, list[str]]:
        return {}

    def reference(self, column: int) -> str | int:
        return column_reference(column, self.header)

    def is_percent(self, column: int) -> bool:
        return self.headings[column].in_percent or "%" in "".join(self.texts(column))

    def fitting_key(self, column: int) -> str:
        """The key of a layout that suits a column of numbers, by its header and its cells."""
        heading = self.headings[column]
        if self.is_percent(column) or says(OF_WEIGHTS, heading.text):
            return "weight"
        in_money = heading.currency or all(map(currency_of, self.texts(column)))
        return "value" if in_money or says(OF_VALUES, heading.text) else "shares"

    @property
    def tag(self) -> str | None:
        """The table's name, where a statement begins every row with it, the header too."""
        first = self.top.cells[0]
        tagged = any(self.header) and first and self.rows and self.rows[0].cells[0] == first
        return first if tagged and not header_cell(first).ranks else None

    @property
    def names(self) -> list[str]:
        """What the table is called: by its tag, the lines above it and its sheet."""
        return [name for name in (self.tag, *self.titles[::-1], self.top.sheet.title) if name]

    def with_layout(self) -> "Section":
        """The section with the columns that the layout states. Ignored ones are emptied."""
        stated = self.layout.columns(self.header, self.top.place)
        rows = self.rows
        if ignored := stated.get(Column.OTHER):
            cells = ([x * (at not in ignored) for at, x in enumerate(row.cells)] for row in rows)
            rows = [replace(row, cells=x) for row, x in zip(rows, cells, strict=True) if any(x)]
        return replace(self, stated=stated, rows=rows) if stated else self

    def with_marks(
        self, columns: Iterable[int], beside: Iterable["Section"], warnings: list[str]
    ) -> "Section":
        """The section with these columns' decimal marks. The tables `beside` may prove them."""

        def proofs() -> Iterator[str]:
            for each in beside:
                codes = {*each.columns(*LABELS), *each.columns(Column.ACCOUNT)}
                for cells in map(each.texts, set(range(len(each.header))) - codes):
                    yield from islice((x for x in cells if any(proven_marks([x]))), 1)

        rule = DecimalRule(self.top.sheet, self.header, proofs, self.layout, warnings)
        marks = {column: rule.mark(self.texts(column)) for column in columns}
        return replace(self, marks={column: mark for column, mark in marks.items() if mark})

    def number(self, row: Row, column: int | None) -> float | None:
        """The cell's number: NaN if it is empty, and None if it is something else."""
        cell = row.cell(column)
        return read_number(cell, self.marks.get(column or 0, ".")) if cell else math.nan

    def checked_number(self, row: Row, column: int | None) -> float:
        if (number := self.number(row, column)) is None:
            raise self.not_a_number(row, column or 0)
        return number

    def not_a_number(self, row: Row, column: int) -> LayoutError:
        return self.row_error(
            row,
            f"{row.place}, {self.header[column] or f'column {column + 1}'}: "
            f"'{row.cell(column)[:40]}' is not a number like those of the other rows. Correct it.",
        )

    def has_percent_signs(self, rows: list[Row], column: int) -> bool:
        """Whether the column has % signs. A bare number among them is refused."""
        bare = [row for row in rows if not re.search("[%\uff05]", row.cell(column))]
        for row in bare if len(bare) < len(rows) else ():
            if abs(self.checked_number(row, column)) > 0:
                raise self.row_error(
                    row,
                    f"{row.place}: {row.cell(column)} has no % sign, unlike the rest of its "
                    "column. Write the whole column one way.",
                )
        return len(bare) < len(rows)

    def check_width(self, row: Row) -> None:
        if any(row.cells[len(self.header) :]):
            raise self.row_error(
                row,
                f"{row.place} has {len(row.cells):,} cells where {len(self.header):,} are expected."
                " Name every column, and put quotes around a number or name that holds the "
                "separator.",
            )

    def row_error(self, row: Row, message: str, condition: str = "it is no holding") -> LayoutError:
        """An error that is settled by skipping the row: by a name that only it has, or its line."""
        names = (x for x in map(row.cell, self.columns(*LABELS) or [0]) if x in row.filled)
        own = next((name for name in names if self._occurrences[plain(name)] == 1), row.index + 1)
        return LayoutError(message, condition, skip=[own])

    @cached_property
    def _occurrences(self) -> Counter[str]:
        sheet = self.top.sheet
        return Counter(
            x for at in range(len(sheet.records)) for x in {*map(plain, sheet.cells(at))}
        )


def sections_of(sheets: list[Sheet], layout: HoldingsLayout) -> list[Section]:
    """The tables of all the sheets, without the rows that the layout skips."""
    sections = [section for sheet in sheets for section in _cut(sheet, layout)]
    return [_aligned(each) if each.header and each.rows else each for each in sections]


def _rows(sheet: Sheet, layout: HoldingsLayout) -> Iterator[Row]:
    after_blank = False
    for index, record in enumerate(sheet.records):
        cells = sheet.cells(index)
        if any(cells) and not (layout.skip and layout.skips(index, cells)):
            if COUNTED.search(record):
                cells = [found[1] if (found := COUNTED.fullmatch(x)) else x for x in cells]
            yield Row(sheet, index, cells, after_blank)
        after_blank = not any(cells)


def _cut(sheet: Sheet, layout: HoldingsLayout) -> list[Section]:
    rows = list(_rows(sheet, layout))
    if not rows:
        return []
    if layout.header_row == (0,):
        return [Section(layout, rows[0], [""] * max(len(row.cells) for row in rows), [], rows)]
    sections = [Section(layout, rows[0], [], [], [])]
    for row in rows:
        section = sections[-1]
        stated = row.index + 1 in (layout.header_row or ())
        if not stated and _continues_header(row, section):
            units = ("" if is_missing(cell) else cell for cell in row.cells)
            header = [f"{top} {next(units, '')}".strip() for top in section.header]
            sections[-1] = replace(section, header=header)
        elif stated or _is_header(row, section):
            sections.append(Section(layout, row, row.cells, _take_titles(section), []))
        else:
            section.rows.append(row)
    return [section for section in sections if section.rows or section.header]


def _continues_header(row: Row, section: Section) -> bool:
    """Whether this is a row of units, such as % or ('000), right below the header."""
    if section.rows or not section.header or row.after_blank or row.cells[0]:
        return False
    units = [header_cell(f"value {cell}") for cell in row.cells if cell and "%" not in cell]
    numbers = any(is_number(cell) and cell.strip("0()") for cell in row.cells)
    return not numbers and all(unit.ranks for unit in units)


def _is_header(row: Row, section: Section) -> bool:
    if section.tag is not None:
        return row.cells[0] != section.tag or row.cell(1) == section.top.cell(1)
    if row.has_number or not row.filled or row.filled[0].endswith(":"):
        return False
    if section.layout.is_header(row.cells):
        return True
    known = [ranks for cell in row.filled if (ranks := header_cell(cell).ranks)]
    counts = any({*COUNTS, Column.WEIGHT} & set(ranks) for ranks in known)
    labels = section.columns(*LABELS)
    if not section.header:
        return len(row.filled) > 1 or counts or (len(row.cells) == 2 and not row.cells[0])
    if len(row.filled) < 2:
        return False
    set_apart = row.after_blank or len(row.cells) != len(section.header)
    stated = section.top.index + 1 in (section.layout.header_row or ())
    if not (labels or stated or section.layout.is_header(section.header)):
        return set_apart or counts or any(Column.SYMBOL in ranks for ranks in known)
    # A row of data may hold such words too: a Stock of the style Value.
    if set_apart:
        return len(known) > 1 or (row.after_blank and bool(header_cell(row.filled[0]).ranks))
    return len(known) > 1 and any(header_cell(row.cell(at)).ranks for at in (0, *labels[:1]))


def _take_titles(above: Section) -> list[str]:
    """Remove and return the lone cells that end a table, from a blank line on."""
    lone = 0
    for row in reversed(above.rows):
        if sum(map(bool, row.cells)) > 1:
            break
        lone += 1
    rows = above.rows[len(above.rows) - lone :]
    start = next((at for at, row in enumerate(rows) if row.after_blank), max(0, lone - 1))
    titles = rows[start:] if above.header else rows
    del above.rows[len(above.rows) - len(titles) :]
    return ["".join(row.cells) for row in titles]


def _aligned(section: Section) -> Section:
    """The section with each header over the column that it speaks of."""
    header, rows = section.header.copy(), section.rows
    # R writes no header above the row labels.
    if all(len(row.cells) == len(header) + 1 and row.cells[-1] for row in rows):
        counted = [row.cells[0] for row in rows] == [str(n + 1) for n in range(len(rows))]
        if counted or not section.columns(*LABELS):
            return replace(section, header=["", *header])
    # A sum may take two columns under one header: its currency, then its number.
    for column in section.columns(*VALUES, Column.CURRENCY):
        texts = section.texts(column) if header[column + 1 : column + 2] == [""] else []
        if texts and all(map(currency_code, texts)):
            named = column not in section.columns(Column.CURRENCY)
            header[column : column + 2] = "Currency", header[column] if named else "Local value"
    return replace(section, header=header) if header != section.header else section
