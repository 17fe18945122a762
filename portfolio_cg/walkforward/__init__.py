"""Backtest strategies: walk them forward through a history, and show each only the past.

`replay` runs any `Strategy`, which turns a `Past` into a `Decision` and leaves a `Record`.
`backtest` takes the user's arguments, and `Strategies` makes one of each estimator and goal.
"""

from portfolio_cg.market import Past
from portfolio_cg.walkforward.backtesting import (
    EQUAL_WEIGHT,
    Strategies,
    backtest,
    refuse_hindsight,
)
from portfolio_cg.walkforward.record import Record, period_label
from portfolio_cg.walkforward.replay import Backtest, Setup, replay, setup_of
from portfolio_cg.walkforward.schedule import Schedule
from portfolio_cg.walkforward.strategies import Decision, Strategy

__all__ = [
    "EQUAL_WEIGHT",
    "Backtest",
    "Decision",
    "Past",
    "Record",
    "Schedule",
    "Setup",
    "Strategies",
    "Strategy",
    "backtest",
    "period_label",
    "refuse_hindsight",
    "replay",
    "setup_of",
]
