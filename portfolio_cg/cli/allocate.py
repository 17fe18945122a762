"""`portfolio-cg allocate`."""

from typing import Annotated

from portfolio_cg import orders, portfolio
from portfolio_cg.cli.estimator_options import EstimatorName
from portfolio_cg.cli.options import flag, with_groups
from portfolio_cg.cli.study import Study
from portfolio_cg.errors import InputError
from portfolio_cg.report.orders import OrdersReport

EXAMPLES = (
    "portfolio-cg allocate --prices prices.csv --long-only --cash 25000",
    "portfolio-cg allocate --tickers UNVR.JK TLKM.JK --cash 5e7 --fee-bps 15",
)


@with_groups
def allocate(
    cash: Annotated[float, flag("Orders", "X", "Money to invest, beside any --holdings.")] = 0,
    lot_size: Annotated[
        int | None, flag("Orders", "N", "Shares in a lot. Default: 100 for .JK names, else 1.")
    ] = None,
    fee_bps: Annotated[float, flag("Orders", "X", "On each order's value; 10 is 0.1%.")] = 0,
    *,
    study: Study,
    estimator: EstimatorName = None,
) -> None:
    """The orders, in whole lots, for a sum of money."""
    chosen = study.estimator(estimator)
    orders.check_cash(cash)
    inputs = study.load(cash=cash)
    inputs.history("orders need prices")
    prices, holdings = inputs.data.last_close, inputs.holdings
    if prices is None:
        raise InputError("Orders need prices, and returns have none. Give --prices or --tickers.")
    if inputs.limits.holdings is not None and (holdings is None or holdings.kind != "shares"):
        raise InputError("Orders start from shares, not weights. Give --holdings as asset,shares.")
    model = inputs.model(chosen)
    result = orders.allocate(
        model,
        portfolio.optimize(model, inputs.limits, **inputs.solver),
        prices=prices,
        cash=cash,
        holdings=None if holdings is None else holdings.amounts,
        lot_size=lot_size,
        fee_bps=fee_bps,
        limits=inputs.limits,
    )
    study.deliver(OrdersReport(inputs.data, model, result), result.warnings)
