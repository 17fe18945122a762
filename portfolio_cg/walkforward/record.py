"""Work out a strategy's `Record` in a backtest: its net returns and their figures."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from portfolio_cg.arrays import Floats, Mask
from portfolio_cg.display import Displayable, figures, largest_first, table_of
from portfolio_cg.errors import counted
from portfolio_cg.portfolio import DEFAULT_CONFIDENCE, cvar
from portfolio_cg.provenance import Recorded
from portfolio_cg.walkforward.account import SimulatedAccount
from portfolio_cg.walkforward.walk import Rebalance, Walk

_FIGURES = (
    "annual_volatility",
    "predicted_volatility",
    "annual_return",
    "compound_return",
    "max_drawdown",
    "turnover",
    "cvar",
    "tracking_error",
)
_NEGLIGIBLE = 0.02  # of the gross weight: so little without a price does not spoil a row


@dataclass(frozen=True, eq=False, repr=False)
class Record(Displayable, Recorded):
    """One strategy's returns, weights and figures in a `Backtest`. An unknown figure is NaN.

    You get one from `Backtest.strategies`, and its warnings are the backtest's. For the figures of
    risk, a row on which a holding has a holiday is joined to the next.

    Attributes:
        returns: The return of each period, after costs.
        weights: The weights at each rebalance, which is labelled by the first period that it is
            held for. A rebalance that failed has a row of NaN.
        annual_volatility: The sample standard deviation of the returns, per year.
        predicted_volatility: The root of the weights' mean variance in sample, per year. It is not
            the forecast.
        annual_return: The mean return, times the periods in a year.
        compound_return: The yearly rate that gives the final wealth.
        max_drawdown: The worst fall from a peak, as a positive fraction.
        cvar: The mean loss per period in the worst periods, beyond the backtest's `confidence`.
        tracking_error: The standard deviation of the return over any index's, per year.
        turnover: Half the sum of absolute changes, as a mean over the rebalances. It leaves out the
            opening purchase from cash.
        failures: Why each failed rebalance failed, by period.
        unmet_limits: The limits that a cap on turnover kept a rebalance from meeting, by period.

    Example:
        >>> record = pcg.backtest(pcg.example_prices(), rebalance=52).strategies["auto"]
        >>> record.weights.shape, record.failures
        ((3, 8), {})
    """

    annual_volatility: float
    predicted_volatility: float
    annual_return: float
    compound_return: float
    max_drawdown: float
    turnover: float
    returns: "pd.Series[float]" = field(repr=False)
    weights: pd.DataFrame = field(repr=False)
    failures: Mapping[object, str] = field(repr=False)
    unmet_limits: Mapping[object, tuple[str, ...]] = field(repr=False)
    cvar: float
    tracking_error: float
    _binding: frozenset[str] = frozenset()

    def to_frame(self) -> pd.DataFrame:
        """A copy of `weights`, with a row for each rebalance."""
        return self.weights.copy()

    def summary(self) -> "pd.Series[float]":
        """The figures, and the number of `failures`."""
        return figures(
            **{name: getattr(self, name) for name in _FIGURES}, failures=len(self.failures)
        )

    def _heading(self) -> str:
        return f"{self.returns.name}, {counted(len(self.weights), 'rebalance')}"

    def _tables(self) -> Iterator[tuple[str, pd.DataFrame]]:
        for when, weights in self.weights.dropna()[-1:].iterrows():
            table = table_of({"weight": weights}, f"from {period_label(when)}")
            yield "", largest_first(table, "weight")


@dataclass(frozen=True)
class Scoring:
    """How records are measured. `benchmark` has a weight for every asset."""

    confidence: float = DEFAULT_CONFIDENCE
    benchmark: Floats | None = None

    def benchmark_returns(self, returns: Floats) -> Floats:
        """At constant weights. Before an asset lists, and after it ends, the others make it up."""
        if self.benchmark is None:
            return np.full(len(returns), np.nan)
        members = np.flatnonzero(self.benchmark)
        weights, known = self.benchmark[members], ~np.isnan(returns[:, members])
        listed = np.logical_or.accumulate(known) & np.logical_or.accumulate(known[::-1])[::-1]
        share = listed @ weights
        scale = np.divide(weights.sum(), share, out=np.full(len(share), np.nan), where=share != 0)
        scale[listed.all(axis=1)] = 1
        return np.asarray(np.nan_to_num(returns[:, members]) @ weights * scale)


def record_of(
    name: str,
    made: list[Rebalance],
    walk: Walk,
    dates: pd.Index,
    cost_bps: float,
    scoring: Scoring,
) -> Record:
    returns, per_year = walk.timeline.realised(), walk.timeline.periods_per_year
    traded = any(each.decision for each in made)
    account = SimulatedAccount(returns, walk.held if traded else None, cost_bps / 10_000)
    closed, predicted = walk.timeline.closed(), []
    priced = np.ones(len(returns), dtype=bool)
    for (row, stop), each in zip(walk.stretches(), made, strict=True):
        account.run(each.weights, row, stop)
        if account.held is not None:
            first = row - (row == walk.window)  # the first return starts from the row before
            priced[first:stop] = _priced(closed[first:stop], account.held)
        predicted += [each.decision.variance if each.decision else np.nan] * (stop - row)
    net = pd.Series(account.net, dates[walk.window :], name=name)
    blank = np.full(returns.shape[1], np.nan)
    weights = np.array([blank if each.weights is None else each.weights for each in made])
    by_date = list(zip(dates[walk.rows], made, strict=True))
    active = math.nan
    if scoring.benchmark is not None:
        both = priced & _priced(closed, scoring.benchmark)
        active = _tracking_error(net, scoring.benchmark_returns(returns), both, per_year)
    return Record(
        **_figures(net, priced, per_year, scoring.confidence),
        tracking_error=active,
        predicted_volatility=math.sqrt(pd.Series(predicted).mean() * per_year),
        turnover=float(np.mean(account.turnovers or [0.0])) if traded else math.nan,
        returns=net,
        weights=pd.DataFrame(weights, dates[walk.rows], walk.timeline.assets),
        failures={when: str(each.error) for when, each in by_date if each.error},
        unmet_limits={
            when: each.decision.unmet
            for when, each in by_date
            if each.decision and each.decision.unmet
        },
        _binding=frozenset(x for each in made if each.decision for x in each.decision.binding),
    )


def index_record(walk: Walk, dates: pd.Index, scoring: Scoring) -> Record | None:
    """The index's own record. It makes no prediction, and pays no costs."""
    if scoring.benchmark is None:
        return None
    timeline = walk.timeline
    returns = scoring.benchmark_returns(timeline.realised())
    net = pd.Series(returns[walk.window :], dates[walk.window :], name="index")
    priced = _priced(timeline.closed(), scoring.benchmark)
    return Record(
        **_figures(net, priced, timeline.periods_per_year, scoring.confidence),
        tracking_error=0.0,
        predicted_volatility=math.nan,
        turnover=math.nan,
        returns=net,
        weights=pd.DataFrame([scoring.benchmark], dates[walk.rows[:1]], timeline.assets),
        failures={},
        unmet_limits={},
    )


