"""Look up an exchange's currency and board lot by the suffix of a Yahoo symbol."""

_CURRENCIES = {
    "EUR": "DE F BE DU HM MU SG PA AS BR MI MC LS VI HE IR AT TL RG VS",
    **{"GBP": "L", "CHF": "SW", "SEK": "ST", "NOK": "OL", "DKK": "CO", "ISK": "IC", "PLN": "WA"},
    **{"CZK": "PR", "HUF": "BD", "TRY": "IS", "RUB": "ME", "ILS": "TA", "ZAR": "JO", "SAR": "SR"},
    **{"KWD": "KW", "QAR": "QA", "CAD": "TO V NE CN", "MXN": "MX", "BRL": "SA", "ARS": "BA"},
    **{"CLP": "SN", "AUD": "AX", "NZD": "NZ", "JPY": "T", "CNY": "SS SZ", "HKD": "HK"},
    **{"TWD": "TW TWO", "KRW": "KS KQ", "INR": "NS BO", "IDR": "JK", "SGD": "SI", "MYR": "KL"},
    **{"THB": "BK", "VND": "VN", "PHP": "PS", "USD": "US"},
}
_CURRENCY_OF = {suffix: code for code, listed in _CURRENCIES.items() for suffix in listed.split()}
_QUOTE_MINOR_UNITS = {"L", "JO", "TA", "KW"}
_BOARD_LOTS = {
    **dict.fromkeys(("JK", "T", "SS", "SZ", "KL", "SI", "BK", "VN"), 100),
    **dict.fromkeys(("TW", "TWO"), 1000),
}
_LOTS_VARY = {"HK", "PS", "SA"}


def exchange_of(asset: object) -> str | None:
    """The suffix that names the asset's exchange, such as JK. The B of BRK.B names none."""
    stem, _, suffix = str(asset).upper().rpartition(".")
    return suffix if stem and suffix in _CURRENCY_OF else None


def exchange_currency(asset: object) -> str | None:
    """The currency in which the asset's exchange mostly trades."""
    return _CURRENCY_OF.get(exchange_of(asset) or "")


def may_quote_minor_units(asset: object) -> bool:
    """Whether the exchange quotes some prices in a minor unit, as London does in pence."""
    return exchange_of(asset) in _QUOTE_MINOR_UNITS


def usual_lot(asset: object) -> int | None:
    """The shares in a board lot, where the asset's exchange has one size."""
    return _BOARD_LOTS.get(exchange_of(asset) or "")


def lots_vary(asset: object) -> bool:
    """Whether the exchange sets a board lot for each security."""
    return exchange_of(asset) in _LOTS_VARY
