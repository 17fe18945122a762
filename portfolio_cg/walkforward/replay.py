"""Run any strategies through a history, side by side."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import pandas as pd

from portfolio_cg.arrays import Floats
from portfolio_cg.display import Displayable, note_on_years
from portfolio_cg.errors import counted
from portfolio_cg.market import History, Timeline
from portfolio_cg.portfolio import LimitReached
from portfolio_cg.provenance import Recorded
from portfolio_cg.walkforward import caveats
from portfolio_cg.walkforward.record import Record, Scoring, index_record, record_of
from portfolio_cg.walkforward.schedule import Schedule
from portfolio_cg.walkforward.strategies import Strategy
from portfolio_cg.walkforward.walk import Progress, Walk

_PLAIN = Scoring()


class Setup(NamedTuple):
    """What a report needs beside the records. The mappings are by strategy."""

    history: History
    chosen: Mapping[str, tuple[str, str]]  # the names of the estimator and of what is sought
    from_holdings: bool
    not_binding: Mapping[str, tuple[LimitReached, ...] | None]


@dataclass(frozen=True, eq=False, repr=False)
class Backtest(Displayable, Recorded):
    """How each strategy did out of sample, as `backtest` gives it.

    Attributes:
        strategies: A `Record` for each strategy by name, with "equal-weight" last.
        index: The `Record` of any index, which pays no costs.
        periods: The number of periods out of sample.
        window: The number of returns behind each estimate.
        rebalance: The periods between trades, or the calendar's name for them.
        cost_bps: The cost of trading, in basis points.
        periods_per_year: The number of periods in a year.
        confidence: The level of each record's CVaR.
        warnings: The warnings about the data, and about assets and rebalances that failed.

    Example:
        >>> test = pcg.backtest(pcg.example_prices(), estimator=["sample", "oas"], rebalance=52)
        >>> list(test.strategies), test.periods
        (['sample', 'oas', 'equal-weight'], 156)
    """

    strategies: Mapping[str, Record]
    periods: int
    window: int
    rebalance: int | str
    cost_bps: float
    periods_per_year: float
    warnings: tuple[str, ...]
    confidence: float
    index: Record | None = None
    _setup: Setup | None = None

    def to_frame(self) -> pd.DataFrame:
        """The net returns: a row for each period, and a column for each strategy and any index."""
        return pd.DataFrame({name: each.returns for name, each in self._records().items()})

    def summary(self) -> pd.DataFrame:
        """The figures of a `Record`, with a row for each strategy and any index."""
        rows = {name: each.summary() for name, each in self._records().items()}
        return pd.DataFrame(rows).T.rename_axis("strategy")

    def _records(self) -> dict[str, Record]:
        return {**self.strategies, **({"index": self.index} if self.index else {})}

    def _heading(self) -> str:
        costs = f"costs of {self.cost_bps:g} basis points" if self.cost_bps else "no costs"
        periods = counted(self.periods, "period")
        return f"{periods} out of sample, with a window of {self.window:,} and {costs}"

    def _figures(self) -> Mapping[Any, Any]:
        return {}

    def _tables(self) -> Iterator[tuple[str, pd.DataFrame]]:
        shown = ["annual_volatility", "annual_return", "max_drawdown", "turnover", "tracking_error"]
        yield "", self.summary()[shown].dropna(axis=1, how="all")

    def _note(self) -> str:
        return note_on_years(self.periods_per_year)


def setup_of(test: Backtest) -> Setup | None:
    return test._setup


def replay(
    history: History,
    strategies: Mapping[str, Strategy],
    schedule: Schedule,
    *,
    comparisons: Mapping[str, Strategy] | None = None,
    held: Floats | None = None,
    whole: bool = False,
    scoring: Scoring = _PLAIN,
    jobs: int = 1,
    scheduler: str | None = None,
    progress: Progress = lambda done, total: None,
) -> Backtest:
    """Raises the first error if no strategy ever trades, whatever the `comparisons` do.

    `held` are the weights to start from, and `whole` admits assets that list within a window.
    """
    timeline, dates = Timeline.of(history, whole=whole), history.returns.index
    everyone = {**strategies, **(comparisons or {})}
    walk = Walk(everyone, timeline, schedule.window, schedule.rows, held)
    made = walk.run(jobs, scheduler, progress)
    errors = [each.error for name in strategies for each in made[name]]
    if all(errors) and errors[0]:
        raise errors[0]

    records = {
        name: record_of(name, rebalances, walk, dates, schedule.cost_bps, scoring)
        for name, rebalances in made.items()
    }
    first = next(iter(made.values()))
    warnings = [
        *caveats.hindsight_warnings(history),
        *caveats.gap_warnings(history, schedule.window),
        *caveats.ending_warnings(timeline, dates, schedule.window),
        *caveats.asset_warnings(timeline, first),
    ]
    for name, record in records.items():
        warnings += caveats.record_warnings(name, record, made[name])
    return Backtest(
        strategies=records,
        periods=len(dates) - schedule.window,
        window=schedule.window,
        rebalance=schedule.rebalance,
        cost_bps=schedule.cost_bps,
        periods_per_year=history.periods_per_year,
        warnings=tuple(warnings),
        confidence=scoring.confidence,
        index=index_record(walk, dates, scoring),
    )
