"""Draw charts to a file, a page or a figure. matplotlib is imported only when one is drawn."""

import io
import math
import textwrap
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

from portfolio_cg.errors import InputError, listing
from portfolio_cg.files import write_atomically
from portfolio_cg.report.fonts import families_with, missing_letters

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

F = TypeVar("F", bound="Figure")

BLUE, RED, GREY = "#1f6fb2", "#c8402f", "#7b8794"
_FORMATS = ("png", "svg", "pdf")
_PANEL_INCHES = (5.0, 3.6)  # small enough for its text to stay legible on a phone
_TITLE_WIDTH = 44  # the letters that fit above a panel
_DRAWING = threading.RLock()  # the style and the warning filters are those of the whole process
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
    return _drawn(charts, kind, titles, [])[0]


def save_plot(path: Path, charts: Sequence[Chart]) -> list[str]:
    """Draw to a file, with any installed font that the names need. Returns warnings."""
    kind = plot_format(path)
    picture, missing = _drawn(charts, kind, True, [])
    if kind == "svg":  # its text stays text, so the viewer finds the fonts
        missing = set()
    if fonts := families_with(missing):
        picture, missing = _drawn(charts, kind, True, fonts)
    write_atomically(path, picture)
    if not missing:
        return []
    return [
        f"No installed font has the letters {listing(sorted(missing))}, so {path} shows boxes for "
        f"them. Install one, or draw {path.with_suffix('.svg')}, which uses the viewer's fonts."
    ]


def figure_of(charts: Sequence[Chart]) -> "Figure":
    """The charts as a figure that keeps our style and fonts whenever it is drawn."""
    from portfolio_cg.report.styled_figure import StyledFigure

    with _styled([]), missing_letters() as missing:
        figure = _laid_out(StyledFigure, charts, True)
        figure.draw_without_rendering()
    if fonts := families_with(missing):
        with _styled(fonts), missing_letters():
            figure = _laid_out(StyledFigure, charts, True)
    figure.style = partial(_styled, fonts)
    return figure


def _drawn(
    charts: Sequence[Chart], kind: str, titles: bool, fonts: Sequence[str]
) -> tuple[bytes, set[str]]:
    """The picture, and the letters that neither the usual font nor `fonts` has."""
    from matplotlib.figure import Figure

    buffer = io.BytesIO()
    with _styled(fonts), missing_letters() as missing:
        _laid_out(Figure, charts, titles).savefig(buffer, format=kind, dpi=150)
    return buffer.getvalue(), missing


@contextmanager
def _styled(fonts: Sequence[str]) -> Iterator[None]:
    import matplotlib

    with _DRAWING:
        families = [*matplotlib.rcParams["font.family"], *fonts]
        with matplotlib.rc_context({**_STYLE, "font.family": families}):
            yield


def _laid_out(kind: type[F], charts: Sequence[Chart], titles: bool) -> F:
    columns = min(2, len(charts))
    rows = math.ceil(len(charts) / columns)
    figure = kind(
        figsize=(_PANEL_INCHES[0] * columns, _PANEL_INCHES[1] * rows), layout="constrained"
    )
    for position, chart in enumerate(charts, start=1):
        axes = figure.add_subplot(rows, columns, position)
        chart.draw(axes)
        _plain_log_ticks(axes)
        if titles:
            lines = (textwrap.fill(line, _TITLE_WIDTH) for line in chart.title.split("\n"))
            axes.set_title("\n".join(lines), loc="left", fontweight="bold")
    return figure
