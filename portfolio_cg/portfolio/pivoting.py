"""The fast path: block pivoting, which corrects many guesses about the optimal face at once.

It usually ends in a few rounds but has no guarantee, so it gives up as soon as it stops
making progress. Long-only answers are mostly sparse, so the free set starts small and grows.
"""

import numpy as np

from portfolio_cg.arrays import Floats, Indices
from portfolio_cg.portfolio.optimality import slopes, tolerance
from portfolio_cg.portfolio.region import SLACK, Face
from portfolio_cg.portfolio.subproblem import FacePoint, Problem

_FIRST_FREE = 64
_FEWEST_RELEASED = 48
_PATIENCE = 6  # rounds without fewer faults than ever before
_CONTRADICTION = 1e-11


def first_guess(problem: Problem) -> Face:
    """Free the assets that look least risky within an inverse-variance portfolio."""
    region, variances = problem.region, problem.covariance.variances
    resting = np.minimum(np.maximum(0.0, region.lower), region.upper)
    movable = region.lower < region.upper
    free = movable & (resting > region.lower) & (resting < region.upper)
    waiting = (movable & ~free).nonzero()[0]
    if len(waiting) > _FIRST_FREE:
        trial = 1 / (variances + 1e-12 * variances.max())
        marginal = problem.covariance.dot(trial)
        # When correlations add little to the risk, nearly every asset will be held.
        if trial @ marginal > 4 * trial.sum():
            room = np.minimum((region.upper - resting)[waiting], 1).mean()
            count = max(_FIRST_FREE, int(1.5 / max(room, 1 / region.size)))
            waiting = waiting[_largest(-marginal[waiting], count)]
    free[waiting] = True
    return region.face(resting, free)


def pivot(problem: Problem, face: Face) -> FacePoint | None:
    """The optimum, or None if pivoting from this face stalls."""
    region = problem.region
    fewest, patience = np.inf, _PATIENCE
    while patience:
        point = problem.minimise_on(face)
        weights, multipliers = point.weights, point.multipliers
        contradiction = np.abs(point.gap).max()
        if contradiction > _CONTRADICTION:
            # Rows that cannot be met are priced so high that whatever helps them is released.
            multipliers = (
                multipliers + 1e3 * np.abs(point.gradient).max() * point.gap / contradiction
            )

        prices = np.maximum(multipliers, 0)
        prices[0] = multipliers[0]
        at = slopes(problem, weights, point.gradient, multipliers)
        noise = tolerance(problem) * at.scale
        dropped = multipliers < prices - noise
        face.active &= ~dropped

        low, high = region.segment(face, face.active[region.first_kinked :])
        clipped = np.minimum(np.maximum(weights, low), high)
        crossed = face.free & (np.abs(clipped - weights) > SLACK)
        wanting = ((at.gain > noise) & ~face.free).nonzero()[0]
        face.weights = np.where(crossed, clipped, weights)
        faults = len(wanting) + np.count_nonzero(crossed) + np.count_nonzero(dropped)
        if len(face.active) > 1:
            excess = np.minimum(region.excess(weights), region.excess(face.weights))
            broken = (excess > SLACK) & ~face.active
            face.active |= broken
            faults += np.count_nonzero(broken)
        if not faults:
            return point if contradiction <= _CONTRADICTION else None

        face.free &= ~crossed
        face.signs = region.sides(face.weights, face.signs > 0)
        count = max(_FEWEST_RELEASED, int(np.count_nonzero(face.free)))
        released = wanting[
            _largest(at.gain[wanting] / (problem.volatility[wanting] + noise), count)
        ]
        region.release(face, released, (at.rise > at.fall))
        fewest, patience = (faults, _PATIENCE) if faults < fewest else (fewest, patience - 1)
    return None


def _largest(values: Floats, count: int) -> Indices:
    if len(values) <= count:
        return np.arange(len(values))
    return values.argpartition(-count)[-count:]
