"""Measure the time between a table's rows, to tell holidays from longer runs of missing data."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from portfolio_cg.arrays import Floats, Mask
from portfolio_cg.market.frequency import (
    DAILY,
    DAYS_PER_YEAR,
    SATURDAY,
    WEEKLY,
    Frequency,
    days_of,
    weekdays,
)

_HOLIDAY_ROWS = {DAILY: 10, WEEKLY: 1}  # Golden Week and the lunar new year can take a whole week


@dataclass(frozen=True)
class Clock:
    """The time of each row, and the limits that classify a gap between rows.

    `ticks` are days or row numbers, and `year` and `longest_step` are in the same unit. A gap of up
    to `holiday_rows` is a holiday. A move that takes more than `longest_step` is no return: the
    price may have come back in another unit.
    """

    ticks: Floats
    weekend: Mask
    year: float
    longest_step: float
    holiday_rows: int

    @classmethod
    def of(cls, index: pd.Index, frequency: Frequency | None, per_year: float) -> "Clock":
        if frequency and isinstance(index, pd.DatetimeIndex):
            ticks, holidays = days_of(index).astype(float), _HOLIDAY_ROWS.get(frequency, 0)
            year = DAYS_PER_YEAR - 1.25
            return cls(ticks, _weekend(index), year, frequency.longest_step, holidays)
        rows = np.arange(len(index), dtype=float)
        return cls(rows, _weekend(index), per_year if per_year > 1 else 52, 5, 0)

    @classmethod
    def of_rows(cls, index: pd.Index, per_year: float) -> "Clock":
        """A clock that counts rows, for returns that each cover one period whatever their dates."""
        daily = per_year > 150
        holidays = _HOLIDAY_ROWS[DAILY if daily else WEEKLY] if per_year > 40 else 0
        rows = np.arange(len(index), dtype=float)
        return cls(rows, _weekend(index), per_year, 14 if daily else 4, holidays)

    def part(self, rows: slice | Mask) -> "Clock":
        return replace(self, ticks=self.ticks[rows], weekend=self.weekend[rows])

    def elapsed(self) -> Floats:
        """The time from the first row to each, not counting long gaps between rows."""
        steps = np.diff(self.ticks, prepend=self.ticks[0])
        return np.cumsum(np.where(steps <= self.longest_step, steps, 0))


def _weekend(index: pd.Index) -> Mask:
    if not isinstance(index, pd.DatetimeIndex):
        return np.zeros(len(index), dtype=bool)
    return weekdays(days_of(index)) >= SATURDAY
