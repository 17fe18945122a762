"""Put assets that are observed at different frequencies on one."""

import numpy as np
import pandas as pd

from portfolio_cg.errors import InputError
from portfolio_cg.market.checks import few
from portfolio_cg.market.frequency import (
    DAILY,
    Days,
    Frequency,
    compounded,
    days_of,
    detect_frequency,
    last_prices,
    named_frequency,
    period_numbers,
    slowest_assets,
)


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
    own, holder = detect_frequency(days), "The data is"
    if not complete:
        slowest, assets = slowest_assets(days, ~np.isnan(frame.to_numpy()))
        if slowest != DAILY and slowest.days > own.days:
            own, holder = slowest, f"The data of {few(frame.columns[assets])} is"
            if what == "returns":
                raise InputError(
                    f"{holder} {own.name}, on other dates than the rest. Give returns of one "
                    "frequency, or give the prices with --prices."
                )
            warnings.append(
                f"{holder} {own.name}, so every asset is taken at its last price in each "
                f"{(target or own).name} period. Check that a row's date lies in the period "
                "whose closing price it holds."
            )
    if target and target.days < 0.8 * own.days:
        spacing = own.name or f"{own.days:.0f} days apart"
        raise InputError(
            f"{holder} {spacing}, so it cannot give {target.name} returns. Drop --frequency."
        )
    target = target or own
    if target == own and holder == "The data is" and not _changes_pace(days, own):
        return frame, own
    if (np.diff(period_numbers(days, target)) > 0).all():
        return frame, target
    if target == own and holder == "The data is":
        warnings.append(f"Some rows are closer than the rest, so all are resampled to {own.name}.")
    return (last_prices if what == "prices" else compounded)(frame, target), target


def _changes_pace(days: Days, own: Frequency) -> bool:
    """Whether some rows, such as a live quote after weekly bars, are far closer than the rest."""
    return own.name is not None and bool((np.diff(days) < 0.4 * own.days).any())
