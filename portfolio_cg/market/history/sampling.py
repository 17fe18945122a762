"""Put assets that are observed at different frequencies on one."""

import numpy as np
import pandas as pd

from portfolio_cg.errors import InputError, option
from portfolio_cg.market.frequency import (
    DAILY,
    WEEKLY,
    Days,
    Frequency,
    compounded,
    days_of,
    detect_frequency,
    last_prices,
    named_frequency,
    period_numbers,
    periods_in_a_year,
)
from portfolio_cg.market.history.calendars import matched_prices
from portfolio_cg.market.history.checks import few, when
from portfolio_cg.severity import grave, minor


def at_one_frequency(
    frame: pd.DataFrame, wanted: str | None, what: str, complete: bool, warnings: list[str]
) -> tuple[pd.DataFrame, Frequency | None]:
    """Resample to `wanted`, or else to the slowest asset's frequency. Never to a higher one.

    Rows without dates cannot be resampled: there `wanted` states how far apart they are.
    """
    target = None if wanted is None else named_frequency(wanted)
    if not isinstance(frame.index, pd.DatetimeIndex):
        return frame, target
    days = days_of(frame.index)
    of_rows = detect_frequency(days)
    own, slow = (DAILY, []) if complete else _slowest(frame, days)
    mixed = own != DAILY and own.days > of_rows.days
    own = own if mixed else of_rows
    subject = f"The data of {few(slow)}" if mixed else "The data"
    spacing = own.name or f"{own.days:.0f} days apart"
    if target and target.days < 0.8 * own.days:
        raise InputError(
            f"{subject} is {spacing}, so it cannot give {target.name} returns. Drop "
            f"{option('frequency')}."
        )
    target = target or own
    if not (mixed or target != own or _has_closer_rows(days, own)):
        return frame, target
    if what == "returns" and (own.days > WEEKLY.days or not mixed) and _one_a_period(frame, target):
        warnings.append(
            minor(f"Returns dated differently within one {target.name} period are matched.")
        )
        return last_prices(frame, target), target
    if mixed and what == "returns":
        raise InputError(
            f"{subject} is {spacing}, on other dates than the rest. Give returns of one "
            f"frequency, or give the prices with {option('prices')}."
        )
    if mixed and target == own:
        sampled, asset = matched_prices(frame, slow, own)
        warnings.append(
            f"{subject} is {spacing}, so every asset is taken at its last price in each such "
            f"period.{_example_match(frame[asset].dropna(), sampled.index)}"
        )
        return sampled, target
    if target.name is None or (np.diff(period_numbers(days, target)) > 0).all():
        return frame, target
    if mixed:
        warnings.append(
            f"{subject} is {spacing}, so its last price in a {target.name} period may be some "
            "days older than the rest."
        )
    elif target == own:
        warnings.append(
            minor(f"Some rows are closer than the rest, so all are resampled to {own.name}.")
        )
    return (last_prices if what == "prices" else compounded)(frame, target), target


def all_daily(frame: pd.DataFrame) -> bool:
    """Whether the rows are dated, and every asset has a value on most trading days."""
    if not isinstance(frame.index, pd.DatetimeIndex) or len(frame) < 2:
        return False
    days = days_of(frame.index)
    return detect_frequency(days) == DAILY and _slowest(frame, days)[0] == DAILY


def _one_a_period(frame: pd.DataFrame, frequency: Frequency) -> bool:
    """Whether rows share a period only because the assets date it differently."""
    periods = period_numbers(days_of(frame.index), frequency)
    counts = frame.notna().groupby(periods).sum().to_numpy()
    return len(counts) < len(frame) and bool((counts <= 1).all())


def _example_match(slow: pd.Series, sampled: pd.Index) -> str:
    row = len(slow) // 2
    at = int(np.searchsorted(days_of(sampled), days_of(slow.index)[row]))
    if at == len(sampled):
        return ""
    return (
        f" {slow.name}'s row of {when(slow.index, row)} meets the prices up to "
        f"{when(sampled, at)}; if that is wrong, date its rows by the day of their price."
    )


def warn_of_odd_spacing(
    frequency: Frequency, days: Days, per_year: float, warnings: list[str]
) -> None:
    """Say so when the number of periods in a year is not the usual one of a named frequency."""
    if frequency.name is None:
        warnings.append(
            f"The rows are {frequency.days:.1f} days apart on average, so a year is taken as "
            f"{frequency.per_year:.1f} periods. Set it with {option('periods_per_year')}."
        )
    elif per_year != (usual := periods_in_a_year(frequency, days)):
        counted = (
            f"The {frequency.name} rows in use come to {per_year:g} a year, so yearly figures take "
            f"that number and not {usual:g}."
        )
        uneven = f" Many returns span several periods: use a lower {option('frequency')}."
        warnings.append(grave(counted + uneven) if per_year < 0.7 * usual else counted)


def _slowest(frame: pd.DataFrame, days: Days) -> tuple[Frequency, list[str]]:
    """The lowest frequency of any asset with gaps, and the assets that have it."""
    present = ~np.isnan(frame.to_numpy())
    rows_listed = len(days) - present[::-1].argmax(axis=0) - present.argmax(axis=0)
    counts = present.sum(axis=0)
    sparse = np.flatnonzero((counts >= 3) & (counts < 0.8 * rows_listed)).tolist()
    found = {frame.columns[asset]: detect_frequency(days[present[:, asset]]) for asset in sparse}
    # An unnamed spacing counts if it is steady, like a fortnight, and not just thin trading.
    steady = [f for asset, f in found.items() if f.name or _is_steady(frame[asset], f)]
    slowest = max(steady, key=lambda f: f.days, default=DAILY)
    return slowest, [asset for asset in found if found[asset] == slowest]


def _is_steady(values: pd.Series, frequency: Frequency) -> bool:
    steps = np.diff(days_of(values.dropna().index))
    usual = np.abs(steps / frequency.days - 1) < 0.2
    return len(steps) >= 6 and frequency.days > WEEKLY.days and bool(usual.mean() > 0.8)


def _has_closer_rows(days: Days, own: Frequency) -> bool:
    """Whether some rows, such as a live quote after weekly bars, are closer than the rest."""
    return own.name is not None and bool((np.diff(days) < 0.85 * own.days).any())
