"""Minimise a measure of risk under a cap on volatility or tracking error.

`qp` takes no quadratic constraint, so each way here walks a path of problems without the cap.
"""

import math
from collections.abc import Callable
from contextlib import suppress

import numpy as np

from portfolio_cg.arrays import Floats
from portfolio_cg.covariance import Covariance, Dense, LowRank, smaller_form
from portfolio_cg.errors import InfeasibleError, SolverError
from portfolio_cg.limits import AT_MOST, RiskCap, Total, cap_in
from portfolio_cg.portfolio.result import Binding
from portfolio_cg.portfolio.solving.path import Path, price_of
from portfolio_cg.portfolio.solving.squares import least_uncapped, repriced
from portfolio_cg.portfolio.solving.task import Answer, Finder, Task, UnboundedError, with_work_of
from portfolio_cg.qp import make_settings
from portfolio_cg.risk import Variance

_WITHIN = 1e-11  # relative
_LEAST_SHARE = 1e-9  # at a cap that leaves no room, prices are huge and not infinite
_CUT = "cut"
_MOST_CUTS = 3_000


def keeps(cap: RiskCap, answer: Answer) -> bool:
    return overshoot(cap, answer) <= _WITHIN


def overshoot(cap: RiskCap, answer: Answer) -> float:
    return cap.overshoot(answer.weights)


def refuse_beyond(cap: RiskCap, lowest: Answer) -> None:
    if not keeps(cap, lowest):
        raise InfeasibleError(f"{cap} cannot hold.")


def least_squares(task: Task, risk: Variance) -> Answer:
    """The least of a variance. Under a cap it is the least of a blend with the capped variance."""
    cap = cap_in(task.constraints)
    if cap is None:
        return least_uncapped(task, risk)
    task = task.uncapped()
    if keeps(cap, free := least_uncapped(task, risk)):
        return free

    def solve(share: float, near: Floats) -> Answer:
        return least_uncapped(task._replace(start=near), _blend(risk, cap.variance, share))

    refuse_beyond(cap, lowest := least_uncapped(task._replace(start=None), cap.variance))
    path = Path(solve, 0, lowest, 1, 1)
    path.tried[1] = free
    share = path.last(lambda answer: overshoot(cap, answer)) or 0
    best = path.result(share)
    value = risk.at(best.weights)
    binding = repriced([*best.binding, _loosening(cap, 1 - share)], 1 / max(share, _LEAST_SHARE))
    return best._replace(value=value, bound=value, binding=binding, covariances=None, variance=None)


def _blend(one: Variance, other: Variance, share: float) -> Variance:
    parts = (share, one), (1 - share, other)
    linear = [weight * part.linear for weight, part in parts if part.linear is not None]
    return Variance(
        _blended(one.covariance, other.covariance, share),
        one.singular or other.singular,
        np.sum(linear, axis=0) if linear else None,
        sum(weight * part.constant for weight, part in parts),
    )


def _blended(one: Covariance, other: Covariance, share: float) -> Covariance:
    if one is other:
        return one
    rest = 1 - share
    if not (isinstance(one, LowRank) and isinstance(other, LowRank)):
        return Dense(share * one.dense() + rest * other.dense())
    return smaller_form(
        LowRank(
            np.hstack([math.sqrt(share) * one.loadings, math.sqrt(rest) * other.loadings]),
            np.r_[one.strengths, other.strengths],
            share * one.specific + rest * other.specific,
            share * one.variances + rest * other.variances,
        )
    )


def _loosening(cap: RiskCap, weight: float = 1.0) -> Binding:
    """The cap, priced in its own variance times `weight`."""
    return Binding(cap.name, cap.value, weight * 2 * cap.value / cap.periods_per_year)


def priced_in_level(best: Answer, cap: RiskCap, name: str) -> tuple[Binding, ...]:
    """The binding limits, priced in the level of the limit `name`.

    `best` has the least capped variance at that level.
    """
    if not (slope := price_of(best, name)):
        return ()  # at the least risk, the first step of loosening is worth infinitely much
    others = [each for each in best.binding if each.limit != name]
    return repriced([*others, _loosening(cap)], 1 / slope)


def least_by_cuts(
    task: Task,
    find: Finder,
    gradient: Callable[[Floats], Floats],
    on_cap: Callable[[Task, RiskCap, Floats], Answer | None],
) -> Answer:
    """The least of a convex, piecewise linear measure, which is `gradient(w) @ w` at any w.

    `find` minimises it with no cap, and `on_cap` tries under one, from the weights of least capped
    variance. Failing that, the path is the least capped variance at each ceiling on the measure,
    and gradients that were met on the way stand in for the measure.
    """
    cap = cap_in(task.constraints)
    if cap is None:
        return find(task)
    task, free = task.uncapped()._replace(settings=make_settings()), None
    with suppress(UnboundedError):  # the cap may bound it
        if keeps(cap, free := find(task)):
            return free
    refuse_beyond(cap, lowest := least_uncapped(task, cap.variance))
    warnings = free.warnings if free and free.value > 0 else ()
    if found := on_cap(task, cap, lowest.weights):
        return found._replace(warnings=warnings)
    cuts = _Cuts(task, cap, gradient)
    highest = cuts.measure(lowest.weights)
    scale = float(np.abs(gradient(lowest.weights)).max())
    path = Path(cuts.solve, -highest, lowest, -free.value if free else np.inf, scale / 64)
    level = path.last(lambda answer: overshoot(cap, answer))
    best = find(task) if level is None else path.result(level)  # unbounded still, so it raises
    value, binding = cuts.measure(best.weights), priced_in_level(best, cap, _CUT)
    return Answer(best.weights, value, value, True, best.solver, binding, warnings)


class _Cuts:
    """Kelley's cutting planes. A gradient g gives the limit `g @ w <= ceiling` at any ceiling."""

    def __init__(self, task: Task, cap: RiskCap, gradient: Callable[[Floats], Floats]) -> None:
        self.task, self.cap, self.gradient = task, cap, gradient
        self.rows: list[Floats] = []

    def measure(self, weights: Floats) -> float:
        return float(self.gradient(weights) @ weights)

    def solve(self, level: float, near: Floats) -> Answer:
        """The least capped variance among weights whose measure is at most `-level`."""
        steps: list[Answer] = []
        while len(steps) < _MOST_CUTS:
            cuts = [Total(_CUT, AT_MOST, -level, row) for row in self.rows]
            found = least_uncapped(self.task.plus(*cuts)._replace(start=near), self.cap.variance)
            steps.append(found)
            near, row = found.weights, self.gradient(found.weights)
            scale = float(np.abs(row).max())
            if row @ near + level <= 1e-10 * scale:
                return with_work_of(found, steps)
            slack = np.array([-cut.excess(near) for cut in cuts])
            kept = np.argsort(slack)[: 2 * np.count_nonzero(slack < 1e-9 * scale) + 10]
            self.rows = [*(self.rows[k] for k in np.sort(kept)), row]
        raise SolverError(
            f"The search within {self.cap} did not converge. Loosen that limit, or leave it out."
        )
