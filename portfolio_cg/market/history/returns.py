"""Build a `History` from prices or from returns, by running the checks and steps in order."""

from dataclasses import replace

import numpy as np
import pandas as pd

from portfolio_cg.arrays import Floats, Mask
from portfolio_cg.market.frequency import DAILY
from portfolio_cg.market.history import checks, compounding, jumps
from portfolio_cg.market.history.frames import DateLike, standard_frame, within
from portfolio_cg.market.history.preparation import History, Preparation
from portfolio_cg.market.history.riskless import Extremes, extremes_of, wiped_out
from portfolio_cg.market.history.sampling import all_daily
from portfolio_cg.severity import grave

_FALLS_TO_ZERO = "The price falls to zero and stays there"


def history_from_prices(
    prices: pd.DataFrame | Floats,
    *,
    frequency: str | None = None,
    start: DateLike | None = None,
    end: DateLike | None = None,
    missing: str = "auto",
    periods_per_year: float | None = None,
) -> History:
    """Check and align prices, and take their simple returns.

    `missing="keep"` is for backtests: it removes no asset and lets no later price decide anything.
    A return is then NaN where the price is missing, and the next one spans the gap.
    """
    job = Preparation(prices, "prices", missing, periods_per_year)
    quoted = within(standard_frame(prices, "prices", job.warnings), start, end)
    checks.refuse_infinite(quoted)
    positive = checks.positive_prices(quoted, job.warnings)
    worthless = None if positive is quoted else _worthless(quoted)
    if worthless is not None and job.infers:
        positive = job.leave_out(positive, worthless.to_numpy()[-1], _FALLS_TO_ZERO)
    given = job.without_empty(positive)
    checks.refuse_growth_factors(given)

    taken = _CachedReturns()
    returns, levels = _from_levels(job, given, frequency, taken)
    # Faults are sought before resampling, which would blur their size and date.
    if isinstance(given.index, pd.DatetimeIndex):
        given = given.loc[levels.index[0] : levels.index[-1]]
    moves = taken.of(_only(given, levels.columns))
    jumps.warn_of_jumps(moves, *extremes_of(moves.to_numpy()), 8, job.warnings)
    if job.frequency == DAILY:
        checks.warn_of_wild_series(moves, job.warnings)
    if worthless is None:
        return job.finish(returns, levels)
    in_use = worthless.loc[returns.index, returns.columns].to_numpy()
    unseen = worthless[returns.columns].to_numpy()[-1] & ~in_use[-1]
    if unseen.any():
        job.warnings.append(
            grave(
                f"{_FALLS_TO_ZERO} after {checks.when(returns.index, -1)}, the last row in use, so "
                f"no figure shows that total loss: {checks.few(returns.columns[unseen])}."
            )
        )
    return replace(job.finish(returns, levels), worthless=in_use if missing == "keep" else None)


def history_from_returns(
    returns: pd.DataFrame | Floats,
    *,
    frequency: str | None = None,
    start: DateLike | None = None,
    end: DateLike | None = None,
    missing: str = "auto",
    periods_per_year: float | None = None,
) -> History:
    """Check and align simple returns. Clean ones are read twice and never copied.

    A short gap in daily returns is a holiday, which that asset's next return covers.
    """
    job = Preparation(returns, "returns", missing, periods_per_year)
    given = within(standard_frame(returns, "returns", job.warnings), start, end)
    extremes: Extremes = given.to_numpy().min(axis=0), given.to_numpy().max(axis=0)
    job.complete = bool(np.isfinite(extremes).all())
    if not job.complete:
        checks.refuse_infinite(given)
        given = job.without_empty(given)
        extremes = extremes_of(given.to_numpy())
    checks.check_return_sizes(given, extremes[0], job.warnings)
    if job.infers and (lost := wiped_out(given.to_numpy(), extremes)).any():
        given = job.leave_out(given, lost, _FALLS_TO_ZERO)
        extremes = extremes_of(given.to_numpy())
    jumps.warn_of_jumps(given, *extremes, 12, job.warnings)
    if not job.complete and all_daily(given) and (holidays := compounding.holidays_in(given)).any():
        compounding.warn_of_lost_returns(given, holidays, job.warnings)
        if missing != "keep" or frequency not in (None, DAILY.name):
            return job.finish(
                *_from_levels(job, compounding.as_prices(given), frequency, _CachedReturns())
            )

    frame = job.sampled(given, frequency, "returns")
    if missing == "keep":
        return job.finish(frame, None)
    frame = job.without_riskless(frame, None, extremes if frame is given else None)
    padding = job.padding(frame)
    if padding is not None or not job.complete:
        frame = job.aligned(frame if padding is None else frame.mask(padding[0] | padding[1]))
        frame = job.without_riskless(frame)
        if _has_missing(frame):
            frame = job.completed(frame, levels=False)
    return job.finish(frame, None)


