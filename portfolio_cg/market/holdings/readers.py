"""Read holdings and other tables by asset. Each reader loads its rules on first use."""

from collections.abc import Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import pandas as pd

from portfolio_cg.entry import entry_point
from portfolio_cg.errors import InputError
from portfolio_cg.market.cells import Conventions, Reading, Source
from portfolio_cg.market.holdings.result import Holdings, LotSize, rows_of
from portfolio_cg.severity import grave

if TYPE_CHECKING:
    from portfolio_cg.market.holdings.statement import Statement


@entry_point
def read_holdings(
    source: Source,
    *,
    lot_size: LotSize = None,
    sheet: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    layout: Mapping[str, Any] | None = None,
) -> Holdings:
    r"""Read the positions and the cash in a broker's export, a fund's list or a table of your own.

    An asset's rows and accounts are added up. A row in doubt gets a warning here, and is refused
    when it is used or sold.

    Args:
        source: A path, or a pandas, polars or Arrow frame.
        lot_size: The shares in a lot, for a file that counts lots: one number, or one by asset.
        sheet: The title, sheet or header line of the table to read, where there are several.
        decimal: The decimal mark, "point" or "comma", where the file leaves it in doubt.
        encoding: The code page of a text file, where that is in doubt.
        layout: The keys of `[layout.holdings]`, which state how the file is read.

    Returns:
        The `Holdings`, which `Limits`, `assess` and `allocate` take. Holdings in weights also serve
        as an index or a target.

    Raises:
        InputError: The file lists trades, fails to add up, or cannot be read.

    Example:
        >>> from pathlib import Path
        >>> _ = Path("held.csv").write_text("asset,shares\nALDER,300\nHAZEL,400\nCash,5000\n")
        >>> holdings = pcg.read_holdings("held.csv")
        >>> holdings.kind, holdings.amounts.to_dict(), holdings.cash
        ('shares', {'ALDER': 300.0, 'HAZEL': 400.0}, 5000.0)
    """
    conventions = Conventions(sheet=sheet, decimal=decimal, encoding=encoding, layout=layout)
    holdings = read_statement(source, conventions).holdings(lot_size)
    doubts = {row.doubt: row.amount for row in rows_of(holdings) if row.doubt}
    if unread := [doubt for doubt, amount in doubts.items() if not amount]:
        raise InputError(unread[0])
    return replace(holdings, warnings=(*holdings.warnings, *map(grave, doubts)))


def read_statement(
    source: Source, conventions: Conventions, prefer_weights: bool = False
) -> "Statement":
    """The first half of `read_holdings`, for a caller that learns the assets only later."""
    from portfolio_cg.market.holdings.statement import Statement

    return Statement.read(source, conventions, prefer_weights)


def inspect_holdings(source: Source, conventions: Conventions) -> Reading:
    """How a file of holdings is read. If it is refused, how far the reading got."""
    from portfolio_cg.market.holdings.inspection import reading_of

    return reading_of(source, conventions)


def read_asset_table(
    source: Source, conventions: Conventions | None = None, repeats: bool = False
) -> pd.DataFrame:
    """The file's largest table, indexed by asset, without titles, totals and footers.

    A column of numbers is floats, and a % sign in a cell or in the header divides by 100. Other
    columns are text. An empty cell is NaN. `attrs["warnings"]` names the rows that were skipped.
    With `repeats`, an asset keeps all its rows.
    """
    from portfolio_cg.market.holdings.asset_table import asset_table

    return asset_table(source, conventions or Conventions(), repeats)
