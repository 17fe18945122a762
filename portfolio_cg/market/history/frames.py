"""Bring a caller's table to one form: floats, distinct assets, sorted and distinct dates."""

import re
from collections.abc import Iterable
from datetime import date

import numpy as np
import pandas as pd

from portfolio_cg.arrays import Floats, Mask
from portfolio_cg.errors import InputError, option, suggestion
from portfolio_cg.market.dates import DAY, Stamps, microseconds, session_days
from portfolio_cg.market.frequency import index_of
from portfolio_cg.market.history.checks import few, when

DateLike = str | date


def standard_frame(data: pd.DataFrame | Floats, what: str, warnings: list[str]) -> pd.DataFrame:
    """The same numbers, copied only if their type or order must change."""
    if isinstance(data, pd.Series):
        data = data.to_frame()
    index: pd.Index
    assets: pd.Index
    try:
        if isinstance(data, pd.DataFrame):
            values, index, assets = _floats(data), data.index, data.columns
        else:
            values = np.ma.filled(np.asanyarray(data, dtype=np.float64), np.nan)
            rows, columns = values.shape
            index, assets = pd.RangeIndex(rows), pd.RangeIndex(columns)
    except (TypeError, ValueError) as error:
        raise InputError(
            f"The {what} must be a table of numbers, rows by assets, with any dates in the "
            f"index: {error}. Put a dict, records or mixed values in a DataFrame first."
        ) from error
    if not values.size:
        raise InputError(f"The table of {what} is empty.")
    if not assets.is_unique:
        repeated = assets[assets.duplicated()].unique()
        raise InputError(f"More than one column is named {few(repeated)}. Keep one of each.")
    frame = pd.DataFrame(values, _dates_or_labels(index, warnings), assets, copy=False)
    try:
        return one_row_per_date(frame)
    except InputError:
        if not isinstance(index, pd.DatetimeIndex) or not index.is_unique:
            raise
    raise InputError(
        f"The {what} are intraday: {when(frame.index, frame.index.duplicated().argmax())} has "
        f"several. Add {option('frequency', 'daily')}, or a lower one, to "
        f"{'take the last of each day' if what == 'prices' else 'compound them'}."
    )


def _floats(frame: pd.DataFrame) -> Floats:
    values = frame.to_numpy()
    if values.dtype.kind in "fiu":
        return values.astype(np.float64, copy=False)
    wrong = [name for name, dtype in frame.dtypes.items() if dtype.kind in "mMbc"]
    if wrong:
        raise TypeError(f"column {few(wrong)} does not hold numbers")
    return np.where(pd.isna(values), np.nan, values).astype(np.float64)


def _dates_or_labels(index: pd.Index, warnings: list[str]) -> pd.Index:
    if isinstance(index, pd.PeriodIndex):
        index = index.to_timestamp(how="end").normalize()
    if not isinstance(index, pd.DatetimeIndex):
        return index
    if index.hasnans:
        raise InputError(f"Row {index.isna().argmax() + 1} has no date. Date it or remove it.")
    local = index.tz_localize(None) if index.tz else index
    if not (microseconds(local) % DAY).any():
        return local
    return index_of(Stamps.of(index).days(warnings))


def one_row_per_date(frame: pd.DataFrame) -> pd.DataFrame:
    """Sort by date and merge the rows of one date, which must not disagree."""
    if not isinstance(frame.index, pd.DatetimeIndex):
        return frame
    if frame.index.is_unique:
        return frame if frame.index.is_monotonic_increasing else frame.sort_index()
    frame = frame.sort_index(kind="stable")
    starts = np.flatnonzero(~frame.index.duplicated())
    low, high = (pick.reduceat(frame.to_numpy(), starts, axis=0) for pick in (np.fmin, np.fmax))
    rows, assets = np.nonzero(differ(low, high))
    if len(rows):
        cell = rows[0], assets[0]
        raise conflict(frame.columns[cell[1]], frame.index, starts[cell[0]], low[cell], high[cell])
    return pd.DataFrame(low, frame.index[starts], frame.columns)


