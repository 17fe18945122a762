"""Read tables with one row for each asset: holdings, and attributes such as sectors.

As for prices, every decision about a table is made first and kept in a frozen plan, so that
`inspect` can show it and a key of the user's layout can replace it. The steps are:

1. `layout` checks what the user stated, as a `HoldingsLayout`.
2. `sections` cuts the file's sheets into tables, each a `Section`.
3. `detection` finds the tables of positions, and makes a `HoldingsPlan` for each.
4. `statement` reads the rows with the `entry_reader`, and `checks` and `repeats` find those that
   are in doubt. `notes` warns of what was skipped.
5. `amounts` adds the rows up to `Holdings`, and `inspection` reports how the file was read.

No rule is specific to a broker. A broker's headers go in `columns`, which adds the words of
holdings to those that price files have too.
"""

from typing import TYPE_CHECKING

from portfolio_cg.lazy import lazy_names
from portfolio_cg.market.holdings.matching import folded, likely_ticker, match_names
from portfolio_cg.market.holdings.readers import (
    inspect_holdings,
    read_asset_table,
    read_holdings,
    read_statement,
)
from portfolio_cg.market.holdings.result import (
    Holdings,
    Matched,
    Position,
    holdings_of,
    match_holdings,
    rows_of,
    unchecked_total,
)

__all__ = [
    "Holdings",
    "Matched",
    "Position",
    "Statement",
    "folded",
    "holdings_of",
    "inspect_holdings",
    "likely_ticker",
    "match_holdings",
    "match_names",
    "read_asset_table",
    "read_holdings",
    "read_statement",
    "rows_of",
    "unchecked_total",
]

if TYPE_CHECKING:
    from portfolio_cg.market.holdings.statement import Statement
else:
    __getattr__ = lazy_names(__name__, {"statement": ("Statement",)})
