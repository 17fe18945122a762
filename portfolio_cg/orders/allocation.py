"""`allocate`: check the arguments, and turn target weights into orders."""

import math
from collections.abc import Mapping
from dataclasses import replace
from decimal import Decimal

import numpy as np
import pandas as pd

from portfolio_cg.arrays import Floats
from portfolio_cg.errors import InputError, option
from portfolio_cg.limits import Labels, Limits, basis_points, constraints_of, fraction, table
from portfolio_cg.market import Holdings, read_sum, usual_lot
from portfolio_cg.orders import planning, shortfalls
from portfolio_cg.orders.lots import LIMIT_ROUNDING, LotProblem
from portfolio_cg.orders.result import Allocation
from portfolio_cg.orders.start import ByAsset, Start, as_holdings, starting_point
from portfolio_cg.portfolio import (
    DEFAULT_CONFIDENCE,
    Benchmark,
    Goal,
    Portfolio,
    checked_arguments,
    optimize,
)
from portfolio_cg.risk import RiskModel, operator_of

_DECIMALS = 6  # of a fractional order


def allocate(
    model: RiskModel,
    target: "Portfolio | ByAsset | None" = None,
    *,
    prices: ByAsset,
    cash: float | Decimal | str | None = None,
    holdings: "Holdings | ByAsset | None" = None,
    lot_size: "int | ByAsset | None" = None,
    fee_bps: float = 0.0,
    limits: Limits | None = None,
    outside: str | None = None,
    fractional: bool = False,
    currency: str | None = None,
    objective: str = "variance",
    confidence: float | str = DEFAULT_CONFIDENCE,
    benchmark: "Benchmark | None" = None,
    expected_returns: "ByAsset | None" = None,
    effort: int = 1,
) -> Allocation:
    """The affordable orders that track `target` best, within `limits` if they can.

    `target` defaults to what `optimize` gives for the limits and the last five arguments. `prices`
    are what one share costs now, in `currency`. `holdings` are numbers of shares, or come from
    `read_holdings`; `outside` ("sell" or "keep") deals with those that the model lacks. `cash`
    replaces the holdings' own, and is a withdrawal if negative. A lot is 100 shares for names that
    end in .JK, else 1, or a millionth of a share if `fractional`.
    """
    limits = checked_arguments(model, limits)
    investable = Goal(objective, confidence, benchmark, expected_returns, effort).investable(model)
    fee = basis_points(fee_bps, option("fee_bps")) / 10_000
    lots = _lot_sizes(lot_size, Labels(investable.assets))
    if limits.holdings is not None and holdings is None:
        raise InputError(
            f"Orders start from shares, not weights. Give {option('holdings')} in shares."
        )
    currency = currency or getattr(prices, "attrs", {}).get("currency")
    start = starting_point(
        as_holdings(holdings),
        investable.assets,
        prices,
        cash=None if cash is None else read_sum(cash, option("cash")),
        outside=outside,
        currency=currency,
    )
    check_wealth(start)
    if limits.max_turnover is not None and holdings is not None:
        limits = replace(limits, holdings=start.weights)
    if target is None:
        target = optimize(
            model,
            limits,
            objective=objective,
            confidence=confidence,
            benchmark=benchmark,
            expected_returns=expected_returns,
            effort=effort,
        )
    inherited = target.warnings if isinstance(target, Portfolio) else model.warnings
    wanted = _target_weights(target, Labels(investable.assets), limits.budget)
    plan = _plan(investable, limits, start, wanted, None if fractional else lots, fee)
    warnings = tuple(dict.fromkeys((*inherited, *start.warnings, *plan.warnings)))
    return replace(plan, warnings=warnings, currency=currency)


def check_wealth(start: Start) -> None:
    if start.wealth > 0:
        return
    invested = start.wealth - start.cash
    if start.cash < 0 < invested:
        raise InputError(
            f"A withdrawal of {-start.cash:,.2f} leaves nothing of holdings worth "
            f"{invested:,.2f}. Withdraw less."
        )
    if start.shares.any():
        raise InputError("The holdings are worth nothing in total. Check the numbers of shares.")
    raise InputError(
        f"There is nothing to invest. Give {option('cash')} above zero, or {option('holdings')} "
        "in shares."
    )


