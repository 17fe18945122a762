"""Minimise CVaR or CDaR by the interior-point method, which is faster when many assets are held.

The simplex method then needs thousands of pivots on a dense basis, and this about twenty
factorisations, each of the size of the pool or of the history, whichever is smaller. It only
guesses the optimal face: solving that face's equations gives the weights. Where many weights are
equally good, the answer lies inside that set, and may hold more assets than a vertex would.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from portfolio_cg.arrays import Floats, Indices
from portfolio_cg.lapack import lapack
from portfolio_cg.limits import Region, RiskCap
from portfolio_cg.portfolio.measures import tail_mean
from portfolio_cg.portfolio.objectives.arbitrage import no_minimum
from portfolio_cg.portfolio.objectives.tail_epigraph import Losses, TailEpigraph
from portfolio_cg.portfolio.objectives.tail_programme import TOLERANCE
from portfolio_cg.portfolio.result import SolverReport
from portfolio_cg.portfolio.solving import report_without_cg
from portfolio_cg.qp import Ellipsoid, Guess, Work, entry_gains, guesses_of_faces

_NEAR_MISSES = 20
_WORTH_A_POOL = 0.6  # of all the assets. A larger one saves less than solving twice costs
# The duality gaps from which a guess is tried: if it is a vertex, and if it is any other face.
_VERTEX_FROM, _FACE_FROM = 1e-3, 1e-8
_CURVED_FROM, _NEWTON_STEPS = 1e-5, 6  # the same for a face on a cap, and the steps that solve it
_RUNAWAY = 30  # times the leverage of the start
_ROUNDING = 1e-11


class Candidate(NamedTuple):
    """Weights that may be optimal, with their duals.

    The objective is nowhere below `gradient @ w`. `multipliers` price the region's rows.

    `price` is that of the variance under a cap, as a share of what the cap allows.
    """

    weights: Floats
    gradient: Floats
    multipliers: Floats
    price: float = 0.0


def cap_slope(cap: RiskCap, weights: Floats) -> Floats:
    """The gradient of the capped variance, as a share of what the cap allows."""
    return 2 / cap.most_variance * cap.variance.half_gradient(weights)


class InteriorSearch:
    """Solves on a pool of assets, which grows until no other would help. The rest do not move.

    The start must keep any `cap`.
    """

    def __init__(
        self,
        losses: Losses,
        region: Region,
        start: Floats,
        tail: float,
        unit: float,
        cap: RiskCap | None = None,
    ) -> None:
        self._losses, self._region, self._start, self._cap = losses, region, start, cap
        self._tail, self._unit, self._work = tail, unit, Work()

    def report(self, residual: float) -> SolverReport:
        work = self._work
        return report_without_cg("interior point", work.interior_steps, work.subproblems, residual)

    def candidates(self) -> Iterator[Candidate]:
        """Likely optima, for the caller to check. There are none if the path is lost."""
        region, start = self._region, self._start
        chosen = region.face_near(start).free
        while True:
            if chosen.mean() > _WORTH_A_POOL:
                chosen[:] = True
            for found in self._on_pool(start, np.flatnonzero(chosen)):
                slope = found.price * cap_slope(self._cap, found.weights) if self._cap else 0
                gradient = found.gradient + slope
                gains = entry_gains(region, found.weights, gradient, found.multipliers)
                if helpful := int((gains[~chosen] > TOLERANCE).sum()):
                    break
                yield found
            else:
                return
            start = found.weights
            count = min(2 * helpful, int(chosen.sum())) + _NEAR_MISSES
            chosen[np.argsort(np.where(chosen, np.inf, -gains))[:count]] = True

    def _on_pool(self, start: Floats, pool: Indices) -> Iterator[Candidate]:
        rest, region = start.copy(), self._region.part(start, pool)
        rest[pool] = 0
        levels = self._losses.levels
        epigraph = self._losses.epigraph(
            levels.take(pool, axis=1) / self._unit, levels @ rest / self._unit, self._tail
        )
        self._work.subproblems += 1
        within = _ellipsoid(self._cap, rest, pool) if self._cap else None
        for guess in guesses_of_faces(region, epigraph, self._work, within):
            weights = rest.copy()
            weights[pool] = guess.face.weights
            if not within and self._gains_without_end(weights):
                raise no_minimum(self._losses.title)
            if guess.gap > (_CURVED_FROM if within else _VERTEX_FROM):
                continue
            if found := self._on_face(guess, epigraph, region, pool, weights, within):
                yield found

    def _gains_without_end(self, weights: Floats) -> bool:
        """Whether the part of these weights that moves no limit gained in its own tail."""
        region = self._region
        free = np.isinf(region.lower) & np.isinf(region.upper)
        far = np.abs(weights).sum() > _RUNAWAY * np.abs(self._start).sum()
        if not far or len(region.centres) or free.sum() <= len(region.linear):
            return False
        fixed, mix = np.linalg.qr(region.linear[:, free].T)[0], np.zeros(region.size)
        mix[free] = weights[free] - fixed @ (weights[free] @ fixed)
        losses = self._losses.at(mix)[0] / self._unit
        return bool(tail_mean(losses, 1 - self._tail / len(losses)) < -1e-9 * abs(weights).sum())

    def _on_face(
        self,
        guess: Guess,
        epigraph: TailEpigraph,
        region: Region,
        pool: Indices,
        weights: Floats,
        within: Ellipsoid | None,
    ) -> Candidate | None:
        """Solve the face's equations for the weights and the threshold, and for their duals."""
        face, edge = guess.face, epigraph.edge(guess.active, guess.duals)
        held, free = np.flatnonzero(face.sides), np.flatnonzero(face.free)
        loose = np.flatnonzero(edge.loose)
        equations, price = len(loose) + len(held), guess.price
        unique = equations <= len(free) if price else equations == len(free) + 1
        if not unique and guess.gap > _FACE_FROM:
            return None
        rows, floors, caps = region.rows(face)
        losses = self._losses.rows(edge.periods, edge.pieces) / self._unit
        multipliers = np.where(face.sides, face.multipliers, 0)

        of_weights = np.vstack([losses[loose][:, pool[free]], rows[held][:, free]])
        values, counted = (losses @ weights)[loose], edge.counted[loose]
        threshold = values[counted].mean() if counted.any() else 0.0
        room = np.where(face.sides > 0, caps, floors) - rows @ face.weights
        slopes = (edge.shares @ losses)[pool] + multipliers @ rows
        system = (
            np.c_[of_weights, np.r_[-1.0 * counted, np.zeros(len(held))]],
            np.r_[threshold * counted - values, room[held]],
            np.r_[-slopes[free], edge.shares[edge.counted].sum() - 1],
        )
        if within and price:
            move, change, price = _changes_on_cap(*system, within, weights[pool], free, price)
        else:
            move, change = _least_changes(*system)
        weights[pool[free]] += move[:-1]
        edge.shares[loose] += change[: len(loose)]
        multipliers[held] += change[len(loose) :]

        low, high = region.segment(face)
        outside = np.maximum(low - weights[pool], weights[pool] - high)[free].max(initial=0)
        if not (price >= 0 and outside <= _ROUNDING and epigraph.invalidity(edge) <= _ROUNDING):
            return None
        return Candidate(self._region.clipped(weights), edge.shares @ losses, multipliers, price)


