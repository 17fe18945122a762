"""Minimise CVaR or CDaR by the simplex method, adding rows and columns as they are needed.

Few periods reach the tail. So the programme starts with the likely periods and assets, and gains
the losses that it underrates and the assets that would help, until there are none.
"""

import math
from collections.abc import Iterator
from itertools import islice

import numpy as np

from portfolio_cg.arrays import Floats, Indices
from portfolio_cg.highs import in_own_thread
from portfolio_cg.limits import Region
from portfolio_cg.portfolio.objectives.arbitrage import no_minimum
from portfolio_cg.portfolio.objectives.tail_epigraph import Losses
from portfolio_cg.portfolio.objectives.tail_programme import TOLERANCE, TailProgramme, Vertex
from portfolio_cg.portfolio.result import SolverReport
from portfolio_cg.portfolio.solving import report_without_cg

_SPARE = 1.2  # the first programme has this many times the rows and assets that it seems to need
_NEAR_MISSES = 10
_KEPT_PER_TIGHT = 2


class SimplexSearch:
    """Decides which losses and assets the programme holds. A loss is named by (period, piece)."""

    def __init__(
        self,
        losses: Losses,
        region: Region,
        start: Floats,
        tail: float,
        unit: float,
    ) -> None:
        self._losses, self._start, self._tail, self._unit = losses, start, tail, unit
        self._entered: dict[tuple[int, int], None] = {}  # in the order of the programme's rows
        self._retired: set[tuple[int, int]] = set()
        periods = len(losses.levels)
        self._programme = TailProgramme(
            region.constraints, start, periods, tail, losses.least / unit
        )
        self._begin()

    def candidates(self) -> Iterator[Vertex]:
        """The optimum, and then the same with less rounding."""
        yield in_own_thread(self._programme.highs, self._optimum)
        self._programme.refactorise()
        yield in_own_thread(self._programme.highs, self._optimum)

    def report(self, residual: float) -> SolverReport:
        programme = self._programme
        return report_without_cg("highs", programme.iterations, programme.runs, residual)

    def _optimum(self) -> Vertex:
        while True:
            vertex = self._bounded_vertex()
            values, pieces = self._losses.at(vertex.weights)
            underrated = values / self._unit - vertex.allowances
            above = np.flatnonzero(underrated > TOLERANCE).tolist()
            missed = sum((period, pieces[period]) not in self._entered for period in above)
            helpful = int((vertex.gains > TOLERANCE).sum())
            if not (missed or helpful):
                return vertex
            self._retire(vertex.slacks)
            most = len(self._entered) // 2
            if missed:
                self._enter(underrated, pieces, min(missed, most) + _NEAR_MISSES)
            if helpful:
                self._programme.add_assets(_best(vertex.gains, min(helpful, most) + _NEAR_MISSES))

    def _begin(self) -> None:
        """Add the start's worst losses, its free assets, and those that did best in its tail."""
        programme, (values, pieces) = self._programme, self._losses.at(self._start)
        free = programme.off_their_knots()
        self._enter(values, pieces, math.ceil(_SPARE * (self._tail + len(free))))
        programme.add_assets(free)
        worst = np.argsort(-values)[: math.ceil(self._tail)]
        costs = self._losses.rows(worst, pieces[worst]).mean(axis=0)
        gains = programme.gains(costs - np.median(costs[free] if len(free) else costs))
        programme.add_assets(_best(gains, math.ceil(_SPARE * len(free)) + _NEAR_MISSES))

    def _bounded_vertex(self) -> Vertex:
        """Solve the programme, adding losses for as long as it is unbounded."""
        while (vertex := self._programme.solve()) is None:
            if not self._enter(*self._losses.at(self._start), len(self._entered)):
                raise no_minimum(self._losses.title)
        return vertex

    def _enter(self, ranking: Floats, pieces: Indices, count: int) -> bool:
        """Add the highest ranked losses that are new, and say whether there were any."""
        ranked = ((period, int(pieces[period])) for period in np.argsort(-ranking).tolist())
        new = list(islice((loss for loss in ranked if loss not in self._entered), count))
        if new:
            self._entered |= dict.fromkeys(new)
            periods, chosen = np.array(new).T
            self._programme.add_losses(periods, self._losses.rows(periods, chosen) / self._unit)
        return bool(new)

    def _retire(self, slacks: Floats) -> None:
        """Drop the losses furthest from counting: each once at most, so that the search ends."""
        kept = _KEPT_PER_TIGHT * int((slacks <= TOLERANCE).sum()) + _NEAR_MISSES
        names = list(self._entered)
        rows = [k for k in np.argsort(slacks)[kept:].tolist() if names[k] not in self._retired]
        if rows:
            self._programme.drop_losses(np.sort(rows))
            self._retired.update(names[row] for row in rows)
            for row in rows:
                del self._entered[names[row]]


def _best(gains: Floats, count: int) -> Indices:
    best = np.argsort(-gains)[:count]
    return best[gains[best] > -np.inf]
