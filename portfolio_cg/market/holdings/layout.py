"""Define and check the keys of `[layout.holdings]`, which state how a file is read."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, ClassVar

from portfolio_cg.errors import LayoutError
from portfolio_cg.market.cells import Layout, choice_key, layout_key
from portfolio_cg.market.holdings.columns import Column
from portfolio_cg.market.vocabulary import plain

COLUMN_KEYS = {
    "name": Column.SYMBOL,
    "shares": Column.SHARES,
    "lots": Column.LOTS,
    "weight": Column.WEIGHT,
    "value": Column.VALUE,
    "price": Column.PRICE,
    "currency": Column.CURRENCY,
    "side": Column.SIDE,
    "ignore": Column.OTHER,
}
# What must be true of a column for a key to be right.
CONDITIONS = {
    "shares": "counts the shares",
    "weight": "has the weights that you hold",
    "value": "has today's values",
}


def _is_scale(value: object) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool) and 0 < value < 1e12


@dataclass(frozen=True)
class HoldingsLayout(Layout):
    """The keys of `[layout.holdings]`. Each of `header_row` begins a table."""

    kind: ClassVar[str] = "holdings"
    name: tuple[str | int, ...] | None = layout_key(several=True)
    shares: str | int | None = layout_key()
    lots: str | int | None = layout_key()
    weight: str | int | None = layout_key()
    value: tuple[str | int, ...] | None = layout_key(several=True)
    price: str | int | None = layout_key()
    currency: tuple[str | int, ...] | None = layout_key(several=True)
    side: str | int | None = layout_key()
    ignore: tuple[str | int, ...] | None = layout_key(several=True)
    scale: float | None = layout_key("a number above 0", _is_scale)
    cash: tuple[str, ...] | None = layout_key(
        "a list of rows, each by name", lambda name: isinstance(name, str), True
    )
    rows: str | None = choice_key("positions")

    def stated(self) -> dict[str, Any]:
        keys = super().stated()
        lone = (key for key in ("name", "value", "currency") if len(keys.get(key, ())) == 1)
        return keys | {key: keys[key][0] for key in lone}

    def columns(self, header: Sequence[str], place: str) -> dict[Column, list[int]]:
        """The positions of the stated columns, by meaning."""
        return {
            meaning: [self.position(key, each, header, place) for each in self._given(key)]
            for key, meaning in COLUMN_KEYS.items()
            if self._given(key)
        }

    def is_header(self, cells: Sequence[str]) -> bool:
        """Whether a row has every header that the layout names."""
        named = {plain(x) for key in COLUMN_KEYS for x in self._given(key) if isinstance(x, str)}
        return bool(named) and named.issubset(map(plain, cells))

    def plus(self, key: str, value: str | int) -> dict[str, Any]:
        """A key that takes a list, with one more value."""
        return {key: [*self._given(key), value]}

    def message(self, error: LayoutError) -> str:
        """The error's message with its advice, for a refusal that is raised later or never."""
        self.advise(error)
        return str(error)

    def _given(self, key: str) -> tuple[str | int, ...]:
        value = getattr(self, key) or ()
        return value if isinstance(value, tuple) else (value,)


class NoLayout(HoldingsLayout):
    """Only the flags, for a file that has no layout of its own, such as an index's weights."""

    kind: ClassVar[str] = ""
