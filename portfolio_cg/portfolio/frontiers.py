"""Trace the efficient frontier, which is the least risk at each return."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import nullcontext
from dataclasses import dataclass, replace
from numbers import Integral
from typing import Any, Unpack

import numpy as np
import pandas as pd

from portfolio_cg.arrays import Floats
from portfolio_cg.display import Displayable, note_on_years
from portfolio_cg.entry import entry_point
from portfolio_cg.errors import InfeasibleError, InputError, counted, option
from portfolio_cg.limits import (
    Limits,
    annual_means,
    cap_in,
    fraction,
    return_floor,
)
from portfolio_cg.portfolio.by_asset import ByAsset
from portfolio_cg.portfolio.goal import (
    LEAST_VARIANCE,
    TRACKING,
    Benchmark,
    FrontierOptions,
    Goal,
    split_options,
)
from portfolio_cg.portfolio.measures import DEFAULT_CONFIDENCE
from portfolio_cg.portfolio.problem import HIGHEST_RETURN, Problem
from portfolio_cg.portfolio.result import Portfolio, problem_behind
from portfolio_cg.portfolio.solving import Path, past_the_best_ratio, path_of_floor
from portfolio_cg.progress import steps
from portfolio_cg.provenance import Recorded, RunRecord, attach
from portfolio_cg.risk import RiskModel, takeover_warnings

DEFAULT_POINTS = 20
_MOST_POINTS = 5_000


@dataclass(frozen=True, eq=False, repr=False)
class Frontier(Displayable, Recorded):
    """The least risk at each return, as `frontier` gives it. All figures are in sample.

    Attributes:
        points: A `Portfolio` for each return, from the lowest.
        weights: Their weights, with a row for each point and a column for each asset.
        best_sharpe: The `Portfolio` of the best Sharpe ratio, or None if no point beats
            `risk_free`. On a frontier of variance with no limit on names it is exact, and may lie
            between the points or beyond them. Otherwise, or if the ratio rises without end, it is
            the best of the points. Like each point, it is the least risk at a `target_return`, and
            its forecast and costs keep that return fixed.
        risk_free: The risk-free rate per year.
        budget: The sum of each point's weights.
        end: Why the points stop where they do.
        warnings: The warnings of the model and of the points.

    Example:
        >>> line = pcg.frontier(pcg.bundled_model(), pcg.Limits(long_only=True))
        >>> line.weights.shape, line.end
        ((20, 4), 'the highest return that the limits allow')
    """

    points: tuple[Portfolio, ...]
    best_sharpe: Portfolio | None
    risk_free: float
    end: str
    warnings: tuple[str, ...]
    budget: float = 1.0

    def sharpe_ratio(self, portfolio: Portfolio) -> float | None:
        """Give a point's Sharpe ratio per year. What the budget leaves in cash earns `risk_free`.

        Args:
            portfolio: One of the points, or `best_sharpe`.
        """
        return portfolio.sharpe_ratio(self.risk_free * self.budget)

    @property
    def weights(self) -> pd.DataFrame:
        """The weights, with a row for each point and a column for each asset."""
        rows = [point.weights.to_numpy() for point in self.points]
        return pd.DataFrame(rows, columns=self.points[0].weights.index).rename_axis("point")

    def to_frame(self) -> pd.DataFrame:
        """A row for each point, with its return, volatility, Sharpe ratio and number of assets.

        An objective other than variance adds a column of its figure, as reports print it.
        """
        return pd.DataFrame(list(map(self._row, self.points))).rename_axis("point")

    def summary(self) -> pd.DataFrame:
        """The same columns for the points `least_risk`, `best_sharpe` and `last`."""
        marked = {
            "least_risk": self.points[0],
            "best_sharpe": self.best_sharpe,
            "last": self.points[-1],
        }
        rows = {name: self._row(point) for name, point in marked.items() if point}
        return pd.DataFrame.from_dict(rows, orient="index").rename_axis("point")

    def _row(self, point: Portfolio) -> dict[str, float | None]:
        goal = problem_behind(point).goal
        own = goal.shown(point.objective.value, point.periods_per_year)
        return {
            "annual_return": point.annual_return,
            "annual_volatility": point.annual_volatility,
            **({} if goal.name == LEAST_VARIANCE.name else {goal.name.replace("-", "_"): own}),
            "sharpe_ratio": self.sharpe_ratio(point),
            "assets_held": int(np.count_nonzero(point.weights)),
        }

    def _record(self, run: RunRecord) -> None:
        super()._record(run)
        for point in filter(None, (*self.points, self.best_sharpe)):
            own = {"target_return": point.annual_return, "objective": point.objective.name}
            attach(point, replace(run, options=run.options | own))

    def _heading(self) -> str:
        return f"{counted(len(self.points), 'point')}, up to {self.end}"

    def _figures(self) -> Mapping[Any, Any]:
        return {}

    def _tables(self) -> Iterator[tuple[str, pd.DataFrame]]:
        yield "", self.summary()
        yield "", self.to_frame()

    def _note(self) -> str:
        note = "The figures are in sample, so expect more risk and less return."
        return f"{note} {note_on_years(self.points[0].periods_per_year)}".strip()


@entry_point
def frontier(
    model: RiskModel,
    limits: Limits | None = None,
    points: int = DEFAULT_POINTS,
    *,
    risk_free: float = 0.0,
    targets: Sequence[float] | Floats | None = None,
    objective: str = "variance",
    confidence: float | str = DEFAULT_CONFIDENCE,
    benchmark: "Benchmark | None" = None,
    expected_returns: "ByAsset | None" = None,
    effort: int = 1,
    **options: Unpack[FrontierOptions],
) -> Frontier:
    """Trace the least risk at evenly spaced returns, up to the highest that the limits allow.

    Args:
        model: The `RiskModel`, which needs mean returns.
        limits: The `Limits`. A `target_return` is where the frontier starts.
        points: The number of returns, from 2 to 5,000.
        risk_free: The risk-free rate per year.
        targets: The returns per year to solve at, in place of `points`. The best Sharpe ratio is
            then sought no further than the last of them.
        objective: The measure of risk: "variance", "semivariance", "cvar" or "cdar".
        confidence, benchmark, expected_returns, effort: As for `optimize`.
        **options: `relative_to`, `views` and the solver's options, as for `optimize`.

    Returns:
        The `Frontier`.

    Raises:
        InputError: The objective has no frontier, or the model has no means.
        InfeasibleError: The limits cannot all hold, or a target is out of reach.

    Example:
        >>> line = pcg.frontier(pcg.estimate(pcg.example_prices()), targets=[0.06, 0.1])
        >>> line.to_frame()["annual_volatility"].round(3).tolist()
        [0.113, 0.119]
    """
    terms, settings = split_options(options)
    goal = Goal(
        objective,
        confidence=confidence,
        benchmark=benchmark,
        expected_returns=expected_returns,
        effort=effort,
        risk_free=risk_free,
        **terms,
    )
    return frontier_of(of_least_risk(Problem.of(model, limits, goal, settings)), points, targets)


def of_least_risk(problem: Problem) -> Problem:
    """The problem whose frontier is drawn. An aim that seeks return lies on that of variance."""
    annual_means(problem.model, "A frontier")
    if problem.goal.within is not None:
        raise InputError(f"{option('within')} picks one portfolio, so it has no frontier. Drop it.")
    if problem.objective.uses_means:
        return problem.seeking(LEAST_VARIANCE.name)
    if problem.objective.rule or problem.objective.maximised:
        raise InputError(
            f"{option('objective', problem.aim)} gives one portfolio whatever the return, so it "
            "has no frontier. Choose another objective, or use optimize."
        )
    return problem


def frontier_of(
    problem: Problem, points: int, targets: Sequence[float] | Floats | None = None
) -> Frontier:
    """`problem` comes from `of_least_risk`."""
    limits, floor = problem.limits, return_floor(0, problem.model)
    if not (isinstance(points, Integral) and 2 <= points <= _MOST_POINTS):
        raise InputError(f"{option('points')} must be from 2 to {_MOST_POINTS:,}, not {points}.")
    if limits.budget == 0 and limits.target_return is None and problem.aim != TRACKING:
        raise InputError(
            f"With {option('budget', 0)} a frontier would start from holding nothing. Give its "
            f"first return, with {option('target_return')}."
        )
    top = None
    if cap_in(problem.constraints):
        top = problem.seeking(HIGHEST_RETURN).solve(prove=False).annual_return
    with problem.explaining():
        path = path_of_floor(problem.task(prove=False), problem.answer, floor, top)
    if targets is None:
        highest, end = _last_return(problem, path, floor.coefficients)
        returns = np.linspace(path.start, highest, points if highest > path.start else 1)
    else:
        returns, end = _checked_targets(targets, problem, path), "the last target"
    convex, found = not problem.chooses_names, list[Portfolio]()
    for target in steps("Tracing the frontier", returns.tolist()):
        raised = _at_return(problem, target)
        try:
            with raised.explaining() if convex or targets is not None else nullcontext():
                found.append(raised.labelled(path.at(target)))
        except InfeasibleError:
            if convex or targets is not None:
                raise
            end = "the last even step in return that the limits on positions allow"
            break

    warnings = [text for point in found for text in point.warnings]
    warnings += [*problem.warnings(), *problem.solver_warnings()]
    largest = np.max([point.weights for point in found], axis=0, initial=0)
    warnings += takeover_warnings(problem.model, largest)
    if targets is not None or np.isfinite(path.end):
        path.end = max(path.start, returns[-1])
    best = _best_sharpe(problem, path, found, warnings, exact=convex and problem.aim == "variance")
    risk_free = float(problem.goal.risk_free)
    return Frontier(
        tuple(found), best, risk_free, end, tuple(dict.fromkeys(warnings)), limits.budget
    )


def _at_return(problem: Problem, annual_return: float) -> Problem:
    """The problem that one point answers, from which its forecast and its costs are found."""
    floor = return_floor(annual_return, problem.model)
    return problem.without(floor.name).plus(floor)


def _best_sharpe(
    problem: Problem, path: Path, points: list[Portfolio], warnings: list[str], exact: bool
) -> Portfolio | None:
    """The best of the points or, if `exact`, of the whole path from the first of them."""
    hurdle, rising = problem.goal.risk_free * problem.limits.budget, np.isinf(path.end)
    candidates = list(points)
    if exact:
        level = path.last(
            past_the_best_ratio(return_floor(0, problem.model), hurdle, points[0].variance)
        )
        rising = level is None
        if level is not None and level > (points[0].annual_return or 0):
            candidates.append(_at_return(problem, level).labelled(path.at(level)))
    # Rounding must not put a copy of a point in that point's place.
    best = max(candidates, key=lambda each: round(each.sharpe_ratio(hurdle) or 0, 13))
    if (best.sharpe_ratio(hurdle) or 0) <= 0:
        warnings.append("No return on the frontier beats the risk-free rate: no best Sharpe ratio.")
        return None
    if rising and best is points[-1]:
        warnings.append(
            "The Sharpe ratio still rises at the frontier's end, with ever larger short sales. "
            "The best shown is only the best of the range drawn."
        )
    return best


def _checked_targets(targets: Sequence[float] | Floats, problem: Problem, path: Path) -> Floats:
    returns = np.sort([fraction(each, "targets") for each in np.atleast_1d(targets).tolist()])
    if not len(returns):
        raise InputError("targets is empty. Give at least one return.")
    if (cap := cap_in(problem.constraints)) and returns[-1] > path.end:
        raise InfeasibleError(
            f"A return of {returns[-1]:.2%} needs more than {cap.name}, which allows "
            f"{path.end:.2%}. Lower the targets, or raise {cap.name}.",
            ["targets", cap.name],
        )
    return returns


def _last_return(problem: Problem, path: Path, means: Floats) -> tuple[float, str]:
    """Where the frontier ends, and why."""
    if cap := cap_in(problem.constraints):
        return path.end, f"the highest return within {cap.name}"
    if path.end == path.start:
        least = "minimum variance" if problem.aim == "variance" else f"least {problem.goal.title}"
        return path.end, f"the {least}, since the limits allow no higher return"
    if np.isfinite(path.end):
        return path.end, "the highest return that the limits allow"
    unbounded = "since short sales make any return possible"
    if means.max() - path.start >= 0.1 * np.ptp(means):
        return float(means.max()), f"the best single asset's return, {unbounded}"
    return path.start + np.ptp(means), f"the first return plus the assets' spread, {unbounded}"
