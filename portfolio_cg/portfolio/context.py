"""Set an optimum in context: equal weights, the holdings, and what each limit costs."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from portfolio_cg.entry import entry_point
from portfolio_cg.limits import Limits
from portfolio_cg.portfolio.costs import without_each_limit
from portfolio_cg.portfolio.goal import Goal
from portfolio_cg.portfolio.problem import Problem
from portfolio_cg.portfolio.result import Portfolio, Profile, problem_behind
from portfolio_cg.portfolio.slack import Slack, limits_reached, slack_of
from portfolio_cg.risk import RiskModel


@dataclass(frozen=True)
class Context:
    """The figures around an optimum. Each is computed when a report first asks for it."""

    best: Portfolio

    @property
    def problem(self) -> Problem:
        return problem_behind(self.best)

    @property
    def model(self) -> RiskModel:
        return self.problem.model

    @property
    def limits(self) -> Limits:
        return self.problem.limits

    @property
    def goal(self) -> Goal:
        return self.problem.goal

    @cached_property
    def optimum(self) -> Profile:
        return self.problem.profile(np.asarray(self.best.weights))

    @cached_property
    def equal(self) -> Profile:
        size = len(self.model.assets)
        return self.problem.profile(np.full(size, (self.limits.budget or 1) / size))

    @cached_property
    def current(self) -> Profile | None:
        held = self.problem.holdings
        return None if held is None else self.problem.profile(held)

    @cached_property
    def turnover(self) -> float | None:
        return self.problem.turnover(np.asarray(self.best.weights))

    def sharpe_ratio(self, profile: Profile) -> float | None:
        """Per year. What the weights leave in cash earns the risk-free rate."""
        if profile.expected_return is None or not profile.variance:
            return None
        year, hurdle = self.model.periods_per_year, self.goal.risk_free * profile.weights.sum()
        return float(profile.expected_return * year - hurdle) / math.sqrt(profile.variance * year)

    @cached_property
    def costs(self) -> dict[str, float]:
        """What dropping a binding limit altogether would gain, in the figure that reports print."""
        return {
            limit: max(0.0, self._aim(self.best) - self._aim(freed))
            for limit, freed in without_each_limit(self.best, self.problem)
        }

    @cached_property
    def slack(self) -> Slack:
        return slack_of(self.best)

    def _aim(self, portfolio: Portfolio) -> float:
        """The figure that was sought, with the sign that makes less better."""
        objective = self.problem.objective
        if objective.rule:
            return portfolio.departure.tracking_error if portfolio.departure else 0.0
        value = portfolio.objective.value
        if self.problem.cap_sets_aim:
            value = portfolio.expected_return or 0.0
        figure = objective.measure.shown(value, portfolio.periods_per_year)
        return -figure if objective.maximised else figure


@entry_point
def limit_costs(portfolio: Portfolio) -> pd.DataFrame:
    """List a portfolio's limits, with what each binding one costs. Each cost takes one more solve.

    Args:
        portfolio: What `optimize` gave, a point of a frontier, or the `portfolio` of an
            `Allocation`.

    Returns:
        A frame with a row for each limit, the dearest first. `value` is the limit, and `reached` is
        the nearest that the weights come to it. `binding` is False only for a limit that is known
        to change nothing, and its other two figures are then zero.

        `cost` is what dropping that limit alone would gain in the figure that was sought: annual
        volatility by default, CVaR per period for "cvar", the ratio for "sharpe", and for a rule
        such as "hrp" the tracking error to its weights. `shadow_price` is the gain in the
        objective's value per period, for each unit of loosening at the margin. Where
        `max_volatility` makes the objective seek return, both are gains in return. A figure that
        was not worked out is NaN.

    Example:
        >>> best = pcg.optimize(pcg.bundled_model(), pcg.Limits(long_only=True, max_weight=0.5))
        >>> pcg.limit_costs(best)["cost"].round(4).to_dict()
        {'long_only': 0.0023, 'max_weight': 0.0}
    """
    context, nan = Context(portfolio), math.nan
    free = {each.limit for each in context.slack.not_binding}
    rows = {
        name: [value, reached, name not in free, *[0.0 if name in free else nan] * 2]
        for name, value, reached in limits_reached([portfolio])
    }
    for each in portfolio.binding:
        reached = rows[each.limit][1] if each.limit in rows else nan
        cost = context.costs.get(each.limit, nan)
        rows[each.limit] = [each.value, reached, True, each.shadow_price, cost]
    kinds = {
        "value": float,
        "reached": float,
        "binding": bool,
        "shadow_price": float,
        "cost": float,
    }
    table = pd.DataFrame(list(rows.values()), pd.Index(list(rows), name="limit"), list(kinds))
    return table.astype(kinds).sort_values(["binding", "cost"], ascending=False, kind="stable")
