"""The command `risk`, which assesses the holdings."""

import shlex
from collections.abc import Sequence
from dataclasses import fields, replace
from pathlib import Path
from typing import Annotated

import pandas as pd

from portfolio_cg.assessment import Period, assessment_of, periods_with
from portfolio_cg.cli.account_options import HoldingsFlags
from portfolio_cg.cli.data_options import DataOptions
from portfolio_cg.cli.delivery import Delivery
from portfolio_cg.cli.estimator_options import EstimatorFlags, EstimatorName
from portfolio_cg.cli.limit_options import LimitFlags
from portfolio_cg.cli.objective_options import ObjectiveFlags, ParameterFlags
from portfolio_cg.cli.options import flag, with_groups
from portfolio_cg.cli.solver_options import Constants, SolverFlags
from portfolio_cg.cli.study import Study
from portfolio_cg.errors import InputError, PortfolioError
from portfolio_cg.limits import Limits, weights_held
from portfolio_cg.market import Held, Loaded, Money, levels_of
from portfolio_cg.portfolio import Problem
from portfolio_cg.report.assessment import AssessmentReport

EXAMPLES = (
    "portfolio-cg risk --holdings positions.csv",
    "portfolio-cg risk --holdings positions.csv --currency EUR --report risk.html",
    "portfolio-cg risk --holdings positions.csv --prices prices.csv --stress 2018-10:2018-12",
)

_PANEL = "Account"


@with_groups
def risk(
    holdings: Annotated[
        Path | None, flag(_PANEL, "FILE", "Read what you hold, as a broker's export or weights.")
    ] = None,
    attributes: Annotated[
        Path | None, flag(_PANEL, "FILE", "Add up the risk by each column, such as sector.")
    ] = None,
    stress: Annotated[
        list[str] | None,
        flag(
            _PANEL, "START:END", "Replay this period beside the named crises. Repeat it for more."
        ),
    ] = None,
    long_only: Annotated[
        bool, flag(_PANEL, None, "Change nothing: a switch never sells short.", "--long-only")
    ] = False,
    *,
    holdings_flags: HoldingsFlags,
    data: DataOptions,
    estimator: EstimatorName = None,
    estimator_flags: EstimatorFlags,
    delivery: Delivery,
) -> None:
    """Show the risk of what you hold, and the few trades that would cut it most.

    With no data flag, it downloads the prices of the holdings' own tickers.
    """
    if holdings is None and "holdings" not in data.settings.entries:
        raise InputError(
            "Give what you hold with --holdings FILE: a broker's export, or a table with the "
            "header asset,shares or asset,weight."
        )
    periods = periods_with(stress or ())
    aim = ObjectiveFlags(ParameterFlags())
    limits = LimitFlags(holdings=holdings, attributes=attributes)
    study = Study(
        data, estimator_flags, aim, limits, holdings_flags, SolverFlags(), Constants(), delivery
    )
    chosen = study.estimator(estimator)
    inputs = study.load(prefers_history=True)
    problem, loaded = Problem.of(inputs.model(chosen), Limits(long_only=True)), inputs.data
    # With no file of holdings, the settings file has them as a table.
    held = inputs.held or Held(pd.Series(weights_held(inputs.limits), dtype=float))
    held, warnings = _in_prices_currency(held, loaded), list[str]()
    converted_to = loaded.price_list.currency if loaded.price_list else None
    prices = _long_history(loaded, periods, warnings)
    found = assessment_of(
        problem, held, inputs.limits.attributes, loaded.currencies, periods, prices, converted_to
    )
    found = replace(found, warnings=(*found.warnings, *warnings))
    given = {"holdings": holdings, "estimator": estimator}
    command = _next_command(data, given | vars(holdings_flags) | vars(estimator_flags))
    report = AssessmentReport(loaded, problem.model, found, command, _caveat(data))
    study.deliver(report, found.warnings)


def _in_prices_currency(held: Held, data: Loaded) -> Held:
    """The holdings, with the total of a file of values converted as the prices were."""
    if held.account or not (held.worth and data.price_list):
        return held
    total = data.price_list.value(held.worth, "The total of the holdings")
    return replace(held, worth=Money(total, data.price_list.currency))


def _long_history(
    data: Loaded, periods: Sequence[Period], warnings: list[str]
) -> pd.DataFrame | None:
    """Prices that reach back to the crises, or else those of the estimate."""
    if data.history is None or data.levels is None:
        return None
    try:
        return data.levels(min(x.start for x in periods), max(x.end for x in periods))
    except PortfolioError as error:
        warnings.append(f"Crises outside the estimate's dates are left out. {error}")
        return levels_of(data.history)


def _caveat(data: DataOptions) -> str:
    """Orders are sized at the closes of `--end`, so the next command must go without it."""
    if "end" in data.settings.used:
        return "Orders need today's closes, so first take start and end out of the settings file."
    return "Without --start and --end, the best switch may differ." if data.end else ""


def _next_command(data: DataOptions, others: dict[str, object]) -> str:
    """The typed flags that another command needs to see the same account, at today's closes."""
    words: list[object] = []
    typed = {each.name: getattr(data, each.name) for each in fields(data)}
    skipped = {"refresh", *data.settings.used, *(("start", "end") if data.end else ())}
    for key, value in (others | typed).items():
        name = key.replace("_", "-")
        if key in skipped or value is None or (value is False and key != "percent"):
            continue
        if isinstance(value, bool):
            words.append(f"--{name}" if value else f"--no-{name}")
        else:
            words += [f"--{name}", *(value if isinstance(value, list) else [value])]
    return shlex.join(map(str, words))
