"""Pivot from a cheap guess: an earlier answer, or the assets that look best.

Above a few thousand assets the pivots run on a pool, which is renewed. A product with the whole
Hessian then happens once a pool, and not once a round.
"""

import copy

import numpy as np

from portfolio_cg.arrays import Floats, Indices
from portfolio_cg.limits import Face, Region
from portfolio_cg.qp.optimality import Slopes, slopes
from portfolio_cg.qp.pivoting import largest, pivot, pivot_on_bounds
from portfolio_cg.qp.problem import Problem
from portfolio_cg.qp.subproblem import FacePoint

_FIRST_FREE = 64
_POOL = 600
_RENEWALS = 8
K = dict(pat=3, bpat=3, sift=10)


def from_face(problem: Problem, face: Face) -> tuple[FacePoint, Slopes] | None:
    """The optimum, with `face` moved to it; or None if pivoting stalls."""
    region = problem.region
    only_budget = np.count_nonzero(face.sides) == 1 and not len(region.centres)
    may_factorise = problem.settings.preconditioner != "none" and not problem.singular
    if only_budget and may_factorise and not face.free.all():
        if not pivot_on_bounds(problem, face, K["bpat"]):
            return None
    return pivot(problem, face, K["pat"])


def from_scratch(problem: Problem) -> tuple[FacePoint, Slopes] | None:
    """The optimum with no warm start, or None if pivoting stalls."""
    region = problem.region
    ranking = _entry_ranking(problem)
    face = _first_face(region, ranking)
    sparse = np.count_nonzero(face.free) < _POOL / 2 and not np.count_nonzero(face.weights)
    if ranking is not None and sparse and region.size > K["sift"] * _POOL and not len(region.centres):
        return _sift(problem, face, ranking) or from_face(problem, face)
    return from_face(problem, face)


def _entry_ranking(problem: Problem) -> Floats | None:
    """How much each asset would lower the risk of an inverse-variance portfolio.

    None if there are few assets to choose among, or if correlations add so little to that risk
    that nearly every asset will be held.
    """
    region = problem.region
    if np.count_nonzero((region.lower >= 0) | (region.upper <= 0)) <= _FIRST_FREE:
        return None
    trial = problem.guarded_volatility**-2
    marginal = problem.covariance.dot(trial)
    if trial @ marginal <= 4 * trial.sum():
        return None
    linear = problem.quadratic.linear
    return -marginal if linear is None else -marginal - trial.sum() * linear


def _first_face(region: Region, ranking: Floats | None) -> Face:
    """Free the assets that rank highest, or all of them if there is no ranking."""
    resting = np.minimum(np.maximum(0.0, region.lower), region.upper)
    free = (resting > region.lower) & (resting < region.upper)
    waiting = ((region.lower < region.upper) & ~free).nonzero()[0]
    if ranking is not None and len(waiting) > _FIRST_FREE:
        room = np.minimum((region.upper - resting)[waiting], 1).mean()
        count = max(_FIRST_FREE, int(1.5 / max(room, 1 / region.size)))
        waiting = waiting[largest(ranking[waiting], count)]
    free[waiting] = True
    return region.face(resting, free)


def _sift(problem: Problem, face: Face, ranking: Floats) -> tuple[FacePoint, Slopes] | None:
    region = problem.region
    for _ in range(_RENEWALS):
        chosen = face.free | (face.weights != 0)
        chosen[largest(ranking, _POOL)] = True
        pool = chosen.nonzero()[0]
        part = Problem(problem.quadratic.among(pool), _among(region, pool), problem.settings)
        part.work = problem.work
        inner = part.region.face(face.weights[pool], face.free[pool])
        inner.sides = face.sides.copy()
        found = from_face(part, inner)
        if found is None:
            return None
        point = found[0]
        face.weights[pool], face.free[pool], face.sides = point.weights, inner.free, inner.sides
        gradient = problem.gradient(face.weights)
        at = slopes(problem, face.weights, gradient, point.multipliers)
        if at.gain[~chosen].max(initial=0) <= problem.tolerance * at.scale:
            return point._replace(weights=face.weights, gradient=gradient), at
        ranking = np.where(region.upper > 0, at.rise, at.fall) / problem.guarded_volatility
    return None


def _among(region: Region, pool: Indices) -> Region:
    """The same rows in the same order, with every other weight at zero."""
    part = copy.copy(region)
    part.size, part.lower, part.upper = len(pool), region.lower[pool], region.upper[pool]
    part.linear, part.centres = region.linear.take(pool, axis=1), region.centres[:, pool]
    return part
