"""Turn a caller's frame or array into a `History`, by the same rules as a file.

A frame whose own axes are dates and assets needs no detection, and is not copied. Its values meet
the same checks as those of any other.
"""

from typing import Any

import numpy as np
import pandas as pd

from portfolio_cg.errors import InputError, LayoutError, at_command_line
from portfolio_cg.market import history
from portfolio_cg.market.cells import Conventions, as_pandas, is_frame, source_name
from portfolio_cg.market.dates import order_warning
from portfolio_cg.market.history import History, warn_of_running_totals
from portfolio_cg.market.tables import (
    ASSETS_STATED,
    as_fractions,
    check_one_asset,
    counters,
    is_dates_by_assets,
)


def history_from_prices(prices: Any, **options: Any) -> History:
    """Prices in an array, or in a frame of any library and layout. The options are `history`'s."""
    return history.history_from_prices(_by_asset(prices, "prices", options), **options)


def history_from_returns(returns: Any, **options: Any) -> History:
    """Returns, in any form that `history_from_prices` takes."""
    return history.history_from_returns(_by_asset(returns, "returns", options), **options)


def _by_asset(data: Any, what: str, options: dict[str, Any]) -> Any:
    """The data as dates by assets. What is no frame is left for `history` to check."""
    if not (is_frame(data) or _is_array_with_counters(data)):
        return data
    frame = as_pandas(data) if is_frame(data) else pd.DataFrame(data)
    if frame.empty:
        return frame
    try:
        if is_dates_by_assets(frame, what == "returns"):
            return _checked(frame, what)
        return _read(frame, what, daily=options.get("frequency") is not None)
    except InputError as error:
        if at_command_line() or not (isinstance(error, LayoutError) or what == "returns"):
            raise
        raise InputError(f"{error} (The keywords for reading belong to read_{what}.)") from None


def _read(frame: pd.DataFrame, what: str, daily: bool) -> pd.DataFrame:
    from portfolio_cg.market.tables import MarketFiles

    table = MarketFiles(frame, Conventions(percent=frame.attrs.get("percent")), daily=daily)
    # Python shows no warning unasked, so a guess of percent would be a silent one.
    read = table.prices() if what == "prices" else table.returns(guess_percent=False)
    read.attrs["source"] = frame.attrs.get("source", what)
    read.attrs["column"] = read.attrs["column"] or frame.attrs.get("column")
    return read


def _checked(frame: pd.DataFrame, what: str) -> pd.DataFrame:
    """The frame after the reader's checks on values, with their warnings in its `attrs`."""
    attrs, name = frame.attrs, source_name(frame)
    warnings: list[str] = []
    if what == "returns":
        frame = as_fractions(frame, [False], attrs.get("percent"), False, name, warnings)
        warn_of_running_totals(frame, warnings)
    elif not attrs.get(ASSETS_STATED):
        check_one_asset(name, frame.columns, frame.to_numpy(), warnings)
    if not isinstance(frame.index, pd.DatetimeIndex | pd.PeriodIndex):
        warnings += filter(None, [order_warning(frame.index)])
    known = attrs.get("warnings", ())
    if new := [each for each in warnings if not any(each in old for old in known)]:
        frame = frame.copy(deep=False)
        frame.attrs = attrs | {"warnings": (*known, *new)}
    return frame


def _is_array_with_counters(data: Any) -> bool:
    if type(data) is not np.ndarray or data.ndim != 2 or data.dtype.kind not in "fiu":
        return False
    return bool(len(counters(data, pd.RangeIndex(len(data)), pd.RangeIndex(data.shape[1]))))
