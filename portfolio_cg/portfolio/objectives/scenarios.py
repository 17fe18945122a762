"""What the objectives that work on the returns themselves share."""

import numpy as np

from portfolio_cg.arrays import Floats
from portfolio_cg.covariance import Covariance, LowRank, smaller_form
from portfolio_cg.errors import option
from portfolio_cg.limits import Region
from portfolio_cg.portfolio.objectives.registry import Task
from portfolio_cg.qp import Quadratic, make_settings, minimise
from portfolio_cg.risk import RiskModel, operator_of, sample_of, why_singular
from portfolio_cg.severity import grave

_START_RIDGE = 0.05


def scenarios_of(model: RiskModel) -> Floats:
    """One period a row."""
    sample = sample_of(model)
    assert sample is not None
    return sample.returns


def sum_of_squares(rows: Floats, ridge: Floats) -> Covariance:
    """`rows' rows + diag(ridge)`."""
    if not len(rows):
        rows = np.zeros((1, len(ridge)))
    variances = np.einsum("ti,ti->i", rows, rows) + ridge
    return smaller_form(LowRank(rows.T, np.ones(len(rows)), ridge, variances))


def calm_start(task: Task, region: Region) -> Floats:
    """Feasible weights of low variance. Raises InfeasibleError, explained, if there are none."""
    covariance = operator_of(task.model)
    if why_singular(task.model):
        returns = scenarios_of(task.model)
        ridge = _START_RIDGE * len(returns) * covariance.variances
        covariance = sum_of_squares(returns - returns.mean(axis=0), ridge)
    return minimise(Quadratic(covariance), region, make_settings(), task.start).weights


def scenario_warnings(model: RiskModel, title: str, fits_the_past: bool) -> tuple[str, ...]:
    warnings = []
    sample = sample_of(model)
    if sample is not None and sample.observed is not None:
        warnings.append(
            f"{1 - sample.observed.mean():.1%} of the returns are inferred, and are calmer than "
            f"real ones, so the {title} is understated. Use {option('missing', 'common')} for real "
            "returns only."
        )
    if fits_the_past:
        warnings.append(
            grave(
                f"These weights fit the past so well that their {title} is zero or less. Unless "
                f"they hold only cash, they are NOT riskless. {way_out_of_overfit()}"
            )
        )
    return tuple(warnings)


def way_out_of_overfit() -> str:
    return (
        f"Give a longer history or fewer assets, or limit short sales, as with "
        f"{option('long_only', True)}."
    )
