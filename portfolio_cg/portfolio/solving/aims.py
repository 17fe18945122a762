"""Maximise a linear figure, such as the return, or its ratio to the volatility.

Both search along the least risk at each level of a floor on that figure.
"""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import partial

import numpy as np

from portfolio_cg.arrays import Floats
from portfolio_cg.errors import SolverError, option
from portfolio_cg.limits import AT_MOST, Total, bounds_of, cap_in
from portfolio_cg.portfolio.result import Binding
from portfolio_cg.portfolio.solving.caps import (
    least_squares,
    overshoot,
    priced_in_level,
    refuse_beyond,
)
from portfolio_cg.portfolio.solving.path import Path, path_of_floor, price_of
from portfolio_cg.portfolio.solving.squares import bindings, projected_step
from portfolio_cg.portfolio.solving.task import Answer, Task, UnboundedError
from portfolio_cg.risk import Variance, variance_of

_ON_CAP = 1e-9  # relative
_STATIONARY = 1e-5
_MOST_STEPS = 15


def highest_level(task: Task, floor: Total) -> Answer | None:
    """The highest `floor.measure` within the limits, or None if it has no end.

    Among weights that reach it, these have the least risk.
    """
    cap, task = cap_in(task.constraints), task.uncapped()
    risk = cap.variance if cap else variance_of(task.model)
    lowest = least_squares(task, risk)
    if cap:
        refuse_beyond(cap, lowest)
    path = None
    best = cap and _by_price(task, risk, floor, lowest, cap.most_variance, partial(overshoot, cap))
    if not best:
        path = path_of_floor(task, partial(least_squares, risk=risk), floor, lowest=lowest)
        level = path.last(partial(overshoot, cap)) if cap else path.end
        if level is None or np.isinf(level):
            return None
        best = path.result(level)
    if cap and (path is None or level != path.end):
        binding = priced_in_level(best, cap, floor.name)
    else:
        binding = _checked_prices(task, best.weights, floor.coefficients)
    value = floor.measure(best.weights)
    subproblem = risk, task.plus(floor.restated(value)).constraints
    return best._replace(value=value, bound=value, binding=binding, subproblem=subproblem)


def best_ratio(task: Task, floor: Total, hurdle: float, title: str) -> Answer | None:
    """The highest `(floor.measure - hurdle) / sqrt(variance)`, or None if none is positive."""
    risk = variance_of(task.model)
    lowest = least_squares(task, risk)
    excess = past_the_best_ratio(floor, hurdle, lowest.value)
    best = _by_price(task, risk, floor, lowest, lowest.value, excess)
    if best is None:
        top = highest_level(task, floor) if cap_in(task.constraints) else None
        find = partial(least_squares, risk=risk)
        path = path_of_floor(task, find, floor, top.value if top else None, lowest)
        if path.end <= hurdle:
            return None
        if (level := path.last(excess)) is None:
            raise UnboundedError(
                f"The {title} has no maximum: it keeps rising with ever larger short sales. Add "
                f"{option('long_only', True)} or {option('max_leverage')}."
            )
        best = path.result(level)
    if not best.value:
        raise UnboundedError(
            f"The {title} has no maximum: the covariance makes some portfolio seem riskless. Add "
            f"{option('long_only', True)}, or estimate with {option('estimator', 'static')}."
        )
    volatility, gain = best.value**0.5, floor.measure(best.weights) - hurdle
    risk_part = gain / best.value * risk.half_gradient(best.weights)
    unit = float(np.abs(np.r_[floor.coefficients, risk_part]).max()) / volatility
    binding = _checked_prices(
        task, best.weights, (floor.coefficients - risk_part) / volatility, unit
    )
    return best._replace(value=gain / volatility, bound=gain / volatility, binding=binding)


def past_the_best_ratio(floor: Total, hurdle: float, least: float) -> Callable[[Answer], float]:
    """A function of an answer that is positive where `(level - hurdle) / sqrt(variance)` falls.

    It is linear between the path's corners. `least` is the variance at the path's start.
    """

    def excess(answer: Answer) -> float:
        gain = floor.measure(answer.weights) - hurdle
        if not answer.value:
            return 1.0 if gain > 0 else -1.0
        change = gain * price_of(answer, floor.name) / 2 - answer.value
        return min(change / (least or answer.value), 1e3)

    return excess


def _by_price(
    task: Task,
    risk: Variance,
    floor: Total,
    lowest: Answer,
    variance: float,
    excess: Callable[[Answer], float],
) -> Answer | None:
    """The point of a floor's path where `excess` is zero, which has about this `variance`.

    It walks the same path by the floor's price: the least variance less a price times the level.
    That is several times as quick, since it adds no row and needs no linear programme for the end.
    But it cannot tell where the path ends, and under a singular covariance it relies on bounds that
    leave few assets held. It gives None where it cannot serve.
    """
    cap, spread = cap_in(task.constraints), float(np.ptp(floor.coefficients))
    singular = risk.singular or (cap and cap.variance.singular)
    bounded = np.isfinite(bounds_of(len(lowest.weights), task.constraints)[0]).all()
    if (singular and (cap or not bounded)) or not spread * variance:
        return None

    def solve(price: float, near: Floats) -> Answer:
        linear = (0 if risk.linear is None else risk.linear) - price / 2 * floor.coefficients
        start = None if bounded and near.all() else near  # every asset held is a poor start
        found = least_squares(task._replace(start=start), Variance(risk.covariance, False, linear))
        level = floor.measure(found.weights)
        binding = (*found.binding, Binding(floor.name, level, price))
        return found._replace(value=risk.at(found.weights), binding=binding)

    step = 16 * variance / spread
    path = Path(solve, 0, lowest, _MOST_STEPS * step, step)
    with suppress(SolverError):
        if (price := path.last(excess)) is not None and price < path.end:
            return path.result(price)
    return None


def _checked_prices(
    task: Task, weights: Floats, gradient: Floats, unit: float | None = None
) -> tuple[Binding, ...]:
    """The shadow prices at a maximum with this gradient. Raises SolverError if it is none."""
    unit = unit or float(np.abs(gradient).max()) or 1.0
    cap = cap_in(task.constraints)
    if cap and cap.excess(weights) > -_ON_CAP * cap.value:  # its tangent stands in for it
        slope = cap.variance.half_gradient(weights) * cap.periods_per_year / cap.value
        task = task.plus(Total(cap.name, AT_MOST, float(slope @ weights), slope))
    checked = projected_step(weights, -gradient / unit, task.region())
    moved = float(np.abs(checked.weights - weights).max() / max(1, np.abs(weights).max()))
    if not moved <= max(_STATIONARY, 1e4 * task.settings.tol):
        raise SolverError(
            f"The search's answer misses optimality by {moved:.1e}. Loosen a limit that leaves no "
            "room, or leave out assets that are nearly copies of others."
        )
    return tuple(
        replace(each, value=cap.value) if cap and each.limit == cap.name else each
        for each in bindings(checked, unit)
    )
