"""Check an answer from its final weights alone, and say what holds it back."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from portfolio_cg.arrays import Floats
from portfolio_cg.errors import SolverError
from portfolio_cg.portfolio.constraints import AT_MOST, Bound
from portfolio_cg.portfolio.optimality import Slopes, kkt_residual, slopes, tolerance
from portfolio_cg.portfolio.result import Binding, Portfolio, SolverReport
from portfolio_cg.portfolio.subproblem import FacePoint, Problem
from portfolio_cg.risk import RiskModel

FEASIBLE = 1e-10
SINGULAR_WAY_OUT = "Remove the redundant assets, or estimate with --estimator ledoit-wolf."


def certified(problem: Problem, model: RiskModel, point: FacePoint) -> Portfolio:
    """The portfolio at this point. Raises SolverError unless it is feasible and optimal."""
    region, settings, work = problem.region, problem.settings, problem.work
    weights = region.snapped(point.weights)[0] + 0.0  # adding zero clears negative zeros
    unchanged = np.array_equal(weights, point.weights)
    gradient = point.gradient if unchanged else problem.covariance.dot(weights)
    multipliers = np.maximum(point.multipliers, 0)
    multipliers[0] = point.multipliers[0]
    at = slopes(problem, weights, gradient, multipliers)
    residual = kkt_residual(problem, weights, multipliers, at)
    breach = max([abs(weights.sum() - 1), *(each.excess(weights) for each in region.constraints)])
    if not (breach <= FEASIBLE and residual <= 100 * tolerance(problem)):
        raise SolverError(
            f"{settings.method.name} did not converge: its answer misses the limits by "
            f"{breach:.1e} and optimality by {residual:.1e}. Use the default solver options, "
            "loosen a limit that leaves no room, or use a shrinkage --estimator."
        )

    variance = max(0.0, float(weights @ gradient))
    riskless = problem.singular and variance <= 1e-13 * problem.product_size(weights)
    shares = np.full(region.size, np.nan) if riskless else weights * gradient / variance + 0.0
    return Portfolio(
        weights=pd.Series(weights, model.assets, name="weight", copy=False),
        variance=0.0 if riskless else variance,
        expected_return=None if model.mean is None else float(model.mean.to_numpy() @ weights),
        periods_per_year=model.periods_per_year,
        risk_contributions=pd.Series(shares, model.assets, name="risk_share", copy=False),
        binding=tuple(_binding(problem, weights, multipliers, at)),
        solver=SolverReport(
            method=settings.method.name,
            line_search=settings.method.line_search,
            iterations=work.iterations,
            converged=True,
            kkt_residual=residual,
            preconditioner=", ".join(sorted(work.preconditioners)) or "none",
            elimination=settings.elimination,
            subproblems=work.subproblems,
            _residuals=work.residuals,
        ),
        warnings=(*model.warnings, *_doubts(model, riskless, residual)),
    )


def _doubts(model: RiskModel, riskless: bool, residual: float) -> Iterator[str]:
    if model._singular:
        effect = (
            "The zero variance of these weights is an artefact: they are NOT riskless."
            if riskless
            else "Other weights may be just as good, and the risk may be understated."
        )
        yield f"The covariance is singular: {model._singular}. {effect} {SINGULAR_WAY_OUT}"
    if residual > 1e-7:
        yield f"At this --tol the weights are only approximate (KKT residual {residual:.1e})."


def _binding(
    problem: Problem, weights: Floats, multipliers: Floats, at: Slopes
) -> Iterator[Binding]:
    region, noise = problem.region, tolerance(problem) * at.scale
    # The multipliers price half the variance, hence the factors of two.
    unclaimed = {sense: np.ones(region.size, dtype=bool) for sense in (AT_MOST, -AT_MOST)}
    for bound in region.constraints:
        if isinstance(bound, Bound):
            pressure = at.rise if bound.sense == AT_MOST else at.fall
            pressed = (weights == bound.value) & (pressure > noise) & unclaimed[bound.sense]
            resting = bound.members[pressed[bound.members]]
            unclaimed[bound.sense][resting] = False
            if len(resting):
                price = 2 * float(pressure[resting].sum())
                yield Binding(bound.name, bound.value, price, len(resting))
    for row, constraint in enumerate(region.row_constraints, start=1):
        if multipliers[row] > noise:
            price = 2 * float(multipliers[row] / region.units[row])
            yield Binding(constraint.name, constraint.value, price)
