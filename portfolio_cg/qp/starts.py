"""Choose the first face of a cold start, and judge whether to pivot from it."""

import numpy as np

from portfolio_cg.arrays import Floats
from portfolio_cg.covariance import LowRank
from portfolio_cg.limits import Face, Region
from portfolio_cg.qp.elimination import FEW_ROWS
from portfolio_cg.qp.extremes import largest
from portfolio_cg.qp.preconditioning import SMALL
from portfolio_cg.qp.programme import Programme

_FIRST_FREE = 64
_NARROW = 1.5  # the ranges of the weights, in units of the budget that they have to share out
_FLOPS_PER_PAIR = 5000  # the time that each pair of rows adds to pivoting, in flops of a step


def suits_pivoting(problem: Programme) -> bool:
    """Whether pivoting is expected to beat the interior point. Only the time depends on it.

    Pivoting works on the free weights alone, but its rounds multiply as rows interact and as
    ranges narrow. The interior point takes about a dozen steps, each on the whole Hessian.
    """
    region, hessian = problem.region, problem.covariance
    if np.count_nonzero(region.centres):  # turnover leaves most weights a narrow range
        return False
    if region.size <= SMALL and len(region.caps) <= FEW_ROWS:  # pivoting needs no SciPy
        return True
    if (region.upper - region.lower).sum() < _NARROW * (region.budget - region.lower.sum()):
        return False
    rank = len(hessian.strengths) if isinstance(hessian, LowRank) else region.size / 2
    return _FLOPS_PER_PAIR * (len(region.caps) - 1) ** 2 <= region.size * rank**2


def entry_ranking(problem: Programme) -> Floats | None:
    """How much each asset would lower the risk of an inverse-variance portfolio.

    None if there are few assets to choose among, or if correlations add so little to that risk
    that nearly every asset will be held.
    """
    region, linear = problem.region, problem.quadratic.linear
    if np.count_nonzero((region.lower >= 0) | (region.upper <= 0)) <= _FIRST_FREE:
        return None
    if linear is None and problem.nearly_diagonal:
        return None
    trial = 1 / problem.guarded_volatility**2
    marginal = problem.covariance.dot(trial)
    total = trial.sum()
    if trial.dot(marginal) <= 4 * total:
        return None
    return -marginal if linear is None else -marginal - total * linear


def first_face(region: Region, ranking: Floats | None) -> Face:
    """Free the assets that rank highest, or all of them if there is no ranking."""
    resting = np.minimum(np.maximum(0.0, region.lower), region.upper)
    free = region.lower < region.upper
    if ranking is not None:
        waiting = (free & ((region.lower >= 0) | (region.upper <= 0))).nonzero()[0]
        room = float(np.minimum(region.upper - resting, 1).sum()) / region.size
        count = max(min(3 * region.size**0.5, _FIRST_FREE), 1.5 / max(room, 1 / region.size))
        free[waiting] = False
        free[waiting[largest(ranking[waiting], int(count))]] = True
    return region.face(resting, free)