def by_day(frame: pd.DataFrame, what: str, warnings: list[str]) -> pd.DataFrame:
    """Sorted intraday rows as each day's last price, or as its compounded return."""
    values, days = pd.DataFrame(frame.to_numpy()), session_days(frame.index, warnings)
    if what == "prices":
        daily = values.where(values > 0).groupby(days).last().fillna(values.groupby(days).last())
    else:
        daily = (1 + values).groupby(days).prod(min_count=1) - 1
        daily = daily.where(daily.notna().cumsum() > 1)[1:]  # a first day starts from no close
    return pd.DataFrame(daily.to_numpy(), index_of(daily.index.to_numpy()), frame.columns)


def differ(one: Floats, other: Floats) -> Mask:
    """Where two known values disagree by more than the rounding of an export."""
    return np.abs(one - other) > 1e-7 * np.abs(one)


def conflict(asset: object, index: pd.Index, row: np.intp, one: float, other: float) -> InputError:
    return InputError(
        f"Conflicting rows for {asset} on {when(index, row)}: {one:.10g} and {other:.10g}. "
        "Keep one value per asset and date."
    )


def date_range(start: DateLike | None, end: DateLike | None) -> tuple[date | None, date | None]:
    """Both ends, inclusive. A year or a month stands for the whole of it."""
    first, last = _bound(start, "start"), _bound(end, "end")
    if first and last and first > last:
        raise InputError(f"{option('start')} {first} is after {option('end')} {last}. Swap them.")
    return first, last


def _bound(value: DateLike | None, keyword: str) -> date | None:
    if value is None:
        return None
    text = str(value).strip()
    match = re.fullmatch(r"(\d{4}(?:-\d\d?){0,2})(?:[T ]\d\d:.*)?", text)
    try:
        if match and 1700 <= int(text[:4]) <= 2200:
            period = pd.Period(match[1])
            return (period.end_time if keyword == "end" else period.start_time).date()
    except ValueError:
        pass
    raise InputError(
        f"{option(keyword)} '{text}' is not a date. Write it as year-month-day: 2020-12-31."
    )


def within(frame: pd.DataFrame, start: DateLike | None, end: DateLike | None) -> pd.DataFrame:
    first, last = date_range(start, end)
    if first is None and last is None:
        return frame
    if not isinstance(frame.index, pd.DatetimeIndex):
        raise InputError(
            f"{option('start')} and {option('end')} need dates, and these rows have none. Drop "
            "them."
        )
    part = frame.loc[first and pd.Timestamp(first) : last and pd.Timestamp(last)]
    if part.empty:
        raise InputError(
            f"No rows lie between {option('start')} and {option('end')}: the data runs from "
            f"{when(frame.index, 0)} "
            f"to {when(frame.index, -1)}."
        )
    return part


def split_tickers(tickers: str | Iterable[str]) -> list[str]:
    """Commas separate names as well as a list does."""
    given = [tickers] if isinstance(tickers, str) else map(str, tickers)
    names = [name.strip() for text in given for name in text.split(",") if name.strip()]
    if not names:
        raise InputError(
            f"No ticker is given. Name some, as in {option('tickers', ['UNVR.JK', 'TLKM.JK'])}."
        )
    return list(dict.fromkeys(names))


def picked(wanted: list[str], assets: pd.Index, source: str) -> list[str]:
    """The assets that `wanted` names. Case matters only where it tells two apart."""
    by_folded: dict[str, list[str]] = {}
    for asset in assets:
        by_folded.setdefault(asset.casefold(), []).append(asset)
    chosen = []
    for name in wanted:
        matches = [name] if name in assets else by_folded.get(name.casefold(), [])
        if len(matches) != 1:
            raise InputError(f"Unknown ticker '{name}' in {source}. {suggestion(name, assets)}")
        chosen += matches
    return list(dict.fromkeys(chosen))
