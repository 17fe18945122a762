"""Assign each timestamp of a table to its trading day, allowing for time zones and sessions."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from portfolio_cg.arrays import Indices, Mask
from portfolio_cg.market.frequency import FRIDAY, SATURDAY, SUNDAY, Days, weekdays

SECOND = 10**6
HOUR = 3600 * SECOND
DAY = 24 * HOUR


class Stamps(NamedTuple):
    """A column's timestamps. `wall` is the time as written, in microseconds since 1970.

    `offsets` are the seconds by which it is ahead of UTC, in the rows that are `zoned`.
    """

    wall: Days
    offsets: Days
    zoned: Mask

    @classmethod
    def of(cls, index: pd.DatetimeIndex) -> "Stamps":
        wall = microseconds(index.tz_localize(None))
        universal = microseconds(index.tz_convert(None)) if index.tz else wall
        return cls(wall, (wall - universal) // SECOND, np.full(len(wall), index.tz is not None))

    def take(self, rows: Indices) -> "Stamps":
        return Stamps(self.wall[rows], self.offsets[rows], self.zoned[rows])

    def days(self, warnings: list[str]) -> Days:
        """Each row's day at its own exchange, where a row stands for a day or more."""
        days, clock = np.divmod(self.wall, DAY)
        # Tel Aviv and the Gulf really trade from Sunday to Thursday.
        at_home = np.isin(self.offsets // 3600, (2, 3)) & (clock >= 9 * HOUR) & (clock < 19 * HOUR)
        minutes = clock // (60 * SECOND)
        return _exchange_days(days, np.where(self.zoned & ~at_home, minutes, 0), warnings)

    def times(self) -> pd.DatetimeIndex:
        """The times as written. In the hour that repeats each autumn, a microsecond parts them."""
        wall = self.wall
        if self.offsets.any():
            wall = wall + (self.offsets < pd.Series(self.offsets).groupby(wall).transform("max"))
        return pd.DatetimeIndex(np.asarray(wall).astype("datetime64[us]"), name="Date")

    def share_days(self) -> bool:
        """Whether some day has rows of different times."""
        return len(np.unique(self.wall // DAY)) < len(np.unique(self.wall))


def microseconds(index: pd.Index) -> Days:
    return index.to_numpy().astype("datetime64[us]").astype(np.int64)


def _exchange_days(days: Days, minutes: Days, warnings: list[str]) -> Days:
    """Undo a conversion to another time zone, such as Monday in Jakarta to Sunday 17:00 UTC.

    The exchange's zone is not recorded, so the evidence is a week that has slipped by a day.
    """
    moved = days.copy()
    for clock in np.unique(minutes[minutes > 0])[:100]:
        rows = minutes == clock
        counts = np.bincount(weekdays(days[rows]), minlength=7)
        if clock == 24 * 60 - 1 or rows.sum() < 3:  # 23:59 marks the end of the day itself
            continue
        following = (days[rows] + 1).astype("datetime64[D]")
        month_starts = (following == following.astype("datetime64[M]")).all()
        if counts[SUNDAY] and (month_starts or not (counts[FRIDAY] or counts[SATURDAY])):
            moved[rows] += 1
        elif counts[SATURDAY] and not (counts[0] or counts[SUNDAY]):
            moved[rows] -= 1
    if (moved != days).any():
        row = (moved != days).argmax()
        was, now = np.array([days[row], moved[row]]).astype("datetime64[D]")
        warnings.append(
            f"The times seem to be in another zone than the exchange's, so {was} is read as "
            f"{now}, and so on. To keep dates as written, remove the times."
        )
    return moved


def session_days(index: pd.Index, warnings: list[str]) -> Days:
    """The trading day of each intraday time.

    Where the week opens on Sunday evening or closes on Saturday morning, every day turns at
    that hour, so that no stub of a session counts as a day.
    """
    days, clock = np.divmod(microseconds(index), DAY)
    saturday, sunday = (clock[weekdays(days) == day] for day in (SATURDAY, SUNDAY))
    if len(sunday) and not len(saturday) and sunday.min() >= 12 * HOUR:
        turn = sunday.min()
        days = days + ((clock >= turn) & (weekdays(days) != FRIDAY))
        side = "from {} count to the next day"
    elif len(saturday) and not len(sunday) and saturday.max() < 12 * HOUR:
        turn = saturday.max()
        days = days - ((clock <= turn) & (weekdays(days) != 0))
        side = "up to {} count to the day before"
    else:
        return np.asarray(days)
    hour = f"{turn // HOUR:02}:{turn % HOUR // (60 * SECOND):02}"
    warnings.append(f"The sessions run past midnight, so rows {side.format(hour)}.")
    return np.asarray(days)
