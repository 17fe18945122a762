"""Define `History`, and the cleaning steps that prices and returns share on the way to it."""

from dataclasses import dataclass, field
from numbers import Real

import numpy as np
import pandas as pd

from portfolio_cg.arrays import Floats, Mask
from portfolio_cg.errors import InputError, counted, option, suggestion
from portfolio_cg.market.frequency import (
    DAILY,
    Frequency,
    counted_in_a_year,
    days_of,
    periods_in_a_year,
)
from portfolio_cg.market.history import checks, completion, jumps, lags, riskless, staleness
from portfolio_cg.market.history.clock import Clock
from portfolio_cg.market.history.closed_days import without_closed_days
from portfolio_cg.market.history.common_rows import shared_part
from portfolio_cg.market.history.sampling import at_one_frequency, warn_of_odd_spacing

POLICIES = ("auto", "whole", "common", "drop")
FEWEST_RETURNS = 3
_PERIODS_PER_YEAR = 0.01, 366 * 86_400  # from one a century to one a second


@dataclass(frozen=True)
class History:
    """Returns, rows by assets, and where they came from. `start` is the first row used.

    `inferred` counts the returns that were not given, and `observed` is False for those that count
    towards no mean. The last three fields are for a history that keeps its gaps: `spanning` says
    that the return after a gap covers it, `worthless` marks where an asset's latest price is zero,
    and `stale_run` zero returns in a row mean that it was not trading.
    """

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
    inferred: int = 0
    observed: Mask | None = None
    spanning: bool = False
    worthless: Mask | None = None
    stale_run: int = 10
    cash: tuple[object, ...] = ()
    """Those of `left_out` that only earn interest."""
    daily_prices: pd.DataFrame | None = None
    """The prices before they were resampled or aligned, if they were daily."""


def check_periods_per_year(value: float | None) -> None:
    least, most = _PERIODS_PER_YEAR
    number = isinstance(value, Real) and not isinstance(value, bool)
    if value is not None and not (number and least <= value <= most):
        raise InputError(
            f"{option('periods_per_year')} must be a positive number from {least} to {most:,}, "
            f"not {value!r}. Daily rows have 252, and weekly ones 52."
        )


