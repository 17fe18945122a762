"""Find how near portfolios come to each limit, and which limits do not bind."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from portfolio_cg.arrays import Floats
from portfolio_cg.errors import PortfolioError
from portfolio_cg.limits import (
    Budget,
    Constraint,
    OwnBounds,
    changes,
    discrete,
    one_by_one,
)
from portfolio_cg.portfolio.problem import Problem
from portfolio_cg.portfolio.result import Portfolio, problem_behind
from portfolio_cg.qp import make_settings

_TOLERANCE = 1e-9


class LimitReached(NamedTuple):
    """A limit's name and `value`, and the nearest to it that any of the weights `reached`."""

    limit: str
    value: float
    reached: float | None


def limits_reached(portfolios: Sequence[Portfolio]) -> list[LimitReached]:
    """Every limit of the first portfolio's problem, with the two sides of a band as one."""
    problem = problem_behind(portfolios[0])
    weights = [np.asarray(each.weights) for each in portfolios]
    excesses: dict[str, tuple[Constraint, float]] = {}
    for each, excess in _excesses(problem.constraints, weights):
        if each.name not in excesses or excess > excesses[each.name][1]:
            excesses[each.name] = each, excess
    found = [
        LimitReached(name, float(x.stated), round(x.stated + x.stated_sense * excess, 12) + 0.0)
        for name, (x, excess) in excesses.items()
    ]
    return found + list(_counts_beyond_reach(problem, weights, excesses))


def _excesses(
    constraints: Sequence[Constraint], weights: Sequence[Floats]
) -> Iterator[tuple[Constraint, float]]:
    for each in constraints:
        if isinstance(each, OwnBounds):  # there may be thousands
            worst = np.max([each.sense * each.measure(w) for w in weights], axis=0)
            yield from zip(one_by_one([each]), worst.tolist(), strict=True)
        elif not isinstance(each, Budget):
            yield each, max(map(each.excess, weights))


def _counts_beyond_reach(
    problem: Problem, weights: Sequence[Floats], compiled: Collection[str]
) -> Iterator[LimitReached]:
    """The limits on counts that no weights could pass, for which no constraint was made."""
    limits, held = problem.limits, problem.holdings
    if limits.max_assets and "max_assets" not in compiled:
        yield LimitReached(
            "max_assets", limits.max_assets, max(int(np.count_nonzero(w)) for w in weights)
        )
    if limits.max_trades and "max_trades" not in compiled and held is not None:
        trades = max(int(np.count_nonzero(changes(w, held))) for w in weights)
        yield LimitReached("max_trades", limits.max_trades, trades)


def not_binding(portfolios: Sequence[Portfolio]) -> tuple[LimitReached, ...]:
    """The limits that hold back none of the portfolios."""
    binding = {each.limit for best in portfolios for each in best.binding}
    # A limit on names can change the answer and still leave room, so it takes a solve to clear it.
    on_names = {x.name for x in problem_behind(portfolios[0]).constraints if discrete(x)} - binding
    for best in portfolios:
        binding |= _broken_without_names(best, on_names - binding)
    return tuple(each for each in limits_reached(portfolios) if each.limit not in binding)


def _broken_without_names(best: Portfolio, names: set[str]) -> set[str]:
    """Those of these limits that the optimum without any limit on names would break."""
    if not names:
        return names
    problem = problem_behind(best)
    others = [each for each in problem.constraints if not discrete(each)]
    try:
        relaxed = replace(problem, constraints=others, settings=make_settings())
        weights = np.asarray(relaxed.solve(prove=False, explain=False).weights)
    except PortfolioError:
        return names
    return {
        x.name for x in problem.constraints if x.name in names and x.excess(weights) > _TOLERANCE
    }


def never_binding(problem: Problem, binding: Collection[str]) -> tuple[LimitReached, ...]:
    """The limits that are not among `binding`, except those on names, which take a solve."""
    constraints = (x for x in problem.constraints if not (discrete(x) or isinstance(x, Budget)))
    stated = {each.name: float(each.stated) for each in one_by_one(constraints)}
    return tuple(LimitReached(name, x, None) for name, x in stated.items() if name not in binding)
