"""The command `optimize`, which finds the best weights and the risk to expect of them."""

from pathlib import Path
from typing import Annotated

from portfolio_cg.cli import output
from portfolio_cg.cli.estimator_options import EstimatorName
from portfolio_cg.cli.forecasting import NoForecast, wanted_forecast
from portfolio_cg.cli.limit_options import Deposit, KeepCash, Within
from portfolio_cg.cli.objective_options import ObjectiveName
from portfolio_cg.cli.options import OUTPUT, flag, with_groups
from portfolio_cg.cli.solver_options import LabelOption
from portfolio_cg.cli.study import Study
from portfolio_cg.errors import InputError
from portfolio_cg.files import write_atomically
from portfolio_cg.market import Funding
from portfolio_cg.portfolio import Context, method_runs
from portfolio_cg.report.optimum import OptimumReport
from portfolio_cg.solver import unusable_rule_warnings

EXAMPLES = (
    "portfolio-cg optimize",
    "portfolio-cg optimize --tickers UNVR.JK TLKM.JK ICBP.JK PGAS.JK --long-only",
    "portfolio-cg optimize --prices prices.csv --max-weight 25% --report out.html",
)


@with_groups
def optimize(
    study: Study,
    estimator: EstimatorName = None,
    objective: ObjectiveName = "variance",
    within: Within = None,
    deposit: Deposit = None,
    keep_cash: KeepCash = False,
    no_forecast: NoForecast = False,
    compare: Annotated[
        bool,
        flag("Solver", None, "Compare all methods, or those of a repeated --method.", "--compare"),
    ] = False,
    label: LabelOption = None,
    latex: Annotated[
        Path | None, flag(OUTPUT, "FILE", "Write the weights and the comparison in LaTeX.")
    ] = None,
) -> None:
    """Find the weights of least risk, and the risk to expect of them.

    With no data flag, it solves the bundled UNVR, TLKM, ICBP and PGAS moments.
    """
    if label and not compare:
        raise InputError("--label renames the methods of a comparison. Add --compare.")
    methods = study.solver_flags.compared(study.constants, label or ()) if compare else {}
    chosen = study.estimator(estimator)
    inputs = study.load(funding=Funding.of(keep_cash, deposit=deposit), within=within)
    best = inputs.problem(chosen, objective).optimum()
    forecast, warnings = wanted_forecast(best, study.delivery, no_forecast)
    runs = []
    if compare:
        with output.progress("Comparing") as progress:
            runs = method_runs(best, methods, progress)
    for run in runs:
        if solver := run.portfolio and run.portfolio.solver:
            name = f"{run.method}, in the comparison,"
            warnings = (
                *warnings,
                *unusable_rule_warnings(name, solver.unusable_steps, solver.iterations),
            )
    warnings = (*best.warnings, *warnings)
    report = OptimumReport(inputs.data, Context(best), forecast, warnings, runs)
    study.deliver(report, warnings)
    if latex:
        write_atomically(latex, report.latex())
        output.note(f"Wrote {latex}")
