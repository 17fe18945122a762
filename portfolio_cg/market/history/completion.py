"""Choose the assets and rows to use, and complete their returns: the rules `auto` and `whole`.

Holidays are skipped. Any other missing return is inferred, so it costs the other assets no rows.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from portfolio_cg.arrays import Floats, Mask
from portfolio_cg.errors import option
from portfolio_cg.market.history.checks import few, when
from portfolio_cg.market.history.clock import Clock
from portfolio_cg.market.history.common_rows import ranges, report_lost_rows
from portfolio_cg.market.history.compounding import neighbours, usable_returns
from portfolio_cg.market.history.inference import FEWEST_TO_INFER_FROM, completed, single_periods
from portfolio_cg.severity import grave

_SHARE_OF_AN_EXCHANGE = 0.02  # when fewer of the assets lack a row, the gap is their own


@dataclass(frozen=True)
class Completion:
    """Returns without a gap, for the `kept` assets, each dated by one of the table's `rows`.

    `inferred` marks the cells that were not given. `observed` marks those that count towards a
    mean: the given ones, and the parts of a given return that spans a short break.
    """

    kept: Mask
    rows: Mask
    returns: Floats
    inferred: Mask
    observed: Mask


def complete(table: Floats, clock: Clock, *, levels: bool) -> Completion:
    """Take the returns of a table of `levels`, or else of returns, and infer what they lack."""
    rows = np.ones(len(table), dtype=bool)
    returns, covered = table, np.zeros(table.shape, dtype=bool)
    if levels:
        rows = np.append(False, np.diff(clock.ticks) <= clock.longest_step)
        returns, covered = usable_returns(table, clock)
        if not rows[1:].all():
            returns, covered = returns[rows[1:]], covered[rows[1:]]
    single = single_periods(returns, covered)
    kept: Mask = single.sum(axis=0) >= min(FEWEST_TO_INFER_FROM, max(3, len(returns) // 2))
    kept |= single.all(axis=0)
    if not kept.all():
        returns, covered, single = returns[:, kept], covered[:, kept], single[:, kept]
    observed = covered | ~np.isnan(returns)
    filled = returns if single.all() else completed(returns, covered)
    return Completion(kept, rows, filled, ~single, observed)


def trading_rows(present: Mask, clock: Clock, *, whole: bool) -> Mask:
    """The rows to take returns on. The rest are holidays, which the next return spans."""
    gappy = present[:, ~present.all(axis=0)]
    before, after = neighbours(gappy)
    closed = (~gappy & (after - before - 1 <= clock.holiday_rows)).sum(axis=1)
    share = closed / np.maximum(1, closed + present.sum(axis=1))
    holidays, workdays = share > _SHARE_OF_AN_EXCHANGE, ~clock.weekend
    if whole or 2 * (holidays & workdays).sum() > workdays.sum():
        holidays = share > 0.5
    return np.asarray(present.any(axis=1) & ~holidays & (workdays | (share == 0)))


def well_covered(present: Mask) -> Mask:
    """The assets with at least half as many values as the one that has the most."""
    counts = present.sum(axis=0)
    return np.asarray(2 * counts >= counts.max())


def part_in_use(
    frame: pd.DataFrame, policy: str, clock: Clock, warnings: list[str]
) -> pd.DataFrame:
    """The assets and rows that `policy` keeps, with their missing values."""
    present = ~np.isnan(frame.to_numpy())
    if present.all():
        return frame
    kept, span = np.ones(frame.shape[1], dtype=bool), slice(None)
    if policy == "auto":
        reasons, span = _automatic_choice(present, clock)
        for reason, assets in reasons.items():
            kept &= ~assets
            if assets.any():
                warnings.append(
                    f"Left out {reason} ({option('missing', 'whole')} keeps such assets): "
                    f"{ranges(frame, present, assets)}."
                )
    rows = np.zeros(len(frame), dtype=bool)
    rows[span] = trading_rows(present[span, kept], clock.part(span), whole=policy == "whole")
    used = present[:, kept].any(axis=1)
    frame, rows = frame.loc[used, kept], rows[used]
    if rows.any():
        usable = present[used][:, kept] | rows[:, None]
        report_lost_rows(frame, usable, rows, clock, warnings)
    return frame.iloc[np.flatnonzero(rows)]


def _automatic_choice(present: Mask, clock: Clock) -> tuple[dict[str, Mask], slice]:
    """The assets to leave out, by reason, and the range in which the rest have all begun."""
    first, last = present.argmax(axis=0), len(present) - 1 - present[::-1].argmax(axis=0)
    rows = np.arange(len(present))[:, None]
    listed = ((first <= rows) & (rows <= last)).sum(axis=1)
    end, elapsed = np.flatnonzero(2 * listed > listed.max())[-1], clock.elapsed()
    ended = elapsed[end] - elapsed[last] > clock.year / 4
    lengths = elapsed[end] - elapsed[first]
    sparse = np.zeros_like(ended)
    while True:
        candidates = ~ended & ~sparse
        longest = lengths[candidates].max()
        # Data that is itself under a year cannot be asked for one; half of it must remain.
        needed = min(clock.year, 0.97 * longest) if longest >= clock.year else longest / 2
        kept = candidates & (lengths >= needed) & (first <= end)
        span = slice(first[kept].max(), end + 1)
        covered = well_covered(present[span, kept])
        if covered.all():
            return {
                "as too short a history": candidates & ~kept,
                "for ending over three months before the rest": ended,
                "for lacking most of the range": sparse,
            }, span
        sparse[kept] = ~covered


def _linked(observed: Mask) -> Mask:
    """The assets that shared dates tie to the longest history, directly or through others."""
    linked = np.arange(observed.shape[1]) == observed.sum(axis=0).argmax()
    while True:
        shared = observed[observed[:, linked].any(axis=1)].sum(axis=0)
        reached: Mask = linked | (shared >= FEWEST_TO_INFER_FROM)
        if reached.all() or (reached == linked).all():
            return reached
        linked = reached


def report_inferred(returns: pd.DataFrame, done: Completion, warnings: list[str]) -> None:
    counts = done.inferred.sum(axis=0)
    if not counts.any():
        return
    worst = np.argsort(-counts, kind="stable")[: np.count_nonzero(counts)]
    cases = [f"{returns.columns[i]} ({counts[i]:,} of {len(returns):,})" for i in worst]
    summary = (
        f"Inferred {counts.sum():,} of {done.inferred.size:,} returns "
        f"({100 * done.inferred.mean():.2g}%) from how each asset moves with the rest: "
        f"{few(cases)}. Means use observed returns only."
    )
    warnings.append(grave(summary) if 10 * counts.max() > len(returns) else summary)
    seen = done.observed.sum(axis=0)
    if len(thin := [i for i in worst if seen[i] < min(52, len(returns) / 4)]):
        cases = [f"{returns.columns[i]} ({seen[i]})" for i in thin]
        warnings.append(
            grave(
                f"With so few observed returns, the risk and the mean are rough guesses: "
                f"{few(cases)}."
            )
        )
    if (alone := ~_linked(done.observed) & (counts > 0)).any():
        warnings.append(
            grave(
                "These share too few dates with the rest, so they count as uncorrelated, which "
                f"understates the risk: {few(returns.columns[alone])}."
            )
        )
    last = len(returns) - 1 - done.observed[::-1].argmax(axis=0)
    if len(ended := np.flatnonzero(last < len(returns) - 2)):
        cases = [f"{returns.columns[i]} ({when(returns.index, last[i])})" for i in ended.tolist()]
        warnings.append(
            grave(f"These histories end early, so check that they still trade: {few(cases)}.")
        )
