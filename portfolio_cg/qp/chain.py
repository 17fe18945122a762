"""Solve a quadratic programme by trying methods in turn, until an answer passes the check.

Each is slower and surer than the one before: block pivoting from a warm start, sifting in a large
universe, block pivoting from a cold start, the interior-point method, and last a primal active-set
method. If the limits conflict, the interior point's multipliers grow without bound and usually
prove it within a few steps. HiGHS settles the other cases.
"""

import copy
from collections.abc import Iterator

import numpy as np

from portfolio_cg.arrays import Floats
from portfolio_cg.errors import InfeasibleError, SolverError
from portfolio_cg.limits import Face, Region, explain, feasible_point
from portfolio_cg.qp.certificate import Solution, certified
from portfolio_cg.qp.descent import descend
from portfolio_cg.qp.farkas import proves_empty
from portfolio_cg.qp.interior import CentralPath
from portfolio_cg.qp.pivoting import pivot, pivot_with_shortcut
from portfolio_cg.qp.programme import Programme
from portfolio_cg.qp.quadratic import Quadratic
from portfolio_cg.qp.settings import Settings
from portfolio_cg.qp.sifting import pools_in, sift
from portfolio_cg.qp.starts import entry_ranking, first_face, suits_pivoting
from portfolio_cg.qp.subproblem import FacePoint

_PATIENT, _IMPATIENT = 4, 1  # rounds of pivoting without progress
# The size of universe, in pools, from which sifting beats pivoting and the interior point.
_POOLS_OVER_PIVOTING, _POOLS_OVER_PATH = 18, 3


def minimise(
    quadratic: Quadratic,
    region: Region,
    settings: Settings,
    start: Floats | None = None,
    *,
    explained: bool = True,
) -> Solution:
    """The certified minimum over the region. `start` need not be feasible.

    Raises SolverError if the certificate fails, and InfeasibleError if the region is empty. Unless
    that is to be `explained`, which takes linear programmes, it names no limits.
    """
    if region.has_room() and not region.rows_cross():
        problem = Programme(quadratic, region, settings)
        failure = None
        with problem.threads():
            for point in _candidates(problem, start):
                try:
                    return certified(problem, point)
                except SolverError as error:
                    failure = error
        if failure and feasible_point(region) is not None:
            raise failure
    raise explain(region) if explained else InfeasibleError("The limits cannot all hold.", ())


def _candidates(problem: Programme, start: Floats | None) -> Iterator[FacePoint]:
    """What each stage takes for the optimum. They end early if the region is empty."""
    region, suited = problem.region, suits_pivoting(problem)

    # 1. Pivot from the warm start. Zero is one that no relative test could otherwise arrive at.
    if _may_hold_nothing(problem):
        start = np.zeros(region.size)
    if start is not None:
        face = region.face_near(start)
        if point := pivot_with_shortcut(problem, face, _PATIENT if suited else _IMPATIENT):
            yield point

    # 2. In a very large universe, run stages 3 and 5 on a small pool of assets.
    pools = pools_in(region)
    if pools >= _POOLS_OVER_PIVOTING and (point := sift(problem, _on_pool)):
        yield point

    # 3. Pivot from the assets that look best.
    if suited and start is None:
        face = first_face(region, entry_ranking(problem))
        if point := pivot_with_shortcut(problem, face, _PATIENT):
            yield point

    # 4. Where pivoting fails, pools pay in a smaller universe too.
    if _POOLS_OVER_PATH <= pools < _POOLS_OVER_PIVOTING and (point := sift(problem, _on_pool)):
        yield point

    # 5. Follow the central path, and pivot from each face that it suggests.
    path, guess = CentralPath.of(problem), None
    for guess in path.guesses():
        if point := pivot(problem, guess.copy(), _IMPATIENT):
            yield point
    if proves_empty(region, path.multipliers):
        return

    # 6. Descend from a feasible point, one constraint at a time.
    if (feasible := _feasible_start(region, guess)) is not None:
        yield descend(problem, feasible)


def _may_hold_nothing(problem: Programme) -> bool:
    """Whether zero weights are allowed, and are the minimum since there is no linear term."""
    region = problem.region
    if region.budget or problem.linear_size:
        return False
    return all(each.excess(np.zeros(region.size)) <= 0 for each in region.constraints)


def _on_pool(part: Programme, face: Face) -> FacePoint | Floats:
    if suits_pivoting(part) and (point := pivot_with_shortcut(part, face, _PATIENT)):
        return point
    path = CentralPath.of(part)
    points = (pivot(part, guess, _IMPATIENT) for guess in path.guesses())
    return next(filter(None, points), path.multipliers)


def _feasible_start(region: Region, guess: Face | None) -> Floats | None:
    if guess is not None:  # a start on the guessed face leaves few steps to take
        narrowed = copy.copy(region)
        narrowed.lower = np.where(guess.free, region.lower, guess.weights)
        narrowed.upper = np.where(guess.free, region.upper, guess.weights)
        if (feasible := feasible_point(narrowed)) is not None:
            return feasible
    return feasible_point(region)
