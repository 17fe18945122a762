"""Put downloaded prices into one currency."""

import re

import pandas as pd

from portfolio_cg.errors import DownloadError, InputError, listing, option
from portfolio_cg.market.yahoo.cache import Quotes

_MINOR_UNITS = {
    "GBp": ("GBP", 0.01),
    "GBX": ("GBP", 0.01),
    "ILA": ("ILS", 0.01),
    "KWF": ("KWD", 0.001),
    "USX": ("USD", 0.01),
    "ZAc": ("ZAR", 0.01),
    "ZAC": ("ZAR", 0.01),
}
RATE_VALID_FOR = pd.Timedelta(days=7)


def currency_code(text: str) -> str:
    """The code in capitals. GBp, for pence, is not GBP."""
    if not re.fullmatch("[A-Za-z]{3}", text):
        raise InputError(
            f"{option('currency')} '{text}' is not a three-letter code such as USD or IDR."
        )
    return text if text in _MINOR_UNITS else text.upper()


def whole_unit(currency: str) -> tuple[str, float]:
    """Pence are 0.01 of GBP."""
    return _MINOR_UNITS.get(currency, (currency, 1.0))


def units_to_price(quotes: list[Quotes], target: str) -> list[str]:
    """The currencies whose dollar rate the conversion needs."""
    if unknown := [each.ticker for each in quotes if not each.currency]:
        raise DownloadError(
            f"Yahoo gives no currency for {listing(unknown)}. Drop {option('currency')}."
        )
    units = {whole_unit(code)[0] for code in (target, *(each.currency for each in quotes))}
    return sorted(units - {"USD"}) if len(units) > 1 else []


def rate_tickers(unit: str) -> list[str]:
    """Yahoo's two names for a dollar rate, the one that the market quotes first."""
    names = [f"{unit}USD=X", f"{unit}=X"]
    return names if unit in ("AUD", "EUR", "GBP", "NZD") else names[::-1]


def converted(quotes: Quotes, target: str, rates: dict[str, Quotes]) -> pd.DataFrame:
    """The bars in `target`, each at the latest rate of the week before; NaN if there is none."""
    (unit, scale), (target_unit, target_scale) = whole_unit(quotes.currency), whole_unit(target)
    factor = pd.Series(scale / target_scale, quotes.bars.index)
    for currency, power in ((unit, 1), (target_unit, -1)):
        if unit != target_unit and currency != "USD":
            rate = rates[currency].bars["Close"]
            rate = rate[rate > 0].reindex(factor.index, method="ffill", tolerance=RATE_VALID_FOR)
            dollars = rate if rates[currency].ticker.endswith("USD=X") else 1 / rate
            factor *= dollars**power
    return quotes.bars.mul(factor, axis=0)


def currencies_in_words(currencies: dict[str, str]) -> str:
    """'IDR (UNVR.JK, TLKM.JK), USD (AAPL)'."""
    groups: dict[str, list[str]] = {}
    for ticker, currency in currencies.items():
        groups.setdefault(currency or "unknown", []).append(ticker)
    return listing(f"{currency} ({listing(tickers, 2)})" for currency, tickers in groups.items())
