"""Define `Entry`, a row of a table of positions: a position, cash, a total or a note."""

import math
from dataclasses import dataclass, field
from enum import Enum, auto

from portfolio_cg.market.currencies import Money
from portfolio_cg.market.holdings.sections import Row


class Kind(Enum):
    POSITION = auto()
    CASH = auto()
    UNSETTLED = auto()
    LOT = auto()  # a part of the position above it
    TOTAL = auto()
    NOTE = auto()


HELD = (Kind.POSITION, Kind.CASH, Kind.UNSETTLED)


@dataclass(frozen=True)
class Entry:
    """A row as it was read. `amount` is in its table's measure, or NaN for an empty cell.

    `lot` is the size of a lot that the row states, and `counted_in` the currency that is written
    beside the amount. The other fields are those of `Position`.
    """

    row: Row = field(repr=False)
    kind: Kind
    names: tuple[str, ...]
    amount: float = math.nan
    values: tuple[Money, ...] = ()
    price: Money | None = None
    quoted_in: str | None = None
    in_lots: bool = False
    lot: float = math.nan
    account: str = ""
    doubt: str | None = None
    is_debt: bool = False
    counted_in: str | None = None

    @property
    def name(self) -> str:
        return self.names[0] if self.names else ""

    @property
    def value(self) -> float:
        return self.values[0].amount if self.values else math.nan

    @property
    def currency(self) -> str | None:
        return self.values[0].currency if self.values else None
