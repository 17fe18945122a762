"""Estimate a `RiskModel` from returns: a covariance operator with a mean and labels.

`estimate` takes the user's arguments, and an `Estimator` fits rows that are already aligned.
"""

from portfolio_cg.risk.carry_over import carry_over, carry_over_warnings
from portfolio_cg.risk.estimation import (
    estimate,
    history_of,
    is_time_series,
    model_from_history,
)
from portfolio_cg.risk.estimators import (
    ESTIMATOR_NAMES,
    FEWEST_RETURNS,
    Estimator,
    EstimatorChoice,
    estimators_named,
)
from portfolio_cg.risk.index import MarketIndex, index_column
from portfolio_cg.risk.model import (
    RiskModel,
    Sample,
    cash_of,
    history_behind,
    operator_of,
    placeholder,
    prices_behind,
    restricted,
    sample_of,
    why_singular,
    with_cash,
    with_mean,
)
from portfolio_cg.risk.outcomes import one_in_twenty_loss, volatility_range
from portfolio_cg.risk.takeovers import takeover_warnings
from portfolio_cg.risk.variance import Variance, variance_of
from portfolio_cg.risk.volatility import variance_path

__all__ = [
    "ESTIMATOR_NAMES",
    "FEWEST_RETURNS",
    "Estimator",
    "EstimatorChoice",
    "MarketIndex",
    "RiskModel",
    "Sample",
    "Variance",
    "carry_over",
    "carry_over_warnings",
    "cash_of",
    "estimate",
    "estimators_named",
    "history_behind",
    "history_of",
    "index_column",
    "is_time_series",
    "model_from_history",
    "one_in_twenty_loss",
    "operator_of",
    "placeholder",
    "prices_behind",
    "restricted",
    "sample_of",
    "takeover_warnings",
    "variance_of",
    "variance_path",
    "volatility_range",
    "why_singular",
    "with_cash",
    "with_mean",
]
