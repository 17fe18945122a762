"""Read the cells of an Excel or OpenDocument workbook."""

import io
from datetime import time
from typing import Any

from portfolio_cg.errors import InputError
from portfolio_cg.market.cells.decoding import check_loaded_size
from portfolio_cg.market.cells.extents import workbook_extent

WORKBOOK_MARKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_MOST_CELLS = 50_000_000
_ALWAYS_ALLOWED = 10_000_000
_MOST_CELLS_PER_VALUE = 100
_LAST_SERIAL = 2_957_000  # a larger number in a date's format is past the year 9999
_STREAM = 2  # the kind of entry that holds data, in the container of an .xls


def read_workbook(data: bytes, name: str) -> dict[str, list[list[object]]]:
    """Each sheet's rows, by its title."""
    zipped = data.startswith(WORKBOOK_MARKS[0])
    try:
        return _read_zipped(data, name) if zipped else _read_xls(data, name)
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

    extent = workbook_extent(data)
    limit = min(_MOST_CELLS, max(_ALWAYS_ALLOWED, _MOST_CELLS_PER_VALUE * extent.filled))
    if extent.cells > limit:
        raise InputError(
            f"{name} has {extent.cells:,} cells in its sheets' used ranges. The limit for "
            f"{extent.filled:,} values is {limit:,}. Delete any far-off cells, or split the file."
        )
    check_loaded_size(name, len(data), extent.text)
    book = python_calamine.CalamineWorkbook.from_filelike(io.BytesIO(data))
    return {
        title: list(map(list, book.get_sheet_by_name(title).to_python(skip_empty_area=False)))
        for title in book.sheet_names
    }


def _read_xls(data: bytes, name: str) -> dict[str, list[list[object]]]:
    """Read by xlrd, since calamine allocates whatever size a damaged .xls claims, and aborts."""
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
    rows = (sheet.row_values(row) for sheet in book.sheets() for row in range(sheet.nrows))
    texts = (cell for cells in rows for cell in cells if isinstance(cell, str))
    check_loaded_size(name, len(data), sum(map(len, texts)))
    return {
        sheet.name: [[*map(value, row), *[""] * (sheet.ncols - len(row))] for row in sheet]
        for sheet in book.sheets()
    }


def _check_short_streams(container: Any) -> None:
    """Refuse a circular chain of short sectors, which xlrd would follow until memory ran out."""
    following = container.SSAT
    for stream in container.dirlist:
        if stream.etype == _STREAM and stream.tot_size < container.min_size_std_stream:
            sector, seen = stream.first_SID, set()
            while 0 <= sector < len(following):
                if sector in seen:
                    raise ValueError("its sectors form a circle")
                seen.add(sector)
                sector = following[sector]
