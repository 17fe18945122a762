"""The cells of an Excel or OpenDocument workbook."""

import io
import re
from collections.abc import Iterator

from portfolio_cg.errors import InputError

WORKBOOK_MARKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_MAX_CELLS = 50_000_000


def read_workbook(data: bytes, name: str) -> dict[str, list[list[object]]]:
    """Each sheet's rows, by its title."""
    import python_calamine

    try:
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
    except (InputError, KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:  # a panic in the Rust parser is no Exception
        kind = "a damaged workbook" if data.startswith(b"PK") else "an old or locked Excel file"
        raise InputError(
            f"{name} is {kind} that cannot be read ({error}). Save it again as .xlsx or CSV, "
            "without a password."
        ) from error


def _extents(data: bytes) -> Iterator[int]:
    """The parser allocates a sheet's whole rectangle, so one far-off cell could exhaust memory."""
    import zipfile

    if not data.startswith(WORKBOOK_MARKS[0]):
        return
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
