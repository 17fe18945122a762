"""Minimise the conditional value at risk (CVaR), the mean loss of the worst periods."""

import numpy as np

from portfolio_cg.arrays import Floats, Indices
from portfolio_cg.portfolio import measures
from portfolio_cg.portfolio.objectives.registry import Measure, objective
from portfolio_cg.portfolio.objectives.scenarios import scenarios_of
from portfolio_cg.portfolio.objectives.tail import CONFIDENCE, least_tail_mean
from portfolio_cg.portfolio.objectives.tail_epigraph import TailEpigraph
from portfolio_cg.portfolio.solving import Answer, Task


class PeriodLosses:
    """The `Losses` of CVaR: a period's loss is linear in the weights, so it has one piece."""

    title = "CVaR"
    least = -np.inf
    epigraph = TailEpigraph

    def __init__(self, returns: Floats) -> None:
        self.levels = returns

    def at(self, weights: Floats) -> tuple[Floats, Indices]:
        return -(self.levels @ weights), np.zeros(len(self.levels), dtype=np.intp)

    def rows(self, periods: Indices, pieces: Indices) -> Floats:
        return -self.levels[periods]


@objective(
    "cvar",
    "Minimum-CVaR",
    "the least mean loss in the worst periods",
    Measure(
        "CVaR {confidence}",
        "period",
        lambda returns, task: measures.cvar(returns, task.parameters["confidence"]),
    ),
    needs_history=True,
    uses_cg=False,
    parameters=(CONFIDENCE,),
)
def least_cvar(task: Task) -> Answer:
    return least_tail_mean(task, PeriodLosses(scenarios_of(task.model)))