class _CachedReturns:
    """Takes the returns of a table, and again only if the next table differs from it."""

    _last: tuple[pd.DataFrame, pd.DataFrame] | None = None

    def of(self, levels: pd.DataFrame) -> pd.DataFrame:
        if self._last is None or not (levels is self._last[0] or levels.equals(self._last[0])):
            values = compounding.spanning_returns(levels.to_numpy())
            returns = pd.DataFrame(values, levels.index[1:], levels.columns, copy=False)
            checks.refuse_infinite(returns)
            self._last = levels, returns
        return self._last[1]


def _from_levels(
    job: Preparation, given: pd.DataFrame, frequency: str | None, taken: _CachedReturns
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The returns to use, and the levels that they come from."""
    levels = job.sampled(given, frequency, "prices")
    if job.frequency == DAILY:
        job.daily_prices = levels
    elif levels is not given and all_daily(given):
        job.daily_prices = given
    returns = taken.of(levels)
    if job.missing != "keep":
        screened = _screened(job, levels, returns)
        aligned = job.aligned(screened)
        if aligned is not levels:
            returns = job.without_riskless(taken.of(aligned), aligned)
            levels = _only(aligned, returns.columns)
    unbroken = job.unbroken(levels.index)
    if job.infers and _has_missing(levels):
        returns = job.completed(levels, levels=True)
    elif not unbroken.all():
        returns = returns.loc[unbroken]
    job.need_enough(len(returns))
    return returns, _only(levels, returns.columns)


def _screened(job: Preparation, levels: pd.DataFrame, returns: pd.DataFrame) -> pd.DataFrame:
    """The levels without corrupt or riskless assets, and without padding."""
    if job.missing != "common":
        shifts = jumps.corrupting_shifts(returns.to_numpy())
        reason = "The price shifts tenfold again and again, like corrupt data"
        cases = checks.first_cases(returns, shifts)
        returns = job.leave_out(returns, np.asarray(shifts.any(axis=0)), reason, cases)
    returns = job.without_riskless(returns, _only(levels, returns.columns))
    levels = _only(levels, returns.columns)
    padding = job.padding(returns)
    if padding is None:
        return levels
    # The last price of a flat start is real, and so is the first of a flat end.
    leading, trailing = padding
    edge: Mask = np.zeros((1, levels.shape[1]), dtype=bool)
    return levels.mask(np.vstack([leading, edge]) | np.vstack([edge, trailing]))


def _worthless(prices: pd.DataFrame) -> pd.DataFrame:
    """Where a price has fallen to zero. A zero on the last row alone is a bad quote."""
    zero = (prices.where(prices >= 0).ffill() == 0) & (prices > 0).cummax()
    zero.iloc[-1] = zero.iloc[-2:].all()
    return zero


def _only(frame: pd.DataFrame, assets: pd.Index) -> pd.DataFrame:
    return frame if len(assets) == frame.shape[1] else frame[assets]


def _has_missing(frame: pd.DataFrame) -> bool:
    return bool(np.isnan(frame.to_numpy()).any())
