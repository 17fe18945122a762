"""`optimize`: check the arguments, and find the best portfolio."""

from collections.abc import Mapping
from typing import Any, Unpack

import numpy as np
import pandas as pd

from portfolio_cg.arrays import Floats
from portfolio_cg.entry import entry_point
from portfolio_cg.limits import Labels, Limits, fraction, table
from portfolio_cg.portfolio.by_asset import ByAsset
from portfolio_cg.portfolio.goal import Benchmark, Goal, OptimumTerms
from portfolio_cg.portfolio.measures import DEFAULT_CONFIDENCE
from portfolio_cg.portfolio.problem import Problem
from portfolio_cg.portfolio.result import Portfolio
from portfolio_cg.qp import DEFAULT_MAX_ITER, DEFAULT_TOL, make_settings
from portfolio_cg.risk import RiskModel
from portfolio_cg.solver import Rule


@entry_point
def optimize(
    model: RiskModel,
    limits: Limits | None = None,
    method: str | Rule | None = None,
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
    keep_cash: bool = False,
    **terms: Unpack[OptimumTerms],
) -> Portfolio:
    """The best weights within the limits: by default those of least variance.

    `confidence` sets the tail of cvar and cdar. A `benchmark` asks for the least tracking error
    against one of the model's assets, which is then not held, or against weights by asset.
    `expected_returns` are per year and by asset, and replace the model's means. A higher `effort`
    searches longer under `max_assets` and `min_position`.

    The `terms` are `relative_to` (an index, given as a benchmark is, that is only measured
    against), `risk_free` (per year), `views` (a file, a frame or a list of rows), `risk_budgets`
    and `target` (both by asset), and any parameter that an objective declares.

    With holdings among the limits, `within=0.01` asks for the least turnover whose risk is at most
    1.01 times the least, and `keep_cash` leaves uninvested what the holdings do.

    A `method` that is named does the iterating, and a factorisation helps only if it is too slow.
    With none, the fastest route is taken. The weights are the same.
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
    goal = Goal(
        objective,
        confidence=confidence,
        benchmark=benchmark,
        expected_returns=expected_returns,
        effort=effort,
        **terms,
    )
    problem = Problem.of(model, limits, goal, settings, keep_cash)
    return problem.optimum(start_weights(warm_start, problem.model.assets))


def start_weights(start: object, assets: pd.Index) -> Floats | None:
    """A warm start as one weight an asset."""
    if start is None:
        return None
    given = start.weights if isinstance(start, Portfolio) else start
    if isinstance(given, pd.Series) and given.index.equals(assets) and given.dtype == float:
        return np.asarray(np.nan_to_num(given.to_numpy(), posinf=0, neginf=0))
    weights = {asset: fraction(w, "warm_start") for asset, w in table(given, "warm_start").items()}
    return Labels(assets).spread(weights, "warm_start")
