"""Check the arguments of `backtest`, and make a strategy of each estimator and objective."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date
from typing import Any, Unpack

import numpy as np
import pandas as pd

from portfolio_cg.arrays import Floats
from portfolio_cg.entry import entry_point
from portfolio_cg.errors import InputError, option, suggestion
from portfolio_cg.limits import Limits
from portfolio_cg.market import POLICIES, History, Holdings
from portfolio_cg.portfolio import (
    DEFAULT_CONFIDENCE,
    Benchmark,
    ByAsset,
    Goal,
    GoalTerms,
    LimitReached,
    Options,
    Problem,
    checked_limits,
    goals_named,
    never_binding,
    split_options,
)
from portfolio_cg.qp import Settings
from portfolio_cg.risk import (
    Estimator,
    EstimatorChoice,
    estimators_named,
    history_of,
    is_time_series,
    placeholder,
    with_cash,
)
from portfolio_cg.walkforward.optimised import Optimised
from portfolio_cg.walkforward.record import Record, Scoring, ever_binding
from portfolio_cg.walkforward.replay import Backtest, Setup, replay
from portfolio_cg.walkforward.schedule import Schedule
from portfolio_cg.walkforward.strategies import EqualWeight
from portfolio_cg.walkforward.walk import Progress

EQUAL_WEIGHT = "equal-weight"


@entry_point
def backtest(
    prices: pd.DataFrame | Floats | None = None,
    limits: Limits | None = None,
    *,
    returns: pd.DataFrame | Floats | None = None,
    window: int | None = None,
    rebalance: int | str | None = None,
    cost_bps: float | str = 0.0,
    estimator: EstimatorChoice | Sequence[EstimatorChoice] = "auto",
    half_life: float | None = None,
    factors: int | None = None,
    frequency: str | None = None,
    start: str | date | None = None,
    end: str | date | None = None,
    missing: str = "auto",
    periods_per_year: float | None = None,
    objective: str | Sequence[str] | None = None,
    confidence: float | str = DEFAULT_CONFIDENCE,
    benchmark: "Benchmark | None" = None,
    expected_returns: "ByAsset | None" = None,
    effort: int = 1,
    jobs: int = 1,
    scheduler: str | None = None,
    **options: Unpack[Options],
) -> Backtest:
    """Test a choice out of sample: at each rebalance, estimate from the past alone, and trade.

    Args:
        prices: Prices, as for `estimate`.
        limits: The `Limits`, which apply at every rebalance. Their `holdings` are weights to start
            from.
        returns: Simple returns, in place of `prices`.
        window: The number of returns behind each estimate. The default is two years of them, or
            half the data if that is less.
        rebalance: The periods between trades, or "monthly", "quarterly" or "yearly" by the
            calendar. The default is as many periods as make a month.
        cost_bps: The cost of trading, in basis points of all that is bought and sold.
        estimator: An estimator as for `estimate`, or a list of several to compare.
        half_life, factors, frequency, start, end, missing, periods_per_year: As for `estimate`.
        objective: An objective as for `optimize`, or a list of several to compare.
        confidence, benchmark, effort: As for `optimize`.
        expected_returns: Refused, like `views`, since no earlier trade could have known them.
        jobs: The number of processes, or -1 for one on each core. The results are the same.
        scheduler: The address of a Dask cluster to run on.
        **options: `relative_to`, `within`, `target`, `risk_budgets`, `risk_free` and the solver's
            options, as for `optimize`.

    Returns:
        The `Backtest`, which always has equal weights among its strategies.

    Raises:
        InputError: The history is too short, or an argument cannot be used.
        InfeasibleError: The limits could not hold at any rebalance.

    Example:
        >>> limits = pcg.Limits(long_only=True)
        >>> test = pcg.backtest(pcg.example_prices(), limits, rebalance="quarterly", cost_bps=10)
        >>> test.summary()["annual_volatility"].round(3).to_dict()
        {'auto': 0.118, 'equal-weight': 0.143}
    """
    if missing not in (*POLICIES, "keep"):
        raise InputError(
            f"Unknown {option('missing')} '{missing}'. {suggestion(missing, POLICIES)}"
        )
    terms = GoalTerms(
        confidence=confidence, benchmark=benchmark, expected_returns=expected_returns, effort=effort
    )
    further, settings = split_options(options)
    compared = Strategies.of(
        estimators_named(estimator, half_life, factors), objective, {**terms, **further}
    )
    history = history_of(
        prices,
        returns,
        frequency=frequency,
        start=start,
        end=end,
        missing="keep" if missing in ("auto", "whole") else missing,
        periods_per_year=periods_per_year,
    )
    return compared.run(
        history,
        checked_limits(limits),
        settings,
        Schedule.of(history, window, rebalance, cost_bps),
        whole=missing == "whole",
        jobs=jobs,
        scheduler=scheduler,
    )


def refuse_hindsight(terms: Mapping[str, object]) -> None:
    for key in ("expected_returns", "views"):
        if terms.get(key) is not None:
            raise InputError(
                f"A backtest cannot use {option(key)}: they are today's views, which no earlier "
                "rebalance could have known. Drop it, and each window gives its own means."
            )


@dataclass(frozen=True)
class Strategies:
    """The estimator and the goal of each strategy, by its name. The goals share their terms."""

    entries: Mapping[str, tuple[Estimator, Goal]]

    @classmethod
    def of(
        cls,
        estimators: Sequence[Estimator],
        objectives: str | Sequence[str] | None,
        terms: Mapping[str, Any],
    ) -> "Strategies":
        refuse_hindsight(terms)
        if objectives is None:
            return cls({each.name: (each, Goal(**terms)) for each in estimators})
        return cls(dict(_named(estimators, goals_named(objectives, **terms))))

    def run(
        self,
        history: History,
        limits: Limits,
        settings: Settings,
        schedule: Schedule,
        *,
        whole: bool = False,
        jobs: int = 1,
        scheduler: str | None = None,
        progress: Progress = lambda done, total: None,
    ) -> Backtest:
        assets = history.returns.columns
        strategies = {
            name: Optimised(
                estimator, _unestimated(history, limits, goal, settings), is_time_series(history)
            )
            for name, (estimator, goal) in self.entries.items()
        }
        problem = next(iter(strategies.values())).problem
        holdable, held = problem.held, None
        if limits.holdings is not None:
            held = np.zeros(len(assets))
            held[holdable] = problem.holdings
        benchmark = problem.index.weights if problem.index else None
        result = replay(
            history,
            strategies,
            schedule,
            comparisons={EQUAL_WEIGHT: EqualWeight(holdable)},
            held=held,
            whole=whole,
            scoring=Scoring(problem.goal.confidence, benchmark),
            jobs=jobs,
            scheduler=scheduler,
            progress=progress,
        )
        records = result.strategies
        if not holdable.all():
            records = {
                name: replace(record, weights=record.weights.loc[:, holdable])
                for name, record in records.items()
            }
        problems = {name: each.problem for name, each in strategies.items()}
        on_aims = dict.fromkeys(text for x in problems.values() for text in x.warnings_on_aim())
        warnings = (*history.warnings, *problem.warnings(), *on_aims)
        setup = Setup(
            history,
            {name: (entry[0].name, problems[name].aim) for name, entry in self.entries.items()},
            held is not None,
            {name: _never_binding(each, records[name]) for name, each in problems.items()},
        )
        return replace(
            result, strategies=records, warnings=warnings + result.warnings, _setup=setup
        )


def _never_binding(problem: Problem, record: Record) -> tuple[LimitReached, ...] | None:
    """None if a rebalance failed or missed a limit, since any limit may have had a part in that."""
    if record.failures or record.unmet_limits:
        return None
    return never_binding(problem, ever_binding(record))


def _unestimated(history: History, limits: Limits, goal: Goal, settings: Settings) -> Problem:
    """The problem that each rebalance puts on its own estimate. It may start with no holdings."""
    if isinstance(limits.holdings, Holdings) and limits.holdings.kind != "weight":
        raise InputError(
            "A backtest cannot start from shares, which only today's prices would value. Give "
            f"{option('holdings')} in weights."
        )
    stated = replace(limits, holdings={}) if limits.holdings is None else limits
    model = with_cash(placeholder(history.returns.columns), history.cash)
    problem = Problem.of(model, stated, goal, settings)
    return replace(problem, limits=limits) if limits.holdings is None else problem


def _named(
    estimators: Sequence[Estimator], goals: Sequence[Goal]
) -> Iterator[tuple[str, tuple[Estimator, Goal]]]:
    """An objective that works on the returns themselves has the same weights by any estimator."""
    for goal in goals:
        if len(estimators) == 1 or goal.objective.needs_history:
            yield goal.name, (estimators[0], goal)
        else:
            yield from ((f"{goal.name} ({each.name})", (each, goal)) for each in estimators)
