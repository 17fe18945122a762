"""Decide a rebalance as `optimize` would: estimate from the past, and solve within the limits."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from portfolio_cg.arrays import Floats, Mask
from portfolio_cg.errors import InfeasibleError, SolverError
from portfolio_cg.limits import (
    Constraint,
    Distance,
    Limits,
    Region,
    one_by_one,
    tightest_value,
    turnover_cap,
)
from portfolio_cg.market import Exclusion, Past
from portfolio_cg.portfolio import Portfolio, Problem
from portfolio_cg.risk import Estimator, operator_of, takeover_warnings, with_cash
from portfolio_cg.walkforward.strategies import Decision

_TOLERANCE = 1e-7


@dataclass(frozen=True)
class Optimised:
    """`problem` is over all the assets, and has no estimate yet."""

    estimator: Estimator
    problem: Problem
    time_series: bool

    @property
    def path_dependent(self) -> bool:
        return bool(self.problem.limits.on_trading) or self.problem.goal.within is not None

    def decide(self, past: Past, held: Floats | None, hint: Floats | None) -> Decision:
        estimate = self.estimator.fit(
            past.returns,
            past.assets,
            past.periods_per_year,
            time_series=self.time_series,
            observed=past.observed,
        )
        if Exclusion.CASH in past.excluded:
            estimate = with_cash(estimate, self.problem.whole.assets[past.excluded[Exclusion.CASH]])
        kept = past.kept & self.problem.held
        problem = self.problem.on(estimate).trading_from(None if held is None else held[kept])
        problem = problem.without("max_turnover")
        model, constraints = problem.model, problem.constraints
        start = None if hint is None else hint[kept]

        def best_within(turnover: Distance | None) -> Portfolio:
            capped = problem if turnover is None else problem.plus(turnover)
            return capped.solve(start, prove=False, explain=turnover is None)

        turnover, unmet = _turnover_cap(problem.limits, kept, held), list[str]()
        try:
            best = best_within(turnover)
            weights, variance = np.asarray(best.weights), best.variance
        except InfeasibleError:
            if turnover is None:
                raise
            best = _nearest(best_within, constraints, turnover)
            weights = _part_of_the_way(turnover, np.asarray(best.weights))
            variance = float(weights @ operator_of(model).dot(weights))
            unmet = [c.name for c in one_by_one(constraints) if c.excess(weights) > _TOLERANCE]
        chosen = np.zeros(len(past.assets))
        chosen[kept[past.kept]] = weights
        warnings = (*best.warnings, *takeover_warnings(model, weights))
        binding = [each.limit for each in best.binding] + unmet + ["max_turnover"] * bool(unmet)
        return Decision(chosen, variance, warnings, tuple(unmet), tuple(binding))


def _turnover_cap(limits: Limits, kept: Mask, held: Floats | None) -> Distance | None:
    if limits.max_turnover is None or held is None:
        return None
    gap = abs(limits.budget - float(held[kept].sum()))
    # Investing idle cash, and what a forced sale brings in, is not the strategy's choice.
    forced = gap if limits.budget == 1 else abs(float(held[~kept].sum()))
    return turnover_cap(max(limits.max_turnover + forced / 2, gap / 2), held[kept])


def _nearest(
    best_within: Callable[[Distance | None], Portfolio],
    constraints: Sequence[Constraint],
    turnover: Distance,
) -> Portfolio:
    """The best of the portfolios that keep the limits with the least trading."""
    for wider in _wider_caps(constraints, turnover):
        with suppress(InfeasibleError, SolverError):
            return best_within(turnover_cap(wider, turnover.centre))
    return best_within(None)


def _wider_caps(constraints: Sequence[Constraint], turnover: Distance) -> Iterator[float]:
    """The least turnover that the linear limits need, then more, which the others may need."""
    least = tightest_value(Region(len(turnover.centre), constraints), turnover)
    if least is None:
        return
    if least > turnover.value:
        yield least + _TOLERANCE
    wider = max(least, turnover.value, 0.01)
    while wider < 1:
        wider *= 1.5
        yield wider


def _part_of_the_way(turnover: Distance, destination: Floats) -> Floats:
    """Scale the purchases and the sales down to the turnover allowed, and keep their balance."""
    orders = destination - turnover.centre
    spare = max(0.0, turnover.measure(destination) - turnover.value)
    for side in (orders > 0, orders < 0):
        if total := np.abs(orders[side]).sum():
            orders[side] *= max(0.0, 1 - spare / total)
    return turnover.centre + orders
