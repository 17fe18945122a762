"""Give semivariance, CVaR and CDaR their returns, their starting weights and their warnings."""

import numpy as np

from portfolio_cg.arrays import Floats
from portfolio_cg.covariance import Covariance, LowRank, smaller_form
from portfolio_cg.errors import option
from portfolio_cg.limits import Region
from portfolio_cg.portfolio.solving import Task
from portfolio_cg.qp import Quadratic, make_settings, minimise
from portfolio_cg.risk import RiskModel, sample_of
from portfolio_cg.severity import grave

_START_RIDGE = 0.1


def scenarios_of(model: RiskModel) -> Floats:
    """The returns that the model was estimated from, one period a row."""
    sample = sample_of(model)
    assert sample is not None
    return sample.returns


def sum_of_squares(rows: Floats, ridge: Floats) -> Covariance:
    """`rows' rows + diag(ridge)`."""
    if not len(rows):
        rows = np.zeros((1, len(ridge)))
    variances = np.einsum("ti,ti->i", rows, rows) + ridge
    return smaller_form(LowRank(rows.T, np.ones(len(rows)), ridge, variances))


def downside_start(task: Task, region: Region) -> Floats:
    """Feasible weights of low variance in the market's worse half of the periods.

    They are nearer these objectives' answers than the least variance is, and take half the work.
    Raises InfeasibleError if no weights are feasible.
    """
    returns = scenarios_of(task.model)
    market = returns @ np.ones(region.size)
    worse = returns[np.argsort(market)[: (len(returns) + 1) // 2]]
    worse -= np.ones(len(returns)) @ returns / len(returns)
    squares = np.einsum("ti,ti->i", worse, worse)
    ridge = _START_RIDGE * np.where(squares > 0, squares, squares.max() or 1)
    quadratic = Quadratic(sum_of_squares(worse, ridge))
    return minimise(quadratic, region, make_settings(), task.start, explained=False).weights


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
