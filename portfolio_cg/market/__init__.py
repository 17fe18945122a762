"""Files and Yahoo to clean, aligned returns."""

from portfolio_cg.market.decoding import read_text
from portfolio_cg.market.download import download_prices
from portfolio_cg.market.history import History, history_from_prices, history_from_returns
from portfolio_cg.market.holdings import Holdings, read_holdings
from portfolio_cg.market.moments import read_covariance
from portfolio_cg.market.readers import read_prices, read_returns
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
