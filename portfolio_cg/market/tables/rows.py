"""Tell what each row of a table is about: its date or label, and in a long table its asset."""

import re
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from portfolio_cg.arrays import Indices
from portfolio_cg.errors import InputError, listing, option
from portfolio_cg.market.dates import (
    is_compact_date,
    is_numeric_date,
    looks_like_date,
    parse_dates,
    without_clock,
)
from portfolio_cg.market.frequency import index_of
from portfolio_cg.market.tables.columns import holds_text
from portfolio_cg.market.tables.conventions import Conventions
from portfolio_cg.market.tables.headers import PRICE_ROLES, RETURN_ROLES, column_roles
from portfolio_cg.market.tables.numerals import is_number
from portfolio_cg.market.tables.table import Table
from portfolio_cg.market.vocabulary import Role, asset_name, month_number, plain, role_of

_COUNTER_NAMES = ("", "index", "no", "no.", "#", "n", "t", "row", "obs", "id")


@dataclass(frozen=True)
class Rows:
    """`table` is without its notes and totals; `numbers` are the columns that hold values.

    A long table has `tickers`: each row's position among the assets, and the assets.
    """

    table: Table
    index: pd.Index
    tickers: tuple[Indices, list[str]] | None
    numbers: list[int]


def identify_rows(
    table: Table, names: list[str], conventions: Conventions, warnings: list[str]
) -> Rows:
    words = [column for column in range(table.width) if holds_text(table, column)]
    edges = [*range(min(table.width, 12)), table.width - 1]
    dates = _date_columns(table, sorted({*edges, *words}), names)
    if dates:
        table, index = _dated(table, dates[0], conventions, warnings)
        _refuse_side_by_side(table, dates, names)
        ticker = _ticker_column(table, [c for c in edges if c not in dates], words, index)
        keys = dates if ticker is None else [*dates, ticker]
    else:
        if conventions.date_order:
            raise InputError(f"{option('date_order')} does not apply: {table.name} has no dates.")
        labels = [c for c in words if len(set(table.sample[c])) > 1]
        keys = [c for c in edges if c in labels or _counts_rows(table, c, names)][:1]
        table, index = _labelled(table, keys, names, warnings)
        ticker = None
    ignored = {*keys, *words}
    numbers = [
        column
        for column in range(table.width)
        if column not in ignored
        and (names[column] or any(table.sample[column]))
        and not (
            column in edges
            and (_counts_rows(table, column, names) or _is_date_part(table, column, names))
        )
    ]
    # Words beside the values are remarks; but under a ticker, or with digits, they may be prices.
    for column in sorted(ignored - set(keys)):
        digits = any(re.search(r"\d", cell) for cell in table.sample[column])
        if (
            (digits or names[column].isupper())
            and ticker is None
            and role_of(names[column]) is None
        ):
            cell = next(filter(None, table.sample[column]))
            warnings.append(
                f"{table.name}: column '{names[column]}' is ignored, since '{cell[:30]}' "
                "is not a number."
            )
    return Rows(
        table, index, None if ticker is None else _tickers(table, ticker, warnings), numbers
    )


def _date_columns(table: Table, columns: list[int], names: list[str]) -> list[int]:
    """The columns of dates, the one that dates the rows first."""

    def mostly(test: Callable[[str], bool], column: int) -> bool:
        cells = list(filter(None, table.sample[column]))
        return 2 * sum(map(test, cells)) > len(cells)

    headed = [column for column in columns if Role.DATE in column_roles(table, column)]
    if written := [column for column in columns if mostly(looks_like_date, column)]:
        return sorted(written, key=lambda column: column not in headed)
    # Bare numbers are dates only where nothing else is, and where dates are expected.
    if numeric := [column for column in headed if mostly(is_numeric_date, column)]:
        if [plain(names[c]) for c in numeric] == ["year"] and "month" in map(plain, names):
            raise InputError(
                f"{table.name} has the year and the month in separate columns. Join them into "
                "one column of dates, written as 2020-12-31 or 2020-12."
            )
        return [max(numeric, key=lambda column: len(set(table.sample[column])))]
    for column in columns:
        expected = (column == 0 and not names[0]) or mostly(lambda cell: len(cell) == 8, column)
        if expected and mostly(is_compact_date, column):
            return [column]
    return [0] if _are_serials(table, names) else []


