"""Recognise currency codes, signs and minor units, and define `Money`, a sum in a currency."""

import math
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass

from portfolio_cg.errors import InputError, listing

# These codes may stand among other words, as in 'Value EUR'.
COMMON_CODES = (
    "USD EUR GBP GBX JPY CHF CAD AUD NZD CNY RMB HKD SGD IDR INR KRW TWD THB MYR PHP VND BRL MXN "
    "ZAR SEK NOK DKK PLN CZK HUF TRY RUB ILS SAR AED ARS CLP EGP NGN KES PKR BDT LKR QAR KWD"
).split()
# The rest of ISO 4217. Many are also words or tickers, so they count only where a code is expected.
_RARE_CODES = (
    "AFN ALL AMD ANG AOA AWG AZN BAM BBD BGN BHD BIF BMD BND BOB BSD BTN BWP BYN BZD CDF CNH COP "
    "CRC CUP CVE DJF DOP DZD ERN ETB FJD FKP GEL GHS GIP GMD GNF GTQ GYD HNL HRK HTG IQD IRR ISK "
    "JMD JOD KGS KHR KMF KPW KYD KZT LAK LBP LRD LSL LYD MAD MDL MGA MKD MMK MNT MOP MRU MUR MVR "
    "MWK MZN NAD NIO NPR OMR PAB PEN PGK PYG RON RSD RWF SBD SCR SDG SHP SLE SOS SRD SSP STN SVC "
    "SYP SZL TJS TMT TND TOP TTD TZS UAH UGX UYU UZS VES VUV WST XAF XCD XOF XPF YER ZMW ZWG"
).split()
_MINOR_UNITS = {
    "GBp": ("GBP", 0.01),
    "ILA": ("ILS", 0.01),
    "KWF": ("KWD", 0.001),
    "USX": ("USD", 0.01),
    "ZAc": ("ZAR", 0.01),
}
_SPELLINGS = {"GBX": "GBp", "GBx": "GBp", "ZAC": "ZAc", "RMB": "CNY"}
_CODES = {*COMMON_CODES, *_RARE_CODES, *_MINOR_UNITS}
_SIGNS = {
    **{"€": "EUR", "£": "GBP", "p": "GBp", "₹": "INR", "₩": "KRW", "원": "KRW", "₽": "RUB"},
    **{"₺": "TRY", "TL": "TRY", "₫": "VND", "฿": "THB", "₱": "PHP", "₪": "ILS", "円": "JPY"},
    **{"Rp": "IDR", "RM": "MYR", "Fr": "CHF", "zł": "PLN", "Kč": "CZK", "Ft": "HUF", "lei": "RON"},
    **{"US$": "USD", "U$": "USD", "C$": "CAD", "CA$": "CAD", "A$": "AUD", "AU$": "AUD"},
    **{"NZ$": "NZD", "HK$": "HKD", "S$": "SGD", "SG$": "SGD", "NT$": "TWD", "R$": "BRL"},
    "MX$": "MXN",
}
# The most usual meaning comes first.
_SHARED_SIGNS = {
    "$": ("USD", "CAD", "AUD", "NZD", "HKD", "SGD", "TWD", "MXN", "ARS", "CLP", "COP", "BRL"),
    "¥": ("JPY", "CNY"),
    "元": ("CNY", "TWD", "HKD"),
    "kr": ("SEK", "NOK", "DKK", "ISK"),
    "Rs": ("INR", "PKR", "LKR", "NPR", "MUR"),
}
_NAMES = {
    **{"euro": "EUR", "sterling": "GBP", "british pound": "GBP", "yen": "JPY", "yuan": "CNY"},
    **{"renminbi": "CNY", "swiss franc": "CHF", "rupiah": "IDR", "zloty": "PLN", "rand": "ZAR"},
    **{"swedish kron": "SEK", "norwegian kron": "NOK", "danish kron": "DKK", "us dollar": "USD"},
    **{"canadian dollar": "CAD", "australian dollar": "AUD", "hong kong dollar": "HKD"},
    **{"singapore dollar": "SGD", "new zealand dollar": "NZD"},
    **{"pound": "GBP", "dollar": "$", "kron": "kr", "rupee": "Rs"},
}
SIGN_PATTERN = (
    r"(?:[A-Z]{0,2}\$|[€£¥₹₩₽₺₫฿₱₪円元원]|Rp\.?|Rs\.?|RM|kr\.?|Fr\.?|zł|Kč|Ft|TL|lei|GBp|p|"
    rf"{'|'.join(COMMON_CODES)}|COP|PEN|RON)"
)


