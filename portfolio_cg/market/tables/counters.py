"""Tell a column that only counts, such as a row number or a Unix time, from an asset.

A counter has almost no variance, so it would take the whole portfolio. A money fund also only
rises, but by interest: in small steps that are a steady share of its price. Two cases are misread:
a fund that gains exactly one whole unit a row, and a large serial number that rises slowly.
"""

import numpy as np
import pandas as pd

from portfolio_cg.arrays import Floats, Indices
from portfolio_cg.market.dates import DAY, read_serials
from portfolio_cg.market.frequency import DAYS_PER_YEAR, Days, days_of
from portfolio_cg.market.vocabulary import Role, role_of

_FEWEST_ONE_WAY = 20  # no traded price moves one way for this many rows
_FEWEST_EVEN = 10  # nor by equal steps for this many
_LARGEST_INTEREST = 0.25
_FIRST_YEAR = 1800


def counters(values: Floats, index: pd.Index, names: pd.Index) -> Indices:
    """The positions of the columns that only count. The rows are in order."""
    if len(values) < 3:
        return np.array([], dtype=np.intp)
    suspects = np.flatnonzero(_one_way(values[:6]))  # a few rows clear nearly every asset
    for rows in (_FEWEST_ONE_WAY, len(values)):
        if len(suspects):
            suspects = suspects[_one_way(values[:rows, suspects])]
    if not len(suspects):
        return suspects
    days = days_of(index.tz_localize(None)) if isinstance(index, pd.DatetimeIndex) else None
    return suspects[[_counts(values[:, at], days, str(names[at])) for at in suspects.tolist()]]


def _one_way(values: Floats) -> np.ndarray:
    values = np.ascontiguousarray(values)
    return np.asarray((values[1:] >= values[:-1]).all(0) | (values[1:] <= values[:-1]).all(0))


def _counts(column: Floats, days: Days | None, name: str) -> bool:
    if column[0] == column[-1] or not np.isfinite(column).all():
        return False
    if days is not None and _repeats_dates(column, days):
        return True
    steps, rising = np.abs(np.diff(column)), np.sort(column)
    whole, even = (column == np.round(column)).all(), np.ptp(steps) <= 1e-6 * steps[0]
    if whole and len(column) >= 5 and (rising[0] in (0, 1) and steps.max() == 1 < rising[-1]):
        return True
    if whole and steps.all() and role_of(name) in (Role.COUNTER, Role.DATE) and not name.isupper():
        return True
    if whole and steps.all() and np.isfinite(read_serials(column)[0]).all() and rising[0] > 1.8e7:
        return len(column) >= _FEWEST_EVEN
    if len(column) < (_FEWEST_EVEN if even else _FEWEST_ONE_WAY) or not steps.all():
        return False
    if whole and (even or np.median(steps) == 1 or rising[0] >= 1e9):
        return True
    return bool(whole or even) and not _earns_interest(rising, days)


def _repeats_dates(column: Floats, days: Days) -> bool:
    """Whether this is the row's own date, as a Unix time, a count of days or a year."""
    large = np.abs(column).max() >= _FIRST_YEAR
    return bool(
        (large and (np.abs(read_serials(column)[0] / DAY - days) <= 2).all())
        or (len(days) >= _FEWEST_EVEN and np.ptp(column - days) == 0)
        or (np.abs(column - 1970 - days / DAYS_PER_YEAR + 0.5) < 0.51).all()
    )


def _earns_interest(rising: Floats, days: Days | None) -> bool:
    if rising[0] <= 0 or (np.diff(rising) > _LARGEST_INTEREST * rising[:-1]).any():
        return False
    years = len(rising) / 12 if days is None else np.ptp(days) / DAYS_PER_YEAR
    return bool(np.log(rising[-1] / rising[0]) <= years)