def _are_serials(table: Table, names: list[str]) -> bool:
    """Whether the first column is a spreadsheet's day numbers, which step as no price does."""
    if not all(re.fullmatch(r"[2-5]\d{4}", cell) for cell in table.sample[0]):
        return False
    cells = table.texts(0)
    if not all(map(str.isdecimal, cells)) or len(cells) < (10 if names[0] else 2):
        return False
    signed = np.diff(list(map(float, cells)))
    steps = set((signed * np.sign(signed[0])).tolist())
    return any(steps <= set(usual) for usual in (range(1, 6), range(6, 9), range(28, 34)))


def _is_date_part(table: Table, column: int, names: list[str]) -> bool:
    """Year or Month beside the date; but DAY and DATA are tickers."""
    named = role_of(names[column]) == Role.DATE and not names[column].isupper()
    return named and all(map(str.isdecimal, table.sample[column]))


def _counts_rows(table: Table, column: int, names: list[str]) -> bool:
    name, cells = names[column], table.sample[column]
    if name.lower() not in _COUNTER_NAMES and role_of(name) != Role.DATE:
        return False
    if not all(cell.isdecimal() and len(cell) < 10 for cell in cells):
        return False
    numbers = list(map(int, cells))
    in_order = sorted(set(numbers)) in (numbers, numbers[::-1])
    steps_by_one = abs(numbers[-1] - numbers[0]) == len(table.rows) - 1
    return (not name and bool(table.header)) or (in_order and (steps_by_one or min(numbers) <= 1))


def _dated(
    table: Table, column: int, conventions: Conventions, warnings: list[str]
) -> tuple[Table, pd.Index]:
    codes, cells = table.coded(column)
    numeric = 2 * sum(map(looks_like_date, table.sample[column])) <= len(table.sample[column])
    readable = np.array(list(map(is_numeric_date if numeric else looks_like_date, cells)))
    undated = np.flatnonzero(~readable[codes])
    if len(undated):
        last = np.flatnonzero(readable[codes]).max(initial=-1).item()
        for position in undated.tolist():
            _excuse(table, position, cells[codes[position]], position > last, warnings)
        return _dated(table.without(undated.tolist()), column, conventions, warnings)
    days = parse_dates(
        cells,
        conventions.date_order,
        warnings,
        lambda code: table.place(int((codes == code).argmax())),
    )
    return table, index_of(days[codes])


def _excuse(table: Table, position: int, cell: str, below: bool, warnings: list[str]) -> None:
    """A row without a date may be a note or a total. Anything else is a fault."""
    cells = table.sheet.cells(table.rows[position])
    numbers = sum(map(is_number, cells))
    prose = len(re.findall(r"[^\W\d]{2,}", cell)) >= 2 or not re.search(r"\d", cell)
    if not numbers and prose:
        return
    if not (prose and (below or role_of(cell) == Role.SUMMARY)):
        raise InputError(
            f"{table.place(position)}: '{cell[:40]}' is not a date like those of the other rows. "
            "Correct it, or remove the row."
        )
    if len(warnings) < 10:
        warnings.append(f"{table.place(position)} has no date and is skipped ('{cell[:30]}').")


def _refuse_side_by_side(table: Table, dates: list[int], names: list[str]) -> None:
    """Several exports pasted beside each other need not have the same dates in a row."""

    def days(column: int) -> list[str]:
        return list(map(without_clock, table.texts(column)))

    for column in dates[1:]:
        alike = re.sub(r"[\W\d]", "", names[column]) == re.sub(r"[\W\d]", "", names[dates[0]])
        between = range(min(column, dates[0]) + 1, max(column, dates[0]))
        apart = column < table.width - 1 and any(not holds_text(table, each) for each in between)
        if (alike or apart) and days(column) != days(dates[0]):
            raise InputError(
                f"{table.name} has different dates in columns {dates[0] + 1} and {column + 1}. "
                "Keep one column of dates, or give each asset its own file."
            )


