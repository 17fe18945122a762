"""Find the optimal face by block pivoting, which changes many constraints in each round.

It usually ends in a few rounds but has no guarantee, so it gives up when it stops making progress.
"""

import numpy as np

from portfolio_cg.arrays import Floats, Indices
from portfolio_cg.limits import SLACK, Face
from portfolio_cg.qp.extremes import greatest, largest
from portfolio_cg.qp.optimality import Slopes, slopes
from portfolio_cg.qp.preconditioning import SMALL
from portfolio_cg.qp.programme import Programme
from portfolio_cg.qp.subproblem import FacePoint, minimise_on

_FEWEST_RELEASED = 48
_CONTRADICTION = 1e-11


class _Progress:
    """Detects a stall: `patience` rounds in a row without fewer violators than ever before.

    The first round sets no record: one broken row is one violator, however much it will change.
    """

    def __init__(self, patience: int) -> None:
        self._patience = self._left = patience
        self._fewest: float | None = None

    def stalls(self, violators: int) -> bool:
        if self._fewest is None:
            self._fewest = np.inf
        elif violators < self._fewest:
            self._fewest, self._left = violators, self._patience
        else:
            self._left -= 1
        return self._left <= 0


def pivot(problem: Programme, face: Face, patience: int) -> FacePoint | None:
    """The optimum, with `face` moved to it; or None if pivoting stalls."""
    progress = _Progress(patience)
    while True:
        point = minimise_on(problem, face)
        multipliers, contradiction = point.multipliers, greatest(np.abs(point.gap))
        if contradiction > _CONTRADICTION:
            # Rows that cannot be met are priced so high that whatever helps them is released.
            price = 1e3 * np.abs(point.gradient).max() / contradiction
            multipliers = multipliers + price * point.gap
        at = slopes(problem, point.weights, point.gradient, multipliers)
        violators = _exchange(problem, face, point.weights, multipliers, at)
        if not violators:
            return point if contradiction <= _CONTRADICTION else None
        if progress.stalls(violators):
            return None


def _exchange(
    problem: Programme, face: Face, weights: Floats, multipliers: Floats, at: Slopes
) -> int:
    """Change the face wherever its minimiser is not the optimum. Returns how many places."""
    region, noise = problem.region, problem.tolerance * at.scale
    ranged = slice(region.first_ranged, None)
    sides = face.sides[ranged]
    wrong = 0
    if len(sides):
        dropped = sides * multipliers[ranged] < -noise
        sides[dropped] = 0
        wrong = int(np.count_nonzero(dropped))

    low, high = region.segment(face, face.sides[region.first_kinked :])
    clipped = np.minimum(np.maximum(weights, low), high)
    crossed = np.abs(clipped - weights) > SLACK
    entering = ((at.gain > noise) & ~face.free).nonzero()[0]
    face.weights = np.where(crossed, clipped, weights)
    face.free &= ~crossed
    wrong += len(entering) + int(np.count_nonzero(crossed))
    if len(sides):
        broken = region.broken_sides(weights)[ranged] * (sides == 0)
        if np.count_nonzero(broken):
            # A row that only the weights just clipped had broken is left alone.
            broken *= broken == region.broken_sides(face.weights)[ranged]
            sides += broken
            wrong += int(np.count_nonzero(broken))
        face.signs = region.signs(face.weights, face.signs > 0)
    if len(entering):
        region.release(face, _most_promising(problem, face, entering, at.gain), at.rise > at.fall)
    return wrong


def pivot_with_shortcut(problem: Programme, face: Face, patience: int) -> FacePoint | None:
    """`pivot` for a face far from the optimum, with the early rounds solved directly."""
    if _has_shortcut(problem, face):
        try:
            if not _pivot_on_bounds(problem, face, patience):
                return None
        except np.linalg.LinAlgError:  # CG has ways round a singular block
            return pivot(problem, face, patience)
        if len(face.sides) == 1 and np.count_nonzero(face.free):  # no row is left to be broken
            return minimise_on(problem, face)
    return pivot(problem, face, patience)


def _has_shortcut(problem: Programme, face: Face) -> bool:
    """Whether only bounds and the budget are in play, and CG would factorise each face anyway."""
    region = problem.region
    return (
        np.count_nonzero(face.sides) == 1
        and not len(region.centres)
        and problem.settings.preconditioner != "none"
        and not problem.settings.named
        and not problem.singular
        and bool(np.count_nonzero(np.isfinite(region.lower) | np.isfinite(region.upper)))
        and not problem.nearly_diagonal
    )


def _pivot_on_bounds(problem: Programme, face: Face, patience: int) -> bool:
    """Move the face toward the minimum under the bounds and the budget alone. False on a stall.

    Subproblem: `H w + offset = level` on the free weights, where the level meets the budget. It
    is solved directly, at a fraction of the cost of `pivot`, and only the face is kept.
    """
    region, progress = problem.region, _Progress(patience)
    lower, upper, linear = region.lower, region.upper, problem.quadratic.linear
    while len(free := face.free.nonzero()[0]):
        weights, block = face.weights.copy(), problem.block(free)
        weights[free] = 0
        offset = problem.quadratic.gradient(weights) if np.count_nonzero(weights) else linear
        solve = block.inverse(with_numpy=region.size <= SMALL)
        per_level = solve(np.ones(len(free)))
        if offset is not None:
            weights[free] = -solve(offset[free])
        level = (region.budget - (0 if offset is None else weights.sum())) / per_level.sum()
        weights[free] = inner = level * per_level + weights[free]
        rise = level - block.times(inner)
        if offset is not None:
            rise -= offset
        rise[free] = 0
        gain = np.abs(rise) * np.where(rise > 0, weights < upper, weights > lower)
        entering = (gain > problem.tolerance * abs(level)).nonzero()[0]
        clipped = region.clipped(weights)
        crossed = (clipped != weights).nonzero()[0]
        if not len(entering) + len(crossed):
            break
        if progress.stalls(len(entering) + len(crossed)):
            return False
        face.weights, face.free[crossed] = clipped, False
        face.free[_most_promising(problem, face, entering, gain)] = True
    return True


def _most_promising(problem: Programme, face: Face, violators: Indices, gain: Floats) -> Indices:
    """The violators to release. Long-only answers are sparse, so the free set only doubles."""
    if len(violators) <= _FEWEST_RELEASED:
        return violators
    count = max(_FEWEST_RELEASED, int(np.count_nonzero(face.free)))
    return violators[largest(gain[violators] / problem.guarded_volatility[violators], count)]
