"""Parse dates by a `strptime` format such as %y%m%d, and guess the formats that fit."""

import calendar
import re
from collections.abc import Sequence
from datetime import date, datetime
from itertools import product, takewhile

from portfolio_cg.market.dates.written import ORDERS, evenly_spaced, full_year, without_clock
from portfolio_cg.market.vocabulary import plain

_EXAMPLE = datetime.fromisoformat("2020-12-31 16:30Z")


def is_date_format(pattern: object) -> bool:
    """Whether `strptime` can read this format, and finds a year in it."""
    if not (isinstance(pattern, str) and re.search("%[yYG]", pattern)):
        return False
    try:
        return datetime.strptime(_EXAMPLE.strftime(pattern), pattern).year == _EXAMPLE.year
    except (ValueError, re.error):
        return False


def as_iso(cell: str, pattern: str) -> str:
    """The cell as 2020-12-31, with any time of day that follows it; empty if it does not fit."""
    day = without_clock(cell)
    for text, clock in dict.fromkeys([(cell, ""), (day, plain(cell).removeprefix(day))]):
        if moment := _parsed(text, pattern):
            return f"{moment.date()}{clock}" if clock else str(moment)
    return ""


def _parsed(text: str, pattern: str) -> datetime | None:
    """The time that the text gives, or None. A month or a year stands for its last day."""
    if re.fullmatch("(?:%[yYmdjHMS])+", pattern):
        # A spreadsheet drops leading zeros, and without them strptime would cut 50104 anywhere.
        text = text.zfill(len(_EXAMPLE.strftime(pattern)))
    try:
        moment = datetime.strptime(text, pattern)
        if "%y" in pattern:
            moment = moment.replace(year=full_year(f"{moment:%y}"))
    except ValueError:
        return None
    if not re.search("%[djUWV]", pattern):
        month = moment.month if re.search("%[mbB]", pattern) else 12
        moment = moment.replace(month=month, day=calendar.monthrange(moment.year, month)[1])
    return moment if 1700 <= moment.year <= 2200 else None


def likely_formats(cells: Sequence[str], order: str | None = None) -> list[str]:
    """The formats of day, month and year that fit every cell; only the evenly spaced, if any is."""
    literals = re.split(r"\d+", cells[0].replace("%", "%%"))
    fitting, even = [], []
    for letters, year in product([order] if order else ORDERS, "Yy"):
        codes = [f"%{letter.replace('y', year)}" for letter in letters]
        codes = ["".join(codes)] if len(literals) == 2 else codes
        pattern = "".join(map("".join, zip(literals, [*codes, ""], strict=False)))
        if len(literals) != len(codes) + 1:
            continue
        found = list(takewhile(bool, (as_iso(cell, pattern) for cell in cells)))
        if len(found) == len(cells):
            days = [date.fromisoformat(each[:10]).toordinal() for each in found]
            fitting.append(pattern)
            even += [pattern] * evenly_spaced(days)
    return even or fitting
