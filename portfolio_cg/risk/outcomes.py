"""Derive from a forecast of annual volatility the range of next year's, and a rare loss."""

import math

_RANGE = 0.6, 1.5  # measured: a range from sampling error alone covers far too few years
_ONE_IN_TWENTY = 1.645  # the normal quantile; that of one in a hundred is passed too often


def volatility_range(annual_volatility: float) -> tuple[float, float]:
    """The range in which next year's volatility lies in about four years of five."""
    return _RANGE[0] * annual_volatility, _RANGE[1] * annual_volatility


def one_in_twenty_loss(annual_volatility: float, years: float, leveraged: bool = False) -> float:
    """The share of wealth lost, or more, in about one of twenty periods of this length.

    Only a `leveraged` account, with a debt or short sales, can lose more than all of it.
    """
    linear = _ONE_IN_TWENTY * annual_volatility * math.sqrt(years)
    return linear if leveraged else -math.expm1(-linear)
