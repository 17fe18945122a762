"""Fit a table to the terminal: headers wrap, then names and bars give way, but figures never do."""

from rich.cells import cell_len
from rich.console import Console, RenderableType
from rich.measure import Measurement
from rich.table import Column, Table
from rich.text import Text

_UNLIMITED = 10_000
_LEAST_FOR_WORDS = 10


def fit_columns(table: Table, screen: Console) -> int:
    """Set each column's width, and return the table's: the screen's, unless that is too narrow.

    Left to itself, rich narrows the widest column, even to nothing or to half a number.
    """
    options = screen.options.update_width(_UNLIMITED)

    def measure(cell: RenderableType) -> Measurement:
        if isinstance(cell, str | Text):  # several times quicker than asking rich
            text = str(cell)
            return Measurement(max(map(cell_len, text.split()), default=0), cell_len(text))
        return Measurement.get(screen, options, cell)

    headers = [measure(column.header) for column in table.columns]
    cells = [_widest(column, list(map(measure, column.cells))) for column in table.columns]
    widths = [max(head.maximum, cell.maximum) for head, cell in zip(headers, cells, strict=True)]
    _set(table, widths)
    excess = measure(table).maximum - screen.width
    for floors in ([cell.maximum for cell in cells], [cell.minimum for cell in cells]):
        least = [max(head.minimum, floor) for head, floor in zip(headers, floors, strict=True)]
        while excess > 0 and (roomy := [i for i, x in enumerate(widths) if x > least[i]]):
            widths[max(roomy, key=widths.__getitem__)] -= 1
            excess -= 1
    _set(table, widths)
    return screen.width + max(excess, 0)


def _widest(column: Column, cells: list[Measurement]) -> Measurement:
    """The least and the most that a column's cells need."""
    most = min(max((cell.maximum for cell in cells), default=0), column.max_width or _UNLIMITED)
    if column.justify == "right" or column.no_wrap:
        return Measurement(most, most)
    if column.overflow == "fold":
        return Measurement(min(most, _LEAST_FOR_WORDS), most)
    return Measurement(max((cell.minimum for cell in cells), default=0), most)


def _set(table: Table, widths: list[int]) -> None:
    for column, width in zip(table.columns, widths, strict=True):
        column.width, column.no_wrap = width, False
