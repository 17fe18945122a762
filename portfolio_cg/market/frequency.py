"""Detect the frequency of dated rows, and resample prices or returns to a lower one."""

from dataclasses import dataclass
from datetime import UTC, date, datetime, timedelta

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from portfolio_cg.arrays import Floats, Indices, Mask
from portfolio_cg.errors import InputError, suggestion

Days = NDArray[np.int64]
"""Dates as days since 1970-01-01."""

DAYS_PER_YEAR = 365.25
FRIDAY, SATURDAY, SUNDAY = 4, 5, 6
CHOICES = ("daily", "weekly", "monthly")


@dataclass(frozen=True)
class Frequency:
    """A spacing of rows. One that has no usual name, such as a fortnight, has `name` None."""

    name: str | None
    days: float
    per_year: float

    @property
    def longest_step(self) -> float:
        """The most days that one return may span. Holidays fit in it; a suspension does not."""
        return max(21.0, 4.3 * self.days)


DAILY = Frequency("daily", 1, 252)
WEEKLY = Frequency("weekly", 7, 52)
MONTHLY = Frequency("monthly", 30.4, 12)
QUARTERLY = Frequency("quarterly", 91.3, 4)
YEARLY = Frequency("yearly", DAYS_PER_YEAR, 1)
CALENDAR = {"monthly": MONTHLY, "quarterly": QUARTERLY, "yearly": YEARLY}
_MONTHS_IN = {MONTHLY: 1, QUARTERLY: 3, YEARLY: 12}


def named_frequency(name: str) -> Frequency:
    for frequency in (DAILY, WEEKLY, MONTHLY):
        if frequency.name == str(name).lower():
            return frequency
    raise InputError(f"Unknown frequency '{name}'. {suggestion(name, CHOICES)}")


def days_of(index: pd.Index) -> Days:
    return index.to_numpy().astype("datetime64[D]").astype(np.int64)


def index_of(days: Days) -> pd.DatetimeIndex:
    return pd.DatetimeIndex(days.astype("datetime64[D]").astype("datetime64[ns]"), name="Date")


def weekdays(days: Days) -> Days:
    """Each date's day of the week, with Monday as 0."""
    return (days + 3) % 7


def detect_frequency(days: Days) -> Frequency:
    """The usual spacing of two or more sorted, distinct dates."""
    steps = np.sort(np.diff(days))
    usual = steps[len(steps) // 2]
    if usual == 1 or (steps[-1] <= 4 and len(steps) < 5):
        return DAILY
    for frequency in (WEEKLY, *_MONTHS_IN):
        if abs(usual - frequency.days) <= 0.16 * frequency.days:
            return frequency
    mean = float(steps.mean())
    return Frequency(None, mean, DAYS_PER_YEAR / mean)


def periods_in_a_year(frequency: Frequency, days: Days) -> float:
    """The usual number of periods in a year: for daily rows 252, or 365 with weekends."""
    if frequency == DAILY:
        counts = np.bincount(weekdays(days), minlength=7)
        if min(counts[SATURDAY], counts[SUNDAY]) >= max(1, counts.max() / 2):
            return 365.0
    return float(frequency.per_year)


def counted_in_a_year(frequency: Frequency, days: Days) -> float:
    """The returns a year that prices on these days give: the usual number, unless far from it.

    A return that spans skipped rows holds their risk too, so fewer rows make up a year.
    """
    usual, steps = periods_in_a_year(frequency, days), np.diff(days)
    steps = steps[steps <= frequency.longest_step]
    years = steps.sum() / DAYS_PER_YEAR
    # One exchange's calendar is within 5% of the usual, and a short range may hold a closed week.
    if len(steps) < 20 or abs(len(steps) / usual - years) <= 0.05 * years + 1 / 52:
        return usual
    return float(f"{len(steps) / years:.3g}")


def period_numbers(days: Days, frequency: Frequency) -> Days:
    """Number each date's period. Weeks end on Friday."""
    if frequency == WEEKLY:
        return (days - 2) // 7  # day 2 was a Saturday
    if frequency in _MONTHS_IN:
        months = days.astype("datetime64[D]").astype("datetime64[M]").astype(np.int64)
        return months // _MONTHS_IN[frequency]
    return days


def calendar_starts(dates: pd.Index, name: str) -> Indices:
    """The first row, and then the first of each period that `CALENDAR` names."""
    periods = period_numbers(days_of(dates), CALENDAR[name])
    return np.flatnonzero(np.diff(periods, prepend=periods[0] - 1))


def today(now: datetime | None = None) -> date:
    """The date eight hours behind UTC: every exchange has closed on the days before it."""
    return ((now or datetime.now(UTC)) - timedelta(hours=8)).date()


def last_prices(prices: pd.DataFrame, frequency: Frequency) -> pd.DataFrame:
    """Each asset's last price in each finished period, dated by the period's last row."""
    periods, ends, finished = _periods(prices, frequency)
    values = pd.DataFrame(prices.to_numpy()).groupby(periods).last().to_numpy()
    return pd.DataFrame(values[finished], prices.index[ends[finished]], prices.columns)


def compounded(returns: pd.DataFrame, frequency: Frequency) -> pd.DataFrame:
    """Each whole period's return; unknown if any return inside the period is."""
    periods, ends, whole = _periods(returns, frequency)
    starts = np.concatenate([[0], ends[:-1] + 1])
    values: Floats = np.multiply.reduceat(1 + returns.to_numpy(), starts, axis=0) - 1
    days = days_of(returns.index)
    if frequency != DAILY:
        step = int(detect_frequency(days).days)
        before = np.busday_offset((days[:1] - step).astype("datetime64[D]"), 0, roll="backward")
        whole[0] &= period_numbers(before.astype(np.int64), frequency)[0] != periods[0]
    return pd.DataFrame(values[whole], returns.index[ends[whole]], returns.columns)


def _periods(frame: pd.DataFrame, frequency: Frequency) -> tuple[Days, Indices, Mask]:
    """Each row's period, each period's last row, and which periods are over."""
    periods = period_numbers(days_of(frame.index), frequency)
    ends = np.flatnonzero(np.append(np.diff(periods) != 0, True))
    running = period_numbers(np.array([(today() - date(1970, 1, 1)).days]), frequency)[0]
    # The far east is a day ahead, so its rows may already lie in the next period.
    ahead = periods[-1] <= running + 1
    over = periods[ends] < running if ahead else np.ones(len(ends), dtype=bool)
    return periods, ends, over
