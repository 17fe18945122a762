"""The least variance: the model's covariance goes to `qp`, and the answer gets its labels."""

from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from portfolio_cg.arrays import Floats
from portfolio_cg.errors import InputError, option
from portfolio_cg.limits import Constraint, Region
from portfolio_cg.portfolio.result import Binding, Portfolio, SolverReport
from portfolio_cg.qp import Quadratic, Settings, minimise
from portfolio_cg.risk import RiskModel, operator_of, why_singular


def solve(
    model: RiskModel,
    constraints: Sequence[Constraint],
    settings: Settings,
    start: Floats | None = None,
) -> Portfolio:
    singular = why_singular(model)
    if singular and not constraints:
        raise InputError(
            f"The covariance is singular: {singular}. The minimum-variance weights are then not "
            f"unique, or only seem riskless. {_way_out_of_singularity()}"
        )
    quadratic = Quadratic(operator_of(model), singular=bool(singular))
    found = minimise(quadratic, Region(len(model.assets), constraints), settings, start)

    weights, variance = found.weights, max(0.0, 2 * found.value)
    riskless = quadratic.singular and variance <= found.rounding
    shares = np.full(len(weights), np.nan) if riskless else weights * found.gradient / variance
    return Portfolio(
        weights=pd.Series(weights, model.assets, name="weight", copy=False),
        variance=0.0 if riskless else variance,
        expected_return=None if model.mean is None else float(model.mean.to_numpy() @ weights),
        periods_per_year=model.periods_per_year,
        risk_contributions=pd.Series(shares + 0.0, model.assets, name="risk_share", copy=False),
        binding=tuple(
            Binding(constraint.name, constraint.value, 2 * multiplier, members)  # of w'Cw / 2
            for constraint, multiplier, members in found.active()
        ),
        solver=SolverReport(
            method=settings.method.name,
            line_search=settings.method.line_search,
            iterations=found.work.iterations,
            converged=True,
            kkt_residual=found.kkt_residual,
            preconditioner=", ".join(sorted(found.work.preconditioners)) or "none",
            elimination=settings.elimination,
            subproblems=found.work.subproblems,
            residuals=found.work.residuals,
        ),
        warnings=(*model.warnings, *_warnings(singular, riskless, found.kkt_residual)),
    )


def _way_out_of_singularity() -> str:
    return f"Remove the redundant assets, or estimate with {option('estimator', 'ledoit-wolf')}."


def _warnings(singular: str | None, riskless: bool, residual: float) -> Iterator[str]:
    if singular:
        effect = (
            "The zero variance of these weights is an artefact: they are NOT riskless."
            if riskless
            else "Other weights may be just as good, and the risk may be understated."
        )
        yield f"The covariance is singular: {singular}. {effect} {_way_out_of_singularity()}"
    if residual > 1e-7:
        yield (
            f"At this {option('tol')} the weights are only approximate "
            f"(KKT residual {residual:.1e})."
        )
