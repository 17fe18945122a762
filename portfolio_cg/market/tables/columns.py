"""Read a table's columns as numbers, with one decimal mark for each whole column."""

import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from itertools import chain, islice

import numpy as np

from portfolio_cg.arrays import Floats
from portfolio_cg.errors import InputError, option
from portfolio_cg.market.tables.conventions import Conventions
from portfolio_cg.market.tables.numerals import (
    is_ambiguous,
    is_missing,
    is_number,
    proven_marks,
    read_number,
    read_plain_numbers,
)
from portfolio_cg.market.tables.sheets import MAX_CELLS
from portfolio_cg.market.tables.table import NARROW, Table
from portfolio_cg.market.vocabulary import is_foreign

_WORTH_THE_FAST_PARSER = 2_000
_MARK_NAMES = {".": "point", ",": "comma"}


def holds_text(table: Table, column: int) -> bool:
    """Whether a column is of words. One that is empty so far may yet hold numbers."""
    cells = table.sample[column]
    return not any(map(is_number, cells)) and not all(map(is_missing, cells))


def check_cell_count(count: int, name: str) -> None:
    if count > MAX_CELLS:
        raise InputError(
            f"{name} makes a table of {count:,} cells; the limit is {MAX_CELLS:,}. "
            "Use fewer assets or dates."
        )


def read_numbers(
    table: Table,
    columns: Sequence[int],
    names: Sequence[str],
    conventions: Conventions,
    warnings: list[str],
) -> Floats:
    """The columns as rows by columns, with NaN for missing values. `names` is for messages."""
    check_cell_count(len(table.rows) * len(columns), table.name)
    if conventions.decimal_mark:
        with suppress(InputError):
            return _read(table, columns, names, conventions.decimal_mark)
    try:
        return _read(table, columns, names, _decimal_mark(table, columns, warnings))
    except InputError:
        marks = [next(proven_marks(table.sample[column]), None) for column in columns]
        if not {".", ","} <= set(marks):
            raise
    # Columns pasted from different sources: each follows its own evidence.
    values = np.empty((len(table.rows), len(columns)))
    for mark in dict.fromkeys(marks):
        group = [at for at in range(len(columns)) if marks[at] == mark]
        own = [columns[at] for at in group]
        own_mark = mark or _decimal_mark(table, own, warnings)
        values[:, group] = _read(table, own, [names[at] for at in group], own_mark)
    return values


def _read(table: Table, columns: Sequence[int], names: Sequence[str], mark: str) -> Floats:
    if len(columns) == 1 and table.packed and mark != table.sheet.separator:
        bare = table.packed.numbers(columns[0], mark)
        if bare is not None:
            return bare[:, None]
    values = np.empty((len(table.rows), len(columns)))
    for start, rows in table.blocks():
        large = len(rows) * len(columns) >= _WORTH_THE_FAST_PARSER
        block = _read_quickly(table, rows, columns, mark) if large else None
        if block is None:
            cells = _cells(table, rows, columns)
            known = {cell: read_number(cell, mark) for cell in set(cells)}
            if None in known.values():
                at = next(at for at, cell in enumerate(cells) if known[cell] is None)
                row, column = divmod(at, len(columns))
                raise _not_a_number(f"{table.place(start + row)}, {names[column]}", cells[at], mark)
            block = np.array([known[cell] for cell in cells]).reshape(len(rows), -1)
        values[start : start + len(rows)] = block
    return values


def percent_columns(table: Table, columns: Sequence[int], values: Floats) -> list[bool]:
    """Which columns carry % signs. A bare number among them could be either, so it is refused."""
    records = table.sheet.records
    texts = ("".join(map(records.__getitem__, rows)) for _, rows in table.blocks())
    if not any("%" in text or "\uff05" in text for text in texts):
        return [False] * len(columns)
    signed = np.array(["%" in cell or "\uff05" in cell for cell in _all_cells(table, columns)])
    signed = signed.reshape(values.shape)
    bare = np.argwhere(signed.any(axis=0) & ~signed & (np.abs(values) > 0))
    if len(bare):
        row, column = bare[0]
        raise InputError(
            f"{table.place(row)}: {values[row, column]:g} has no % sign, unlike the rest of its "
            "column. Write the whole column one way."
        )
    return [bool(column.any()) for column in signed.T]


