"""A file to labelled columns: prices, returns or a covariance.

`Conventions` settles what a file leaves ambiguous.
"""

from typing import TYPE_CHECKING

from portfolio_cg.lazy import lazy_names
from portfolio_cg.market.tables.conventions import Conventions
from portfolio_cg.market.tables.decoding import Source, read_text, source_name
from portfolio_cg.market.tables.finder import read_sheets
from portfolio_cg.market.tables.headers import could_be_fields
from portfolio_cg.market.tables.moments import read_covariance
from portfolio_cg.market.tables.numerals import (
    currency_of,
    is_ambiguous,
    is_missing,
    is_number,
    proven_marks,
    read_number,
)
from portfolio_cg.market.tables.sheets import Sheet
from portfolio_cg.market.tables.typed import read_ratio, read_sum

__all__ = [
    "Conventions",
    "MarketFiles",
    "Sheet",
    "Source",
    "could_be_fields",
    "currency_of",
    "is_ambiguous",
    "is_missing",
    "is_number",
    "proven_marks",
    "read_covariance",
    "read_number",
    "read_prices",
    "read_ratio",
    "read_returns",
    "read_sheets",
    "read_sum",
    "read_text",
    "source_name",
]

if TYPE_CHECKING:
    from portfolio_cg.market.tables.readers import MarketFiles, read_prices, read_returns
else:
    __getattr__ = lazy_names(__name__, {"readers": ("MarketFiles", "read_prices", "read_returns")})
