"""Draw charts with matplotlib, to a file or for a page. It is imported only when one is drawn."""

import io
import math
import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from portfolio_cg.errors import InputError
from portfolio_cg.files import write_atomically

if TYPE_CHECKING:
    from matplotlib.axes import Axes

BLUE, RED, GREY = "#1f6fb2", "#c8402f", "#7b8794"
_FORMATS = ("png", "svg", "pdf")
_PANEL_INCHES = (5.0, 3.6)  # small enough for its text to stay legible on a phone
_STYLE: dict[Any, Any] = {
    "text.parse_math": False,  # a name with dollar signs is not a formula
    "text.usetex": False,
    "svg.fonttype": "none",
    "font.size": 10,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.axisbelow": True,
    "axes.grid": True,
    "grid.color": "#e6e9ed",
    "legend.frameon": False,
    "legend.fontsize": 9,
}


@dataclass(frozen=True)
class Chart:
    """A titled drawing. Maths text is off, so log axes get plain tick labels."""

    title: str
    draw: Callable[["Axes"], None]
    note: str = ""


def plot_format(path: Path) -> str:
    kind = path.suffix.lower().removeprefix(".")
    if kind not in _FORMATS:
        raise InputError(f"Cannot draw {path}: a plot's name must end in .png, .svg or .pdf.")
    return kind


def _plain_log_ticks(axes: "Axes") -> None:
    from matplotlib import ticker

    for axis in (axes.xaxis, axes.yaxis):
        if isinstance(axis.get_major_formatter(), ticker.LogFormatter):
            axis.set_major_formatter(ticker.StrMethodFormatter("{x:g}"))
        if axis.get_scale() == "log":
            axis.set_minor_formatter(ticker.NullFormatter())


def render(charts: Sequence[Chart], kind: str, *, titles: bool = True) -> bytes:
    """The charts in one picture, two to a row."""
    import matplotlib
    from matplotlib.figure import Figure

    columns = min(2, len(charts))
    rows = math.ceil(len(charts) / columns)
    buffer = io.BytesIO()
    with matplotlib.rc_context(_STYLE), warnings.catch_warnings():
        warnings.filterwarnings("ignore", message="Glyph .* missing from")
        size = (_PANEL_INCHES[0] * columns, _PANEL_INCHES[1] * rows)
        figure = Figure(figsize=size, layout="constrained")
        for position, chart in enumerate(charts, start=1):
            axes = figure.add_subplot(rows, columns, position)
            chart.draw(axes)
            _plain_log_ticks(axes)
            if titles:
                axes.set_title(chart.title, loc="left", fontweight="bold")
        figure.savefig(buffer, format=kind, dpi=150)
    return buffer.getvalue()


def save_plot(path: Path, charts: Sequence[Chart]) -> None:
    write_atomically(path, render(charts, plot_format(path)))
