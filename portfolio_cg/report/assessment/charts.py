"""Draw the charts of an account's risk."""

from typing import TYPE_CHECKING

import pandas as pd

from portfolio_cg.assessment import Assessment
from portfolio_cg.report.assessment.tables import positions
from portfolio_cg.report.charts import (
    correlation_chart,
    draw_lines,
    in_percent,
    log_if_wide,
    shares_chart,
)
from portfolio_cg.report.figures import RED, Chart
from portfolio_cg.risk import RiskModel, restricted

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def account_charts(found: Assessment, model: RiskModel) -> list[Chart]:
    table, held = positions(found), found.weights.to_numpy() != 0
    charts = [shares_chart(table["risk_share"], table["weight"])]
    if len(table) > 1:
        charts.append(correlation_chart(restricted(model, held), found.weights[held]))
    if found.growth is not None:
        charts += [_growth_chart(found.growth), _drawdown_chart(found.growth)]
    return charts


def _growth_chart(growth: "pd.Series[float]") -> Chart:
    def draw(axes: "Axes") -> None:
        draw_lines(axes, {"These weights": 100 * growth})
        log_if_wide(axes, growth.to_frame())
        axes.set_ylabel("Start = 100")

    note = "Today's weights, restored in every period. It is not the account's own record."
    return Chart("Growth", draw, note)


def _drawdown_chart(growth: "pd.Series[float]") -> Chart:
    def draw(axes: "Axes") -> None:
        below = growth / growth.cummax() - 1
        draw_lines(axes, {"These weights": below})
        axes.fill_between(axes.lines[0].get_xdata(), below.to_numpy(), color=RED, alpha=0.2, lw=0)
        in_percent(axes.yaxis)

    return Chart("Below the last peak", draw)
