"""The efficient frontier: the least variance at each return."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import pairwise
from numbers import Integral
from typing import Unpack

import numpy as np

from portfolio_cg.arrays import Floats
from portfolio_cg.errors import InputError, option
from portfolio_cg.limits import (
    Constraint,
    Limits,
    Region,
    annual_means,
    constraints_of,
    fraction,
    limit_warnings,
    return_floor,
    tightest_value,
)
from portfolio_cg.portfolio.dispatch import solve
from portfolio_cg.portfolio.minimum import checked_arguments
from portfolio_cg.portfolio.result import Portfolio
from portfolio_cg.qp import SolverOptions, make_settings
from portfolio_cg.risk import RiskModel

DEFAULT_POINTS = 20
_MOST_POINTS = 100_000


@dataclass(frozen=True, eq=False)
class Frontier:
    """`points` rise in return. `end` says why they stop where they do.

    `best_sharpe` is the best on the range drawn, which may lie between two points. It is None
    if no return there beats `risk_free`.
    """

    points: tuple[Portfolio, ...]
    best_sharpe: Portfolio | None
    risk_free: float
    end: str
    warnings: tuple[str, ...]

    def sharpe_ratio(self, portfolio: Portfolio) -> float | None:
        return _sharpe(portfolio, self.risk_free) if portfolio.variance else None


def frontier(
    model: RiskModel,
    limits: Limits | None = None,
    points: int = DEFAULT_POINTS,
    *,
    risk_free: float = 0.0,
    targets: Sequence[float] | None = None,
    **solver: Unpack[SolverOptions],
) -> Frontier:
    """Evenly spaced points from the minimum variance to the highest return the limits allow.

    `targets` gives the returns instead. They and `risk_free` are per year. The other arguments
    are the solver options of `optimize`.
    """
    settings = make_settings(**solver)
    limits = checked_arguments(model, limits)
    risk_free = fraction(risk_free, "risk_free")
    if not (isinstance(points, Integral) and 2 <= points <= _MOST_POINTS):
        raise InputError(f"{option('points')} must be from 2 to {_MOST_POINTS:,}, not {points}.")
    means = annual_means(model, "A frontier")
    constraints = constraints_of(limits, model)
    lowest = solve(model, constraints, settings)
    others = [each for each in constraints if each.name != "target_return"]

    def at(target: float, near: Portfolio) -> Portfolio:
        if target <= _return(lowest):
            return lowest
        floor = return_floor(float(target), model)
        return solve(model, [*others, floor], settings, near.weights.to_numpy())

    if targets is None:
        highest, end = _highest_return(model, others, means, _return(lowest))
        returns = np.linspace(_return(lowest), highest, points if highest > _return(lowest) else 1)
    else:
        returns, end = (
            np.sort([fraction(each, "targets") for each in np.atleast_1d(targets).tolist()]),
            "the last target",
        )
        if not len(returns):
            raise InputError("targets is empty. Give at least one return.")
    found = [lowest]
    for target in returns:
        found.append(at(target, found[-1]))
    del found[0]

    warnings = [text for point in (lowest, *found) for text in point.warnings]
    warnings += limit_warnings(limits, constraints)
    if risk_free >= 1:
        warnings.append(f"The risk-free rate is {risk_free:.0%}. For a percentage, add the % sign.")
    best = _best_sharpe(found, risk_free, at)
    if best is None:
        warnings.append("No return on the frontier beats the risk-free rate: no best Sharpe ratio.")
    return Frontier(tuple(found), best, risk_free, end, tuple(dict.fromkeys(warnings)))


def _return(portfolio: Portfolio) -> float:
    return portfolio.annual_return or 0.0


def _sharpe(portfolio: Portfolio, risk_free: float) -> float:
    return (_return(portfolio) - risk_free) / portfolio.annual_volatility


def _highest_return(
    model: RiskModel, constraints: list[Constraint], means: Floats, lowest: float
) -> tuple[float, str]:
    highest = tightest_value(Region(len(means), constraints), return_floor(lowest, model))
    if highest is None or highest - lowest <= 1e-10 * np.abs(means).max():
        return lowest, "the minimum variance, since the limits allow no higher return"
    if np.isfinite(highest):
        return highest, "the highest return that the limits allow"
    unbounded = "since short sales make any return possible"
    if means.max() - lowest >= 0.1 * np.ptp(means):
        return float(means.max()), f"the best single asset's return, {unbounded}"
    return lowest + float(np.ptp(means)), f"the first return plus the assets' spread, {unbounded}"


def _best_sharpe(
    points: list[Portfolio], risk_free: float, at: Callable[[float, Portfolio], Portfolio]
) -> Portfolio | None:
    """Refine the best point to where the line from the risk-free rate touches the frontier."""

    def improving(point: Portfolio) -> float:
        """Has the sign of the ratio's slope, and is linear in the return between corners."""
        slope = sum(each.shadow_price for each in point.binding if each.limit == "target_return")
        return 2 * point.variance - (_return(point) - risk_free) * slope

    tried = [point for point in points if point.variance > 0]
    for left, right in pairwise(tuple(tried)):
        if not improving(left) > 0 > improving(right):
            continue
        for step in range(60):
            share = improving(left) / (improving(left) - improving(right))
            share = 0.5 if step % 2 else share  # halving finds a tangent that lies on a corner
            middle = at(_return(left) + share * (_return(right) - _return(left)), left)
            tried.append(middle)
            narrow = _return(right) - _return(left) <= 1e-8 * abs(_return(right) - risk_free)
            if narrow or abs(improving(middle)) <= 1e-10 * middle.variance:
                break
            left, right = (middle, right) if improving(middle) > 0 else (left, middle)
        break
    beating = [point for point in tried if point.variance and _return(point) > risk_free]
    return max(beating, key=lambda point: _sharpe(point, risk_free), default=None)
