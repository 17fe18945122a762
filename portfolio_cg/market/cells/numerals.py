"""Parse numbers as people write them: '$1,234.5', '1.234,5 zł', '(0,85%)', '#N/A'."""

import csv
import io
import math
import re
import unicodedata
from collections.abc import Iterable, Iterator
from functools import cache

import numpy as np
import pandas as pd

from portfolio_cg.arrays import Floats
from portfolio_cg.market.currencies import SIGN_PATTERN, currency_of_sign

MISSING = (
    *("", "-", "--", "---", "\u2013", "\u2014", ".", "..", "?", "NA", "N/A", "n/a", "n.a.", "NaN"),
    *("nan", "null", "NULL", "None", "<NA>", "ND", "#N/A", "#N/A N/A", "#NV", "#N/D", "Loading..."),
)
_MISSING_FOLDED = frozenset(marker.lower() for marker in MISSING)
_EVENT = re.compile(r"\d.*(?:divid|split|capital gain)|(?:divid|split).*\d", re.IGNORECASE)
# The sign, the digits with their marks, the exponent, and what follows.
_SHAPE = (
    rf"([-+(]?) ?(?:{SIGN_PATTERN} ?)?([-+(%]?) ?([\d.,][\d.,' ]*?)"
    rf"(e[-+]?\d{{1,3}}|E[-+]?\d{{1,3}})?"
    rf" ?(%?)(?:{SIGN_PATTERN})?([-)]?)(%?)"
)
_DIGITS = {
    ".": r"(?:\d*|[1-9]\d{0,2}(?:,\d\d\d?)*,\d{3}|[1-9]\d{0,2}(?:[' ]\d{3})+)(?:\.\d*)?",
    ",": r"(?:\d*|[1-9]\d{0,2}(?:[.' ]\d{3})+)(?:,\d*)?",
}
_TYPOGRAPHY = str.maketrans({"\u2212": "-", "\u2013": "-", "\u2019": "'"})


class StoredNumber(str):
    """A cell that a workbook or a frame holds as a number. No decimal mark applies to it."""

    __slots__ = ()

    def strip(self, chars: str | None = None, /) -> str:
        return self if chars is None else super().strip(chars)


def written(cells: Iterable[str]) -> Iterator[str]:
    """The cells that are text, without the stored numbers."""
    return (cell for cell in cells if type(cell) is not StoredNumber)


def is_missing(cell: str) -> bool:
    """Whether a cell is empty, a marker, a spreadsheet's error, or a note of a dividend."""
    text = cell.strip().lower()
    if (
        text in _MISSING_FOLDED
        or text.startswith("#n/a")
        or (text.startswith("#") and text.endswith(("!", "?")))
    ):
        return True
    return is_event(text)


def is_event(cell: str) -> bool:
    return len(cell) < 40 and _EVENT.search(cell) is not None


@cache
def _shape() -> re.Pattern[str]:
    return re.compile(_SHAPE, re.ASCII)


def _parts(cell: str) -> re.Match[str] | None:
    if len(cell) > 100:
        return None
    if not cell.isascii():
        # Full-width digits are digits; a superscript is a footnote mark.
        if any(unicodedata.category(letter) == "No" for letter in cell):
            return None
        cell = unicodedata.normalize("NFKC", cell).translate(_TYPOGRAPHY)
    return _shape().fullmatch(cell.strip())


def read_number(cell: str, mark: str) -> float | None:
    """The value with `mark` as the decimal mark: NaN if missing, None if it is no number."""
    if type(cell) is StoredNumber:
        return float(cell)
    parts = _parts(cell)
    if parts is None or not parts[3].strip(".,' "):
        return math.nan if is_missing(cell) else None
    before, inside, digits, exponent, percent, after, late_percent = parts.groups()
    if exponent and "," not in digits:
        mark = "."  # digits before an exponent are never grouped
    signs = (before + inside + after).replace("%", "")
    if signs not in ("", "+", "-", "()") or not re.fullmatch(_DIGITS[mark], digits):
        return None
    plain = re.sub(rf"[^\d{mark}]", "", digits).replace(",", ".")
    in_percent = "%" in percent + late_percent + inside
    value = float(f"{plain}e{int((exponent or 'e0')[1:]) - 2 * in_percent}")
    if not math.isfinite(value):
        return None
    return -value if signs in ("-", "()") else value


def is_number(cell: str) -> bool:
    if cell.replace(".", "", 1).isdecimal():
        return True
    parts = _parts(cell)
    return parts is not None and bool(parts[3].strip(".,' "))


def currency_of(cell: str) -> str | None:
    """The currency written beside a number, as a code unless currencies share its sign."""
    sign = None if cell.replace(".", "").isdigit() else re.search(SIGN_PATTERN, cell)
    return currency_of_sign(sign[0]) if sign else None


def proven_marks(cells: Iterable[str]) -> Iterator[str]:
    """For each cell that can be read with only one decimal mark, that mark."""
    for cell in written(cells):
        if "." in cell or "," in cell:
            number = cell.rstrip("KMBT")  # a volume such as 445,92M is evidence too
            readable = [mark for mark in ".," if read_number(number, mark) is not None]
            if len(readable) == 1:
                yield readable[0]


def is_ambiguous(cell: str) -> bool:
    """Whether a cell is a different number under each decimal mark, as 8.700 and 1,520 are."""
    if "." not in cell and "," not in cell:
        return False
    point, comma = read_number(cell, "."), read_number(cell, ",")
    return point is not None and comma is not None and abs(point - comma) > 0


def read_plain_numbers(rows: list[str], separator: str, width: int, mark: str) -> Floats | None:
    """Rows of bare or missing numbers at the speed of C; None if anything else is among them.

    They are parsed as one long column, which is much faster than thousands of short ones. An
    infinity after each row shows whether every row had `width` cells.
    """
    cells = f"{separator}inf{separator}".join([*rows, ""])
    try:
        column = pd.read_csv(
            io.BytesIO(cells.encode()),
            sep="\0",
            lineterminator=separator,
            names=["cell"],
            quoting=csv.QUOTE_NONE,
            dtype=np.float64,
            decimal=mark,
            skip_blank_lines=False,
            keep_default_na=False,
            na_values=MISSING,
            low_memory=False,
        )
        values = column.to_numpy().reshape(len(rows), width + 1)
    except (ValueError, OverflowError):
        return None
    infinite = np.isinf(values)
    return values[:, :-1] if infinite[:, -1].all() and infinite.sum() == len(rows) else None
