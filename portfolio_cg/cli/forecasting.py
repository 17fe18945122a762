"""Declare `--no-forecast`, and make the forecast when some output will show it."""

from typing import Annotated

from portfolio_cg.cli import output
from portfolio_cg.cli.delivery import Delivery
from portfolio_cg.cli.options import Format, flag
from portfolio_cg.portfolio import Forecast, Portfolio, forecast_to_show

NoForecast = Annotated[
    bool,
    flag("Output", None, "Skip the forecast of risk, which costs five more fits.", "--no-forecast"),
]


def wanted_forecast(
    best: Portfolio, delivery: Delivery, skipped: bool
) -> tuple[Forecast | None, tuple[str, ...]]:
    """The forecast and its warnings, unless it is skipped or no output would show it."""
    unseen = delivery.format is Format.CSV and not (delivery.report or delivery.plot)
    if skipped or unseen:
        return None, ()
    with output.progress("Refitting") as progress:
        return forecast_to_show(best, progress)
