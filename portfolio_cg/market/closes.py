"""Find each asset's last close, which sizes orders, and flag those that are stale or jumped."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from portfolio_cg.arrays import Floats
from portfolio_cg.market.frequency import days_of, detect_frequency
from portfolio_cg.market.history import DateLike, few, when, within

_STALE_DAYS = 7
_RECENT_ROWS = 15
_JUMP = np.log(1.45)
_CHANGE_OF_UNIT = np.log(30)
_TIMES_USUAL = 8


@dataclass(frozen=True, eq=False)
class LastCloses:
    """Each asset's last price as quoted. `faults` says what is odd about some of them."""

    quotes: "pd.Series[float]"
    day: pd.Timestamp | None = None
    faults: Mapping[Any, str] = field(default_factory=dict)
    warnings: tuple[str, ...] = ()


@dataclass(frozen=True, eq=False)
class Closes:
    """Unadjusted prices as quoted, dates by assets. For some assets there are `only_adjusted`."""

    prices: pd.DataFrame
    only_adjusted: Sequence[str] = ()

    def last(self, end: DateLike | None, adjusted: pd.DataFrame | None = None) -> LastCloses:
        """The closes up to `end`. The `adjusted` prices can show that a jump is a split."""
        prices = within(self.prices, None, end).dropna(axis=1, how="all").dropna(how="all")
        values = prices.to_numpy()
        rows = len(values) - 1 - (~np.isnan(values))[::-1].argmax(axis=0) if len(values) else []
        quotes = pd.Series(values[rows, np.arange(len(rows))], prices.columns, name="close")
        stale = np.less(rows, len(prices) - 1)
        if isinstance(prices.index, pd.DatetimeIndex) and stale.any():
            days = days_of(prices.index)
            stale = days[-1] - days[rows] > max(_STALE_DAYS, detect_frequency(days).days)
        faults = {
            prices.columns[at]: f"is stale: it is from {when(prices.index, rows[at])}"
            for at in np.flatnonzero(stale).tolist()
        }
        faults |= _jumps(prices, None if adjusted is None else within(adjusted, None, end))
        day = prices.index[-1] if isinstance(prices.index, pd.DatetimeIndex) and len(rows) else None
        return LastCloses(quotes, day, faults, only_adjusted_warning(self.only_adjusted))


def only_adjusted_warning(assets: Sequence[Any]) -> tuple[str, ...]:
    warning = (
        f"Only adjusted closes for {few(assets)}: unless they are recent, they differ from the "
        "prices that orders would meet."
    )
    return (warning,) if assets else ()


def _jumps(prices: pd.DataFrame, adjusted: pd.DataFrame | None) -> Iterator[tuple[Any, str]]:
    """Each asset whose last close has jumped or changed unit, with a description.

    The history may end with the last whole week, so its own checks do not see these closes.
    """
    for asset, column in zip(prices, prices.to_numpy().T, strict=True):
        closes = column[column > 0]
        jumped, shifted = _has_jumped(closes[-1], closes[:-1]), _has_changed_unit(closes)
        if (jumped or shifted) and adjusted is not None:
            others = adjusted[asset].to_numpy()
            others = others[others > 0]
            jumped = jumped and (len(others) < 2 or _has_jumped(closes[-1], others[:-1]))
            shifted = shifted and _has_changed_unit(others)
        if shifted:
            step = np.abs(np.diff(np.log(closes))).argmax()
            day = when(prices.index, np.flatnonzero(column > 0)[step + 1])
            change = f"from {closes[step]:g} to {closes[step + 1]:g} on {day}"
            yield asset, f"may be in another unit (pence and pounds): the price went {change}"
        elif jumped:
            yield asset, f"has jumped from about {np.median(closes[-_RECENT_ROWS:-1]):.4g}"


def _has_jumped(last: float, before: Floats) -> bool:
    logs = np.log(before[1 - _RECENT_ROWS :])
    if not len(logs):
        return False
    size = abs(np.log(last) - np.median(logs))
    usual = np.median(np.abs(np.diff(logs))) if len(logs) > 1 else 0
    return bool(size > min(_CHANGE_OF_UNIT, max(_JUMP, _TIMES_USUAL * usual)))


def _has_changed_unit(prices: Floats) -> bool:
    """Whether a step of thirtyfold or more is never undone."""
    steps = np.diff(np.log(prices))
    return bool(abs(steps[np.abs(steps) > _CHANGE_OF_UNIT].sum()) > _CHANGE_OF_UNIT)
