"""Find the columns that have no risk and would take the whole portfolio: cash, frozen prices."""

import numpy as np
import pandas as pd

from portfolio_cg.arrays import Floats, Mask
from portfolio_cg.errors import option
from portfolio_cg.market.frequency import Days
from portfolio_cg.market.history.checks import few
from portfolio_cg.market.history.compounding import growth
from portfolio_cg.market.history.staleness import maybe_stale

Extremes = tuple[Floats, Floats]
"""Each asset's lowest and highest return."""

_FEWEST_TO_SHOW_A_RATE = 12


def extremes_of(returns: Floats) -> Extremes:
    return np.fmin.reduce(returns, initial=np.inf), np.fmax.reduce(returns, initial=-np.inf)


def cash_advice() -> str:
    return f"To keep a tenth of the portfolio in cash, use {option('budget', 0.9)}."


def frozen(returns: Floats, extremes: Extremes, stale_run: int) -> Mask:
    """The assets whose return never changes, or is zero nineteen times in twenty."""
    found = _constant(extremes)
    found[found] = (~np.isnan(returns[:, found])).sum(axis=0) >= 2
    suspects = maybe_stale(returns, stale_run)
    moving, flat = (np.abs(returns[:, suspects]) > 0).sum(0), (returns[:, suspects] == 0).sum(0)
    found[suspects] |= flat >= 19 * np.maximum(moving, 1)
    return found


def wiped_out(returns: Floats, extremes: Extremes) -> Mask:
    """The assets whose last move is a total loss."""
    found: Mask = extremes[0] == -1
    for asset in np.flatnonzero(found):
        found[asset] = returns[np.abs(returns[:, asset]) > 0, asset][-1] == -1
    return found


def cash(returns: Floats, extremes: Extremes, prices: Floats | None, days: Days | None) -> Mask:
    """The assets that grow at one fixed rate. A money fund's rate changes, so it is not one.

    `prices` and `days` are those at the end of each return.
    """
    lowest, highest = extremes
    found: Mask = (lowest >= 0) & (highest > 0)
    for asset in np.flatnonzero(found):
        rows = np.flatnonzero(~np.isnan(returns[:, asset]))
        if len(rows) < _FEWEST_TO_SHOW_A_RATE:
            found[asset] = len(rows) >= 2 and _constant((lowest[[asset]], highest[[asset]]))[0]
            continue
        levels = growth(returns[rows, asset]) if prices is None else prices[rows, asset]
        clocks = [rows, np.arange(len(rows))]
        if days is not None:
            dates = days[rows].astype("datetime64[D]")
            clocks += [days[rows] - days[0], np.busday_count(dates[0], dates)]
        found[asset] = any(_accrues(levels, times) for times in clocks)
    return found


def _constant(extremes: Extremes) -> Mask:
    lowest, highest = extremes
    return highest - lowest <= 1e-12 * np.abs(highest) + 1e-15


def _accrues(levels: Floats, times: Days) -> bool:
    """Whether the levels are simple or compound interest, but for the rounding of their digits."""
    if not np.isfinite(levels).all() or times[-1] == times[0]:
        return False
    unit = next((10.0**-d for d in range(8) if (levels.round(d) == levels).all()), 0.0)
    rounding = max(unit, 2e-7 * levels[-1])
    simple = np.polyval(np.polyfit(times, levels, 1), times)
    compound = np.exp(np.polyval(np.polyfit(times, np.log(levels), 1), times))
    miss = min(np.abs(levels - simple).max(), np.abs(levels - compound).max())
    return bool(miss <= rounding < (levels[-1] - levels[0]) / 5)


def padding(returns: Floats, stale_run: int) -> tuple[Mask, Mask] | None:
    """The long runs of zero returns at the start, and at the end, that fill out a short history."""
    run = max(stale_run, len(returns) // 10)
    suspects = maybe_stale(returns, stale_run)
    if not len(suspects):
        return None
    zero, still = returns[:, suspects] == 0, ~(np.abs(returns[:, suspects]) > 0)
    leading, trailing = np.zeros((2, *returns.shape), dtype=bool)
    for side, order in ((leading, slice(None)), (trailing, slice(None, None, -1))):
        flat = np.logical_and.accumulate(still[order], axis=0)[order]
        side[:, suspects] = flat & ((flat & zero).sum(axis=0) >= run)
    return (leading, trailing) if leading.any() or trailing.any() else None


def warn_of_near_cash(returns: pd.DataFrame, warnings: list[str]) -> None:
    """Warn of assets that never fall. They stay, since a deposit looks like a money fund."""
    values = returns.to_numpy()
    suspects = np.flatnonzero(~(values[:_FEWEST_TO_SHOW_A_RATE] < 0).any(axis=0))
    rises, falls = (values[:, suspects] > 0).sum(axis=0), (values[:, suspects] < 0).sum(axis=0)
    if len(steady := suspects[(falls == 0) & (rises >= 20)]):
        warnings.append(
            f"An asset that never falls may take nearly the whole portfolio: "
            f"{few(returns.columns[steady])}. If it stands for cash, leave it out. {cash_advice()}"
        )
