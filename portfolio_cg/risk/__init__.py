"""Returns to a `RiskModel`: a covariance operator with a mean and labels.

`estimate` takes the user's arguments, and an `Estimator` fits rows that are already aligned.
"""

from portfolio_cg.risk.estimation import (
    ESTIMATOR_NAMES,
    FEWEST_RETURNS,
    Estimator,
    estimate,
    estimators_named,
    history_of,
    model_from_history,
)
from portfolio_cg.risk.model import RiskModel, Sample, operator_of, sample_of, why_singular

__all__ = [
    "ESTIMATOR_NAMES",
    "FEWEST_RETURNS",
    "Estimator",
    "RiskModel",
    "Sample",
    "estimate",
    "estimators_named",
    "history_of",
    "model_from_history",
    "operator_of",
    "sample_of",
    "why_singular",
]
