"""A strategy's record in a backtest: its returns, their summary, and what casts doubt on them."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from portfolio_cg.errors import listing
from portfolio_cg.market import History
from portfolio_cg.walkforward.account import Account
from portfolio_cg.walkforward.strategies import Decision
from portfolio_cg.walkforward.walk import Walk


@dataclass(frozen=True, eq=False)
class Record:
    """One strategy's net `returns`, its `weights` at each rebalance, and their summary.

    A rebalance is labelled by the first period it is held for. A failed one has a row of NaN in
    `weights` and its reason in `failures`. A figure that is unknown is NaN.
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


def record_of(walk: Walk, made: list[Decision], history: History, cost_bps: float) -> Record:
    traded = any(decision.weights is not None for decision in made)
    account = Account(walk.returns, walk.held if traded else None, cost_bps / 10_000)
    for row, decision in zip(walk.rows, made, strict=True):
        account.run(decision.weights, row, walk.rebalance)
    dates, per_year = history.returns.index, history.periods_per_year
    net = pd.Series(account.net, dates[walk.window :], name=walk.name)
    wealth = (1 + net).cumprod()
    predicted = pd.Series([made[row // walk.rebalance].variance for row in range(len(net))])
    trade_dates = dates[walk.rows]
    blank = np.full(walk.returns.shape[1], np.nan)
    weights = np.array([blank if each.weights is None else each.weights for each in made])
    with np.errstate(over="ignore"):
        compound = wealth.ffill().to_numpy()[-1] ** (per_year / max(1, net.count())) - 1
    return Record(
        annual_volatility=float(net.std()) * math.sqrt(per_year),
        predicted_volatility=math.sqrt(predicted.mean() * per_year),
        annual_return=float(net.mean()) * per_year,
        compound_return=float(compound),
        max_drawdown=float((1 - wealth / wealth.cummax().clip(lower=1)).max()),
        turnover=float(np.mean(account.turnovers or [0.0])) if traded else math.nan,
        returns=net,
        weights=pd.DataFrame(weights, trade_dates, history.returns.columns),
        failures={
            when: str(each.error)
            for when, each in zip(trade_dates, made, strict=True)
            if each.error
        },
    )


def record_warnings(name: str, record: Record, made: list[Decision]) -> Iterator[str]:
    if record.failures:
        when, reason = next(iter(record.failures.items()))
        yield (
            f"{name}: {len(record.failures):,} of {len(made):,} rebalances failed and kept the "
            f"holdings. The first, at {period_label(when)}: {reason.splitlines()[0]}"
        )
    begun = record.returns.first_valid_index()
    if begun is not None and begun != record.returns.index[0]:
        yield f"{name}: its figures start only at {period_label(begun)}, with its first trade."
    doubted = [each for each in made if each.warnings]
    if doubted:
        yield f"{name}, in {len(doubted):,} of {len(made):,} rebalances: {doubted[0].warnings[0]}"
    if record.max_drawdown >= 1:
        yield f"{name} lost everything, and its figures stop there."


def exclusions(equal_weight: Record) -> Iterator[str]:
    """Equal weights hold every asset that can be held, so their zeros are the exclusions."""
    counts = (equal_weight.weights == 0).sum().sort_values(ascending=False, kind="stable")
    cases = [f"{asset} ({count:,})" for asset, count in counts[counts > 0].items()]
    if cases:
        yield (
            "Not held, whatever their own limits, at rebalances where their prices were missing or "
            f"frozen (of {len(equal_weight.weights):,}): {listing(cases, 4)}."
        )


def period_label(period: object) -> str:
    return str(period.date() if isinstance(period, pd.Timestamp) else period)
