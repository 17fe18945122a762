"""Make tables with a row for each asset, largest first, such as an optimum's weights."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from portfolio_cg.errors import counted
from portfolio_cg.portfolio import Forecast, Portfolio, Profile
from portfolio_cg.report.base import FULL_LIST, MOST_ROWS
from portfolio_cg.report.charts import largest
from portfolio_cg.report.grid import Bars, Grid
from portfolio_cg.report.text import percent

VISIBLE = 5e-4  # the least share that shows as 0.1%
NOW = "Weight now"
_REFITS = "Low, High: each weight's range when a fifth of the history is left out."


def count_of_holdings(weights: "pd.Series[float]") -> str:
    held, short = np.count_nonzero(weights), np.count_nonzero(weights < 0)
    assets = counted(len(weights), "asset")
    text = assets if held == len(weights) else f"{held:,} of {assets} held"
    return f"{text}, {short:,} short" if short else text


def shares_differ(portfolio: Portfolio | Profile, by: float = 0.01) -> bool:
    """Whether risk shares differ this much, in all, from the shares of what is invested.

    At a minimum of variance that no limit binds, they are the same.
    """
    weights, invested = portfolio.weights, portfolio.weights.sum()
    gaps = portfolio.risk_contributions - (weights / invested if invested > VISIBLE else weights)
    return bool(gaps.abs().sum() / 2 >= by)


def largest_rows(table: pd.DataFrame, by: list[str], most: int | None) -> pd.DataFrame:
    """The `most` rows that are largest in any column of `by`, and then the sum of the others.

    They are in order of size in the first of `by`, then in the next. A long table drops the rows
    that are zero in all of them.
    """
    sizes = table[by].abs().round(12)
    peaks = sizes.max(axis=1)
    listed = largest(peaks, max(MOST_ROWS, int(np.count_nonzero(peaks))))
    shown = listed[:most]
    shown = shown[np.lexsort(-sizes.to_numpy()[shown].T[::-1])]
    rows = table.iloc[shown].rename(index=str)
    if most is None or len(listed) <= most:
        return rows
    others = table.drop(table.index[shown]).sum(min_count=1)
    return pd.concat([rows, others.to_frame(counted(len(listed) - most, "other")).T])


def percent_rows(table: pd.DataFrame, digits: Mapping[str, int]) -> list[list[str]]:
    """A column has one decimal unless `digits` gives it more."""
    places = [digits.get(column, 1) for column in table.columns]
    return [[name, *map(percent, row, places)] for name, *row in table.itertuples()]


def weights_grid(
    best: Portfolio,
    current: Profile | None,
    forecast: Forecast | None,
    most: int | None,
    digits: int = 2,
) -> Grid:
    """The optimum's weights, after those that are held now."""
    columns, weight = {}, "Optimum" if current else "Weight"
    for header, share, each in ((NOW, "Risk share now", current), (weight, "Risk share", best)):
        if each:
            columns[header] = each.weights
            columns |= {share: each.risk_contributions} if shares_differ(each) else {}
    ranges = {"Low": forecast.weight_low, "High": forecast.weight_high} if forecast else {}
    table = largest_rows(pd.DataFrame(columns | ranges), [NOW] * bool(current) + [weight], most)
    rows = percent_rows(table, dict.fromkeys((NOW, weight, *ranges), digits))
    notes, sizes = [_REFITS] * bool(forecast), table[weight].tolist()
    if most and len(rows) > most:
        rows[-1][1 + len(columns) :] = [""] * len(ranges)  # ranges do not add up
        notes.insert(0, FULL_LIST)
        sizes.pop()
    if current:
        cash = {NOW: 1 - current.weights.sum(), weight: 1 - best.weights.sum()}
        if max(map(abs, cash.values())) >= VISIBLE:
            rows.append(["(cash)", *(percent(cash[x], digits) if x in cash else "" for x in table)])
    bars = None if current else Bars(sizes)
    return Grid("Weights", ["Asset", *map(str, table.columns)], rows, " ".join(notes), bars=bars)
