"""Detect each row's date or label, and in a long table its asset."""

import re
from collections.abc import Callable
from dataclasses import replace

import numpy as np
import pandas as pd

from portfolio_cg.arrays import Indices
from portfolio_cg.errors import InputError, LayoutError, counted, listing, option
from portfolio_cg.market.cells import is_number
from portfolio_cg.market.dates import (
    DAY,
    DateKind,
    Stamps,
    as_iso,
    date_kind,
    is_compact_date,
    likely_formats,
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
from portfolio_cg.market.tables.plan import PricePlan
from portfolio_cg.market.tables.table import Table
from portfolio_cg.market.vocabulary import Role, asset_name, plain, role_of
from portfolio_cg.severity import grave, minor

_MOST_NAMED = 10


def find_dates(plan: PricePlan, warnings: list[str]) -> PricePlan:
    """Choose the columns of the date and of the time of day, and any format of the dates."""
    table, layout, pattern = plan.table, plan.layout, plan.layout.date_format
    if layout.date == (0,):
        return plan
    found = keys.date_columns(table, plan.names)
    if layout.date:
        date = [plan.position("date", each) for each in layout.date]
    elif pattern:
        fits = {
            c: sum(bool(as_iso(x, pattern)) for x in table.sample[c]) for c in keys.places(table)
        }
        date = [max(fits, key=lambda c: (fits[c], c in found[:1], bool(keys.date_word(table, c))))]
    else:
        date = found[:1]
        _refuse_date_in_parts(plan, date)
    if not pattern and len(date) < 2:
        for column in date or keys.places(table):
            if pattern := _format_of_digits(plan, column):
                date = [column]
                break
    if not date:
        return plan
    time = keys.clock_column(table, plan.names)
    used = {*date, *found, *([] if time is None else [time])}
    if layout.time is not None:
        time = plan.position("time", layout.time) if layout.time else None
    used |= set() if time is None else {time}
    time = None if time in date else time
    return replace(
        plan, date=tuple(date), time=time, date_format=pattern, key_columns=frozenset(used)
    )


def _refuse_date_in_parts(plan: PricePlan, date: list[int]) -> None:
    names = [plain(name) for name in plan.names[:120]]
    if date and plain(plan.names[date[0]]) == "year" and "month" in names:
        parts = [plan.names[names.index(x)] for x in ("year", "month", "day") if x in names]
        raise LayoutError(
            f"{plan.table.name} has the year and the month in separate columns. Join them into "
            "one column of dates, written as 2020-12-31 or 2020-12.",
            date=parts,
        )


def _format_of_digits(plan: PricePlan, column: int) -> str | None:
    """The format of dates such as 230201 or 01022023, in a column that is meant for dates."""
    table, layout, digits = plan.table, plan.layout, re.compile(r"[0-9]{6}|[0-9]{8}").fullmatch
    if not (layout.date or keys.date_word(table, column)) or not digits(table.sample[column][0]):
        return None
    cells = list(filter(digits, table.coded(column)[1]))
    if all(map(is_compact_date, cells)):
        return None
    order = layout.date_order or layout.flags.date_order
    formats = likely_formats(cells, order) or likely_formats(cells)
    if len(formats) > 1:
        one, other = (as_iso(cells[0], pattern)[:10] for pattern in formats[:2])
        raise LayoutError(
            f"{table.place(0)}: '{cells[0]}' can be {one} or {other}, and no other row settles it.",
            f"it is {one}",
            date_format=formats[0],
        )
    return next(iter(formats), None)


def read_dates(plan: PricePlan, warnings: list[str]) -> PricePlan:
    """Give each row its day, or without dates its label, and drop the notes and totals."""
    if not plan.date:
        return _with_labels(plan, warnings)
    usual = len(plan.date) == 1 and not plan.date_format
    found, order = plan.table.stamps(plan.date[0]) if usual else None, None
    if found is None:
        plan = replace(plan, table=_without_undated(plan, warnings))
        own, cells = _date_cells(plan)
        stamps, order = stamps_of(plan, cells, lambda at: _place_of(plan.table, own, at))
        found = own, stamps
    warn_of_unused_order(plan, order, plan.table.sample[plan.date[0]][0], warnings)
    codes, stamps = found
    if plan.time is not None and not (stamps.wall % DAY).any():
        stamps, codes = stamps.take(codes), np.arange(len(codes))
        stamps = stamps._replace(wall=stamps.wall + _clock_times(plan.table, plan.time))
    moved: list[str] = []
    index = index_of(stamps.days(moved))[codes]
    times = stamps.times()[codes] if stamps.share_days() else None
    return replace(plan, date_order=order, index=index, times=times, moved_days=tuple(moved))


def stamps_of(
    plan: PricePlan, cells: list[str], place: Callable[[int], str]
) -> tuple[Stamps, str | None]:
    """The cells' times under the plan's format or the user's order, and the order that was used."""
    layout = plan.layout
    if plan.date_format:
        cells = [as_iso(cell, plan.date_format) for cell in cells]
    order = layout.date_order or layout.flags.date_order
    return read_stamps(cells, order, place, strict=bool(layout.date_order))


def warn_of_unused_order(plan: PricePlan, used: str | None, cell: str, warnings: list[str]) -> None:
    """Name an order of day and month that the user gave and the dates do not have."""
    given = plan.layout.date_order or plan.layout.flags.date_order
    if plan.date_format:
        used = "".join(re.findall("%([ymd])", plan.date_format.replace("Y", "y")))
    if given and given != (used or "ymd"):
        reason = f"are in the order {used}" if used else f"leave no doubt, as in '{cell[:30]}'"
        warning = f"The dates of {plan.table.name} {reason}, so the order {given} is not applied."
        warnings.append(warning if used else minor(warning))


def _date_cells(plan: PricePlan) -> tuple[Indices, list[str]]:
    """As `Table.coded`, for the date. Its parts are joined by dashes."""
    if len(plan.date) == 1:
        return plan.table.coded(plan.date[0])
    parts = zip(*map(plan.table.texts, plan.date), strict=True)
    codes, cells = pd.factorize(np.array(list(map("-".join, parts)), dtype=object))
    return codes, list(cells)


def _place_of(table: Table, codes: Indices, code: int) -> str:
    return table.place(int((codes == code).argmax()))


def _clock_times(table: Table, column: int) -> Indices:
    codes, cells = table.coded(column)
    times = list(map(time_of_day, cells))
    if None in times:
        code = times.index(None)
        raise LayoutError(
            f"{_place_of(table, codes, code)}: '{cells[code][:40]}' is not a time. Write it as "
            "16:30.",
            "the times do not matter",
            time=0,
        )
    return np.array(times, dtype=np.intp)[codes]


def _without_undated(plan: PricePlan, warnings: list[str]) -> Table:
    table, (codes, cells) = plan.table, _date_cells(plan)
    kind = date_kind(filter(None, table.sample[plan.date[0]]))
    if plan.date_format:
        readable = np.array([bool(as_iso(cell, plan.date_format)) for cell in cells])
    elif kind == DateKind.WRITTEN or len(plan.date) > 1:
        readable = np.array(list(map(looks_like_date, cells)))
    else:
        readable = np.isfinite(read_serials(numbers_in(cells))[0])
    if not readable.any():
        raise _not_dates(plan, plan.date, cells)
    undated = np.flatnonzero(~readable[codes]).tolist()
    first, last = np.flatnonzero(readable[codes])[[0, -1]].tolist()
    named = [at for at in undated if _skip_or_refuse(table, at, cells[codes[at]], first, last)]
    warnings += [
        f"{table.place(at)} has no date and is skipped ('{cells[codes[at]][:30]}')."
        for at in named[:_MOST_NAMED]
    ]
    if more := len(named[_MOST_NAMED:]):
        warnings.append(f"{table.name}: skipped {counted(more, 'more row')} without a date.")
    return table.without(undated) if undated else table


def _skip_or_refuse(table: Table, position: int, cell: str, first: int, last: int) -> bool:
    """Refuse a row without a date unless it is a note, a total or a live quote at either end.

    Return whether it has numbers, and so deserves a warning.
    """
    prose = len(re.findall(r"[^\W\d]{2,}", cell)) >= 2 or not re.search(r"\d", cell)
    if prose and not any(map(is_number, table.sheet.cells(table.rows[position]))):
        return False
    live = ":" in cell and time_of_day(cell) is not None and not first < position < last
    if live or (prose and (position > last or role_of(cell) == Role.SUMMARY)):
        return True
    raise LayoutError(
        f"{table.place(position)}: '{cell[:40]}' is not a date like those of the other rows. "
        "Correct it, or remove the row.",
        skip=[cell if cell and not is_number(cell) else table.rows[position] + 1],
    )


def _not_dates(plan: PricePlan, columns: tuple[int, ...], cells: list[str]) -> InputError:
    """The refusal of a column that should hold dates, with a format that fits it if one does."""
    way = f" in the format {plan.date_format}" if plan.date_format else ""
    fault = f"{plan.table.place(0)}: '{cells[0][:40]}' is not a date{way}. Write 2020-12-31."
    date = [plan.reference(column) for column in columns]
    if formats := likely_formats(cells):
        day = as_iso(cells[0], formats[0])[:10]
        return LayoutError(fault, f"it is {day}", date=date, date_format=formats[0])
    fault += " Other spellings need a date_format in the layout."
    if plan.layout.date or plan.date_format or resembles_date(cells[0]):
        return InputError(fault)
    return LayoutError(fault, "the rows need no dates and the oldest is first", date=0)


def _with_labels(plan: PricePlan, warnings: list[str]) -> PricePlan:
    """Index undated rows by a column of labels or of row numbers, if there is one."""
    table, names = plan.table, plan.names
    if plan.layout.flags.date_order:
        raise InputError(f"{option('date_order')} does not apply: {table.name} has no dates.")
    varied = [column for column in table.words if len(set(table.sample[column])) > 1]
    used = [c for c in keys.places(table) if c in varied or keys.counts_rows(table, c, names)][:1]
    inside = [row for row in table.notes if row < table.rows[-1] or table.width == 1]
    if inside:
        warnings.append(f"{table.sheet.place(inside[0])} has no numbers and is skipped.")
    if table.is_text and all(name.isdecimal() and name[0] != "0" for name in names):
        warnings.append(f"{table.name}: the first row ({listing(names, 3)}) is taken as tickers.")
    index: pd.Index = pd.RangeIndex(len(table.rows))
    if used:
        labels = table.texts(used[0])
        if totals := [at for at in range(len(labels))[-6:] if role_of(labels[at]) == Role.SUMMARY]:
            warnings.append(f"{table.place(totals[0])} is a summary and is skipped.")
            table = table.without(totals)
        index = pd.Index(table.texts(used[0]))
        if warning := order_warning(index):
            warnings.append(grave(f"{table.name}: {warning}"))
    unread = [c for c in range(min(12, table.width)) if c not in used and _is_headed_date(plan, c)]
    plan = replace(plan, table=table, index=index, key_columns=frozenset(used + unread))
    if not plan.layout.date:
        _refuse_labels(plan, used, unread)
    return plan


def _is_headed_date(plan: PricePlan, column: int) -> bool:
    table, name = plan.table, plan.names[column]
    first = column == 0 and role_of(name) == Role.DATE and not name.isupper()
    first = first and (table.is_text or not keys.has_fractions(table, column))
    return first or name.lower().strip("<>") == "date"


def _refuse_labels(plan: PricePlan, used: list[int], unread: list[int]) -> None:
    """Refuse undated rows that were meant to have dates, or that stand for assets."""
    table, label = plan.table, str(plan.index[0])
    role = role_of(plan.names[used[0]]) if used else None
    if used and resembles_date(label) and (role == Role.DATE or not plan.names[used[0]]):
        unread = [*unread, *used]
    if unread:
        raise _not_dates(plan, (unread[0],), table.coded(unread[0])[1])
    if role in (Role.TICKER, Role.NAME) or 2 * plan.index.nunique() <= len(plan.index):
        raise InputError(
            f"{table.name} has no column of dates, and its rows seem to be assets ('{label}')."
            f" Give one row per date. A covariance matrix goes with {option('cov')}."
        )


def find_tickers(plan: PricePlan, warnings: list[str]) -> PricePlan:
    """If the table is long, choose the column that names each row's asset."""
    table, layout = plan.table, plan.layout
    stated = layout.ticker or layout.shape == "long"
    if stated and not plan.date:
        raise InputError(f"{table.name} has no column of dates. Give it as date in the layout.")
    if not plan.date or layout.assets or layout.shape in ("wide", "single"):
        return plan
    when = plan.index if plan.times is None else plan.times
    found = keys.ticker_columns(table, plan.names, plan.key_columns | plan.stated_values(), when)
    if layout.ticker:
        column = plan.position("ticker", layout.ticker)
        found = list(dict.fromkeys([column, *found])) if column in found else [column]
    if not found and stated:
        raise ask_for_ticker(plan, f"{table.name} has no column that seems to name the assets.")
    if not found:
        return plan
    return replace(
        plan,
        ticker=found[0],
        tickers=_tickers(table, found[0], warnings),
        aliases=tuple(found[1:]),
        key_columns=plan.key_columns.union(found),
    )


def ask_for_ticker(plan: PricePlan, fault: str) -> InputError:
    """A refusal that offers, as the ticker, the column with the fewest distinct cells."""
    counts = {c: len(set(plan.table.sample[c])) for c in keys.places(plan.table)}
    others = [c for c, count in counts.items() if count > 1 and c not in plan.key_columns]
    if not others:
        return InputError(fault)
    ticker = plan.reference(min(others, key=counts.__getitem__))
    return LayoutError(fault, f"column {ticker!r} names the assets", shape="long", ticker=ticker)


def _tickers(table: Table, column: int, warnings: list[str]) -> tuple[Indices, list[str]]:
    codes, cells = table.coded(column)
    if "" in cells:
        position = int((codes == cells.index("")).argmax())
        raise LayoutError(
            f"{table.place(position)} has no ticker. Fill it in.", skip=[table.rows[position] + 1]
        )
    if all(re.fullmatch(r"\d+\.0", cell) for cell in cells):  # identifiers that became floats
        cells = [cell.removesuffix(".0") for cell in cells]
    merged, names = pd.factorize(np.array(list(map(asset_name, cells)), dtype=object))
    spellings: dict[str, list[str]] = {}
    for name in sorted(names):
        spellings.setdefault(plain(name).strip(".,*"), []).append(name)
    if alike := [" and ".join(group) for group in spellings.values() if len(group) > 1]:
        warnings.append(f"{table.name}: these count as different assets: {listing(alike, 4)}.")
    return merged[codes], list(names)
