"""From prices or returns as given to aligned returns that have passed every check."""

import math
from dataclasses import dataclass, field
from numbers import Real

import numpy as np
import pandas as pd

from portfolio_cg.arrays import Floats, Mask
from portfolio_cg.errors import InputError, counted, option, suggestion
from portfolio_cg.market.frequency import DAILY, Frequency, days_of, periods_in_a_year
from portfolio_cg.market.history import checks
from portfolio_cg.market.history.frames import DateLike, standard_frame, within
from portfolio_cg.market.history.gaps import POLICIES, Clock, shared_part
from portfolio_cg.market.history.sampling import at_one_frequency, warn_of_odd_spacing


@dataclass(frozen=True)
class History:
    """Returns, rows by assets, and where they came from. `start` is the first row used."""

    returns: pd.DataFrame
    prices: pd.DataFrame | None
    periods_per_year: float
    frequency: str | None
    source: str
    column: str | None
    start: str | None
    end: str | None
    warnings: tuple[str, ...]
    left_out: tuple[object, ...]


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
    job = _Preparation(prices, "prices", missing, periods_per_year)
    given = within(standard_frame(prices, "prices", job.warnings), start, end)
    checks.refuse_infinite(given)
    given = job.without_empty(checks.positive_prices(given, job.warnings))
    checks.refuse_growth_factors(given)
    frame = job.sampled(given, frequency)
    if missing == "keep":
        returns = job.without_holes(_spanning_returns(frame), frame.index)
    else:
        moves = _spanning_returns(frame)
        if missing != "common":
            corrupt, cases = checks.erratic(moves)
            reason = "The price shifts tenfold again and again, like corrupt data"
            frame = job.leave_out(frame, corrupt, reason, cases)
        frame = job.without_frozen(frame, moves[frame.columns])
        padding = job.padding(moves[frame.columns])
        if padding is not None:
            # The last price of a flat start is real, and so is the first of a flat end.
            leading, trailing = padding
            edge = np.zeros((1, frame.shape[1]), dtype=bool)
            frame = frame.mask(np.vstack([leading, edge]) | np.vstack([edge, trailing]))
        frame = job.aligned(frame)
        returns = job.without_holes(_spanning_returns(frame), frame.index)
        returns = job.without_frozen(returns, returns)
        frame = frame[returns.columns]
    # Faults are sought before resampling, which would blur their size and date.
    if isinstance(given.index, pd.DatetimeIndex):
        given = given.loc[frame.index[0] : frame.index[-1]]
    moves = _spanning_returns(given[frame.columns])
    checks.warn_of_jumps(moves, *_extremes(moves), 8, job.warnings)
    if job.frequency == DAILY:
        checks.warn_of_wild_series(moves, job.warnings)
    return job.finish(returns, frame)


def history_from_returns(
    returns: pd.DataFrame | Floats,
    *,
    frequency: str | None = None,
    start: DateLike | None = None,
    end: DateLike | None = None,
    missing: str = "auto",
    periods_per_year: float | None = None,
) -> History:
    """Check and align simple returns. Clean ones are read twice and never copied."""
    job = _Preparation(returns, "returns", missing, periods_per_year)
    given = within(standard_frame(returns, "returns", job.warnings), start, end)
    lowest, highest = given.to_numpy().min(axis=0), given.to_numpy().max(axis=0)
    job.complete = bool(np.isfinite(lowest).all() and np.isfinite(highest).all())
    if not job.complete:
        checks.refuse_infinite(given)
        given = job.without_empty(given)
        lowest, highest = _extremes(given)
    checks.check_return_sizes(given, lowest, job.warnings)
    checks.warn_of_jumps(given, lowest, highest, 12, job.warnings)
    frame = job.sampled(given, frequency)
    if missing != "keep":
        frame = job.without_frozen(frame, frame, (lowest, highest) if frame is given else None)
        padding = job.padding(frame)
        if padding is not None or not job.complete:
            frame = job.aligned(frame if padding is None else frame.mask(padding[0] | padding[1]))
            frame = job.without_frozen(frame, frame)
    return job.finish(frame, None)


