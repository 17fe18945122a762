"""The fast path: block pivoting, which corrects many guesses about the optimal face at once.

It usually ends in a few rounds but has no guarantee, so it gives up as soon as it stops
making progress. Long-only answers are mostly sparse, so the free set starts small and grows.
"""

import numpy as np

from portfolio_cg.arrays import Floats, Indices
from portfolio_cg.limits import SLACK, Face
from portfolio_cg.qp.optimality import slopes, tolerance
from portfolio_cg.qp.subproblem import FacePoint, Problem

_FIRST_FREE = 64
_FEWEST_RELEASED = 48
_PATIENCE = 6  # rounds without fewer faults than ever before
_CONTRADICTION = 1e-11


def entry_ranking(problem: Problem) -> Floats | None:
    """How much each asset would lower the risk of an inverse-variance portfolio.

    None if there are few assets to choose among, or if correlations add so little to that risk
    that nearly every asset will be held.
    """
    region = problem.region
    if np.count_nonzero((region.lower >= 0) | (region.upper <= 0)) <= _FIRST_FREE:
        return None
    variances = problem.covariance.variances
    trial = 1 / (variances + 1e-12 * variances.max())
    marginal = problem.covariance.dot(trial)
    if trial @ marginal <= 4 * trial.sum():
        return None
    linear = problem.quadratic.linear
    return -marginal if linear is None else -marginal - trial.sum() * linear


def first_guess(problem: Problem, ranking: Floats | None) -> Face:
    """Free the assets that rank highest, or all of them if there is no ranking."""
    region = problem.region
    resting = np.minimum(np.maximum(0.0, region.lower), region.upper)
    free = (resting > region.lower) & (resting < region.upper)
    waiting = ((region.lower < region.upper) & ~free).nonzero()[0]
    if ranking is not None and len(waiting) > _FIRST_FREE:
        room = np.minimum((region.upper - resting)[waiting], 1).mean()
        count = max(_FIRST_FREE, int(1.5 / max(room, 1 / region.size)))
        waiting = waiting[largest(ranking[waiting], count)]
    free[waiting] = True
    return region.face(resting, free)


def pivot(problem: Problem, face: Face) -> FacePoint | None:
    """The optimum, with `face` moved to it; or None if pivoting stalls."""
    fewest, patience = np.inf, _PATIENCE
    while patience:
        point = problem.minimise_on(face)
        faults = _correct(problem, face, point)
        if not faults:
            return point if np.abs(point.gap).max() <= _CONTRADICTION else None
        fewest, patience = (faults, _PATIENCE) if faults < fewest else (fewest, patience - 1)
    return None


def _correct(problem: Problem, face: Face, point: FacePoint) -> int:
    """Change the face wherever its minimiser is not the optimum. Returns how many faults it had."""
    region, weights, multipliers = problem.region, point.weights, point.multipliers
    contradiction = np.abs(point.gap).max()
    if contradiction > _CONTRADICTION:
        # Rows that cannot be met are priced so high that whatever helps them is released.
        multipliers = multipliers + 1e3 * np.abs(point.gradient).max() * point.gap / contradiction
    at = slopes(problem, weights, point.gradient, multipliers)
    noise = tolerance(problem) * at.scale
    violators = ((at.gain > noise) & ~face.free).nonzero()[0]
    dropped = multipliers[1:] < -noise
    face.active[1:] &= ~dropped

    low, high = region.segment(face, face.active[region.first_kinked :])
    clipped = np.minimum(np.maximum(weights, low), high)
    crossed = face.free & (np.abs(clipped - weights) > SLACK)
    face.weights = np.where(crossed, clipped, weights)
    face.free &= ~crossed
    faults = len(violators) + np.count_nonzero(crossed)
    if len(dropped):
        # A row that only the weights just clipped had broken is left alone.
        excess = np.minimum(region.excess(weights), region.excess(face.weights))
        broken = (excess > SLACK) & ~face.active
        face.active |= broken
        face.signs = region.sides(face.weights, face.signs > 0)
        faults += np.count_nonzero(broken) + np.count_nonzero(dropped)

    count = max(_FEWEST_RELEASED, int(np.count_nonzero(face.free)))
    worth = at.gain[violators] / problem.guarded_volatility[violators]
    region.release(face, violators[largest(worth, count)], at.rise > at.fall)
    return int(faults)


def largest(values: Floats, count: int) -> Indices:
    if len(values) <= count:
        return np.arange(len(values))
    return values.argpartition(-count)[-count:]