@dataclass(frozen=True)
class Money:
    """A sum or a price. It has no arithmetic, so two currencies cannot be added by accident.

    `currency` is a code, a minor unit such as GBp, a sign that several currencies share such as $,
    or None if nothing states it.
    """

    amount: float
    currency: str | None = None

    def __str__(self) -> str:
        figure = f"{self.amount:,.2f}" if abs(self.amount) >= 10 else f"{self.amount:.4g}"
        return f"{figure} {self.currency or ''}".rstrip()

    def in_whole_units(self) -> "Money":
        """The same sum with pence as pounds."""
        if self.currency is None:
            return self
        currency, scale = whole_unit(self.currency)
        return Money(self.amount * scale, currency)


def by_currency(sums: Iterable[Money]) -> dict[str | None, float]:
    """The total in each currency, in whole units."""
    parts: dict[str | None, list[float]] = {}
    for each in map(Money.in_whole_units, sums):
        parts.setdefault(each.currency, []).append(each.amount)
    return {currency: math.fsum(amounts) for currency, amounts in parts.items()}


def currency_code(text: str) -> str | None:
    """The code that `text` spells in any case, or None. GBp, for pence, is not GBP."""
    code = text if text in _MINOR_UNITS or text in _SPELLINGS else text.upper()
    code = _SPELLINGS.get(code, code)
    return code if code in _CODES else None


def checked_currency(text: object, name: str) -> str:
    """The code that the user gave as `name`. Any three letters pass, such as those of a coin."""
    if not (isinstance(text, str) and len(text) == 3 and text.isascii() and text.isalpha()):
        raise InputError(f"{name} '{text}' is not a three-letter code such as USD or IDR.")
    return currency_code(text) or text.upper()


def currency_of_sign(sign: str) -> str:
    """The code for a sign or a code beside a number, or the sign itself if currencies share it."""
    sign = sign.rstrip(".")
    return _SIGNS.get(sign) or currency_code(sign) or ("$" if sign.endswith("$") else sign)


def currency_named(text: str) -> str | None:
    """The code, or else the shared sign, of a currency that the text names in English."""
    found = (
        x for name, x in _NAMES.items() if re.search(rf"\b{name}(?:s|a|e|or|er)?\b", text.lower())
    )
    return next(found, None)


def meanings(currency: str) -> tuple[str, ...]:
    """The codes that a shared sign can stand for, the most usual first. A code means itself."""
    return _SHARED_SIGNS.get(currency, (currency,))


def whole_unit(currency: str) -> tuple[str, float]:
    """The currency that this is a unit of, and its size there: pence are 0.01 of GBP."""
    currency = _SPELLINGS.get(currency, currency)
    return _MINOR_UNITS.get(currency, (currency, 1.0))


def minor_unit(currency: str) -> str | None:
    """The smaller unit in which exchanges quote this currency, if there is one."""
    return next((unit for unit, (whole, _) in _MINOR_UNITS.items() if whole == currency), None)


def currencies_in_words(currencies: Mapping[str, str]) -> str:
    """Names grouped by their currency: 'IDR (UNVR.JK, TLKM.JK), USD (AAPL)'."""
    groups: dict[str, list[str]] = {}
    for name, currency in currencies.items():
        groups.setdefault(currency or "unknown", []).append(name)
    return listing(f"{currency} ({listing(names, 2)})" for currency, names in groups.items())


def mixed_or_minor(codes: Iterable[str]) -> bool:
    """Whether prices in these units cannot all pass for sums in one whole currency."""
    units = set(codes)
    return len(units) > 1 or any(whole_unit(code)[1] != 1 for code in units)
