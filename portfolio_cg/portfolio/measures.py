"""Compute each asset's share of the risk, and the risk of one series of returns."""

import math

import numpy as np

from portfolio_cg.arrays import Floats, Indices
from portfolio_cg.risk import Sample, carry_over, variance_path

DEFAULT_CONFIDENCE = 0.95


def risk_shares(weights: Floats, covariances: Floats, variance: float) -> Floats:
    """Each asset's share of the variance, from `C w`. They are unknown where there is none."""
    if not variance:
        return np.full(len(weights), np.nan)
    return weights * covariances / variance + 0.0  # adding zero clears negative zeros


def tail_size(periods: int, confidence: float) -> float:
    """How many periods lie beyond the confidence level. The last may count by a fraction."""
    return round((1 - confidence) * periods, 9)  # 5% of 20 is 1, not 1.0000000000000009


def tail_shares(losses: Floats, confidence: float) -> tuple[Indices, Floats]:
    """The periods in the tail, and the share of each in its mean."""
    size = max(1.0, tail_size(len(losses), confidence))
    worst = np.argsort(losses)[::-1][: math.ceil(size)]
    return worst, np.minimum(size - np.arange(len(worst)), 1) / size


def tail_mean(losses: Floats, confidence: float) -> float:
    worst, shares = tail_shares(losses, confidence)
    return float(losses[worst] @ shares)


def cvar(returns: Floats, confidence: float = DEFAULT_CONFIDENCE) -> float:
    """The mean loss of the worst periods, as a positive number. It is not centred."""
    return tail_mean(-returns, confidence)


def drawdowns(returns: Floats) -> Floats:
    """How far the summed returns lie below their peak so far, which starts at zero."""
    path = np.cumsum(returns)
    return np.asarray(np.maximum(np.maximum.accumulate(path), 0) - path)


def cdar(returns: Floats, confidence: float = DEFAULT_CONFIDENCE) -> float:
    return tail_mean(drawdowns(returns), confidence)


def worst_drawdown(returns: Floats) -> float:
    """The largest share of its peak that compounded wealth lost: 1 if it lost everything."""
    wealth = np.cumprod(np.maximum(1 + returns, 0))
    return float((1 - wealth / np.maximum(np.maximum.accumulate(wealth), 1)).max(initial=0))


def variance(returns: Floats) -> float:
    return float(returns.var(ddof=1)) if len(returns) > 1 else math.nan


def semivariance(returns: Floats) -> float:
    """The squares below the mean, over T - 1."""
    below = np.minimum(returns - returns.mean(), 0)
    return float(below @ below) / (len(returns) - 1) if len(returns) > 1 else math.nan


def next_variance(returns: Floats, sample: Sample) -> float:
    """The variance to expect a period, from a portfolio's returns on the sample's rows.

    In a time series, recent rows count for more, and so does a move that takes two days to show.
    """
    if not (sample.time_series and np.ptp(returns)):
        return float(returns.var(ddof=1))
    centred = np.where(returns == 0, 0, returns - returns.mean())  # a stale row stays one
    latest = float(variance_path(centred)[-1]) * len(returns) / (len(returns) - 1)
    return latest * carry_over(returns, sample)
