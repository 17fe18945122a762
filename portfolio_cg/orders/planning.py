"""Find the orders in lots that come nearest to a target.

It rounds the target and swaps lots while that helps. If a limit is still missed, HiGHS looks for
lots that keep them all. Branch and bound then improves the answer, and idle cash is spent. HiGHS
and branch and bound take at most 2,000 assets. Each step has a fixed effort that does not depend on
the clock, so results repeat.
"""

from dataclasses import replace

import numpy as np

from portfolio_cg.arrays import Floats, Indices
from portfolio_cg.orders.lot_search import search_lots
from portfolio_cg.orders.lot_start import feasible_orders
from portfolio_cg.orders.lot_swaps import swap_lots
from portfolio_cg.orders.lots import LotProblem
from portfolio_cg.orders.minor_orders import (
    LEAST_OFF_TARGET,
    has_small_off_target,
    without_minor_orders,
)
from portfolio_cg.progress import stage

_ALL_IN_PLAY = 40  # up to this many assets, those outside the target are searched as hedges too
_MOST_IN_PLAY = 2000
_SEARCH_ALONE = 8  # up to this many assets, the search settles whether the limits can hold
_ALL_FOR_HIGHS = 500
_LITTLE_IDLE = 0.01  # of the wealth: so little cash is not worth any tracking error
_EFFORT = 10_000_000  # branches times assets squared


@stage("Searching for whole lots")
def whole_lots(problem: LotProblem) -> tuple[Floats, bool]:
    """The best orders found, and whether no others that keep the limits track better.

    A position whose target is zero is sold whole, unless a limit needs it. An asset outside the
    target is bought only as a stand-in for one whose lot is dear, and then at `LEAST_OFF_TARGET` or
    more.
    """
    outside, sold_out = problem.target == 0, problem.sold_out
    fine = problem.lot[~outside].max(initial=0) < LEAST_OFF_TARGET
    strict = problem.fixing(outside & ((problem.held != 0) | fine), sold_out)
    best, proven = _best_orders(strict)
    for _ in range(np.count_nonzero(outside)):  # each round closes one at least, if it can
        if not has_small_off_target(problem, best):
            break
        strict = strict.fixing(
            outside & (np.abs(problem.weights(best)) < LEAST_OFF_TARGET), sold_out
        )
        best, proven = _best_orders(strict)
    if not strict.score(best).allowed and outside.any():
        other, other_proven = _best_orders(problem)
        if problem.score(other)[:2] < problem.score(best)[:2]:
            return other, other_proven
    fewer = without_minor_orders(strict, best, lambda fixed: _best_orders(fixed)[0])
    return fewer, proven and np.array_equal(fewer, best)


def _best_orders(problem: LotProblem) -> tuple[Floats, bool]:
    best, proven = _searched(problem, _first_orders(problem))
    topped = _with_idle_cash_used(problem, best)
    exact = not problem.risk.extra.any() and np.array_equal(topped, best)
    return topped, proven and exact


def fractions(problem: LotProblem) -> Floats:
    """Fractional orders: the target scaled to pay the fees, within the limits, with no search."""
    linear = problem.linearised(0.0)
    best = _rounded(linear)
    if problem.score(best).overspent > 0:  # the bounds leave nothing for the fees
        best = _rounded(replace(linear, lower=np.full(len(best), -np.inf)))
    tolerant = replace(
        problem, caps=problem.caps + (np.arange(len(problem.caps)) > 0) * slack(problem)
    )
    if not tolerant.score(best).allowed:
        found = feasible_orders(linear, _for_highs(problem), whole=False)
        best = best if found is None else min(best, found, key=tolerant.score)
    return best


def slack(problem: LotProblem) -> float:
    """The most by which rounding each weight to its lot can move a limit."""
    return float(problem.lot[_in_play(problem)].sum() * np.abs(problem.linear).max())


def _in_play(problem: LotProblem, all_up_to: int = _ALL_IN_PLAY) -> Indices:
    few = len(problem.lot) <= all_up_to
    free = problem.most > 0
    return np.flatnonzero((problem.target != 0) | (problem.held != 0) | (few & free))


def _for_highs(problem: LotProblem) -> Indices:
    return _in_play(problem, _ALL_FOR_HIGHS)


