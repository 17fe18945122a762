"""The flags that say which data to use and how to read it."""

import os
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, fields
from typing import Annotated, Any

import typer

from portfolio_cg.cli import output
from portfolio_cg.errors import InputError
from portfolio_cg.market import Holdings, Loaded, read_holdings
from portfolio_cg.market.conventions import Conventions
from portfolio_cg.market.sources import Request

Progress = Callable[[int, int], None]


def _flag(name: str, metavar: str | None, text: str, panel: str = "Data") -> Any:
    return typer.Option(name, metavar=metavar, help=text, rich_help_panel=panel, show_default=False)


def _file_flag(name: str, metavar: str | None, text: str) -> Any:
    return _flag(name, metavar, text, "When a file is ambiguous")


Tickers = Annotated[
    list[str] | None, _flag("--tickers", "A B C", "Download from Yahoo, or pick from a file.")
]
Start = Annotated[
    str | None, _flag("--start", "DATE", "First date. Downloads default to three years back.")
]
End = Annotated[str | None, _flag("--end", "DATE", "Last date, inclusive, as 2020-12-31.")]
Frequency = Annotated[
    str | None,
    _flag("--frequency", "NAME", "daily, weekly or monthly. Default: a file's own, or weekly."),
]
RawClose = Annotated[bool, _flag("--raw-close", None, "Use Close, not the adjusted close.")]
Currency = Annotated[str | None, _flag("--currency", "CODE", "Convert downloads to one currency.")]
Offline = Annotated[bool, _flag("--offline", None, "Use only cached downloads.")]
Refresh = Annotated[bool, _flag("--refresh", None, "Download again, ignoring the cache.")]


@dataclass
class DataOptions:
    tickers: Tickers = None
    prices: Annotated[
        list[str] | None, _flag("--prices", "FILE...", "Files or a folder; - is standard input.")
    ] = None
    returns: Annotated[str | None, _flag("--returns", "FILE", "Simple returns.")] = None
    cov: Annotated[
        str | None,
        _flag("--cov", "FILE", "A labelled covariance matrix; a mean column is optional."),
    ] = None
    start: Start = None
    end: End = None
    frequency: Frequency = None
    periods_per_year: Annotated[
        float | None, _flag("--periods-per-year", "N", "Default: 252, 52 or 12, by frequency.")
    ] = None
    missing: Annotated[
        str | None, _flag("--missing", "RULE", "Unequal histories: auto (default), common or drop.")
    ] = None
    raw_close: RawClose = False
    currency: Currency = None
    offline: Offline = False
    refresh: Refresh = False
    column: Annotated[str | None, _file_flag("--column", "NAME", "The column to read.")] = None
    sheet: Annotated[
        str | None, _file_flag("--sheet", "NAME", "The sheet or table, by name or number.")
    ] = None
    decimal: Annotated[str | None, _file_flag("--decimal", "MARK", "point or comma.")] = None
    date_order: Annotated[str | None, _file_flag("--date-order", "ORDER", "dmy, mdy or ymd.")] = (
        None
    )
    encoding: Annotated[
        str | None, _file_flag("--encoding", "NAME", "A code page, such as cp1251.")
    ] = None
    percent: Annotated[
        bool | None, _file_flag("--percent/--no-percent", None, "Whether a return of 1.5 is 1.5%.")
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
