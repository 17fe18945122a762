"""Tell how a file is read, and which kind of file it is."""

import os
import re
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from portfolio_cg.entry import entry_point
from portfolio_cg.errors import InputError, option, suggestion
from portfolio_cg.market.cells import Conventions, Reading, Source
from portfolio_cg.market.dates import date_kind
from portfolio_cg.market.history import positive_prices, when
from portfolio_cg.market.holdings import inspect_holdings
from portfolio_cg.market.tables import MarketFiles
from portfolio_cg.market.vocabulary import Role, role_of

_KINDS = ("prices", "returns", "holdings")
_FEWEST_DATES = 10  # more than the lots of a usual holding
_MOST_HOLDINGS = 20_000


@entry_point
def inspect_file(
    source: Source,
    *,
    kind: str | None = None,
    column: str | None = None,
    sheet: str | None = None,
    decimal: str | None = None,
    date_order: str | None = None,
    encoding: str | None = None,
    percent: bool | None = None,
    log_returns: bool = False,
    layout: Mapping[str, Any] | None = None,
) -> Reading:
    r"""Tell how a file is read, as `portfolio-cg inspect` does. A refusal is told, and not raised.

    Args:
        source: The path of a file or a folder.
        kind: "prices", "returns" or "holdings". By default the content decides.
        column: The header of the column to read, where an asset has several.
        sheet: The name or number of the sheet or table to read.
        decimal: The decimal mark, "point" or "comma", where the file leaves it in doubt.
        date_order: The order of a date's parts, "dmy", "mdy" or "ymd", where that is in doubt.
        encoding: The code page of a text file, such as "cp1251", where that is in doubt.
        percent: Whether a bare return of 1.5 means 1.5%.
        log_returns: Whether the numbers are log returns that no header marks as such.
        layout: The keys of a layout for that kind of file.

    Returns:
        The `Reading`.

    Example:
        >>> from pathlib import Path
        >>> _ = Path("held.csv").write_text("asset,shares\nALDER,300\nHAZEL,400\nCash,5000\n")
        >>> pcg.inspect_file("held.csv").kind
        'holdings'
    """
    if kind not in (None, *_KINDS):
        raise InputError(f"Unknown {option('kind')} '{kind}'. {suggestion(kind, _KINDS)}")
    if not isinstance(source, str | os.PathLike):
        raise InputError(f"Give the path of a file or folder, not {type(source).__name__}.")
    given = Conventions(
        encoding, decimal, date_order, sheet, column, percent, log_returns, layout=layout
    )
    return reading_as(source, kind, given, given)


def reading_as(
    source: Source, kind: str | None, for_prices: Conventions, for_holdings: Conventions
) -> Reading:
    """Read a file as prices, returns or holdings; with `kind` None, as whichever fits best.

    A refusal of the file is not raised, but told in the result.
    """

    def read(kind: str) -> Reading:
        if kind == "holdings":
            return inspect_holdings(source, for_holdings)
        return _history_reading(source, kind, for_prices)

    history = read(kind or "prices")
    if kind or not (os.path.isfile(source) or os.path.isdir(source)):  # noqa: PTH112, PTH113
        return history  # a pipe cannot be read twice
    if history.error:
        returns = read("returns")
        history = returns if not returns.error or _shows_returns(returns) else history
    if _is_long_history(history) or sum(table.rows for table in history.tables) > _MOST_HOLDINGS:
        return history
    holdings = read("holdings")
    return history if holdings.error and _resembles_history(history) else holdings


def _history_reading(source: Source, kind: str, conventions: Conventions) -> Reading:
    files, warnings = MarketFiles(source, conventions), []
    try:
        frame = files.prices() if kind == "prices" else files.returns()
        warnings = list(frame.attrs["warnings"])
        frame = positive_prices(frame, warnings) if kind == "prices" else frame
    except InputError as error:
        return Reading(kind, files.readings(), None, warnings or files.warnings, str(error))
    return Reading(kind, files.readings(), _ends(frame, files.currencies()), warnings)


def _ends(frame: pd.DataFrame, currencies: Mapping[str, str]) -> pd.DataFrame:
    """Each asset's count of values, and its first and last with their dates."""
    rows = {}
    for asset, column in zip(frame.columns, frame.to_numpy().T, strict=True):
        known = np.flatnonzero(~np.isnan(column))
        ends = [(when(frame.index, at), column[at]) for at in (*known[:1], *known[-1:])]
        rows[asset] = [len(known), *(sum(ends, ()) or [None] * 4), currencies.get(asset)]
    names = ["count", "start", "first", "end", "last", "currency"]
    return pd.DataFrame(list(rows.values()), list(rows), names)


def _shows_returns(reading: Reading) -> bool:
    """Whether a column of values begins or ends with a loss or a percentage."""
    used = (each for table in reading.tables for each in table.columns if "values" in each.use)
    return any(re.match(r"[-(]\d|.*%", cell) for each in used for cell in (each.first, each.last))


def _is_long_history(reading: Reading) -> bool:
    if reading.values is None or not any(table.layout.get("date") != 0 for table in reading.tables):
        return False
    return bool(reading.values["count"].median() >= _FEWEST_DATES)


def _resembles_history(reading: Reading) -> bool:
    """Whether the rows seem to be periods: nothing counts shares, and no names label them."""
    columns = [each for table in reading.tables for each in table.columns]
    if {Role.SHARES, Role.WEIGHT} & {role_of(each.header) for each in columns}:
        return False
    lines = [text for table in reading.tables for text in table.skipped.values()]
    firsts = [each.last for each in columns[:1]] or [text.split(",")[0] for text in lines]
    dated = any(each.use == "date" or date_kind([each.header]) for each in columns)
    return dated or 2 * sum(bool(re.match(r"\D{0,2}\d", cell)) for cell in firsts) >= len(firsts)
