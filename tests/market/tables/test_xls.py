"""Old Excel files: their kinds of cell, and damage that must not exhaust memory."""

import io
import struct
from datetime import date, datetime, time
from pathlib import Path

import pytest

import portfolio_cg as pcg
from portfolio_cg.errors import InputError
from portfolio_cg.market.cells.workbooks import read_workbook

SAMPLE = (Path(__file__).parent / "files" / "prices.xls").read_bytes()


@pytest.mark.parametrize("from_1904", [False, True])
def test_cells_keep_their_kinds(from_1904):
    xlwt = pytest.importorskip("xlwt")
    book, saved = xlwt.Workbook(), io.BytesIO()
    book.dates_1904 = from_1904
    row = book.add_sheet("Prices").row(0)
    moments = [date(2021, 1, 4), datetime(2021, 1, 4, 9, 30), time(16, 30)]
    for column, cell in enumerate(moments):
        row.write(column, cell, xlwt.easyxf(num_format_str="yyyy-mm-dd hh:mm"))
    for column, cell in enumerate(["0700", 8.125, True], 3):
        row.write(column, cell)
    row.set_cell_error(6, "#N/A!")
    book.save(saved)
    cells = read_workbook(saved.getvalue(), "x.xls")["Prices"][0]
    assert cells == [*moments, "0700", 8.125, True, ""] and cells[5] is True


def test_sectors_in_a_circle_are_refused(file):
    data = bytearray(SAMPLE + bytes(512))  # as a table of short sectors, all lead to the first
    added = len(SAMPLE) // 512 - 1
    root, chains = (512 * (1 + struct.unpack_from("<i", data, at)[0]) for at in (48, 76))
    struct.pack_into("<iii", data, 56, 2**30, added, 1)  # every stream is short, and uses it
    struct.pack_into("<i", data, chains + 4 * added, -2)  # the table is that one sector
    struct.pack_into("<ii", data, root + 116, -2, 64)  # the file has short sectors
    with pytest.raises(InputError, match="form a circle"):
        pcg.read_prices(file(bytes(data), "prices.xls"))
