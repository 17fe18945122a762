"""Risk parity: every asset has the same share of the variance.

The weights are proportional to the y that minimises `y'Cy / 2 - sum(log y)`. In `x = log y` that
has no constraints, and goes to the user's CG rule. Its gradient is each asset's part, less one.
"""

import math

import numpy as np

from portfolio_cg.arrays import Floats
from portfolio_cg.errors import InputError, SolverError, option
from portfolio_cg.limits import budget_of
from portfolio_cg.portfolio.objectives.registry import (
    Answer,
    Task,
    kept_by_any_long_portfolio,
    objective,
    volatilities,
)
from portfolio_cg.portfolio.objectives.squares import accuracy_warnings
from portfolio_cg.portfolio.result import SolverReport
from portfolio_cg.risk import operator_of, why_singular
from portfolio_cg.solver import Function, Stop, descend

_ROUNDING = 1e-8  # where hedges cancel, the shares cannot be made more equal than this


@objective(
    "risk-parity",
    "Risk-parity",
    "an equal share of risk for each asset",
    keeps=kept_by_any_long_portfolio,
)
def risk_parity(task: Task) -> Answer:
    covariance, settings = operator_of(task.model), task.settings

    def evaluate(x: Floats) -> tuple[float, Floats]:
        y = first * np.exp(x)
        parts = y * covariance.dot(y)
        return float(parts.sum() / 2 - x.sum()), parts - 1

    first = 1 / volatilities(task.model)
    variance = float(first @ covariance.dot(first))
    first *= math.sqrt(len(first) / variance) if variance > 0 else 1
    function, residuals = Function(evaluate, tuned=True), []
    with np.errstate(all="ignore"):  # a trial step may overflow; the search then shortens it
        run = descend(
            function,
            function.point(np.zeros(len(first))),
            settings.method,
            Stop(settings.tol, settings.max_iter, max_norm=True),
            observe=lambda _iteration, _point, norm: residuals.append(norm),
        )
    residual = float(np.abs(run.jac).max())
    if not residual <= max(settings.tol, _ROUNDING):
        raise _failure(task, run.nit, residual)
    weights = first * np.exp(run.x)
    weights *= budget_of(task.constraints) / weights.sum()
    covariances = covariance.dot(weights)
    method = settings.method
    solver = SolverReport(
        method.name, method.line_search, run.nit, True, residual, "none", "none", 1, [residuals]
    )
    variance = float(weights @ covariances)
    return Answer(
        weights, variance, None, False, solver, (), accuracy_warnings(residual), covariances
    )


def _failure(task: Task, iterations: int, residual: float) -> Exception:
    if (singular := why_singular(task.model)) and iterations < task.settings.max_iter:
        return InputError(
            f"The covariance is singular: {singular}. Some long portfolio seems riskless, so risk "
            f"cannot be shared equally. Estimate with {option('estimator', 'single-factor')}."
        )
    return SolverError(
        f"{task.settings.method.name} did not reach risk parity in {iterations:,} iterations: the "
        f"shares still differ by {residual:.1e} of their size. Raise {option('max_iter')}, or use "
        f"the default {option('method')} and {option('line_search')}."
    )
