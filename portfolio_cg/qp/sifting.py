"""For a very large universe with a sparse answer: solve on a pool of assets, and renew the pool.

A product with the whole Hessian then happens once a pool, and not once a step.
"""

import copy
from collections.abc import Callable

import numpy as np

from portfolio_cg.arrays import Floats, Indices
from portfolio_cg.limits import Face, Region
from portfolio_cg.qp.optimality import slopes
from portfolio_cg.qp.pivoting import largest
from portfolio_cg.qp.problem import Problem
from portfolio_cg.qp.subproblem import FacePoint

_POOL = 600
_LEAST_POOLS = 7  # in a smaller universe, gathering a pool costs more than it saves
_RENEWALS = 10


def suits_sifting(region: Region) -> bool:
    """Whether the universe is large and long only, and half a pool could hold the budget."""
    if region.size < _LEAST_POOLS * _POOL or len(region.centres) or np.count_nonzero(region.lower):
        return False
    return bool(np.minimum(region.upper, region.budget).mean() * _POOL / 2 > 1.5 * region.budget)


def sift(
    problem: Problem,
    face: Face,
    ranking: Floats,
    solve: Callable[[Problem, Face], FacePoint | None],
) -> FacePoint | None:
    """The optimum, or None if a pool has none or the pools do not settle.

    Subproblem, for `solve`: the minimum with every weight outside the pool at zero. The next pool
    is the assets held and the worst violators.
    """
    region = problem.region
    for _ in range(_RENEWALS):
        chosen = face.free | (face.weights != 0)
        chosen[largest(ranking, _POOL + np.count_nonzero(chosen) // 2)] = True
        pool = chosen.nonzero()[0]
        part = Problem(problem.quadratic.among(pool), _among(region, pool), problem.settings)
        part.work = problem.work
        inner = part.region.face(face.weights[pool], face.free[pool])
        inner.sides, inner.multipliers = face.sides, face.multipliers
        if (point := solve(part, inner)) is None:
            return None
        weights = np.zeros(region.size)
        weights[pool] = point.weights
        gradient = problem.gradient(weights)
        at = slopes(problem, weights, gradient, point.multipliers)
        if at.gain[~chosen].max(initial=0) <= problem.tolerance * at.scale:
            return point._replace(weights=weights, gradient=gradient)
        face = region.face_near(weights)
        face.multipliers = point.multipliers
        ranking = at.rise / problem.guarded_volatility
    return None


def _among(region: Region, pool: Indices) -> Region:
    """The same rows in the same order, so that multipliers carry over. Only the arrays change."""
    part = copy.copy(region)
    part.size, part.lower, part.upper = len(pool), region.lower[pool], region.upper[pool]
    part.linear, part.centres = region.linear.take(pool, axis=1), region.centres[:, pool]
    return part
