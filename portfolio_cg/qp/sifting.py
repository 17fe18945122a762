"""For a very large universe with a sparse answer: solve on a pool of assets, and renew the pool.

A product with the whole Hessian then happens once a pool, and not once a step.
"""

import copy
from collections.abc import Callable

import numpy as np

from portfolio_cg.arrays import Floats, Indices
from portfolio_cg.limits import Face, Region
from portfolio_cg.qp.farkas import proves_empty
from portfolio_cg.qp.optimality import slopes
from portfolio_cg.qp.pivoting import largest
from portfolio_cg.qp.problem import Problem
from portfolio_cg.qp.subproblem import FacePoint

_SMALLEST_POOL = 300
_LEAST_POOLS = 6  # in a smaller universe, renewing pools costs more than it saves
_RENEWALS = 12


def suits_sifting(region: Region) -> bool:
    """Whether the universe is long only, and large beside the assets that it must hold."""
    return (
        region.size >= _LEAST_POOLS * _SMALLEST_POOL
        and not (len(region.centres) or np.count_nonzero(region.lower))
        and region.size >= _LEAST_POOLS * _pool_size(region)
    )


def _pool_size(region: Region) -> float:
    """Each row may add one asset to the fewest that the caps allow."""
    room = float(np.minimum(region.upper, region.budget).mean())
    fewest = region.budget / room if room > 0 else region.size
    return max(_SMALLEST_POOL, 4 * fewest) + 3 * len(region.caps)


def sift(
    problem: Problem,
    face: Face,
    ranking: Floats,
    solve: Callable[[Problem, Face], FacePoint | Floats],
) -> FacePoint | None:
    """The optimum, or None if the pools do not settle.

    Subproblem, for `solve`: the minimum with every weight outside the pool at zero, or else the
    multipliers that show the pool to be too narrow for the rows. The next pool is the assets held
    and the worst violators, or this one and the assets that it lacked.
    """
    region, chosen, count = problem.region, face.free.copy(), int(_pool_size(problem.region))
    tie_break = ranking / np.abs(ranking).max()
    for _ in range(_RENEWALS):
        chosen[largest(ranking, count)] = True
        pool = chosen.nonzero()[0]
        part = Problem(problem.quadratic.among(pool), _among(region, pool), problem.settings)
        part.work = problem.work
        inner = part.region.face(face.weights[pool], face.free[pool])
        inner.sides, inner.multipliers = face.sides.copy(), face.multipliers
        point = solve(part, inner)
        if not isinstance(point, FacePoint):
            if not proves_empty(part.region, point) or proves_empty(region, point):
                return None
            lack = -point.dot(region.linear)
            ranking = np.where(chosen, -np.inf, lack / np.abs(lack).max() + 1e-3 * tie_break)
            continue
        weights = np.zeros(region.size)
        weights[pool] = point.weights
        gradient = problem.gradient(weights)
        at = slopes(problem, weights, gradient, point.multipliers)
        if at.gain[~chosen].max(initial=0) <= problem.tolerance * at.scale:
            return point._replace(weights=weights, gradient=gradient)
        face = region.face_near(weights)
        face.multipliers = point.multipliers
        chosen, ranking = weights != 0, at.rise / problem.guarded_volatility
        count = max(count, 2 * int(np.count_nonzero(chosen)))
    return None


def _among(region: Region, pool: Indices) -> Region:
    """The same rows in the same order, so that multipliers carry over. Only the arrays change."""
    part = copy.copy(region)
    part.size, part.lower, part.upper = len(pool), region.lower[pool], region.upper[pool]
    part.linear, part.centres = region.linear.take(pool, axis=1), region.centres[:, pool]
    return part
