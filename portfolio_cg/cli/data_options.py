"""Declare the flags that choose the data and say how to read it, and load that data."""

from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, fields
from pathlib import Path
from typing import Annotated

from portfolio_cg.cli import output
from portfolio_cg.cli.options import flag
from portfolio_cg.cli.shell.settings import SettingsFile
from portfolio_cg.market import CluesFor, Conventions, Loaded, Request

Progress = Callable[[int, int], None]


_AMBIGUOUS = "When a file is ambiguous"

Tickers = Annotated[
    list[str] | None,
    flag("Data", "A B C", "Download these from Yahoo, or pick them from a file.", "--tickers"),
]
Start = Annotated[
    str | None,
    flag("Data", "DATE", "Start on this date. Downloads default to three years back.", "--start"),
]
End = Annotated[
    str | None, flag("Data", "DATE", "End on this date, written as 2020-12-31.", "--end")
]
Frequency = Annotated[
    str | None,
    flag(
        "Data",
        "NAME",
        "Take daily, weekly or monthly returns. Default: a file's own, and weekly for downloads.",
        "--frequency",
    ),
]
RawClose = Annotated[bool, flag("Data", None, "Use Close, not the adjusted close.", "--raw-close")]
Currency = Annotated[
    str | None,
    flag("Data", "CODE", "Convert prices, holdings and cash to this currency.", "--currency"),
]
RatesFile = Annotated[
    str | None,
    flag("Data", "FILE", "Read exchange rates by date. Default: download them.", "--rates"),
]
ConfigOption = Annotated[
    Path | None,
    flag("Data", "FILE", "Read any of these flags from TOML. A typed flag wins.", "--config"),
]
Offline = Annotated[bool, flag("Data", None, "Use only cached downloads.", "--offline")]
Refresh = Annotated[bool, flag("Data", None, "Download again, ignoring the cache.", "--refresh")]
Column = Annotated[
    str | None, flag(_AMBIGUOUS, "NAME", "Read the column with this header.", "--column")
]
Sheet = Annotated[
    str | None,
    flag(_AMBIGUOUS, "NAME", "Read the sheet or table with this name or number.", "--sheet"),
]
DecimalMark = Annotated[
    str | None,
    flag(_AMBIGUOUS, "MARK", "Take point or comma as the decimal mark.", "--decimal"),
]
DateOrder = Annotated[
    str | None,
    flag(_AMBIGUOUS, "ORDER", "Read dates in the order dmy, mdy or ymd.", "--date-order"),
]
Encoding = Annotated[
    str | None,
    flag(_AMBIGUOUS, "NAME", "Decode text with this code page, such as cp1251.", "--encoding"),
]
Percent = Annotated[
    bool | None,
    flag(_AMBIGUOUS, None, "Say whether a return of 1.5 means 1.5%.", "--percent/--no-percent"),
]
LogReturns = Annotated[
    bool, flag(_AMBIGUOUS, None, "Convert log returns that no header marks.", "--log-returns")
]


@dataclass
class DataOptions:
    config: ConfigOption = None
    tickers: Tickers = None
    prices: Annotated[
        list[str] | None,
        flag(
            "Data",
            "FILE...",
            "Read prices from files or a folder; - is standard input.",
            "--prices",
        ),
    ] = None
    returns: Annotated[
        str | None, flag("Data", "FILE", "Read returns from a file or folder.", "--returns")
    ] = None
    cov: Annotated[
        str | None,
        flag(
            "Data",
            "FILE",
            "Read a labelled covariance matrix, with or without a mean column.",
            "--cov",
        ),
    ] = None
    start: Start = None
    end: End = None
    frequency: Frequency = None
    periods_per_year: Annotated[
        float | None,
        flag(
            "Data",
            "N",
            "Count N periods in a year. Default: 252, 52 or 12, by frequency.",
            "--periods-per-year",
        ),
    ] = None
    missing: Annotated[
        str | None,
        flag(
            "Data",
            "RULE",
            "Treat unequal histories by this rule: auto (the default), whole, common or drop.",
            "--missing",
        ),
    ] = None
    raw_close: RawClose = False
    currency: Currency = None
    rates: RatesFile = None
    offline: Offline = False
    refresh: Refresh = False
    column: Column = None
    sheet: Sheet = None
    decimal: DecimalMark = None
    date_order: DateOrder = None
    encoding: Encoding = None
    percent: Percent = None
    log_returns: LogReturns = False

    def __post_init__(self) -> None:
        self._has_side_files = False

    @property
    def settings(self) -> SettingsFile:
        return SettingsFile.read(self.config)

    def load(
        self,
        *,
        keep_gaps: bool = False,
        last_close: bool = False,
        latest: bool = False,
        clues: "CluesFor | None" = None,
    ) -> Loaded:
        """The data. `keep_gaps` is for backtests, and `last_close` for holdings and orders.

        With `latest`, that close is the source's very last, whatever `--end` says.
        """
        flags = {each.name: getattr(self, each.name) for each in fields(self)}
        del flags["config"]
        flags["layout"] = self.settings.layout("prices")
        if self._has_side_files and not (self.prices or self.returns or self.cov):
            flags |= {"encoding": None, "decimal": None}  # they were meant for the other files
        flags["shared"] = self._has_side_files
        conventions = {each.name: flags.pop(each.name, None) for each in fields(Conventions)}
        request = Request(**flags, conventions=Conventions(**conventions), latest_closes=latest)
        with download_progress() as progress:
            return request.load(keep_gaps, last_close, progress, clues)

    def side_conventions(self) -> Conventions:
        """The flags that also serve holdings and other side files. Call it before `load`."""
        self._has_side_files = True
        shared = bool(self.prices or self.returns or self.cov)
        return Conventions(self.encoding, self.decimal, shared=shared)


@contextmanager
def download_progress() -> Iterator[Progress]:
    """Progress that is announced only once something is really downloaded."""
    with ExitStack() as stack:
        bars: list[Progress] = []

        def update(done: int, total: int) -> None:
            if not bars:
                bars.append(stack.enter_context(output.progress("Downloading")))
            bars[0](done, total)

        yield update
