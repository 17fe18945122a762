"""Match the prices of a slow series, such as a fund's, with the same days of faster ones.

A row's date may be the day of its price, or the first day of the bar that the price closes.
Matching the wrong days leaves each volatility right but wipes out the correlations.

A date at the end of a week or month is matched within that period. A date at the start of one is
taken to open it, as in Yahoo's bars, and any other date is the day of the price. In those two cases
the other reading wins if it makes the asset clearly more correlated with the rest.
"""

import numpy as np
import pandas as pd

from portfolio_cg.market.frequency import (
    FRIDAY,
    WEEKLY,
    Days,
    Frequency,
    days_of,
    last_prices,
    period_numbers,
    weekdays,
)

_MOST_COMPARED = 50


def matched_prices(
    prices: pd.DataFrame, slow: list[str], frequency: Frequency
) -> tuple[pd.DataFrame, str]:
    """Each asset's last price in each period of the `slow` ones, and the asset that set them."""
    days = days_of(prices.index)
    dates = {asset: days[prices[asset].notna().to_numpy()] for asset in slow}
    odd = [asset for asset in slow if not _close_periods(dates[asset], frequency)]
    if not odd:
        return last_prices(prices, frequency), slow[0]
    asset = max(odd, key=lambda each: len(dates[each]))
    on_the_day = _last_up_to(prices, dates[asset], frequency)
    if _open_periods(dates[asset], frequency):
        usual, other = last_prices(prices, frequency), on_the_day
    else:
        usual, other = on_the_day, _last_up_to(prices, dates[asset] - 1, frequency)
    elsewhen = prices.notna().to_numpy()[~np.isin(days, dates[asset])].sum(axis=0)
    rest = prices.columns[elsewhen > len(dates[asset]) / 2][:_MOST_COMPARED]
    gain = _comovement(other, asset, rest) - _comovement(usual, asset, rest)
    return other if gain > 2.5 / np.sqrt(len(dates[asset])) else usual, asset


def _close_periods(days: Days, frequency: Frequency) -> bool:
    """Whether most dates are the last working day of a calendar week, month or the like."""
    if frequency == WEEKLY:
        return bool((weekdays(days) == FRIDAY).mean() > 0.5)
    ends = period_numbers(days + 4, frequency) != period_numbers(days, frequency)
    return frequency.name is not None and bool(ends.mean() > 0.5)


def _open_periods(days: Days, frequency: Frequency) -> bool:
    starts = period_numbers(days - 3, frequency) != period_numbers(days, frequency)
    return frequency.name is not None and bool(starts.mean() > 0.5)


def _last_up_to(prices: pd.DataFrame, ends: Days, frequency: Frequency) -> pd.DataFrame:
    """The last prices of periods with these ends, continued evenly wherever there are none."""
    days, step = days_of(prices.index), frequency.days
    before = ends[0] - np.arange(step, ends[0] - days[0] + 1, step)[::-1]
    stops = [*(ends[1:] - step / 2), days[-1] + 1]
    after = [np.arange(end, stop, step) for end, stop in zip(ends, stops, strict=True)]
    edges = np.unique(np.concatenate([before, ends, *after]).astype(np.int64))
    periods = np.searchsorted(edges, days)
    rows = np.flatnonzero(np.append(np.diff(periods) != 0, True))
    values = pd.DataFrame(prices.to_numpy()).groupby(periods).last().to_numpy()
    whole = periods[rows] < len(edges)
    return pd.DataFrame(values[whole], prices.index[rows[whole]], prices.columns)


def _comovement(prices: pd.DataFrame, asset: str, rest: pd.Index) -> float:
    """The asset's highest correlation with the rest, on a scale where noise is 1/sqrt(rows)."""
    moves = prices[[asset, *rest]].pct_change(fill_method=None)
    highest = moves.corr(min_periods=12).iloc[0, 1:].abs().astype(float).max()
    return float(np.arctanh(np.minimum(highest, 0.999)))
