"""The choices that settle what a file leaves open."""

from dataclasses import dataclass

from portfolio_cg.errors import InputError, option, suggestion
from portfolio_cg.market.dates import ORDERS

_MARKS = {"point": ".", "comma": ",", ".": ".", ",": ","}


@dataclass(frozen=True)
class Conventions:
    """None means: find it out from the file, and refuse or warn if the file does not say.

    `encoding`, `decimal` and `date_order` settle only doubts: a file that proves its own keeps it.
    `shared` says that they also serve a side file, such as holdings, and may be meant for it alone.
    """

    encoding: str | None = None
    decimal: str | None = None
    date_order: str | None = None
    sheet: str | None = None
    column: str | None = None
    percent: bool | None = None
    log_returns: bool = False
    shared: bool = False

    def __post_init__(self) -> None:
        if self.decimal not in (None, *_MARKS):
            raise InputError(
                f"Unknown {option('decimal')} '{self.decimal}'. Choose from: point, comma."
            )
        if self.date_order not in (None, *ORDERS):
            raise InputError(
                f"Unknown {option('date_order')} '{self.date_order}'. {suggestion('', ORDERS)}"
            )

    @property
    def decimal_mark(self) -> str | None:
        return _MARKS.get(self.decimal or "")
