"""Apply the limits that an objective cannot keep itself, and explain limits that conflict."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from portfolio_cg.arrays import Floats
from portfolio_cg.errors import InfeasibleError, InputError, SolverError, listing, option
from portfolio_cg.limits import (
    AT_MOST,
    Budget,
    Constraint,
    FeasibilityBySearch,
    MaxTrades,
    RiskCap,
    budget_of,
    cap_in,
    discrete,
    explain,
    explain_clash,
    held_in,
    leaving_out,
    on_positions,
    polyhedral,
    rounded_outward,
    shown_value,
)
from portfolio_cg.portfolio.solving.caps import keeps, least_squares, refuse_beyond
from portfolio_cg.portfolio.solving.names import best_names
from portfolio_cg.portfolio.solving.squares import least_uncapped
from portfolio_cg.portfolio.solving.task import Answer, Finder, Task
from portfolio_cg.progress import stage
from portfolio_cg.qp import make_settings
from portfolio_cg.risk import variance_of

_KEPT = 1e-12
_MOST_COUNTS = 3


@stage("Solving")
def within_limits(task: Task, find: Finder, *, selects: bool, sign: int = 1) -> Answer:
    """The answer of `find`, with a search among names around it if the limits need one.

    `find` keeps the limits on names only if it `selects`, and then not with a cap on risk.
    """
    if not any(map(discrete, task.constraints)):
        return find(task)
    if cap := cap_in(task.constraints):
        refuse_beyond(cap, _least_without_names(task, cap))
    if selects and not _limits_trades_and_positions(task):
        free = find(task.uncapped())
        if cap is None or keeps(cap, free):
            return free
    with stage("Searching among names"):
        return best_names(task, find, sign)


def _least_without_names(task: Task, cap: RiskCap) -> Answer:
    """The least capped variance under the continuous limits. Raises InfeasibleError."""
    others = task.only(polyhedral)._replace(settings=make_settings(), start=None)
    # With a budget stated, a singular covariance is not refused for want of limits.
    return least_uncapped(
        others.plus(Budget("budget", 0, budget_of(task.constraints))), cap.variance
    )


@stage("Solving")
def nearest_to_rule(task: Task, rule: Finder) -> Answer:
    """A rule's weights, or those of least tracking error to them if the limits forbid them."""
    own = rule(task.only(lambda each: isinstance(each, Budget)))
    if not own.weights.any():
        raise InputError(
            f"With {option('budget', 0)} this rule would hold nothing, since it sells nothing "
            "short. Give a budget above zero, or choose another objective."
        )
    if all(each.excess(own.weights) <= _KEPT for each in task.constraints):
        return own
    find = partial(least_squares, risk=variance_of(task.model, own.weights))
    nearest = within_limits(task, find, selects=True)
    return nearest._replace(rule=own.weights, warnings=own.warnings + nearest.warnings)


def explained(task: Task) -> InfeasibleError | SolverError:
    """Why no weights keep the task's limits, and what would work."""
    size, cap = len(task.model.assets), cap_in(task.constraints)
    task = task._replace(settings=make_settings(), start=None, prove=True)
    if _limits_trades_and_positions(task):
        return _explained_with_trades(task)
    if any(map(discrete, task.constraints)):
        from portfolio_cg.selection import explain_names

        return _explained_with_names(task, cap) if cap else explain_names(size, task.constraints)
    if cap is None:
        return explain(task.region())
    feasibility = _WithinCap(task)
    if feasibility.point(task.constraints) is not None:
        return SolverError(f"The limits leave almost no room within {cap}. Loosen it a little.")
    return explain_clash(task.constraints, feasibility)


class _WithinCap(FeasibilityBySearch):
    def __init__(self, task: Task) -> None:
        super().__init__(len(task.model.assets))
        self._task = task

    def _lowest(self, others: Sequence[Constraint], cap: RiskCap) -> Answer | None:
        try:
            return _least_without_names(self._task._replace(constraints=others), cap)
        except InfeasibleError:
            return None

    def search(self, constraints: Sequence[Constraint]) -> Floats | None:
        cap = cap_in(constraints)
        assert cap
        lowest = self._lowest(constraints, cap)
        return lowest.weights if lowest and keeps(cap, lowest) else None

    def tightest(self, others: Sequence[Constraint], alike: Sequence[Constraint]) -> float | None:
        if (cap := cap_in(alike)) is None:
            return super().tightest(others, alike)
        lowest = self._lowest(others, cap)
        return cap.measure(lowest.weights) if lowest else None


def _explained_with_names(task: Task, cap: RiskCap) -> InfeasibleError | SolverError:
    """Explain a conflict that has both a cap on risk and limits on names.

    Each trial would be a search among names, so the only remedy sought is a higher cap.
    """
    try:
        if not keeps(cap, _least_without_names(task, cap)):
            clash = explained(task.only(lambda each: not discrete(each)))
            return leaving_out(clash, list(filter(discrete, task.constraints)))
        lowest = least_uncapped(task.uncapped(), cap.variance)
    except InfeasibleError:
        return leaving_out(explained(task.uncapped()), [cap])
    least, names = cap.measure(lowest.weights), [each.limit for each in lowest.binding]
    enough = shown_value(cap.name, rounded_outward(cap.name, least, AT_MOST))
    verdict = "This limit cannot hold" if lowest.proven else "The search found no names that keep"
    return InfeasibleError(
        f"{verdict}: {cap}. With {np.count_nonzero(lowest.weights)} names the least found is "
        f"{least:.2%}.\nThis would work:\n  {cap.name} of at least {enough}",
        [cap.name, *names],
    )


def _limits_trades_and_positions(task: Task) -> bool:
    return held_in(task.constraints) is not None and any(map(on_positions, task.constraints))


def _explained_with_trades(task: Task) -> InfeasibleError | SolverError:
    """Explain a conflict that has limits on both trades and positions.

    Each trial would be a search within a search, so the only remedy sought is more trades.
    """
    trades = next(each for each in task.constraints if isinstance(each, MaxTrades))
    nearest = partial(least_squares, risk=variance_of(task.model, trades.held))

    def trades_made(*limits: Constraint) -> int | None:
        try:
            found = within_limits(free.plus(*limits)._replace(prove=False), nearest, selects=True)
        except (InfeasibleError, SolverError):
            return None
        return int(trades.measure(found.weights))

    free = task.only(lambda each: each is not trades)
    if (enough := trades_made()) is None:
        return leaving_out(explained(free), [trades])
    for count in range(int(trades.value) + 1, enough)[:_MOST_COUNTS]:
        if trades_made(trades.restated(count)) is not None:
            enough = count
            break
    others = [each for each in free.constraints if not isinstance(each, Budget)]
    return InfeasibleError(
        f"The search found no trades that keep {trades} beside {listing(others, 5)}.\n"
        f"This would work:\n  max_trades of at least {enough}",
        [trades.name, *(each.name for each in others if on_positions(each))],
    )
