"""The tables of an optimum's weights: on their own, and beside what is held now."""

from collections.abc import Iterator

import numpy as np
from rich.table import Table
from rich.text import Text

from portfolio_cg.errors import counted
from portfolio_cg.portfolio import Forecast, Portfolio, Profile
from portfolio_cg.report.bars import Bar
from portfolio_cg.report.base import FULL_LIST, MOST_ROWS
from portfolio_cg.report.charts import largest
from portfolio_cg.report.grid import Grid, bare_table, plain
from portfolio_cg.report.text import percent

_REFITS = "Low, High: each weight's range when a fifth of the history is left out."


def count_of_holdings(best: Portfolio) -> str:
    weights = best.weights.to_numpy()
    held, short = np.count_nonzero(weights), np.count_nonzero(weights < 0)
    assets = counted(len(weights), "asset")
    text = assets if held == len(weights) else f"{held:,} of {assets} held"
    return f"{text}, {short:,} short" if short else text


def _range(forecast: Forecast | None, position: int, digits: int) -> list[str]:
    ends = () if forecast is None else (forecast.weight_low, forecast.weight_high)
    return [percent(end.iloc[position], digits) for end in ends]


def weights_table(best: Portfolio, forecast: Forecast | None) -> Iterator[Table | Text]:
    weights, shares = best.weights.to_numpy(), best.risk_contributions.to_numpy()
    shown = largest(best.weights, MOST_ROWS)
    low, high = float(weights[shown].min(initial=0)), float(weights[shown].max(initial=0))
    table = bare_table()
    table.add_column("Asset", overflow="fold", max_width=24)
    table.add_column("Weight", justify="right", no_wrap=True)
    table.add_column(no_wrap=True)
    table.add_column()
    for header in ("Risk share", *(("Low", "High") if forecast else ())):
        table.add_column(header, justify="right", no_wrap=True)
    for i in shown:
        table.add_row(
            plain(best.weights.index[i]),
            f"{weights[i]:z.6f}",
            Text("short" if weights[i] < 0 else "", "red"),
            Bar(weights[i], low, high),
            percent(shares[i], 1),
            *_range(forecast, i, 1),
        )
    rest = weights != 0
    rest[shown] = False
    if rest.any():
        others, total = counted(int(rest.sum()), "other"), f"{weights[rest].sum():z.6f}"
        table.add_row(others, total, "", "", percent(shares[rest].sum(), 1), style="dim")
    yield table
    if forecast:
        yield plain(_REFITS, "dim")
    if rest.any():
        yield plain(FULL_LIST, "dim")


def weights_grid(best: Portfolio, forecast: Forecast | None) -> Grid:
    """Every holding, for the page."""
    weights, shares = best.weights.to_numpy(), best.risk_contributions.to_numpy()
    rows = [
        [
            str(best.weights.index[i]),
            percent(weights[i]),
            percent(shares[i], 1),
            *_range(forecast, i, 2),
        ]
        for i in np.argsort(-np.abs(weights), kind="stable").tolist()
        if weights[i] or len(weights) <= MOST_ROWS
    ]
    header = ["Asset", "Weight", "Risk share", *(("Low", "High") if forecast else ())]
    return Grid("Weights", header, rows, _REFITS if forecast else "")


def holdings_grid(current: Profile, best: Portfolio, most: int) -> Grid:
    """What is held now, with its largest shares of risk first."""
    now, shares = np.asarray(current.weights), np.asarray(current.risk_contributions)
    optimum = np.asarray(best.weights)
    held = [i for i in np.argsort(-np.abs(np.nan_to_num(shares)), kind="stable") if now[i]]
    parts = [(str(best.weights.index[i]), [i]) for i in held[:most]]
    parts += [(counted(len(held) - most, "other"), held[most:])] if len(held) > most else []
    bought = np.flatnonzero((now == 0) & (optimum != 0)).tolist()
    parts += [(f"{len(bought):,} not held now", bought)] if bought else []
    rows = [
        [
            name,
            percent(now[at].sum(), 1),
            percent(shares[at].sum(), 1),
            percent(optimum[at].sum(), 1),
        ]
        for name, at in parts
    ]
    if abs(cash := 1 - now.sum()) >= 5e-4:
        rows.append(["(cash)", percent(cash, 1), percent(0, 1), percent(1 - optimum.sum(), 1)])
    return Grid("Your holdings", ["Asset", "Weight now", "Risk share now", "Optimum"], rows)