def _priced(closed: Mask, weights: Floats) -> Mask:
    """The rows on which nearly all of these weights have a price."""
    sizes = np.abs(weights)
    return np.asarray(closed @ sizes <= _NEGLIGIBLE * sizes.sum())


def _between_priced_rows(net: "pd.Series[float]", priced: Mask) -> tuple["pd.Series[float]", float]:
    """The returns from one priced row to the next, and their number for each row of `net`.

    On a holiday one side of a hedge moves and the other stands still, which is no risk. `priced`
    also covers the first window.
    """
    starts = priced[-len(net) - 1 : -1]
    if starts.all() or starts.sum() < 2:
        return net, 1.0
    spans = np.cumsum(starts)
    whole = (spans > 0) & net.notna().to_numpy()
    joined = (1 + net[whole]).groupby(spans[whole]).prod() - 1
    return joined, len(joined) / max(1, whole.sum())


def _figures(
    net: "pd.Series[float]", priced: Mask, per_year: float, confidence: float
) -> dict[str, Any]:
    """Those that the returns alone give."""
    joined, density = _between_priced_rows(net, priced)
    wealth = (1 + joined).cumprod()
    with np.errstate(over="ignore"):
        compound = (1 + net).cumprod().ffill().to_numpy()[-1] ** (
            per_year / max(1, net.count())
        ) - 1
    return {
        "annual_volatility": float(joined.std()) * math.sqrt(per_year * density),
        "annual_return": float(net.mean()) * per_year,
        "compound_return": float(compound),
        "max_drawdown": float((1 - wealth / wealth.cummax().clip(lower=1)).max()),
        "cvar": cvar(np.asarray(joined.dropna()), confidence) if joined.count() else math.nan,
    }


def _tracking_error(
    net: "pd.Series[float]", benchmark: Floats, priced: Mask, per_year: float
) -> float:
    """The benchmark's returns also cover the first window."""
    ours, density = _between_priced_rows(net, priced)
    theirs, _ = _between_priced_rows(pd.Series(benchmark[-len(net) :], net.index), priced)
    return float((ours - theirs).std()) * math.sqrt(per_year * density)


def ever_binding(record: Record) -> frozenset[str]:
    """The limits that bound at some rebalance."""
    return record._binding


def period_label(period: object) -> str:
    return str(period.date() if isinstance(period, pd.Timestamp) else period)
