"""Returns to a risk model: a covariance operator with a mean and labels."""

from portfolio_cg.risk.estimation import ESTIMATOR_NAMES, Estimator, estimate, model_from_history
from portfolio_cg.risk.model import RiskModel

__all__ = ["ESTIMATOR_NAMES", "Estimator", "RiskModel", "estimate", "model_from_history"]
