"""Figures that put an optimum in context: equal weights, what limits cost, and other methods."""

import math
import time
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from portfolio_cg.errors import PortfolioError, SolverError
from portfolio_cg.portfolio.constraints import Labels, constraints_of, turnover_cap
from portfolio_cg.portfolio.limits import Limits
from portfolio_cg.portfolio.minimum import solve
from portfolio_cg.portfolio.result import Portfolio
from portfolio_cg.portfolio.settings import SolverOptions, make_settings
from portfolio_cg.risk import RiskModel
from portfolio_cg.solver import RULES

_MOST_COSTED = 25  # each costs a solve


@dataclass(frozen=True)
class Context:
    """`costs` is the annual volatility saved by dropping a binding limit altogether."""

    equal_variance: float
    equal_return: float | None
    costs: dict[str, float]
    turnover: float | None


@dataclass(frozen=True)
class MethodRun:
    """`portfolio` is None if the method failed. `distance` is its largest gap in a weight."""

    method: str
    portfolio: Portfolio | None
    seconds: float
    distance: float


def context_of(best: Portfolio, model: RiskModel, limits: Limits) -> Context:
    equal = np.full(len(model.assets), 1 / len(model.assets))
    turnover = None
    if limits.holdings is not None:
        held = Labels(model.assets).spread(limits.holdings, "the holdings")
        turnover = float(turnover_cap(0, held).measure(np.asarray(best.weights)))
    return Context(
        equal_variance=max(0.0, float(equal @ model._operator.dot(equal))),
        equal_return=None if model.mean is None else float(model.mean.mean()),
        costs=_limit_costs(best, model, limits),
        turnover=turnover,
    )


def _limit_costs(best: Portfolio, model: RiskModel, limits: Limits) -> dict[str, float]:
    constraints, costs = constraints_of(limits, model), {}
    for binding in sorted(best.binding, key=lambda each: -each.shadow_price)[:_MOST_COSTED]:
        others = [each for each in constraints if each.name != binding.limit]
        try:
            freed = solve(model, others, make_settings())
        except PortfolioError:
            continue  # a singular covariance has no answer without limits: the cost stays unknown
        costs[binding.limit] = max(0.0, best.annual_volatility - freed.annual_volatility)
    return costs


def compare_methods(
    best: Portfolio,
    model: RiskModel,
    limits: Limits,
    options: SolverOptions,
    progress: Callable[[int, int], None],
) -> list[MethodRun]:
    """Every named rule, and the chosen one, on the same problem and with no preconditioner."""
    constraints = constraints_of(limits, model)
    chosen = make_settings(**options)
    every = {name: make_settings(**options | SolverOptions(method=name)) for name in RULES}
    every[chosen.method.name] = chosen
    runs = []
    for name, settings in every.items():
        begun = time.perf_counter()
        try:
            found = solve(model, constraints, replace(settings, preconditioner="none"))
        except SolverError:
            found = None
        seconds = time.perf_counter() - begun
        distance = math.nan if found is None else float((found.weights - best.weights).abs().max())
        runs.append(MethodRun(name, found, seconds, distance))
        progress(len(runs), len(every))
    return runs
