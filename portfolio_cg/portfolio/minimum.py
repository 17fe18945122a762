"""`optimize`: check the arguments, and find the portfolio of least risk."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from portfolio_cg.arrays import Floats
from portfolio_cg.errors import InputError, option
from portfolio_cg.limits import Labels, Limits, constraints_of, fraction, limit_warnings, table
from portfolio_cg.portfolio.dispatch import solve
from portfolio_cg.portfolio.goal import Benchmark, ByAsset, Goal
from portfolio_cg.portfolio.measures import DEFAULT_CONFIDENCE
from portfolio_cg.portfolio.result import Portfolio
from portfolio_cg.qp import DEFAULT_MAX_ITER, DEFAULT_TOL, Settings, make_settings
from portfolio_cg.risk import RiskModel
from portfolio_cg.solver import Rule


def optimize(
    model: RiskModel,
    limits: Limits | None = None,
    method: str | Rule = "msmss",
    *,
    objective: str = "variance",
    confidence: float | str = DEFAULT_CONFIDENCE,
    benchmark: "Benchmark | None" = None,
    expected_returns: "ByAsset | None" = None,
    effort: int = 1,
    line_search: str = "exact",
    constants: Mapping[str, float] | None = None,
    elimination: str = "orthogonal",
    preconditioner: str = "auto",
    tol: float = DEFAULT_TOL,
    max_iter: int = DEFAULT_MAX_ITER,
    warm_start: "Portfolio | pd.Series[float] | Mapping[Any, float] | None" = None,
) -> Portfolio:
    """The weights of least risk within the limits, where `objective` says what risk is.

    `confidence` sets the tail of cvar and cdar. A `benchmark` asks for the least tracking error
    against one of the model's assets, which is then not held, or against weights by asset.
    `expected_returns` are per year and by asset, and replace the model's means. A higher `effort`
    searches longer under `max_assets` and `min_position`.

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
    goal = Goal(objective, confidence, benchmark, expected_returns, effort)
    limits = checked_arguments(model, limits)
    model = goal.investable(model)
    constraints = constraints_of(limits, model)
    start = None if warm_start is None else _start_weights(warm_start, model.assets)
    best = solve(model, constraints, settings, start, goal)
    warnings = (*limit_warnings(limits, constraints), *goal.warnings())
    warnings += unused_solver_warnings(goal, settings)
    return replace(best, warnings=best.warnings + warnings) if warnings else best


def unused_solver_warnings(goal: Goal, settings: Settings) -> tuple[str, ...]:
    if goal.objective.uses_cg or settings == make_settings():
        return ()
    return (
        f"{option('objective', goal.name)} does not use conjugate gradients, so the solver options "
        "have no effect.",
    )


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
