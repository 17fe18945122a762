"""Read a column of dates, with one order of day and month for the whole column."""

import calendar
import re
from collections.abc import Callable, Iterable, Sequence
from datetime import date
from functools import cache

import numpy as np
import pandas as pd

from portfolio_cg.errors import InputError, LayoutError, option
from portfolio_cg.market.dates.serials import numbers_in, read_serials
from portfolio_cg.market.dates.stamps import DAY, SECOND, Stamps
from portfolio_cg.market.frequency import today
from portfolio_cg.market.vocabulary import month_number, plain

ORDERS = ("dmy", "mdy", "ymd")
_EPOCH = date(1970, 1, 1).toordinal()
_ISO = re.compile(r"(?:19|20)\d\d-\d\d-\d\d(?:[ T]\d\d:\d\d(?::\d\d)?)?", re.ASCII)
_BARE = re.compile(r"-?\d*\.?\d*(?:e-?\d+)?")
_HALF_DAYS = {"오전": "am", "오후": "pm", "上午": "am", "下午": "pm"}
_CLOCK = (
    r"(?:t|,? |_)(?:(klo?\.?|오전|오후|上午|下午) ?)?(\d\d?)"
    r"(?::|\.(?=\d\d\.\d\d$))(\d\d)(?:[:.](\d\d(?:[.,]\d+)?))? ?([ap]m)? ?"
    r"(z|utc|gmt|(?:utc|gmt)?[+-]\d\d?(?::?\d\d)?)?(?: ?[a-z]{3,4}| [a-z]+/[a-z_/]+| \([a-z ]+\))?$"
)
# A weekday in any language may come first, or last in brackets.
_NUMBERS = (
    r"(?:(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*|[^\W\d]{2,3}\.?|[^\W\d]+(?=,)),? )?"
    r"(\d{1,4})(?:[-/. 年년] ?)(\d\d?)(?:[-/. 月월] ?)(\d{1,4})[.日일]?"
    r"(?: ?\([^\W\d]{1,3}\))?"
)
_BUDDHIST_ERA = 543  # Thailand's year 2563 is 2020
_MONTH = r"(\d{4})[-/m年](\d\d?)月?|(\d\d?)[-/](\d{4})"
_QUARTER = r"(\d{4})[- :]?q([1-4])|(?:q([1-4])|([1-4])q)[- /]?(\d{4})"
_WEEK = r"((?:19|20)\d\d)-?w(\d\d)"
_SPAN = r"\d{4}-\d\d-\d\d/(\d{4})-(\d\d)-(\d\d)"  # how pandas writes a week
_COMPACT = r"((?:1[89]|20)\d\d)(0[1-9]|1[0-2])(0[1-9]|[12]\d|3[01])?(?:\.0)?"

Fields = tuple[str, str, str]
"""Three fields as written. A year of four digits comes first, and day "" is the month's last."""


def looks_like_date(cell: str) -> bool:
    """Whether a cell is a date whatever its header says. Bare numbers never are."""
    return (
        5 < len(cell) < 80
        and not _BARE.fullmatch(cell)
        and _fields(without_clock(cell)) is not None
    )


def without_clock(cell: str) -> str:
    return _split_clock(cell)[0]


def is_compact_date(cell: str) -> bool:
    """Whether a cell is like 20200131 or 202001, which is a date only where one is expected."""
    return re.fullmatch(_COMPACT, cell) is not None


def read_stamps(
    cells: Sequence[str], order: str | None, place: Callable[[int], str], strict: bool = False
) -> tuple[Stamps, str | None]:
    """Dates with any times, and the order of day and month if the spelling leaves it open.

    Unless it is `strict`, `order` yields to dates that prove another. `place` names a cell.
    """
    used = None
    wall, offsets = np.zeros((2, len(cells)), dtype=np.int64)
    zoned = np.zeros(len(cells), dtype=bool)
    fields_of = cache(_fields)  # intraday rows repeat their dates
    written: dict[int, Fields] = {}
    numeric: dict[int, str] = {}
    for row, cell in enumerate(cells):
        text, wall[row], offset = _split_clock(cell)
        offsets[row], zoned[row] = offset or 0, offset is not None
        if fields := fields_of(text):
            written[row] = fields
        else:
            numeric[row] = text
    if numeric:
        rows = list(numeric)
        times, universal = read_serials(numbers_in(numeric.values()))
        if np.isnan(times).any():
            row = rows[np.isnan(times).argmax()]
            raise InputError(
                f"{place(row)}: '{cells[row][:40]}' is not a date. Write it as 2020-12-31."
            )
        wall[rows] += times.astype(np.int64)
        zoned[rows] |= universal
    if written:
        days, used = _in_one_order(written, order, strict, cells, place)
        wall[list(written)] += DAY * np.array(days)
    return Stamps(wall, offsets, zoned), used


