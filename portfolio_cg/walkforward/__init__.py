"""The backtest: walk strategies forward through a history, showing each only the past.

`backtest` takes the user's arguments, `replay` takes a ready history, and each strategy leaves a
`Record`.
"""

from portfolio_cg.walkforward.backtest import EQUAL_WEIGHT, Backtest, Schedule, backtest, replay
from portfolio_cg.walkforward.record import Record, period_label

__all__ = ["EQUAL_WEIGHT", "Backtest", "Record", "Schedule", "backtest", "period_label", "replay"]
