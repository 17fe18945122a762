"""Maximise the diversification ratio: the weighted sum of volatilities over the portfolio's."""

import math

import numpy as np

from portfolio_cg.arrays import Floats
from portfolio_cg.errors import InfeasibleError, option
from portfolio_cg.limits import AT_LEAST, Total
from portfolio_cg.portfolio.objectives.registry import Measure, objective
from portfolio_cg.portfolio.solving import Answer, Task, best_ratio
from portfolio_cg.risk import operator_of, variance_of


def _volatilities(task: Task) -> Floats:
    return np.sqrt(operator_of(task.model).variances)


def _fitted(weights: Floats, task: Task) -> float:
    variance = variance_of(task.model).at(weights)
    return float(_volatilities(task) @ weights) / math.sqrt(variance) if variance else math.nan


# A portfolio's own returns do not tell it.
RATIO = Measure("diversification ratio", "", lambda *_: math.nan, fitted=_fitted, ratio=True)


@objective(
    "diversification",
    "Most-diversified",
    "the assets' mean volatility over the portfolio's, at its highest",
    RATIO,
    maximised=True,
)
def most_diversified(task: Task) -> Answer:
    floor = Total("mean volatility", AT_LEAST, 0, _volatilities(task))
    if (best := best_ratio(task, floor, 0, RATIO.title)) is None:
        raise InfeasibleError(
            "Within the limits the short sales outweigh the purchases in volatility, so there is "
            f"no diversification ratio. Raise {option('budget')}, or choose another aim.",
            ["budget"],
        )
    return best
