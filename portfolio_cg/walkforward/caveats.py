"""What a reader should know before believing a backtest's figures."""

import re
from collections.abc import Iterator

import numpy as np
import pandas as pd

from portfolio_cg.errors import listing, option
from portfolio_cg.market import Exclusion, History, Timeline
from portfolio_cg.severity import grave
from portfolio_cg.walkforward.record import Record, period_label
from portfolio_cg.walkforward.walk import Rebalance


def hindsight_warnings(history: History) -> Iterator[str]:
    if history.left_out:
        yield grave(
            "Assets were left out for what their later prices show, which no investor could have "
            f"known: {listing(history.left_out, 4)}. Drop {option('missing')}, and each rebalance "
            "chooses from its own past."
        )


def asset_warnings(timeline: Timeline, dates: pd.Index, made: list[Rebalance]) -> Iterator[str]:
    """The same for every strategy, so `made` may be the rebalances of any."""
    rows, assets = timeline.total_losses()
    if len(rows):
        falls = zip(timeline.assets[assets], dates[rows], strict=True)
        cases = listing((f"{asset} ({period_label(when)})" for asset, when in falls), 4)
        yield f"A price that falls to zero and stays there counts as a total loss: {cases}."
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
        yield f"{name}, in {len(alike):,} of {len(made):,} rebalances: {alike[0]}"
    if record.max_drawdown >= 1:
        yield grave(f"{name} lost everything, and its figures stop there.")


def _by_kind(made: list[Rebalance]) -> list[list[str]]:
    """The decisions' warnings, with those that open in the same plain words together."""
    kinds: dict[tuple[str, ...], list[str]] = {}
    for each in made:
        for warning in each.decision.warnings if each.decision else ():
            kinds.setdefault(tuple(re.findall(r"\b[a-z]{3,}\b", warning)[:2]), []).append(warning)
    return list(kinds.values())
