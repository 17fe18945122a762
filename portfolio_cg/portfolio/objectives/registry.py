"""The interface of an objective: it is given a `Task`, and gives an `Answer`."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple

from portfolio_cg.arrays import Floats
from portfolio_cg.limits import Bound, Budget, Constraint, Distance, OwnBounds, Total
from portfolio_cg.portfolio import measures
from portfolio_cg.portfolio.result import Binding, SolverReport
from portfolio_cg.qp import Settings
from portfolio_cg.risk import RiskModel

CONTINUOUS = (Bound, OwnBounds, Total, Distance, Budget)


class Task(NamedTuple):
    """`start` is only a hint, and need not keep the constraints."""

    model: RiskModel
    constraints: Sequence[Constraint]
    settings: Settings
    start: Floats | None
    confidence: float
    effort: int


class Answer(NamedTuple):
    """Weights, and the objective's `value` there. No allowed weights go below `bound`.

    `covariances` is the model's covariance times the weights, if that is at hand.
    """

    weights: Floats
    value: float
    bound: float | None
    proven: bool
    solver: SolverReport
    binding: tuple[Binding, ...] = ()
    warnings: tuple[str, ...] = ()
    covariances: Floats | None = None


@dataclass(frozen=True)
class Measure:
    """The figure that an objective reports.

    `of(returns, confidence)` is its value for one series, and `shown(value, periods_per_year)` is
    the fraction that a report prints under `title`, which is per `unit`.
    """

    title: str
    unit: Literal["year", "period", ""]
    of: Callable[[Floats, float], float]
    shown: Callable[[float, float], float] = lambda value, _: value


def annual_root(value: float, periods_per_year: float) -> float:
    return math.sqrt(value * periods_per_year)


VOLATILITY = Measure(
    "volatility", "year", lambda returns, _: measures.variance(returns), annual_root
)

Finder = Callable[[Task], Answer]


@dataclass(frozen=True)
class Objective:
    """`takes` lists the kinds of constraint that `find` keeps. Any other is refused by name."""

    find: Finder
    meaning: str
    measure: Measure
    takes: tuple[type[Constraint], ...]
    needs_history: bool


OBJECTIVES: dict[str, Objective] = {}


def objective(
    name: str,
    meaning: str,
    measure: Measure = VOLATILITY,
    takes: tuple[type[Constraint], ...] = CONTINUOUS,
    needs_history: bool = False,
) -> Callable[[Finder], Finder]:
    """Enter the decorated function in `OBJECTIVES`."""

    def register(find: Finder) -> Finder:
        OBJECTIVES[name] = Objective(find, meaning, measure, takes, needs_history)
        return find

    return register
