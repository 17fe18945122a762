"""A file to labelled columns: prices, returns, a covariance or holdings.

`Conventions` settles what a file leaves ambiguous.
"""

from typing import TYPE_CHECKING

from portfolio_cg.lazy import lazy_names
from portfolio_cg.market.tables.conventions import Conventions
from portfolio_cg.market.tables.decoding import read_text
from portfolio_cg.market.tables.holdings import Holdings, read_holdings
from portfolio_cg.market.tables.moments import read_covariance

__all__ = [
    "Conventions",
    "Holdings",
    "MarketFiles",
    "read_covariance",
    "read_holdings",
    "read_prices",
    "read_returns",
    "read_text",
]

if TYPE_CHECKING:
    from portfolio_cg.market.tables.readers import MarketFiles, read_prices, read_returns
else:
    __getattr__ = lazy_names(__name__, {"readers": ("MarketFiles", "read_prices", "read_returns")})
