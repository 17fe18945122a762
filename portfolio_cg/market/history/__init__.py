"""Turn a table of prices or returns into a `History` of checked, aligned returns.

The package reads no files. A backtest takes each of its windows, a `Past`, from a `Timeline`. The
readers of files also use its checks and its helpers for dated frames.
"""

from typing import TYPE_CHECKING

from portfolio_cg.lazy import lazy_names
from portfolio_cg.market.history.checks import (
    check_return_sizes,
    few,
    first_cases,
    positive_prices,
    warn_of_running_totals,
    when,
)
from portfolio_cg.market.history.frames import (
    DateLike,
    by_day,
    conflict,
    date_range,
    differ,
    one_row_per_date,
    picked,
    split_tickers,
    within,
)
from portfolio_cg.market.history.levels import compounded_levels, levels_of
from portfolio_cg.market.history.preparation import POLICIES, History, check_periods_per_year
from portfolio_cg.market.history.returns import history_from_prices, history_from_returns

__all__ = [
    "POLICIES",
    "DateLike",
    "Exclusion",
    "History",
    "Past",
    "Timeline",
    "by_day",
    "check_periods_per_year",
    "check_return_sizes",
    "compounded_levels",
    "conflict",
    "date_range",
    "differ",
    "few",
    "first_cases",
    "history_from_prices",
    "history_from_returns",
    "levels_of",
    "one_row_per_date",
    "picked",
    "positive_prices",
    "split_tickers",
    "warn_of_running_totals",
    "when",
    "within",
]

if TYPE_CHECKING:
    from portfolio_cg.market.history.timeline import Exclusion, Past, Timeline
else:
    __getattr__ = lazy_names(__name__, {"timeline": ("Exclusion", "Past", "Timeline")})
