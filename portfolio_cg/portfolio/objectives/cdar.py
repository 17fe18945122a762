"""Minimise the conditional drawdown at risk (CDaR), the mean of the deepest drawdowns."""

import numpy as np

from portfolio_cg.arrays import Floats, Indices
from portfolio_cg.portfolio import measures
from portfolio_cg.portfolio.objectives.registry import Measure, objective
from portfolio_cg.portfolio.objectives.scenarios import scenarios_of
from portfolio_cg.portfolio.objectives.tail import CONFIDENCE, least_tail_mean
from portfolio_cg.portfolio.objectives.tail_epigraph import DrawdownEpigraph, TailEpigraph
from portfolio_cg.portfolio.solving import Answer, Task


class Drawdowns:
    """The `Losses` of CDaR: a period's largest fall from an earlier date. Each date is a piece."""

    title = "CDaR"
    least = 0.0
    epigraph: type[TailEpigraph] = DrawdownEpigraph

    def __init__(self, returns: Floats) -> None:
        self._paths = np.zeros((len(returns) + 1, returns.shape[1]))
        self.levels = np.cumsum(returns, axis=0, out=self._paths[1:])

    def at(self, weights: Floats) -> tuple[Floats, Indices]:
        path = self._paths @ weights
        falls = np.maximum.accumulate(path) - path
        peaks = np.maximum.accumulate(np.where(falls == 0, np.arange(len(path)), 0))
        return falls[1:], peaks[1:]

    def rows(self, periods: Indices, pieces: Indices) -> Floats:
        return self._paths[pieces] - self._paths[periods + 1]


@objective(
    "cdar",
    "Minimum-CDaR",
    "the least mean of the deepest drawdowns",
    Measure(
        "CDaR {confidence}",
        "",
        lambda returns, task: measures.cdar(returns, task.parameters["confidence"]),
    ),
    needs_history=True,
    uses_cg=False,
    parameters=(CONFIDENCE,),
)
def least_cdar(task: Task) -> Answer:
    return least_tail_mean(task, Drawdowns(scenarios_of(task.model)))
