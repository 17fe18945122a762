"""Tickers to prices, through yfinance and a cache: `download_prices`, or a `Download` in steps."""

from typing import TYPE_CHECKING

from portfolio_cg.lazy import lazy_names
from portfolio_cg.market.yahoo.currency import currencies_in_words, whole_unit

__all__ = ["Download", "currencies_in_words", "download_prices", "whole_unit"]

if TYPE_CHECKING:
    from portfolio_cg.market.yahoo.download import Download, download_prices
else:
    __getattr__ = lazy_names(__name__, {"download": ("Download", "download_prices")})
