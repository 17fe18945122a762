"""Tell what each row of a table is about: its date or label, and in a long table its asset."""

import re
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from portfolio_cg.arrays import Indices
from portfolio_cg.errors import InputError, listing, option
from portfolio_cg.market.cells import Conventions, is_number
from portfolio_cg.market.dates import (
    DAY,
    Stamps,
    looks_like_date,
    numbers_in,
    order_warning,
    read_serials,
    read_stamps,
    resembles_date,
    time_of_day,
)
from portfolio_cg.market.frequency import index_of
from portfolio_cg.market.tables import keys
from portfolio_cg.market.tables.table import Table
from portfolio_cg.market.vocabulary import Role, asset_name, plain, role_of
from portfolio_cg.severity import grave


@dataclass(frozen=True)
class Rows:
    """`table` is without its notes and totals; `numbers` are the columns that hold values.

    `times` is there if some day has rows of several times; `slip` warns of days that were moved.
    A long table has `tickers`: each row's position among the assets, and the assets. Its
    `aliases` are further columns that name them.
    """

    table: Table
    index: pd.Index
    numbers: list[int]
    times: pd.Index | None = None
    slip: tuple[str, ...] = ()
    tickers: tuple[Indices, list[str]] | None = None
    aliases: tuple[int, ...] = ()


def identify_rows(
    table: Table, names: list[str], conventions: Conventions, warnings: list[str]
) -> Rows:
    words, places = table.words, set(keys.key_places(table))
    if dates := keys.date_columns(table, names):
        clock = keys.clock_column(table, names)
        rows = _dated(table, dates[0], clock, conventions, warnings)
        used = dates if clock is None else [*dates, clock]
        when = rows.index if rows.times is None else rows.times
        if found := keys.ticker_columns(rows.table, names, used, when):
            tickers = _tickers(rows.table, found[0], warnings)
            rows, used = replace(rows, tickers=tickers, aliases=tuple(found[1:])), used + found
    else:
        if conventions.date_order:
            raise InputError(f"{option('date_order')} does not apply: {table.name} has no dates.")
        labels = [c for c in words if len(set(table.sample[c])) > 1]
        used = [c for c in sorted(places) if c in labels or keys.counts_rows(table, c, names)][:1]
        rows = Rows(*_labelled(table, used, names, warnings), [])
    table, ignored = rows.table, {*used, *words}
    numbers = [
        column
        for column in range(table.width)
        if column not in ignored
        and (names[column] or any(table.sample[column]))
        and not (
            column in places
            and (keys.counts_rows(table, column, names) or keys.is_date_part(table, column, names))
        )
    ]
    if rows.tickers is None:
        _warn_of_words(table, sorted(ignored - set(used)), names, warnings)
    return replace(rows, numbers=numbers)


def _warn_of_words(table: Table, columns: list[int], names: list[str], warnings: list[str]) -> None:
    """Words beside the values are remarks, but under a ticker or with digits may be prices."""
    for column in columns:
        digits = any(re.search(r"\d", cell) for cell in table.sample[column])
        if (digits or names[column].isupper()) and role_of(names[column]) is None:
            cell = next(filter(None, table.sample[column]), "")
            warnings.append(
                f"{table.name}: column '{names[column]}' is ignored, since '{cell[:30]}' "
                "is not a number."
            )


def _dated(
    table: Table, column: int, clock: int | None, conventions: Conventions, warnings: list[str]
) -> Rows:
    found = table.stamps(column)
    if found is None:
        table = _without_undated(table, column, warnings)
        own, cells = table.coded(column)
        place = lambda code: table.place(int((own == code).argmax()))  # noqa: E731
        found = own, read_stamps(cells, conventions.date_order, place)
    codes, stamps = found
    if clock is not None and not (stamps.wall % DAY).any():
        stamps, codes = stamps.take(codes), np.arange(len(codes))
        stamps = Stamps(stamps.wall + _clock_times(table, clock), stamps.offsets, stamps.zoned)
    slip: list[str] = []
    index = index_of(stamps.days(slip))[codes]
    return Rows(table, index, [], stamps.times()[codes] if stamps.share_days() else None, (*slip,))


