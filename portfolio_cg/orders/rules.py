"""Keep the rules on the orders themselves: no sales, few orders, none small, a flat fee.

The lot problem knows only a range for each order. So a choice of assets to trade is turned into
such ranges and solved, and the best of a few choices is taken.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from portfolio_cg.arrays import Floats, Mask
from portfolio_cg.errors import InfeasibleError, SolverError
from portfolio_cg.limits import (
    AT_LEAST,
    AT_MOST,
    Bound,
    Constraint,
    MaxTrades,
    MinTrade,
    RelativeBound,
    changes,
    polyhedral,
)
from portfolio_cg.orders.lots import LotProblem, Score
from portfolio_cg.portfolio import Problem

_SALES_TRIED = 3

Solver = Callable[[LotProblem], Floats]


@dataclass(frozen=True)
class OrderRules:
    """The rules that the orders always keep.

    There are at `most` so many orders, each of `least` or more and for a `fee`, both shares of the
    wealth. With `only_changed`, assets that the target leaves as they are should get no order.
    """

    no_sell: bool
    most: float
    least: float
    fee: float
    only_changed: bool

    @property
    def apply(self) -> bool:
        return self.no_sell or self.most < math.inf or self.least > 0 or self.only_changed


def nearest_trades(
    problem: Problem, rules: OrderRules, held: Floats, target: Floats, rate: float
) -> Floats | None:
    """The weights nearest to the target whose changes keep the rules. None if none are found."""
    every = np.arange(len(held))
    on_trades: list[Constraint] = [
        MaxTrades("max_trades", AT_MOST, min(rules.most, len(held)), held),
        # A purchase has to stay large enough when it has paid its fees.
        MinTrade("min_order", AT_LEAST, rules.least * (1 + rate) + rules.fee, held),
    ]
    floors = held if rules.no_sell else np.where(target < 0, -np.inf, np.minimum(held, 0))
    if all(each.excess(target) <= 0 for each in on_trades) and (target >= floors - 1e-12).all():
        return target
    floored, unwanted = np.isfinite(floors), every[(target == 0) & (held == 0)]
    constraints = [
        *filter(polyhedral, problem.constraints),
        RelativeBound("floor", AT_LEAST, 0.0, every[floored], floors[floored]),
        Bound("unwanted", AT_MOST, 0.0, unwanted),
        *on_trades,
    ]
    try:
        return problem.nearest(target, constraints)
    except (InfeasibleError, SolverError):
        return None


def ruled_orders(
    problem: LotProblem,
    rules: OrderRules,
    proposal: Floats | None,
    placed: Mask,
    solve: Solver,
    fractional: bool,
) -> Floats:
    """The best orders found that keep the rules. `proposal` has weights whose changes keep them.

    The assets in `placed` have a fixed order, which the rules have already counted.
    """
    if rules.no_sell:
        problem = replace(problem, fewest=np.maximum(problem.fewest, 0))
    # A fractional purchase also rounds off what is held beyond the last decimal.
    least = np.ceil(rules.least / problem.lot * (1 - 1e-14)) + (fractional and rules.least > 0)
    none = np.where(placed, problem.fewest, 0)

    def score(orders: Floats) -> Score:
        found = problem.charged(rules.fee * np.count_nonzero(orders[~placed])).score(orders)
        return found._replace(overspent=round(found.overspent, 13))

    def thinned(problem: LotProblem, count: int) -> Iterator[Floats]:
        """Solve, and bar the smallest orders that break a rule, until none does."""
        for _ in range(len(none) + 2):  # each round bars one at least, if it can
            orders = solve(problem.charged(rules.fee * count))
            made = np.flatnonzero((orders != 0) & ~placed)
            made = made[np.argsort(np.abs(orders * problem.lot)[made], kind="stable")]
            small = made[np.abs(orders[made]) < least[made]]
            wrong = small if len(small) else made[: int(max(0, len(made) - rules.most))]
            if not len(wrong):
                yield orders
                if len(made) == count or not rules.fee:
                    return
            barred = (orders == 0) & ~placed
            barred[wrong[: math.ceil(len(wrong) / 2)]] = True
            problem, count = problem.fixing(barred, none), int(np.sum(~barred[made]))

    found, proposals = [none], [] if proposal is None else [proposal]
    for weights in (*_single_sales(problem, rules, placed), *proposals):
        moves = changes(weights, problem.held) * ~placed
        moves[np.abs(moves) < problem.lot * fractional] = 0
        count = int(np.count_nonzero(moves))
        chosen = problem.fixing((moves == 0) & ~placed, none)
        chosen = replace(chosen, target=weights) if fractional else chosen
        found += thinned(_at_least(chosen, moves, least), count)
        if rules.least and not fractional:  # dear lots may call for fewer orders
            found += thinned(_at_least(chosen, moves, 0 * least), count)
    best = min(found, key=score)
    if score(best).allowed:
        if fractional or score(best) <= _half_way(score(none)):
            return best
        wanted = (problem.target != 0) | (problem.held != 0)
        problem = problem.fixing(~wanted & ~placed, none)
    return min([best, *thinned(problem, 1)], key=score)


def _single_sales(problem: LotProblem, rules: OrderRules, placed: Mask) -> list[Floats]:
    """Weights after one sale that pays for a withdrawal, for the few sales that track best.

    A proposal spends the budget exactly. So it meets a withdrawal below the least order with a
    larger sale and a purchase, where one sale would do and leave some cash over.
    """
    lacking = float(problem.excess(problem.held)[problem.spending].max())
    if not (0 < lacking < rules.least and rules.most >= 1 and not rules.no_sell):
        return []
    size = max(rules.least, (lacking + rules.fee) / (1 - problem.kinked[0]))
    slope = problem.risk.dot(problem.held - problem.target)
    ranked = np.argsort(size * problem.risk.variances - 2 * slope, kind="stable")
    ranked = ranked[((problem.held >= size) & ~placed)[ranked]][:_SALES_TRIED]
    return [problem.held - size * (np.arange(len(slope)) == asset) for asset in ranked]


def _half_way(start: Score) -> Score:
    """The score of orders that close half the gap to the target.

    If the best orders do worse, the target's other assets are tried.
    """
    return Score(0.0, 0.0, start.variance / 4)


def _at_least(problem: LotProblem, sides: Floats, lots: Floats) -> LotProblem:
    """The problem in which each order is on its side, and of so many lots if it can be."""
    buys, sells = sides > 0, sides < 0
    possible = -lots >= problem.fewest
    return replace(
        problem,
        fewest=np.where(buys, lots, np.where(sells & ~possible, 0, problem.fewest)),
        most=np.where(sells, np.where(possible, -lots, 0), problem.most),
    )