@dataclass
class Preparation:
    """The state of one table during cleaning: its options, and what the steps have found."""

    data: pd.DataFrame | Floats
    what: str
    missing: str
    periods_per_year: float | None
    complete: bool = False
    frequency: Frequency | None = None
    inferred: int = 0
    observed: Mask | None = None
    daily_prices: pd.DataFrame | None = None
    warnings: list[str] = field(default_factory=list)
    left_out: list[object] = field(default_factory=list)
    cash: list[object] = field(default_factory=list)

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
    def infers(self) -> bool:
        return self.missing in ("auto", "whole")

    @property
    def stale_run(self) -> int:
        """The number of unchanged prices in a row that no holiday explains."""
        return 10 if self.frequency in (None, DAILY) else 5

    def need_enough(self, returns: int) -> None:
        if returns < FEWEST_RETURNS:
            raise InputError(
                f"Too few rows: the data gives {counted(max(returns, 0), 'return')}, and a "
                f"covariance needs at least {FEWEST_RETURNS}. Give a longer history or a higher "
                f"{option('frequency')}."
            )

    def leave_out(
        self, frame: pd.DataFrame, assets: Mask, reason: str, cases: str = "", advice: str = ""
    ) -> pd.DataFrame:
        if not assets.any():
            return frame
        names = frame.columns[assets]
        cases = cases or checks.few(names)
        if assets.all():
            raise InputError(f"No asset is usable. {reason}: {cases}. Check the data.")
        self.warnings.append(f"{reason}, so left out: {cases}. {advice}".rstrip())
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

    def sampled(self, frame: pd.DataFrame, wanted: str | None, what: str) -> pd.DataFrame:
        spare = what == "prices"
        self.need_enough(len(frame) - spare)
        frame, self.frequency = at_one_frequency(frame, wanted, what, self.complete, self.warnings)
        if self.frequency == DAILY and isinstance(frame.index, pd.DatetimeIndex):
            frame = without_closed_days(frame, what, self.periods_per_year, self.warnings)
        self.need_enough(len(frame) - spare)
        return frame

    def without_riskless(
        self,
        returns: pd.DataFrame,
        prices: pd.DataFrame | None = None,
        extremes: riskless.Extremes | None = None,
    ) -> pd.DataFrame:
        """Leave out cash and frozen prices. `prices` has one row more than `returns`."""
        self.need_enough(len(returns))
        values, index = returns.to_numpy(), returns.index
        extremes = extremes or riskless.extremes_of(values)
        days = days_of(index) if isinstance(index, pd.DatetimeIndex) else None
        closes = None if prices is None else prices.to_numpy()[1:]
        cash = riskless.cash(values, extremes, closes, days)
        frozen = riskless.frozen(values, extremes, self.stale_run)
        advice = riskless.cash_advice()
        reason = "Cash, which only earns interest, has no risk to minimise"
        self.cash += list(returns.columns[cash])
        returns = self.leave_out(returns, cash, reason, advice=advice)
        if frozen.any():
            dates = index if prices is None else prices.index
            span = f"{checks.when(dates, 0)} to {checks.when(dates, -1)}"
            reason = f"Frozen price (no risk to measure) from {span}"
            returns = self.leave_out(returns, frozen[~cash], reason, advice=advice)
        return returns

    def padding(self, returns: pd.DataFrame) -> tuple[Mask, Mask] | None:
        found = riskless.padding(returns.to_numpy(), self.stale_run)
        if found is not None:
            flat = (found[0] | found[1]) & (returns.to_numpy() == 0)
            self.warnings.append(
                "A flat stretch at the start or end of a history counts as missing, not as calm: "
                f"{checks.first_cases(returns, flat)}."
            )
        return found

    def aligned(self, frame: pd.DataFrame) -> pd.DataFrame:
        """The assets and rows that the rule for missing data keeps."""
        frame = self.without_empty(frame)
        choose = completion.part_in_use if self.infers else shared_part
        part = choose(frame, self.missing, self._clock(frame.index), self.warnings)
        self.left_out += list(frame.columns.difference(part.columns, sort=False))
        return part

    def completed(self, frame: pd.DataFrame, *, levels: bool) -> pd.DataFrame:
        """The table's returns, with the missing ones inferred."""
        self.need_enough(len(frame) - levels)
        done = completion.complete(frame.to_numpy(), self._clock(frame.index), levels=levels)
        frame = self.leave_out(frame, ~done.kept, "Too few returns to infer the rest from")
        returns = pd.DataFrame(done.returns, frame.index[done.rows], frame.columns, copy=False)
        completion.report_inferred(returns, done, self.warnings)
        self.inferred = int(done.inferred.sum())
        self.observed = None if done.observed.all() else done.observed
        return returns

    def unbroken(self, dates: pd.Index) -> Mask:
        """Which steps between these dates are short enough to be one period."""
        if not (self.frequency and isinstance(dates, pd.DatetimeIndex)):
            return np.ones(len(dates) - 1, dtype=bool)
        short: Mask = np.diff(days_of(dates)) <= self.frequency.longest_step
        long_gaps = [
            f"{checks.when(dates, row)} to {checks.when(dates, row + 1)}"
            for row in np.flatnonzero(~short)
        ]
        if long_gaps:
            self.warnings.append(f"No return is taken across a long gap: {checks.few(long_gaps)}.")
        return short

    def _clock(self, index: pd.Index) -> Clock:
        return Clock.of(index, self.frequency, self._per_year(index))

    def _per_year(self, index: pd.Index, *, of_levels: bool = False) -> float:
        if self.periods_per_year is not None:
            return float(self.periods_per_year)
        if self.frequency and isinstance(index, pd.DatetimeIndex):
            count = counted_in_a_year if of_levels and self.frequency.name else periods_in_a_year
            return count(self.frequency, days_of(index))
        return float(self.frequency.per_year) if self.frequency else 1.0

    def finish(self, returns: pd.DataFrame, levels: pd.DataFrame | None) -> History:
        """Run the last checks and build the `History`. `levels` are the returns' source, if any."""
        staleness.warn_of_stale_runs(returns, self.stale_run, self.warnings)
        staleness.warn_of_repeated_prices(returns, self.warnings)
        if self.missing != "keep":
            riskless.warn_of_near_cash(returns, self.warnings)
        spacing = (returns if levels is None else levels).index
        prices = levels if self.what == "prices" else None
        index = (returns if prices is None else prices).index
        dated = isinstance(index, pd.DatetimeIndex)
        per_year = self._per_year(spacing, of_levels=levels is not None)
        if dated or self.frequency or self.periods_per_year not in (None, 1):
            calmest = lags.Moves.of_calmest(returns)
            lags.warn_of_lags(calmest, self.frequency == DAILY, self.warnings)
            jumps.warn_of_payouts(calmest, per_year, self.warnings)
        if dated and self.frequency and self.periods_per_year is None:
            warn_of_odd_spacing(self.frequency, days_of(spacing), per_year, self.warnings)
        return History(
            returns=returns,
            prices=prices,
            periods_per_year=per_year,
            frequency=self.frequency.name if self.frequency else None,
            source=str(self.attrs.get("source", self.what)),
            column=self.attrs.get("column"),
            start=checks.when(index, 0) if dated else None,
            end=checks.when(index, -1) if dated else None,
            warnings=tuple(dict.fromkeys(self.warnings)),
            left_out=tuple(self.left_out),
            inferred=self.inferred,
            observed=self.observed,
            spanning=levels is not None or (dated and self.frequency == DAILY),
            stale_run=self.stale_run,
            cash=tuple(self.cash),
            daily_prices=self.daily_prices,
        )
