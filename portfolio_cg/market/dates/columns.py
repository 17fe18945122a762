"""Test whether a column holds dates, by one rule for every reader."""

from collections.abc import Iterable
from enum import Enum, auto

import numpy as np

from portfolio_cg.market.dates.serials import are_unix_times, numbers_in, read_serials
from portfolio_cg.market.dates.written import is_compact_date, looks_like_date


class DateKind(Enum):
    WRITTEN = auto()  # 2020-12-31 or 31 Dec 2020
    COMPACT = auto()  # 20201231 or 202012
    COUNTED = auto()  # days or seconds since some day


def date_kind(cells: Iterable[str], headed: bool = False, first: bool = False) -> DateKind | None:
    """The kind of date that most of the cells hold, or None. Give a sample, without empty cells.

    Bare numbers are dates if the column is `headed` as dates, or if no price could look so.
    A year and a month, as in 202012, also counts in the `first` column.
    """
    cells = list(cells)

    def most(fitting: Iterable[object]) -> bool:
        return 2 * sum(map(bool, fitting)) > len(cells)

    if most(map(looks_like_date, cells)):
        return DateKind.WRITTEN
    if most(is_compact_date(cell) and (first or len(cell) == 8) for cell in cells):
        return DateKind.COMPACT
    if headed:
        counted = most(np.isfinite(read_serials(numbers_in(cells))[0]))
    else:
        counted = most(len(cell) > 8 for cell in cells) and are_unix_times(numbers_in(cells))
    return DateKind.COUNTED if counted else None
