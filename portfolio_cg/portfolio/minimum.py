"""Check the arguments of `optimize`, and find the best portfolio."""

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
    """Find the best weights within the limits, which by default are those of least variance.

    Args:
        model: The `RiskModel`, usually from `estimate`.
        limits: The `Limits`. With none, short sales are unbounded.
        method: A CG rule's name, or a function of a `Step`, which then does the iterating. With
            none, the fastest route is taken. The weights are the same.
        objective: "variance", "semivariance", "cvar", "cdar", "sharpe", "return",
            "diversification", "risk-parity" or "hrp".
        confidence: The level of CVaR and CDaR, as a fraction from 0.5.
        benchmark: An index to track as closely as possible. It is the label of one of the model's
            assets, which is then not held, or weights by asset.
        relative_to: An index, given in the same way, for the limits and the report alone. An
            asset that is named here is not held.
        expected_returns: Returns per year for every asset, in place of the model's means.
        views: Black-Litterman views, as a file, a frame or a list of rows with the keys `asset`,
            `return` (per year) and optionally `versus` and `confidence`.
        risk_free: The risk-free rate per year, for the Sharpe ratio and for views.
        risk_budgets: Each asset's share of the risk, for "risk-parity".
        target: Weights by asset, to hold as nearly as the limits allow.
        within: Asks for the least turnover whose risk is within this share of the least: 0.01
            allows 10.1% where 10% is the least. It needs holdings among the limits.
        keep_cash: Whether the holdings' cash stays uninvested.
        effort: How many times as long to search under a limit on names or trades, up to 1,000.
        line_search: The name of the line search.
        constants: Constants of the rule and the search, by name.
        elimination: How the budget is removed: "orthogonal", or "last" as in Malik et al.
        preconditioner: "auto", or "none" to leave the rule unaided.
        tol: The relative residual at which a CG subproblem ends.
        max_iter: The most iterations that a subproblem may take.
        warm_start: An earlier `Portfolio` or its weights, which need not keep the limits. It
            changes only the time taken.

    Returns:
        The `Portfolio`. Its risk is in sample, and `forecast` gives the risk to expect.

    Raises:
        InputError: The arguments do not fit together, or name an unknown asset.
        InfeasibleError: The limits cannot all hold.
        SolverError: The answer failed its checks.

    Example:
        >>> model = pcg.estimate(pcg.example_prices())
        >>> best = pcg.optimize(model, pcg.Limits(long_only=True, max_assets=3))
        >>> best.weights[best.weights > 0].round(2).to_dict()
        {'ALDER': 0.46, 'BIRCH': 0.27, 'CEDAR': 0.26}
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
