"""Tables with one row an asset: what an investor holds, and attributes such as sectors."""

from portfolio_cg.market.holdings.asset_table import read_asset_table

__all__ = ["read_asset_table"]
