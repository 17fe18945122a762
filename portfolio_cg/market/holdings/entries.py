"""What a row of a table of positions can be: a position, cash, a total or a note."""

import math
from dataclasses import dataclass, field
from enum import Enum, auto

from portfolio_cg.errors import InputError
from portfolio_cg.market.holdings.sections import Row


class Kind(Enum):
    POSITION = auto()
    CASH = auto()
    UNSETTLED = auto()
    TOTAL = auto()
    NOTE = auto()


@dataclass(frozen=True)
class Entry:
    """A row. `amount` is in its table's measure, and `values` are money. NaN is an empty cell.

    `names` has the symbol first. `size` is the number of shares that the price is paid for.
    """

    row: Row = field(repr=False)
    kind: Kind
    names: tuple[str, ...]
    amount: float = math.nan
    values: tuple[float, ...] = ()
    price: float = math.nan
    size: float = 1.0
    in_lots: bool = False
    lot: float = math.nan
    account: str = ""
    currency: str | None = None
    price_currency: str | None = None

    @property
    def name(self) -> str:
        return self.names[0] if self.names else ""

    @property
    def value(self) -> float:
        return next((value for value in self.values if not math.isnan(value)), math.nan)


def no_amount(row: Row, asset: str) -> InputError:
    if row.has_number:  # a zero would hide cash that goes by an unknown name
        return InputError(
            f"{row.place}: {asset} has no number in the column that says how much is held. Give "
            "it one. If it is money, name it 'Cash' and put the sum there, with a minus for a debt."
        )
    return InputError(f"{row.place}: {asset} has no number. Write 0 if you hold none.")