def _rounded(problem: LotProblem) -> Floats:
    """The target in whole lots within its bounds, scaled down until it is affordable."""
    fewest, most = problem.order_range()

    def scaled(share: float) -> Floats:
        wanted = np.where(problem.target > 0, share * problem.target, problem.target)
        orders = np.floor((wanted - problem.held) / problem.lot + 1e-9)
        return np.maximum(np.minimum(np.maximum(orders, fewest), most), problem.fewest)

    def affordable(share: float) -> bool:
        return bool((problem.excess(problem.weights(scaled(share)))[problem.spending] <= 0).all())

    low, high = float(affordable(1.0)), 1.0
    for _ in range(0 if low else 50):
        middle = (low + high) / 2
        low, high = (middle, high) if affordable(middle) else (low, middle)
    return scaled(low)


def _first_orders(problem: LotProblem) -> Floats:
    """Orders to start the search from. Limits that are not linear are first linearised."""
    best, gap_variance = None, 0.0
    for _ in range(1 if problem.most_variance == np.inf else 4):
        linear = problem.linearised(gap_variance)
        found = _within_limits(linear)
        best = found if best is None else min(best, found, key=problem.score)
        if problem.score(best).allowed:
            return best
        gap_variance = 1.5 * max(gap_variance, problem.score(found).variance)
    assert best is not None
    if problem.selects:  # other assets than the target's may keep the limits
        best = _made_feasible(problem, best)
    return best


def _within_limits(problem: LotProblem) -> Floats:
    best = swap_lots(problem, _rounded(problem))
    # Without a withdrawal no orders at all are affordable; with one, selling everything may be.
    sold_out = np.maximum(np.ceil(-problem.held / problem.lot - 1e-9), problem.fewest)
    for start in (np.zeros_like(best), sold_out):
        if problem.score(best).overspent > 0:
            best = swap_lots(problem, np.clip(start, problem.fewest, problem.most))
    return _made_feasible(problem, best)


def _made_feasible(problem: LotProblem, orders: Floats) -> Floats:
    assets = _for_highs(problem)
    if problem.score(orders).allowed or not _SEARCH_ALONE < len(assets) <= _MOST_IN_PLAY:
        return orders
    found = feasible_orders(problem, assets)
    return orders if found is None else min(orders, swap_lots(problem, found), key=problem.score)


def _searched(problem: LotProblem, best: Floats) -> tuple[Floats, bool]:
    in_play = np.union1d(_in_play(problem), np.flatnonzero(best))
    if len(in_play) > _MOST_IN_PLAY:
        return best, False
    widest = min(20_000, max(8, _EFFORT // len(in_play) ** 2))
    complete = False
    for width in sorted({min(64, widest), widest}):  # a narrow pass tightens the bound cheaply
        if not problem.score(best).allowed:
            found, _ = search_lots(problem, in_play, np.inf, width)
            best = best if found is None else found
        loosened = problem.loosened_to(best)
        found, complete = search_lots(loosened, in_play, problem.score(best).variance, width)
        if found is not None:
            best = min(best, swap_lots(problem, found), key=problem.score)
    all_tried = complete and not np.delete(problem.most, in_play).any()
    return best, all_tried and problem.score(best).allowed


def _with_idle_cash_used(problem: LotProblem, orders: Floats) -> Floats:
    """Buy what is a whole lot or more short of its target, while the cash and the limits allow.

    Tracking error alone may prefer the cash, where that gap happens to hedge another.
    """
    weights = problem.weights(orders)
    spare = -problem.excess(weights)[problem.spending].max()
    if spare <= _LITTLE_IDLE:
        return orders
    orders, limit = orders.copy(), problem.score(orders)
    shortfall = np.where(problem.target > 0, problem.target - weights, 0)
    short = np.flatnonzero((shortfall >= problem.lot * (1 - 1e-9)) & (problem.lot <= spare))
    for asset in short[np.argsort(-shortfall[short], kind="stable")]:
        low, high = 0, int(shortfall[asset] / problem.lot[asset] + 1e-9)
        first = orders[asset]
        middle = high  # tried first, since a part may be less than the least position
        while low < high:
            orders[asset] = first + middle
            keeps = problem.score(orders)[:2] <= limit[:2]
            low, high = (middle, high) if keeps else (low, middle - 1)
            middle = (low + high + 1) // 2
        orders[asset] = first + low
    return orders
