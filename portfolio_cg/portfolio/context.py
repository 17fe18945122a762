"""Figures that put an optimum in context: other portfolios, what limits cost, and other methods."""

import math
import time
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from portfolio_cg.arrays import Floats
from portfolio_cg.errors import InputError, SolverError, option
from portfolio_cg.limits import Labels, Limits, constraints_of, turnover_cap
from portfolio_cg.portfolio.costs import without_each_limit
from portfolio_cg.portfolio.dispatch import solve
from portfolio_cg.portfolio.forecast import next_variance
from portfolio_cg.portfolio.goal import Goal
from portfolio_cg.portfolio.measures import cvar, risk_shares, worst_drawdown
from portfolio_cg.portfolio.result import Portfolio
from portfolio_cg.qp import SolverOptions, make_settings
from portfolio_cg.risk import RiskModel, operator_of, sample_of
from portfolio_cg.solver import RULES


@dataclass(frozen=True, eq=False)
class Profile:
    """The risk of any weights, per period. What needs a history is None without one.

    `next_variance` is a fair forecast only for weights that were not fitted to that history.
    """

    weights: "pd.Series[float]"
    variance: float
    expected_return: float | None
    risk_contributions: "pd.Series[float]"
    next_variance: float | None = None
    objective_value: float | None = None
    cvar: float | None = None
    max_drawdown: float | None = None


@dataclass(frozen=True)
class Context:
    """Each figure is computed when a report first asks for it: CSV asks for none.

    `whole` is the model as estimated, with any benchmark's column.
    """

    best: Portfolio
    whole: RiskModel
    limits: Limits
    goal: Goal

    @cached_property
    def model(self) -> RiskModel:
        return self.goal.investable(self.whole)

    @cached_property
    def optimum(self) -> Profile:
        return self._profile(np.asarray(self.best.weights))

    @cached_property
    def equal(self) -> Profile:
        size = len(self.model.assets)
        return self._profile(np.full(size, (self.limits.budget or 1) / size))

    @cached_property
    def current(self) -> Profile | None:
        if self.limits.holdings is None:
            return None
        return self._profile(Labels(self.model.assets).spread(self.limits.holdings, "the holdings"))

    @cached_property
    def turnover(self) -> float | None:
        if self.current is None:
            return None
        held = np.asarray(self.current.weights)
        return turnover_cap(0, held).measure(np.asarray(self.best.weights))

    def _profile(self, weights: Floats) -> Profile:
        model, sample = self.model, sample_of(self.whole)
        covariances = operator_of(model).dot(weights)
        variance = max(0.0, float(weights @ covariances))
        profile = Profile(
            pd.Series(weights, model.assets),
            variance,
            None if model.mean is None else float(model.mean.to_numpy() @ weights),
            pd.Series(risk_shares(weights, covariances, variance), model.assets),
        )
        if sample is None:
            return profile
        spread = np.zeros(len(self.whole.assets))
        spread[self.goal.held(self.whole.assets)] = weights
        returns = sample.returns @ spread
        active = returns - sample.returns @ self.goal.benchmark_weights(self.whole.assets)
        return replace(
            profile,
            next_variance=next_variance(returns, sample.time_series),
            objective_value=self.goal.figure(active),
            cvar=cvar(returns, self.goal.confidence),
            max_drawdown=worst_drawdown(returns),
        )

    @property
    def seeks_return(self) -> bool:
        return self.limits.max_volatility is not None

    @cached_property
    def costs(self) -> dict[str, float]:
        """What dropping a binding limit altogether would gain, in the figure that reports print."""
        best, constraints = self.best, constraints_of(self.limits, self.model)
        return {
            limit: max(0.0, self._aim(best) - self._aim(freed))
            for limit, freed in without_each_limit(best, self.model, constraints, self.goal)
        }

    def _aim(self, portfolio: Portfolio) -> float:
        if self.seeks_return:
            return -(portfolio.annual_return or 0.0)
        return self.goal.shown(portfolio.objective.value, portfolio.periods_per_year)


@dataclass(frozen=True)
class MethodRun:
    """`portfolio` is None if the method failed. `distance` is its largest gap in a weight."""

    method: str
    portfolio: Portfolio | None
    seconds: float
    distance: float


def compare_methods(
    context: Context, options: SolverOptions, progress: Callable[[int, int], None]
) -> list[MethodRun]:
    """Every named rule, and the chosen one, on the same problem and with no preconditioner."""
    model, best = context.model, context.best
    if not context.goal.objective.uses_cg:
        raise InputError(
            f"{option('objective', context.goal.name)} runs no CG method, so there is nothing to "
            f"compare. Drop {option('compare')}."
        )
    constraints = constraints_of(context.limits, model)
    chosen = make_settings(**options)
    every = {name: make_settings(**options | SolverOptions(method=name)) for name in RULES}
    every[chosen.method.name] = chosen
    runs = []
    for name, settings in every.items():
        begun, unaided = time.perf_counter(), replace(settings, preconditioner="none")
        try:
            found = solve(model, constraints, unaided, None, context.goal, prove=False)
        except SolverError:
            found = None
        seconds = time.perf_counter() - begun
        distance = math.nan if found is None else float((found.weights - best.weights).abs().max())
        runs.append(MethodRun(name, found, seconds, distance))
        progress(len(runs), len(every))
    return runs
