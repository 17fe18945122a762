"""Leave out small orders that only correct a rounding, since they cost fees and gain nothing.

Such an order changes a position by less than 0.5% of the wealth, and either is of one or two lots
or starts within a lot of the target. It stays if it invests a deposit or keeps a limit.
"""

import math
from collections.abc import Callable

import numpy as np

from portfolio_cg.arrays import Floats
from portfolio_cg.orders.lots import LotProblem, is_held

LEAST_OFF_TARGET = 0.02  # of the wealth, for a position whose target is zero
_FEW_LOTS = 2
_SMALL_ORDER = 0.005  # of the wealth
_NEGLIGIBLE = 1e-7  # of the wealth
_MOST_ROUNDS = 4


def has_small_off_target(problem: LotProblem, orders: Floats) -> bool:
    """Whether the orders leave a small position whose target is zero, and which they may close."""
    sold_out = problem.sold_out
    may_close = (problem.fewest <= sold_out) & (sold_out <= problem.most)
    may_close &= ~is_held(problem.weights(sold_out))  # an odd lot would stay
    weights = problem.weights(orders)[(problem.target == 0) & may_close]
    return bool((is_held(weights) & (np.abs(weights) < LEAST_OFF_TARGET)).any())


def without_minor_orders(
    problem: LotProblem, orders: Floats, solve: Callable[[LotProblem], Floats]
) -> Floats:
    """Orders that leave alone the positions which are within a rounding of their targets."""
    held = (problem.held != 0) & (problem.target != 0)
    on_target = np.abs(problem.target - problem.held) < problem.lot
    for _ in range(_MOST_ROUNDS):
        few = (np.abs(orders) <= _FEW_LOTS) | on_target
        minor = held & few & (np.abs(orders) * problem.lot < _SMALL_ORDER)
        # Small purchases may be what invests a deposit, so the sales are also tried alone.
        for left in (minor, minor & (orders < 0)):
            if orders[left].any():
                fixed = problem.fixing(left | (minor & (orders == 0)), np.zeros(len(orders)))
                if _serves_as_well(problem, fewer := solve(fixed), orders):
                    problem, orders = fixed, fewer
                    break
        else:
            break
    return orders


def _serves_as_well(problem: LotProblem, fewer: Floats, orders: Floats) -> bool:
    """Whether they keep the limits, invest as much and track nearly as well."""
    new, old = problem.score(fewer), problem.score(orders)
    uninvested = (orders - fewer) @ problem.lot
    allowed = math.sqrt(old.variance) + _SMALL_ORDER * _volatility(problem)
    return (
        new[:2] <= old[:2]
        and uninvested <= problem.lot[orders != 0].max()
        and math.sqrt(new.variance) <= allowed
    )


def is_only_rounding(problem: LotProblem, orders: Floats, fee: float) -> bool:
    """Whether the holdings are as near the target as lots and fees allow, so `orders` can wait.

    That is so after earlier orders for the same target. Their fees have lowered the wealth, which
    moves every weight a little.
    """
    moves, none = orders * problem.lot, np.zeros(len(orders))
    if not (moves.any() and problem.held.any()) or has_small_off_target(problem, none):
        return False
    drift = 2 * fee * np.abs(problem.target).sum() + _NEGLIGIBLE
    now = problem.loosened_by(drift).score(none)
    rounding = _FEW_LOTS * problem.lot[problem.target != 0].max()
    small = np.abs(moves).max() <= min(rounding, 2 * _SMALL_ORDER) + drift
    after = problem.score(orders).variance
    unavoidable = math.sqrt(after) * (2 if small else 1)
    spare_cash = _FEW_LOTS * problem.lot[orders != 0].max() + _NEGLIGIBLE
    spare_cash += drift * abs(1 - problem.target.sum())  # a budget's remainder has not shrunk
    spare_cash = min(spare_cash, 2 * _SMALL_ORDER)
    if now.variance <= after:  # as when a stand-in is held
        spare_cash = max(spare_cash, problem.lot[orders != 0].min() / 2)
    return bool(
        now.allowed
        and math.sqrt(now.variance) <= unavoidable + drift * _volatility(problem)
        and moves.sum() <= spare_cash
    )


def _volatility(problem: LotProblem) -> float:
    """The mean volatility of the target's assets, for a period."""
    return float(np.sqrt(problem.risk.variances[problem.target != 0]).mean())
