"""Minimise CVaR or CDaR as a linear programme, and check the answer from its weights.

The number of starting weights that are on no bound chooses the method. `tail_interior` runs from 80
of them with short sales, 160 long only, or 40 if every asset is free. `tail_simplex` runs
otherwise, and also if the interior point gives no answer that passes the check. The check aims at
1e-10 and accepts 1e-8.
"""

import math
from collections.abc import Callable, Iterator
from functools import partial
from typing import NamedTuple

import numpy as np

from portfolio_cg.arrays import Floats
from portfolio_cg.errors import InputError, SolverError, counted, option
from portfolio_cg.limits import Region, RiskCap, fraction
from portfolio_cg.portfolio.measures import DEFAULT_CONFIDENCE, tail_mean, tail_shares, tail_size
from portfolio_cg.portfolio.objectives.arbitrage import mix_that_beats, no_minimum
from portfolio_cg.portfolio.objectives.registry import Parameter
from portfolio_cg.portfolio.objectives.scenarios import (
    downside_start,
    scenario_warnings,
    scenarios_of,
)
from portfolio_cg.portfolio.objectives.tail_epigraph import Losses
from portfolio_cg.portfolio.objectives.tail_interior import Candidate, InteriorSearch, cap_slope
from portfolio_cg.portfolio.objectives.tail_programme import TOLERANCE, Vertex
from portfolio_cg.portfolio.objectives.tail_simplex import SimplexSearch
from portfolio_cg.portfolio.result import Binding, SolverReport
from portfolio_cg.portfolio.solving import (
    Answer,
    Task,
    bindings,
    least_by_cuts,
    projected_step,
    report_without_cg,
)

_THIN_TAIL = 5  # periods
_MANY_FREE = 80  # assets that are free in the start, from which the interior point is the quicker
_CERTIFIED = 1e-8


def _checked_confidence(confidence: object) -> float:
    level = fraction(confidence, "The confidence")
    if not 0.5 <= level < 1:
        raise InputError(
            f"{option('confidence')} must be from 50% to under 100%, not {100 * level:.10g}%. "
            "For the worst 5% of periods, give 0.95 or 95%."
        )
    return level


CONFIDENCE = Parameter(
    "confidence",
    "Take CVaR and CDaR over the periods beyond this level.",
    _checked_confidence,
    f"{DEFAULT_CONFIDENCE:.0%}",
)


def least_tail_mean(task: Task, losses: Losses) -> Answer:
    def gradient(weights: Floats) -> Floats:
        values, pieces = losses.at(weights)
        worst, shares = tail_shares(values, task.parameters["confidence"])
        return shares @ losses.rows(worst, pieces[worst])

    return least_by_cuts(
        task, partial(_least_uncapped, losses), gradient, partial(_least_on_cap, losses)
    )


def _least_on_cap(losses: Losses, task: Task, cap: RiskCap, start: Floats) -> Answer | None:
    """The minimum under a cap, by the interior point. None if no answer passes the check."""
    region, confidence = Region(len(start), task.constraints), task.parameters["confidence"]
    if region.face_near(start).free.sum() < 2:  # no pool to begin with
        return None
    tail, unit = tail_size(len(losses.levels), confidence), _typical_loss(losses, start)
    search = InteriorSearch(losses, region, start, tail, unit, cap)
    for each in search.candidates():
        slope = each.price * cap_slope(cap, each.weights)
        found = _checked(each, losses, region, confidence, unit, slope)
        beyond = cap.overshoot(found.weights)
        residual = max(found.residual, abs(beyond) if each.price else beyond)
        if residual <= TOLERANCE / 10:
            own = Binding(cap.name, cap.value, 2 * unit * each.price / cap.value)
            binding = (*found.binding, *[own] * bool(each.price))
            value = found.value
            return Answer(found.weights, value, value, True, search.report(residual), binding)
    return None


def _typical_loss(losses: Losses, weights: Floats) -> float:
    return float(np.abs(losses.at(weights)[0]).mean()) or 1.0


