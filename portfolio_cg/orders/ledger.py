"""Between shares and money on one side, and the lot problem's weights on the other."""

import math

import numpy as np
import pandas as pd

from portfolio_cg.arrays import Floats
from portfolio_cg.errors import InputError, option
from portfolio_cg.limits import Limits, constraints_of
from portfolio_cg.orders import planning, shortfalls
from portfolio_cg.orders.lots import LIMIT_ROUNDING, LotProblem
from portfolio_cg.orders.result import Allocation
from portfolio_cg.orders.start import Start
from portfolio_cg.risk import RiskModel, operator_of

_DECIMALS = 6  # of a fractional order


def orders_for(
    model: RiskModel, limits: Limits, start: Start, target: Floats, lots: Floats | None, fee: float
) -> Allocation:
    """Without `lots`, the orders are in fractions of a share."""
    assets, price, wealth = model.assets, start.prices, start.wealth
    constraints, budget = constraints_of(limits, model), _budget(target, limits)
    sold_shares = np.array([each.amount for each in start.sold])
    sold_prices = np.array([each.price for each in start.sold])
    outside_fees = fee * float(np.abs(sold_shares) @ sold_prices)
    step = np.full(len(assets), 10.0**-_DECIMALS) if lots is None else lots
    odd = np.zeros(len(assets))
    if lots is None:  # a fractional sale takes along what is held beyond the last decimal
        counted = np.floor((start.shares / step).round(3)) * step
    else:
        if limits.max_assets is not None or limits.min_position:
            # An odd lot would stay as a small position, which is what these limits forbid.
            odd = np.where(target == 0, np.fmod(start.shares, lots), 0)
        counted = start.shares - odd
    problem = LotProblem.of(
        operator_of(model),
        constraints,
        target,
        counted * price / wealth,
        step * price / wealth,
        fee=fee,
        budget=budget,
        spent=(outside_fees + fee * float(np.abs(odd) @ price)) / wealth,
    )
    best, proven = _solved(problem, start, fractional=lots is None)
    orders = best * step
    if lots is None:
        shares = np.where(best == 0, start.shares, (counted + orders).round(_DECIMALS))
        orders = (shares - start.shares).round(12)
    else:
        shares, orders = counted + orders, orders - odd

    weights = shares * price / wealth
    fees = fee * float(np.abs(orders) @ price) + outside_fees
    cash_left = start.cash + float(sold_shares @ sold_prices - orders @ price) - fees
    tolerance = 2 * LIMIT_ROUNDING + (planning.slack(problem) if lots is None else 0)
    warnings = (
        *shortfalls.limit_warnings(weights, constraints, assets, tolerance, lots is None),
        *shortfalls.odd_lot_warnings(odd, assets),
        *shortfalls.cash_warnings(
            problem, weights, cash_left / wealth - 1 + budget, wealth, assets
        ),
        *shortfalls.borrowing_warnings(weights, assets, cash_left if budget > 1 else 0),
    )
    index = assets.append(pd.Index([each.name for each in start.sold])) if start.sold else assets

    def series(name: str, inside: Floats, sold: Floats | float) -> "pd.Series[float]":
        return pd.Series(np.append(inside, np.zeros(len(start.sold)) + sold), index, name=name)

    return Allocation(
        shares=_whole_if_so(series("shares", shares, 0)),
        orders=_whole_if_so(series("orders", orders, -sold_shares)),
        prices=series("price", price, sold_prices),
        lot_sizes=_whole_if_so(series("lot_size", step, 1)),
        weights=series("weight", weights, 0),
        target=series("target", target, 0),
        fees=fees,
        cash_left=cash_left if budget > 1 else max(0.0, cash_left),  # rounding can go below zero
        tracking_error=math.sqrt(problem.variance(weights - target) * model.periods_per_year),
        proven=proven,
        warnings=warnings,
        starting_shares=_whole_if_so(series("starting_shares", start.shares, sold_shares)),
        starting_cash=start.cash,
        wealth=wealth,
        kept=pd.Series({each.name: each.amount for each in start.kept}, dtype=float, name="kept"),
    )


def _solved(problem: LotProblem, start: Start, fractional: bool) -> tuple[Floats, bool]:
    if not fractional and problem.lot.min() < 1e-15:
        raise InputError(
            f"A wealth of {start.wealth:g} is too many lots to count. Check {option('cash')}."
        )
    best, proven = (
        (planning.fractions(problem), False) if fractional else planning.whole_lots(problem)
    )
    if problem.merit(best).overspent > 1e-12:
        why = "" if fractional else f" An odd lot is sold only with {option('fractional', True)}."
        raise InputError(
            f"No orders were found that raise {max(0, -start.cash):,.2f} and pay their fees. "
            f"Withdraw less.{why}"
        )
    return best, proven


def _whole_if_so(counts: "pd.Series[float]") -> "pd.Series[float]":
    return counts + 0.0 if (counts % 1).any() else counts.astype(int)  # type: ignore[return-value]


def _budget(target: Floats, limits: Limits) -> float:
    """A portfolio that was optimised under a budget brings that budget along."""
    total = float(target.sum())
    return limits.budget if abs(total - limits.budget) <= 1e-3 else round(total, 10)
