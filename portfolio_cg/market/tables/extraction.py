"""Read a table by its plan, and make the checks that need the values."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from portfolio_cg.arrays import Floats, Indices
from portfolio_cg.errors import InputError, LayoutError, listing, option
from portfolio_cg.market.history import conflict, differ, one_row_per_date
from portfolio_cg.market.tables import fields
from portfolio_cg.market.tables.adjustments import adjusted, as_prices
from portfolio_cg.market.tables.bars import check_one_asset
from portfolio_cg.market.tables.columns import check_cell_count, percent_columns, read_numbers
from portfolio_cg.market.tables.counters import counters
from portfolio_cg.market.tables.headers import ValueColumn, check_asset_names, divisor_in
from portfolio_cg.market.tables.panels import Panel
from portfolio_cg.market.tables.plan import PricePlan
from portfolio_cg.market.tables.rows import ask_for_ticker
from portfolio_cg.market.tables.table import Table
from portfolio_cg.market.vocabulary import (
    CRSP_MISSING_RETURNS,
    CRSP_RETURNS,
    asset_name,
    plain,
    role_of,
)

_MOST_OFFERED = 20  # columns or rows, in a layout that a refusal offers


def read_panel(plan: PricePlan, returns: bool) -> Panel:
    """The chosen columns as dates by assets, with the warnings of the plan and of the reading."""
    warnings = list(plan.warnings)
    panel = (_across if plan.shape == "across" else _down)(plan, returns, warnings)
    return replace(panel, warnings=tuple(warnings))


def _across(plan: PricePlan, returns: bool, warnings: list[str]) -> Panel:
    table, columns = plan.table, [each.column for each in plan.chosen]
    assets = list(map(asset_name, table.texts(plan.ticker or 0)))
    check_asset_names(assets, table.name)
    values = _numbers(plan, columns, warnings)
    marked = _apply_units(plan, columns, values, returns, warnings)
    frame = pd.DataFrame(values.T, plan.index, pd.Index(assets))
    return Panel(one_row_per_date(frame), in_percent=[any(marked)])


def _down(plan: PricePlan, returns: bool, warnings: list[str]) -> Panel:
    """Read a table whose rows are dates."""
    table, layout, chosen = plan.table, plan.layout, plan.chosen
    values = _numbers(plan, [each.column for each in chosen], warnings)
    guessed = chosen[0].field is None and not layout.assets
    if guessed and len(chosen) > 1:
        chosen, values = _without_counters(plan, values, warnings)
    in_percent = _apply_units(plan, [each.column for each in chosen], values, returns, warnings)
    if layout.wanted is None and layout.flags.percent is None and not any(in_percent):
        fields.refuse_bare_change(plan, chosen[0])
    if not returns:
        values = as_prices(values, chosen)
        fields.warn_of_unused_factors(plan, chosen[0], warnings)
    if plan.factors:
        values = adjusted(values, chosen, plan.factors, lambda c: _numbers(plan, [c], warnings))
    if plan.tickers is None:
        assets = _asset_names(plan, chosen)
        if guessed and not returns:
            check_one_asset(table.name, assets, values, warnings, refuse=layout.shape != "wide")
    else:
        assets, chosen = plan.tickers[1], [*chosen] * len(plan.tickers[1])
    frame, intraday = _arranged(plan, assets, values, warnings)
    return Panel(
        frame,
        {asset: each.field for asset, each in zip(assets, chosen, strict=True) if each.field},
        in_percent,
        {} if returns else fields.currencies(plan, assets, chosen),
        unnamed=plan.shape == "single",
        intraday=intraday,
        factored=bool(plan.factors),
    )


def _numbers(plan: PricePlan, columns: list[int], warnings: list[str]) -> Floats:
    missing = list(map(str, plan.layout.missing_values or ()))
    if len(columns) == 1 and plain(plan.names[columns[0]]) in CRSP_RETURNS:
        missing += CRSP_MISSING_RETURNS
    return read_numbers(plan.table, columns, plan.names, plan.marks, warnings, missing)


def _asset_names(plan: PricePlan, chosen: Sequence[ValueColumn]) -> list[str]:
    """The assets of a table that is not long. Empty and repeated names are refused."""
    assets = [plan.own_name if each.asset is None else each.asset for each in chosen]
    try:
        check_asset_names(assets, plan.table.name)
    except InputError as error:
        if chosen[0].field is not None or len(chosen) > _MOST_OFFERED:
            raise
        names = (x for x in dict.fromkeys(assets) if x and (assets.count(x) == 1 or not role_of(x)))
        firsts = [chosen[assets.index(name)].column for name in names]
        offered = list(map(plan.reference, firsts)) or [each.column + 1 for each in chosen]
        raise LayoutError(str(error), "only these columns are needed", assets=offered) from None
    return assets


def _without_counters(
    plan: PricePlan, values: Floats, warnings: list[str]
) -> tuple[Sequence[ValueColumn], Floats]:
    chosen, names = plan.chosen, pd.Index([each.asset for each in plan.chosen])
    index = plan.index if plan.times is None else plan.times
    shuffled = not (index.is_monotonic_increasing or index.is_monotonic_decreasing)
    order = index.argsort() if shuffled and index.dtype.kind == "M" else slice(None)
    found = counters(values[order], index[order], names)
    if not len(found):
        return chosen, values
    fault = f"{plan.table.name}: {listing(names[found])} only counts the rows or the time"
    if len(found) == len(chosen):
        raise LayoutError(
            f"{fault}, and no other column has numbers. Check the table.",
            "they are assets all the same",
            assets=[plan.reference(each.column) for each in chosen],
        )
    warnings.append(f"{fault}, so is no asset and is left out.")
    kept = np.delete(np.arange(len(chosen)), found)
    return [chosen[at] for at in kept.tolist()], values[:, kept]


def _apply_units(
    plan: PricePlan, columns: list[int], values: Floats, returns: bool, warnings: list[str]
) -> list[bool]:
    """Scale returns by the unit in their header or title; tell which have a unit or % signs."""
    table = plan.table
    signed = np.array(percent_columns(table, columns, values))
    if not returns and signed.any():
        raise InputError(f"{table.name} holds percentages, not prices. Use {option('returns')}.")
    if not returns:
        return list(signed)
    divisors = np.array([max([1, *(divisor_in(x[c]) for x in table.header)]) for c in columns])
    bare = (divisors == 1) & ~signed
    stated = re.search(r"(?i)(?:\bin |\()(?:%|per ?cent\b|bps?\b|basis points)", table.title)
    if stated and plan.layout.flags.percent is not False:
        divisors[bare] = divisor_in(stated[0])
    if not table.is_text:  # a workbook stores a cell shown as 1% as 0.01, whatever its header says
        divisors[divisors == 100] = 1
    if (divisors[bare] > 1).any():
        warnings.append(f"{table.name}: the unit of the returns is taken from '{table.title}'.")
    if (scaled := (divisors > 1) & ~signed).any():
        values[:, scaled] /= divisors[scaled]
    return list(signed | scaled)


def _arranged(
    plan: PricePlan, assets: list[str], values: Floats, warnings: list[str]
) -> tuple[pd.DataFrame, bool]:
    """The values by date; or by time, with True, if an asset has several in a day."""

    def by(index: pd.Index) -> pd.DataFrame:
        if plan.tickers is not None:
            return _pivot(plan.table, index, *plan.tickers, values[:, 0])
        try:
            return one_row_per_date(pd.DataFrame(values, index, pd.Index(assets), copy=False))
        except InputError as error:
            raise _repeated_dates(plan, index, f"{plan.table.name}: {error}") from None

    try:
        frame = by(plan.index)
    except InputError:
        if plan.times is None:
            raise
        return by(plan.times), True
    warnings += plan.moved_days
    return frame, False


def _repeated_dates(plan: PricePlan, index: pd.Index, fault: str) -> InputError:
    """The error for repeated dates. Many suggest a long table, and a few can be skipped."""
    if len(index) >= 2 * index.nunique():
        return ask_for_ticker(plan, f"{fault} If a column names the assets, head it 'ticker'.")
    lines = [plan.table.rows[at] + 1 for at in np.flatnonzero(index.duplicated())]
    few = len(lines) <= _MOST_OFFERED
    return LayoutError(fault, "the first row of each date is right", skip=lines if few else None)


def _pivot(
    table: Table, index: pd.Index, asset_codes: Indices, assets: list[str], values: Floats
) -> pd.DataFrame:
    date_codes, dates = pd.factorize(index, sort=True)
    check_cell_count(len(dates) * len(assets), table.name)
    known = np.flatnonzero(~np.isnan(values))
    cells = date_codes[known], asset_codes[known]
    grid = np.full((len(dates), len(assets)), np.nan)
    grid[cells] = values[known]
    repeated = np.count_nonzero(~np.isnan(grid)) < len(known)
    if repeated and len(clashes := known[differ(grid[cells], values[known])]):
        at = clashes[0]
        other = grid[date_codes[at], asset_codes[at]]
        error = conflict(assets[asset_codes[at]], index, at, values[at], other)
        lines = [table.rows[x] + 1 for x in clashes] if len(clashes) <= _MOST_OFFERED else None
        raise LayoutError(f"{table.place(at)}: {error}", "the later rows are right", skip=lines)
    return pd.DataFrame(grid, pd.Index(dates, name="Date"), pd.Index(assets), copy=False)
