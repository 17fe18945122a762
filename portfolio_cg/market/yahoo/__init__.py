"""Download prices and exchange rates from Yahoo Finance, through yfinance and a cache."""

from portfolio_cg.market.yahoo.download import Download, is_ticker, yahoo_rates
from portfolio_cg.market.yahoo.failures import UnknownTickerError
from portfolio_cg.market.yahoo.fetcher import Fetcher

__all__ = ["Download", "Fetcher", "UnknownTickerError", "is_ticker", "yahoo_rates"]
