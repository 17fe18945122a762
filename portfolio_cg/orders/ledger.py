"""Compute the orders for an account and target weights, in shares and in money."""

import math
from dataclasses import replace

import numpy as np
import pandas as pd

from portfolio_cg.arrays import Floats, Mask
from portfolio_cg.errors import InputError, listing, option
from portfolio_cg.market import Account
from portfolio_cg.orders import planning, shortfalls
from portfolio_cg.orders.lots import LIMIT_ROUNDING, LotProblem
from portfolio_cg.orders.minor_orders import is_only_rounding
from portfolio_cg.orders.result import Allocation
from portfolio_cg.orders.rules import OrderRules, nearest_trades, ruled_orders
from portfolio_cg.portfolio import Problem
from portfolio_cg.risk import operator_of

_DECIMALS = 6  # of a fractional order


def orders_for(
    problem: Problem, account: Account, target: Floats, rate: float, fractional: bool
) -> Allocation:
    """The orders that bring the account nearest to the target. `rate` is a fee on their value."""
    assets, price, wealth = account.assets, account.prices, account.wealth
    budget, rules = _budget(target, problem.limits.budget), _rules(problem, account)
    sold_shares = np.array([each.shares for each in account.sold])
    sold_prices = np.array([each.price for each in account.sold])
    outside_fees = rate * float(np.abs(sold_shares) @ sold_prices) + account.fee * len(account.sold)
    step = np.array([10.0**-_DECIMALS if fractional else unit.lot or 1.0 for unit in account.units])
    proposal: Floats | None = target
    if rules.apply:
        proposal = nearest_trades(problem, rules, account.shares * price / wealth, target, rate)
    odd = np.zeros(len(assets))
    if fractional:  # a fractional sale takes along what is held beyond the last decimal
        counted = np.floor((account.shares / step).round(3)) * step
    else:
        if proposal is not None:
            left = np.abs(proposal) * wealth / price  # less than a lot is not worth keeping
            closed = (target == 0) & (left < np.minimum(step, np.abs(account.shares) * (1 - 1e-9)))
            odd = np.where(closed, np.fmod(account.shares, step), 0)
        counted = account.shares - odd
    spent = outside_fees + rate * float(np.abs(odd) @ price) + account.fee * np.count_nonzero(odd)
    if fractional:  # and an asset with no order keeps it
        spent += float(np.maximum((account.shares - counted).round(10), 0) @ price)
    in_lots = LotProblem.of(
        operator_of(problem.model),
        [each for each in problem.constraints if each.name != "no_sell"],
        target,
        counted * price / wealth,
        step * price / wealth,
        fee=rate,
        budget=budget,
        spent=spent / wealth,
        reserve=max(0.0, account.kept_cash) / wealth,
    )
    # Lots bought beside the sale of an odd lot would make one purchase that is no whole lot.
    in_lots = replace(in_lots, most=np.where(odd > 0, 0, in_lots.most))
    best, proven = _solved(in_lots, account, fractional, rules, proposal, odd != 0)
    past_fees = rate + rules.fee * np.count_nonzero(target) / 2
    settled = not (odd.any() or account.sold or account.deposit) and is_only_rounding(
        in_lots, best, past_fees
    )
    if settled:
        best, proven = np.zeros(len(assets)), False
    orders = best * step
    if fractional:
        shares = np.where(best == 0, account.shares, (counted + orders).round(_DECIMALS))
        orders = (shares - account.shares).round(12)
    else:
        shares, orders = counted + orders, orders - odd
    account.check_orders(orders, target)

    weights = shares * price / wealth
    flat_fees = account.fee * np.count_nonzero(orders)
    fees = rate * float(np.abs(orders) @ price) + flat_fees + outside_fees
    cash_left = account.cash + float(sold_shares @ sold_prices - orders @ price) - fees
    tolerance = 2 * LIMIT_ROUNDING + (planning.slack(in_lots) if fractional else 0)
    missed = [] if settled or in_lots.score(best).allowed else problem.constraints
    idle = cash_left / wealth - 1 + budget
    sold = pd.Index([each.name for each in account.sold])
    index = assets.append(sold) if account.sold else assets
    odd_outside = [math.fmod(each.shares, each.lot) if each.lot else 0 for each in account.sold]
    warnings = (
        *shortfalls.limit_warnings(weights, missed, assets, tolerance, fractional, rules),
        *shortfalls.odd_lot_warnings(np.append(odd, odd_outside), index),
        *shortfalls.board_lot_warnings(account, orders * (not fractional)),
        *(
            shortfalls.unspent_warnings(account, orders, idle * wealth, rate, fractional)
            if rules.apply and (account.shares.any() or rules.least)
            else shortfalls.cash_warnings(in_lots, weights, idle, wealth, assets)
        ),
        *shortfalls.fee_warnings(flat_fees, float(np.abs(orders) @ price)),
        *shortfalls.borrowing_warnings(weights, assets, cash_left if budget > 1 else 0),
    )

    def series(name: str, inside: Floats, sold: Floats | float) -> "pd.Series[float]":
        return pd.Series(np.append(inside, np.zeros(len(account.sold)) + sold), index, name=name)

    def volatility(weights: Floats) -> float:
        return math.sqrt(in_lots.variance(weights) * problem.model.periods_per_year)

    before = wealth - account.deposit
    sold_quotes = [each.quote for each in account.sold]
    currencies = [unit.currency for unit in account.units] + [x.currency for x in sold_quotes]
    return Allocation(
        shares=_whole_if_so(series("shares", shares, 0)),
        orders=_whole_if_so(series("orders", orders, -sold_shares)),
        prices=series("price", price, sold_prices),
        lot_sizes=_whole_if_so(series("lot_size", step, 1)),
        weights=series("weight", weights, 0),
        target=series("target", target, 0),
        fees=fees,
        cash_left=cash_left if budget > 1 else max(0.0, cash_left),  # rounding can go below zero
        tracking_error=volatility(weights - target),
        proven=proven,
        warnings=(*account.warnings, *warnings),
        starting_shares=_whole_if_so(series("starting_shares", account.shares, sold_shares)),
        starting_cash=account.cash,
        wealth=wealth,
        kept=pd.Series({each.name: each.amount for each in account.kept}, dtype=float, name="kept"),
        currency=account.currency,
        values=series("value", orders * price, -sold_shares * sold_prices) + 0.0,
        quotes=series("quote", account.quotes, np.array([each.amount for each in sold_quotes])),
        quote_currencies=dict(zip(index, currencies, strict=True)),
        rates=account.rates,
        volatility_before=volatility(account.shares * price / (before if before > 0 else wealth)),
        volatility_after=volatility(weights),
        assumptions=account.assumptions,
        deposit=account.deposit,
        kept_cash=account.kept_cash,
    )


