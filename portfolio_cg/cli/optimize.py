"""`portfolio-cg optimize`."""

from typing import Annotated

from portfolio_cg import portfolio
from portfolio_cg.cli import output
from portfolio_cg.cli.estimator_options import EstimatorName
from portfolio_cg.cli.options import flag, with_groups
from portfolio_cg.cli.study import Study
from portfolio_cg.portfolio import Context, compare_methods
from portfolio_cg.report.optimum import OptimumReport

EXAMPLES = (
    "portfolio-cg optimize",
    "portfolio-cg optimize --tickers UNVR.JK TLKM.JK ICBP.JK PGAS.JK --long-only",
    "portfolio-cg optimize --prices prices.csv --max-weight 25% --report out.html",
)


@with_groups
def optimize(
    study: Study,
    estimator: EstimatorName = None,
    compare: Annotated[
        bool, flag("Solver", None, "Also run every method, unpreconditioned.", "--compare")
    ] = False,
) -> None:
    """The minimum-variance weights.

    With no data flag, it solves the bundled UNVR, TLKM, ICBP and PGAS moments.
    """
    chosen = study.estimator(estimator)
    inputs = study.load()
    model = inputs.model(chosen)
    best = portfolio.optimize(model, inputs.limits, **inputs.solver)
    runs = []
    if compare:
        with output.progress("Comparing") as progress:
            runs = compare_methods(best, model, inputs.limits, inputs.solver, progress)
    context = Context(best, model, inputs.limits)
    study.deliver(OptimumReport(inputs.data, model, best, context, runs), best.warnings)
