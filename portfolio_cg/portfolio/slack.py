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
from portfolio_cg.portfolio.solving import WITHIN
from portfolio_cg.progress import stage
from portfolio_cg.qp import make_settings

_TOLERANCE = 1e-9
_MOST_SOLVES = 4
_ROOM = 1e-7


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


class Slack(NamedTuple):
    """The limits that have no shadow price.

    Those `not_binding` could all be dropped without changing the weights. Those that `may_bind`
    could not be shown to.
    """

    not_binding: tuple[LimitReached, ...] = ()
    may_bind: tuple[LimitReached, ...] = ()

    def after_orders(self, problem: Problem, weights: Floats) -> "Slack":
        """The same, but a limit that the weights after the orders miss may bind."""
        missed = {x.name for x, by in _excesses(problem.constraints, [weights]) if by > _TOLERANCE}
        doubtful = (each for each in self.not_binding if each.limit in missed)
        free = tuple(each for each in self.not_binding if each.limit not in missed)
        return Slack(free, (*self.may_bind, *doubtful))


def slack_of(best: Portfolio) -> Slack:
    """Sort the limits that have no shadow price at this portfolio."""
    problem, others = problem_behind(best), _unpriced([best])
    if problem.goal.within is not None and problem.holdings is not None:
        # It is measured from another optimum, which a limit may bind, and is met only roughly.
        free = set() if problem.chooses_names else _with_room(others)
        if free:
            exact = problem.without(WITHIN).solve(prove=False)
            free &= {each.limit for each in slack_of(exact).not_binding}
    elif problem.chooses_names:
        free = _cleared(best, {each.limit for each in others} - _setting_the_aim(problem))
    else:
        free = _with_room(others) - _setting_the_aim(problem)
    return _sorted(others, free)


def slack_of_frontier(points: Sequence[Portfolio]) -> Slack:
    """Sort the limits that have no shadow price at any point.

    A cap on risk sets the range of returns. Beside a limit on names, any limit may.
    """
    others = [each for each in _unpriced(points) if each.limit != "target_return"]  # its own floor
    free = set() if problem_behind(points[0]).chooses_names else _with_room(others)
    return _sorted(others, free - {"max_volatility", "max_tracking_error"})


def _unpriced(portfolios: Sequence[Portfolio]) -> list[LimitReached]:
    binding = {each.limit for best in portfolios for each in best.binding}
    return [each for each in limits_reached(portfolios) if each.limit not in binding]


def _with_room(limits: Sequence[LimitReached]) -> set[str]:
    """At a vertex, a limit that is just reached can hold the weights with no shadow price."""
    return {name for name, value, reached in limits if abs(value - (reached or 0)) > _ROOM}


def _sorted(limits: Sequence[LimitReached], free: Collection[str]) -> Slack:
    return Slack(
        tuple(each for each in limits if each.limit in free),
        tuple(each for each in limits if each.limit not in free),
    )


def _setting_the_aim(problem: Problem) -> set[str]:
    return {"max_volatility"} if problem.cap_sets_aim else set()


def _cleared(best: Portfolio, candidates: set[str]) -> set[str]:
    """Those of the candidates without which the search finds the same weights.

    In a search among names, a limit can leave room and yet rule out better names.
    """
    problem = problem_behind(best)
    singles = list(one_by_one(problem.constraints))
    for _ in range(_MOST_SOLVES):
        dropped = [each for each in singles if each.name in candidates]
        if not dropped:
            return candidates
        kept = [part for each in problem.constraints for part in _without(each, candidates)]
        try:
            with stage("Testing the limits that leave room"):
                freed = replace(problem, constraints=kept, settings=make_settings())
                weights = np.asarray(
                    freed.solve(prove=best.objective.proven, explain=False).weights
                )
        except PortfolioError:
            break
        broken = {each.name for each in dropped if each.excess(weights) > _TOLERANCE}
        if np.allclose(weights, best.weights, rtol=0, atol=_ROOM):
            return candidates
        if not broken:  # a search without a proof can take another route
            break
        candidates = candidates - broken
    return candidates - {each.name for each in singles}


def _without(constraint: Constraint, names: Collection[str]) -> list[Constraint]:
    if not isinstance(constraint, OwnBounds):
        return [] if constraint.name in names else [constraint]
    stays = np.array([constraint.name_of(k) not in names for k in range(len(constraint.members))])
    return [constraint.only(stays)] if stays.any() else []


def never_binding(problem: Problem, binding: Collection[str]) -> tuple[LimitReached, ...] | None:
    """The limits that are not among `binding`, or None where only more solves could clear them."""
    if problem.chooses_names or problem.goal.within is not None:
        return None
    constraints = (each for each in problem.constraints if not isinstance(each, Budget))
    stated = {each.name: float(each.stated) for each in one_by_one(constraints)}
    bound = {*binding, *_setting_the_aim(problem)}
    return tuple(LimitReached(name, x, None) for name, x in stated.items() if name not in bound)
