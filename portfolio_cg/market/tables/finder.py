"""Find the tables on a sheet: their header and rows, among titles, notes and blank lines."""

import re
from bisect import bisect_left
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from itertools import compress
from operator import not_
from string import ascii_letters, digits
from typing import Any

import numpy as np

from portfolio_cg.errors import InputError, LayoutError, listing, option
from portfolio_cg.market.cells import (
    COLUMNAR_MARKS,
    SEPARATORS,
    Layout,
    Sheet,
    Source,
    as_pandas,
    is_frame,
    is_missing,
    is_number,
    read_bytes,
    read_columnar,
    sheets_in,
    source_name,
    spread,
)
from portfolio_cg.market.dates import is_compact_date, looks_like_date
from portfolio_cg.market.tables.headers import as_written
from portfolio_cg.market.tables.layout import PriceLayout
from portfolio_cg.market.tables.table import Table, fitted, no_table, ragged
from portfolio_cg.market.vocabulary import Role, is_unit, plain, role_of
from portfolio_cg.severity import minor

_MOST_HEADER_ROWS = 4
_MOST_LEADING_ROWS = 200
_LINES_PER_LOOK = 10_000
_SHAPES = bytes.maketrans((digits + ascii_letters).encode(), b"0" * 10 + b"a" * 52)
_SAMPLE_CELLS = 12  # cells enough to tell what kind of row a wide one is


def read_sheets(source: Source | Any, layout: Layout, warnings: list[str]) -> list[Sheet]:
    """The sheets of a file of any kind, or a frame of any library as one sheet."""
    name = source_name(source)
    if not is_frame(source):
        data = read_bytes(source)
        if not (data.startswith(COLUMNAR_MARKS) and 0 in data):
            return sheets_in(data, name, layout, warnings)
        source = read_columnar(data, name)
    from portfolio_cg.market.tables.frames import frame_sheet

    return [frame_sheet(as_pandas(source), name)]


def find_tables(sheets: list[Sheet], layout: PriceLayout, warnings: list[str]) -> list[Table]:
    """A file's tables, or only the one that `sheet` names. There is at least one."""
    wanted = plain(str(layout.sheet))
    if layout.sheet is not None:
        sheets = [each for each in sheets if plain(each.title or "") == wanted] or sheets
    tables = [table for sheet in sheets for table in _tables_on(sheet, layout, warnings)]
    if not tables:
        raise _no_table(sheets, layout)
    if layout.sheet is None:
        return tables
    chosen = [table for table in tables if plain(table.title) == wanted]
    chosen = chosen or [table for number, table in enumerate(tables, 1) if str(number) == wanted]
    if not chosen:
        raise InputError(
            f"{sheets[0].source} has no table '{layout.sheet}'. "
            f"Give {option('sheet')} a number or name: {_titles(tables)}."
        )
    return chosen[:1]


def _no_table(sheets: list[Sheet], layout: PriceLayout) -> InputError:
    """The refusal of a file without a table, with a separator that its lines have, if any."""
    sheet = sheets[0]
    lines = list(filter(None, sheet.records[:20])) if sheet.detected.get("separator") else []
    others = (mark for mark in SEPARATORS if mark not in (sheet.separator, " ") and len(lines) > 1)
    if mark := next((mark for mark in others if all(mark in line for line in lines)), None):
        fault = str(no_table(sheet.source))
        return LayoutError(fault, f"{mark!r} separates its cells", separator=mark)
    if layout.header_row and any(layout.header_row):
        return InputError(
            f"{sheet.source} has no header with numbers below it on line {layout.header_row[0]}. "
            "Correct header_row in the layout."
        )
    return no_table(sheet.source)


def first_table(tables: list[Table], warnings: list[str]) -> Table:
    """The first table, with a warning that names any others."""
    if len(tables) > 1:
        warnings.append(
            f"{tables[0].sheet.source} holds {len(tables)} tables, and only the first is read. "
            f"Choose with {option('sheet')}: {_titles(tables)}."
        )
    return tables[0]


def _titles(tables: list[Table]) -> str:
    return listing(f"{number} '{table.title[:60]}'" for number, table in enumerate(tables, 1))


def _filled(cells: Sequence[str]) -> list[str]:
    return [cell for cell in cells if cell]


def _is_words(cells: Sequence[str]) -> bool:
    return not any(map(is_number, cells))