def iso_stamps(cells: Sequence[str]) -> Stamps | None:
    """Read quickly cells that are all like 2020-12-31 or 2020-12-31 09:30:00; otherwise None."""
    if not all(map(_ISO.fullmatch, cells)):
        return None
    try:
        return Stamps.of(pd.DatetimeIndex(np.array(cells, dtype="datetime64[us]")))
    except ValueError:
        return None


def time_of_day(cell: str) -> int | None:
    """The microseconds since midnight of '9:30', '09:30:00', '4:00 PM' or '93000'."""
    if digits := re.fullmatch(r"(\d\d?)([0-5]\d)([0-5]\d)", cell.zfill(6) if cell else ""):
        cell = ":".join(digits.groups())
    text, clock, _ = _split_clock(f"2020-12-31 {cell}")
    return clock if text == "2020-12-31" and cell and clock < DAY else None


def _split_clock(cell: str) -> tuple[str, int, int | None]:
    """The date's text, the microseconds since midnight, and any zone's seconds ahead of UTC."""
    text = plain(cell)
    clock = re.search(_CLOCK, text) if len(text) > 10 else None
    if not clock or not re.search(r"\d", text[: clock.start()]):  # 'Mon 02.01.23' is no time
        return text, 0, None
    early, hour, minute, second, late, zone = clock.groups()
    half = late or _HALF_DAYS.get(early or "")
    hours = int(hour) % 12 + 12 * (half == "pm") if half else int(hour)
    seconds = 3600 * hours + 60 * int(minute) + float((second or "0").replace(",", "."))
    offset = 0 if zone else None
    if shift := re.search(r"([+-])(\d\d?):?(\d\d)?$", zone or ""):
        offset = int(f"{shift[1]}1") * (3600 * int(shift[2]) + 60 * int(shift[3] or 0))
    return text[: clock.start()], min(round(seconds * SECOND), DAY - 1), offset


def _fields(text: str) -> Fields | None:
    if match := re.fullmatch(_NUMBERS, text):
        first, second, third = match.groups()
        lengths = len(first), len(third)
        valid = lengths in ((4, 1), (4, 2)) or (lengths[0] <= 2 and lengths[1] in (2, 4))
        return (first, second, third) if valid else None
    if match := re.fullmatch(_MONTH, text):
        return match[1] or match[4], match[2] or match[3], ""
    if match := re.fullmatch(_QUARTER, text):
        return match[1] or match[5], str(3 * int(match[2] or match[3] or match[4])), ""
    if match := re.fullmatch(_WEEK, text):
        return _friday_of(int(match[1]), int(match[2]))
    if match := re.fullmatch(_SPAN, text):
        return match[1], match[2], match[3]
    return _named_month(text)


def _friday_of(year: int, week: int) -> Fields | None:
    try:
        day = date.fromisocalendar(year, week, 5)
    except ValueError:
        return None
    return str(day.year), str(day.month), str(day.day)


def _named_month(text: str) -> Fields | None:
    """'28-Feb-25', 'Friday, Feb 28th, 2025', '28 de febrero de 2025' or 'Feb 2025'."""
    numbers = re.findall(r"\d+", text)
    words = re.findall(r"[^\W\d_]+", text)
    if not (1 <= len(numbers) <= 2 and 1 <= len(words) <= 4):
        return None
    months = [month for month in map(month_number, words) if month]
    # Beside the month there may be only a weekday, at the start, and short joining words.
    extra = [word for word in words if len(word) > 3 and not month_number(word)]
    if not months or extra not in ([], words[:1]) or re.search(r"[:;]", text):
        return None
    if len(numbers) == 1:
        short = len(numbers[0]) == 2 and re.fullmatch(r"\w+-\d\d", text)
        year, day = numbers[0], ""
        if not (len(year) == 4 or short) or len(words) > 1:
            return None
    else:
        year, day = numbers if len(numbers[0]) == 4 else numbers[::-1]
    if len(year) not in (2, 4) or len(day) > 2:
        return None
    return str(full_year(year)), str(months[-1]), day


def full_year(year: str) -> int:
    """The year that two digits mean, at the latest next year; or that a Thai year means."""
    if len(year) > 2:
        return int(year) - _BUDDHIST_ERA * (2500 <= int(year) < 2600)
    return int(year) + (2000 if 2000 + int(year) <= today().year + 1 else 1900)


