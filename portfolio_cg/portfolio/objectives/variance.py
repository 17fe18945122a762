"""The least variance: the model's covariance goes to `qp`."""

from portfolio_cg.limits import MaxVolatility
from portfolio_cg.portfolio.objectives.registry import Answer, Task, objective
from portfolio_cg.portfolio.objectives.squares import least_squares
from portfolio_cg.portfolio.objectives.volatility_cap import highest_return_within
from portfolio_cg.qp import Quadratic
from portfolio_cg.risk import operator_of, why_singular


@objective("variance", "Minimum-variance", "the least volatility", keeps=lambda _: True)
def least_variance(task: Task) -> Answer:
    for each in task.constraints:
        if isinstance(each, MaxVolatility):
            return highest_return_within(each, task, least_variance)
    singular = bool(why_singular(task.model))
    return least_squares(task, Quadratic(operator_of(task.model), singular=singular))