def _plan(
    model: RiskModel, limits: Limits, start: Start, target: Floats, lots: Floats | None, fee: float
) -> Allocation:
    """Without `lots`, the orders are in fractions of a share."""
    assets, price, wealth = model.assets, start.prices, start.wealth
    step = np.full(len(assets), 10.0**-_DECIMALS) if lots is None else lots
    # A fractional sale takes along what is held beyond the last decimal.
    counted = start.shares if lots is not None else np.floor((start.shares / step).round(3)) * step
    if lots is not None and (step * price).min() < 1e-15 * wealth:
        raise InputError(
            f"A wealth of {wealth:g} is too many lots to count. Check {option('cash')}."
        )
    constraints = constraints_of(limits, model)
    budget = _budget(target, limits)
    outside_fees = fee * sum(abs(each.amount) * each.price for each in start.sold)
    problem = LotProblem.of(
        operator_of(model),
        constraints,
        target,
        counted * price / wealth,
        step * price / wealth,
        fee=fee,
        budget=budget,
        spent=outside_fees / wealth,
    )
    if lots is None:
        best, proven = planning.fractions(problem), False
        shares = np.where(best == 0, start.shares, (counted + best * step).round(_DECIMALS))
        orders = (shares - start.shares).round(12)
    else:
        best, proven = planning.whole_lots(problem)
        orders = best * lots
        shares = start.shares + orders
    if problem.merit(best).overspent > 1e-12:
        raise InputError(
            f"No orders raise {-start.cash:,.2f} after fees, since an odd lot cannot be sold. "
            f"Withdraw less, or use {option('fractional', True)}."
        )

    weights = shares * price / wealth
    fees = fee * float(np.abs(orders) @ price) + outside_fees
    cash_left = wealth - float(shares @ price) - fees
    if not start.sold:  # the same, without the rounding of a large wealth
        cash_left = start.cash - float(orders @ price) - fees
    tolerance = 2 * LIMIT_ROUNDING + (planning.slack(problem) if lots is None else 0)
    idle = cash_left / wealth - (1 - budget)
    warnings = [
        *shortfalls.limit_warnings(weights, constraints, assets, tolerance),
        *shortfalls.cash_warnings(problem, weights, idle, wealth, assets),
        *shortfalls.short_warnings(weights, assets),
    ]
    if budget > 1 and cash_left < 0:
        warnings.append(f"The budget of {budget:.0%} borrows {-cash_left:,.2f}.")

    index = assets.append(pd.Index([each.name for each in start.sold])) if start.sold else assets
    amounts = np.array([each.amount for each in start.sold])

    def series(name: str, inside: Floats, sold: Floats | float) -> "pd.Series[float]":
        return pd.Series(np.append(inside, np.zeros(len(amounts)) + sold), index, name=name)

    return Allocation(
        shares=_whole_if_so(series("shares", shares, 0)),
        orders=_whole_if_so(series("orders", orders, -amounts)),
        prices=series("price", price, np.array([each.price for each in start.sold])),
        lot_sizes=_whole_if_so(series("lot_size", step, 1)),
        weights=series("weight", weights, 0),
        target=series("target", target, 0),
        fees=fees,
        cash_left=cash_left if budget > 1 else max(0.0, cash_left),  # rounding can go below zero
        tracking_error=math.sqrt(problem.variance(weights - target) * model.periods_per_year),
        proven=proven,
        warnings=tuple(warnings),
        starting_shares=_whole_if_so(series("starting_shares", start.shares, amounts)),
        starting_cash=start.cash,
        wealth=wealth,
        kept=pd.Series({each.name: each.amount for each in start.kept}, dtype=float, name="kept"),
    )


def _whole_if_so(counts: "pd.Series[float]") -> "pd.Series[float]":
    return counts + 0.0 if (counts % 1).any() else counts.astype(int)  # type: ignore[return-value]


def _by_asset(amounts: object, labels: Labels, what: str) -> Floats:
    checked = {
        asset: fraction(x, f"{asset} in {what}") for asset, x in table(amounts, what).items()
    }
    return labels.spread(checked, what)


def _target_weights(target: "Portfolio | ByAsset", labels: Labels, budget: float) -> Floats:
    if isinstance(target, Portfolio):
        return _by_asset(target.weights, labels, "the target")
    weights = _by_asset(target, labels, "the target")
    if abs(weights.sum() - budget) > 1e-3:
        raise InputError(
            f"The target weights add up to {weights.sum():.4g}. They must add up to {budget:g}, "
            "or to the budget that the limits give."
        )
    return weights


def _budget(target: Floats, limits: Limits) -> float:
    """A portfolio that was optimised under a budget brings that budget along."""
    total = float(target.sum())
    return limits.budget if abs(total - limits.budget) <= 1e-3 else round(total, 10)


def _lot_sizes(lot_size: "int | ByAsset | None", labels: Labels) -> Floats:
    lots = np.array([usual_lot(asset) or 1 for asset in labels.assets], dtype=float)
    if isinstance(lot_size, Mapping | pd.Series):
        named = labels.positions(table(lot_size, "lot_size"), "lot_size")
        lots[named] = _by_asset(lot_size, labels, "lot_size")[named]
    elif lot_size is not None:
        lots[:] = fraction(lot_size, option("lot_size"))
    if (lots < 1).any() or (lots % 1).any():
        raise InputError(f"{option('lot_size')} must be a whole number of shares, from 1.")
    return lots
