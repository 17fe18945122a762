"""`portfolio-cg backtest`."""

from dataclasses import replace
from typing import Annotated

from portfolio_cg.cli import output
from portfolio_cg.cli.estimator_options import ESTIMATOR_HELP
from portfolio_cg.cli.options import JobsOption, SchedulerOption, flag, with_groups
from portfolio_cg.cli.study import Study
from portfolio_cg.qp import make_settings
from portfolio_cg.report.backtest import BacktestReport
from portfolio_cg.risk import estimators_named
from portfolio_cg.walkforward import Schedule, replay

EXAMPLES = (
    "portfolio-cg backtest --prices prices.csv --long-only --cost-bps 10",
    "portfolio-cg backtest --prices prices.csv --estimator sample --estimator pca",
)


@with_groups
def backtest(
    window: Annotated[
        int | None, flag("Backtest", "N", "Returns to estimate from. Default: two years.")
    ] = None,
    rebalance: Annotated[
        int | None, flag("Backtest", "N", "Periods between trades. Default: a month.")
    ] = None,
    cost_bps: Annotated[float, flag("Backtest", "X", "On all that is traded; 10 is 0.1%.")] = 0,
    *,
    study: Study,
    estimator: Annotated[
        list[str] | None, flag("Estimator", "NAME", f"Repeat to compare: {ESTIMATOR_HELP}")
    ] = None,
    jobs: JobsOption = 1,
    scheduler: SchedulerOption = None,
) -> None:
    """How the choice would have done out of sample, beside equal weights."""
    tuning = study.estimator_flags
    estimators = estimators_named(estimator or ["auto"], tuning.half_life, tuning.factors)
    inputs = study.load(keep_gaps=True)
    history = replace(inputs.history("a backtest needs a history"), warnings=inputs.data.warnings)
    with output.progress("Rebalancing") as progress:
        result = replay(
            history,
            estimators,
            inputs.limits,
            make_settings(**inputs.solver),
            Schedule.of(history, window, rebalance, cost_bps),
            jobs=jobs,
            scheduler=scheduler,
            progress=progress,
        )
    study.deliver(BacktestReport(inputs.data, result), result.warnings)
