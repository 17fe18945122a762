"""The strategy of `optimize`: estimate from the past, and solve for a goal within the limits."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from portfolio_cg.arrays import Floats, Mask
from portfolio_cg.errors import InfeasibleError, InputError, SolverError, option
from portfolio_cg.limits import (
    Constraint,
    Distance,
    Labels,
    Limits,
    Region,
    budget_of,
    one_by_one,
    return_floor,
    standing_constraints,
    tightest_value,
    turnover_cap,
    volatility_cap,
)
from portfolio_cg.market import Past
from portfolio_cg.portfolio import Goal, Portfolio, solve
from portfolio_cg.qp import Settings
from portfolio_cg.risk import Estimator, RiskModel, operator_of
from portfolio_cg.walkforward.strategies import Decision

_TOLERANCE = 1e-7


@dataclass(frozen=True)
class Mandate:
    """The limits of every rebalance. `standing` are over the `holdable` assets."""

    holdable: Mask
    standing: Sequence[Constraint]
    target_return: float | None
    max_volatility: float | None
    max_turnover: float | None

    @classmethod
    def of(cls, limits: Limits, labels: Labels, holdable: Mask) -> "Mandate":
        moving = limits.target_return, limits.max_volatility, limits.max_turnover
        return cls(holdable, standing_constraints(limits, labels), *moving)

    def stated(self) -> list[Constraint]:
        """Every limit by its kind, name and value, to check them before there is any estimate."""
        placeholder = RiskModel.from_covariance([[1.0]], [0.0])
        found = [*self.standing, *self._of_the_estimate(placeholder)]
        if self.max_turnover is not None:
            found.append(turnover_cap(self.max_turnover, np.zeros(1)))
        return found

    def constraints(self, kept: Mask, model: RiskModel) -> list[Constraint]:
        """All but turnover, for a model of the `kept` assets."""
        among = kept[self.holdable]
        standing = self.standing if among.all() else [each.among(among) for each in self.standing]
        return [*standing, *self._of_the_estimate(model)]

    def _of_the_estimate(self, model: RiskModel) -> Iterator[Constraint]:
        if self.target_return is not None:
            yield return_floor(self.target_return, model)
        if self.max_volatility is not None:
            yield volatility_cap(self.max_volatility, model)

    def turnover(self, kept: Mask, held: Floats | None) -> Distance | None:
        if self.max_turnover is None or held is None:
            return None
        budget = budget_of(self.standing)
        gap = abs(budget - float(held[kept].sum()))
        # Investing idle cash, and what a forced sale brings in, is not the strategy's choice.
        forced = gap if budget == 1 else abs(float(held[~kept].sum()))
        return turnover_cap(max(self.max_turnover + forced / 2, gap / 2), held[kept])


@dataclass(frozen=True)
class Optimised:
    estimator: Estimator
    goal: Goal
    mandate: Mandate
    settings: Settings
    time_series: bool

    @property
    def path_dependent(self) -> bool:
        return self.mandate.max_turnover is not None

    def decide(self, past: Past, held: Floats | None, hint: Floats | None) -> Decision:
        if not past.kept[~self.mandate.holdable].all():
            raise InputError(
                f"The benchmark {self.goal.benchmark} has no usable prices for part of the window. "
                f"Use a later {option('start')} or a shorter {option('window')}."
            )
        goal = self.goal.among(past.assets)
        model = goal.investable(
            self.estimator.fit(
                past.returns,
                past.assets,
                past.periods_per_year,
                time_series=self.time_series,
                observed=past.observed,
            )
        )
        kept = past.kept & self.mandate.holdable
        constraints = self.mandate.constraints(kept, model)
        start = None if hint is None else hint[kept]

        def best_within(turnover: Distance | None) -> Portfolio:
            limits = constraints if turnover is None else [*constraints, turnover]
            return solve(model, limits, self.settings, start, goal, prove=False)

        turnover, unmet = self.mandate.turnover(kept, held), list[str]()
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
        return Decision(chosen, variance, best.warnings, tuple(unmet))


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
