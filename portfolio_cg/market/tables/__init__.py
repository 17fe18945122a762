"""Read prices, returns or a covariance from a file or a frame, as labelled columns.

Every decision about a table is made first and kept in a frozen `PricePlan`, and only then are the
numbers parsed. So `inspect` can show each decision, and a key of a `PriceLayout` can replace it.

`finder` finds each `Table` on a sheet, and `blocks` separates those that stand side by side.
`detection` then fills the plan in phases, each of which obeys its keys and detects the rest:

    find_dates      the columns of the date and the time    date, time, date_format
    read_dates      each row's day; notes and totals        date_order
    find_tickers    each row's asset, in a long table       shape, ticker
    find_numbers    the asset and field of each column      shape, assets
    choose_values   the column to read for each asset       value
    find_marks      the decimal mark                        decimal

The last two run again for the closes that size orders. A table with dates across its header has
one phase in place of the first four. If a phase refuses the table, `inspect` shows the plan before
it. Finally, `extraction` parses the values into a `Panel`, and makes the checks that need them.

A frame becomes a table whose numbers stay numbers. If its axes already are dates and assets, which
`axes` tells, it needs no detection. A new key needs a field in `PriceLayout`, a phase that obeys
it, and a place in `PricePlan.keys` if it can be detected.
"""

from typing import TYPE_CHECKING

from portfolio_cg.lazy import lazy_names
from portfolio_cg.market.tables.adjustments import as_fractions
from portfolio_cg.market.tables.axes import ASSETS_STATED, is_dates_by_assets
from portfolio_cg.market.tables.bars import check_one_asset
from portfolio_cg.market.tables.counters import counters
from portfolio_cg.market.tables.finder import read_sheets
from portfolio_cg.market.tables.moments import read_covariance

__all__ = [
    "ASSETS_STATED",
    "MarketFiles",
    "as_fractions",
    "check_one_asset",
    "counters",
    "is_dates_by_assets",
    "read_covariance",
    "read_returns",
    "read_sheets",
]

if TYPE_CHECKING:
    from portfolio_cg.market.tables.readers import MarketFiles, read_returns
else:
    __getattr__ = lazy_names(__name__, {"readers": ("MarketFiles", "read_returns")})
