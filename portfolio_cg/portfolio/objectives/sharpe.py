"""Maximise the Sharpe ratio, by a search along the efficient frontier."""

import math

from portfolio_cg.arrays import Floats
from portfolio_cg.errors import InfeasibleError, option
from portfolio_cg.limits import annual_means, budget_of, fraction, return_floor
from portfolio_cg.portfolio import measures
from portfolio_cg.portfolio.objectives.registry import Measure, Parameter, objective
from portfolio_cg.portfolio.solving import Answer, Task, best_ratio, rescaled
from portfolio_cg.risk import variance_of

RISK_FREE = Parameter(
    "risk_free",
    "Measure the Sharpe ratio, and views, from this rate a year.",
    lambda rate: fraction(rate, option("risk_free")),
    "0",
)


def _hurdle(task: Task) -> float:
    """The return a year to beat. What the budget leaves in cash earns the risk-free rate."""
    return float(task.parameters["risk_free"]) * budget_of(task.constraints)


def _ratio(mean: float, variance: float, task: Task) -> float:
    excess = mean - _hurdle(task) / task.model.periods_per_year
    return excess / math.sqrt(variance) if variance else math.nan


def _fitted(weights: Floats, task: Task) -> float:
    in_cash = task.parameters["risk_free"] * (budget_of(task.constraints) - weights.sum())
    mean = float(annual_means(task.model) @ weights + in_cash) / task.model.periods_per_year
    return _ratio(mean, variance_of(task.model).at(weights), task)


SHARPE_RATIO = Measure(
    "Sharpe ratio",
    "",
    lambda returns, task: _ratio(float(returns.mean()), measures.variance(returns), task),
    lambda value, periods_per_year: value * math.sqrt(periods_per_year),
    _fitted,
    ratio=True,
)


@objective(
    "sharpe",
    "Maximum-Sharpe",
    "the best Sharpe ratio",
    SHARPE_RATIO,
    parameters=(RISK_FREE,),
    maximised=True,
    uses_means=True,
)
def best_sharpe_ratio(task: Task) -> Answer:
    best = best_ratio(task, return_floor(0, task.model), _hurdle(task), SHARPE_RATIO.title)
    if best is None:
        raise InfeasibleError(
            "No portfolio within the limits has a mean return above the risk-free rate of "
            f"{task.parameters['risk_free']:.2%}. Lower {option('risk_free')}, or choose another "
            "objective.",
            ["risk_free"],
        )
    return rescaled(best, 1 / task.model.periods_per_year)
