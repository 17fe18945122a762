"""Parse a sum or a ratio that the user types, by the rules for a cell."""

import math
import re
from decimal import Decimal
from numbers import Real

from portfolio_cg.errors import InputError
from portfolio_cg.market.cells.numerals import currency_of, is_ambiguous, read_number
from portfolio_cg.market.currencies import Money

_POWERS = {"k": 3, "m": 6, "mn": 6, "b": 9, "bn": 9}


def read_money(value: object, name: str) -> Money:
    """A sum, as 10000, '10,000', '$10k' or '1.234,5'. `name` is the option, for messages.

    '50.000' is refused: it is fifty thousand in half of the world.
    """
    if not isinstance(value, str):
        return Money(_finite(value, name))
    text, power = value.strip().replace("_", ""), 0
    if short := re.fullmatch(r"(.*\d) ?(k|mn?|bn?)( \S+|[^\w\s])?", text, re.IGNORECASE):
        text, power = short[1] + (short[3] or ""), _POWERS[short[2].lower()]
    number = None if "%" in text else _read(text, name, doubtful_mark="," if power else ".")
    if number is None:
        raise InputError(f"{name} must be a sum such as 10000, 10,000 or 10k, not '{value}'.")
    return Money(_finite(Decimal(repr(number)).scaleb(power), name), currency_of(text))


def read_ratio(value: object, name: str) -> float:
    """A weight, a rate or a multiple, as 0.125, '12.5%', '12,5%' or '1.600'."""
    if not isinstance(value, str):
        return _finite(value, name)
    text = value.strip().replace("_", "")
    number = None if currency_of(text) else _read(text, name, doubtful_mark=",")
    if number is None:
        raise InputError(f"{name} must be a number such as 0.1 or 10%, not '{value}'.")
    return number


def _read(text: str, name: str, doubtful_mark: str) -> float | None:
    """Parse a number as in English, but refuse `doubtful_mark` with three digits after it."""
    point, comma = read_number(text, "."), read_number(text, ",")
    if is_ambiguous(text) and doubtful_mark in re.findall(r"\d([.,])\d", text):
        small, large = sorted((point or 0, comma or 0), key=abs)
        raise InputError(
            f"{name} '{text}' is ambiguous: it can be {small:g} or {large:g}. Write one of those."
        )
    number = comma if point is None else point
    return None if number is None or math.isnan(number) else number


def _finite(value: object, name: str) -> float:
    try:
        if isinstance(value, Real | Decimal) and not isinstance(value, bool):
            number = float(value)
            if math.isfinite(number):
                return number
    except (OverflowError, ValueError):
        pass
    raise InputError(f"{name} must be a finite number, not {value!r}.")
