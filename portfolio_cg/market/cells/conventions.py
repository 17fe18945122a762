"""Define and check the flags that say how to read a file."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from portfolio_cg.errors import InputError, option, suggestion
from portfolio_cg.market.dates import ORDERS

DECIMAL_MARKS = {"point": ".", "comma": ",", ".": ".", ",": ","}


@dataclass(frozen=True)
class Conventions:
    """The flags for reading a file, and its `layout`. What is None is detected.

    `encoding`, `decimal` and `date_order` yield to a file that proves its own, with a warning.
    `shared` says that they serve several files, such as prices and holdings.
    """

    encoding: str | None = None
    decimal: str | None = None
    date_order: str | None = None
    sheet: str | None = None
    column: str | None = None
    percent: bool | None = None
    log_returns: bool = False
    shared: bool = False
    layout: Mapping[str, Any] | None = None

    def __post_init__(self) -> None:
        if self.decimal not in (None, *DECIMAL_MARKS):
            raise InputError(
                f"Unknown {option('decimal')} '{self.decimal}'. Choose from: point, comma."
            )
        if self.date_order not in (None, *ORDERS):
            raise InputError(
                f"Unknown {option('date_order')} '{self.date_order}'. {suggestion('', ORDERS)}"
            )

    @property
    def decimal_mark(self) -> str | None:
        return DECIMAL_MARKS.get(self.decimal or "")
