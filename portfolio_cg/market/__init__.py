"""Files and Yahoo to clean, aligned returns."""

import importlib
from typing import TYPE_CHECKING

from portfolio_cg.market.decoding import read_text
from portfolio_cg.market.history import History, history_from_prices, history_from_returns
from portfolio_cg.market.holdings import Holdings, read_holdings
from portfolio_cg.market.moments import read_covariance
from portfolio_cg.market.sources import Loaded

__all__ = [
    "History",
    "Holdings",
    "Loaded",
    "download_prices",
    "history_from_prices",
    "history_from_returns",
    "read_covariance",
    "read_holdings",
    "read_prices",
    "read_returns",
    "read_text",
]

if TYPE_CHECKING:
    from portfolio_cg.market.download import download_prices
    from portfolio_cg.market.readers import read_prices, read_returns
else:
    # Loaded on first use, since a run on the bundled moments needs none of them.
    _HOMES = {"download_prices": "download", "read_prices": "readers", "read_returns": "readers"}

    def __getattr__(name):
        if name not in _HOMES:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return getattr(importlib.import_module(f"{__name__}.{_HOMES[name]}"), name)