def _rules(problem: Problem, account: Account) -> OrderRules:
    limits = problem.limits
    if small := [x.name for x in account.sold if abs(x.shares * x.price) < account.min_order]:
        raise InputError(
            f"{option('outside', 'sell')} would sell {listing(small)}, for less than "
            f"{option('min_order')}. Lower that, or use {option('outside', 'keep')}."
        )
    return OrderRules(
        limits.no_sell,
        (limits.max_trades or math.inf) - len(account.sold),
        max(account.min_order, account.fee) / account.wealth,  # no order is below its own fee
        account.fee / account.wealth,
        only_changed=problem.goal.within is not None,
    )


def _solved(
    problem: LotProblem,
    account: Account,
    fractional: bool,
    rules: OrderRules,
    proposal: Floats | None,
    closed: Mask,
) -> tuple[Floats, bool]:
    """The orders in lots, and whether they are proven best. Those `closed` include an odd lot."""
    if not fractional and problem.lot.min() < 1e-15:
        raise InputError(
            f"A wealth of {account.wealth:g} is too many lots to count. Check {option('cash')}."
        )

    def solve(problem: LotProblem) -> tuple[Floats, bool]:
        return (planning.fractions(problem), False) if fractional else planning.whole_lots(problem)

    if rules.apply:
        problem = problem.fixing(closed, problem.sold_out)
        rules = replace(rules, most=rules.most - np.count_nonzero(closed))
        best = ruled_orders(problem, rules, proposal, closed, lambda x: solve(x)[0], fractional)
        problem, proven = problem.charged(rules.fee * np.count_nonzero(best[~closed])), False
    else:
        best, proven = solve(problem)
    if problem.score(best).overspent > 1e-12:
        way = "Withdraw less." if account.cash < account.kept_cash else f"Add {option('deposit')}."
        if rules.apply:
            way = f"{way[:-1]}, or loosen the limits on the orders."
        why = "" if fractional else f" An odd lot is sold only with {option('fractional', True)}."
        raise InputError(
            f"No orders were found that raise {max(0, account.kept_cash - account.cash):,.2f} and "
            f"pay their fees. {way}{why}"
        )
    return best, proven


def _whole_if_so(counts: "pd.Series[float]") -> "pd.Series[float]":
    return counts + 0.0 if (counts % 1).any() else counts.astype(int)  # type: ignore[return-value]


def _budget(target: Floats, stated: float) -> float:
    """The budget of the orders: the stated one, or the target's own total if that differs."""
    total = float(target.sum())
    return stated if abs(total - stated) <= 1e-3 else round(total, 10)
