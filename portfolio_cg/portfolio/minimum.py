"""The minimum-variance portfolio: try the fast path, then fall back on the guaranteed one."""

import copy
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from portfolio_cg.arrays import Floats
from portfolio_cg.errors import InputError, SolverError
from portfolio_cg.portfolio.certificate import SINGULAR_WAY_OUT, certified
from portfolio_cg.portfolio.conflicts import explain
from portfolio_cg.portfolio.constraints import Constraint, Labels, constraints_of, likely_slips
from portfolio_cg.portfolio.descent import descend
from portfolio_cg.portfolio.interior import central_guess
from portfolio_cg.portfolio.limits import Limits, fraction, table
from portfolio_cg.portfolio.linear import feasible_point
from portfolio_cg.portfolio.pivoting import pivot
from portfolio_cg.portfolio.region import Face, Region
from portfolio_cg.portfolio.result import Portfolio
from portfolio_cg.portfolio.settings import DEFAULT_MAX_ITER, DEFAULT_TOL, Settings, make_settings
from portfolio_cg.portfolio.sifting import from_scratch
from portfolio_cg.portfolio.subproblem import FacePoint, Problem
from portfolio_cg.risk import RiskModel
from portfolio_cg.solver import Rule


def optimize(
    model: RiskModel,
    limits: Limits | None = None,
    method: str | Rule = "msmss",
    *,
    line_search: str = "exact",
    constants: Mapping[str, float] | None = None,
    elimination: str = "orthogonal",
    preconditioner: str = "auto",
    tol: float = DEFAULT_TOL,
    max_iter: int = DEFAULT_MAX_ITER,
    warm_start: "Portfolio | pd.Series[float] | Mapping[Any, float] | None" = None,
) -> Portfolio:
    """The fully invested weights of least variance within the limits.

    `tol` (a relative residual) and `max_iter` apply to each CG subproblem. `warm_start` is an
    earlier answer or its weights; it changes the time taken, and need not be feasible.
    Raises InfeasibleError if the limits conflict, and SolverError if the final check fails.
    """
    settings = make_settings(
        method=method,
        line_search=line_search,
        constants=constants,
        elimination=elimination,
        preconditioner=preconditioner,
        tol=tol,
        max_iter=max_iter,
    )
    limits = checked_arguments(model, limits)
    constraints = constraints_of(limits, model)
    start = None if warm_start is None else _start_weights(warm_start, model.assets)
    best = solve(model, constraints, settings, start)
    slips = tuple(likely_slips(limits, constraints))
    return replace(best, warnings=best.warnings + slips) if slips else best


def checked_arguments(model: object, limits: object) -> Limits:
    if not isinstance(model, RiskModel):
        raise InputError(
            f"Expected a RiskModel, not {type(model).__name__}. Make one with estimate() or "
            "RiskModel.from_covariance()."
        )
    return checked_limits(limits)


def checked_limits(limits: object) -> Limits:
    if not isinstance(limits, Limits | None):
        raise InputError(f"Expected Limits(...) or None, not {type(limits).__name__}.")
    return limits or Limits()


def _start_weights(start: object, assets: pd.Index) -> Floats:
    given = start.weights if isinstance(start, Portfolio) else start
    if isinstance(given, pd.Series) and given.index.equals(assets) and given.dtype == float:
        return np.asarray(np.nan_to_num(given.to_numpy(), posinf=0, neginf=0))
    weights = {asset: fraction(w, "warm_start") for asset, w in table(given, "warm_start").items()}
    return Labels(assets).spread(weights, "warm_start")


def solve(
    model: RiskModel,
    constraints: Sequence[Constraint],
    settings: Settings,
    start: Floats | None = None,
) -> Portfolio:
    if model._singular and not constraints:
        raise InputError(
            f"The covariance is singular: {model._singular}. The minimum-variance weights are "
            f"then not unique, or only seem riskless. {SINGULAR_WAY_OUT}"
        )
    region = Region(len(model.assets), constraints)
    if not region.has_room():
        raise explain(region)
    problem = Problem(model._operator, bool(model._singular), region, settings)

    def checked(point: FacePoint | None) -> Portfolio | None:
        try:
            return None if point is None else certified(problem, model, point)
        except SolverError:
            return None

    quick = from_scratch(problem) if start is None else pivot(problem, region.face_near(start))
    if best := checked(quick):
        return best
    central = central_guess(problem)
    if central and (best := checked(pivot(problem, copy.deepcopy(central)))):
        return best
    return certified(problem, model, _guaranteed(problem, central))


def _guaranteed(problem: Problem, guess: Face | None) -> FacePoint:
    region = problem.region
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
    return descend(problem, feasible)
