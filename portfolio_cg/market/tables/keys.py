"""Find the columns that say what a row is about: its date, its time of day and its asset."""

import re
from collections.abc import Collection
from itertools import pairwise

import numpy as np
import pandas as pd

from portfolio_cg.errors import LayoutError
from portfolio_cg.market.cells import StoredNumber, is_missing, is_number
from portfolio_cg.market.dates import (
    DateKind,
    date_kind,
    looks_like_date,
    time_of_day,
    without_clock,
)
from portfolio_cg.market.tables.headers import PRICE_ROLES, RETURN_ROLES, column_roles
from portfolio_cg.market.tables.table import Table
from portfolio_cg.market.vocabulary import PERMANENT_IDS, Role, plain, role_of

_COUNTER_NAMES = ("", "index", "no", "no.", "#", "n", "t", "row", "obs", "id")
_ALSO_TICKERS = ("DAY", "DATA", "DT", "WEEK", "YEAR")
_MOST_FIELDS = 120
_SMALL_NUMBERS = re.compile(r"(?:-?\d{0,5}(?:[.,]\d+)?(?:\n|$))++")


def places(table: Table) -> list[int]:
    """The columns that may be keys: all of a narrow table, and the outer ones of a wide one."""
    if table.width <= _MOST_FIELDS:
        return list(range(table.width))
    return [*range(12), table.width - 1]


def date_columns(table: Table, names: list[str]) -> list[int]:
    """The columns of dates, the one that dates the rows first."""
    columns = sorted({*places(table), *table.words})
    clock = clock_column(table, names)
    headed = [column for column in columns if column != clock and date_word(table, column)]

    def kind(column: int) -> DateKind | None:
        if column not in headed and _SMALL_NUMBERS.fullmatch("\n".join(table.sample[column])):
            return None  # most columns, without a look at each cell
        is_ticker = names[column] in _ALSO_TICKERS and has_fractions(table, column)
        cells = (cell for cell in table.sample[column] if not is_missing(cell))
        return date_kind(cells, column in headed and not is_ticker, column == 0 and not names[0])

    kinds = {column: found for column in columns if (found := kind(column))}
    # A column whose name merely mentions a date, as 'Ex Date' does, comes after one called so.
    rank = {c: (c not in headed, Role.DATE not in column_roles(table, c)) for c in columns}
    written = [c for c in kinds if kinds[c] == DateKind.WRITTEN]
    numeric = [c for c in headed if c in kinds and c not in written]
    # Bare numbers are dates only where they are expected, and no full column of dates is written.
    if written and (not numeric or any(c in headed or all(table.sample[c]) for c in written)):
        # One date throughout is that of the export.
        return sorted(written, key=lambda c: (rank[c], len({*table.sample[c]}) == 1))
    if numeric:
        numeric.sort(key=lambda c: (rank[c], names[c] in _ALSO_TICKERS, -len({*table.sample[c]})))
        return numeric[:1] + [c for c in numeric[1:] if names[c] not in (*_ALSO_TICKERS, "Year")]
    return list(kinds)[:1] or [0] * _are_serials(table, names)


def _letters(name: str) -> str:
    """A name's letters, without the number that pandas adds to a repeated one."""
    return re.sub(r"[\W\d]", "", plain(name))


def date_word(table: Table, column: int) -> str:
    """The header, if it means a date or has that word in it."""
    for cell in (cells[column] for cells in table.header[::-1]):
        if role_of(cell) == Role.DATE or re.search(r"(?i)(?:^|[\W_])dates?(?:$|[\W_])", cell):
            return plain(cell)
    return ""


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


def clock_column(table: Table, names: list[str]) -> int | None:
    """A column of times of day, as terminals write beside the date."""
    for column in places(table):
        cells = list(filter(None, table.sample[column])) or [""]
        # As bare digits, such as 93000, times need their name and a date before them.
        named = _letters(names[column]) == "time"
        dated = named and any(role_of(name) == Role.DATE for name in names[:column])
        if ":" not in cells[0] and not dated:
            continue
        if all(time_of_day(cell) is not None for cell in cells):
            return column
    return None