def _clock_times(table: Table, column: int) -> Indices:
    codes, cells = table.coded(column)
    times = list(map(time_of_day, cells))
    if None in times:
        code = times.index(None)
        place = table.place(int((codes == code).argmax()))
        raise InputError(f"{place}: '{cells[code][:40]}' is not a time. Write it as 16:30.")
    return np.array(times, dtype=np.intp)[codes]


def _without_undated(table: Table, column: int, warnings: list[str]) -> Table:
    codes, cells = table.coded(column)
    if 2 * sum(map(looks_like_date, sample := table.sample[column])) > sum(map(bool, sample)):
        readable = np.array(list(map(looks_like_date, cells)))
    else:
        readable = np.isfinite(read_serials(numbers_in(cells))[0])
    undated = np.flatnonzero(~readable[codes]).tolist()
    last = np.flatnonzero(readable[codes]).max(initial=-1).item()
    for position in undated:
        _excuse(table, position, cells[codes[position]], position > last, warnings)
    return table.without(undated) if undated else table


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


def _tickers(table: Table, column: int, warnings: list[str]) -> tuple[Indices, list[str]]:
    codes, cells = table.coded(column)
    if "" in cells:
        position = int((codes == cells.index("")).argmax())
        raise InputError(f"{table.place(position)} has no ticker. Fill it in.")
    if all(re.fullmatch(r"\d+\.0", cell) for cell in cells):  # identifiers that became floats
        cells = [cell.removesuffix(".0") for cell in cells]
    merged, names = pd.factorize(np.array(list(map(asset_name, cells)), dtype=object))
    spellings: dict[str, list[str]] = {}
    for name in sorted(names):
        spellings.setdefault(plain(name).strip(".,*"), []).append(name)
    if alike := [" and ".join(group) for group in spellings.values() if len(group) > 1]:
        warnings.append(f"{table.name}: these count as different assets: {listing(alike, 4)}.")
    return merged[codes], list(names)


def _labelled(
    table: Table, used: list[int], names: list[str], warnings: list[str]
) -> tuple[Table, pd.Index]:
    inside = [row for row in table.notes if row < table.rows[-1] or table.width == 1]
    if inside:
        warnings.append(f"{table.sheet.place(inside[0])} has no numbers and is skipped.")
    for column, name in enumerate(names[:12]):
        first = column == 0 and role_of(name) == Role.DATE and not name.isupper()
        first = first and (table.is_text or not keys.has_fractions(table, column))
        if column not in used and (first or name.lower() == "date"):
            cell = table.sample[column][0][:40]
            raise InputError(f"{table.place(0)}: '{cell}' is not a date. Write 2020-12-31.")
    if table.is_text and all(name.isdecimal() and name[0] != "0" for name in names):
        warnings.append(f"{table.name}: the first row ({listing(names, 3)}) is taken as tickers.")
    if not used:
        return table, pd.RangeIndex(len(table.rows))
    labels = table.texts(used[0])
    totals = [at for at in range(len(labels))[-6:] if role_of(labels[at]) == Role.SUMMARY]
    if totals:
        warnings.append(f"{table.place(totals[0])} is a summary and is skipped.")
        table = table.without(totals)
        labels = table.texts(used[0])
    role = role_of(names[used[0]])
    if resembles_date(labels[0]) and (role == Role.DATE or not names[used[0]]):
        raise InputError(f"{table.place(0)}: '{labels[0][:40]}' is not a date. Write 2020-12-31.")
    if role in (Role.TICKER, Role.NAME) or 2 * len(set(labels)) <= len(labels):
        raise InputError(
            f"{table.name} has no column of dates, and its rows seem to be assets ('{labels[0]}')."
            f" Give one row per date. A covariance matrix goes with {option('cov')}."
        )
    index = pd.Index(labels)
    if warning := order_warning(index):
        warnings.append(grave(f"{table.name}: {warning}"))
    return table, index
