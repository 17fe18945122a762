"""Read a column of dates, with one order of day and month for the whole column."""

import calendar
import re
from collections.abc import Callable, Iterable, Sequence
from datetime import date

import numpy as np

from portfolio_cg.errors import InputError, option
from portfolio_cg.market.frequency import FRIDAY, SATURDAY, SUNDAY, Days, today, weekdays
from portfolio_cg.market.vocabulary import month_number, plain

ORDERS = ("dmy", "mdy", "ymd")
_EPOCH = date(1970, 1, 1).toordinal()
_SPREADSHEET_EPOCH = 25_569  # a spreadsheet's serial number for 1970-01-01
_CLOCK = (
    r"(?:t|,? |_)(?:(?:klo?\.?|오전|오후|上午|下午) ?)?(\d\d?)"
    r"(?::|\.(?=\d\d\.\d\d$))(\d\d)(?:[:.]\d\d(?:[.,]\d+)?)? ?([ap]m)? ?"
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
_QUARTER = r"(\d{4})[- ]?q([1-4])"
_COMPACT = r"((?:1[89]|20)\d\d)(0[1-9]|1[0-2])(0[1-9]|[12]\d|3[01])?(?:\.0)?"

Fields = tuple[str, str, str]
"""Three fields as written. A year of four digits comes first, and day "" is the month's last."""


def looks_like_date(cell: str) -> bool:
    """Whether a cell is a date whatever its header says. Bare numbers never are."""
    return 5 < len(cell) < 80 and _fields(without_clock(cell)) is not None


def without_clock(cell: str) -> str:
    return _split_clock(cell)[0]


def is_compact_date(cell: str) -> bool:
    """20200131 or 202001: a date only where one is expected."""
    return re.fullmatch(_COMPACT, cell) is not None


def is_numeric_date(cell: str) -> bool:
    """A number that can be a date under a header that says so."""
    return _numeric_stamp(cell) is not None


def parse_dates(
    cells: Sequence[str],
    order: str | None,
    warnings: list[str],
    place: Callable[[int], str] = lambda row: f"Row {row + 1}",
) -> Days:
    """Each cell's day at its own exchange. `place` names a cell in a message."""
    days, seconds = np.zeros((2, len(cells)), dtype=np.int64)
    written: dict[int, Fields] = {}
    for row, cell in enumerate(cells):
        text, seconds[row] = _split_clock(cell)
        if fields := _fields(text):
            written[row] = fields
        elif stamp := _numeric_stamp(text):
            days[row], seconds[row] = stamp
        else:
            raise InputError(f"{place(row)}: '{cell[:40]}' is not a date. Write it as 2020-12-31.")
    if written:
        days[list(written)] = _in_one_order(written, order, cells, place)
    return exchange_days(days, seconds, warnings)


def exchange_days(days: Days, seconds: Days, warnings: list[str]) -> Days:
    """Undo a conversion to another time zone, such as Monday in Jakarta to Sunday 17:00 UTC.

    The exchange's zone is not recorded, so the evidence is a week that has slipped by a day.
    """
    moved = days.copy()
    for clock in np.unique(seconds[seconds > 0])[:100]:
        rows = seconds == clock
        counts = np.bincount(weekdays(days[rows]), minlength=7)
        if clock >= 86_340 or rows.sum() < 3:  # 23:59 marks the end of the day itself
            continue
        following = (days[rows] + 1).astype("datetime64[D]")
        month_starts = (following == following.astype("datetime64[M]")).all()
        if counts[SUNDAY] and (month_starts or not (counts[FRIDAY] or counts[SATURDAY])):
            moved[rows] += 1
        elif counts[SATURDAY] and not (counts[0] or counts[SUNDAY]):
            moved[rows] -= 1
    if (moved != days).any():
        row = (moved != days).argmax()
        was, now = np.array([days[row], moved[row]]).astype("datetime64[D]")
        warnings.append(
            f"The times seem to be in another zone than the exchange's, so {was} is read as "
            f"{now}, and so on. To keep dates as written, remove the times."
        )
    return moved


def _split_clock(cell: str) -> tuple[str, int]:
    """The date's text, and the time in seconds if it has a zone (otherwise 0)."""
    text = plain(cell)
    clock = re.search(_CLOCK, text) if len(text) > 10 else None
    if not clock or not re.search(r"\d", text[: clock.start()]):  # 'Mon 02.01.23' is no time
        return text, 0
    hours = int(clock[1]) % 12 + 12 * (clock[3] == "pm") if clock[3] else int(clock[1])
    # Tel Aviv and the Gulf really trade from Sunday to Thursday.
    foreign = clock[4] and not (clock[4].startswith(("+02", "+03")) and 9 <= hours <= 18)
    return text[: clock.start()], hours * 3600 + int(clock[2]) * 60 if foreign else 0


def _fields(text: str) -> Fields | None:
    if match := re.fullmatch(_NUMBERS, text):
        first, second, third = match.groups()
        lengths = len(first), len(third)
        valid = lengths in ((4, 1), (4, 2)) or (lengths[0] <= 2 and lengths[1] in (2, 4))
        return (first, second, third) if valid else None
    if match := re.fullmatch(_MONTH, text):
        return match[1] or match[4], match[2] or match[3], ""
    if match := re.fullmatch(_QUARTER, text):
        return match[1], str(3 * int(match[2])), ""
    return _named_month(text)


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
    return str(_full_year(year)), str(months[-1]), day


def _numeric_stamp(text: str) -> tuple[int, int] | None:
    """Day and seconds of 20200131, 202001, 2020, a spreadsheet's serial or a Unix time."""
    if match := re.fullmatch(_COMPACT, text):
        day = _day((match[1], match[2], match[3] or ""), "ymd")
        return None if day is None else (day, 0)
    if not re.fullmatch(r"\d{4,19}(?:[.,]\d+(?:e0)?)?", text):
        return None
    number = int(re.split("[.,]", text)[0])
    if 1800 <= number <= 2100:
        return (date(number, 12, 31).toordinal() - _EPOCH, 0) if text.isdigit() else None
    if 10_000 <= number < 80_000:
        return number - _SPREADSHEET_EPOCH, 0
    for per_second in (1, 10**3, 10**6, 10**9):
        if 10**8 <= number // per_second < 5 * 10**9:
            return divmod(number // per_second, 86_400)
    return None


def _full_year(year: str) -> int:
    if len(year) > 2:
        return int(year) - _BUDDHIST_ERA * (2500 <= int(year) < 2600)
    return int(year) + (2000 if 2000 + int(year) <= today().year + 1 else 1900)


def _day(fields: Fields, order: str) -> int | None:
    if len(fields[0]) == 4:
        order = "ymd"
    year, month, day = (fields[order.index(letter)] for letter in "ymd")
    full_year = _full_year(year)
    if len(year) < 2 or not 1700 <= full_year <= 2200:
        return None
    try:
        number = int(day) if day else calendar.monthrange(full_year, int(month))[1]
        return date(full_year, int(month), number).toordinal() - _EPOCH
    except ValueError:
        return None


def _in_one_order(
    written: dict[int, Fields], order: str | None, cells: Sequence[str], place: Callable[[int], str]
) -> list[int]:
    rows = list(written)
    if year_first := _year_before_month_name((cells[row] for row in rows), order):
        return year_first
    open_rows = [row for row in rows if len(written[row][0]) < 4]
    orders: Sequence[str] = (order,) if order else ORDERS if open_rows else ("ymd",)
    readings = {name: [_day(fields, name) for fields in written.values()] for name in orders}
    valid = {
        name: [day for day in days if day is not None]
        for name, days in readings.items()
        if None not in days
    }
    if not valid:
        best = min(readings, key=lambda name: readings[name].count(None))
        row = rows[readings[best].index(None)]
        way = f" in the order {best} of the other rows ({option('date_order')})" * (
            row in open_rows
        )
        raise InputError(f"{place(row)}: '{cells[row]}' is not a date{way}. Correct it.")
    if "dmy" in valid and open_rows and re.match(r"\s*\d+\.\d+\.", cells[open_rows[0]]):
        valid.pop("mdy", None)  # no country puts the month first between dots
    if len({tuple(days) for days in valid.values()}) == 1:
        return next(iter(valid.values()))
    even = [days for days in valid.values() if _evenly_spaced(days)]
    if len(even) == 1:
        return even[0]
    one, days = next(iter(valid.items()))
    other, other_days = next(pair for pair in valid.items() if pair[1] != days)
    at = next((i for i, day in enumerate(days) if day != other_days[i]), 0)
    dates = np.array([days[at], other_days[at]]).astype("datetime64[D]")
    raise InputError(
        f"{place(rows[at])}: '{cells[rows[at]]}' can be {dates[0]} or {dates[1]}, and no other "
        f"row settles it. Add {option('date_order', one)} or {option('date_order', other)}."
    )


def _year_before_month_name(cells: Iterable[str], order: str | None) -> list[int] | None:
    """'23-Jan-02' has the day first, unless the user or the spacing of the rows says the year."""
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
    proven = order is None and _evenly_spaced(year_first) and not _evenly_spaced(day_first)
    return year_first if order == "ymd" or proven else None


def _evenly_spaced(days: list[int]) -> bool:
    """Over a dozen dates, a wrong order makes bursts with months between them."""
    gaps = np.diff(np.unique(days))
    return len(gaps) >= 12 and bool(gaps.max() <= max(21, 2 * np.median(gaps)))
