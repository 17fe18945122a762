"""Figures that put an optimum in context: equal weights, what limits cost, and other methods."""

import math
import time
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from portfolio_cg.errors import PortfolioError, SolverError
from portfolio_cg.limits import Labels, Limits, constraints_of, turnover_cap
from portfolio_cg.portfolio.dispatch import solve
from portfolio_cg.portfolio.result import Portfolio
from portfolio_cg.qp import SolverOptions, make_settings
from portfolio_cg.risk import RiskModel, operator_of
from portfolio_cg.solver import RULES

_MOST_COSTED = 25  # each costs a solve


@dataclass(frozen=True)
class Context:
    """Each figure is computed when a report first asks for it: CSV asks for none."""

    best: Portfolio
    model: RiskModel
    limits: Limits

    @cached_property
    def equal_variance(self) -> float:
        equal = np.full(len(self.model.assets), 1 / len(self.model.assets))
        return max(0.0, float(equal @ operator_of(self.model).dot(equal)))

    @cached_property
    def equal_return(self) -> float | None:
        return None if self.model.mean is None else float(self.model.mean.mean())

    @cached_property
    def turnover(self) -> float | None:
        if self.limits.holdings is None:
            return None
        held = Labels(self.model.assets).spread(self.limits.holdings, "the holdings")
        return turnover_cap(0, held).measure(np.asarray(self.best.weights))

    @cached_property
    def costs(self) -> dict[str, float]:
        """The annual volatility saved by dropping a binding limit altogether."""
        return _limit_costs(self.best, self.model, self.limits)


@dataclass(frozen=True)
class MethodRun:
    """`portfolio` is None if the method failed. `distance` is its largest gap in a weight."""

    method: str
    portfolio: Portfolio | None
    seconds: float
    distance: float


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