def _ellipsoid(cap: RiskCap, rest: Floats, pool: Indices) -> Ellipsoid:
    """The pool's weights that keep the cap, beside the `rest`."""
    variance, most = cap.variance, cap.most_variance
    return Ellipsoid(
        variance.covariance.block(pool).dense() / most,
        variance.half_gradient(rest)[pool] / most,
        variance.at(rest) / most - 1,
    )


def _changes_on_cap(
    matrix: Floats,
    miss: Floats,
    slopes: Floats,
    within: Ellipsoid,
    weights: Floats,
    free: Indices,
    price: float,
) -> tuple[Floats, Floats, float]:
    """`_least_changes` on the ellipsoid's surface, by Newton's method, and the price there.

    The price is NaN if the steps do not settle.
    """
    move, change, weights = np.zeros(len(slopes)), np.zeros(len(miss)), weights.copy()
    curvature = np.pad(2 * within.hessian[np.ix_(free, free)], (0, 1))  # none in the threshold
    zeros, last = np.zeros((len(miss) + 1,) * 2), np.inf
    for _ in range(_NEWTON_STEPS):
        value, gradient = within.at(weights)
        rows = np.vstack([matrix, np.r_[gradient[free], 0]])
        residual = np.r_[slopes - np.r_[change, price] @ rows, miss - matrix @ move, -value]
        if not _ROUNDING / 100 < (size := float(np.abs(residual).max())) < last / 2:
            break
        system, last = np.block([[price * curvature, rows.T], [rows, zeros]]), size
        step = _least_changes(system, residual, residual)[0]
        weights[free] += step[: len(free)]
        move += step[: len(move)]
        change += step[len(move) : -1]
        price += float(step[-1])
    return move, change, price if size <= _ROUNDING else np.nan


def _least_changes(matrix: Floats, miss: Floats, slopes: Floats) -> tuple[Floats, Floats]:
    """The shortest solutions of `matrix @ move = miss` and of `change @ matrix = slopes`."""
    if len(miss) == len(slopes):
        factors, order, _ = lapack("dgetrf", matrix)
        pivots = np.abs(factors.diagonal())
        if pivots.min() > _ROUNDING * pivots.max():
            move = lapack("dgetrs", factors, order, miss)[0]
            return move, lapack("dgetrs", factors, order, slopes, 1)[0]
    inverse = np.linalg.pinv(matrix, _ROUNDING)
    return inverse @ miss, slopes @ inverse
