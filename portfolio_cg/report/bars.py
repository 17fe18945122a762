"""Draw bars in the terminal, with short positions to the left of the axis."""

from dataclasses import dataclass

from rich.console import Console, ConsoleOptions, RenderResult
from rich.measure import Measurement
from rich.text import Text

WIDTH = 26
_LEAST_WIDTH = 5


@dataclass(frozen=True)
class Bar:
    """`low <= 0 <= high` is the range of the whole column."""

    value: float
    low: float
    high: float

    def __rich_measure__(self, console: Console, options: ConsoleOptions) -> Measurement:
        return Measurement(_LEAST_WIDTH, WIDTH)

    def __rich_console__(self, console: Console, options: ConsoleOptions) -> RenderResult:
        block, axis = ("#", "|") if options.ascii_only else ("█", "│")
        cells = (options.max_width - 1) / (self.high - self.low or 1)
        left = _length(self.low, cells)
        room = left if self.value < 0 else options.max_width - 1 - left
        bar = block * min(room, _length(self.value, cells))
        if self.value < 0:
            yield Text.assemble((bar.rjust(left), "red"), (axis, "dim"))
        else:
            yield Text.assemble(" " * left, (axis, "dim"), (bar, "cyan"))


def _length(value: float, cells: float) -> int:
    """However small a weight is, it gets one cell."""
    return max(1, round(abs(float(value)) * cells)) if value else 0
