"""Detect a table's plan in phases. Each fills some fields, and obeys what the layout states."""

import re
from collections.abc import Callable
from dataclasses import replace

from portfolio_cg.errors import InputError, LayoutError, listing, option
from portfolio_cg.market.cells import is_number
from portfolio_cg.market.dates import heads_dates, is_day, looks_like_date
from portfolio_cg.market.frequency import index_of
from portfolio_cg.market.tables import keys, rows
from portfolio_cg.market.tables.columns import decimal_marks
from portfolio_cg.market.tables.headers import ValueColumn, fields_of_others, value_columns
from portfolio_cg.market.tables.plan import PricePlan
from portfolio_cg.market.vocabulary import Role, month_number, plain, role_of
from portfolio_cg.severity import grave

Phase = Callable[[PricePlan, list[str]], PricePlan]


def structure_phases(plan: PricePlan) -> list[Phase]:
    """The phases that find the rows and the columns of numbers, whichever are then read."""
    table, layout = plan.table, plan.layout
    # Over dated rows, dates in the header name assets, such as futures by their delivery months.
    dated_rows = all(map(looks_like_date, table.sample[0])) and set(table.words) <= {0}
    across = heads_dates(plan.names) and not (dated_rows or layout.date or layout.assets)
    if layout.shape == "across" or (across and not layout.shape):
        return [_find_dates_across]
    return [rows.find_dates, rows.read_dates, rows.find_tickers, find_numbers]


def find_marks(plan: PricePlan, warnings: list[str]) -> PricePlan:
    """Find the decimal mark of the chosen columns, and of each factor."""
    groups = [[each.column for each in plan.chosen], *([each.column] for each in plan.factors)]
    found = (decimal_marks(plan.table, columns, plan.layout, warnings) for columns in groups)
    return replace(plan, marks={column: mark for each in found for column, mark in each.items()})


def _find_dates_across(plan: PricePlan, warnings: list[str]) -> PricePlan:
    """Plan a table with a row for each asset and a column for each date."""
    table, names, layout = plan.table, plan.names, plan.layout
    is_date = layout.is_date if layout.date_format else is_day
    columns = [column for column, name in enumerate(names) if is_date(name)]
    columns = columns or [column for column, name in enumerate(names) if is_number(name)]
    labels = sorted(set(range(table.width)).difference(columns))
    labels.sort(key=lambda c: (role_of(names[c]) != Role.TICKER, c not in table.words))
    if not columns:
        raise InputError(f"{table.name} has no dates in its header. Give the layout a date_format.")
    if not labels or layout.wanted:
        raise InputError(
            f"{table.name} has dates across its header: it needs a column of tickers, "
            f"and takes no {option('column')}."
        )
    plan, dates = replace(plan, date_format=layout.date_format), [names[c] for c in columns]
    stamps, order = rows.stamps_of(plan, dates, lambda _: f"{table.name}, header")
    rows.warn_of_unused_order(plan, order, dates[0], warnings)
    return replace(
        plan,
        date_order=order,
        index=index_of(stamps.days(warnings)),
        ticker=plan.position("ticker", layout.ticker) if layout.ticker else labels[0],
        shape="across",
        numbers=[ValueColumn(column, None, None) for column in columns],
    )