def _rows_by_kind(sheet: Sheet) -> tuple[list[int], set[int]]:
    """The rows that are not blank, and those among them that hold no number."""
    mark, records = re.escape(sheet.separator), sheet.records
    # Quick looks for a bare number, after a separator or first, settle nearly every row.
    number = rf'[ "]*+-?\d[\d.]*+[ "]*+(?![^{mark}])'
    later, first = re.compile(mark + number).search, re.compile(number).match
    has_content = re.compile(rf'[^\s"{mark}]').search
    kept, wordy = np.ones(len(records), dtype=bool), set()
    for row in _without_match(records, later):
        if not has_content(records[row]):
            kept[row] = False
        elif not first(records[row]) and _is_words(sheet.cells(row)):
            wordy.add(row)
    return np.flatnonzero(kept).tolist(), wordy


def _without_match(records: Sequence[str], search: Callable[[str], object]) -> Iterator[int]:
    """The records that `search` fails on. Short lines have few shapes, each searched once."""
    for start in range(0, len(records), _LINES_PER_LOOK):
        lines = records[start : start + _LINES_PER_LOOK]
        if len(lines) == _LINES_PER_LOOK and len(lines[-1]) < 60:
            shapes = set("\n".join(lines).encode().translate(_SHAPES).split(b"\n"))
            if all(search(shape.decode()) for shape in shapes):
                continue
        yield from compress(range(start, start + len(lines)), map(not_, map(search, lines)))


def _tables_on(sheet: Sheet, layout: PriceLayout, warnings: list[str]) -> Iterator[Table]:
    stated, labels = layout.header_row, 0
    if not isinstance(sheet.records, list):
        from portfolio_cg.market.tables.frames import FrameRecords, FrameTable

        if stated in (None, (1,)) and (typed := FrameTable.of(sheet)):
            if rows := _without_skipped(sheet, typed.rows, 0, layout, warnings):
                yield replace(typed, rows=rows)
            return
        assert isinstance(sheet.records, FrameRecords)
        labels = len(sheet.records.header) if stated == (0,) else 0
        sheet = sheet.with_cells(sheet.records.all_cells())
    rows, wordy = _rows_by_kind(sheet)
    if layout.skip or labels:
        first_numbers = next((row for row in rows if row not in wordy), 0)
        rows = rows[bisect_left(rows, labels) :]
        rows = _without_skipped(sheet, rows, first_numbers, layout, warnings)
        wordy.intersection_update(rows)
    end = next((i + 1 for i in reversed(range(len(rows))) if rows[i] not in wordy), 0)
    start, count = 0, 0
    if stated and any(stated):
        start = max(0, bisect_left(rows, min(stated) - 1) - _MOST_HEADER_ROWS)
        if not {line - 1 for line in stated} <= set(rows[start : start + _MOST_LEADING_ROWS]):
            return
    while start < end and count < 100:
        table, first = _head(sheet, rows[start : start + 2 * _MOST_LEADING_ROWS], wordy, layout)
        start, count = _fill(table, rows, start + first, end, wordy, layout), count + 1
        if table.rows:
            yield table
        if stated:
            if start < end:
                warnings.append(f"{sheet.place(rows[start])} begins another table, not read.")
            return


def _without_skipped(
    sheet: Sheet, rows: list[int], first_numbers: int, layout: PriceLayout, warnings: list[str]
) -> list[int]:
    """The rows that `skip` leaves. A name does not skip a header, above the first numbers."""
    if not layout.skip:
        return rows
    names = {plain(each): each for each in layout.skip if isinstance(each, str)}
    kept, found = [], set[str]()
    for row in rows:
        cells = sheet.cells(row) if names and row >= first_numbers else []
        if layout.skips(row, cells):
            found.update(map(plain, cells))
        else:
            kept.append(row)
    if absent := [repr(name) for key, name in names.items() if key not in found]:
        warnings.append(minor(f"{sheet.name} has no row {listing(absent)} to skip."))
    return kept


