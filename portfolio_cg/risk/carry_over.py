"""Raise a forecast of variance for autocorrelation in a portfolio's daily returns.

Where markets close at different hours, one piece of news falls on two rows. The days' variances
then add up to less than that of a week or a year.
"""

import math
from collections.abc import Iterator

import numpy as np

from portfolio_cg.arrays import Floats
from portfolio_cg.errors import option
from portfolio_cg.risk.model import Sample

_LEAST_AUTOCORRELATION = 0.15  # portfolios of one market seldom show more
_STANDARD_ERRORS = 3


def carry_over(returns: Floats, sample: Sample) -> float:
    """The factor on the variance of a portfolio's `returns`: one plus twice their autocorrelation.

    It is 1 unless the sample's rows are daily and the autocorrelation is clearly positive.
    """
    if not (sample.daily and np.ptp(returns)):
        return 1.0
    moves = returns - returns.mean()
    cap = 3 * np.abs(moves).mean()  # so that two wild days in a row prove nothing
    moves = np.clip(moves, -cap, cap)
    moves -= moves.mean()
    found = float(moves[1:] @ moves[:-1] / (moves @ moves))
    least = max(_LEAST_AUTOCORRELATION, _STANDARD_ERRORS / math.sqrt(len(moves)))
    return 1 + 2 * found if found > least else 1.0


def carry_over_warnings(returns: Floats, sample: Sample) -> Iterator[str]:
    if (factor := carry_over(returns, sample)) > 1:
        yield (
            f"The volatility to expect is raised by {math.sqrt(factor) - 1:.0%}, since part of "
            "each day's move shows only on the next, as when markets close at different hours. "
            f"The other figures miss that risk, and {option('frequency', 'weekly')} shows it."
        )
