"""Compute risk parity weights: each asset's share of the variance is equal, or is its budget b.

The weights are proportional to the y that minimises `y'Cy / 2 - b'log y`, since there each
asset's part `y * Cy` is its b. Newton's method finds it, with each step by the user's CG rule.
"""

import math
from typing import Any

import numpy as np
import pandas as pd

from portfolio_cg.arrays import Floats
from portfolio_cg.covariance import Covariance
from portfolio_cg.errors import InputError, SolverError, listing, option
from portfolio_cg.limits import budget_of
from portfolio_cg.market import Conventions, read_asset_table
from portfolio_cg.portfolio.by_asset import numbers_by_asset, one_for_each
from portfolio_cg.portfolio.objectives.registry import (
    Parameter,
    objective,
    volatilities,
)
from portfolio_cg.portfolio.result import SolverReport
from portfolio_cg.portfolio.solving import Answer, Task, accuracy_warnings
from portfolio_cg.qp import Settings
from portfolio_cg.risk import operator_of, restricted
from portfolio_cg.solver import Result, minimize_quadratic

_MOST_STEPS = 200
_ROUNDING = 1e-15
_RISKLESS = 1e-12  # a variance, as a share of what it would be were every correlation one


def _read_budgets(path: str, conventions: Conventions, warnings: list[str]) -> "pd.Series[float]":
    found = read_asset_table(path, conventions)
    warnings += found.attrs["warnings"]
    numbers = list(found.select_dtypes("number").columns)
    numbers = [title for title in numbers if "budget" in title.casefold()] or numbers
    if len(numbers) != 1:
        raise InputError(
            f"{path} needs one column of risk budgets. Give it the header 'asset,budget', and rows "
            "such as 'UNVR,30%'."
        )
    return found[numbers[0]].dropna()


def _checked_budgets(given: object) -> dict[Any, float]:
    budgets = numbers_by_asset(given, "risk_budgets")
    if negative := [asset for asset, budget in budgets.items() if budget < 0]:
        raise InputError(f"The risk budget of {listing(negative)} is negative. Give zero or more.")
    return budgets


RISK_BUDGETS = Parameter(
    "risk_budgets",
    "Split the risk in these proportions, by asset. It implies risk-parity.",
    _checked_budgets,
    read=_read_budgets,
    align=lambda budgets, assets, _: one_for_each(budgets, assets, "risk_budgets", "budget"),
)


@objective(
    "risk-parity",
    "Risk-parity",
    "an equal share of risk for each asset",
    parameters=(RISK_BUDGETS,),
    rule=True,
)
def risk_parity(task: Task) -> Answer:
    size, budgets = len(task.model.assets), task.parameters["risk_budgets"]
    if budgets is None:
        return _with_risk_shares(task, np.ones(size))
    if not (held := budgets > 0).any():
        raise InputError(f"{option('risk_budgets')} gives no asset any risk. Give one a budget.")
    part = task._replace(model=restricted(task.model, held))
    found, weights = _with_risk_shares(part, budgets[held] / budgets[held].mean()), np.zeros(size)
    weights[held] = found.weights
    return found._replace(weights=weights)


def _with_risk_shares(task: Task, budgets: Floats) -> Answer:
    """The weights whose shares of the variance follow the budgets: positive, with a mean of one."""
    covariance, settings = operator_of(task.model), task.settings
    volatility = volatilities(task.model)
    y, iterations, unusable, residuals = np.sqrt(budgets) / volatility, 0, 0, []
    for _ in range(_MOST_STEPS):
        parts = y * covariance.dot(y)
        _refuse_riskless(float(parts.sum() / (volatility @ y) ** 2))
        y, parts = y / math.sqrt(parts.mean()), parts / parts.mean()
        residual = float(np.abs(parts / budgets - 1).max())
        residuals.append(residual)
        rounding = _ROUNDING * float((volatility * y / budgets).max() * (volatility @ y))
        converged = residual <= max(settings.tol, rounding)
        if converged or iterations >= settings.max_iter:
            break
        left = settings.max_iter - iterations
        newton = _newton_step(covariance, y, parts, budgets, settings, left)
        iterations += newton.nit
        unusable += newton.unusable_steps
        y = y * (1 + _step_length(covariance, y, parts, budgets, newton.x) * newton.x)
    method = settings.method
    if not converged:
        raise SolverError(
            f"{method.name} did not reach risk parity in {iterations:,} iterations: the shares "
            f"still differ by {residual:.1e} of their size. Raise {option('max_iter')}, or use the "
            f"default {option('method')} and {option('line_search')}."
        )
    scale = budget_of(task.constraints) / float(y.sum())
    solver = SolverReport(
        method=method.name,
        line_search=method.line_search,
        iterations=iterations,
        converged=True,
        kkt_residual=residual,
        preconditioner="none" if settings.preconditioner == "none" else "diagonal",
        elimination="none",
        subproblems=len(residuals) - 1,
        residuals=[residuals],
        unusable_steps=unusable,
    )
    variance = scale**2 * float(parts.sum())
    return Answer(scale * y, variance, None, False, solver, warnings=accuracy_warnings(residual))


def _newton_step(
    covariance: Covariance,
    y: Floats,
    parts: Floats,
    budgets: Floats,
    settings: Settings,
    most_iterations: int,
) -> Result:
    """The Newton step as a share of each y, solved more exactly as the parts near their budgets."""
    diagonal = budgets + y**2 * covariance.variances
    gradient = parts - budgets
    accuracy = min(0.1, max(float(np.abs(gradient).max()), 1e-6))
    return minimize_quadratic(
        lambda step: y * covariance.dot(y * step) + budgets * step,
        gradient,
        settings.method,
        gtol=accuracy * math.sqrt(gradient @ gradient),
        maxiter=most_iterations,
        precondition=None if settings.preconditioner == "none" else lambda g: g / diagonal,
    )


def _step_length(
    covariance: Covariance, y: Floats, parts: Floats, budgets: Floats, step: Floats
) -> float:
    """Shorten the step until every y stays positive and the function falls enough."""
    if np.abs(step).max() < 0.1:
        return 1.0  # the logarithms are then all but quadratic, and rounding would decide the test
    curvature, rise = float(y * step @ covariance.dot(y * step)), float(parts @ step)
    length = 0.9 / max(0.9, float(-step.min()))
    while True:
        change = length * rise + length**2 * curvature / 2 - budgets @ np.log1p(length * step)
        if change <= 0.1 * length * (rise - budgets @ step) or length < _ROUNDING:
            return length
        length /= 2


def _refuse_riskless(share: float) -> None:
    if share <= _RISKLESS:
        raise InputError(
            "The covariance makes some long portfolio seem riskless, so risk cannot be shared "
            "equally. Leave out an asset that only hedges the others, or estimate with "
            f"{option('estimator', 'static')}."
        )
