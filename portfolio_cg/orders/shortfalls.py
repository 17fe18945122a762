"""Write the warnings on orders: limits missed, odd lots, idle cash, high fees and borrowing."""

from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from portfolio_cg.arrays import Floats
from portfolio_cg.errors import listing, option
from portfolio_cg.limits import Bound, Budget, Constraint, one_by_one
from portfolio_cg.market import Account, instruments_title, lots_vary
from portfolio_cg.orders.lots import LotProblem, is_held
from portfolio_cg.orders.rules import OrderRules
from portfolio_cg.severity import grave

_MUCH_IDLE = 0.02  # of the wealth
_DEAR_FEES = 0.02  # of the value traded


def limit_warnings(
    weights: Floats,
    constraints: Sequence[Constraint],
    assets: pd.Index,
    tolerance: float,
    fractional: bool,
    rules: OrderRules,
) -> Iterator[str]:
    missed = []
    for each in one_by_one(c for c in constraints if _excess(c, weights) > tolerance):
        excess = _excess(each, weights)
        if excess <= tolerance:
            continue
        who = ""
        if isinstance(each, Bound):
            beyond = each.sense * (each.measure(weights) - each.value) > tolerance
            who = f" ({listing(assets[each.members[beyond]], 3)})"
        in_points = str(each).endswith("%") or isinstance(each, Bound)
        size = f"{100 * excess:.2g} points" if in_points else f"{excess:.3g}"
        missed.append(f"{each} by {size}{who}")
    if missed:
        way = f"More cash makes the lots finer, and so does {option('fractional', True)}."
        if fractional:
            way = "Loosen the limits, so that they leave room for the fees."
        if rules.least:
            way += f" A lower {option('min_order')} or {option('fee')} may help."
        if rules.most < np.inf:
            way += f" A higher {option('max_trades')} may help."
        yield grave(
            f"No orders were found that keep every limit. These miss {listing(missed)}. {way}"
        )


def odd_lot_warnings(odd: Floats, assets: pd.Index) -> Iterator[str]:
    if odd.any():
        sold = np.flatnonzero(odd).tolist()
        parts = listing(f"{assets[at]} ({abs(odd[at]):,.6g})" for at in sold)
        yield (
            f"To close the positions whose target is zero, the orders include less than a lot of "
            f"{parts}. Your broker may need a separate order for that part."
        )


def board_lot_warnings(account: Account, orders: Floats) -> Iterator[str]:
    traded = zip(account.assets, account.units, orders, strict=True)
    if unknown := [x for x, unit, order in traded if order and not unit.lot and lots_vary(x)]:
        yield grave(
            f"The exchange sets a board lot for each security, and that of {listing(unknown, 4)} "
            "is not known. The orders are in single shares, which a broker may refuse. Give each "
            f"one's lot under {instruments_title()}."
        )


def _excess(constraint: Constraint, weights: Floats) -> float:
    """By how much the weights miss a constraint. A budget that is not all spent is no miss."""
    if isinstance(constraint, Budget):
        return constraint.measure(weights) - constraint.value
    return constraint.excess(weights)


def cash_warnings(
    problem: LotProblem, weights: Floats, idle: float, wealth: float, assets: pd.Index
) -> Iterator[str]:
    """Warn of idle cash, and name the assets that could not be bought.

    `idle` is the share of the wealth that the target would invest, and the orders do not.
    """
    if idle <= _MUCH_IDLE:
        return
    shortfall = np.where(problem.target > 0, problem.target - weights, 0)
    ranked = np.argsort(-shortfall, kind="stable")[: np.count_nonzero(shortfall > 0)]
    ranked = ranked[np.cumsum(shortfall[ranked]) - shortfall[ranked] < 0.8 * idle]
    dear = problem.lot[ranked] > np.minimum(shortfall[ranked], idle)
    reasons = []
    if dear.any():
        cases = (
            f"{assets[at]} ({problem.lot[at] * wealth:,.2f} a lot, for a gap of "
            f"{shortfall[at] * wealth:,.2f})"
            for at in ranked[dear]
        )
        reasons.append(
            f" A lot is too dear to close the gap to the target of {listing(cases, 3)}. Add cash, "
            f"or use {option('fractional', True)}."
        )
    if not dear.all():
        reasons.append(f" More of {listing(assets[ranked[~dear]], 3)} would break a limit.")
    opening = f"{idle:.0%} of the wealth stays idle."
    if not is_held(weights).any():
        opening = "No lot is worth buying with this sum, so it all stays in cash."
    yield opening + ("".join(reasons) or " It comes from short sales, rounded to whole lots.")


def unspent_warnings(
    account: Account, orders: Floats, idle: float, rate: float, fractional: bool
) -> Iterator[str]:
    """Warn of cash that the rules on orders leave. `idle` is what only the target invests."""
    if idle <= max(account.deposit / 4, 0.005) or (
        account.deposit <= 0 and idle <= _MUCH_IDLE * account.wealth
    ):
        return
    if idle < max(account.min_order, account.fee) * (1 + rate) + account.fee:
        smallest = option("min_order" if account.min_order >= account.fee else "fee")
        why = f"It is too little for one more order. Lower {smallest}, or let it add up."
    elif fractional:
        why = "The limits leave no room for more. Loosen one."
    else:
        why = (
            "The lots that are wanted cost more, or would break a limit. Let it add up, or use "
            f"{option('fractional', True)}."
        )
    yield f"{idle:,.2f} {'stays' if orders.any() else 'buys nothing, and stays'} in cash. {why}"


def fee_warnings(flat_fees: float, traded: float) -> Iterator[str]:
    if flat_fees > _DEAR_FEES * traded:
        yield (
            f"The flat fees take {flat_fees / traded:.1%} of the value traded. "
            f"{option('min_order')} or {option('max_trades')} gives fewer and larger orders."
        )


def borrowing_warnings(weights: Floats, assets: pd.Index, cash_left: float) -> Iterator[str]:
    if cash_left < 0:
        yield f"The budget is above 100%, so these orders borrow {-cash_left:,.2f}."
    if (weights < 0).any():
        yield (
            f"{listing(assets[weights < 0])} would be held short, and the proceeds spent. If your "
            f"broker does not allow that, use {option('long_only', True)}."
        )
