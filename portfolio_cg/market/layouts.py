"""A table of any layout as rows by assets."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import combinations, permutations

import numpy as np
import pandas as pd

from portfolio_cg.arrays import Floats, Indices
from portfolio_cg.errors import InputError, listing, suggestion
from portfolio_cg.market.columns import check_cell_count, holds_text, percent_columns, read_numbers
from portfolio_cg.market.conventions import Conventions
from portfolio_cg.market.dates import looks_like_date, parse_dates
from portfolio_cg.market.frames import conflict, differ
from portfolio_cg.market.frequency import index_of
from portfolio_cg.market.headers import (
    PRICE_ROLES,
    Heading,
    check_asset_names,
    column_names,
    headings,
)
from portfolio_cg.market.numerals import currency_of, is_number
from portfolio_cg.market.rows import Rows, identify_rows
from portfolio_cg.market.table import Table
from portfolio_cg.market.vocabulary import Role, asset_name, plain, role_of

ADJUSTED_FIRST = PRICE_ROLES
UNADJUSTED_FIRST = (Role.CLOSE, Role.PRICE, Role.ADJUSTED)
RETURNS = (Role.RETURN,)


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
    chosen = _choose(rows, found, roles, conventions.column)
    others = [each.field or "" for each in found if each is not chosen[0]]
    alone = chosen[0].asset is None and rows.tickers is None and conventions.column is None
    if alone and others and not any(map(role_of, others)):
        warnings.append(
            f"{table.name} is read as one asset's '{chosen[0].field}', without {listing(others)}. "
            f"If those are assets too, rename '{chosen[0].field}' to its ticker."
        )
    columns = [heading.column for heading in chosen]
    assets = [own_name if heading.asset is None else heading.asset for heading in chosen]
    values = read_numbers(table, columns, [names[c] for c in columns], conventions, warnings)
    in_percent = _apply_percent(table, columns, values, roles)
    used = ", ".join(dict.fromkeys(heading.field for heading in chosen if heading.field)) or None
    if rows.tickers is not None:
        return Panel(_pivot(rows, *rows.tickers, values[:, 0]), used, in_percent=in_percent)
    check_asset_names(assets, table.name)
    if used is None and roles != RETURNS:
        _refuse_unknown_fields(table, assets, values)
    frame = pd.DataFrame(values, rows.index, pd.Index(assets), copy=False)
    signs = zip(assets, (currency_of(table.sample[column][-1]) for column in columns), strict=True)
    currencies = {asset: sign for asset, sign in signs if sign}
    return Panel(frame, used, chosen[0].asset is None, in_percent, currencies)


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


def _choose(
    rows: Rows, found: list[Heading], roles: tuple[Role, ...], wanted: str | None
) -> list[Heading]:
    """One column for each asset: the wanted field, or else the best one that has values."""
    table, long = rows.table, rows.tickers is not None
    if found[0].field is None:
        if not long and wanted is None:
            return found
        found = [Heading(heading.column, None, heading.asset) for heading in found]
    fields = list(dict.fromkeys(heading.field or "" for heading in found))
    if wanted is not None:
        chosen = [heading for heading in found if plain(heading.field or "") == plain(wanted)]
        if not chosen:
            raise InputError(f"{table.name} has no column '{wanted}'. {suggestion(wanted, fields)}")
        return chosen
    role = {field: role_of(field) for field in fields}
    usable = [heading for best in roles for heading in found if role[heading.field or ""] == best]
    usable.sort(key=lambda heading: not any(map(is_number, table.sample[heading.column])))
    # One column whose name says nothing, or the wrong thing, is left to the checks on its values.
    if not usable and len(fields) == 1 and role[fields[0]] != Role.OTHER_FIELD:
        usable = found
    if not usable:
        what, other = ("returns", "--prices") if roles == RETURNS else ("closes", "--returns")
        raise InputError(
            f"{table.name} has no column of {what} among {listing(fields)}. Name one with "
            f"--column, or give the file to {other}."
        )
    best: dict[str | None, Heading] = {}
    for heading in usable:
        first = best.setdefault(None if long else heading.asset, heading)
        if first is not heading and first.field == heading.field:
            raise InputError(
                f"{table.name} has several columns '{heading.field}'. Name each after its asset."
            )
    return sorted(best.values(), key=lambda heading: heading.column)


def _apply_percent(
    table: Table, columns: list[int], values: Floats, roles: tuple[Role, ...]
) -> list[bool]:
    """Scale the columns whose header says percent; tell which are marked in either way."""
    signed = np.array(percent_columns(table, columns, values))
    if roles != RETURNS and signed.any():
        raise InputError(f"{table.name} holds percentages, not prices. Use --returns.")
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
            "and takes no --column."
        )
    dates = [names[column] for column in columns]
    days = parse_dates(dates, conventions.date_order, warnings, lambda _: f"{table.name}, header")
    assets = list(map(asset_name, table.texts(labels[0])))
    check_asset_names(assets, table.name)
    values = read_numbers(table, columns, dates, conventions, warnings)
    in_percent = [any(percent_columns(table, columns, values))]
    return Panel(pd.DataFrame(values.T, index_of(days), pd.Index(assets)), in_percent=in_percent)


def _refuse_unknown_fields(table: Table, names: list[str], values: Floats) -> None:
    """Open, high, low and close in a language we do not know must not pass for four assets."""
    if not 4 <= len(names) <= 9:
        return
    bars = values[~np.isnan(values).any(axis=1)][:200].T
    if bars.shape[1] < 10:
        return
    for high, low in permutations(range(len(names)), 2):
        inside = ((bars <= bars[high]) & (bars >= bars[low])).mean(axis=1) > 0.97
        inside[[high, low]] = False
        for one, other in combinations(np.flatnonzero(inside), 2):
            crossings = np.count_nonzero(np.diff(bars[one] > bars[other])) / bars.shape[1]
            if crossings > 0.25 and np.median(bars[low] - 0.85 * bars[high]) > 0:
                raise InputError(
                    f"{table.name} seems to hold one asset's open, high, low and close, with the "
                    f"close in '{names[one]}' or '{names[other]}'. Name it with --column."
                )
