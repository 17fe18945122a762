"""`portfolio-cg frontier`."""

from typing import Annotated

from portfolio_cg.cli.estimator_options import EstimatorName
from portfolio_cg.cli.options import flag, with_groups
from portfolio_cg.cli.study import Study
from portfolio_cg.limits import fraction
from portfolio_cg.portfolio import DEFAULT_POINTS
from portfolio_cg.portfolio import frontier as trace_frontier
from portfolio_cg.report.frontier import FrontierReport

EXAMPLES = (
    "portfolio-cg frontier --long-only --risk-free 4%",
    "portfolio-cg frontier --prices prices.csv --points 100 --plot frontier.png",
)


@with_groups
def frontier(
    points: Annotated[int, flag("Frontier", "N", "How many returns.")] = DEFAULT_POINTS,
    risk_free: Annotated[str, flag("Frontier", "X", "A year, for the Sharpe ratio.")] = "0",
    *,
    study: Study,
    estimator: EstimatorName = None,
) -> None:
    """The least risk at each return."""
    chosen, rate = study.estimator(estimator), fraction(risk_free, "--risk-free")
    inputs = study.load()
    model = inputs.model(chosen)
    result = trace_frontier(model, inputs.limits, points, risk_free=rate, **inputs.solver)
    study.deliver(FrontierReport(inputs.data, model, result), result.warnings)
