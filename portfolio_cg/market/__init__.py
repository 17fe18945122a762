"""Files and Yahoo to clean, aligned returns."""

from portfolio_cg.market.decoding import read_text
from portfolio_cg.market.history import History, history_from_prices, history_from_returns

__all__ = ["History", "history_from_prices", "history_from_returns", "read_text"]
