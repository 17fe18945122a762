"""Read a table's columns as numbers, with one decimal mark for each whole column."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import chain, compress, islice

import numpy as np

from portfolio_cg.arrays import Floats
from portfolio_cg.errors import InputError, option
from portfolio_cg.market.cells import (
    MAX_CELLS,
    Conventions,
    is_ambiguous,
    is_number,
    proven_marks,
    read_number,
    read_plain_numbers,
)
from portfolio_cg.market.tables.table import NARROW, Table
from portfolio_cg.market.vocabulary import is_foreign
from portfolio_cg.severity import grave

_WORTH_THE_FAST_PARSER = 2_000
_MARK_NAMES = {".": "point", ",": "comma"}


def holds_text(table: Table, column: int) -> bool:
    return column in table.words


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
    blanks: Sequence[str] = (),
) -> Floats:
    """The columns as rows by columns, with NaN for missing values. `names` is for messages.

    `blanks` are the codes by which this vendor marks a missing value.
    """
    check_cell_count(len(table.rows) * len(columns), table.name)
    stored = np.array(table.stored(columns))
    parser = _Parser(table, dict(zip(columns, names, strict=True)), conventions, warnings, blanks)
    if not stored.any():
        values = parser.read(columns)
    elif stored.all():
        values = table.stored_numbers(columns)
    else:
        values = np.empty((len(table.rows), len(columns)))
        values[:, stored] = table.stored_numbers(list(compress(columns, stored)))
        values[:, ~stored] = parser.read(list(compress(columns, ~stored)))
    if stored.any():
        _warn_of_parsed_thousands(table, list(compress(columns, stored)), warnings)
    if codes := [float(code) for code in blanks if is_number(code)]:
        values[np.isin(values, codes)] = np.nan
    return values


def _warn_of_parsed_thousands(table: Table, columns: list[int], warnings: list[str]) -> None:
    """pandas takes 8.700 for 8.7, and leaves the columns that prove the decimal comma as text."""
    cells = [cell for column in columns[:NARROW] for cell in table.sample[column] if "." in cell]
    if not cells or not all(re.fullmatch(r"[1-9]\d{0,2}\.\d{1,3}e0", cell) for cell in cells):
        return
    if "," in proven_marks(chain.from_iterable(table.sample[:NARROW])):
        warnings.append(
            grave(
                f"{table.name} has decimal commas in its text, so {cells[0][:-2]} may have lost "
                "its thousands when it was loaded. Give the file itself to the reader."
            )
        )


@dataclass(frozen=True)
class _Parser:
    table: Table
    names: dict[int, str]
    conventions: Conventions
    warnings: list[str]
    blanks: Sequence[str]

    def read(self, columns: Sequence[int]) -> Floats:
        try:
            return self._with_own_mark(columns)
        except InputError:
            marks = [next(proven_marks(self.table.sample[column]), None) for column in columns]
            if not {".", ","} <= set(marks):
                raise
        # Columns pasted from different sources: each follows its own evidence.
        values = np.empty((len(self.table.rows), len(columns)))
        for mark in dict.fromkeys(marks):
            group = [each == mark for each in marks]
            values[:, group] = self._with_own_mark(list(compress(columns, group)))
        return values

    def _with_own_mark(self, columns: Sequence[int]) -> Floats:
        mark = _decimal_mark(self.table, columns, self.conventions, self.warnings)
        table = self.table
        if len(columns) == 1 and table.packed and mark != table.sheet.separator:
            bare = table.packed.numbers(columns[0], mark, self.blanks)
            if bare is not None:
                return bare[:, None]
        values = np.empty((len(table.rows), len(columns)))
        for start, rows in table.blocks():
            large = len(rows) * len(columns) >= _WORTH_THE_FAST_PARSER
            block = _read_quickly(table, rows, columns, mark) if large else None
            if block is None:
                block = self._by_cell(start, rows, columns, mark)
            values[start : start + len(rows)] = block
        return values

    def _by_cell(self, start: int, rows: list[int], columns: Sequence[int], mark: str) -> Floats:
        cells = self.table.cells_of(rows, columns)
        known = {x: np.nan if x.strip() in self.blanks else read_number(x, mark) for x in {*cells}}
        if None in known.values():
            at = next(at for at, cell in enumerate(cells) if known[cell] is None)
            row, column = divmod(at, len(columns))
            place = f"{self.table.place(start + row)}, {self.names[columns[column]]}"
            raise _not_a_number(place, cells[at], mark)
        return np.array([known[cell] for cell in cells]).reshape(len(rows), -1)


def percent_columns(table: Table, columns: Sequence[int], values: Floats) -> list[bool]:
    """Which columns carry % signs. A bare number among them could be either, so it is refused."""
    written = ~np.array(table.stored(columns))
    if not (written.any() and table.has_percent_signs()):
        return [False] * len(columns)
    cells = _all_cells(table, list(compress(columns, written)))
    signed = np.zeros(values.shape, dtype=bool)
    signed[:, written] = np.reshape(["%" in x or "\uff05" in x for x in cells], (len(values), -1))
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
    if (
        isinstance(records, list)
        and NARROW < len(columns) == table.width - first
        and separator != mark
    ):
        parts = [records[row].split(separator, first) for row in rows]
        if all(len(part) > first and '"' not in "".join(part[:-1]) for part in parts):
            block = read_plain_numbers([part[-1] for part in parts], separator, len(columns), mark)
            if block is not None:
                return block
    cells = table.cells_of(rows, columns)
    block = read_plain_numbers(["\n".join(cells)], "\n", len(cells), mark)
    return None if block is None else block.reshape(len(rows), -1)


def _all_cells(table: Table, columns: Sequence[int]) -> Iterator[str]:
    return chain.from_iterable(table.cells_of(rows, columns) for _, rows in table.blocks())


def _decimal_mark(
    table: Table, columns: Sequence[int], conventions: Conventions, warnings: list[str]
) -> str:
    """The mark that some number proves: in a sample, anywhere in the columns, or beside them."""
    stated = conventions.decimal_mark
    sampled = [*islice((cell for column in columns for cell in table.sample[column] if cell), 500)]
    proofs = list(proven_marks(sampled) if stated else islice(proven_marks(sampled), 1))
    # Against a stated mark, one cell among many that fit it is a typing error and no proof.
    if stated and (
        stated in proofs or 4 * len(proofs) < sum(map(is_ambiguous, sampled)) > 0 < len(proofs)
    ):
        return stated
    if proofs:
        return proofs[0]
    doubtful: set[str] = set()
    for _, rows in table.blocks():
        cells = table.cells_of(rows, columns)
        if re.search(r"[.,](?!\d+e0$)", "\n".join(cells), re.MULTILINE):
            if mark := next(proven_marks(dict.fromkeys(cells)), None):
                return stated if stated and any(map(is_ambiguous, sampled)) else mark
            doubtful.update(islice(filter(is_ambiguous, cells), 50))
    if not doubtful:
        return "."
    if stated and not conventions.shared:
        return stated
    typed = re.compile(r"[\d.-]+e0").fullmatch
    beside = set(proven_marks(x for x in chain.from_iterable(table.sample) if not typed(x)))
    if len(beside) == 1:
        return beside.pop()
    return _unproven_mark(table, columns, sorted(doubtful), stated, warnings)


def _unproven_mark(
    table: Table,
    columns: Sequence[int],
    doubtful: list[str],
    stated: str | None,
    warnings: list[str],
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
    if stated and (european or doubt or not typical):
        return stated
    if european or doubt:
        raise InputError(
            f"{table.name}: '{cell}' can be {point} or {comma}, and no other number settles it. "
            f"Add {option('decimal', 'point')} for {point}, or {option('decimal', 'comma')} for "
            f"{comma}."
        )
    if stated == ",":
        warnings.append(
            grave(
                f"{table.name}: '{cell}' is read as {point}, and {option('decimal', 'comma')} is "
                f"taken as meant for another file. If it is {comma}, write it so."
            )
        )
    elif not typical:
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
            f"Write the whole column one way: {option('decimal')} cannot settle a mix."
        )
    return InputError(f"{place}: '{cell.strip()[:40]}' is not a number. Correct or empty the cell.")
