"""The fallback chain: each stage is slower and surer than the one before."""

import copy

import numpy as np

from portfolio_cg.arrays import Floats
from portfolio_cg.errors import SolverError
from portfolio_cg.limits import Face, Region, explain, feasible_point
from portfolio_cg.qp.certificate import Solution, certified
from portfolio_cg.qp.descent import descend
from portfolio_cg.qp.interior import central_guess
from portfolio_cg.qp.pivoting import pivot
from portfolio_cg.qp.quadratic import Quadratic
from portfolio_cg.qp.settings import Settings
from portfolio_cg.qp.sifting import from_scratch
from portfolio_cg.qp.subproblem import FacePoint, Problem


def minimise(
    quadratic: Quadratic, region: Region, settings: Settings, start: Floats | None = None
) -> Solution:
    """The certified minimum over the region. `start` need not be feasible.

    Raises InfeasibleError if the region is empty, and SolverError if the certificate fails.
    """
    if not region.has_room():
        raise explain(region)
    problem = Problem(quadratic, region, settings)

    pivoted = from_scratch(problem) if start is None else pivot(problem, region.face_near(start))
    if solution := _if_certified(problem, pivoted):
        return solution

    guess = central_guess(problem)
    if guess and (solution := _if_certified(problem, pivot(problem, copy.deepcopy(guess)))):
        return solution

    return certified(problem, descend(problem, _feasible_start(region, guess)))


def _if_certified(problem: Problem, point: FacePoint | None) -> Solution | None:
    try:
        return None if point is None else certified(problem, point)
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
