"""Solve a large programme by sifting: optimise a small pool of assets, and renew the pool.

It pays when few weights move. Every other weight rests on its anchor, which is its holding under a
turnover limit and otherwise the bound nearest to zero. A product with the whole Hessian happens
once a pool, not once a step.
"""

from collections.abc import Callable

import numpy as np

from portfolio_cg.arrays import Floats, Indices
from portfolio_cg.limits import Face, Region
from portfolio_cg.qp.extremes import largest
from portfolio_cg.qp.farkas import proves_empty
from portfolio_cg.qp.optimality import best_moves, entry_gains, slopes
from portfolio_cg.qp.programme import Programme
from portfolio_cg.qp.quadratic import Quadratic
from portfolio_cg.qp.starts import entry_ranking, first_face
from portfolio_cg.qp.subproblem import FacePoint

_SMALLEST_POOL, _USUAL_POOL = 100, 200
_RENEWALS = 20

PoolSolver = Callable[[Programme, Face], FacePoint | Floats]
"""From a face of a pool to its optimum, or else to the multipliers that ran away."""


def pools_in(region: Region) -> float:
    """How large the universe is beside the weights that will leave their anchors."""
    return region.size / _pool_size(region) if region.size >= 3 * _SMALLEST_POOL else 0


def _anchor(region: Region) -> Floats:
    return region.clipped(region.centres[-1] if _is_traded(region) else np.zeros(region.size))


def _is_traded(region: Region) -> bool:
    return bool(np.count_nonzero(region.centres[-1:]))


def _pool_size(region: Region) -> float:
    """A few times the fewest weights that could carry what is to be bought and sold."""
    anchor = _anchor(region)
    up, down = region.upper - anchor, anchor - region.lower
    if _is_traded(region):
        amount, ways = region.caps[-1] / 2, [up, down]
    elif np.count_nonzero(down):
        return np.inf
    else:
        amount, ways = region.budget - anchor.sum(), [up]
    rooms = [float(np.minimum(room, amount).mean()) for room in ways]
    fewest = sum(amount / room if room > 0 else np.inf for room in rooms)
    usual = min(_USUAL_POOL, max(_SMALLEST_POOL, region.size / 6))
    return float(max(usual, 4 * fewest) + 3 * len(region.caps))


def sift(problem: Programme, solve: PoolSolver) -> FacePoint | None:
    """The optimum, or None if the pools do not settle.

    Subproblem: the minimum with every weight outside the pool on its anchor. The next pool is the
    weights that moved and the worst violators. If a pool cannot meet the rows, its multipliers
    say which assets it lacks, and those are added.
    """
    region, count = problem.region, int(_pool_size(problem.region))
    anchor = _anchor(region)
    if _is_traded(region):  # the best assets to buy, and the best to sell
        places = problem.gradient(anchor).argsort().argsort()
        face, ranking = region.face_near(anchor), np.abs(places - region.size / 2)
    elif (entering := entry_ranking(problem)) is not None:
        face, ranking = first_face(region, entering), entering
    else:
        return None
    chosen, lowest = face.free.copy(), np.inf
    for _ in range(_RENEWALS):
        chosen[largest(ranking, count)] = True
        pool = chosen.nonzero()[0]
        if 2 * len(pool) > region.size:
            return None
        part = _part(problem, anchor, pool)
        inner = part.region.face(face.weights[pool], face.free[pool])
        inner.sides, inner.multipliers = face.sides.copy(), face.multipliers
        with part.threads():
            found = solve(part, inner)
        if not isinstance(found, FacePoint):
            if not proves_empty(part.region, found) or proves_empty(region, found):
                return None
            lack = entry_gains(region, anchor, 0.0, found)
            tie_break = 1e-3 * ranking.argsort().argsort() / region.size
            ranking = np.where(chosen, -np.inf, lack / np.abs(found).max() + tie_break)
            continue
        weights = anchor.copy()
        weights[pool] = found.weights
        gradient = problem.gradient(weights)
        at = slopes(problem, weights, gradient, found.multipliers)
        if at.gain[~chosen].max() <= problem.tolerance * at.scale:
            return found._replace(weights=weights, gradient=gradient)
        face = region.face_near(weights)
        face.multipliers = found.multipliers
        value = problem.quadratic.value(weights, gradient)
        if value < lowest - 1e-13 * at.scale:  # or else the pool only grows, so that none recurs
            chosen, lowest = face.weights != anchor, value
        count = max(count, int(np.count_nonzero(chosen)))
        ranking = best_moves(region, weights, at.rise, at.fall) / problem.guarded_volatility
        ranking[chosen] = -np.inf
    return None


def _part(problem: Programme, anchor: Floats, pool: Indices) -> Programme:
    """The problem in the pool's weights."""
    region = problem.region.part(anchor, pool)
    hessian, linear = problem.covariance.block(pool), problem.offset(anchor, pool)
    part = Programme(Quadratic(hessian, linear, problem.singular), region, problem.settings)
    part.work = problem.work
    return part
