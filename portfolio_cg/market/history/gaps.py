"""Choose the assets and rows to keep when histories are unequal."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from portfolio_cg.arrays import Floats, Mask
from portfolio_cg.errors import InputError, option
from portfolio_cg.market.frequency import DAILY, DAYS_PER_YEAR, WEEKLY, Frequency, days_of
from portfolio_cg.market.history.checks import few, first_cases, longest_runs, when

POLICIES = ("auto", "common", "drop")
_HOLIDAY_ROWS = {DAILY: 10, WEEKLY: 1}  # Golden Week and the lunar new year can take a whole week
_HOLIDAY_ROWS_AT_AN_END = 4


@dataclass(frozen=True)
class Clock:
    """Time along the rows: days where there are dates, otherwise the row number."""

    ticks: Floats
    year: float
    longest_step: float
    holiday_rows: int

    @classmethod
    def of(cls, index: pd.Index, frequency: Frequency | None, per_year: float) -> "Clock":
        if frequency and isinstance(index, pd.DatetimeIndex):
            days = days_of(index).astype(float)
            holidays = _HOLIDAY_ROWS.get(frequency, 0)
            return cls(days, DAYS_PER_YEAR - 1.25, frequency.longest_step, holidays)
        return cls(np.arange(len(index), dtype=float), per_year if per_year > 1 else 52, 5, 0)

    def span(self, rows: Mask) -> float:
        """The time that these rows cover, not counting holes."""
        steps = np.diff(self.ticks[rows])
        return float(steps[steps <= self.longest_step].sum())


def shared_part(
    frame: pd.DataFrame, policy: str, clock: Clock, warnings: list[str]
) -> pd.DataFrame:
    """The assets that `policy` keeps, on the rows where all of them have a value."""
    present = ~np.isnan(frame.to_numpy())
    if present.all():
        return frame
    if policy != "common":
        kept = _full_histories(present, clock) if policy == "drop" else _long_enough(present, clock)
        if not kept.any():
            raise InputError(
                f"Every asset lacks part of the range, so {option('missing', 'drop')} leaves none. "
                f"Use {option('missing', 'common')}, or narrow the range with {option('start')} "
                f"and {option('end')}."
            )
        if not kept.all():
            reason = (
                "for lacking part of the range"
                if policy == "drop"
                else f"as too short a history ({option('missing', 'common')} keeps every asset)"
            )
            warnings.append(f"Left out {reason}: {_ranges(frame, present, ~kept)}.")
            used = present[:, kept].any(axis=1)
            frame, present = frame.loc[used, kept], present[used][:, kept]
    shared = present.all(axis=1)
    if shared.sum() < 2:
        raise InputError(
            f"The assets share too few dates: {_ranges(frame, present, ~present.all(axis=0))}. "
            f"Use {option('missing', 'drop')}, a lower {option('frequency')}, or pick assets with "
            f"{option('tickers')}."
        )
    _report_lost_rows(frame, present, shared, clock, warnings)
    return frame.iloc[np.flatnonzero(shared)]


def _full_histories(present: Mask, clock: Clock) -> Mask:
    """Assets that cover the range. Another exchange's holidays are not a lack."""
    if not clock.holiday_rows:
        return np.asarray(present.all(axis=0))
    late, early = present.argmax(axis=0), present[::-1].argmax(axis=0)
    calendars_differ = (present.sum(axis=0) + late + early < len(present)).any()
    weekly = clock.holiday_rows == 1
    slack = _HOLIDAY_ROWS_AT_AN_END if calendars_differ and not weekly else 0
    full: Mask = np.maximum(late, early) <= slack
    full &= longest_runs(~present)[0] <= clock.holiday_rows
    if weekly:  # no exchange closes for more than two whole weeks a year
        full &= (~present).mean(axis=0) <= 0.04
    return full


def _long_enough(present: Mask, clock: Clock) -> Mask:
    """Admit assets from the longest history down, unless one cuts the shared range too far."""
    counts = present.sum(axis=0)
    order = np.argsort(-counts, kind="stable")
    shared = present[:, order[0]]
    longest = clock.span(shared)
    # Data that is itself under a year cannot be asked for one; half of it must remain.
    needed = min(clock.year, 0.97 * longest) if longest >= clock.year else longest / 2
    kept = np.ones(len(counts), dtype=bool)
    for asset in order[counts[order] < len(present)]:
        narrowed = shared & present[:, asset]
        if clock.span(narrowed) >= needed:
            shared = narrowed
        else:
            kept[asset] = False
    return kept


def _ranges(frame: pd.DataFrame, present: Mask, chosen: Mask) -> str:
    """Name the chosen assets with their first and last rows, shortest history first."""
    assets = np.flatnonzero(chosen)
    assets = assets[np.argsort(present[:, assets].sum(axis=0), kind="stable")]
    first, last = present.argmax(axis=0), len(present) - 1 - present[::-1].argmax(axis=0)
    return few(
        [
            f"{frame.columns[i]} ({when(frame.index, first[i])} to {when(frame.index, last[i])})"
            for i in assets.tolist()
        ]
    )


def _report_lost_rows(
    frame: pd.DataFrame, present: Mask, shared: Mask, clock: Clock, warnings: list[str]
) -> None:
    first, last = np.flatnonzero(shared)[[0, -1]]
    cutting = ~present[0] | ~present[-1]
    if cutting.any():
        cutting &= ~_full_histories(present, clock)
    if not cutting.any():  # a holiday on the first or last row is no shorter history
        first, last = 0, len(shared) - 1
    if outside := len(shared) - (last - first + 1):
        warnings.append(
            f"Using {when(frame.index, first)} to {when(frame.index, last)}, the range all assets "
            f"share, without {outside:,} of {len(shared):,} rows. Shorter histories"
            f" ({option('missing', 'drop')} leaves them out): {_ranges(frame, present, cutting)}."
        )
    inside = slice(first, last + 1)
    if skipped := int((~shared[inside]).sum()):
        warnings.append(
            f"Skipped {skipped:,} of {last - first + 1:,} rows for every asset, since some have "
            f"no value there: {first_cases(frame.iloc[inside], ~present[inside])}."
        )
