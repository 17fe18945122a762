"""A table of any layout as rows by assets."""

from dataclasses import replace

import numpy as np
import pandas as pd

from portfolio_cg.arrays import Floats, Indices
from portfolio_cg.errors import InputError, listing, option
from portfolio_cg.market.cells import Conventions
from portfolio_cg.market.dates import heads_dates, is_day, looks_like_date, parse_dates
from portfolio_cg.market.frequency import index_of
from portfolio_cg.market.history import conflict, differ, one_row_per_date
from portfolio_cg.market.tables import fields
from portfolio_cg.market.tables.adjustments import adjusted, as_prices
from portfolio_cg.market.tables.bars import check_one_asset
from portfolio_cg.market.tables.columns import check_cell_count, percent_columns, read_numbers
from portfolio_cg.market.tables.counters import counters
from portfolio_cg.market.tables.headers import (
    PRICE_ROLES,
    RETURN_ROLES,
    Heading,
    check_asset_names,
    column_names,
    headings,
    says_percent,
)
from portfolio_cg.market.tables.panels import Panel
from portfolio_cg.market.tables.rows import Rows, identify_rows
from portfolio_cg.market.tables.table import Table
from portfolio_cg.market.vocabulary import (
    CRSP_MISSING_RETURNS,
    CRSP_RETURNS,
    Role,
    asset_name,
    plain,
    role_of,
)

ADJUSTED_FIRST = PRICE_ROLES
UNADJUSTED_FIRST = (*PRICE_ROLES[1:], Role.ADJUSTED)
RETURNS = RETURN_ROLES