def _day(fields: Fields, order: str) -> int | None:
    if len(fields[0]) == 4:
        order = "ymd"
    year, month, day = (fields[order.index(letter)] for letter in "ymd")
    whole = full_year(year)
    if len(year) < 2 or not 1700 <= whole <= 2200:
        return None
    try:
        number = int(day) if day else calendar.monthrange(whole, int(month))[1]
        return date(whole, int(month), number).toordinal() - _EPOCH
    except ValueError:
        return None


def _in_one_order(
    written: dict[int, Fields],
    order: str | None,
    strict: bool,
    cells: Sequence[str],
    place: Callable[[int], str],
) -> tuple[list[int], str | None]:
    """The days of these rows under the one order that fits them all, and that order."""
    rows = list(written)
    if year_first := _year_before_month_name((cells[row] for row in rows), order, strict):
        return year_first, "ymd"
    open_rows = [row for row in rows if len(written[row][0]) < 4]
    day_of, orders = cache(_day), [order] if order and strict else ORDERS if open_rows else ["ymd"]
    readings = {name: [day_of(fields, name) for fields in written.values()] for name in orders}
    valid = {
        name: [day for day in days if day is not None]
        for name, days in readings.items()
        if None not in days
    }
    if order and open_rows and not strict:
        valid = _under_stated_order(valid, order)
    if not valid:
        best = min(readings, key=lambda name: (name != order, readings[name].count(None)))
        row = rows[readings[best].index(None)]
        origin = (
            "that the layout states" if strict else f"of the other rows ({option('date_order')})"
        )
        way = f" in the order {best} {origin}" if row in open_rows else ""
        raise LayoutError(
            f"{place(row)}: '{cells[row]}' is not a date{way}. Correct it.",
            "only that row is wrong",
            skip=[cells[row]],
        )
    if (
        not order
        and "dmy" in valid
        and open_rows
        and re.match(r"\s*\d+\.\d+\.", cells[open_rows[0]])
    ):
        valid.pop("mdy", None)  # no country puts the month first between dots
    alike = len({tuple(days) for days in valid.values()}) == 1
    even = [name for name, days in valid.items() if alike or evenly_spaced(days)]
    if alike or len(even) == 1:
        return valid[even[0]], even[0] if open_rows else None
    one, days = next(iter(valid.items()))
    other, other_days = next(pair for pair in valid.items() if pair[1] != days)
    at = next((i for i, day in enumerate(days) if day != other_days[i]), 0)
    dates = np.array([days[at], other_days[at]]).astype("datetime64[D]")
    raise LayoutError(
        f"{place(rows[at])}: '{cells[rows[at]]}' can be {dates[0]} or {dates[1]}, and no other "
        f"row settles it. Add {option('date_order', one)} or {option('date_order', other)}.",
        f"it is {dates[0]}",
        date_order=one,
    )


def _under_stated_order(valid: dict[str, list[int]], order: str) -> dict[str, list[int]]:
    """The readings that remain: the flag's order, unless the dates prove another."""
    if order not in valid:
        return {name: days for name, days in valid.items() if evenly_spaced(days, fewest=2)}
    proven = {name: days for name, days in valid.items() if evenly_spaced(days)}
    return proven if len(proven) == 1 else {order: valid[order]}


def _year_before_month_name(
    cells: Iterable[str], order: str | None, strict: bool
) -> list[int] | None:
    """Days such as '23-Jan-02' with the year first, if the user or their spacing says so."""
    fields: list[Fields] = []
    for cell in cells:
        parts = re.fullmatch(r"\s*(\d\d)\W*([^\W\d_]+)\W*(\d\d)\s*", plain(cell))
        if parts is None:
            return None
        fields.append((parts[1], str(month_number(parts[2]) or 0), parts[3]))
    year_first, day_first = (
        [day for each in fields if (day := _day(each, name)) is not None] for name in ("ymd", "dmy")
    )
    if len(year_first) < len(fields):
        return None
    if strict:
        return year_first if order == "ymd" else None
    proven = evenly_spaced(year_first) and not evenly_spaced(day_first)
    return year_first if proven or (order == "ymd" and not evenly_spaced(day_first)) else None


def evenly_spaced(days: list[int], fewest: int = 12) -> bool:
    """Whether the days have no long gap. A wrong order makes bursts with months between them."""
    steps = np.diff(np.unique(days))
    return len(steps) >= fewest and bool(steps.max() <= max(21, 2 * np.median(steps)))
