"""Parse dates that are stored as numbers: 20210104, a year, a count of days, or a Unix time.

One way is chosen for a whole column. Each gives microseconds since 1970, or NaN for no date.
"""

import re
from collections.abc import Iterable
from datetime import date

import numpy as np

from portfolio_cg.arrays import Floats
from portfolio_cg.market.dates.stamps import DAY, SECOND
from portfolio_cg.market.frequency import SATURDAY, today, weekdays

_EPOCHS = (-25_569, 0, -3_653)  # day 0 of spreadsheets; of Arrow and R; of SAS and Stata
_NUMERAL = re.compile(r"-?\d{1,19}(?:[.,]\d+)?(?:e\+?\d\d?)?", re.ASCII | re.IGNORECASE)
_GROUPED = re.compile(r"-?[0-9]{1,3}(?:[,.\s][0-9]{3}){2,6}")


def numbers_in(cells: Iterable[str]) -> Floats:
    """Bare numbers, also as a spreadsheet groups them (20,210,104), and NaN for any other cell."""
    bare = (re.sub(r"[^\d-]", "", cell) if _GROUPED.fullmatch(cell) else cell for cell in cells)
    return np.array([float(x.replace(",", ".")) if _NUMERAL.fullmatch(x) else np.nan for x in bare])


def read_serials(numbers: Floats) -> tuple[Floats, bool]:
    """The reading that fits the most numbers, and whether it is in UTC."""
    readings = [way(numbers) for way in (_compact, _years, _day_counts, _unix_times)]
    best = int(np.argmin([np.isnan(reading).sum() for reading in readings]))
    return readings[best], best == len(readings) - 1


def are_unix_times(numbers: Floats) -> bool:
    """Whether whole numbers are times whatever their header: on the minute, or ever rising."""
    times = _unix_times(numbers)
    if (
        len(numbers) < 3
        or not (numbers >= 3e8).all()
        or np.isnan(times).any()
        or (numbers % 1).any()
    ):
        return False
    steps = np.diff(times) / (60 * SECOND)
    ordered = len(steps) >= 10 and ((steps >= 1).all() or (steps <= -1).all())
    return bool(
        ordered or (steps.any() and not (steps % 1).any() and (times % (60 * SECOND) == 0).all())
    )


def _compact(numbers: Floats) -> Floats:
    """Read 202101, 20210104, and the latter followed by 0930 or 093000."""
    whole = np.where((numbers >= 1e5) & (numbers < 1e14), numbers, 0).astype(np.int64)
    digits = np.searchsorted(10 ** np.arange(15), whole, side="right")
    padded = whole * 10 ** (14 - digits)
    year = padded // 10**10
    month, day, hour, minute, second = (padded // 100**place % 100 for place in range(4, -1, -1))
    first, following = (_first_day(year, month + ahead) for ahead in (0, 1))
    days = np.where(digits == 6, following - 1, first + day - 1)
    valid = (whole == numbers) & np.isin(digits, (6, 8, 12, 14)) & (year >= 1800) & (year < 2100)
    valid &= (month >= 1) & (month <= 12) & (first <= days) & (days < following)
    valid &= (hour < 24) & (minute < 60) & (second < 60)
    return np.where(valid, days * DAY + (3600 * hour + 60 * minute + second) * SECOND, np.nan)


def _first_day(year: np.ndarray, month: np.ndarray | int) -> np.ndarray:
    months = np.asarray(12 * (year - 1970) + month - 1).astype("datetime64[M]")
    return months.astype("datetime64[D]").astype(np.int64)


def _years(numbers: Floats) -> Floats:
    valid = (numbers >= 1800) & (numbers <= 2100) & (numbers == np.floor(numbers))
    year = np.where(valid, numbers, 1970).astype(np.int64)
    return np.where(valid, (_first_day(year + 1, 1) - 1) * DAY, np.nan)


def _day_counts(numbers: Floats) -> Floats:
    """Read counts of days. The epochs differ in their weekday, so trading days show which fits."""
    valid = (numbers >= 10_000) & (numbers < 80_000)
    counts = numbers[valid].astype(np.int64)
    past = [epoch for epoch in _EPOCHS if (counts + epoch <= _today()).all()]
    fitting = [epoch for epoch in past if (weekdays(counts + epoch) < SATURDAY).all()]
    # Failing that, the reading that is most recent: few histories end before 1960.
    epoch = max(fitting or past or _EPOCHS[:1])
    return np.where(valid, np.round((numbers + epoch) * 86_400) * SECOND, np.nan)


def _unix_times(numbers: Floats) -> Floats:
    """Seconds or their thousandths, millionths or billionths, before 1970 as well."""
    known = np.unique(numbers[np.isfinite(numbers)])
    largest = np.abs(known).max(initial=0)
    # Near 1970 the numbers are small, and only their steps show that they are times.
    steps = np.diff(known)
    if largest < 1e8 and not (len(steps) and steps.min() >= 3600 and not (steps % 60).any()):
        return np.full(len(numbers), np.nan)
    middle, step = known[len(known) // 2], np.median(steps) if len(steps) else 0
    latest, longest = (_today() + 3653) * 86_400, 800 * 86_400
    fitting = (x for x in (1, 1e3, 1e6) if -5e9 * x < middle < latest * x and step < longest * x)
    unit = next(fitting, 1e9)
    valid = np.abs(numbers) < 5e9 * unit
    return np.where(valid, np.round(numbers / unit * 1e3) * (SECOND // 1000), np.nan)


def _today() -> int:
    return (today() - date(1970, 1, 1)).days + 1