def _least_uncapped(losses: Losses, task: Task) -> Answer:
    periods, size = scenarios_of(task.model).shape
    confidence = task.parameters["confidence"]
    tail = tail_size(periods, confidence)
    warnings = tuple(_check_tail(periods, confidence, losses.title))
    region = Region(size, task.constraints)
    start = downside_start(task, region)
    if lossless := _never_losing(task, losses, start):
        return lossless._replace(warnings=warnings + lossless.warnings)
    unit = _typical_loss(losses, start)
    for vertex, report in _candidates(losses, region, start, tail, unit):
        found = _checked(vertex, losses, region, confidence, unit)
        solver = report(found.residual)
        if found.residual <= TOLERANCE:
            break
    if not found.residual <= _CERTIFIED:
        raise SolverError(
            f"The linear programme's answer misses optimality by {found.residual:.1e}. Loosen a "
            "limit that leaves no room, or leave out assets that are nearly copies of others."
        )
    value = found.value
    warnings += scenario_warnings(task.model, losses.title, value <= _CERTIFIED * unit)
    return Answer(found.weights, value, value, True, solver, found.binding, warnings)


def _candidates(
    losses: Losses, region: Region, start: Floats, tail: float, unit: float
) -> Iterator[tuple[Vertex | Candidate, Callable[[float], SolverReport]]]:
    """Likely optima. The simplex method also takes over where the interior point gives up."""
    free = region.face_near(start).free
    # With every asset free one pool is enough, and long only the answer holds half of the free.
    many = free.sum() >= _MANY_FREE * (0.5 if free.all() else 1 if start.min() < 0 else 2)
    for method in (InteriorSearch, SimplexSearch) if many else (SimplexSearch,):
        search = method(losses, region, start, tail, unit)
        for vertex in search.candidates():
            yield vertex, search.report


def _never_losing(task: Task, losses: Losses, start: Floats) -> Answer | None:
    """Weights that lost in no period, if short sales readily give some. Nothing can beat them."""
    returns, bounded = scenarios_of(task.model), np.isfinite(losses.least)
    needed = -(returns @ start) if bounded else np.zeros(len(returns))
    mix = mix_that_beats(needed, returns, task.constraints)
    if mix is None:
        return None
    if not bounded:
        raise no_minimum(losses.title)
    value = tail_mean(losses.at(start + mix)[0], task.parameters["confidence"])
    warnings = scenario_warnings(task.model, losses.title, fits_the_past=True)
    solver = report_without_cg("least squares")
    return Answer(start + mix, value, losses.least, value <= losses.least, solver, (), warnings)


class _Optimum(NamedTuple):
    weights: Floats
    value: float
    binding: tuple[Binding, ...]
    residual: float


def _checked(
    vertex: Vertex | Candidate,
    losses: Losses,
    region: Region,
    confidence: float,
    unit: float,
    of_cap: Floats | float = 0.0,
) -> _Optimum:
    """The programme's answer, and how far it is from optimal, judged from the final weights.

    The tail mean is nowhere below `gradient @ w`. So weights at which the two are equal, and that
    minimise the latter, are optimal. `qp` checks that, and puts them exactly on their bounds.
    On a cap they must minimise it plus the priced variance, whose gradient is `of_cap`.
    """
    steepest = float(np.abs(vertex.gradient).max()) or 1.0
    checked = projected_step(vertex.weights, (vertex.gradient + of_cap) / steepest, region)
    weights = checked.weights
    value = tail_mean(losses.at(weights)[0], confidence)
    gap = abs(value / unit - float(vertex.gradient @ weights))
    moved = float(np.abs(weights - vertex.weights).max())
    residual = max(gap / max(1.0, steepest), moved) / max(1.0, float(np.abs(weights).max()))
    return _Optimum(weights, value, bindings(checked, unit * steepest), residual)


def _check_tail(periods: int, confidence: float, title: str) -> Iterator[str]:
    """Raises InputError if the tail holds less than one period, and warns if it holds few."""
    tail = tail_size(periods, confidence)
    level = f"{title} at {100 * confidence:.10g}%"
    advice = f"Give a longer history, or a lower {option('confidence')}."
    if tail < 1:
        needed = math.ceil(round(1 / (1 - confidence), 6))
        raise InputError(
            f"Too few rows in the tail: {level} needs at least {needed:,} returns, and there are "
            f"{periods:,}. {advice}"
        )
    if tail < _THIN_TAIL:
        worst = counted(math.ceil(tail), "period")
        yield f"{level} rests on the worst {worst} only, so it is mostly noise. {advice}"