def _head(sheet: Sheet, rows: list[int], wordy: set[int], layout: PriceLayout) -> tuple[Table, int]:
    """A table with its header but no rows yet, and the position of its first row."""
    lines = _stated_header(sheet, rows, wordy, layout) if layout.header_row else []
    first = rows.index(lines[-1]) + 1 if lines else 0
    below = rows[first:][:_MOST_LEADING_ROWS]
    numeric = _first_block([row for row in below if row not in wordy] or rows[-1:], below, wordy)
    budget = max(4, min(25, 200_000 // len(sheet.records[numeric[-1]])))
    sample = [sheet.cells(row) for row in spread(numeric, budget)]
    width = Counter(map(len, [*sample[::-1], *map(sheet.cells, lines[:1])])).most_common(1)[0][0]
    sample = [cells for cells in sample if len(cells) == width]
    if not layout.header_row:
        first = _first_row(sheet, rows, wordy, sample, layout)
    above = {row: sheet.cells(row) for row in rows[max(0, first - _MOST_HEADER_ROWS) : first]}
    last = next(reversed(above.values()), [])
    if not layout.header_row:
        fewest = max(width - 1, min(len(last), 2, width))  # a lone cell over a header is a title
        lines = [row for row, x in above.items() if len(x) >= fewest and _is_heading(x, width)]
    titles = [_filled(cells)[0] for row, cells in above.items() if row not in lines and any(cells)]
    if not lines and len(last) > 1 and all(last):
        raise ragged(sheet.place(rows[min(first, len(rows) - 1)]), width, len(last))
    header = list(map(sheet.cells, lines))
    if header and first < len(rows):
        header = _aligned(header, sample, width, sheet.place(rows[first]))
    header = [list(map(as_written, cells)) for cells in header]
    title = sheet.title or "".join(titles[-1:])
    return Table(sheet, title, header, width, header_rows=lines), first


def _stated_header(
    sheet: Sheet, rows: list[int], wordy: set[int], layout: PriceLayout
) -> list[int]:
    """The rows that the layout gives. A lone one is joined by the units or names just below it."""
    lines = sorted({line - 1 for line in layout.header_row or () if line})
    named = {*(layout.date or ()), *(layout.assets or ()), layout.ticker, layout.value}
    for row in lines:
        cells = _filled(sheet.cells(row))
        below = _filled(sheet.cells(next((each for each in rows if each > row), row)))
        dates = [cell for cell in cells if layout.is_date(cell)]
        values = [cell for cell in cells if is_number(cell) and cell not in dates]
        dated = len(dates) == 1 and cells[0] in dates and any(map(layout.is_date, below[:1]))
        if dated and values and named.isdisjoint(cells):
            raise InputError(
                f"{sheet.place(row)} is given as header_row, but has a date and numbers like a row "
                "of data. Give the header's line, or 0 if there is none. If it is the header, give "
                "a column by its name."
            )
    for row in rows[rows.index(lines[0]) + 1 :][: _MOST_HEADER_ROWS - 1] if len(lines) == 1 else ():
        cells = [cell for cell in sheet.cells(row) if not is_missing(cell)]
        lone = len(cells) < 2 and not any(role_of(cell) or is_unit(cell) for cell in cells)
        if row not in wordy or lone or any(map(layout.is_date, cells[:_SAMPLE_CELLS] + cells[-1:])):
            break
        lines.append(row)
    return lines


def _first_row(
    sheet: Sheet, rows: list[int], wordy: set[int], sample: list[list[str]], layout: PriceLayout
) -> int:
    """The position of the first row of data."""
    first = _first_dated_row(sheet, rows, sample, layout)
    if first is None:
        return _first_undated_row(sheet, rows, wordy, sample)
    misdated = first >= 2 and _is_misdated(*map(sheet.cells, (rows[first - 1], rows[first - 2])))
    return first - misdated


def _is_misdated(cells: list[str], above: list[str]) -> bool:
    """Whether the row before a table's first date is data with a bad date, and no header."""
    headed = len(above) == len(cells) and role_of(above[0]) == Role.DATE
    return not _is_words(cells[1:]) and (headed or not _can_be_names(cells[1:]))


def _first_block(numeric: list[int], rows: list[int], wordy: set[int]) -> list[int]:
    """The rows of numbers up to the first interruption that follows a good run of them."""
    run = 0
    for row in rows[:_MOST_LEADING_ROWS]:
        if row in wordy and run >= 10:
            return [each for each in numeric if each < row]
        run = 0 if row in wordy else run + 1
    return numeric


def _is_heading(cells: list[str], width: int) -> bool:
    """Whether a row can be a header, unlike a title, which fills only the first cell."""
    return width == 1 or any(cells[1:]) or role_of(cells[0]) is not None or len(cells) == width - 1


def _first_dated_row(
    sheet: Sheet, rows: list[int], sample: list[list[str]], layout: PriceLayout
) -> int | None:
    """The position of the first of the dated rows that lead to numbers; None without dates."""

    def is_dated(cells: list[str], column: int) -> bool:
        cell = "".join(cells[column : column + 1])
        return layout.is_date(cell) or (column == 0 and is_compact_date(cell))

    width = len(sample[0])
    for column in dict.fromkeys([*range(min(width, _SAMPLE_CELLS)), width - 1]):
        if sum(is_dated(cells, column) for cells in sample) > len(sample) / 2:
            break
    else:
        return None
    first = None
    for position, row in enumerate(rows[:_MOST_LEADING_ROWS]):
        cells = sheet.cells(row)
        if not is_dated(cells, column) or (len(cells) == 1 < width):
            first = None
            continue
        first = position if first is None else first
        if not _is_words(cells[:column] + cells[column + 1 :]):
            return first
    return first


def _first_undated_row(
    sheet: Sheet, rows: list[int], wordy: set[int], sample: list[list[str]]
) -> int:
    """The position after the header, which is the first row about as full as the data."""
    usual = sorted(len(_filled(cells)) for cells in sample)[len(sample) // 2]
    first_full = None
    for position, row in enumerate(rows[:_MOST_LEADING_ROWS]):
        cells = sheet.cells(row)
        count = len(_filled(cells))
        if count < usual - 1 or not _is_heading(cells, len(sample[0])):
            continue
        if row in wordy and not all(map(is_missing, cells[1:] or cells)):
            while position < len(rows) and rows[position] in wordy:
                position += 1
                below = sheet.cells(rows[position]) if position < len(rows) else [""]
                if _is_blank_data(below):
                    break
            return position
        if first_full is None:
            first_full = position
        elif position > first_full + 5:
            break
    first_full = first_full or 0
    return first_full + _can_be_names(sheet.cells(rows[first_full]))


def _is_blank_data(cells: list[str]) -> bool:
    """Whether this is a label with no values, and not units or the end of a tall header."""
    labelled = not is_unit(cells[0]) and role_of(cells[0]) is None
    return len(cells) > 1 and labelled and all(map(is_missing, cells[1:]))


def _can_be_names(cells: list[str]) -> bool:
    """Whether any numbers among the cells are whole and distinct, like the tickers 0700, 7203."""
    numbers = [cell for cell in cells if is_number(cell) and not looks_like_date(cell)]
    return all(map(str.isdigit, numbers)) and len(set(numbers)) == len(numbers)


def _aligned(
    header: list[list[str]], sample: list[list[str]], width: int, place: str
) -> list[list[str]]:
    """The header rows at the data's width. R leaves out the cell above the row labels."""
    longest = max(header, key=len)
    if any(longest[width:]):
        raise ragged(place, width, len(longest))
    if len(longest) < width and any(cells[-1] for cells in sample):
        labels = [cells[0] for cells in sample]
        named = role_of(longest[0]) in (Role.DATE, Role.TICKER)
        counts = labels[0] in ("0", "1") and len(set(labels)) == len(labels)
        if named or len(longest) < width - 1 or not (counts or _is_words(labels)):
            raise ragged(place, width, len(longest))
        header = [["", *cells] for cells in header]
    return [fitted(cells, width) for cells in header]


def _fill(
    table: Table, rows: list[int], first: int, end: int, wordy: set[int], layout: PriceLayout
) -> int:
    """Take rows until another table's header, and return where that table starts."""
    sheet, titles, taken = table.sheet, 0, first
    for position in sorted(at for row in wordy if (at := bisect_left(rows, row)) >= first):
        row = rows[position]
        if taken < position:
            table.rows += rows[taken:position]
            titles = 0
        taken = position + 1
        cells = sheet.cells(row)
        repeats = fitted(cells, table.width) in table.header
        if repeats and not titles:
            continue  # exports pasted one below another
        dated = any(map(layout.is_date, cells[:_SAMPLE_CELLS] + cells[-1:]))
        empty = all(map(is_missing, cells[1:] or cells))
        heads = repeats or (not (dated or empty) and len(cells) > 1)
        parted = titles or rows[position - 1] < row - 1 or role_of(cells[0]) == Role.DATE
        if heads and parted and table.rows and position < end:
            del table.notes[len(table.notes) - titles :]
            return position - titles
        if not dated and (position >= end or not any(cells[1:])):
            table.notes.append(row)
            titles += 1
        else:
            table.rows.append(row)
    table.rows += rows[taken:]
    return len(rows)
