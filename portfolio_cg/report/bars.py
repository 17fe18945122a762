"""Bars for the terminal, with short positions to the left of the axis."""

from dataclasses import dataclass

from rich.console import Console, ConsoleOptions, RenderResult
from rich.text import Text

WIDTH = 26


@dataclass(frozen=True)
class Bar:
    """`low <= 0 <= high` is the range of the whole column."""

    value: float
    low: float
    high: float

    def __rich_console__(self, console: Console, options: ConsoleOptions) -> RenderResult:
        block, axis = ("#", "|") if options.ascii_only else ("█", "│")
        cells = (options.max_width - 1) / (self.high - self.low)
        left = max(round(-self.low * cells), self.low < 0)
        room = left if self.value < 0 else options.max_width - 1 - left
        bar = block * min(room, max(round(abs(self.value) * cells), self.value != 0))
        if self.value < 0:
            yield Text.assemble((bar.rjust(left), "red"), (axis, "dim"))
        else:
            yield Text.assemble(" " * left, (axis, "dim"), (bar, "cyan"))
