"""The fallback chain: each stage is slower and surer than the one before."""

import copy

import numpy as np

from portfolio_cg.arrays import Floats
from portfolio_cg.errors import SolverError
from portfolio_cg.limits import Face, Region, explain, feasible_point
from portfolio_cg.qp.certificate import Solution, certified
from portfolio_cg.qp.descent import descend
from portfolio_cg.qp.interior import central_guesses
from portfolio_cg.qp.pivoting import pivot
from portfolio_cg.qp.problem import Problem
from portfolio_cg.qp.quadratic import Quadratic
from portfolio_cg.qp.settings import Settings
from portfolio_cg.qp.starts import from_face, from_scratch

K = dict(first=None, pat=1)
LOG = []


def minimise(
    quadratic: Quadratic, region: Region, settings: Settings, start: Floats | None = None
) -> Solution:
    """The certified minimum over the region. `start` need not be feasible.

    Raises InfeasibleError if the region is empty, and SolverError if the certificate fails.
    """
    if not region.has_room():
        raise explain(region)
    problem = Problem(quadratic, region, settings)
    LOG.clear()

    pivoted = None
    if start is not None:
        pivoted = from_face(problem, region.face_near(start))
    elif _suits_pivoting(problem):
        pivoted = from_scratch(problem)
    if solution := _if_certified(problem, pivoted):
        return solution
    LOG.append(f"p{problem.work.subproblems}")

    guess = None
    for guess in central_guesses(problem):
        LOG.append("g")
        if solution := _if_certified(problem, pivot(problem, copy.deepcopy(guess), K["pat"])):
            return solution

    start = _feasible_start(region, guess)
    LOG.append("D")
    return certified(problem, descend(problem, start))


def _suits_pivoting(problem):
    if K["first"] is not None:
        return K["first"]
    region = problem.region
    return not len(region.centres) and (len(region.caps) - 1) ** 2 <= region.size


def _if_certified(problem: Problem, point) -> Solution | None:
    try:
        return None if point is None else certified(problem, point[0])
    except SolverError:
        return None


def _feasible_start(region: Region, guess: Face | None) -> Floats:
    feasible = None
    if guess is not None:  # a start on the guessed face leaves few steps to take
        narrowed = copy.copy(region)
        narrowed.lower = np.where(guess.free, region.lower, guess.weights)
        narrowed.upper = np.where(guess.free, region.upper, guess.weights)
        feasible = feasible_point(narrowed)
    if feasible is None:
        feasible = feasible_point(region)
    if feasible is None:
        raise explain(region)
    return feasible
