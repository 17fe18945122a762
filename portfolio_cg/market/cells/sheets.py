"""Split delimited text or a workbook into sheets of rows and cells."""

import csv
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from itertools import repeat

from portfolio_cg.errors import InputError
from portfolio_cg.market.cells.decoding import decode_lines
from portfolio_cg.market.cells.layout import Layout
from portfolio_cg.market.cells.numerals import StoredNumber
from portfolio_cg.market.cells.workbooks import WORKBOOK_MARKS, read_workbook

MAX_COLUMNS = 200_000
_MAX_LINE_LENGTH = 32_000_000
MAX_CELLS = 250_000_000


@dataclass(frozen=True)
class Sheet:
    """A file's lines as `records`. A record of several lines is followed by empty ones.

    `detected` has the encoding and the separator, or the sheet's title, as keys of a layout.
    A sheet that was never text also keeps its cells, in `grid`.
    """

    source: str
    title: str | None
    records: Sequence[str]
    separator: str
    detected: Mapping[str, str] = field(default_factory=dict)
    grid: Sequence[list[str]] | None = None

    @property
    def name(self) -> str:
        return self.source if self.title is None else f"{self.source}, sheet '{self.title}'"

    def with_cells(self, grid: Sequence[list[str]]) -> "Sheet":
        """A sheet of the same name that holds these rows of cells."""
        records = [joined(cells, self.separator) for cells in grid]
        return Sheet(self.source, self.title, records, self.separator, self.detected, grid)

    def place(self, row: int) -> str:
        return f"{self.name}, {'line' if self.title is None else 'row'} {row + 1}"

    def split(self, record: str) -> list[str]:
        if '"' not in record:
            return record.split(self.separator)
        try:
            return next(csv.reader([record], delimiter=self.separator, skipinitialspace=True))
        except csv.Error:  # a cell too long to be a name or a number; it is refused as such later
            return record.split(self.separator)

    def unstripped(self, row: int) -> list[str]:
        return self.split(self.records[row]) if self.grid is None else self.grid[row] or [""]

    def cells(self, row: int) -> list[str]:
        return [cell.strip() for cell in self.unstripped(row)]


def sheets_in(data: bytes, name: str, layout: Layout, warnings: list[str]) -> list[Sheet]:
    """The sheets of a workbook, or delimited text as one sheet."""
    if data.startswith(WORKBOOK_MARKS):
        book = read_workbook(data, name) or {"": []}
        return [
            Sheet(name, title, [], ",", {"sheet": title}).with_cells(
                [[] if row.count("") == len(row) else list(map(cell_text, row)) for row in rows]
            )
            for title, rows in book.items()
        ]
    lines, encoding = decode_lines(data, name, layout, warnings)
    start = "".join(line[:100] for line in lines[:5])
    if re.match(r'\s*(?:<!doctype|<html|<\?xml|[\[{]\s*["{\[])', start, re.IGNORECASE):
        raise InputError(f"{name} is a web page, XML or JSON, not a table. Save the data as CSV.")
    longest = max(map(len, lines))
    _check_count(longest, _MAX_LINE_LENGTH, "characters in a line", name)
    if hint := re.fullmatch(r'"?sep=([,;|\t])"?[,;]*\s*', lines[0], re.IGNORECASE):
        lines[0] = ""
    separator = layout.separator or (hint[1] if hint else _separator(lines))
    detected = {"encoding": encoding, "separator": separator}
    if separator == " ":
        lines, separator = _spaces_to_tabs(lines), "\t"
    if b'"' in data and any(count % 2 for count in set(map(str.count, lines, repeat('"')))):
        _join_quoted_lines(lines, separator, name)
    if longest > MAX_COLUMNS:
        _check_count(max(line.count(separator) for line in lines), MAX_COLUMNS, "columns", name)
    return [Sheet(name, None, lines, separator, detected)]


def spread(items: Sequence[int], count: int) -> list[int]:
    """About `count` of the items, evenly spaced, with the first and the last."""
    return list(dict.fromkeys([*items[:: max(1, len(items) // count)], *items[-1:]]))


def _check_count(count: int, limit: int, what: str, name: str) -> None:
    if count > limit:
        raise InputError(f"{name} has more than {limit:,} {what}, the limit. Split the file.")


def _separator(lines: list[str]) -> str:
    """Detect the separator. Commas are tried last, since they also occur in numbers and dates."""
    rows = {*range(min(len(lines), 5)), *spread(range(len(lines)), 61)}
    sample = [lines[row][:2000].strip(" ") for row in rows]
    sample = [re.sub(r'"[^"]*"', "0", line) for line in sample if line.strip()]
    sample = [re.sub(r"(?<=[,;])\t|\t(?=[,;])", "", line) for line in sample]
    counts = {mark: sum(mark in line for line in sample) for mark in "\t;|,"}
    spaced = sum(bool(re.fullmatch(r"\S+(?: +[-+]?\d[\d.eE+-]*| +NaN?)+", x)) for x in sample)
    if spaced > len(sample) / 2 and not any(count > spaced / 2 for count in counts.values()):
        return " "
    most = max(counts.values())
    return next((mark for mark, count in counts.items() if count > 0.6 * most), ",")


def _spaces_to_tabs(lines: list[str]) -> list[str]:
    return ["\t".join(re.findall(r'"[^"]*"|\S+', line)) for line in lines]


def _join_quoted_lines(lines: list[str], separator: str, name: str) -> None:
    """Put a record whose quoted cell holds line breaks on its first line."""
    opens = re.compile(rf'(?:^|{re.escape(separator)}) *"(?:[^"]|"")*+$')
    start = None
    for row, line in enumerate(lines):
        odd = line.count('"') % 2
        if start is None:
            start = row if odd and opens.search(line) else None
        elif row - start > 20:
            break
        elif odd:
            lines[start : row + 1] = ["\n".join(lines[start : row + 1]), *[""] * (row - start)]
            start = None
    if start is not None:
        raise InputError(f'{name}, line {start + 1}: a quotation mark (") is never closed. Fix it.')


def joined(cells: Sequence[str], separator: str = ",") -> str:
    """The record that splits into these cells."""
    record = separator.join(cells)
    if record.count(separator) < len(cells) and '"' not in record and "\n" not in record:
        return record
    special = re.compile(f'["\n{separator}]').search
    quoted = ('"{}"'.format(cell.replace('"', '""')) if special(cell) else cell for cell in cells)
    return separator.join(quoted)


def cell_text(cell: object) -> str:
    """A stored value as a cell. A fraction stays a number, so 8.125 is never taken for 8,125."""
    if isinstance(cell, float):
        text = float.__repr__(cell).removesuffix(".0")  # NumPy's own repr names its type
        return StoredNumber(text) if "." in text else text.removeprefix("nan")
    return str(cell).upper() if isinstance(cell, bool) else str(cell).replace("\r", "")
