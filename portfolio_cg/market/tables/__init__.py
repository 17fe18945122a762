"""Sheets of cells, or a frame, to labelled columns: prices, returns or a covariance."""

from typing import TYPE_CHECKING

from portfolio_cg.lazy import lazy_names
from portfolio_cg.market.tables.bars import could_be_one_asset
from portfolio_cg.market.tables.counters import counters
from portfolio_cg.market.tables.finder import read_sheets
from portfolio_cg.market.tables.headers import could_be_fields
from portfolio_cg.market.tables.moments import read_covariance

__all__ = [
    "MarketFiles",
    "could_be_fields",
    "could_be_one_asset",
    "counters",
    "read_covariance",
    "read_prices",
    "read_returns",
    "read_sheets",
]

if TYPE_CHECKING:
    from portfolio_cg.market.tables.readers import MarketFiles, read_prices, read_returns
else:
    __getattr__ = lazy_names(__name__, {"readers": ("MarketFiles", "read_prices", "read_returns")})
