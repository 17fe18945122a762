"""Detect columns that are one asset's open, high, low and close, or its bid and offer."""

from collections.abc import Sequence
from itertools import combinations

import numpy as np
import pandas as pd

from portfolio_cg.arrays import Floats
from portfolio_cg.errors import LayoutError, listing, option
from portfolio_cg.severity import grave


def check_one_asset(
    place: str,
    names: Sequence[str] | pd.Index,
    values: Floats,
    warnings: list[str],
    refuse: bool = True,
) -> None:
    """Refuse or warn if the columns are one asset's open, high, low and close, or bid and offer."""
    if pair := _opens_and_closes(values):
        doubt = (
            f"{place} seems to hold one asset's open, high, low and close, with the close in "
            f"'{names[pair[0]]}' or '{names[pair[1]]}'. Name it with {option('column')}."
        )
        if refuse and _is_proven(values, pair):
            close = names[pair[1]]  # most exports have the open before the close
            raise LayoutError(doubt, f"it is '{close}'", value=close)
        warnings.append(grave(doubt))
    if _move_as_one(values):
        warnings.append(
            grave(
                f"{place}: {listing(names)} move as one, like a bid and an offer. If they describe "
                f"one asset, add {option('column', names[0])}."
            )
        )


def _full_rows(values: Floats) -> Floats:
    return np.asarray(values[((values > 0) & (values < 1e15)).all(axis=1)][:200], dtype=float)


def _opens_and_closes(values: Floats) -> tuple[int, int] | None:
    """Two columns that keep crossing, within a narrow range between two others."""
    if not 4 <= values.shape[1] <= 9 or len(bars := _full_rows(values)) < 10:
        return None
    columns = np.ascontiguousarray(bars.T)
    above = (columns[:, None] >= columns).sum(axis=2) > 0.97 * len(bars)
    np.fill_diagonal(above, False)
    for high, low in np.argwhere(above.astype(int) @ above >= 2):
        for one, other in combinations(np.flatnonzero(above[high] & above[:, low]).tolist(), 2):
            crossings = np.count_nonzero(np.diff(columns[one] > columns[other])) / len(bars)
            if crossings > 0.25 and _is_daily_range(
                columns[high], columns[low], columns[[one, other]]
            ):
                return one, other
    return None


def _is_proven(values: Floats, pair: tuple[int, int]) -> bool:
    """Whether there are many rows, or each opens near the last close. A few fit by chance."""
    bars = _full_rows(values)[:, pair]
    same_day = np.abs(np.diff(bars)).mean()
    overnight = min(np.abs(bars[1:, at] - bars[:-1, 1 - at]).mean() for at in (0, 1))
    return bool(len(bars) >= 100 or overnight < 0.7 * same_day)


def _is_daily_range(high: Floats, low: Floats, between: Floats) -> bool:
    """Whether the range is narrow and moves with what lies in it. Two assets' gap wanders."""
    gap, half = high - low, len(high) // 2
    wander, step = np.abs(gap[half:] - gap[:-half]).mean(), np.abs(np.diff(gap)).mean()
    if np.median(low - 0.85 * high) <= 0 or wander > 3 * step + 1e-9 * high[0]:
        return False
    moves = np.diff([high + low, between.sum(axis=0)])
    return bool(moves.std(axis=1).all() and np.corrcoef(moves)[0, 1] > 0.5)


def _move_as_one(prices: Floats) -> bool:
    if not 2 <= prices.shape[1] <= 3:
        return False
    moves = np.diff(np.log(_full_rows(prices)), axis=0)
    if len(moves) < 10 or not moves.std(axis=0).all():
        return False
    return bool(np.corrcoef(moves.T).min() > 0.995)
