"""The cells of an Excel or OpenDocument workbook."""

import io
import re
from collections.abc import Iterator
from datetime import time
from typing import Any

from portfolio_cg.errors import InputError

WORKBOOK_MARKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_MAX_CELLS = 50_000_000
_LAST_SERIAL = 2_957_000  # a larger number in a date's format is past the year 9999
_STREAM = 2  # the kind of entry that holds data, in the container of an .xls


def read_workbook(data: bytes, name: str) -> dict[str, list[list[object]]]:
    """Each sheet's rows, by its title."""
    zipped = data.startswith(WORKBOOK_MARKS[0])
    try:
        return _read_zipped(data, name) if zipped else _read_xls(data)
    except (InputError, KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:  # a panic in the Rust parser is no Exception
        kind = "a damaged workbook" if zipped else "a damaged or locked Excel file"
        cause = f" ({error})" if str(error) else ""
        raise InputError(
            f"{name} is {kind} that cannot be read{cause}. Save it again as .xlsx or CSV, "
            "without a password."
        ) from error


def _read_zipped(data: bytes, name: str) -> dict[str, list[list[object]]]:
    import python_calamine

    if max(_extents(data), default=0) > _MAX_CELLS:
        raise InputError(
            f"{name} has more than {_MAX_CELLS:,} cells in a sheet's used range, the limit. "
            "Split the file."
        )
    book = python_calamine.CalamineWorkbook.from_filelike(io.BytesIO(data))
    return {
        title: list(map(list, book.get_sheet_by_name(title).to_python(skip_empty_area=False)))
        for title in book.sheet_names
    }


def _read_xls(data: bytes) -> dict[str, list[list[object]]]:
    """By xlrd, since calamine allocates whatever size a damaged .xls claims, and aborts."""
    import xlrd

    def value(cell: Any) -> object:
        if cell.ctype == xlrd.XL_CELL_DATE and 0 <= cell.value < _LAST_SERIAL:
            moment = xlrd.xldate_as_datetime(cell.value, book.datemode)
            if cell.value < 1:
                return moment.time()
            return moment.date() if moment.time() == time() else moment
        if cell.ctype == xlrd.XL_CELL_BOOLEAN:
            return bool(cell.value)
        return "" if cell.ctype == xlrd.XL_CELL_ERROR else cell.value

    log = io.StringIO()
    _check_short_streams(xlrd.compdoc.CompDoc(data, logfile=log))
    book = xlrd.open_workbook(file_contents=data, logfile=log, ragged_rows=True)
    return {
        sheet.name: [[*map(value, row), *[""] * (sheet.ncols - len(row))] for row in sheet]
        for sheet in book.sheets()
    }


def _check_short_streams(container: Any) -> None:
    """xlrd would follow a circular chain of short sectors until memory ran out."""
    following = container.SSAT
    for stream in container.dirlist:
        if stream.etype == _STREAM and stream.tot_size < container.min_size_std_stream:
            sector, seen = stream.first_SID, set()
            while 0 <= sector < len(following):
                if sector in seen:
                    raise ValueError("its sectors form a circle")
                seen.add(sector)
                sector = following[sector]


def _extents(data: bytes) -> Iterator[int]:
    """The parser allocates a sheet's whole rectangle, so one far-off cell could exhaust memory."""
    import zipfile

    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        for member in archive.namelist():
            if member == "content.xml":
                yield from map(_ods_extent, archive.read(member).split(b"</table:table>"))
            elif "sheet" in member.lower():
                yield _xlsx_extent(archive.read(member))


def _xlsx_extent(xml: bytes) -> int:
    letters = set(re.findall(rb""" r=["']([A-Za-z]+)\d""", xml))
    numbers = set(re.findall(rb""" r=["'][A-Za-z]*(\d+)""", xml))
    last = max((word.upper() for word in letters), key=lambda x: (len(x), x), default=b"")
    width = sum((letter - 64) * 26**power for power, letter in enumerate(last[:9][::-1]))
    return int(width * max(map(int, numbers), default=0))


def _ods_extent(xml: bytes) -> int:
    """Rows and cells may be repeated by a count. Empty ones at the far end do not matter."""
    row = column = height = width = 0
    for is_row, attributes in re.findall(
        rb"<table:(?:covered-)?table-(?:(row)|cell)\b([^-][^>]*)", xml
    ):
        repeats = re.search(rb"""-repeated=["'](\d+)""", attributes)
        count = int(repeats[1]) if repeats else 1
        row, column = (row + count, 0) if is_row else (row, column + count)
        if b"value-type" in attributes:
            height, width = row, max(width, column)
    return height * width
