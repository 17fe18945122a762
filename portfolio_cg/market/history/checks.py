"""Find what is wrong with a table of prices or returns, and say which asset and when."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from portfolio_cg.arrays import Floats, Indices, Mask
from portfolio_cg.errors import InputError, listing, option
from portfolio_cg.severity import grave

MOST_NAMED = 4


def when(index: pd.Index, row: int | np.intp) -> str:
    """A row as a message names it: '2020-01-31', or 'row 7' without dates."""
    if isinstance(index, pd.DatetimeIndex):
        return f"{index[int(row)]:%Y-%m-%d}"
    label = index[int(row)]
    return f"row {label + 1 if isinstance(index, pd.RangeIndex) else label}"


def few(items: Sequence[object] | pd.Index) -> str:
    return listing(items, MOST_NAMED)


def first_cases(frame: pd.DataFrame, faulty: Mask, among: Indices | None = None) -> str:
    """Name the assets with a faulty cell, and the first such row of each.

    `among` lists the columns that `faulty` covers, if not all.
    """
    assets = np.flatnonzero(faulty.any(axis=0))
    cases = [""] * len(assets)
    for position, asset in enumerate(assets[:MOST_NAMED]):
        rows = np.flatnonzero(faulty[:, asset])
        count = f"{len(rows):,} rows from " if len(rows) > 1 else ""
        name = frame.columns[int(asset if among is None else among[asset])]
        cases[position] = f"{name} ({count}{when(frame.index, rows[0])})"
    return few(cases)


def refuse_infinite(frame: pd.DataFrame) -> None:
    infinite = np.isinf(frame.to_numpy())
    if infinite.any():
        raise InputError(
            f"Infinite values in {first_cases(frame, infinite)}. Correct or empty these cells."
        )


def positive_prices(prices: pd.DataFrame, warnings: list[str]) -> pd.DataFrame:
    """The prices, with those at or below zero made missing. Refuses returns."""
    values = prices.to_numpy()
    unusable = values <= 0
    if not unusable.any():
        return prices
    falls = (values < 0).sum(axis=0)
    suspects = falls > 0 if (falls > 0).mean() >= 0.5 else falls > max(5, len(values) / 4)
    if _roughness(values[:, np.flatnonzero(suspects)[:50]]) > 0.5:
        raise InputError(
            f"These look like returns, not prices: they swing below zero in "
            f"{first_cases(prices, (values < 0) & suspects)}. Use {option('returns')}."
        )
    warnings.append(f"Prices at or below zero count as missing: {first_cases(prices, unusable)}.")
    return pd.DataFrame(np.where(unusable, np.nan, values), prices.index, prices.columns)


def refuse_growth_factors(prices: pd.DataFrame) -> None:
    """Refuse returns written as 1.01. They keep coming back to one, as a price does not."""
    values = prices.to_numpy()[-250:, :50]
    values = values[:, (np.abs(values - 1) < 0.5).sum(axis=0) >= 30]
    if values.shape[1] < min(prices.shape[1], 50):
        return
    known = [column[~np.isnan(column)] for column in values.T]
    steps = np.array([np.abs(np.diff(column)).mean() for column in known])
    distances = np.array([np.abs(column - 1).mean() for column in known])
    if (steps > 0.9 * distances).all() and distances.max() > 0.002:
        raise InputError(
            f"These look like one plus the return, not prices: {few(prices.columns)} keep coming "
            f"back to 1. Subtract 1 and use {option('returns')}."
        )


def warn_of_wild_series(daily_returns: pd.DataFrame, warnings: list[str]) -> None:
    """Warn of columns that move like volumes, and would pass for very risky assets."""
    moves = np.abs(daily_returns.to_numpy()[-100:])
    known = (~np.isnan(moves)).sum(axis=0)
    wild = (known >= 20) & (2 * (moves > 0.12).sum(axis=0) > known)
    if wild.any():
        warnings.append(
            grave(
                f"Moves of over 12% on most days are more like a volume than a price: "
                f"{few(daily_returns.columns[wild])}. Choose columns with {option('column')} or "
                f"{option('tickers')}."
            )
        )


def warn_of_running_totals(returns: pd.DataFrame, warnings: list[str]) -> None:
    """Warn of cumulative returns and yields, which change little from one row to the next."""
    values = returns.to_numpy()[:, :50]
    if len(values) < 30 or _roughness(values[-8:]) > 0.9:  # a few rows clear nearly every table
        return
    smooth = [0 < _roughness(column) < 0.35 for column in values.T]
    if 2 * sum(smooth) > len(smooth):
        warnings.append(
            grave(
                f"These drift like cumulative returns or yields, not each period's own return: "
                f"{few(returns.columns[:50][smooth])}. If cumulative, add 1 and use "
                f"{option('prices')}."
            )
        )


def check_return_sizes(returns: pd.DataFrame, lowest: Floats, warnings: list[str]) -> None:
    """Refuse prices and percentages. `lowest` is each asset's least value."""
    values = returns.to_numpy()
    never_falls = np.flatnonzero((lowest >= 0) & np.isfinite(lowest))
    if len(never_falls) and (len(values) >= 10 or 2 * len(never_falls) >= len(lowest)):
        suspects = values[:, never_falls]
        level = np.nanmedian(suspects, axis=0)
        drifts = len(values) >= 20 and _roughness(suspects[:, :50]) < 0.15
        prices = never_falls[level > (0.03 if drifts else 0.5)]
        if len(prices):
            row = np.nanargmax(values[:, prices[0]])
            raise InputError(
                f"These look like prices, not returns: {returns.columns[prices[0]]} is never "
                f"negative and reaches {values[row, prices[0]]:g} ({when(returns.index, row)}). "
                f"Use {option('prices')}. A return of 1% is 0.01, not 1.01."
            )
    ruined = np.flatnonzero(lowest < -1)
    if len(ruined):
        impossible = values[:, ruined] < -1
        cases = first_cases(returns, impossible, ruined)
        if impossible.sum() > 0.001 * values.size:
            raise InputError(
                f"Returns below -100% in {cases}. Simple returns are needed, with 1% as 0.01; "
                f"for a file in percent, add {option('percent', True)}."
            )
        warnings.append(grave(f"Returns below -100%, which no price can give: {cases}."))


def _roughness(values: Floats) -> float:
    """The usual step over the usual size: small for prices, above one for returns."""
    with np.errstate(invalid="ignore"):  # infinite values are refused later
        steps = np.abs(np.diff(values, axis=0))
    steps, sizes = steps[steps > 0], np.abs(values[np.abs(values) > 0])
    return float(np.median(steps) / np.median(sizes)) if len(steps) else 0.0


def longest_runs(marked: Mask) -> tuple[Indices, Indices]:
    """The length and last row of each column's longest run of marked cells."""
    rows = np.arange(len(marked))[:, None]
    lengths = rows - np.maximum.accumulate(np.where(marked, -1, rows), axis=0)
    return lengths.max(axis=0), lengths.argmax(axis=0)
