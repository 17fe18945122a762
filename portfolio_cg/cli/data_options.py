"""The flags that say which data to use and how to read it."""

import os
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, fields
from typing import Annotated

from portfolio_cg.cli import output
from portfolio_cg.cli.options import flag
from portfolio_cg.errors import InputError
from portfolio_cg.market import Conventions, Holdings, Loaded, Request, read_holdings

Progress = Callable[[int, int], None]


_AMBIGUOUS = "When a file is ambiguous"

Tickers = Annotated[
    list[str] | None,
    flag("Data", "A B C", "Download from Yahoo, or pick from a file.", "--tickers"),
]
Start = Annotated[
    str | None,
    flag("Data", "DATE", "First date. Downloads default to three years back.", "--start"),
]
End = Annotated[str | None, flag("Data", "DATE", "Last date, inclusive, as 2020-12-31.", "--end")]
Frequency = Annotated[
    str | None,
    flag(
        "Data", "NAME", "daily, weekly or monthly. Default: a file's own, or weekly.", "--frequency"
    ),
]
RawClose = Annotated[bool, flag("Data", None, "Use Close, not the adjusted close.", "--raw-close")]
Currency = Annotated[
    str | None, flag("Data", "CODE", "Convert downloads to one currency.", "--currency")
]
Offline = Annotated[bool, flag("Data", None, "Use only cached downloads.", "--offline")]
Refresh = Annotated[bool, flag("Data", None, "Download again, ignoring the cache.", "--refresh")]


@dataclass
class DataOptions:
    tickers: Tickers = None
    prices: Annotated[
        list[str] | None,
        flag("Data", "FILE...", "Files or a folder; - is standard input.", "--prices"),
    ] = None
    returns: Annotated[str | None, flag("Data", "FILE", "Simple returns.", "--returns")] = None
    cov: Annotated[
        str | None,
        flag("Data", "FILE", "A labelled covariance matrix; a mean column is optional.", "--cov"),
    ] = None
    start: Start = None
    end: End = None
    frequency: Frequency = None
    periods_per_year: Annotated[
        float | None,
        flag("Data", "N", "Default: 252, 52 or 12, by frequency.", "--periods-per-year"),
    ] = None
    missing: Annotated[
        str | None,
        flag("Data", "RULE", "Unequal histories: auto (default), common or drop.", "--missing"),
    ] = None
    raw_close: RawClose = False
    currency: Currency = None
    offline: Offline = False
    refresh: Refresh = False
    column: Annotated[str | None, flag(_AMBIGUOUS, "NAME", "The column to read.", "--column")] = (
        None
    )
    sheet: Annotated[
        str | None, flag(_AMBIGUOUS, "NAME", "The sheet or table, by name or number.", "--sheet")
    ] = None
    decimal: Annotated[str | None, flag(_AMBIGUOUS, "MARK", "point or comma.", "--decimal")] = None
    date_order: Annotated[
        str | None, flag(_AMBIGUOUS, "ORDER", "dmy, mdy or ymd.", "--date-order")
    ] = None
    encoding: Annotated[
        str | None, flag(_AMBIGUOUS, "NAME", "A code page, such as cp1251.", "--encoding")
    ] = None
    percent: Annotated[
        bool | None,
        flag(_AMBIGUOUS, None, "Whether a return of 1.5 is 1.5%.", "--percent/--no-percent"),
    ] = None

    def __post_init__(self) -> None:
        self._has_read_holdings = False

    def load(self, *, keep_gaps: bool = False, last_close: bool = False) -> Loaded:
        """The data. `keep_gaps` is for backtests, and `last_close` for orders."""
        flags = {each.name: getattr(self, each.name) for each in fields(self)}
        if self._has_read_holdings and not (self.prices or self.returns or self.cov):
            flags |= {"encoding": None, "decimal": None}  # they were meant for the holdings
        conventions = {each.name: flags.pop(each.name) for each in fields(Conventions)}
        request = Request(**flags, conventions=Conventions(**conventions))
        with download_progress() as progress:
            return request.load(keep_gaps, last_close, progress)

    def holdings(self, path: str | os.PathLike[str]) -> Holdings:
        """Call it before `load`. --decimal yields to a file that proves the other mark."""
        self._has_read_holdings = True
        source = os.fspath(path)
        try:
            return read_holdings(source, Conventions(self.encoding, self.decimal))
        except InputError:
            if self.decimal is None or source == "-":
                raise
        return read_holdings(source, Conventions(self.encoding))


@contextmanager
def download_progress() -> Iterator[Progress]:
    """A progress bar that appears only once something is really downloaded."""
    with ExitStack() as stack:
        bars: list[Progress] = []

        def update(done: int, total: int) -> None:
            if not bars:
                bars.append(stack.enter_context(output.progress("Downloading")))
            bars[0](done, total)

        yield update
