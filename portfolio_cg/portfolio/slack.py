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
    one_by_one,
)
from portfolio_cg.portfolio.problem import Problem
from portfolio_cg.portfolio.result import Portfolio, problem_behind
from portfolio_cg.progress import stage
from portfolio_cg.qp import make_settings

_TOLERANCE = 1e-9
_MOST_SOLVES = 4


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
    """The limits that could all be dropped without changing any of the portfolios."""
    reached = limits_reached(portfolios)
    free = {x.limit for x in reached} - {x.limit for best in portfolios for x in best.binding}
    for problem in map(problem_behind, portfolios):
        if problem.chooses_names:
            free = _cleared(problem, free)
    return tuple(each for each in reached if each.limit in free)


def _cleared(problem: Problem, candidates: set[str]) -> set[str]:
    """Those of the candidates that the optimum keeps when it is solved without them.

    In a search among names, a limit can leave room and yet rule out better names.
    """
    singles = list(one_by_one(problem.constraints))
    for _ in range(_MOST_SOLVES):
        dropped = [each for each in singles if each.name in candidates]
        if not dropped:
            return candidates
        kept = [part for each in problem.constraints for part in _without(each, candidates)]
        try:
            with stage("Testing the limits that leave room"):
                freed = replace(problem, constraints=kept, settings=make_settings())
                weights = np.asarray(freed.solve(prove=False, explain=False).weights)
        except PortfolioError:
            break
        broken = {each.name for each in dropped if each.excess(weights) > _TOLERANCE}
        if not broken:
            return candidates
        candidates = candidates - broken
    return candidates - {each.name for each in singles}


def _without(constraint: Constraint, names: Collection[str]) -> list[Constraint]:
    if not isinstance(constraint, OwnBounds):
        return [] if constraint.name in names else [constraint]
    stays = np.array([constraint.name_of(k) not in names for k in range(len(constraint.members))])
    return [constraint.only(stays)] if stays.any() else []


def never_binding(problem: Problem, binding: Collection[str]) -> tuple[LimitReached, ...] | None:
    """The limits that are not among `binding`, or None where only more solves could clear them."""
    if problem.chooses_names:
        return None
    constraints = (each for each in problem.constraints if not isinstance(each, Budget))
    stated = {each.name: float(each.stated) for each in one_by_one(constraints)}
    return tuple(LimitReached(name, x, None) for name, x in stated.items() if name not in binding)
