"""Define the `Grid`, a table of text that the terminal, a page and LaTeX can all show."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

from rich import box
from rich.cells import cell_len
from rich.console import Console, ConsoleOptions, RenderResult
from rich.segment import Segment
from rich.table import Table
from rich.text import Text

from portfolio_cg.display import printable
from portfolio_cg.report.bars import Bar

_WIDEST_NAME = 24  # beside bars, which need the room


@dataclass(frozen=True)
class Bars:
    """The weights of the first rows, which the terminal draws after the first column of figures."""

    values: Sequence[float]

    def cells(self, row: int) -> list[Text | Bar]:
        if row >= len(self.values):
            return [Text(), Text()]
        value, low, high = self.values[row], min(0, *self.values), max(0, *self.values)
        return [Text("short" * (value < 0), "red"), Bar(value, low, high)]


@dataclass(frozen=True)
class Grid:
    """The first `text_columns` columns are words, set left; the rest are numbers, set right."""

    title: str
    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    note: str = ""
    text_columns: int = 1
    bars: Bars | None = None


def plain(text: object, style: str = "") -> Text:
    """Text that rich will not read as markup."""
    return Text(printable(text), style=style)


@dataclass(frozen=True)
class ShellCommand:
    """A command that can be pasted at any width, since its lines end in backslashes."""

    text: str

    def __rich_console__(self, console: Console, options: ConsoleOptions) -> RenderResult:
        line = " "
        for part in re.findall(r"(?:--\S+ (?!--))?(?:'[^']*'|\S)+", printable(self.text)):
            if line.strip() and cell_len(f"{line} {part} \\") > options.max_width:
                yield Segment(f"{line} \\\n")
                line = "   "
            line += f" {part}"
        yield Segment(f"{line}\n")


def bare_table() -> Table:
    return Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)


def terminal_table(grid: Grid) -> Table:
    """The header and rows alone; `terminal_section` adds the title and the note."""
    table, bars = bare_table(), grid.bars
    for position, name in enumerate(grid.header):
        words = position < grid.text_columns
        table.add_column(
            plain(name),
            justify="left" if words else "right",
            overflow="fold",
            max_width=_WIDEST_NAME if bars and words else None,
        )
        if bars and position == grid.text_columns:
            table.add_column(no_wrap=True)
            table.add_column()
    for number, row in enumerate(grid.rows):
        cells: list[Text | Bar] = list(map(plain, row))
        if bars:
            cells[grid.text_columns + 1 : grid.text_columns + 1] = bars.cells(number)
        table.add_row(*cells)
    return table


def terminal_section(grid: Grid) -> list[Text | Table]:
    """A blank line, the title, the table and the note, ready to print in order."""
    title = [plain(grid.title, "bold")] if grid.title else []
    note = [plain(grid.note, "dim")] if grid.note else []
    return [Text(), *title, terminal_table(grid), *note]
