"""Work out when a backtest trades, from how many returns, and at what cost."""

from dataclasses import dataclass
from numbers import Integral

import numpy as np
import pandas as pd

from portfolio_cg.arrays import Indices
from portfolio_cg.errors import InputError, listing, option
from portfolio_cg.limits import basis_points
from portfolio_cg.market import CALENDAR, History, calendar_starts
from portfolio_cg.risk import FEWEST_RETURNS


@dataclass(frozen=True)
class Schedule:
    """`rows` are the rows of returns before which a trade is made."""

    window: int
    rebalance: int | str
    cost_bps: float
    rows: Indices

    @classmethod
    def of(
        cls,
        history: History,
        window: int | None,
        rebalance: int | str | None,
        cost_bps: float | str,
    ) -> "Schedule":
        index = history.returns.index
        year = history.periods_per_year if history.periods_per_year > 1 else 52
        if window is None:
            window = max(FEWEST_RETURNS, min(round(2 * year), len(index) // 2))
        if not isinstance(window, Integral) or window < FEWEST_RETURNS:
            raise InputError(
                f"{option('window')} must be a whole number from {FEWEST_RETURNS}, not {window}."
            )
        every = max(1, round(year / 12)) if rebalance is None else _checked_rebalance(rebalance)
        if len(index) < window + 2:
            raise InputError(
                f"Too few rows: a window of {window:,} needs at least {window + 2:,} returns, and "
                f"there are {len(index):,}. Use a shorter {option('window')} or a longer history."
            )
        if isinstance(every, int):
            rows = np.array(range(window, len(index), every))
        elif isinstance(index, pd.DatetimeIndex):
            rows = window + calendar_starts(index[window:], every)
        else:
            raise InputError(
                f"{option('rebalance', every)} needs dates, and these rows have none. Give a "
                f"number of rows, as in {option('rebalance', 4)}."
            )
        return cls(window, every, basis_points(cost_bps, option("cost_bps")), rows)


def _checked_rebalance(rebalance: object) -> int | str:
    text = str(rebalance).strip().lower()
    if text in CALENDAR:
        return text
    if text.isdecimal() and len(text) < 19 and int(text) >= 1:
        return int(text)
    raise InputError(
        f"{option('rebalance')} must be a whole number of periods from 1, or one of "
        f"{listing(CALENDAR)}, not {rebalance!r}."
    )
