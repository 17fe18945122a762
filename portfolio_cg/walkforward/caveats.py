"""Word the warnings that a reader needs before believing a backtest's figures."""

import re
from collections.abc import Iterator

import numpy as np
import pandas as pd

from portfolio_cg.arrays import Indices
from portfolio_cg.errors import listing, option
from portfolio_cg.market import Exclusion, History, Timeline
from portfolio_cg.severity import grave, reworded, worst_first
from portfolio_cg.walkforward.record import Record, period_label
from portfolio_cg.walkforward.walk import Rebalance


def hindsight_warnings(history: History) -> Iterator[str]:
    if history.left_out:
        yield grave(
            "Assets were left out for what their later prices show, which no investor could have "
            f"known: {listing(history.left_out, 4)}. Drop {option('missing')}, and each rebalance "
            "chooses from its own past."
        )


def gap_warnings(history: History, window: int) -> Iterator[str]:
    """No return spans a long gap in every asset's prices, but a holder lived through it."""
    prices, dates = history.prices, history.returns.index
    if prices is None or len(prices) == len(dates) + 1:
        return
    closing = np.flatnonzero(~prices.index.isin(dates) & (prices.index > dates[window - 1]))
    moves = (prices / prices.ffill().shift() - 1).iloc[closing].mean(axis=1).dropna()
    if len(moves):
        ranked = moves.sort_values().items()
        cases = listing((f"{move:+.1%} to {period_label(end)}" for end, move in ranked), 4)
        yield grave(
            "The figures leave out what was gained or lost across a long gap in the rows. The "
            f"average asset moved by {cases}."
        )


def ending_warnings(timeline: Timeline, dates: pd.Index, window: int) -> Iterator[str]:
    def cases(rows: Indices, assets: Indices) -> str:
        ends = zip(timeline.assets[assets], dates[rows], strict=True)
        return listing((f"{asset} ({period_label(when)})" for asset, when in ends), 4)

    rows, assets = timeline.total_losses()
    if len(rows):
        yield (
            "A price that falls to zero and stays there counts as a total loss: "
            f"{cases(rows, assets)}."
        )
    rows, assets = timeline.last_trades()
    if (tested := rows >= window - 1).any():
        yield (
            "A holding whose prices stop is sold at its last one, which hides any final loss: "
            f"{cases(rows[tested], assets[tested])}. If it became worthless, end its prices with 0 "
            "or its returns with -100%."
        )


def asset_warnings(timeline: Timeline, made: list[Rebalance]) -> Iterator[str]:
    """The same for every strategy, so `made` may be the rebalances of any."""
    for reason in Exclusion:
        if found := [each.excluded[reason] for each in made if reason in each.excluded]:
            counts = np.sum(found, axis=0)
            worst = np.argsort(-counts, kind="stable")[: np.count_nonzero(counts)]
            cases = listing((f"{timeline.assets[i]} ({counts[i]:,})" for i in worst), 4)
            yield (
                f"Not held, whatever their own limits, at rebalances where {reason} "
                f"(of {len(made):,}): {cases}. {reason.advice}"
            ).rstrip()
    if inferred := [each.inferred for each in made if each.inferred]:
        yield (
            f"At {len(inferred):,} of {len(made):,} rebalances, up to {100 * max(inferred):.2g}% "
            "of the window's returns were missing, and were inferred from the rest of that window."
        )


def record_warnings(name: str, record: Record, made: list[Rebalance]) -> Iterator[str]:
    if record.failures:
        when, reason = next(iter(record.failures.items()))
        yield grave(
            f"{name}: {len(record.failures):,} of {len(made):,} rebalances failed and kept the "
            f"holdings. The first, at {period_label(when)}: {reason.splitlines()[0]}"
        )
    if record.unmet_limits:
        limits = dict.fromkeys(limit for unmet in record.unmet_limits.values() for limit in unmet)
        yield (
            f"{name}: at {len(record.unmet_limits):,} of {len(made):,} rebalances, "
            f"{option('max_turnover')} allowed only a move toward {listing(limits, 4)}. The first "
            f"was at {period_label(next(iter(record.unmet_limits)))}."
        )
    begun = record.returns.first_valid_index()
    if begun is not None and begun != record.returns.index[0]:
        yield f"{name}: its figures start only at {period_label(begun)}, with its first trade."
    for alike in _by_kind(made):
        worst = worst_first(alike)[0]
        yield reworded(worst, f"{name}, in {len(alike):,} of {len(made):,} rebalances: {worst}")
    if record.max_drawdown >= 1:
        yield grave(f"{name} lost everything, and its figures stop there.")


def _by_kind(made: list[Rebalance]) -> list[list[str]]:
    """The decisions' warnings, with those that open in the same plain words together."""
    kinds: dict[tuple[str, ...], list[str]] = {}
    for each in made:
        for warning in each.decision.warnings if each.decision else ():
            kinds.setdefault(tuple(re.findall(r"\b[a-z]{3,}\b", warning)[:2]), []).append(warning)
    return list(kinds.values())
