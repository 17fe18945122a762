"""The command `frontier`, which traces the least risk at each return."""

from typing import Annotated

from portfolio_cg.cli.estimator_options import EstimatorName
from portfolio_cg.cli.objective_options import ObjectiveName
from portfolio_cg.cli.options import flag, with_groups
from portfolio_cg.cli.study import Study
from portfolio_cg.portfolio import DEFAULT_POINTS, frontier_of, of_least_risk
from portfolio_cg.report.frontier import FrontierReport

EXAMPLES = (
    "portfolio-cg frontier --long-only --risk-free 4%",
    "portfolio-cg frontier --prices prices.csv --points 100 --plot frontier.png",
)


@with_groups
def frontier(
    points: Annotated[int, flag("Frontier", "N", "Solve at N evenly spaced returns.")] = (
        DEFAULT_POINTS
    ),
    *,
    objective: ObjectiveName = "variance",
    study: Study,
    estimator: EstimatorName = None,
) -> None:
    """Trace the least risk at each return."""
    chosen = study.estimator(estimator)
    inputs = study.load()
    problem = of_least_risk(inputs.problem(chosen, objective))
    result = frontier_of(problem, points)
    study.deliver(FrontierReport(inputs.data, result), result.warnings)
