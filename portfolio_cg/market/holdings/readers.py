"""The readers of tables of assets. Each loads its rules on first use, to start quickly."""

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
    """The positions and the cash in a file, with lots and accounts added up.

    `lot_size` is for a file that counts lots. `sheet` chooses among tables of holdings, and
    `decimal` and `encoding` settle what the file leaves in doubt. `layout` has the keys of
    `[layout.holdings]`. A row in doubt gets a warning here, and is refused when it is used or sold.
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