def _ticker_column(
    table: Table, columns: list[int], words: list[int], index: pd.Index
) -> int | None:
    """The column that names each row's asset, if the table is long."""
    repeats = len(index) >= 1.3 * index.nunique()
    roles = {column: column_roles(table, column) for column in columns}
    has_values = any(found & {*PRICE_ROLES, *RETURN_ROLES} for found in roles.values())
    # A column headed STOCK is an asset if it holds prices and nothing else marks a long table.
    headed = [
        column
        for column in columns
        if Role.TICKER in roles[column]
        and (repeats or has_values or column in words)
        and any(table.sample[column])
    ]
    if len(headed) > 1:  # Asset may be the class of asset, beside Ticker
        return max(headed, key=lambda column: len(table.coded(column)[1]))
    if headed:
        return headed[0]
    for column in columns:
        if Role.NAME in roles[column] and (repeats or (has_values and column in words)):
            return column
    varied = [c for c in columns if c in words and len(set(table.sample[c])) > 1]
    return max(varied, key=lambda c: len(set(table.sample[c]))) if varied and repeats else None


def _tickers(table: Table, column: int, warnings: list[str]) -> tuple[Indices, list[str]]:
    codes, cells = table.coded(column)
    if "" in cells:
        position = int((codes == cells.index("")).argmax())
        raise InputError(f"{table.place(position)} has no ticker. Fill it in.")
    merged, names = pd.factorize(np.array(list(map(asset_name, cells)), dtype=object))
    spellings: dict[str, list[str]] = {}
    for name in sorted(names):
        spellings.setdefault(plain(name).strip(".,*"), []).append(name)
    if alike := [" and ".join(group) for group in spellings.values() if len(group) > 1]:
        warnings.append(f"{table.name}: these count as different assets: {listing(alike, 4)}.")
    return merged[codes], list(names)


def _labelled(
    table: Table, keys: list[int], names: list[str], warnings: list[str]
) -> tuple[Table, pd.Index]:
    inside = [row for row in table.notes if row < table.rows[-1] or table.width == 1]
    if inside:
        warnings.append(f"{table.sheet.place(inside[0])} has no numbers and is skipped.")
    if 0 not in keys and role_of(names[0]) == Role.DATE and not names[0].isupper():
        raise InputError(
            f"{table.place(0)}: '{table.sample[0][0]}' is not a date. Write 2020-12-31."
        )
    if all(name.isdecimal() and name[0] != "0" for name in names):
        warnings.append(f"{table.name}: the first row ({listing(names, 3)}) is taken as tickers.")
    if not keys:
        return table, pd.RangeIndex(len(table.rows))
    labels = table.texts(keys[0])
    totals = [at for at in range(len(labels))[-6:] if role_of(labels[at]) == Role.SUMMARY]
    if totals:
        warnings.append(f"{table.place(totals[0])} is a summary and is skipped.")
        table = table.without(totals)
        labels = table.texts(keys[0])
    role, parts = role_of(names[keys[0]]), re.findall(r"\d+|[^\W\d]+", plain(labels[0]))
    dateish = sum(part.isdecimal() or bool(month_number(part)) for part in parts) > 1
    if dateish and (role == Role.DATE or not names[keys[0]]):
        raise InputError(f"{table.place(0)}: '{labels[0][:40]}' is not a date. Write 2020-12-31.")
    if dateish:
        warnings.append(
            f"{table.name}: '{labels[0][:40]}' is not read as a date, so the rows are taken as "
            "oldest first. Write dates as 2020-12-31."
        )
    if role in (Role.TICKER, Role.NAME) or 2 * len(set(labels)) <= len(labels):
        raise InputError(
            f"{table.name} has no column of dates, and its rows seem to be assets ('{labels[0]}')."
            f" Give one row per date. A covariance matrix goes with {option('cov')}."
        )
    if all(label.isdecimal() and len(label) < 10 for label in labels):
        numbers = list(map(int, labels))
        if numbers[0] > numbers[-1]:
            warnings.append(f"{table.name}: the rows count down, but are taken as oldest first.")
    return table, pd.Index(labels)
