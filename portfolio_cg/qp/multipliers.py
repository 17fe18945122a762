"""Choose among multipliers that are not unique, since they are reported as shadow prices.

They are not unique when the rows of the working set are dependent on the free weights. The
interior point's then lie in the middle of the valid ones, and would overstate what limits cost.
"""

import numpy as np

from portfolio_cg.arrays import Floats, Mask
from portfolio_cg.qp.optimality import net_slopes
from portfolio_cg.qp.programme import Programme
from portfolio_cg.qp.subproblem import FacePoint

_NEGLIGIBLE = 1e-9


def least_multipliers(problem: Programme, point: FacePoint) -> Floats:
    """The point's multipliers, moved along each dependency in turn to the least total price."""
    dependencies = point.basis.dependencies
    if not len(dependencies):
        return point.multipliers
    region, weights, multipliers = problem.region, point.weights, point.multipliers.copy()

    def pressures(gradient: Floats | float, of_rows: Floats) -> Floats:
        """On each cap and floor but the budget, and on each weight's rise and fall."""
        rows = of_rows[..., 1:]
        return np.concatenate([rows, -rows, *net_slopes(region, weights, gradient, of_rows)], -1)

    directions = np.zeros((len(dependencies), len(multipliers)))
    directions[:, point.working] = dependencies
    values = region.values(weights)
    reached = [values >= region.caps - _NEGLIGIBLE, values <= region.floors + _NEGLIGIBLE]
    priced = np.concatenate(
        [reached[0][1:], reached[1][1:], weights == region.upper, weights == region.lower]
    )
    now = pressures(point.gradient, multipliers)
    for direction, rates in zip(directions, pressures(0.0, directions), strict=True):
        moving = (np.abs(rates) > _NEGLIGIBLE).nonzero()[0]
        step = _cheapest_step(now[moving], rates[moving], priced[moving])
        multipliers += step * direction
        now += step * rates
    cancelled = np.abs(multipliers) < 1e-14 * np.abs(point.multipliers).max()
    return np.where(cancelled, 0.0, multipliers)


def _cheapest_step(pressures: Floats, rates: Floats, priced: Mask) -> float:
    """The step of least total price on the `priced` constraints, that puts none on any other.

    That sum is convex and piecewise linear in the step, so its minimum is a weighted median.
    """
    if not np.count_nonzero(priced):
        return 0.0
    zeros, slopes = -pressures / rates, rates[priced]
    kinks = zeros[priced]
    order = kinks.argsort()
    falling = -np.minimum(slopes, 0).sum()
    median = kinks[order[np.abs(slopes[order]).cumsum().searchsorted(falling * (1 - _NEGLIGIBLE))]]
    barriers = zeros[~priced & (rates * median > 0)] * np.sign(median)
    return float(np.sign(median) * max(0.0, barriers.min(initial=abs(median))))
