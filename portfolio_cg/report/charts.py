"""Draw the charts that several portfolio reports share."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from portfolio_cg.arrays import Indices
from portfolio_cg.display import printable
from portfolio_cg.market import History
from portfolio_cg.portfolio import SolverReport
from portfolio_cg.report.figures import BLUE, GREY, RED, Chart
from portfolio_cg.risk import RiskModel, operator_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.axis import Axis

_MOST_BARS = 15
_MOST_LINES = 8
_LONGEST_NAME = 18


def short_name(asset: object, longest: int = _LONGEST_NAME) -> str:
    name = printable(asset)
    return name if len(name) <= longest else f"{name[:9]}…{name[-8:]}"


def largest(weights: "pd.Series[float]", most: int) -> Indices:
    """Positions of the largest weights, in order of size. Zeros count only if every asset fits."""
    sizes = np.abs(weights.to_numpy()).round(12)
    count = len(sizes) if len(sizes) <= most else min(most, np.count_nonzero(sizes))
    return np.argsort(-sizes, kind="stable")[:count]


def in_percent(axis: "Axis") -> None:
    from matplotlib.ticker import FuncFormatter

    axis.set_major_formatter(FuncFormatter(lambda value, _: f"{100 * value:z.4g}%"))


def _picked(shown: Indices, total: int, rank: str = "largest") -> str:
    return "" if len(shown) == total else f" ({len(shown)} {rank} of {total:,})"


def bar_chart(
    title: str,
    values: "pd.Series[float]",
    by_size: "pd.Series[float]",
    marks: "pd.Series[float] | None" = None,
    note: str = "",
) -> Chart:
    """The values of the assets that are largest `by_size`, with the longest bar first."""
    shown = largest(by_size, _MOST_BARS)
    shown = shown[largest(values.iloc[shown], _MOST_BARS)]

    def draw(axes: "Axes") -> None:
        heights, rows = np.nan_to_num(values.to_numpy()[shown]), np.arange(len(shown))
        bars = axes.barh(rows, heights, color=[RED if each < 0 else BLUE for each in heights])
        if marks is None:
            axes.bar_label(bars, [f"{each:z.1%}" for each in heights], padding=3, fontsize=9)
        else:
            axes.plot(marks.to_numpy()[shown], rows, "k|", markersize=12, markeredgewidth=2)
        axes.set_yticks(rows, [short_name(asset) for asset in values.index[shown]])
        axes.invert_yaxis()
        axes.margins(x=0.3)
        axes.grid(axis="y", visible=False)
        in_percent(axes.xaxis)

    return Chart(title + _picked(shown, len(values)), draw, note)


def weights_chart(
    title: str, weights: "pd.Series[float]", held: "pd.Series[float] | None" = None
) -> Chart:
    """`held` are the weights now, which are marked on the bars."""
    notes = ["Marks are your weights now."] * (held is not None)
    notes += ["Red bars are short sales."] * bool(weights.min() < 0)
    sizes = weights if held is None else weights.abs().clip(lower=held.abs())
    return bar_chart(title, weights, sizes, held, " ".join(notes))


def shares_chart(shares: "pd.Series[float]", weights: "pd.Series[float]") -> Chart:
    return bar_chart("Risk shares, with weights marked", shares, shares, weights)


def draw_lines(axes: "Axes", lines: Mapping[Any, "pd.Series[float]"], grey: str = "") -> None:
    """One line a series, over its dates or else its row numbers, with a legend beneath."""
    from matplotlib import dates

    handles = []
    for name, series in lines.items():
        dated = isinstance(series.index, pd.DatetimeIndex)
        across = series.index.to_numpy() if dated else np.arange(len(series))
        style: dict[str, Any] = {"color": GREY, "linestyle": "--"} if name == grey else {}
        handles += axes.plot(across, series.to_numpy(), linewidth=1.3, **style)
    if dated:
        locator = dates.AutoDateLocator(minticks=3, maxticks=7)  # type: ignore[no-untyped-call]
        axes.xaxis.set_major_locator(locator)
        axes.xaxis.set_major_formatter(dates.ConciseDateFormatter(locator, show_offset=False))  # type: ignore[no-untyped-call]
    names = [short_name(name, _LONGEST_NAME if len(lines) > 5 else 50) for name in lines]
    longest = max(map(len, names))
    columns = 4 if longest <= 8 else 2 if longest <= 26 else 1
    axes.legend(handles, names, loc="upper center", bbox_to_anchor=(0.5, -0.1), ncols=columns)


def log_if_wide(axes: "Axes", values: pd.DataFrame) -> None:
    if values.max().max() > 20 * values.min().min() > 0:
        axes.set_yscale("log")


def history_chart(history: History, weights: "pd.Series[float]", rank: str = "largest") -> Chart:
    shown = largest(weights, _MOST_LINES)
    names = weights.index[shown]  # the history may also hold a benchmark

    def draw(axes: "Axes") -> None:
        if history.prices is None:
            levels = 100 * (1 + history.returns[names]).cumprod()
        else:
            prices = history.prices[names]
            levels = 100 * prices / prices.bfill().iloc[0]
            after_gap = ~levels.index.isin([levels.index[0], *history.returns.index])
            levels.loc[after_gap] = np.nan  # no line across a gap that has no return
        draw_lines(axes, dict(levels.items()))
        log_if_wide(axes, levels)
        axes.set_ylabel("Start = 100")

    return Chart("Price history" + _picked(shown, len(weights), rank), draw)


def correlation_chart(
    model: RiskModel, weights: "pd.Series[float]", rank: str = "largest"
) -> Chart:
    shown = np.sort(largest(weights, _MOST_BARS))

    def draw(axes: "Axes") -> None:
        matrix = operator_of(model).block(shown).dense()
        volatility = np.sqrt(np.where(matrix.diagonal() > 0, matrix.diagonal(), np.nan))
        correlation = matrix / np.outer(volatility, volatility)
        cells = axes.pcolormesh(correlation, cmap="RdBu", vmin=-1, vmax=1)
        names = [short_name(asset) for asset in model.assets[shown]]
        centres = np.arange(len(shown)) + 0.5
        axes.set_xticks(centres, names, rotation=45, ha="right", rotation_mode="anchor", fontsize=8)
        axes.set_yticks(centres, names, fontsize=8)
        axes.invert_yaxis()
        axes.grid(visible=False)
        axes.figure.colorbar(cells, ax=axes)
        for (row, column), value in np.ndenumerate(correlation) if len(shown) <= 8 else ():
            ink = "white" if abs(value) > 0.6 else "black"
            axes.text(
                column + 0.5,
                row + 0.5,
                f"{value:z.2f}",
                ha="center",
                va="center",
                size=8,
                color=ink,
            )

    note = "As estimated, after any shrinkage."
    return Chart("Correlations" + _picked(shown, len(weights), rank), draw, note)


def convergence_chart(solvers: Sequence[SolverReport]) -> Chart:
    """The first solver in colour, and any others behind it in grey."""

    def draw(axes: "Axes") -> None:
        from matplotlib.ticker import MaxNLocator

        for rank, solver in enumerate(solvers):
            done = 0
            for residuals in filter(None, solver.residuals):
                steps = done + np.arange(len(residuals))
                style: dict[str, Any] = (
                    {"color": GREY, "linewidth": 0.7}
                    if rank
                    else {
                        "color": BLUE,
                        "marker": "." if solver.iterations < 100 else "",
                        "zorder": 3,
                    }
                )
                axes.plot(steps, np.maximum(residuals, 1e-17), **style)
                done = steps[-1]
        if axes.lines:
            axes.set_yscale("log")
        else:
            axes.text(0.5, 0.5, "No iteration was needed.", ha="center", transform=axes.transAxes)
        axes.xaxis.set_major_locator(MaxNLocator(6, integer=True))
        axes.set(xlabel="CG iteration", ylabel="Relative residual")

    others = ", the others in grey" if len(solvers) > 1 else ""
    title = f"Convergence of {short_name(solvers[0].method)}{others}"
    return Chart(title, draw, "Each line is one subproblem.")


def background_charts(
    history: History | None, model: RiskModel, weights: "pd.Series[float]", rank: str = "largest"
) -> list[Chart]:
    """The prices and correlations of the assets with the largest `weights`, called `rank`."""
    prices = [history_chart(history, weights, rank)] if history else []
    return [*prices, correlation_chart(model, weights, rank)]