def _spanning_returns(prices: pd.DataFrame) -> pd.DataFrame:
    """Each price over the last one known before it."""
    values = prices.to_numpy()
    known = pd.DataFrame(values).ffill().to_numpy() if np.isnan(values).any() else values
    with np.errstate(over="ignore"):
        returns = pd.DataFrame(values[1:] / known[:-1] - 1, prices.index[1:], prices.columns)
    checks.refuse_infinite(returns)
    return returns


def _extremes(frame: pd.DataFrame) -> tuple[Floats, Floats]:
    values = frame.to_numpy()
    return np.fmin.reduce(values, initial=np.inf), np.fmax.reduce(values, initial=-np.inf)


@dataclass
class _Preparation:
    """The steps that prices and returns share, and what they have found so far."""

    data: pd.DataFrame | Floats
    what: str
    missing: str
    periods_per_year: float | None
    complete: bool = False
    frequency: Frequency | None = None
    warnings: list[str] = field(default_factory=list)
    left_out: list[object] = field(default_factory=list)

    def __post_init__(self) -> None:
        if self.missing not in (*POLICIES, "keep"):
            raise InputError(
                f"Unknown {option('missing')} '{self.missing}'. "
                f"{suggestion(self.missing, POLICIES)}"
            )
        check_periods_per_year(self.periods_per_year)
        self.attrs = getattr(self.data, "attrs", {})
        self.warnings += self.attrs.get("warnings", ())

    @property
    def stale_run(self) -> int:
        """The number of unchanged prices in a row that no holiday explains."""
        return 10 if self.frequency in (None, DAILY) else 5

    def need_two_returns(self, rows: int) -> None:
        if rows < 2:
            raise InputError(
                f"Too few rows: the data gives {counted(max(rows, 0), 'return')}, and a "
                "covariance needs at least 2. Give a longer history or a higher "
                f"{option('frequency')}."
            )

    def leave_out(
        self, frame: pd.DataFrame, assets: Mask, reason: str, cases: str = ""
    ) -> pd.DataFrame:
        if not assets.any():
            return frame
        names = frame.columns[assets]
        cases = cases or checks.few(names)
        if assets.all():
            raise InputError(f"No asset is usable. {reason}: {cases}. Check the data.")
        self.warnings.append(f"{reason}, so left out: {cases}.")
        self.left_out += list(names)
        return frame.loc[:, ~assets]

    def without_empty(self, frame: pd.DataFrame) -> pd.DataFrame:
        absent = np.isnan(frame.to_numpy())
        blank = absent.all(axis=1)
        if self.missing != "keep" or blank.all():
            frame = self.leave_out(frame, absent.all(axis=0), f"No {self.what} in the range")
        if not blank.any():
            return frame
        if not isinstance(frame.index, pd.DatetimeIndex):  # a dated blank row is a holiday
            first = checks.when(frame.index, blank.argmax())
            self.warnings.append(f"Skipped {blank.sum():,} row(s) with no values, from {first}.")
        return frame.iloc[np.flatnonzero(~blank)]

    def sampled(self, frame: pd.DataFrame, wanted: str | None) -> pd.DataFrame:
        spare = self.what == "prices"
        self.need_two_returns(len(frame) - spare)
        frame, self.frequency = at_one_frequency(
            frame, wanted, self.what, self.complete, self.warnings
        )
        self.need_two_returns(len(frame) - spare)
        return frame

    def without_frozen(
        self, frame: pd.DataFrame, returns: pd.DataFrame, known: tuple[Floats, Floats] | None = None
    ) -> pd.DataFrame:
        """Leave out assets without risk: they would take the whole portfolio."""
        self.need_two_returns(len(returns))
        values = returns.to_numpy()
        lowest, highest = known or _extremes(returns)
        frozen = highest - lowest <= 1e-12 * np.abs(highest) + 1e-15
        frozen[frozen] = (~np.isnan(values[:, frozen])).sum(axis=0) >= 2
        suspects = checks.maybe_stale(values, self.stale_run)
        moving, flat = (np.abs(values[:, suspects]) > 0).sum(0), (values[:, suspects] == 0).sum(0)
        frozen[suspects] |= flat >= 19 * np.maximum(moving, 1)
        if not frozen.any():
            return frame
        span = f"{checks.when(frame.index, 0)} to {checks.when(frame.index, -1)}"
        return self.leave_out(frame, frozen, f"Frozen price (no risk to measure) from {span}")

    def padding(self, returns: pd.DataFrame) -> tuple[Mask, Mask] | None:
        """The long runs of zero returns at each end that fill out a short history."""
        run = max(self.stale_run, len(returns) // 10)
        values = returns.to_numpy()
        suspects = checks.maybe_stale(values, self.stale_run)
        if not len(suspects):
            return None
        zero, still = values[:, suspects] == 0, ~(np.abs(values[:, suspects]) > 0)
        leading, trailing = np.zeros((2, *values.shape), dtype=bool)
        for side, order in ((leading, slice(None)), (trailing, slice(None, None, -1))):
            flat = np.logical_and.accumulate(still[order], axis=0)[order]
            side[:, suspects] = flat & ((flat & zero).sum(axis=0) >= run)
        if not (leading.any() or trailing.any()):
            return None
        self.warnings.append(
            "A flat stretch at the start or end of a history counts as missing, not as calm: "
            f"{checks.first_cases(returns, (leading | trailing) & (values == 0))}."
        )
        return leading, trailing

    def aligned(self, frame: pd.DataFrame) -> pd.DataFrame:
        frame = self.without_empty(frame)
        clock = Clock.of(frame.index, self.frequency, self.per_year(frame.index))
        shared = shared_part(frame, self.missing, clock, self.warnings)
        self.left_out += list(frame.columns.difference(shared.columns, sort=False))
        return shared

    def without_holes(self, returns: pd.DataFrame, dates: pd.Index) -> pd.DataFrame:
        """A move over many periods is not one period's return."""
        if not (self.frequency and isinstance(dates, pd.DatetimeIndex)):
            return returns
        holes = np.diff(days_of(dates)) > self.frequency.longest_step
        if not holes.any():
            return returns
        spans = [
            f"{checks.when(dates, row)} to {checks.when(dates, row + 1)}"
            for row in np.flatnonzero(holes)
        ]
        self.warnings.append(f"No return is taken across a long gap: {checks.few(spans)}.")
        return returns.loc[~holes]

    def per_year(self, index: pd.Index) -> float:
        if self.periods_per_year is not None:
            return float(self.periods_per_year)
        if self.frequency and isinstance(index, pd.DatetimeIndex):
            return periods_in_a_year(self.frequency, days_of(index))
        return float(self.frequency.per_year) if self.frequency else 1.0

    def finish(self, returns: pd.DataFrame, prices: pd.DataFrame | None) -> History:
        checks.warn_of_stale_runs(returns, self.stale_run, self.warnings)
        checks.warn_of_repeated_prices(returns, self.warnings)
        index = (returns if prices is None else prices).index
        dated = isinstance(index, pd.DatetimeIndex)
        if dated and self.frequency and self.periods_per_year is None:
            warn_of_odd_spacing(self.frequency, days_of(index), self.what, self.warnings)
        return History(
            returns=returns,
            prices=prices,
            periods_per_year=self.per_year(index),
            frequency=self.frequency.name if self.frequency else None,
            source=str(self.attrs.get("source", self.what)),
            column=self.attrs.get("column"),
            start=checks.when(index, 0) if dated else None,
            end=checks.when(index, -1) if dated else None,
            warnings=tuple(dict.fromkeys(self.warnings)),
            left_out=tuple(self.left_out),
        )


def check_periods_per_year(value: float | None) -> None:
    if value is not None and not (isinstance(value, Real) and 0 < value < math.inf):
        raise InputError(f"{option('periods_per_year')} must be a positive number, not {value!r}.")