def find_numbers(plan: PricePlan, warnings: list[str]) -> PricePlan:
    """Find the columns of numbers, the asset and the field of each, and so the table's shape."""
    table, layout, long = plan.table, plan.layout, plan.ticker is not None
    if layout.assets:
        columns = [plan.position("assets", each) for each in layout.assets]
        found = [ValueColumn(c, plan.names[c] or str(c + 1), None) for c in columns]
        return replace(plan, shape="wide", numbers=found)
    columns = _number_columns(plan)
    if not long:
        _warn_of_words(plan, warnings)
    if not columns:
        raise InputError(f"{table.name} has no column of numbers. Check the file's separator.")
    names = plan.names if table.header else _names_without_header(plan, columns, warnings)
    found = value_columns(table, columns, names)
    if layout.shape == "wide" and found[0].asset is None and not layout.wanted:
        found = [ValueColumn(column, names[column], None) for column in columns]
    if layout.shape == "single" and len({each.asset for each in found}) > 1:
        found = [ValueColumn(column, None, names[column]) for column in columns]
    if strays := sorted(set(columns) - {each.column for each in found}):
        warnings.append(
            f"{table.name}: {listing(names[column] for column in strays)} is ignored, "
            "since the other columns name both an asset and a field."
        )
    if table.keeps_names and len({each.field for each in found}) == 1 < len(found):
        found = [replace(each, asset=names[each.column]) for each in found]
    if found[0].field is None and (long or layout.wanted):
        found = [ValueColumn(each.column, None, each.asset) for each in found]
    if found[0].field is None:
        found = _true_assets(plan, found, warnings)
    shape = "long" if long else "single" if found[0].asset is None else "wide"
    return replace(plan, shape=shape, numbers=found)


def _true_assets(
    plan: PricePlan, found: list[ValueColumn], warnings: list[str]
) -> list[ValueColumn]:
    """A wide table's columns without its volumes. A grid of years by months is refused."""
    name, assets = plan.table.name, [each.asset or "" for each in found]
    months = {month_number(plain(asset)) for asset in assets[:30]} - {None}
    if len(months) == 12 and not plan.layout.shape:
        raise LayoutError(
            f"{name} has a column for each month, so it seems to be one asset's years by months. "
            "Give it a row for each month, with the date and the value.",
            "each column is an asset",
            shape="wide",
        )
    fields = fields_of_others(assets)
    volumes = [x for x, field in fields.items() if field.lower() in ("volume", "vol")]
    if volumes:
        warnings.append(f"{name}: left out as volumes: {listing(volumes)}.")
    if others := [x for x in fields if x not in volumes]:
        warnings.append(
            grave(
                f"{name}: {listing(others)} may describe another column, but is read as an asset. "
                "List the assets in a layout."
            )
        )
    return [each for each in found if each.asset not in volumes]


def _number_columns(plan: PricePlan) -> list[int]:
    """The columns that hold neither keys nor words, and are not empty; and the stated one."""
    table, names = plan.table, plan.names
    others = {*plan.key_columns, *table.words}
    others.update(
        column
        for column in keys.places(table)
        if keys.counts_rows(table, column, names) or keys.is_date_part(table, column, names)
    )
    filled = {column for column in range(table.width) if names[column] or any(table.sample[column])}
    return sorted(filled - others | plan.stated_values())


def _warn_of_words(plan: PricePlan, warnings: list[str]) -> None:
    """Name the columns of words that may be prices: those with digits, or under a ticker."""
    table, names = plan.table, plan.names
    for column in sorted(set(table.words) - plan.key_columns):
        digits = any(re.search(r"\d", cell) for cell in table.sample[column])
        if (digits or names[column].isupper()) and role_of(names[column]) is None:
            cell = next(filter(None, table.sample[column]), "")
            warnings.append(
                f"{table.name}: column '{names[column]}' is ignored, since '{cell[:30]}' "
                "is not a number."
            )


def _names_without_header(plan: PricePlan, columns: list[int], warnings: list[str]) -> list[str]:
    """The file's own name for a lone column of numbers; otherwise the columns' numbers."""
    table, layout = plan.table, plan.layout
    if len(columns) == 1:
        return [plan.own_name] * table.width
    if plan.date and not (layout.wanted or (layout.header_row and layout.shape == "wide")):
        fault = (
            f"{table.name} has no header, so its columns could be assets or open, high, low and "
            "close. Add a first row that names them."
        )
        if len(columns) < 4 and plan.ticker is None:
            raise LayoutError(fault, "each column is an asset", header_row=0, shape="wide")
        close = columns[3 if len(columns) > 3 else 0] + 1
        raise LayoutError(fault, f"column {close} holds the closes", header_row=0, value=close)
    if not layout.wanted:
        warnings.append(f"{table.name} has no header, so the assets are named by column number.")
    return [str(column + 1) for column in range(table.width)]
