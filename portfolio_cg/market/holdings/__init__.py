"""Tables with one row an asset: what an investor holds, and attributes such as sectors.

A file is cut into `sections`, and `choice` finds the positions among them. A table's `layout` names
its columns and its `entries` its rows, both by the `vocabulary`. `checks` and `repeats` refuse what
is in doubt, and `amounts` adds up the rest. No rule knows a broker.
"""

from portfolio_cg.market.holdings.asset_table import read_asset_table
from portfolio_cg.market.holdings.matching import match_names
from portfolio_cg.market.holdings.result import Holdings, Position
from portfolio_cg.market.holdings.statement import Statement, read_holdings, usual_lot

__all__ = [
    "Holdings",
    "Position",
    "Statement",
    "match_names",
    "read_asset_table",
    "read_holdings",
    "usual_lot",
]