def _read_quickly(
    table: Table, rows: list[int], columns: Sequence[int], mark: str
) -> Floats | None:
    """Bare numbers: straight from the records if they fill the rest of the row, else by cell."""
    records, separator, first = table.sheet.records, table.sheet.separator, columns[0]
    if NARROW < len(columns) == table.width - first and separator != mark:
        parts = [records[row].split(separator, first) for row in rows]
        if all(len(part) > first and '"' not in "".join(part[:-1]) for part in parts):
            block = read_plain_numbers([part[-1] for part in parts], separator, len(columns), mark)
            if block is not None:
                return block
    cells = _cells(table, rows, columns)
    block = read_plain_numbers(["\n".join(cells)], "\n", len(cells), mark)
    return None if block is None else block.reshape(len(rows), -1)


def _cells(table: Table, rows: list[int], columns: Sequence[int]) -> list[str]:
    found = []
    for row in rows:
        cells = table.sheet.split(table.sheet.records[row])
        if len(cells) != table.width:
            table.check_row(row, cells)
            cells = table.cells(row)
        found += [cells[column] for column in columns]
    return found


def _all_cells(table: Table, columns: Sequence[int]) -> Iterator[str]:
    return chain.from_iterable(_cells(table, rows, columns) for _, rows in table.blocks())


def _decimal_mark(table: Table, columns: Sequence[int], warnings: list[str]) -> str:
    """The mark that some number proves: in a sample, anywhere in the columns, or beside them."""
    sampled = (cell for column in columns for cell in table.sample[column] if cell)
    if mark := next(proven_marks(islice(sampled, 500)), None):
        return mark
    doubtful: set[str] = set()
    for _, rows in table.blocks():
        cells = _cells(table, rows, columns)
        if re.search(r"[.,](?!\d+e0$)", "\n".join(cells), re.MULTILINE):
            if mark := next(proven_marks(dict.fromkeys(cells)), None):
                return mark
            doubtful.update(islice(filter(is_ambiguous, cells), 50))
    if not doubtful:
        return "."
    beside = set(proven_marks(chain.from_iterable(table.sample)))
    if len(beside) == 1:
        return beside.pop()
    return _unproven_mark(table, columns, sorted(doubtful), warnings)


def _unproven_mark(
    table: Table, columns: Sequence[int], doubtful: list[str], warnings: list[str]
) -> str:
    """Every mark has three digits after it. Only a plainly English file gets the point."""
    cell = doubtful[0].strip()
    point, comma = (f"{read_number(cell, mark):.10g}" for mark in ".,")
    separator = table.sheet.separator
    european = separator == ";" or any(is_foreign(name) for row in table.header for name in row[:9])
    if "." in cell:
        # A program that prints three decimals prints them always: 950 beside 1.025 is suspect.
        doubt = any(re.fullmatch(r"\D*[1-9]\d*\D*", text) for text in _all_cells(table, columns))
        typical = len(doubtful) < 3 or any(text.strip()[-1] not in "05" for text in doubtful)
    else:
        doubt, typical = separator != ",", False
    if european or doubt:
        raise InputError(
            f"{table.name}: '{cell}' can be {point} or {comma}, and no other number settles it. "
            f"Add {option('decimal', 'point')} for {point}, or {option('decimal', 'comma')} for "
            f"{comma}."
        )
    if not typical:
        warnings.append(
            f"{table.name}: '{cell}' is read as {point}. If it is {comma}, add "
            f"{option('decimal', 'comma')}."
        )
    return "."


def _not_a_number(place: str, cell: str, mark: str) -> InputError:
    other = "," if mark == "." else "."
    if read_number(cell, other) is not None:
        return InputError(
            f"{place}: '{cell.strip()}' is not a number with a decimal {_MARK_NAMES[mark]}. "
            f"Write all numbers one way, or add {option('decimal', _MARK_NAMES[other])}."
        )
    return InputError(f"{place}: '{cell.strip()[:40]}' is not a number. Correct or empty the cell.")
