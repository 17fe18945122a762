"""Check that weights are feasible and optimal, and list the constraints that bind.

The check uses the final weights alone. The KKT residual is the largest violation of the optimality
conditions over the largest gradient among the assets held, so the data's scale does not affect it.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import repeat
from typing import NamedTuple

import numpy as np

from portfolio_cg.arrays import Floats
from portfolio_cg.errors import SolverError, option
from portfolio_cg.limits import AT_LEAST, AT_MOST, SLACK, Bound, Constraint, OwnBounds
from portfolio_cg.qp.extremes import greatest
from portfolio_cg.qp.multipliers import least_multipliers
from portfolio_cg.qp.optimality import Slopes, slopes
from portfolio_cg.qp.programme import Programme, Work
from portfolio_cg.qp.subproblem import FacePoint

FEASIBLE = 1e-10


class Active(NamedTuple):
    """A binding constraint, whose multiplier is the function's fall per unit of loosening.

    `members` counts the weights that it holds back, if it is a bound.
    """

    constraint: Constraint
    multiplier: float
    members: int = 0


@dataclass(frozen=True, eq=False)
class Solution:
    """Feasible and optimal weights. `kkt_residual` is relative."""

    weights: Floats
    gradient: Floats
    kkt_residual: float
    _problem: Programme
    _multipliers: Floats
    _slopes: Slopes

    @property
    def value(self) -> float:
        return self._problem.quadratic.value(self.weights, self.gradient)

    @property
    def work(self) -> Work:
        return self._problem.work

    @property
    def rounding(self) -> float:
        """The size below which a value of `w'Hw` cannot be told from zero."""
        return 1e-13 * self._problem.product_size(self.weights)

    def active(self) -> Iterator[Active]:
        """The binding bounds and then the binding rows, each in the order of the constraints."""
        noise = self._problem.tolerance * self._slopes.scale
        yield from self._active_bounds(noise)
        if self._problem.region.row_constraints:
            yield from self._active_rows(noise)

    def _active_bounds(self, noise: float) -> Iterator[Active]:
        """The binding bounds. A weight that rests on two equal bounds counts for the first."""
        region, at = self._problem.region, self._slopes
        unclaimed = {AT_MOST: at.rise > noise, AT_LEAST: at.fall > noise}
        for each in region.constraints:
            if isinstance(each, (Bound, OwnBounds)):
                pressure = at.rise if each.sense == AT_MOST else at.fall
                resting = each.measure(self.weights) == each.value
                pressed = (resting & unclaimed[each.sense][each.members]).nonzero()[0]
                assets = each.members[pressed]
                unclaimed[each.sense][assets] = False
                if isinstance(each, OwnBounds):
                    yield from map(
                        Active, each.singles(pressed), pressure[assets].tolist(), repeat(1)
                    )
                elif len(assets):
                    yield Active(each, float(pressure[assets].sum()), len(assets))

    def _active_rows(self, noise: float) -> Iterator[Active]:
        region, prices = self._problem.region, {}
        rows = 1 + (np.abs(self._multipliers[1:]) > noise).nonzero()[0]
        signed = self._multipliers[rows] / region.units[rows]
        for row, price in zip(rows.tolist(), signed.tolist(), strict=True):
            prices[region.owners[row][AT_MOST if price > 0 else AT_LEAST]] = abs(price)
        for each in filter(prices.__contains__, region.row_constraints):
            yield Active(each, prices[each])


def certified(problem: Programme, point: FacePoint) -> Solution:
    """The solution at this point. Raises SolverError unless it is feasible and optimal."""
    region = problem.region
    weights = region.snapped(point.weights)[0] + 0.0  # adding zero clears negative zeros
    gradient = problem.gradient(weights)
    multipliers = least_multipliers(problem, point._replace(weights=weights, gradient=gradient))
    if region.row_constraints:
        # Complementary slackness: a multiplier counts only if its side of the row is reached.
        values = region.values(weights)
        room = np.where(multipliers > 0, region.caps - values, values - region.floors)
        multipliers = np.where(room <= FEASIBLE, multipliers, 0.0)
    at = slopes(problem, weights, gradient, multipliers)
    # Snapping moves the gradient by up to this much, which matters where that is nearly zero.
    snaps = np.minimum(np.abs(weights - point.weights), SLACK)
    shift = problem.highest_volatility * float(problem.volatility.dot(snaps))
    residual = max(greatest(at.gain) - shift, 0.0) / at.scale
    misses = [each.excess(weights) for each in region.constraints]
    breach = max([abs(weights.sum() - region.budget), *misses])
    if not (breach <= FEASIBLE and residual <= 100 * problem.tolerance):
        raise SolverError(
            f"{problem.settings.method.name} did not converge: its answer misses the limits by "
            f"{breach:.1e} and optimality by {residual:.1e}. Use the default solver options, "
            f"loosen a limit that leaves no room, or use {option('estimator', 'auto')}."
        )
    return Solution(weights, gradient, residual, problem, multipliers, at)
