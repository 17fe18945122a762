"""A table of any layout as rows by assets."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from portfolio_cg.arrays import Floats, Indices
from portfolio_cg.errors import InputError, option
from portfolio_cg.market.dates import looks_like_date, parse_dates
from portfolio_cg.market.frequency import index_of
from portfolio_cg.market.history import conflict, differ
from portfolio_cg.market.tables.columns import (
    check_cell_count,
    holds_text,
    percent_columns,
    read_numbers,
)
from portfolio_cg.market.tables.conventions import Conventions
from portfolio_cg.market.tables.fields import (
    choose_columns,
    refuse_bare_change,
    refuse_unknown_fields,
    warn_of_other_readings,
)
from portfolio_cg.market.tables.headers import (
    PRICE_ROLES,
    RETURN_ROLES,
    check_asset_names,
    column_names,
    headings,
)
from portfolio_cg.market.tables.numerals import currency_of
from portfolio_cg.market.tables.rows import Rows, identify_rows
from portfolio_cg.market.tables.table import Table
from portfolio_cg.market.vocabulary import Role, asset_name, role_of

ADJUSTED_FIRST = PRICE_ROLES
UNADJUSTED_FIRST = (Role.CLOSE, Role.PRICE, Role.ADJUSTED)
RETURNS = RETURN_ROLES


@dataclass(frozen=True)
class Panel:
    """`column` is the field read, if the file names one. `unnamed`: it names no asset.

    `in_percent` marks the assets written in percent, and `currencies` the signs beside prices.
    """

    frame: pd.DataFrame
    column: str | None = None
    unnamed: bool = False
    in_percent: Sequence[bool] = (False,)
    currencies: dict[str, str] = field(default_factory=dict)


def read_panel(
    table: Table,
    roles: tuple[Role, ...],
    own_name: str,
    conventions: Conventions,
    warnings: list[str],
) -> Panel:
    """Read the first of `roles` that the table has. A lone nameless asset gets `own_name`."""
    names = column_names(table)
    if 2 * sum(map(looks_like_date, names[:40])) > len(names[:40]):
        return _dates_across(table, names, conventions, warnings)
    rows = identify_rows(table, names, conventions, warnings)
    table = rows.table
    if not rows.numbers:
        raise InputError(f"{table.name} has no column of numbers. Check the file's separator.")
    if not table.header:
        names = _numbered(rows, own_name, warnings)
    found = headings(table, rows.numbers, names)
    chosen = choose_columns(rows, found, roles, conventions.column)
    if conventions.column is None:
        warn_of_other_readings(rows, found, chosen[0], warnings)
    columns = [heading.column for heading in chosen]
    assets = [own_name if heading.asset is None else heading.asset for heading in chosen]
    values = read_numbers(table, columns, [names[c] for c in columns], conventions, warnings)
    in_percent = _apply_percent(table, columns, values, roles)
    used = ", ".join(dict.fromkeys(heading.field for heading in chosen if heading.field)) or None
    if conventions.column is None and conventions.percent is None and not any(in_percent):
        refuse_bare_change(table, found, chosen[0])
    if rows.tickers is not None:
        frame = _pivot(rows, *rows.tickers, values[:, 0])
        return Panel(frame, used, False, in_percent, _currencies(table, names, *rows.tickers))
    check_asset_names(assets, table.name)
    if used is None and roles != RETURNS:
        refuse_unknown_fields(table, assets, values)
    frame = pd.DataFrame(values, rows.index, pd.Index(assets), copy=False)
    signs = zip(assets, (currency_of(table.sample[column][-1]) for column in columns), strict=True)
    currencies = {asset: sign for asset, sign in signs if sign}
    if len(assets) == 1:
        currencies |= _currencies(table, names, np.zeros(len(frame), dtype=np.intp), assets)
    return Panel(frame, used, chosen[0].asset is None, in_percent, currencies)


def _currencies(
    table: Table, names: list[str], asset_codes: Indices, assets: list[str]
) -> dict[str, str]:
    """Each asset's entry in the column of currencies, if there is one."""
    columns = [at for at, name in enumerate(names) if role_of(name) == Role.CURRENCY]
    if not columns or not holds_text(table, columns[0]):
        return {}
    firsts = np.unique(asset_codes, return_index=True)[1].tolist()
    codes = (table.cells(table.rows[first])[columns[0]] for first in firsts)
    return {asset: code for asset, code in zip(assets, codes, strict=True) if code}


def _numbered(rows: Rows, own_name: str, warnings: list[str]) -> list[str]:
    """Names for a table without a header."""
    table = rows.table
    if len(rows.numbers) == 1:
        return [own_name] * table.width
    if isinstance(rows.index, pd.DatetimeIndex):
        raise InputError(
            f"{table.name} has no header, so its columns could be assets or open, high, low and "
            "close. Add a first row that names them."
        )
    warnings.append(f"{table.name} has no header, so the assets are named by column number.")
    return [str(column + 1) for column in range(table.width)]


def _apply_percent(
    table: Table, columns: list[int], values: Floats, roles: tuple[Role, ...]
) -> list[bool]:
    """Scale the columns whose header says percent; tell which are marked in either way."""
    signed = np.array(percent_columns(table, columns, values))
    if roles != RETURNS and signed.any():
        raise InputError(f"{table.name} holds percentages, not prices. Use {option('returns')}.")
    # A workbook stores a cell shown as 1% as 0.01, whatever its header says.
    if roles == RETURNS and table.sheet.title is None:
        headed = np.array([any("%" in cells[c] for cells in table.header) for c in columns])
        values[:, headed & ~signed] /= 100
        signed |= headed
    return list(signed)


def _pivot(rows: Rows, asset_codes: Indices, assets: list[str], values: Floats) -> pd.DataFrame:
    date_codes, dates = pd.factorize(rows.index, sort=True)
    check_cell_count(len(dates) * len(assets), rows.table.name)
    known = np.flatnonzero(~np.isnan(values))
    cells = date_codes[known], asset_codes[known]
    grid = np.full((len(dates), len(assets)), np.nan)
    grid[cells] = values[known]
    if len(clashes := known[differ(grid[cells], values[known])]):
        at = clashes[0]
        other = grid[date_codes[at], asset_codes[at]]
        error = conflict(assets[asset_codes[at]], rows.index, at, values[at], other)
        raise InputError(f"{rows.table.place(at)}: {error}")
    return pd.DataFrame(grid, pd.Index(dates, name="Date"), pd.Index(assets), copy=False)


def _dates_across(
    table: Table, names: list[str], conventions: Conventions, warnings: list[str]
) -> Panel:
    """A row for each asset and a column for each date."""
    columns = [column for column, name in enumerate(names) if looks_like_date(name)]
    labels = [column for column in range(table.width) if column not in set(columns)]
    labels.sort(key=lambda c: (role_of(names[c]) != Role.TICKER, not holds_text(table, c)))
    if not labels or conventions.column:
        raise InputError(
            f"{table.name} has dates across its header: it needs a column of tickers, "
            f"and takes no {option('column')}."
        )
    dates = [names[column] for column in columns]
    days = parse_dates(dates, conventions.date_order, warnings, lambda _: f"{table.name}, header")
    assets = list(map(asset_name, table.texts(labels[0])))
    check_asset_names(assets, table.name)
    values = read_numbers(table, columns, dates, conventions, warnings)
    in_percent = [any(percent_columns(table, columns, values))]
    return Panel(pd.DataFrame(values.T, index_of(days), pd.Index(assets)), in_percent=in_percent)
