"""The command `allocate`, which turns the best weights into orders."""

from typing import Annotated

import numpy as np

from portfolio_cg import orders
from portfolio_cg.cli.account_options import Ordering
from portfolio_cg.cli.estimator_options import EstimatorName
from portfolio_cg.cli.forecasting import NoForecast, wanted_forecast
from portfolio_cg.cli.limit_options import Deposit, KeepCash, Within
from portfolio_cg.cli.objective_options import ObjectiveName
from portfolio_cg.cli.options import flag, with_groups
from portfolio_cg.cli.study import Study
from portfolio_cg.errors import InputError
from portfolio_cg.limits import basis_points
from portfolio_cg.market import Funding
from portfolio_cg.report.orders import OrdersReport

EXAMPLES = (
    "portfolio-cg allocate --prices prices.csv --long-only --cash 25000",
    "portfolio-cg allocate --prices prices.csv --long-only --holdings positions.csv",
    "portfolio-cg allocate --holdings positions.csv --deposit 500 --no-sell",
    "portfolio-cg allocate --tickers UNVR.JK TLKM.JK --cash 50m --fee-bps 15",
)

Cash = Annotated[
    str | None,
    flag(
        "Orders", "X", "Invest this sum, or withdraw it if negative. Default: the holdings' cash."
    ),
]
LotSize = Annotated[
    int | None,
    flag("Orders", "N", "Trade in lots of N shares. Default: the exchange's board lot, else 1."),
]
Fractional = Annotated[bool, flag("Orders", None, "Trade fractions of a share.", "--fractional")]
FeeBps = Annotated[str, flag("Orders", "X", "Pay this fee on each order's value; 10 is 0.1%.")]
Fee = Annotated[str | None, flag("Orders", "X", "Pay this sum for each order.")]
MinOrder = Annotated[str | None, flag("Orders", "X", "Place no order for less than this sum.")]


@with_groups
def allocate(
    cash: Cash = None,
    lot_size: LotSize = None,
    fractional: Fractional = False,
    fee_bps: FeeBps = "0",
    fee: Fee = None,
    min_order: MinOrder = None,
    deposit: Deposit = None,
    keep_cash: KeepCash = False,
    within: Within = None,
    *,
    study: Study,
    estimator: EstimatorName = None,
    objective: ObjectiveName = "variance",
    no_forecast: NoForecast = False,
) -> None:
    """Turn the best weights into orders, for a sum of money or from what you hold."""
    chosen = study.estimator(estimator)
    funding = Funding.of(keep_cash, cash=cash, deposit=deposit, fee=fee, min_order=min_order)
    rate = basis_points(fee_bps, "--fee-bps") / 10_000
    ordering = Ordering(orders.checked_lot(lot_size))
    inputs = study.load(funding=funding, ordering=ordering, within=within)
    inputs.history("orders need prices")
    if inputs.held is None or (account := inputs.held.account) is None:
        raise InputError("Orders need prices, and returns have none. Give --prices or --tickers.")
    problem = inputs.problem(chosen, objective)
    if inputs.held.weights is None and problem.holdings is not None and problem.holdings.any():
        raise InputError("Orders start from shares, not weights. Give --holdings in shares.")
    best = problem.optimum()
    plan = orders.orders_for(problem, account, np.asarray(best.weights), rate, fractional)
    plan = orders.aiming_at(plan, problem, best)
    forecast, warnings = wanted_forecast(best, study.delivery, no_forecast)
    warnings = tuple(dict.fromkeys((*best.warnings, *plan.warnings, *warnings)))
    study.deliver(OrdersReport(inputs.data, problem, plan, forecast, warnings), warnings)
