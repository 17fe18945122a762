"""A file as sheets of records, whether it is delimited text or a workbook."""

import csv
import io
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from portfolio_cg.errors import InputError
from portfolio_cg.market.tables.decoding import Source, decode_lines, read_bytes, source_name

MAX_COLUMNS = 1_000_000
_MAX_LINE_LENGTH = 32_000_000
MAX_CELLS = 250_000_000
_MAX_WORKBOOK_CELLS = 50_000_000


@dataclass(frozen=True)
class Sheet:
    """One record for each line; a record of several lines is followed by empty ones."""

    source: str
    title: str | None
    records: list[str]
    separator: str

    def place(self, row: int) -> str:
        if self.title is None:
            return f"{self.source}, line {row + 1}"
        return f"{self.source}, sheet '{self.title}', row {row + 1}"

    def split(self, record: str) -> list[str]:
        return _split(record, self.separator)

    def cells(self, row: int) -> list[str]:
        return [cell.strip() for cell in self.split(self.records[row])]


def read_sheets(source: Source, encoding: str | None, warnings: list[str]) -> list[Sheet]:
    name, data = source_name(source), read_bytes(source)
    if data.startswith(b"PK\x03\x04"):
        return _workbook_sheets(data, name)
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(f"{name} is an old or locked Excel file. Save it as plain .xlsx or CSV.")
    lines = decode_lines(data, name, encoding, warnings)
    start = "".join(line[:100] for line in lines[:5])
    if re.match(r'\s*(?:<!doctype|<html|<\?xml|[\[{]\s*["{\[])', start, re.IGNORECASE):
        raise InputError(f"{name} is a web page, XML or JSON, not a table. Save the data as CSV.")
    _check_count(max(map(len, lines)), _MAX_LINE_LENGTH, "characters in a line", name)
    if hint := re.fullmatch(r'"?sep=([,;|\t])"?[,;]*\s*', lines[0], re.IGNORECASE):
        lines[0], separator = "", hint[1]
    else:
        separator = _separator(lines)
    if separator == " ":
        lines, separator = _spaces_to_tabs(lines), "\t"
    if b'"' in data:
        _join_quoted_lines(lines, separator, name)
    widest = max((line.count(separator) for line in lines if len(line) > MAX_COLUMNS), default=0)
    _check_count(widest, MAX_COLUMNS, "columns", name)
    return [Sheet(name, None, lines, separator)]


def spread(items: Sequence[int], count: int) -> list[int]:
    """About `count` of the items, evenly spaced, with the first and the last."""
    return list(dict.fromkeys([*items[:: max(1, len(items) // count)], *items[-1:]]))


def _split(record: str, separator: str) -> list[str]:
    if '"' not in record:
        return record.split(separator)
    try:
        return next(csv.reader([record], delimiter=separator, skipinitialspace=True))
    except csv.Error:  # a cell too long to be a name or a number; it is refused as such later
        return record.split(separator)


def _check_count(count: int, limit: int, what: str, name: str) -> None:
    if count > limit:
        raise InputError(f"{name} has more than {limit:,} {what}, the limit. Split the file.")


def _separator(lines: list[str]) -> str:
    """Commas are tried last, since they also occur inside numbers and dates."""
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


def _workbook_sheets(data: bytes, name: str) -> list[Sheet]:
    import python_calamine

    try:
        _check_extent(data, name)
        book = python_calamine.CalamineWorkbook.from_filelike(io.BytesIO(data))
        grids = {
            title: book.get_sheet_by_name(title).to_python(skip_empty_area=False)
            for title in book.sheet_names
        }
    except (InputError, KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:  # a panic in the Rust parser is no Exception
        raise InputError(f"{name} is not a readable workbook ({error}). Save it again.") from error
    return [Sheet(name, title, list(map(_record, rows)), ",") for title, rows in grids.items()]


def _check_extent(data: bytes, name: str) -> None:
    """The parser allocates the whole rectangle, so one far-off cell could exhaust memory."""
    import zipfile

    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        for member in archive.namelist():
            if "sheet" not in member.lower():
                continue
            xml = archive.read(member)
            letters = set(re.findall(rb""" r=["']([A-Za-z]+)\d""", xml))
            numbers = set(re.findall(rb""" r=["'][A-Za-z]*(\d+)""", xml))
            last = max((word.upper() for word in letters), key=lambda x: (len(x), x), default=b"")
            width = sum((letter - 64) * 26**power for power, letter in enumerate(last[:9][::-1]))
            cells = width * max(map(int, numbers), default=0)
            _check_count(cells, _MAX_WORKBOOK_CELLS, "cells in a sheet's used range", name)


def _record(cells: Iterable[object]) -> str:
    return ",".join(map(_cell_text, cells))


def _cell_text(cell: object) -> str:
    """A typed number gets an exponent, under which 8.125 cannot be taken for 8,125."""
    if isinstance(cell, bool):
        return str(cell).upper()
    if isinstance(cell, float):
        text = repr(cell)
        return text.removesuffix(".0") if cell.is_integer() or "e" in text else f"{text}e0"
    text = str(cell).replace("\r", "")
    return '"{}"'.format(text.replace('"', '""')) if re.search('[,"\n]', text) else text