class Layout:
    """What the rows and columns of a table are. A lone nameless asset gets `own_name`."""

    def __init__(
        self, table: Table, own_name: str, conventions: Conventions, warnings: list[str]
    ) -> None:
        self._own_name, self._conventions = own_name, conventions
        self._names = column_names(table)
        self._panels: dict[tuple[object, ...], Panel] = {}
        self._across: Panel | None = None
        if heads_dates(self._names) and not _has_dated_rows(table):
            self._across = _dates_across(table, self._names, conventions, warnings)
            return
        self._rows = rows = identify_rows(table, self._names, conventions, warnings)
        if not rows.numbers:
            raise InputError(f"{table.name} has no column of numbers. Check the file's separator.")
        if not table.header:
            self._names = _numbered(rows, own_name, warnings)
        self._found = headings(rows.table, rows.numbers, self._names)
        if strays := sorted(set(rows.numbers) - {heading.column for heading in self._found}):
            warnings.append(
                f"{table.name}: {listing(self._names[column] for column in strays)} is ignored, "
                "since the other columns name both an asset and a field."
            )
        if table.keeps_names and len({each.field for each in self._found}) == 1 < len(self._found):
            self._found = [replace(each, asset=self._names[each.column]) for each in self._found]
        if self._found[0].field is None and (rows.tickers is not None or conventions.column):
            self._found = [Heading(each.column, None, each.asset) for each in self._found]

    def panel(self, roles: tuple[Role, ...], warnings: list[str]) -> Panel:
        """The first of `roles` that the table has. The same columns are never parsed twice."""
        if self._across is not None:
            return self._across
        chosen = fields.choose_columns(self._rows, self._found, roles, self._conventions.column)
        factors = fields.factors_of(self._found, chosen) if roles == ADJUSTED_FIRST else []
        key = (roles == RETURNS, *(heading.column for heading in chosen + factors))
        if key not in self._panels:
            fields.warn_of_lost_assets(self._rows, self._found, chosen, warnings)
            if self._conventions.column is None:
                fields.warn_of_other_readings(self._rows, self._found, chosen[0], warnings)
            self._panels[key] = self._read(chosen, factors, roles == RETURNS, warnings)
        return self._panels[key]

    def aliases(self) -> dict[str, set[str]]:
        """The assets of a long table by their other names, such as a ticker beside a PERMNO."""
        found: dict[str, set[str]] = {}
        if self._across is None and self._rows.tickers is not None:
            codes, assets = self._rows.tickers
            for other_codes, names in map(self._rows.table.coded, self._rows.aliases):
                for pair in pd.unique(other_codes * len(assets) + codes).tolist():
                    found.setdefault(names[pair // len(assets)], set()).add(
                        assets[pair % len(assets)]
                    )
        return found

    def _read(
        self, chosen: list[Heading], factors: list[Heading], returns: bool, warnings: list[str]
    ) -> Panel:
        rows, table, given = self._rows, self._rows.table, self._conventions
        values = self._numbers([heading.column for heading in chosen], warnings)
        if chosen[0].field is None and len(chosen) > 1:
            chosen, values = self._without_counters(chosen, values, warnings)
        columns = [heading.column for heading in chosen]
        in_percent = _apply_percent(table, columns, values, returns)
        if given.column is None and given.percent is None and not any(in_percent):
            fields.refuse_bare_change(table, self._found, chosen[0])
        if not returns:
            values = as_prices(values, chosen)
            fields.warn_of_unused_factors(table, self._found, chosen[0], warnings)
        if factors:
            values = adjusted(values, chosen, factors, lambda c: self._numbers([c], warnings)[:, 0])
        if rows.tickers is None:
            assets = [self._own_name if each.asset is None else each.asset for each in chosen]
            check_asset_names(assets, table.name)
            if chosen[0].field is None and not returns:
                check_one_asset(table.name, assets, values, warnings)
        else:
            assets, chosen = rows.tickers[1], chosen * len(rows.tickers[1])
        frame, intraday = _arranged(rows, assets, values, warnings)
        return Panel(
            frame,
            {asset: each.field for asset, each in zip(assets, chosen, strict=True) if each.field},
            in_percent,
            {} if returns else fields.currencies(rows, self._names, assets, chosen),
            unnamed=rows.tickers is None and chosen[0].asset is None,
            intraday=intraday,
            factored=bool(factors),
        )

    def _numbers(self, columns: list[int], warnings: list[str]) -> Floats:
        names = [self._names[column] for column in columns]
        coded = len(names) == 1 and plain(names[0]) in CRSP_RETURNS
        blanks = CRSP_MISSING_RETURNS if coded else ()
        return read_numbers(self._rows.table, columns, names, self._conventions, warnings, blanks)

    def _without_counters(
        self, chosen: list[Heading], values: Floats, warnings: list[str]
    ) -> tuple[list[Heading], Floats]:
        rows, names = self._rows, pd.Index([heading.asset for heading in chosen])
        index = rows.index if rows.times is None else rows.times
        shuffled = not (index.is_monotonic_increasing or index.is_monotonic_decreasing)
        order = index.argsort() if shuffled and index.dtype.kind == "M" else slice(None)
        found = counters(values[order], index[order], names)
        if not len(found):
            return chosen, values
        fault = f"{rows.table.name}: {listing(names[found])} only counts the rows or the time"
        if len(found) == len(chosen):
            raise InputError(f"{fault}, and no other column has numbers. Check the table.")
        warnings.append(f"{fault}, so is no asset and is left out.")
        kept = np.delete(np.arange(len(chosen)), found)
        return [chosen[at] for at in kept], values[:, kept]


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


def _apply_percent(table: Table, columns: list[int], values: Floats, returns: bool) -> list[bool]:
    """Scale the columns whose header says percent; tell which are marked in either way."""
    signed = np.array(percent_columns(table, columns, values))
    if not returns and signed.any():
        raise InputError(f"{table.name} holds percentages, not prices. Use {option('returns')}.")
    # A workbook stores a cell shown as 1% as 0.01, whatever its header says.
    if returns and table.is_text:
        headed = np.array([any(says_percent(cells[c]) for cells in table.header) for c in columns])
        values[:, headed & ~signed] /= 100
        signed |= headed
    return list(signed)


def _arranged(
    rows: Rows, assets: list[str], values: Floats, warnings: list[str]
) -> tuple[pd.DataFrame, bool]:
    """By date; or by time, with True, if an asset has several values in a day."""

    def by(index: pd.Index) -> pd.DataFrame:
        if rows.tickers is not None:
            return _pivot(rows.table, index, *rows.tickers, values[:, 0])
        try:
            return one_row_per_date(pd.DataFrame(values, index, pd.Index(assets), copy=False))
        except InputError as error:
            long = len(index) >= 2 * index.nunique()
            advice = " If a column names the assets, head it 'ticker'." * long
            raise InputError(f"{rows.table.name}: {error}{advice}") from None

    try:
        frame = by(rows.index)
    except InputError:
        if rows.times is None:
            raise
        return by(rows.times), True
    warnings += rows.slip
    return frame, False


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
        raise InputError(f"{table.place(at)}: {error}")
    return pd.DataFrame(grid, pd.Index(dates, name="Date"), pd.Index(assets), copy=False)


def _has_dated_rows(table: Table) -> bool:
    """Then dates in the header name assets, such as futures by their delivery months."""
    return all(map(looks_like_date, table.sample[0])) and set(table.words) <= {0}


def _dates_across(
    table: Table, names: list[str], conventions: Conventions, warnings: list[str]
) -> Panel:
    """A row for each asset and a column for each date."""
    columns = [column for column, name in enumerate(names) if is_day(name)]
    labels = [column for column in range(table.width) if not is_day(names[column])]
    labels.sort(key=lambda c: (role_of(names[c]) != Role.TICKER, c not in table.words))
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
    frame = pd.DataFrame(values.T, index_of(days), pd.Index(assets))
    return Panel(one_row_per_date(frame), in_percent=in_percent)
