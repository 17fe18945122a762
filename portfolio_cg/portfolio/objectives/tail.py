"""The least mean of the worst losses, by a linear programme that grows as it is needed.

Few periods reach the tail and few assets are held. So the programme starts with the likely ones,
and gains the losses that it underrates and the assets that would help, until there are none.
"""

import math
from collections.abc import Iterator
from itertools import islice
from typing import Protocol

import numpy as np

from portfolio_cg.arrays import Floats, Indices
from portfolio_cg.errors import InputError, SolverError, counted, option
from portfolio_cg.limits import Region
from portfolio_cg.portfolio.measures import tail_mean, tail_size
from portfolio_cg.portfolio.objectives.registry import Answer, Task, report_without_cg
from portfolio_cg.portfolio.objectives.scenarios import (
    calm_start,
    scenario_warnings,
    scenarios_of,
    way_out_of_overfit,
)
from portfolio_cg.portfolio.objectives.squares import bindings, projected_step
from portfolio_cg.portfolio.objectives.tail_programme import TOLERANCE, TailProgramme, Vertex

_THIN_TAIL = 5  # periods
_SPARE = 1.2  # the first programme has this many times the rows and assets that it seems to need
_NEAR_MISSES = 10
_CERTIFIED = 1e-8


class Losses(Protocol):
    """Each period's loss is the largest of some linear pieces, and is never below `least`."""

    title: str
    least: float

    def at(self, weights: Floats) -> tuple[Floats, Indices]:
        """Every period's loss, and the piece that gives it."""

    def rows(self, periods: Indices, pieces: Indices) -> Floats:
        """The coefficients of these pieces, one a row."""


def least_tail_mean(task: Task, losses: Losses) -> Answer:
    periods, size = scenarios_of(task.model).shape
    tail = tail_size(periods, task.confidence)
    warnings = tuple(_check_tail(periods, task.confidence, losses.title))
    region = Region(size, task.constraints)
    start = calm_start(task, region)
    unit = float(np.abs(losses.at(start)[0]).mean()) or 1.0
    programme = TailProgramme(size, task.constraints, start, periods, tail, losses.least / unit)
    vertex = _grown_to_optimum(programme, losses, start, unit, tail)

    # The tail mean is nowhere below `gradient @ w`. So weights at which the two are equal, and
    # that minimise the latter, are optimal. `qp` also puts them exactly on their bounds.
    steepest = float(np.abs(vertex.gradient).max()) or 1.0
    checked = projected_step(vertex.weights, vertex.gradient / steepest, region)
    weights = checked.weights
    value = tail_mean(losses.at(weights)[0], task.confidence)
    gap = abs(value / unit - float(vertex.gradient @ weights))
    moved = float(np.abs(weights - vertex.weights).max())
    residual = max(gap / max(1.0, steepest), moved) / max(1.0, float(np.abs(weights).max()))
    if not residual <= _CERTIFIED:
        raise SolverError(
            f"The linear programme's answer misses optimality by {residual:.1e}. Loosen a limit "
            "that leaves no room, or leave out assets that are nearly copies of others."
        )
    warnings += scenario_warnings(task.model, losses.title, value <= _CERTIFIED * unit)
    solver = report_without_cg("highs", programme.iterations, programme.runs, residual)
    return Answer(weights, value, value, True, solver, bindings(checked, unit * steepest), warnings)


def _grown_to_optimum(
    programme: TailProgramme, losses: Losses, start: Floats, unit: float, tail: float
) -> Vertex:
    known: set[tuple[int, int]] = set()

    def add_losses(ranking: Floats, pieces: Indices, count: int) -> int:
        """Enter the highest ranked that are new, and say how many rank above zero."""
        pairs = ((t, int(pieces[t])) for t in np.argsort(-ranking).tolist())
        new = list(islice((pair for pair in pairs if pair not in known), count))
        if not new:
            return 0
        known.update(new)
        periods, chosen = np.array(new).T
        programme.add_losses(periods, losses.rows(periods, chosen) / unit)
        return int((ranking[periods] > TOLERANCE).sum())

    values, pieces = losses.at(start)
    worst = np.argsort(-values)[: math.ceil(tail)]
    free = programme.off_their_knots()
    add_losses(values, pieces, math.ceil(_SPARE * (tail + len(free))))
    programme.add_assets(free)
    tail_losses = losses.rows(worst, pieces[worst]).mean(axis=0) / unit
    gains = programme.gains(tail_losses - np.median(tail_losses[free if len(free) else ...]))
    programme.add_assets(_best(gains, math.ceil(_SPARE * len(free)) + _NEAR_MISSES))
    while True:
        vertex = programme.solve()
        if vertex is None:  # unbounded, though perhaps only for want of rows
            entered = len(known)
            add_losses(values, pieces, entered)
            if len(known) == entered:
                raise InputError(
                    f"{losses.title} has no minimum here: some mix of long and short positions "
                    f"gained even in its worst periods, and any multiple of it is allowed. "
                    f"{way_out_of_overfit()}"
                )
            continue
        values, pieces = losses.at(vertex.weights)
        underrated = values / unit - vertex.allowances
        helpful = int((vertex.gains > TOLERANCE).sum())
        missed = [
            t
            for t in np.flatnonzero(underrated > TOLERANCE).tolist()
            if (t, pieces[t]) not in known
        ]
        if not (helpful or missed):
            return vertex
        if missed:
            add_losses(underrated, pieces, min(len(missed), len(known) // 2) + _NEAR_MISSES)
        if helpful:
            programme.add_assets(_best(vertex.gains, min(helpful, len(known) // 2) + _NEAR_MISSES))


def _best(gains: Floats, count: int) -> Indices:
    best = np.argsort(-gains)[:count]
    return best[gains[best] > -np.inf]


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