def ticker_columns(
    table: Table, names: list[str], others: Collection[int], index: pd.Index
) -> list[int]:
    """The columns that name each row's asset, if the table is long. The surest comes first."""
    repeats = len(index) >= 1.3 * len(pd.unique(index.to_numpy()))
    roles = {column: column_roles(table, column) for column in places(table)}
    has_values = any(found & {*PRICE_ROLES, *RETURN_ROLES} for found in roles.values())
    columns, words = [column for column in roles if column not in others], table.words
    # A column headed STOCK is an asset if it holds prices and nothing else marks a long table.
    headed = [
        column
        for column in columns
        if Role.TICKER in roles[column]
        and (repeats or has_values or column in words)
        and any(table.sample[column])
        and not has_fractions(table, column)
    ]

    def doubt(column: int) -> tuple[bool, bool, int]:
        # Tickers change and are reused; and Asset may be the class of asset, beside Ticker.
        found = table.coded(column)[1]
        return plain(names[column]) not in PERMANENT_IDS, "" in found, -len(found)

    if headed:
        return sorted(headed, key=doubt)
    for column in columns:
        named = Role.NAME in roles[column] and not has_fractions(table, column)
        if named and (repeats or (has_values and column in words)):
            return [column]
    varied = [c for c in columns if c in words and len(set(table.sample[c])) > 1]
    return [max(varied, key=lambda c: len(set(table.sample[c])))] if varied and repeats else []


def has_fractions(table: Table, column: int) -> bool:
    """Whether some number in the column is not whole, as no key is."""
    return any(
        type(cell) is StoredNumber or re.fullmatch(r"-?\d+[.,](?!\d{3}$)\d*[1-9]\d*", cell)
        for cell in table.sample[column]
    )


def is_date_part(table: Table, column: int, names: list[str]) -> bool:
    """Whether this is Year, Month or the like beside the date. DAY and DATA are tickers."""
    named = role_of(names[column]) == Role.DATE and not names[column].isupper()
    return named and all(cell.removeprefix("-").isdecimal() for cell in table.sample[column])


def counts_rows(table: Table, column: int, names: list[str]) -> bool:
    """Whether the column's name and its numbers show that it numbers the rows."""
    name, cells = names[column], table.sample[column]
    if name.lower() not in _COUNTER_NAMES and role_of(name) != Role.DATE:
        return False
    if not all(cell.isdecimal() and len(cell) < 10 for cell in cells):
        return False
    numbers = list(map(int, cells))
    in_order = sorted(set(numbers)) in (numbers, numbers[::-1])
    steps_by_one = abs(numbers[-1] - numbers[0]) == len(table.rows) - 1
    return (not name and bool(table.header)) or (in_order and (steps_by_one or min(numbers) <= 1))


def block_starts(table: Table, names: list[str], stated: bool) -> list[int]:
    """Where exports that were pasted side by side begin, each with its own column of dates.

    If the user `stated` that there are such blocks, every column of dates begins one.
    """
    dates = sorted(date_columns(table, names))
    blocks = list(pairwise([*dates, table.width]))
    filled = [
        start
        for start, stop in blocks
        if any(c not in table.words and any(table.sample[c]) for c in range(start + 1, stop))
    ]
    word = date_word(table, dates[0]) if dates else ""
    # A column without dates has its header all the same, where an export failed.
    empty = [c for c, cells in enumerate(table.sample) if not is_number(cells[0])]
    alike = [c for c in sorted({*dates, *empty}) if word and date_word(table, c) == word]
    if len(alike) > 1 and all(right - left > 1 for left, right in pairwise([*alike, table.width])):
        return alike
    if len(filled) < 2:
        return []
    if (
        stated
        or len({_letters(names[column]) for column in filled}) == 1
        or _name_assets(names, filled)
    ):
        return filled
    first = _days(table, filled[0])
    for column in filled[1:]:
        if not all(looks_like_date(table.sample[each][0]) for each in (filled[0], column)):
            continue  # the same day again, as a Unix time or the like
        days = _days(table, column)
        # The dates of dividends and the like repeat or leave empty cells, and so do a long table's.
        if days != first and all(
            len(set(each)) == len(each) and all(each) for each in (days, first)
        ):
            raise LayoutError(
                f"{table.name} has different dates in columns {filled[0] + 1} and {column + 1}. "
                "Remove one; or, if each dates the prices to its right, head both with 'Date'.",
                f"column {filled[0] + 1} dates every price",
                date=filled[0] + 1,
            )
    return []


def _name_assets(names: list[str], dates: list[int]) -> bool:
    """Whether each date column names an asset: 'ALDER,,BIRCH,' or 'ALDER Date,ALDER Close'."""
    words = [[set(re.split(r"[\W_]+", names[c + step])) for step in (0, 1)] for c in dates]
    return all(right == {""} or left & right for left, right in words)


def _days(table: Table, column: int) -> list[str]:
    codes, cells = table.coded(column)
    distinct = list(map(without_clock, cells))
    days = [distinct[code] for code in codes.tolist()]
    while days and not days[-1]:
        days.pop()
    return days
