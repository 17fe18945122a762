"""The command `backtest`, which tests a choice out of sample."""

from dataclasses import replace
from typing import Annotated

from portfolio_cg.cli import output
from portfolio_cg.cli.estimator_options import ESTIMATOR_HELP
from portfolio_cg.cli.limit_options import Within
from portfolio_cg.cli.objective_options import ObjectiveNames
from portfolio_cg.cli.options import JobsOption, SchedulerOption, flag, with_groups
from portfolio_cg.cli.study import Study
from portfolio_cg.qp import make_settings
from portfolio_cg.report.backtest import BacktestReport
from portfolio_cg.risk import estimators_named
from portfolio_cg.walkforward import Schedule, Strategies, refuse_hindsight

EXAMPLES = (
    "portfolio-cg backtest --prices prices.csv --long-only --rebalance quarterly --cost-bps 10",
    "portfolio-cg backtest --prices prices.csv --estimator sample --estimator pca",
    "portfolio-cg backtest --prices prices.csv --long-only --objective variance --objective cvar",
)

Window = Annotated[
    int | None,
    flag(
        "Backtest",
        "N",
        "Estimate from the last N returns. Default: two years, or half the data if less.",
    ),
]
Rebalance = Annotated[
    str | None,
    flag(
        "Backtest",
        "N|WHEN",
        "Trade every N periods, or monthly, quarterly or yearly by the calendar. Default: as many "
        "periods as make a month.",
    ),
]
CostBps = Annotated[
    str, flag("Backtest", "X", "Charge X basis points on all that is traded: 10, or 0.1%.")
]
EstimatorNames = Annotated[
    list[str] | None,
    flag("Estimator", "NAME", f"{ESTIMATOR_HELP} Repeat it to compare estimators."),
]


@with_groups
def backtest(
    window: Window = None,
    rebalance: Rebalance = None,
    cost_bps: CostBps = "0",
    within: Within = None,
    *,
    study: Study,
    estimator: EstimatorNames = None,
    objective: ObjectiveNames = None,
    jobs: JobsOption = 1,
    scheduler: SchedulerOption = None,
) -> None:
    """Show how the choice would have done out of sample, beside equal weights."""
    refuse_hindsight(vars(study.objective_flags))
    tuning = study.estimator_flags
    estimators = estimators_named(estimator or ["auto"], tuning.half_life, tuning.factors)
    inputs = study.load(keep_gaps=True, within=within)
    compared = Strategies.of(estimators, objective or None, inputs.terms)
    history = replace(inputs.history("a backtest needs a history"), warnings=inputs.data.warnings)
    with output.progress("Rebalancing each strategy") as progress:
        result = compared.run(
            history,
            inputs.limits,
            make_settings(**inputs.solver),
            Schedule.of(history, window, rebalance, cost_bps),
            whole=study.data.missing == "whole",
            jobs=jobs,
            scheduler=scheduler,
            progress=progress,
        )
    report = BacktestReport(inputs.data, result)
    study.deliver(report, report.warnings)
