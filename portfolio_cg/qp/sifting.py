"""A start for a very large universe: pivot on a pool of assets, and renew the pool.

A product with the whole covariance then happens once a pool, and not once a subproblem.
"""

from dataclasses import replace

import numpy as np

from portfolio_cg.arrays import Floats
from portfolio_cg.limits import Face, Region
from portfolio_cg.qp.elimination import Orthogonal
from portfolio_cg.qp.optimality import slopes, tolerance
from portfolio_cg.qp.pivoting import entry_ranking, first_guess, largest, pivot
from portfolio_cg.qp.subproblem import FacePoint, Problem

_POOL = 600
_RENEWALS = 8


def from_scratch(problem: Problem) -> FacePoint | None:
    """The optimum with no warm start, or None if pivoting stalls."""
    region = problem.region
    ranking = entry_ranking(problem)
    face = first_guess(problem, ranking)
    sparse = np.count_nonzero(face.free) < _POOL / 2 and not face.weights.any()
    if ranking is not None and sparse and region.size > 10 * _POOL and not len(region.centres):
        return _sift(problem, face, ranking) or pivot(problem, face)
    return pivot(problem, face)


def _sift(problem: Problem, face: Face, ranking: Floats) -> FacePoint | None:
    region = problem.region
    for _ in range(_RENEWALS):
        pool = face.free | (face.weights != 0)
        pool[largest(ranking, _POOL)] = True
        part = Problem(
            problem.quadratic.among(pool.nonzero()[0]),
            Region(int(pool.sum()), [each.among(pool) for each in region.constraints]),
            problem.settings,
        )
        part.work = problem.work
        inner = part.region.face(face.weights[pool], face.free[pool])
        inner.active = face.active.copy()
        point = pivot(part, inner)
        if point is None:
            return None
        face.weights[pool], face.free[pool], face.active = point.weights, inner.free, inner.active
        gradient = problem.quadratic.gradient(face.weights)
        multipliers = np.zeros(len(face.active))
        rows = region.linear[face.active].compress(face.free, axis=1)
        multipliers[face.active] = Orthogonal(rows).multipliers(gradient[face.free])
        at = slopes(problem, face.weights, gradient, multipliers)
        if max(at.gain.max(), -multipliers[1:].min(initial=0)) <= tolerance(problem) * at.scale:
            return replace(point, weights=face.weights, gradient=gradient, multipliers=multipliers)
        ranking = np.where(region.upper > 0, at.rise, at.fall) / problem.guarded_volatility
    return None
