"""How minimum-variance weights would have done out of sample, beside equal weights."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from functools import partial
from numbers import Integral
from typing import Unpack

import numpy as np
import pandas as pd

from portfolio_cg.arrays import Floats
from portfolio_cg.errors import InputError, option
from portfolio_cg.limits import Labels, Limits, basis_points, limit_warnings, standing_constraints
from portfolio_cg.market import History
from portfolio_cg.parallel import run_tasks
from portfolio_cg.portfolio import checked_limits
from portfolio_cg.qp import Settings, SolverOptions, make_settings
from portfolio_cg.risk import FEWEST_RETURNS, Estimator, estimators_named, history_of
from portfolio_cg.walkforward.record import Record, exclusions, record_of, record_warnings
from portfolio_cg.walkforward.strategies import Decision, EqualWeight, MinimumVariance, Strategy
from portfolio_cg.walkforward.walk import Walk, decisions
from portfolio_cg.walkforward.window import Calendar

EQUAL_WEIGHT = "equal-weight"


@dataclass(frozen=True, eq=False)
class Backtest:
    """`strategies` holds each estimator and "equal-weight", over `periods` out of sample."""

    strategies: Mapping[str, Record]
    periods: int
    window: int
    rebalance: int
    cost_bps: float
    periods_per_year: float
    warnings: tuple[str, ...]


def backtest(
    prices: pd.DataFrame | Floats | None = None,
    limits: Limits | None = None,
    *,
    returns: pd.DataFrame | Floats | None = None,
    window: int | None = None,
    rebalance: int | None = None,
    cost_bps: float = 0.0,
    estimator: str | Sequence[str] = "auto",
    half_life: float | None = None,
    factors: int | None = None,
    frequency: str | None = None,
    start: str | date | None = None,
    end: str | date | None = None,
    missing: str = "auto",
    periods_per_year: float | None = None,
    jobs: int = 1,
    scheduler: str | None = None,
    **solver: Unpack[SolverOptions],
) -> Backtest:
    """Every `rebalance` periods, estimate from the last `window` returns and trade.

    By default the window is two years (at most half the data) and trades are monthly. The other
    arguments are those of `estimate`, and the solver options of `optimize`.
    """
    history = history_of(
        prices,
        returns,
        frequency=frequency,
        start=start,
        end=end,
        missing="keep" if missing == "auto" else missing,
        periods_per_year=periods_per_year,
    )
    names = [estimator] if isinstance(estimator, str) else estimator
    return replay(
        history,
        estimators_named(names, half_life, factors),
        checked_limits(limits),
        make_settings(**solver),
        Schedule.of(history, window, rebalance, cost_bps),
        jobs=jobs,
        scheduler=scheduler,
    )


@dataclass(frozen=True)
class Schedule:
    window: int
    rebalance: int
    cost_bps: float

    @classmethod
    def of(
        cls, history: History, window: int | None, rebalance: int | None, cost_bps: float
    ) -> "Schedule":
        rows = len(history.returns)
        year = history.periods_per_year if history.periods_per_year > 1 else 52
        if window is None:
            window = max(FEWEST_RETURNS, min(round(2 * year), rows // 2))
        if rebalance is None:
            rebalance = max(1, round(year / 12))
        for keyword, value, least in (
            ("window", window, FEWEST_RETURNS),
            ("rebalance", rebalance, 1),
        ):
            if not isinstance(value, Integral) or value < least:
                raise InputError(
                    f"{option(keyword)} must be a whole number from {least}, not {value}."
                )
        if rows < window + 2:
            raise InputError(
                f"Too few rows: a window of {window:,} needs at least {window + 2:,} returns, and "
                f"there are {rows:,}. Use a shorter {option('window')} or a longer history."
            )
        return cls(window, rebalance, basis_points(cost_bps, option("cost_bps")))


def replay(
    history: History,
    estimators: Sequence[Estimator],
    limits: Limits,
    settings: Settings,
    schedule: Schedule,
    *,
    jobs: int = 1,
    scheduler: str | None = None,
    progress: Callable[[int, int], None] = lambda done, total: None,
) -> Backtest:
    assets, per_year = history.returns.columns, history.periods_per_year
    labels, calendar = Labels(assets), Calendar(per_year, spanning=history.prices is not None)
    constraints = standing_constraints(limits, labels)
    held = None if limits.holdings is None else labels.spread(limits.holdings, "the holdings")
    strategies: dict[str, Strategy] = {
        each.name: MinimumVariance(
            calendar, assets, each, constraints, limits.target_return, limits.max_turnover, settings
        )
        for each in estimators
    }
    strategies[EQUAL_WEIGHT] = EqualWeight(calendar)
    values = np.ascontiguousarray(history.returns.to_numpy())
    walks = [
        Walk(name, strategy, values, schedule.window, schedule.rebalance, held)
        for name, strategy in strategies.items()
    ]
    made = _decide(walks, jobs, scheduler, progress)
    errors = [decision.error for each in estimators for decision in made[each.name]]
    if all(errors) and errors[0]:
        raise errors[0]

    records = {
        walk.name: record_of(walk, made[walk.name], history, schedule.cost_bps) for walk in walks
    }
    warnings = [
        *history.warnings,
        *limit_warnings(limits, constraints),
        *exclusions(records[EQUAL_WEIGHT]),
    ]
    for name, record in records.items():
        warnings += record_warnings(name, record, made[name])
    periods = len(values) - schedule.window
    return Backtest(
        records,
        periods,
        schedule.window,
        schedule.rebalance,
        schedule.cost_bps,
        per_year,
        tuple(warnings),
    )


def _decide(
    walks: Sequence[Walk], jobs: int, scheduler: str | None, progress: Callable[[int, int], None]
) -> dict[str, list[Decision]]:
    pieces = [piece for walk in walks for piece in walk.pieces()]
    done, total = 0, sum(len(walk.rows) for walk in walks)

    def advance(count: int) -> None:
        nonlocal done
        done += count
        progress(done, total)

    here = jobs == 1 and scheduler is None
    work = partial(decisions, on_decision=advance if here else None)
    finished = {}
    for index, result in run_tasks(work, pieces, jobs=jobs, scheduler=scheduler):
        finished[index] = result
        advance(0 if here else len(result))
    made: dict[str, list[Decision]] = {walk.name: [] for walk in walks}
    for index, piece in enumerate(pieces):
        made[piece.name] += finished[index]
    return made
