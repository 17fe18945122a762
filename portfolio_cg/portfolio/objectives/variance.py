"""Minimise the variance under the model's covariance."""

from portfolio_cg.portfolio.objectives.registry import objective
from portfolio_cg.portfolio.solving import Answer, Task, least_squares
from portfolio_cg.risk import variance_of


@objective("variance", "Minimum-variance", "the least volatility", selects=True)
def least_variance(task: Task) -> Answer:
    return least_squares(task, variance_of(task.model))
