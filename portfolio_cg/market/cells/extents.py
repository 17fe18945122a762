"""Measure a zipped workbook before it is parsed.

The parser allocates each sheet's whole rectangle, and copies a shared text into every cell that
uses it. A small file could thus exhaust memory, which would abort the process.
"""

import io
import re
import struct
from collections.abc import Iterator, Sequence
from string import ascii_letters, digits
from typing import NamedTuple

_XLSX_CELL = re.compile(rb"""<(?:\w+:)?c [^>]*?r=["']([A-Za-z]++\d++)[^>]*+(?<!/)>(?!</)""")
_XLSX_SHARED = re.compile(rb""" t=["']s["'][^>]*>\s*<(?:\w+:)?v>(\d+)""")
_ODS_PART = re.compile(rb"<table:(?:covered-)?table-(?:(row)|cell)\b([^-][^>]*)")
# The kinds of record in an .xlsb.
_ROW, _CELLS, _SHARED_CELL, _SHARED_TEXT = 0, range(2, 12), 7, 19


class Extent(NamedTuple):
    """The cells of a sheet's rectangle, those that are filled, and the bytes of repeated text."""

    cells: int
    filled: int
    text: int


def workbook_extent(data: bytes) -> Extent:
    """The sums over all the sheets of an .xlsx, .xlsb or .ods."""
    return Extent(*map(sum, zip((0, 0, 0), *_sheet_extents(data), strict=True)))


def _sheet_extents(data: bytes) -> Iterator[Extent]:
    import zipfile

    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        shared: list[int] = []
        for member in sorted(archive.namelist(), key=lambda x: "sharedstrings" not in x.lower()):
            name, binary = member.lower(), member.lower().endswith(".bin")
            if "sharedstrings" in name and binary:
                records = _xlsb_records(archive.read(member))
                shared = [len(body) for kind, body in records if kind == _SHARED_TEXT]
            elif "sharedstrings" in name:
                shared = list(map(len, re.split(rb"<(?:\w+:)?si\b", archive.read(member))[1:]))
            elif name == "content.xml":
                yield from map(_ods_extent, archive.read(member).split(b"</table:table>"))
            elif "sheet" in name and "index" not in name:
                yield (_xlsb_extent if binary else _xlsx_extent)(archive.read(member), shared)


def _xlsx_extent(xml: bytes, shared: Sequence[int]) -> Extent:
    places = b" ".join(_XLSX_CELL.findall(xml))
    letters = set(places.translate(None, digits.encode()).split())
    numbers = set(places.translate(None, ascii_letters.encode()).split())
    last = max((word.upper() for word in letters), key=lambda x: (len(x), x), default=b"")
    width = sum((letter - 64) * 26**power for power, letter in enumerate(last[:9][::-1]))
    rows = max(map(int, numbers), default=0)
    text = sum(shared[at] for at in map(int, _XLSX_SHARED.findall(xml)) if at < len(shared))
    return Extent(width * rows, places.count(b" ") + bool(places), text)


def _xlsb_extent(part: bytes, shared: Sequence[int]) -> Extent:
    row = height = width = filled = text = 0
    for kind, body in _xlsb_records(part):
        number, _, at = struct.unpack("<3I", body[:12].ljust(12, b"\0"))
        if kind == _ROW:
            row = number
        elif kind in _CELLS:
            height, width, filled = max(height, row + 1), max(width, number + 1), filled + 1
            text += shared[at] if kind == _SHARED_CELL and at < len(shared) else 0
    return Extent(height * width, filled, text)


def _xlsb_records(part: bytes) -> Iterator[tuple[int, bytes]]:
    """Each record's kind and body. Kind and length are numbers of seven bits to the byte."""
    stream = io.BytesIO(part)

    def number() -> int:
        value = 0
        for shift in range(0, 28, 7):
            byte = int.from_bytes(stream.read(1))
            value |= (byte & 127) << shift
            if byte < 128:
                break
        return value

    while stream.tell() < len(part):
        yield number(), stream.read(number())


def _ods_extent(xml: bytes) -> Extent:
    """The extent of an .ods sheet, counting repeated rows and cells but not trailing blanks."""
    row = rows = column = height = width = filled = text = 0
    parts = _ODS_PART.split(xml)
    for is_row, attributes, content in zip(parts[1::3], parts[2::3], parts[3::3], strict=True):
        repeats = re.search(rb"""-repeated=["'](\d+)""", attributes)
        count = int(repeats[1]) if repeats else 1
        row, rows, column = (row + count, count, 0) if is_row else (row, rows, column + count)
        if b"value-type" in attributes:
            height, width, filled = row, max(width, column), filled + 1
            text += (rows * count - 1) * (len(attributes) + len(content))
    return Extent(height * width, filled, text)
