"""Check an answer from its final weights alone, and say which constraints hold it back."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from portfolio_cg.arrays import Floats
from portfolio_cg.errors import SolverError, option
from portfolio_cg.limits import AT_MOST, Bound, Constraint
from portfolio_cg.qp.optimality import Slopes, kkt_residual, slopes, tolerance
from portfolio_cg.qp.subproblem import FacePoint, Problem, Work

FEASIBLE = 1e-10


class Active(NamedTuple):
    """A constraint with a positive multiplier: the function's fall per unit of loosening.

    `members` counts the weights that press against it, if it is a bound.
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
    _problem: Problem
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
        """A value of `w'Hw` below this cannot be told from zero."""
        return 1e-13 * self._problem.product_size(self.weights)

    def active(self) -> Iterator[Active]:
        region, at = self._problem.region, self._slopes
        noise = tolerance(self._problem) * at.scale
        unclaimed = {sense: np.ones(region.size, dtype=bool) for sense in (AT_MOST, -AT_MOST)}
        for bound in region.constraints:
            if isinstance(bound, Bound):
                pressure = at.rise if bound.sense == AT_MOST else at.fall
                pressed = (self.weights == bound.value) & (pressure > noise)
                resting = bound.members[(pressed & unclaimed[bound.sense])[bound.members]]
                unclaimed[bound.sense][resting] = False
                if len(resting):
                    yield Active(bound, float(pressure[resting].sum()), len(resting))
        for row, constraint in enumerate(region.row_constraints, start=1):
            if self._multipliers[row] > noise:
                yield Active(constraint, float(self._multipliers[row] / region.units[row]))


def certified(problem: Problem, point: FacePoint) -> Solution:
    """The solution at this point. Raises SolverError unless it is feasible and optimal."""
    region = problem.region
    weights = region.snapped(point.weights)[0] + 0.0  # adding zero clears negative zeros
    unchanged = np.array_equal(weights, point.weights)
    gradient = point.gradient if unchanged else problem.quadratic.gradient(weights)
    multipliers = np.maximum(point.multipliers, 0)
    multipliers[0] = point.multipliers[0]
    at = slopes(problem, weights, gradient, multipliers)
    residual = kkt_residual(problem, weights, multipliers, at)
    misses = [each.excess(weights) for each in region.constraints]
    breach = max([abs(weights.sum() - region.budget), *misses])
    if not (breach <= FEASIBLE and residual <= 100 * tolerance(problem)):
        raise SolverError(
            f"{problem.settings.method.name} did not converge: its answer misses the limits by "
            f"{breach:.1e} and optimality by {residual:.1e}. Use the default solver options, "
            f"loosen a limit that leaves no room, or use a shrinkage {option('estimator')}."
        )
    return Solution(weights, gradient, residual, problem, multipliers, at)
