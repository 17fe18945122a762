"""Test whether a frame is already dates by assets, and so needs no detection."""

import numpy as np
import pandas as pd

from portfolio_cg.market.dates import are_dates, are_years_and_months, heads_dates
from portfolio_cg.market.frequency import days_of
from portfolio_cg.market.tables.counters import counters
from portfolio_cg.market.tables.headers import could_be_fields
from portfolio_cg.market.vocabulary import Role, role_of

ASSETS_STATED = "assets_stated"
"""The key in `attrs` of a frame whose columns a layout declared to be assets."""

_SAMPLE_COLUMNS = 12
_SMALL = 200_000


def is_dates_by_assets(frame: pd.DataFrame, of_returns: bool) -> bool:
    """Whether each row is a period of its own, and each column an asset's numbers."""
    if frame.columns.nlevels > 1 or not _are_periods(frame.index):
        return False
    if frame.size > _SMALL and frame.iloc[:1].to_numpy().dtype.kind not in "fiu":
        return False  # found without making an object of every cell
    values = frame.to_numpy()
    if values.dtype.kind not in "fiu":
        return False
    if frame.attrs.get(ASSETS_STATED):
        return True
    names = list(map(str, frame.columns.array[:_SAMPLE_COLUMNS]))
    names += [str(frame.columns[-1])] * (frame.shape[1] > _SAMPLE_COLUMNS)
    if heads_dates(names) or could_be_fields(names, of_returns):
        return False
    return not len(counters(values, frame.index, frame.columns))


def _are_periods(index: pd.Index) -> bool:
    """Whether the labels are distinct days in pandas' own type, or are no dates at all."""
    if isinstance(index, pd.DatetimeIndex):
        days = days_of(index.tz_localize(None) if index.tz else index)
        return bool(np.diff(days if index.is_monotonic_increasing else np.sort(days)).all())
    if isinstance(index, pd.PeriodIndex):
        return index.is_unique and index[0].end_time - index[0].start_time > pd.Timedelta(hours=23)
    if are_years_and_months(index):
        return False
    if index.nlevels > 1 and Role.TICKER in [role_of(str(name)) for name in index.names]:
        return False
    return not any(are_dates(index.get_level_values(level)) for level in range(index.nlevels))
