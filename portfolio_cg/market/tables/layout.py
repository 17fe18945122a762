"""Define and check the keys of `[layout.prices]`, which state how a file is read."""

from dataclasses import dataclass
from typing import ClassVar

from portfolio_cg.errors import InputError
from portfolio_cg.market.cells import Layout, choice_key, is_name_or_number, layout_key
from portfolio_cg.market.dates import ORDERS, as_iso, is_date_format, looks_like_date

_COLUMN_OR_NONE = "a column's header, its number from 1, or 0 for none"
_KEYS_UNLIKE = {
    "wide": ("ticker",),
    "single": ("ticker", "assets"),
    "long": ("assets",),
    "across": ("date", "time", "value", "assets"),
    "blocks": ("date", "time", "ticker", "assets"),
}


def _is_column_or_none(value: object) -> bool:
    return is_name_or_number(value) or (type(value) is int and value == 0)


@dataclass(frozen=True)
class PriceLayout(Layout):
    """The keys of `[layout.prices]`, for a file of prices or returns."""

    kind: ClassVar[str] = "prices"
    shape: str | None = choice_key(*_KEYS_UNLIKE)
    date: tuple[str | int, ...] | None = layout_key(_COLUMN_OR_NONE, _is_column_or_none, True)
    time: str | int | None = layout_key(_COLUMN_OR_NONE, _is_column_or_none)
    date_order: str | None = choice_key(*ORDERS)
    date_format: str | None = layout_key('a format with a year, such as "%y%m%d"', is_date_format)
    ticker: str | int | None = layout_key()
    value: str | int | None = layout_key()
    assets: tuple[str | int, ...] | None = layout_key("a list of columns", several=True)
    missing_values: tuple[str | float, ...] | None = layout_key(
        "a list of texts or numbers", lambda x: type(x) in (str, int, float), several=True
    )

    def __post_init__(self) -> None:
        clashes = [(f'shape = "{self.shape}"', x) for x in _KEYS_UNLIKE.get(self.shape or "", ())]
        clashes += [("assets", x) for x in ("ticker", "value") if self.assets]
        clashes += [("date = 0", x) for x in ("date_format", "ticker") if self.date == (0,)]
        if self.date and self.date[1:] and 0 in self.date:
            raise InputError("The layout's list of date columns has a 0. Count columns from 1.")
        for one, other in clashes:
            if getattr(self, other):
                raise InputError(f"The layout has both {one} and {other}. Keep one.")

    @property
    def wanted(self) -> str | int | None:
        """The column of values that the user chose, by the flag or else by the key."""
        return self.value if self.flags.column is None else self.flags.column

    def is_date(self, cell: str) -> bool:
        """Whether a cell is a date whatever its header says."""
        return bool(self.date_format and as_iso(cell, self.date_format)) or looks_like_date(cell)


class SideLayout(PriceLayout):
    """Only the flags, for a dated table that has no layout of its own, such as exchange rates."""

    kind: ClassVar[str] = ""
