"""Convert between price levels and returns. A return after empty rows compounds over them."""

import numpy as np
import pandas as pd

from portfolio_cg.arrays import Floats, Indices, Mask
from portfolio_cg.errors import option
from portfolio_cg.market.frequency import DAILY, SATURDAY, days_of, index_of, weekdays
from portfolio_cg.market.history.checks import few
from portfolio_cg.market.history.clock import Clock
from portfolio_cg.severity import grave


def neighbours(present: Mask) -> tuple[Indices, Indices]:
    """For each cell, the nearest row with a value at or before it, and at or after it.

    Where there is none they are -1 and the number of rows.
    """
    rows = np.arange(len(present))[:, None]
    before = np.maximum.accumulate(np.where(present, rows, -1), axis=0)
    after = np.minimum.accumulate(np.where(present, rows, len(present))[::-1], axis=0)[::-1]
    return before, after


def short_breaks(present: Mask, clock: Clock) -> Mask:
    """The cells without a value that lie between two which are near enough to give a return."""
    breaks, gappy = ~present, ~present.all(axis=0)
    before, after = neighbours(present[:, gappy])
    ticks = np.concatenate([clock.ticks, [np.inf, -np.inf]])
    breaks[:, gappy] &= ticks[after] - ticks[before] <= clock.longest_step
    return breaks


def spanning_returns(levels: Floats) -> Floats:
    """Each level over the last one known before it."""
    gappy = np.flatnonzero(np.isnan(levels).any(axis=0))
    with np.errstate(over="ignore"):
        returns: Floats = levels[1:] / levels[:-1]
        if len(gappy):
            known = pd.DataFrame(levels[:-1, gappy]).ffill().to_numpy()
            returns[:, gappy] = levels[1:, gappy] / known
    returns -= 1
    return returns


def usable_returns(levels: Floats, clock: Clock) -> tuple[Floats, Mask]:
    """The returns that span no long gap, and the empty cells that one of them covers."""
    present = ~np.isnan(levels)
    covered = short_breaks(present, clock)
    returns = spanning_returns(levels)
    returns[~(present | covered)[:-1]] = np.nan
    return returns, covered[1:]


def growth(returns: Floats) -> Floats:
    """The level after each return, from 1 before the first."""
    factors, unknown = 1 + returns, np.isnan(returns)
    factors[unknown] = 1
    factors[factors == 0] = 1e-15  # from a level of zero, no later return could be taken
    with np.errstate(over="ignore"):
        levels: Floats = np.cumprod(factors, axis=0, out=factors)
    levels[unknown] = np.nan
    return levels


def holidays_in(daily_returns: pd.DataFrame) -> Mask:
    present = ~np.isnan(daily_returns.to_numpy())
    return short_breaks(present, Clock.of(daily_returns.index, DAILY, DAILY.per_year))


def as_prices(daily_returns: pd.DataFrame) -> pd.DataFrame:
    """Prices that give these returns. Each asset starts at 1 on its trading day before."""
    days, returns = days_of(daily_returns.index), daily_returns.to_numpy()
    eve = days[0] - 1
    if not (weekdays(days) >= SATURDAY).any():
        eve = np.busday_offset(eve.astype("datetime64[D]"), 0, roll="backward").astype(np.int64)
    days = np.append(eve, days)
    levels = np.vstack([np.full(returns.shape[1], np.nan), growth(returns)])
    present, weekend = ~np.isnan(levels), weekdays(days) >= SATURDAY
    last_weekday = np.maximum.accumulate(np.where(weekend, 0, np.arange(len(days))))
    assets = np.flatnonzero(present.any(axis=0))
    eves = present.argmax(axis=0) - 1
    eves = np.where(present[weekend].any(axis=0), eves, last_weekday[eves])
    levels[eves[assets], assets] = 1
    return pd.DataFrame(levels, index_of(days), daily_returns.columns)


def warn_of_lost_returns(daily_returns: pd.DataFrame, holidays: Mask, warnings: list[str]) -> None:
    """Warn if the return after each holiday is missing, as dividing by an empty cell causes."""
    ends = holidays[:-1] & ~holidays[1:]
    ends_late = ends & np.roll(holidays, 1, axis=0)[:-1]
    ends_late &= (weekdays(days_of(daily_returns.index)) < SATURDAY)[:-1, None]
    breaks = ends.sum(axis=0)
    if (lost := (breaks >= 5) & (ends_late.sum(axis=0) == breaks)).any():
        warnings.append(
            grave(
                "The return after each holiday or weekend seems to be missing as well, so the "
                f"risk is understated: {few(daily_returns.columns[lost])}. Give the prices with "
                f"{option('prices')}, or take each asset's returns over its own trading days."
            )
        )
