"""A caller's frame to a history, by the rules for a file.

A frame that is already dates by assets passes at a glance and is not copied. Any other is read
as a table.
"""

import re
from typing import Any

import numpy as np
import pandas as pd

from portfolio_cg.arrays import Floats
from portfolio_cg.errors import InputError, at_command_line
from portfolio_cg.market import history
from portfolio_cg.market.cells import Conventions, as_pandas, is_frame
from portfolio_cg.market.dates import are_dates, are_years_and_months, heads_dates, order_warning
from portfolio_cg.market.frequency import days_of
from portfolio_cg.market.history import History
from portfolio_cg.market.tables import could_be_fields, could_be_one_asset, counters
from portfolio_cg.market.vocabulary import Role, role_of

_GLANCE = 12
_SMALL = 200_000
_READER_KEYWORDS = r"\b(?:column|decimal|date_order|percent|log_returns)="


def history_from_prices(prices: Any, **options: Any) -> History:
    """Prices in an array, or in a frame of any library and layout. The options are `history`'s."""
    return history.history_from_prices(_by_asset(prices, "prices", options), **options)


def history_from_returns(returns: Any, **options: Any) -> History:
    """As `history_from_prices`."""
    return history.history_from_returns(_by_asset(returns, "returns", options), **options)


def _by_asset(data: Any, what: str, options: dict[str, Any]) -> Any:
    if is_frame(data):
        frame = as_pandas(data)
        if frame.empty:
            return frame
        if _is_plain(frame, what):
            return _with_order_warning(frame)
    elif _is_array_with_counters(data):
        frame = pd.DataFrame(data)
    else:
        return data
    from portfolio_cg.market.tables import MarketFiles

    conventions = Conventions(percent=frame.attrs.get("percent"))
    try:
        table = MarketFiles(frame, conventions, daily=options.get("frequency") is not None)
        # Python shows no warning unasked, so a guess of percent would be a silent one.
        read = table.prices() if what == "prices" else table.returns(guess_percent=False)
    except InputError as error:
        if at_command_line() or not re.search(_READER_KEYWORDS, str(error)):
            raise
        raise InputError(f"{error} That keyword belongs to read_{what}(frame).") from None
    read.attrs["source"] = frame.attrs.get("source", what)
    read.attrs["column"] = read.attrs["column"] or frame.attrs.get("column")
    return read


def _with_order_warning(frame: pd.DataFrame) -> pd.DataFrame:
    if isinstance(frame.index, pd.DatetimeIndex | pd.PeriodIndex):
        return frame
    known, warning = frame.attrs.get("warnings", ()), order_warning(frame.index)
    if warning and not any(warning in each for each in known):
        frame = frame.copy(deep=False)
        frame.attrs = frame.attrs | {"warnings": (*known, warning)}
    return frame


def _is_array_with_counters(data: Any) -> bool:
    if type(data) is not np.ndarray or data.ndim != 2 or data.dtype.kind not in "fiu":
        return False
    return bool(len(counters(data, pd.RangeIndex(len(data)), pd.RangeIndex(data.shape[1]))))


def _is_plain(frame: pd.DataFrame, what: str) -> bool:
    """Whether the reader would find nothing to do. When in doubt, it is asked."""
    if frame.columns.nlevels > 1 or not _has_plain_rows(frame.index):
        return False
    width = frame.shape[1]
    names = list(map(str, frame.columns.array[:_GLANCE]))
    names += [str(frame.columns[-1])] * (width > _GLANCE)
    if heads_dates(names) or could_be_fields(names, what == "returns"):
        return False
    if frame.size > _SMALL and frame.iloc[:1].to_numpy().dtype.kind not in "fiu":
        return False  # found without making an object of every cell
    values = frame.to_numpy()
    if values.dtype.kind not in "fiu" or len(counters(values, frame.index, frame.columns)):
        return False
    return not (could_be_one_asset(values) if what == "prices" else _are_odd_returns(values))


def _has_plain_rows(index: pd.Index) -> bool:
    """Distinct days in pandas' own type, or labels that are no dates."""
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


def _are_odd_returns(values: Floats) -> bool:
    """As large as percentages, or as smooth as running totals."""
    corner = values[-60:, :_GLANCE]
    corner = np.where(np.isfinite(corner), corner, 0)
    if len(corner) < 20:
        return False
    with np.errstate(over="ignore"):
        size = np.abs(corner).mean()
        return bool(size > 0.2 or np.abs(np.diff(corner, axis=0)).mean() < 0.5 * size)
